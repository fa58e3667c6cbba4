//! The trait of branching rules, and the check of what a user's rule asks for.

use std::ops::RangeBounds;

use super::disjunction::{BranchingDisjunction, BranchingOutcome, DOWN_CHILD, SelectedBranching};
use crate::bound_change::BoundChange;
use crate::index::{Col, Idx};
use crate::mip::hooks::focus_node::FocusNode;
use crate::mip::hooks::rows::interval;

/// Splits a node whose relaxation's optimum is not a solution.
pub trait BranchingRule: Send {
    /// If a user's rule returns `None`, the built-in rule decides.
    fn choose(&mut self, node: &mut FocusNode) -> Option<Branch>;
}

/// How a node is split in two.
pub struct Branch(BranchRequest);

/// Columns with the lower and upper bounds that one child gives them.
type ChildRanges = Vec<(Col, (f64, f64))>;

/// A branching rule's answer, before it is checked.
enum BranchRequest {
    /// From the built-in rule, which needs no check.
    BuiltIn(BranchingOutcome),
    /// From a user's rule. The child to be searched first comes first.
    User([ChildRanges; 2]),
}

impl Branch {
    /// An integer column is at most `value`, rounded down, in the first child, and above that in the second.
    pub fn on(col: Col, value: f64) -> Self {
        Self::between([(col, ..=value.floor())], [(col, value.floor() + 1.0..)])
    }

    /// Each child narrows some integer columns to the given ranges, and the first is searched first. Every solution
    /// below the node has to lie in one of them. A child that narrows nothing fails the solve.
    pub fn between(
        first: impl IntoIterator<Item = (Col, impl RangeBounds<f64>)>,
        second: impl IntoIterator<Item = (Col, impl RangeBounds<f64>)>,
    ) -> Self {
        let first = first.into_iter().map(|(col, range)| (col, interval(range))).collect();
        Self(BranchRequest::User([first, second.into_iter().map(|(col, range)| (col, interval(range))).collect()]))
    }

    pub(super) fn built_in(outcome: BranchingOutcome) -> Self {
        Self(BranchRequest::BuiltIn(outcome))
    }

    /// Checks the request. Returns `None`, and fails the solve, if it is invalid or the search would make no progress.
    pub(in crate::mip) fn into_outcome(self, node: &mut FocusNode) -> Option<BranchingOutcome> {
        let [first, second] = match self.0 {
            BranchRequest::BuiltIn(outcome) => return Some(outcome),
            BranchRequest::User(children) => children,
        };
        // The order is swapped because the search starts with the second child of a disjunction whose distances are
        // zero.
        let children = bound_changes(node, &second).and_then(|second| Ok([second, bound_changes(node, &first)?]));
        let children =
            children.map_err(|fault| node.meter().budget().stop_for_hook_fault(format!("a branch {fault}"))).ok()?;
        let disjunction =
            BranchingDisjunction { pseudocost_col: children[DOWN_CHILD][0].col, distances: [0.0; 2], children };
        let bound = node.view().lp.solution.objective();
        Some(BranchingOutcome::Branch(SelectedBranching::without_pseudocosts(disjunction, bound)))
    }
}

/// The changes that narrow the node to one child's ranges, or what is wrong with those.
fn bound_changes(node: &FocusNode, ranges: &ChildRanges) -> Result<Vec<BoundChange>, &'static str> {
    let mut changes = Vec::new();
    for &(col, (lower, upper)) in ranges {
        if !node.user_model().kind.get(col.index()).is_some_and(|kind| kind.is_integer()) {
            return Err("names a column that is not an integer one of the model");
        } else if !(lower < f64::INFINITY && upper > f64::NEG_INFINITY) {
            return Err("has a bound that is not finite");
        }
        let (old_lower, old_upper) = node.bounds(col);
        changes.extend((lower.ceil() > old_lower).then(|| BoundChange::lower(col, lower.ceil() + 0.0)));
        changes.extend((upper.floor() < old_upper).then(|| BoundChange::upper(col, upper.floor())));
    }
    if changes.is_empty() { Err("has a child that narrows no column") } else { Ok(changes) }
}
