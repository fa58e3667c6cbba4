//! A user's own code inside a solve.
//!
//! Each trait is defined in the layer that calls it: separators, heuristics, branching rules and the hooks on nodes in
//! `mip`, orderings in `barrier`, and pricers in `decomposition`. This module collects one thread's hooks of all kinds.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::barrier::BarrierOrderer;
use crate::decomposition::{DecompositionBlock, Pricer, PricerFactory};
use crate::iteration_hook::IterationHook;
pub use crate::iteration_hook::{Flow, IterationInfo};
use crate::mip::hooks::MipHooks;
pub use crate::mip::hooks::lp_view::{LpView, TableauRow};
pub use crate::mip::hooks::rows::{RowCollector, interval};
pub use crate::mip::hooks::traits::{
    LazyConstraints, NodeEvents, NodeSelector, NodeSolver, NodeSolverHookResult, OpenNode,
};
use crate::mip::{BranchingRule, Heuristic, Separator};
use crate::options::{NodeSelection, Options};
use crate::problem::Problem;

/// Makes one thread's hooks for a problem.
pub type HookFactory = Arc<dyn Fn(&Problem) -> Hooks + Send + Sync>;

/// The hook factories that a worker has, by the plugin names that problems ask for.
pub type PluginRegistry = BTreeMap<String, HookFactory>;

/// The user's hooks for one thread in one solve. There can be several separators, heuristics and lazy constraints. Of
/// every other kind, the last one that was set counts.
#[derive(Default)]
pub struct Hooks {
    pub(crate) iteration: Option<Arc<IterationHook>>,
    pub(crate) pricers: Option<PricerFactory>,
    /// The hooks of a MIP search. Continuous solves use its `orderer` too.
    pub(crate) mip: MipHooks,
}

impl Hooks {
    /// Calls `hook` after each iteration of a simplex, barrier or active-set method, those within a search included.
    pub fn on_iteration(&mut self, hook: impl FnMut(&IterationInfo) -> Flow + Send + 'static) {
        self.iteration = Some(Arc::new(IterationHook::new(hook)));
    }

    /// Replaces the fill-reducing ordering of the barrier method's factorisation.
    pub fn set_orderer(&mut self, orderer: impl BarrierOrderer + 'static) {
        self.mip.orderer = Some(Arc::new(orderer));
    }

    /// In decomposition, `make` is called once for each block that comes to this thread. A block for which it returns
    /// no pricer keeps the built-in one.
    pub fn set_pricers(&mut self, make: impl FnMut(&DecompositionBlock) -> Option<Box<dyn Pricer>> + Send + 'static) {
        self.pricers = Some(Box::new(make));
    }

    /// Adds a separator, which is called before the built-in ones.
    pub fn add_separator(&mut self, separator: impl Separator + 'static) {
        self.mip.separators.push(Box::new(separator));
    }

    /// Adds a primal heuristic.
    pub fn add_heuristic(&mut self, heuristic: impl Heuristic + 'static) {
        self.mip.heuristics.push(Box::new(heuristic));
    }

    /// Adds constraints that every solution is checked against.
    pub fn add_lazy_constraints(&mut self, constraints: impl LazyConstraints + 'static) {
        self.mip.lazy_constraints.push(Box::new(constraints));
    }

    /// Sets a branching rule, which is asked before the built-in one.
    pub fn set_branching_rule(&mut self, rule: impl BranchingRule + 'static) {
        self.mip.branching_rule = Some(Box::new(rule));
    }

    /// Replaces the node selection rule.
    pub fn set_node_selector(&mut self, selector: impl NodeSelector + 'static) {
        self.mip.node_selector = Some(Box::new(selector));
    }

    /// The earlier name of [`set_node_selector`](Self::set_node_selector).
    pub fn set_node_choice(&mut self, selector: impl NodeSelector + 'static) {
        self.set_node_selector(selector);
    }

    /// Sets the handler of node events.
    pub fn set_node_events(&mut self, events: impl NodeEvents + 'static) {
        self.mip.node_events = Some(Box::new(events));
    }

    /// Sets a solver for the nodes' relaxations.
    pub fn set_node_solver(&mut self, solver: impl NodeSolver + 'static) {
        self.mip.node_solver = Some(Box::new(solver));
    }
}

/// The options under which `hooks` can solve a problem, or why they cannot.
///
/// Presolve is turned off, so that the search's columns are the user's, and no reduction overlooks rows or solutions
/// that only a hook knows of. Symmetry handling is turned off for the latter reason too.
pub fn options_for(hooks: &Hooks, problem: &Problem) -> Result<Options, &'static str> {
    let mut options = problem.options.clone();
    if !problem.model.is_mip() {
        return if hooks.mip.lazy_constraints.is_empty() {
            Ok(options)
        } else {
            Err("lazy constraints need a discrete model")
        };
    }
    if hooks.mip.any_needs_original_columns() {
        (options.presolve, options.symmetry) = (false, false);
    }
    if hooks.mip.node_selector.is_some() {
        options.node_selection = NodeSelection::BestEstimate;
    }
    Ok(options)
}
