//! Probing mode, as SCIP calls it: tentative bound changes and LP solves below the current node, which are taken back
//! afterwards. Diving, fix-and-propagate, the feasibility pump and strong branching work through it.
//!
//! What is learnt meanwhile stays: conflicts, pseudocost observations and solutions.

use fastrand::Rng;

use super::search_state::{LpOutcome, LpSolutionUpdate, SearchState, SearchView};
use crate::index::ColVec;
use crate::mip::branching::pseudocosts::Pseudocosts;
use crate::mip::context::TaskContext;
use crate::mip::context::meter::EffortMeter;
use crate::mip::domain::{PropagationDomain, TrailMark};
use crate::mip::relaxation::solver::RelaxationSnapshot;
use crate::options::Options;

/// The bounds and the basis to which probing mode returns.
struct ProbingCheckpoint {
    mark: TrailMark,
    basis: RelaxationSnapshot,
}

/// A handle for trying out bound changes at the current node. It cannot change the LP's rows or the tree.
pub struct ProbingMode<'a, 'task> {
    state: &'a mut SearchState,
    context: &'a mut TaskContext<'task>,
    checkpoint: Option<ProbingCheckpoint>,
}

impl<'a, 'task> ProbingMode<'a, 'task> {
    /// Saves nothing yet, since a caller that only propagates needs no copy of the basis.
    pub fn new(state: &'a mut SearchState, context: &'a mut TaskContext<'task>) -> Self {
        Self { state, context, checkpoint: None }
    }

    /// Saves the bounds and the basis for `restore`, unless they are saved already.
    pub fn start(&mut self) {
        if self.checkpoint.is_none() {
            self.state.lp.sync_bounds(&mut self.state.domain);
            let basis = self.state.lp.save_basis();
            self.checkpoint = Some(ProbingCheckpoint { mark: self.state.domain.mark(), basis });
        }
    }

    /// Returns to the bounds and the basis that `start` saved. The stored LP solution is left as it is.
    pub fn restore(&mut self) {
        if let Some(ProbingCheckpoint { mark, basis }) = &mut self.checkpoint {
            self.state.domain.backtrack(*mark);
            self.state.lp.sync_bounds(&mut self.state.domain);
            self.state.lp.relaxation_solver.restore(basis);
        }
    }

    /// Runs a job that may change bounds and solve LPs, and then restores the bounds, the basis and the LP solution.
    pub fn run_and_restore(&mut self, job: impl FnOnce(&mut ProbingMode)) {
        let mut inner = ProbingMode::new(self.state, self.context);
        inner.start();
        let solution = inner.state.lp.solution.clone();
        job(&mut inner);
        inner.restore();
        inner.state.lp.solution = solution;
    }

    /// The domain, for making decisions and backtracking.
    #[inline]
    pub fn domain(&mut self) -> &mut PropagationDomain {
        &mut self.state.domain
    }

    /// Propagates the bounds. Returns false if they prove infeasible.
    pub fn propagate(&mut self) -> bool {
        self.state.propagate(self.context)
    }

    /// Solves the LP and stores its optimum. Call it only within `run_and_restore`.
    pub fn solve_lp(&mut self) -> LpOutcome {
        self.state.solve_lp(self.context)
    }

    /// Takes at most `iterations` dual simplex iterations, which `restore` will undo. The stored LP solution is left as
    /// it is.
    pub fn solve_lp_briefly(&mut self, iterations: u64) -> LpOutcome {
        self.state.run_lp(self.context, LpSolutionUpdate::Keep, |solver, cutoff, context| {
            solver.probe(cutoff, iterations, context.meter.budget())
        })
    }

    /// Offers a point of the presolved model as a solution.
    pub fn offer(&mut self, values: ColVec<f64>, source: &str) {
        self.state.offer(self.context, values, source);
    }

    #[inline]
    pub fn view(&self) -> SearchView<'_> {
        self.state.view()
    }

    pub fn view_and_rng(&mut self) -> (SearchView<'_>, &mut Rng) {
        self.state.view_and_rng()
    }

    /// The pseudocosts, for recording what a tentative branching has shown.
    pub fn pseudocosts(&mut self) -> &mut Pseudocosts {
        &mut self.state.pseudocosts
    }

    #[inline]
    pub fn meter(&mut self) -> &mut EffortMeter<'task> {
        &mut self.context.meter
    }

    pub fn options(&self) -> &'task Options {
        self.context.options
    }
}

/// Ends probing mode. The storage of the saved basis is kept for the next start.
impl Drop for ProbingMode<'_, '_> {
    fn drop(&mut self) {
        if let Some(checkpoint) = self.checkpoint.take() {
            self.state.lp.recycle_snapshot(checkpoint.basis);
        }
    }
}
