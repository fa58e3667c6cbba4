//! Supernode processing: at every few levels of the tree, a node is treated as the root of a model of its own, with
//! presolve, probing and cuts that hold only there.

use super::node::Node;
use crate::mip::context::TaskContext;
use crate::mip::state::search_state::SearchState;
use crate::mip::sub_mip;
use crate::mip::sub_mip::SubMipLimits;

/// The node limit of a supernode's sub-MIP.
const SUPERNODE_NODE_LIMIT: u64 = 50;

/// Solves the current node as a sub-MIP if its depth calls for that, and raises its bound. Returns the bound at which
/// the node can be pruned, if it can.
pub fn solve_as_supernode(node: &mut Node, state: &mut SearchState, context: &mut TaskContext) -> Option<f64> {
    let (interval, depth) = (context.options.supernode_depth, u64::from(node.depth));
    if interval == 0 || depth == 0 || depth % interval != 0 {
        return None;
    }
    let model = state.instance.with_lp_bounds(&state.domain.local).finish();
    let result =
        sub_mip::search_restriction(state, context, model, SubMipLimits::thorough(SUPERNODE_NODE_LIMIT), "supernode");
    node.bound = node.bound.max(result.bound);
    (result.finished && result.bound >= state.incumbent.cutoff().within_gap).then_some(result.bound)
}
