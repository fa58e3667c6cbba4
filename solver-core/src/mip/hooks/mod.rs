//! A user's code inside a MIP search: the traits that have no module of their own, and the views that hooks are shown.
//!
//! The traits of separators, heuristics and branching rules are beside the built-in techniques that implement them too.

pub(crate) mod focus_node;
pub(crate) mod lazy_constraints;
pub(crate) mod lp_view;
pub(crate) mod rows;
pub(crate) mod traits;

use std::sync::Arc;

use self::traits::{LazyConstraints, NodeEvents, NodeSelector, NodeSolver};
use super::branching::rule::BranchingRule;
use super::cuts::Separator;
use super::heuristics::Heuristic;
use crate::barrier::BarrierOrderer;

/// The user's hooks that take part in one thread's MIP search.
#[derive(Default)]
pub struct MipHooks {
    /// A new search moves the separators into its separation scheduler.
    pub separators: Vec<Box<dyn Separator>>,
    /// A new search moves the heuristics into its heuristic scheduler.
    pub heuristics: Vec<Box<dyn Heuristic>>,
    pub lazy_constraints: Vec<Box<dyn LazyConstraints>>,
    pub branching_rule: Option<Box<dyn BranchingRule>>,
    pub node_selector: Option<Box<dyn NodeSelector>>,
    pub node_events: Option<Box<dyn NodeEvents>>,
    pub node_solver: Option<Box<dyn NodeSolver>>,
    /// The ordering for a barrier solve of the root's LP.
    pub orderer: Option<Arc<dyn BarrierOrderer>>,
}

impl MipHooks {
    /// Whether some of the hooks look at the search's columns, which therefore have to be the user's own.
    pub fn any_needs_original_columns(&self) -> bool {
        self.separators.len() + self.heuristics.len() + self.lazy_constraints.len() > 0
            || self.branching_rule.is_some()
            || self.node_selector.is_some()
            || self.node_events.is_some()
            || self.node_solver.is_some()
            || self.orderer.is_some()
    }
}
