//! The focus node, as SCIP calls the node that is being solved. Heuristics, branching rules and a user's other hooks
//! are given this view of it.

use std::sync::Arc;

use fastrand::Rng;

use super::lp_view::LpView;
use crate::budget::HookStopReason;
use crate::index::{Col, Idx};
use crate::mip::context::TaskContext;
use crate::mip::context::meter::EffortMeter;
use crate::mip::state::probing_mode::ProbingMode;
use crate::mip::state::search_state::{SearchState, SearchView};
use crate::mip::sub_mip;
use crate::mip::sub_mip::{SubMipLimits, SubMipResult};
use crate::mip::tree::node::Node;
use crate::model::Model;

/// The depth of the node that is being solved, and the data that a user's hooks keep on it.
#[derive(Default)]
pub struct FocusNodeAttributes {
    depth: u32,
    user_data: Option<Arc<Vec<u8>>>,
}

impl FocusNodeAttributes {
    pub fn of(node: &Node) -> Self {
        Self { depth: node.depth, user_data: node.data.clone() }
    }

    /// The data that the node's children inherit.
    pub fn user_data(&self) -> Option<Arc<Vec<u8>>> {
        self.user_data.clone()
    }
}

/// The branch-and-bound node that is being solved, in the model's own columns and sense.
pub struct FocusNode<'a, 'task> {
    state: &'a mut SearchState,
    context: &'a mut TaskContext<'task>,
}

impl FocusNode<'_, '_> {
    /// The number of branchings above the node. The root's depth is zero.
    pub fn depth(&self) -> u32 {
        self.context.focus.depth
    }

    /// The optimum of the node's relaxation. Before that is solved, it is an earlier node's.
    pub fn values(&self) -> &[f64] {
        &self.state.lp.solution.values().as_slice()[..self.user_model().num_cols()]
    }

    /// The relaxation's objective at [`values`](Self::values).
    pub fn objective(&self) -> f64 {
        self.user_model().sense.sign() * self.state.lp.solution.objective()
    }

    /// A column's lower and upper bound at the node. They hold for every solution below it that beats the incumbent.
    ///
    /// # Panics
    /// If the model has no such column.
    pub fn bounds(&self, col: Col) -> (f64, f64) {
        assert!(col.index() < self.user_model().num_cols(), "the model has no column {}", col.0);
        self.state.instance.lp_bounds(col, &self.state.domain.local)
    }

    /// The node's relaxation: its rows, bounds, duals, basis and tableau.
    pub fn lp(&mut self) -> LpView<'_> {
        LpView::new(&mut self.state.lp, &self.state.domain, &self.context.problem.model)
    }

    /// The objective and the values of the best solution that this thread knows.
    pub fn incumbent(&self) -> Option<(f64, &[f64])> {
        let sign = self.user_model().sense.sign();
        self.context.solutions.best().map(|best| (sign * best.objective, best.values.as_slice()))
    }

    /// What hooks have stored on the node, or on its nearest ancestor. It travels with the node, and is checkpointed
    /// with it.
    pub fn data(&self) -> &[u8] {
        self.context.focus.user_data.as_deref().map_or(&[], Vec::as_slice)
    }

    /// Stores data on the node, which its children inherit. It has no effect during the work on the root that comes
    /// before the tree.
    pub fn set_data(&mut self, data: Vec<u8>) {
        self.context.focus.user_data = Some(Arc::new(data));
    }

    /// Proposes a solution, which need not lie within the node. Integer columns are rounded, and continuous ones are
    /// solved for again if they do not fit. Returns the objective if that gives a feasible point.
    pub fn offer(&mut self, values: &[f64]) -> Option<f64> {
        if values.len() != self.user_model().num_cols() {
            self.meter().budget().stop_for_hook_fault(
                "a hook offered a solution with another number of columns than the model's".into(),
            );
            return None;
        }
        let values = values.iter().all(|value| value.is_finite()).then(|| values.to_vec())?;
        let objective = self.context.offer(values.into(), "hook");
        self.state.sync_incumbent(self.context);
        Some(self.user_model().sense.sign() * objective?)
    }

    /// Ends the solve with the best that is known, and the status `Interrupted`.
    pub fn stop(&mut self) {
        self.meter().budget().stop_for_hook(HookStopReason::Requested);
    }
}

/// The methods that only built-in techniques can call. These work in the presolved columns.
impl<'a, 'task> FocusNode<'a, 'task> {
    pub(in crate::mip) fn new(state: &'a mut SearchState, context: &'a mut TaskContext<'task>) -> Self {
        Self { state, context }
    }

    pub(in crate::mip) fn user_model(&self) -> &Model {
        &self.context.problem.model
    }

    pub(in crate::mip) fn view(&self) -> SearchView<'_> {
        self.state.view()
    }

    pub(in crate::mip) fn view_and_rng(&mut self) -> (SearchView<'_>, &mut Rng) {
        self.state.view_and_rng()
    }

    pub(in crate::mip) fn meter(&mut self) -> &mut EffortMeter<'task> {
        &mut self.context.meter
    }

    pub(in crate::mip) fn probing_mode(&mut self) -> ProbingMode<'_, 'task> {
        ProbingMode::new(self.state, self.context)
    }

    /// Searches a restriction of the presolved model as a heuristic's sub-MIP, and offers its best solution.
    pub(in crate::mip) fn search_restriction(&mut self, model: Model, source: &str) -> SubMipResult {
        sub_mip::search_restriction(self.state, self.context, model, SubMipLimits::HEURISTIC, source)
    }
}
