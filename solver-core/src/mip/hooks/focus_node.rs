//! The node at which a thread stands, as heuristics, branching rules and a user's other hooks are shown it.

use std::sync::Arc;

use crate::budget::HookStop;
use crate::index::{Col, Idx};
use crate::mip::context::Context;
use crate::mip::relaxation::Relaxation;
use crate::mip::solver::Solver;

/// The node that is being solved, in the model's own columns and sense.
pub struct Node<'a, 'task> {
    pub(crate) solver: &'a mut Solver,
    pub(crate) context: &'a mut Context<'task>,
}

impl Node<'_, '_> {
    fn num_cols(&self) -> usize {
        self.context.problem.model.num_cols()
    }

    /// The root's is zero.
    pub fn depth(&self) -> u32 {
        self.context.depth
    }

    /// The optimum of its relaxation. Before that is solved, it is an earlier node's.
    pub fn values(&self) -> &[f64] {
        &self.solver.lp.x.as_slice()[..self.num_cols()]
    }

    /// The relaxation's objective at [`values`](Self::values).
    pub fn objective(&self) -> f64 {
        self.context.problem.model.sense.sign() * self.solver.lp.objective
    }

    /// A column's lower and upper bound here. They hold for every solution below that beats the incumbent.
    ///
    /// # Panics
    /// If the model has no such column.
    pub fn bounds(&self, col: Col) -> (f64, f64) {
        assert!(col.index() < self.num_cols(), "the model has no column {}", col.0);
        let local = &self.solver.domain.local;
        Relaxation::bounds(&self.solver.instance, col, local.lower[col], local.upper[col])
    }

    /// The objective and the values of the best solution that this thread knows.
    pub fn incumbent(&self) -> Option<(f64, &[f64])> {
        let sign = self.context.problem.model.sense.sign();
        self.context.best.as_ref().map(|best| (sign * best.objective, best.values.as_slice()))
    }

    /// What hooks have stored on it, or on its nearest ancestor. It travels with the node, and is checkpointed with it.
    pub fn data(&self) -> &[u8] {
        self.context.data.as_deref().map_or(&[], Vec::as_slice)
    }

    /// It has no effect during the work on the root that comes before the tree.
    pub fn set_data(&mut self, data: Vec<u8>) {
        self.context.data = Some(Arc::new(data));
    }

    /// Proposes a solution, which need not lie within the node. Integer columns are rounded, and continuous ones
    /// solved for again if they do not fit. Returns the objective if that gives a feasible point.
    pub fn offer(&mut self, values: &[f64]) -> Option<f64> {
        if values.len() != self.num_cols() {
            self.context
                .budget
                .fail("a hook offered a solution with another number of columns than the model's".into());
            return None;
        }
        let values = values.iter().all(|value| value.is_finite()).then(|| values.to_vec())?;
        let objective = self.context.offer(values.into(), "hook");
        self.solver.follow_incumbent(self.context);
        Some(self.context.problem.model.sense.sign() * objective?)
    }

    /// Ends the solve with the best that is known, and the status `Interrupted`.
    pub fn stop(&mut self) {
        self.context.budget.halt(HookStop::Requested);
    }
}
