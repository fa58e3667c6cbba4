//! Makes a node's two children with their bounds and best estimates, and picks the one to go on with (child selection).

use std::sync::Arc;

use super::node::{BranchingDecision, Node, NodePath};
use crate::basis::PackedBasis;
use crate::index::Col;
use crate::mip::branching::disjunction::{
    BranchingDisjunction, CHILD_SIDES, DOWN_CHILD, SelectedBranching, UP_CHILD, rounding_distances,
};
use crate::mip::branching::pseudocosts::Pseudocosts;
use crate::mip::relaxation::solution::NodeLpSolution;
use crate::mip::state::search_state::SearchView;
use crate::solution::BoundSide;

/// The children of `parent`, with the one to go on with first. `path` leads to the parent and includes its deductions.
pub fn make_children(
    view: SearchView,
    parent: &Node,
    path: &NodePath,
    basis: Arc<PackedBasis>,
    branching: &SelectedBranching,
) -> [Node; 2] {
    let (disjunction, parent_objective) = (&branching.disjunction, view.lp.solution.objective());
    let gains = view.pseudocosts.gains(disjunction.pseudocost_col, disjunction.distances);
    let loss_of_others = expected_loss(&view.lp.solution, view.pseudocosts) - gains[DOWN_CHILD].min(gains[UP_CHILD]);
    let estimate_without_key = parent_objective + loss_of_others.max(0.0);
    let make_child = |child: usize| {
        let bound = parent.bound.max(view.instance.granularity.round_up(branching.child_bounds[child]));
        let distance = disjunction.distances[child];
        let decision =
            BranchingDecision { col: disjunction.pseudocost_col, side: CHILD_SIDES[child], distance, parent_objective };
        Node {
            path: path.extended(disjunction.children[child].as_slice().into(), true),
            depth: parent.depth + 1,
            bound,
            estimate: bound.max(estimate_without_key + gains[child]),
            basis: Some(basis.clone()),
            branching: (branching.updates_pseudocosts && distance > 0.0).then_some(decision),
            data: None,
        }
    };
    if prefers_up(view, disjunction) { [UP_CHILD, DOWN_CHILD] } else { [DOWN_CHILD, UP_CHILD] }.map(make_child)
}

/// How much worse than the LP the best solution below the node is expected to be, by the pseudocosts.
fn expected_loss(solution: &NodeLpSolution, pseudocosts: &Pseudocosts) -> f64 {
    let gains = |&col: &Col| pseudocosts.gains(col, rounding_distances(solution.values()[col]));
    solution.fractional().iter().map(|col| gains(col).into_iter().fold(f64::INFINITY, f64::min)).sum()
}

/// Whether the up child, or the child that keeps a set's key, goes first.
fn prefers_up(view: SearchView, disjunction: &BranchingDisjunction) -> bool {
    let (col, [down, up], root_values) = (disjunction.pseudocost_col, disjunction.distances, &view.root_costs.point);
    if let Some(side) = view.instance.branching_preferences[col].direction {
        return side == BoundSide::Lower;
    }
    // The second child goes first for a set or a user's branch. Their distances sum to two or zero, and those of a
    // fractional column to one.
    if down + up > 1.5 || down == 0.0 || root_values.is_empty() {
        return true;
    }
    // A column tends to go on in the direction in which it has moved since the root, and more inferences end a plunge
    // sooner.
    let drift = view.lp.solution.values()[col] - root_values[col];
    let weight = |side: BoundSide, drift: f64| (1.0 + drift) * (view.pseudocosts.inferences(col, side) + 1e-6);
    weight(BoundSide::Lower, drift) >= weight(BoundSide::Upper, -drift)
}
