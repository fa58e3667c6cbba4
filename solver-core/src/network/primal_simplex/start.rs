//! The starting tree of the primal network simplex method: a shortest path crash, and the artificial (big-M) start.
//!
//! A tree is *strongly feasible* if its flows are within their bounds and every node can send some more to the root.
//! Any tree can be made so from the leaves up: an arc that violates a bound, or is blocked towards the root, becomes
//! nonbasic at that bound, and its subtree is attached to the root by an artificial arc that carries the rest.

use crate::basis::VarStatus;
use crate::network::adjacency::{AdjacentArc, NetworkAdjacencyLists};
use crate::network::basis::{NetworkBasis, excesses};
use crate::network::graph::{FlowNetwork, NO_NODE, NetworkArc, OrientedArc};
use crate::network::path_search::ShortestPathTree;
use crate::network::spanning_tree::{SpanningTree, SpanningTreeArc};
use crate::network::work_meter::NetworkWorkMeter;
use crate::solution::Status;

/// The crash basis, in which each node is on a cheapest path to the nearest node with a deficit. Transshipment nodes
/// then have nearly the right potentials, which would take the simplex method several pivots each. Returns `None` if
/// no node has a deficit, or fewer than half are transshipment nodes.
pub fn crash(network: &FlowNetwork, meter: &mut NetworkWorkMeter) -> Result<Option<NetworkBasis>, Status> {
    let excess = excesses(network, network.arcs.iter().map(|arc| arc.nonbasic_flow(arc.default_status())));
    let deficit_nodes: Vec<u32> =
        (0..).zip(&excess).filter(|(_, excess)| **excess < 0.0).map(|(node, _)| node).collect();
    let num_transshipment = excess.iter().filter(|&&excess| excess == 0.0).count();
    if deficit_nodes.is_empty() || 2 * num_transshipment < excess.len() {
        return Ok(None);
    }
    let backward_entry = |(index, arc): (usize, &NetworkArc)| {
        let oriented = OrientedArc::new(index, arc.default_status() != VarStatus::AtUpper);
        let (from, to) = network.ends(oriented);
        let cost = oriented.signed(arc.cost);
        (to, AdjacentArc { other: from, oriented, cost: if cost > 0.0 { cost } else { 0.0 } })
    };
    let movable = network.arcs.iter().enumerate().filter(|(_, arc)| !arc.is_fixed());
    let adjacency = NetworkAdjacencyLists::new(network.num_nodes(), movable.map(backward_entry));
    meter.spend(6 * network.arcs.len())?;
    let paths = ShortestPathTree::dijkstra(&adjacency, &deficit_nodes, meter, |_| false)?;
    let root_arcs =
        deficit_nodes.iter().filter(|&&node| node != network.root()).map(|&node| network.logical(node).arc());
    Ok(Some(NetworkBasis::with_default_statuses(network, paths.arcs().chain(root_arcs))))
}

/// Returns whether the tree arcs' flows are feasible. If they are, the arcs' residual capacities have been set.
pub fn load_if_feasible(network: &FlowNetwork, basis: &mut NetworkBasis, excess: &[f64], tolerance: f64) -> bool {
    basis.set_residual_capacities(network, &basis.upward_flows(excess.to_vec()));
    (0..network.root()).all(|node| {
        let tree_arc = basis.tree.parent_arc_mut(node);
        let is_feasible = tree_arc.min_residual() >= -tolerance;
        (tree_arc.residual_up, tree_arc.residual_down) =
            (tree_arc.residual_up.max(0.0), tree_arc.residual_down.max(0.0));
        is_feasible
    })
}

/// Replaces the tree arcs that keep the tree from being strongly feasible by artificial arcs.
pub fn make_strongly_feasible(network: &FlowNetwork, basis: &mut NetworkBasis, mut excess: Vec<f64>) {
    let NetworkBasis { status, tree } = basis;
    let mut parents = vec![NO_NODE; network.num_nodes()];
    let mut tree_arcs = vec![*tree.parent_arc(tree.root()); network.num_nodes()];
    for node in tree.nodes_children_first() {
        let (oriented, parent, sent) = (tree.parent_arc(node).oriented, tree.parent(node), excess[node as usize]);
        let tree_arc = SpanningTreeArc::with_flow(network, oriented, oriented.signed(sent));
        let mut carried = sent;
        (parents[node as usize], tree_arcs[node as usize]) = (parent, tree_arc);
        if tree_arc.residual_up <= 0.0 || tree_arc.residual_down < 0.0 {
            status[oriented.arc()] =
                if tree_arc.residual_up <= 0.0 { oriented } else { oriented.reversed() }.saturated_status();
            carried = oriented.signed(network.arcs[oriented.arc()].nonbasic_flow(status[oriented.arc()]));
            let upward = SpanningTreeArc::new(OrientedArc::ARTIFICIAL, (f64::INFINITY, (sent - carried).abs()));
            parents[node as usize] = network.root();
            tree_arcs[node as usize] = if sent >= carried { upward } else { upward.reversed() };
        }
        excess[parent as usize] += carried;
    }
    *tree = SpanningTree::new(&parents, tree_arcs);
}
