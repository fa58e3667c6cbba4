//! The regularised Newton system and its factors:
//!
//! ```text
//! (H + primal I) dx - A'dy = f,    A dx + dual dy = g
//! ```
//!
//! `H` is `Q` plus the bounds' diagonal. A short column `a` with no entry of `Q` off the diagonal is eliminated before
//! the factorisation, which adds `aa'/h` to the block of the rows. If all columns are eliminated, the matrix is that of
//! the normal equations. The other columns are *kept* as nodes with negative pivots, numbered after the rows, and the
//! matrix is then a quasi-definite augmented system.

use branchwork_cholesky::LdlFactorisation;

use super::BarrierStatus;
use super::regularisation::BarrierRegularisation;
use super::standard_form::BarrierStandardForm;
use super::symbolic_analysis::BarrierSymbolicAnalysis;
use crate::budget::{Budget, DeadlineWatchdog};

/// The barrier's Newton system, reduced to the rows and the kept columns, with its `LDL'` factorisation.
pub struct NewtonSystem {
    kept: Vec<u32>,
    eliminated: Vec<u32>,
    /// Where each entry of the pattern is stored in the factorisation's matrix.
    positions: Vec<u32>,
    /// `None` after a factorisation that the budget has interrupted.
    ldl: Option<LdlFactorisation>,
    /// The diagonal of `H`.
    pub diagonal: Vec<f64>,
    pub regularisation: BarrierRegularisation,
    /// One over the regularised diagonal, for each eliminated column.
    weights: Vec<f64>,
    /// Scratch space with a value for each node.
    node_values: Vec<f64>,
    /// The counted work of one factorisation, and of one solve.
    pub factor_work: u64,
    pub solve_work: u64,
}

impl NewtonSystem {
    pub fn new(
        form: &BarrierStandardForm,
        analysis: BarrierSymbolicAnalysis,
        threads: usize,
        budget: &mut Budget,
    ) -> Result<Self, BarrierStatus> {
        let (factor_work, solve_work) = (analysis.factor_work(), analysis.ordering.symbolic.solve_work());
        let BarrierSymbolicAnalysis { system, ordering } = analysis;
        let (kept, eliminated) = (system.kept.clone(), system.eliminated.clone());
        let (rows, size, work) =
            (form.num_rows(), system.graph.size(), 10 * (solve_work + system.entries.len() as u64));
        let job = budget.run_abandonable(work, move || {
            let negative: Vec<bool> = (0..size).map(|node| node >= rows).collect();
            LdlFactorisation::new(&system.graph, &ordering.symbolic, &negative, threads)
                .map(|ldl| (ldl.entry_positions(&system.entries), ldl))
        });
        let (positions, ldl) = job.ok_or(BarrierStatus::Stopped)?.or(Err(BarrierStatus::TooLarge))?;
        budget.spend(work as usize);
        Ok(Self {
            positions,
            ldl: Some(ldl),
            diagonal: vec![0.0; form.num_vars()],
            regularisation: BarrierRegularisation { primal: 0.0, dual: 0.0 },
            weights: vec![0.0; eliminated.len()],
            node_values: vec![0.0; size],
            kept,
            eliminated,
            factor_work,
            solve_work: solve_work + form.pass_work as u64,
        })
    }

    /// Fills in the matrix, in the order in which the pattern lists its entries.
    fn assemble(
        &mut self,
        form: &BarrierStandardForm,
        matrix: &mut [f64],
        mut watchdog: DeadlineWatchdog,
    ) -> Result<(), BarrierStatus> {
        let (rows, BarrierRegularisation { primal, dual }) = (form.num_rows(), self.regularisation);
        let (diagonal, mut positions) = self.positions.split_at(self.node_values.len());
        diagonal[..rows].iter().for_each(|&position| matrix[position as usize] = dual);
        let mut add = |matrix: &mut [f64], factor: f64, values: &[f64]| {
            let next;
            (next, positions) = positions.split_at(values.len());
            next.iter().zip(values).for_each(|(&position, value)| matrix[position as usize] += factor * value);
        };
        for (&position, &col) in diagonal[rows..].iter().zip(&self.kept) {
            matrix[position as usize] = -(self.diagonal[col as usize] + primal);
            let (_, values) = form.cols.slices(col as usize);
            add(matrix, 1.0, values);
            if form.q_off_diagonal.num_stored_lines() > 0 {
                let (others, values) = form.q_off_diagonal.slices(col as usize);
                add(matrix, -1.0, &values[..others.partition_point(|&other| other < col)]);
            }
        }
        for (weight, &col) in self.weights.iter_mut().zip(&self.eliminated) {
            *weight = (self.diagonal[col as usize] + primal).recip();
            let (_, values) = form.cols.slices(col as usize);
            (0..values.len()).for_each(|at| add(matrix, *weight * values[at], &values[..=at]));
            if watchdog.has_expired(values.len() * values.len() / 2) {
                return Err(BarrierStatus::Stopped);
            }
        }
        Ok(())
    }

    /// Assembles and factorises the matrix. Returns whether the factors are finite.
    pub fn factorise(&mut self, form: &BarrierStandardForm, budget: &mut Budget) -> Result<bool, BarrierStatus> {
        let mut ldl = self.ldl.take().ok_or(BarrierStatus::Stopped)?;
        self.assemble(form, ldl.matrix(), budget.watchdog())?;
        let (replaced, ldl) =
            budget.run_abandonable(self.factor_work, move || (ldl.factorise(), ldl)).ok_or(BarrierStatus::Stopped)?;
        budget.spend(self.factor_work as usize);
        self.ldl = Some(ldl);
        Ok(replaced.is_some())
    }

    /// Solves the system: maps `f` followed by `g` to `dx` followed by `dy`.
    pub fn solve(&mut self, form: &BarrierStandardForm, rhs: &[f64], solution: &mut [f64]) {
        let ((f, g), (dx, dy)) = (rhs.split_at(form.num_vars()), solution.split_at_mut(form.num_vars()));
        let rows = g.len();
        self.node_values[..rows].copy_from_slice(g);
        self.node_values[rows..].iter_mut().zip(&self.kept).for_each(|(node, &col)| *node = -f[col as usize]);
        for (weight, &col) in self.weights.iter().zip(&self.eliminated) {
            form.cols.scatter(col as usize, -weight * f[col as usize], &mut self.node_values);
        }
        self.ldl.as_mut().expect("a solve follows a factorisation").solve(&mut self.node_values);
        dy.copy_from_slice(&self.node_values[..rows]);
        self.node_values[rows..].iter().zip(&self.kept).for_each(|(&node, &col)| dx[col as usize] = node);
        for (weight, &col) in self.weights.iter().zip(&self.eliminated) {
            dx[col as usize] = weight * (f[col as usize] + form.cols.dot(col as usize, dy));
        }
    }

    /// Sets `product` to the unregularised matrix times `vector`.
    pub fn multiply(&self, form: &BarrierStandardForm, vector: &[f64], product: &mut [f64]) {
        let ((dx, dy), (f, g)) = (vector.split_at(form.num_vars()), product.split_at_mut(form.num_vars()));
        form.multiply_hessian(&self.diagonal, dx, f);
        form.multiply(dx, dy, f, g);
    }
}
