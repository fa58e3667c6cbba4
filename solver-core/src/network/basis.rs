//! A basis of a network: a spanning tree, and the bound at which each nonbasic arc lies.
//!
//! The nonbasic flows leave an excess at each node. A tree arc carries the excess of the whole subtree below it, so one
//! pass up from the leaves gives all the flows.

use super::graph::{FlowNetwork, NO_NODE, NetworkArc, OrientedArc};
use super::spanning_tree::{SpanningTree, SpanningTreeArc};
use crate::basis::VarStatus;
use crate::solution::Status;
use crate::union_find::UnionFind;

/// Rounding may explain an imbalance of this share of a node's largest flow.
const FLOW_CANCELLATION_ERROR: f64 = 1e-13;

/// A basis of the network simplex method: the spanning tree of the basic arcs, and every arc's status.
#[derive(Clone, Debug)]
pub struct NetworkBasis {
    /// The status of each arc.
    pub status: Vec<VarStatus>,
    pub tree: SpanningTree,
}

impl NetworkBasis {
    /// Takes each candidate arc in turn into the tree unless it closes a cycle, and then logical arcs until the tree
    /// spans. Each other arc keeps its `status` if that names a finite bound, and otherwise gets its default status.
    pub fn spanning(
        network: &FlowNetwork,
        mut status: Vec<VarStatus>,
        candidates: impl Iterator<Item = usize>,
    ) -> Self {
        let count = network.num_nodes();
        status.iter_mut().zip(&network.arcs).for_each(|(status, arc)| *status = arc.nonbasic_status(*status));
        // Each node keeps its degree and the exclusive or of its arcs' numbers. For a leaf, that is its one arc.
        let (mut components, mut incident) = (UnionFind::new(count), vec![(0_u32, 0_u32); count]);
        for index in candidates.chain(network.num_cols..network.arcs.len()) {
            let arc = &network.arcs[index];
            if components.find(arc.tail) != components.find(arc.head) {
                components.union(arc.tail, arc.head);
                status[index] = VarStatus::Basic;
                for end in [arc.tail, arc.head] {
                    let (degree, arcs) = &mut incident[end as usize];
                    (*degree, *arcs) = (*degree + 1, *arcs ^ index as u32);
                }
            }
        }
        let (mut parents, mut tree_arcs) =
            (vec![NO_NODE; count], vec![SpanningTreeArc::new(OrientedArc::ARTIFICIAL, (0.0, 0.0)); count]);
        for mut leaf in 0..network.root() {
            while let (1, index) = incident[leaf as usize]
                && leaf != network.root()
            {
                let oriented = OrientedArc::new(index as usize, network.arcs[index as usize].tail == leaf);
                let (_, parent) = network.ends(oriented);
                (parents[leaf as usize], tree_arcs[leaf as usize].oriented) = (parent, oriented);
                incident[leaf as usize] = (0, index);
                let (degree, arcs) = &mut incident[parent as usize];
                (*degree, *arcs, leaf) = (*degree - 1, *arcs ^ index, parent);
            }
        }
        Self { status, tree: SpanningTree::new(&parents, tree_arcs) }
    }

    /// The tree of the candidates, with every other arc at its default status.
    pub fn with_default_statuses(network: &FlowNetwork, candidates: impl Iterator<Item = usize>) -> Self {
        Self::spanning(network, vec![VarStatus::Free; network.arcs.len()], candidates)
    }

    /// The flow of each nonbasic arc, and zero for the tree arcs.
    pub fn nonbasic_flows<'a>(&'a self, network: &'a FlowNetwork) -> impl Iterator<Item = f64> + 'a {
        network.arcs.iter().zip(&self.status).map(|(arc, &status)| arc.nonbasic_flow(status))
    }

    /// The flow of every arc. `are_exact` says that the data are integers, so that the sums need no correction.
    ///
    /// Otherwise cancellation at a node leaves an error in the flow above it. A flow that is within that error of a
    /// bound is set to the bound, so that the error stays with the large flows and does not reach a row of small ones.
    pub fn flows(&self, network: &FlowNetwork, are_exact: bool) -> Vec<f64> {
        let mut flows: Vec<f64> = self.nonbasic_flows(network).collect();
        let mut excess = excesses(network, flows.iter().copied());
        let mut rounding = vec![0.0; network.num_nodes()];
        let record_rounding = |rounding: &mut [f64], arc: &NetworkArc, flow: f64| {
            for end in [arc.tail, arc.head].into_iter().filter(|_| !arc.is_loop()) {
                rounding[end as usize] = rounding[end as usize].max(FLOW_CANCELLATION_ERROR * flow.abs());
            }
        };
        if !are_exact {
            network.arcs.iter().zip(&flows).for_each(|(arc, &flow)| record_rounding(&mut rounding, arc, flow));
        }
        for node in self.tree.nodes_children_first() {
            let oriented = self.tree.parent_arc(node).oriented;
            let (arc, mut flow) = (&network.arcs[oriented.arc()], oriented.signed(excess[node as usize]));
            if !are_exact {
                let is_at = |&bound: &f64| (flow - bound).abs() <= rounding[node as usize];
                flow = [arc.lower, arc.upper].into_iter().find(is_at).unwrap_or(flow);
                record_rounding(&mut rounding, arc, flow);
            }
            // Adding zero turns -0.0 into 0.0.
            flows[oriented.arc()] = flow + 0.0;
            excess[self.tree.parent(node) as usize] += oriented.signed(flow);
        }
        flows
    }

    /// The flow that each node sends to its parent, given each node's excess.
    pub fn upward_flows(&self, mut excess: Vec<f64>) -> Vec<f64> {
        self.tree
            .nodes_children_first()
            .for_each(|node| excess[self.tree.parent(node) as usize] += excess[node as usize]);
        excess
    }

    /// Sets the residual capacities of the tree arcs from the flow that each node sends to its parent.
    pub fn set_residual_capacities(&mut self, network: &FlowNetwork, upward_flows: &[f64]) {
        for (node, &upward_flow) in (0..network.root()).zip(upward_flows) {
            let tree_arc = self.tree.parent_arc_mut(node);
            *tree_arc = SpanningTreeArc::with_flow(network, tree_arc.oriented, tree_arc.oriented.signed(upward_flow));
        }
    }

    pub fn potentials(&self, network: &FlowNetwork) -> Vec<f64> {
        self.tree.potentials(|oriented| network.cost(oriented))
    }

    /// The objective, and the sum of the flows' bound violations.
    pub fn objective_and_infeasibility(&self, network: &FlowNetwork) -> (f64, f64) {
        // A progress report needs no correction of rounding errors.
        let are_exact = true;
        let (mut objective, mut infeasibility) = (0.0, 0.0);
        for (arc, flow) in network.arcs.iter().zip(self.flows(network, are_exact)) {
            objective += arc.cost * flow;
            infeasibility += (arc.lower - flow).max(flow - arc.upper).max(0.0);
        }
        (objective, infeasibility)
    }

    /// How far a tree arc may lie outside its bounds, given the excesses that the tree has to carry.
    pub fn flow_tolerance(excess: &[f64], integer_bounds: bool, primal_tolerance: f64) -> f64 {
        let rounding =
            if integer_bounds { 0.0 } else { f64::EPSILON * excess.iter().map(|excess| excess.abs()).sum::<f64>() };
        primal_tolerance.max(rounding)
    }
}

/// Each node's inflow less its outflow.
pub fn excesses(network: &FlowNetwork, flows: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut excess = vec![0.0; network.num_nodes()];
    for (arc, flow) in network.arcs.iter().zip(flows).filter(|(arc, flow)| *flow != 0.0 && !arc.is_loop()) {
        excess[arc.tail as usize] -= flow;
        excess[arc.head as usize] += flow;
    }
    excess
}

/// How a network simplex method ended, with the certificate if there is no optimum.
#[derive(Clone, Debug, PartialEq)]
pub enum NetworkOutcome {
    Optimal,
    /// The proof is a set of potentials, zero at the root. With all costs taken as zero, they give every flow within
    /// the bounds a positive total reduced cost, whereas a circulation's is zero. It is `None` if an arc's own bounds
    /// cross.
    Infeasible(Option<Vec<f64>>),
    /// The basis is feasible, and this cycle has a negative cost and no bottleneck.
    Unbounded(Vec<OrientedArc>),
    /// The method was stopped by a limit, or by numbers beyond the range of an `f64`.
    Stopped(Status),
}
