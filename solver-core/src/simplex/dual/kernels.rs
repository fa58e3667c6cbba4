//! The steps of a dual iteration one by one, for benchmarks.

use super::{LEAST_PIVOT, Leaving, merit};
use crate::budget::Budget;
use crate::linalg::lu::Keep;
use crate::model::Model;
use crate::options::Options;
use crate::simplex::{Algorithm, LpStatus, Simplex};

/// A solve that has been stopped halfway. Each step returns something of its result.
#[derive(Clone)]
pub struct Kernels {
    simplex: Simplex,
    leaving: Leaving,
    /// Successive solves take other vectors, so that the processor cannot learn their branches.
    turn: usize,
}

impl Kernels {
    /// Gives nothing if the LP takes hardly any iteration.
    pub fn new(model: &Model) -> Option<Self> {
        let mut simplex = Simplex::new(model, &Options::default());
        let mut whole = simplex.clone();
        whole.solve(Algorithm::Dual, &mut Budget::unlimited());
        simplex.limit_iterations(whole.iterations() / 2);
        (simplex.solve(Algorithm::Dual, &mut Budget::unlimited()) == LpStatus::IterationLimit).then_some(())?;
        simplex.dual.rebuild(&mut simplex.vertex);
        let leaving = simplex.dual.choose_row(&mut simplex.vertex)?;
        simplex.vertex.compute_row();
        Some(Self { simplex, leaving, turn: 0 })
    }

    pub fn factorise(&mut self) -> bool {
        self.simplex.vertex.refactorise()
    }

    pub fn solve_column(&mut self) -> usize {
        self.turn += 1;
        let vertex = &mut self.simplex.vertex;
        vertex.compute_column(self.turn % vertex.lp.num_cols(), Keep::ForUpdate);
        vertex.column.index.len()
    }

    pub fn solve_row(&mut self) -> usize {
        self.turn += 1;
        let vertex = &mut self.simplex.vertex;
        vertex.compute_rho(self.turn % vertex.basic.len(), Keep::ForUpdate);
        vertex.rho.index.len()
    }

    /// Draws up the shortlist from all rows.
    pub fn price(&mut self) -> Option<usize> {
        let Simplex { dual, vertex, .. } = &mut self.simplex;
        dual.shortlist.reset(vertex.basic.len());
        dual.shortlist.best(|at| merit(&vertex.basics[at]), &mut vertex.work)
    }

    pub fn pivot_row(&mut self) -> usize {
        self.simplex.vertex.compute_row();
        self.simplex.vertex.row.entries().len()
    }

    pub fn ratio_test(&mut self) -> Option<u32> {
        let Simplex { dual, vertex, .. } = &mut self.simplex;
        dual.ratio_test(vertex, self.leaving, LEAST_PIVOT[0]).ok().map(|choice| choice.pivot.id)
    }

    /// Goes on for so many whole iterations.
    pub fn iterate(&mut self, iterations: u64) -> LpStatus {
        self.simplex.limit_iterations(u64::MAX);
        self.simplex.resolve(f64::INFINITY, iterations, &mut Budget::unlimited())
    }
}
