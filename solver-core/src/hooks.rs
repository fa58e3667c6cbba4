//! A user's own code inside a solve.
//!
//! The traits that the built-in techniques implement too stand beside those: separators, heuristics and branching rules
//! in `mip`, the barrier's orderings in `barrier`, pricers in `decomposition`. The others are here.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::barrier::Orderer;
use crate::decomposition::{Block, Pricer, PricerMaker};
pub(crate) use crate::iteration_hook::IterationHook;
pub use crate::iteration_hook::{Flow, Iteration};
pub use crate::mip::hooks::rows::{Rows, interval};
pub use crate::mip::hooks::traits::{LazyConstraints, NodeChoice, NodeEvents, NodeSolver, OpenNode, Relaxed};
use crate::mip::{BranchingRule, Heuristic, Separator};
use crate::options::{NodeSelection, Options};
use crate::problem::Problem;

/// Makes one thread's hooks for a problem.
pub type Factory = Arc<dyn Fn(&Problem) -> Hooks + Send + Sync>;

/// The hooks that a worker has, by the names that problems ask for.
pub type Registry = BTreeMap<String, Factory>;

/// The hooks of one thread in one solve. Separators, heuristics and lazy constraints add up; of every other kind, the
/// last counts.
#[derive(Default)]
pub struct Hooks {
    pub(crate) watcher: Option<Arc<IterationHook>>,
    pub(crate) orderer: Option<Arc<dyn Orderer>>,
    pub(crate) pricers: Option<PricerMaker>,
    pub(crate) separators: Vec<Box<dyn Separator>>,
    pub(crate) heuristics: Vec<Box<dyn Heuristic>>,
    pub(crate) lazy: Vec<Box<dyn LazyConstraints>>,
    pub(crate) branching: Option<Box<dyn BranchingRule>>,
    pub(crate) choice: Option<Box<dyn NodeChoice>>,
    pub(crate) events: Option<Box<dyn NodeEvents>>,
    pub(crate) node_solver: Option<Box<dyn NodeSolver>>,
}

impl Hooks {
    /// Calls `hook` after each iteration of a simplex, barrier or active-set method, those within a search included.
    pub fn on_iteration(&mut self, hook: impl FnMut(&Iteration) -> Flow + Send + 'static) {
        self.watcher = Some(Arc::new(IterationHook::new(hook)));
    }

    pub fn set_orderer(&mut self, orderer: impl Orderer + 'static) {
        self.orderer = Some(Arc::new(orderer));
    }

    /// In decomposition, `make` is asked once for each block that comes to this thread. A block for which it gives no
    /// pricer keeps the built-in one.
    pub fn set_pricers(&mut self, make: impl FnMut(&Block) -> Option<Box<dyn Pricer>> + Send + 'static) {
        self.pricers = Some(Box::new(make));
    }

    pub fn add_separator(&mut self, separator: impl Separator + 'static) {
        self.separators.push(Box::new(separator));
    }

    pub fn add_heuristic(&mut self, heuristic: impl Heuristic + 'static) {
        self.heuristics.push(Box::new(heuristic));
    }

    pub fn add_lazy_constraints(&mut self, constraints: impl LazyConstraints + 'static) {
        self.lazy.push(Box::new(constraints));
    }

    pub fn set_branching_rule(&mut self, rule: impl BranchingRule + 'static) {
        self.branching = Some(Box::new(rule));
    }

    pub fn set_node_choice(&mut self, choice: impl NodeChoice + 'static) {
        self.choice = Some(Box::new(choice));
    }

    pub fn set_node_events(&mut self, events: impl NodeEvents + 'static) {
        self.events = Some(Box::new(events));
    }

    pub fn set_node_solver(&mut self, solver: impl NodeSolver + 'static) {
        self.node_solver = Some(Box::new(solver));
    }

    /// Whether some of them look at the columns of a search.
    pub(crate) fn see_columns(&self) -> bool {
        let lists = self.separators.len() + self.heuristics.len() + self.lazy.len();
        lists > 0
            || self.branching.is_some()
            || self.choice.is_some()
            || self.events.is_some()
            || self.node_solver.is_some()
            || self.orderer.is_some()
    }
}

/// The options under which `hooks` can solve a problem, or why they cannot.
///
/// Without presolve, the search's columns are the user's, and no reduction rests on rows or solutions that only a hook
/// knows of. Symmetry would rest on those too.
pub fn options_for(hooks: &Hooks, problem: &Problem) -> Result<Options, &'static str> {
    let mut options = problem.options.clone();
    if !problem.model.is_mip() {
        return if hooks.lazy.is_empty() { Ok(options) } else { Err("lazy constraints need a discrete model") };
    }
    if hooks.see_columns() {
        (options.presolve, options.symmetry) = (false, false);
    }
    if hooks.choice.is_some() {
        options.node_selection = NodeSelection::BestEstimate;
    }
    Ok(options)
}
