//! The steps of a dual simplex iteration one by one, for benchmarks.

use super::dual_simplex::LeavingVariable;
use crate::budget::Budget;
use crate::index::Idx;
use crate::linalg::lu::LuSolveMode;
use crate::model::Model;
use crate::options::Options;
use crate::simplex::indices::{BasisPosition, SimplexVar};
use crate::simplex::ratio_test::MIN_PIVOT_WITH_FRESH_FACTORS;
use crate::simplex::{LpStatus, Simplex, SimplexAlgorithm};

/// A dual simplex solve that has been stopped halfway, on which a benchmark repeats single steps. Each step returns a
/// part of its result, so that the compiler cannot remove it.
#[derive(Clone)]
pub struct DualSimplexBenchmarkSteps {
    simplex: Simplex,
    leaving: LeavingVariable,
    /// Counts the solves. Each takes another vector, so that the processor cannot learn their branches.
    solves: usize,
}

impl DualSimplexBenchmarkSteps {
    /// Returns `None` if the LP takes hardly any iterations.
    pub fn new(model: &Model) -> Option<Self> {
        let mut simplex = Simplex::new(model, &Options::default());
        let mut finished = simplex.clone();
        finished.solve(SimplexAlgorithm::Dual, &mut Budget::unlimited());
        simplex.limit_iterations(finished.iterations() / 2);
        (simplex.solve(SimplexAlgorithm::Dual, &mut Budget::unlimited()) == LpStatus::IterationLimit).then_some(())?;
        simplex.dual.rebuild(&mut simplex.state);
        let leaving = simplex.dual.choose_row(&mut simplex.state)?;
        simplex.state.compute_pivot_row();
        Some(Self { simplex, leaving, solves: 0 })
    }

    pub fn factorise(&mut self) -> bool {
        self.simplex.state.refactorise()
    }

    /// One FTRAN of a column.
    pub fn solve_column(&mut self) -> usize {
        self.solves += 1;
        let state = &mut self.simplex.state;
        state.compute_pivot_column(SimplexVar::new(self.solves % state.lp.num_cols()), LuSolveMode::ForUpdate);
        state.pivot.column().index.len()
    }

    /// One BTRAN of a unit vector.
    pub fn solve_row(&mut self) -> usize {
        self.solves += 1;
        let state = &mut self.simplex.state;
        state.compute_rho(BasisPosition::new(self.solves % state.basis.size()), LuSolveMode::ForUpdate);
        state.pivot.rho().index.len()
    }

    /// Rebuilds the pricing shortlist from all rows.
    pub fn price(&mut self) -> Option<usize> {
        let Simplex { dual, state, .. } = &mut self.simplex;
        dual.reset_shortlist(state);
        dual.best_row(state).map(BasisPosition::index)
    }

    pub fn pivot_row(&mut self) -> usize {
        self.simplex.state.compute_pivot_row();
        self.simplex.state.pivot.row().entries().len()
    }

    pub fn ratio_test(&mut self) -> Option<u32> {
        let Simplex { dual, state, .. } = &mut self.simplex;
        dual.run_ratio_test(state, self.leaving, MIN_PIVOT_WITH_FRESH_FACTORS).ok().map(|choice| choice.pivot.id)
    }

    /// Continues the solve for so many complete iterations.
    pub fn iterate(&mut self, iterations: u64) -> LpStatus {
        self.simplex.limit_iterations(u64::MAX);
        self.simplex.resolve(f64::INFINITY, iterations, &mut Budget::unlimited())
    }
}
