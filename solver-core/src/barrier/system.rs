//! The regularised Newton system and its factors:
//!
//! ```text
//! (H + primal I) dx - A'dy = f,    A dx + dual dy = g
//! ```
//!
//! `H` is `Q` plus the bounds' diagonal. A short column that `Q` couples with no other is eliminated beforehand, which
//! adds `aa'/h` to the block of the rows. If all are, the matrix is that of the normal equations. The other columns are
//! *kept* as nodes with negative pivots, after the rows, and the matrix is quasi-definite.

use branchwork_cholesky::Ldl;

use super::End;
use super::analysis::Analysis;
use super::form::Form;
use crate::budget::{Budget, Watchdog};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Regularisation {
    pub primal: f64,
    pub dual: f64,
}

pub struct System {
    kept: Vec<u32>,
    eliminated: Vec<u32>,
    places: Vec<u32>,
    /// Missing after a factorisation that was given up.
    ldl: Option<Ldl>,
    /// The diagonal of `H`.
    pub diagonal: Vec<f64>,
    pub regularisation: Regularisation,
    /// One over the regularised diagonal, for each eliminated column.
    weights: Vec<f64>,
    nodes: Vec<f64>,
    pub factor_work: u64,
    pub solve_work: u64,
}

impl System {
    pub fn new(form: &Form, analysis: Analysis, threads: usize, budget: &mut Budget) -> Result<Self, End> {
        let (factor_work, solve_work) = (analysis.factor_work(), analysis.chosen.elimination.solve_work());
        let Analysis { structure, chosen } = analysis;
        let (kept, eliminated) = (structure.kept.clone(), structure.eliminated.clone());
        let (rows, size, work) =
            (form.num_rows(), structure.graph.size(), 10 * (solve_work + structure.entries.len() as u64));
        let job = budget.stoppable(work, move || {
            let negative: Vec<bool> = (0..size).map(|node| node >= rows).collect();
            Ldl::new(&structure.graph, &chosen.elimination, &negative, threads)
                .map(|ldl| (ldl.places(&structure.entries), ldl))
        });
        let (places, ldl) = job.ok_or(End::Stopped)?.or(Err(End::TooLarge))?;
        budget.spend(work as usize);
        Ok(Self {
            places,
            ldl: Some(ldl),
            diagonal: vec![0.0; form.num_vars()],
            regularisation: Regularisation { primal: 0.0, dual: 0.0 },
            weights: vec![0.0; eliminated.len()],
            nodes: vec![0.0; size],
            kept,
            eliminated,
            factor_work,
            solve_work: solve_work + form.size as u64,
        })
    }

    fn assemble(&mut self, form: &Form, matrix: &mut [f64], mut watchdog: Watchdog) -> Result<(), End> {
        let (rows, Regularisation { primal, dual }) = (form.num_rows(), self.regularisation);
        let (diagonal, mut places) = self.places.split_at(self.nodes.len());
        diagonal[..rows].iter().for_each(|&place| matrix[place as usize] = dual);
        let mut add = |matrix: &mut [f64], factor: f64, values: &[f64]| {
            let own;
            (own, places) = places.split_at(values.len());
            own.iter().zip(values).for_each(|(&place, value)| matrix[place as usize] += factor * value);
        };
        for (&place, &col) in diagonal[rows..].iter().zip(&self.kept) {
            matrix[place as usize] = -(self.diagonal[col as usize] + primal);
            add(matrix, 1.0, form.cols.slices(col as usize).1);
            if form.coupling.count() > 0 {
                let (others, values) = form.coupling.slices(col as usize);
                add(matrix, -1.0, &values[..others.partition_point(|&other| other < col)]);
            }
        }
        for (weight, &col) in self.weights.iter_mut().zip(&self.eliminated) {
            *weight = (self.diagonal[col as usize] + primal).recip();
            let values = form.cols.slices(col as usize).1;
            (0..values.len()).for_each(|at| add(matrix, *weight * values[at], &values[..=at]));
            if watchdog.has_expired(values.len() * values.len() / 2) {
                return Err(End::Stopped);
            }
        }
        Ok(())
    }

    /// Returns whether the factors are finite.
    pub fn factorise(&mut self, form: &Form, budget: &mut Budget) -> Result<bool, End> {
        let mut ldl = self.ldl.take().ok_or(End::Stopped)?;
        self.assemble(form, ldl.matrix(), budget.watchdog())?;
        let (replaced, ldl) = budget.stoppable(self.factor_work, move || (ldl.factorise(), ldl)).ok_or(End::Stopped)?;
        budget.spend(self.factor_work as usize);
        self.ldl = Some(ldl);
        Ok(replaced.is_some())
    }

    /// Maps `f` followed by `g` to `dx` followed by `dy`.
    pub fn solve(&mut self, form: &Form, rhs: &[f64], solution: &mut [f64]) {
        let ((f, g), (dx, dy)) = (rhs.split_at(form.num_vars()), solution.split_at_mut(form.num_vars()));
        let rows = g.len();
        self.nodes[..rows].copy_from_slice(g);
        self.nodes[rows..].iter_mut().zip(&self.kept).for_each(|(node, &col)| *node = -f[col as usize]);
        for (weight, &col) in self.weights.iter().zip(&self.eliminated) {
            form.cols.scatter(col as usize, -weight * f[col as usize], &mut self.nodes);
        }
        self.ldl.as_mut().expect("a solve follows a factorisation").solve(&mut self.nodes);
        dy.copy_from_slice(&self.nodes[..rows]);
        self.nodes[rows..].iter().zip(&self.kept).for_each(|(&node, &col)| dx[col as usize] = node);
        for (weight, &col) in self.weights.iter().zip(&self.eliminated) {
            dx[col as usize] = weight * (f[col as usize] + form.cols.dot(col as usize, dy));
        }
    }

    /// The product with the matrix as it is without regularisation.
    pub fn multiply(&self, form: &Form, vector: &[f64], product: &mut [f64]) {
        let ((dx, dy), (f, g)) = (vector.split_at(form.num_vars()), product.split_at_mut(form.num_vars()));
        form.curve(&self.diagonal, dx, f);
        form.multiply(dx, dy, f, g);
    }
}
