//! A basis of a network: a spanning tree, and the bound at which each other arc rests.
//!
//! The resting flows leave an excess at each node. A tree arc carries the excess of the whole subtree below it, so one
//! pass from the leaves gives all the flows.

use super::graph::{Arc, Dart, NOWHERE, Network};
use super::tree::{Link, Tree};
use crate::basis::VarStatus;
use crate::solution::Status;
use crate::union_find::UnionFind;

/// Rounding may explain an imbalance of this share of a node's largest flow.
const CANCELLATION: f64 = 1e-13;

#[derive(Clone, Debug)]
pub struct Vertex {
    /// Of each arc.
    pub status: Vec<VarStatus>,
    pub tree: Tree,
}

impl Vertex {
    /// Takes each candidate arc in turn into the tree unless it closes a cycle, and then logical arcs until the tree
    /// spans. The other arcs rest as near to their `status` as they can.
    pub fn spanning(network: &Network, mut status: Vec<VarStatus>, candidates: impl Iterator<Item = usize>) -> Self {
        let count = network.num_nodes();
        status.iter_mut().zip(&network.arcs).for_each(|(status, arc)| *status = arc.rest(*status));
        // A leaf's one arc is the exclusive or of all the arcs that it still has.
        let (mut parts, mut incident) = (UnionFind::new(count), vec![(0_u32, 0_u32); count]);
        for index in candidates.chain(network.num_cols..network.arcs.len()) {
            let arc = &network.arcs[index];
            if parts.root(arc.tail) != parts.root(arc.head) {
                parts.join(arc.tail, arc.head);
                status[index] = VarStatus::Basic;
                for end in [arc.tail, arc.head] {
                    let (degree, arcs) = &mut incident[end as usize];
                    (*degree, *arcs) = (*degree + 1, *arcs ^ index as u32);
                }
            }
        }
        let (mut parents, mut links) = (vec![NOWHERE; count], vec![Link::new(Dart::ARTIFICIAL, (0.0, 0.0)); count]);
        for mut leaf in 0..network.root() {
            while let (1, index) = incident[leaf as usize]
                && leaf != network.root()
            {
                let dart = Dart::new(index as usize, network.arcs[index as usize].tail == leaf);
                let parent = network.ends(dart).1;
                (parents[leaf as usize], links[leaf as usize].dart, incident[leaf as usize].0) = (parent, dart, 0);
                let (degree, arcs) = &mut incident[parent as usize];
                (*degree, *arcs, leaf) = (*degree - 1, *arcs ^ index, parent);
            }
        }
        Self { status, tree: Tree::new(&parents, links) }
    }

    /// The tree of the candidates, with every other arc at its natural rest.
    pub fn natural(network: &Network, candidates: impl Iterator<Item = usize>) -> Self {
        Self::spanning(network, vec![VarStatus::Free; network.arcs.len()], candidates)
    }

    /// The flow of each arc outside the tree, and zero for those in it.
    pub fn resting_flows<'a>(&'a self, network: &'a Network) -> impl Iterator<Item = f64> + 'a {
        network.arcs.iter().zip(&self.status).map(|(arc, &status)| arc.resting_flow(status))
    }

    /// With real data, cancellation at a node leaves an error in the flow above it. Where that flow is as good as at a
    /// bound, it is put there, so that the error stays with the large flows and does not reach a row of small ones.
    pub fn flows(&self, network: &Network, are_exact: bool) -> Vec<f64> {
        let mut flows: Vec<f64> = self.resting_flows(network).collect();
        let mut excess = excesses(network, flows.iter().copied());
        let mut noise = vec![0.0; network.num_nodes()];
        let observe = |noise: &mut [f64], arc: &Arc, flow: f64| {
            for end in [arc.tail, arc.head].into_iter().filter(|_| !arc.is_loop()) {
                noise[end as usize] = noise[end as usize].max(CANCELLATION * flow.abs());
            }
        };
        if !are_exact {
            network.arcs.iter().zip(&flows).for_each(|(arc, &flow)| observe(&mut noise, arc, flow));
        }
        for node in self.tree.upwards() {
            let dart = self.tree.link(node).dart;
            let (arc, mut flow) = (&network.arcs[dart.arc()], dart.signed(excess[node as usize]));
            if !are_exact {
                let is_at = |&bound: &f64| (flow - bound).abs() <= noise[node as usize];
                flow = [arc.lower, arc.upper].into_iter().find(is_at).unwrap_or(flow);
                observe(&mut noise, arc, flow);
            }
            flows[dart.arc()] = flow + 0.0;
            excess[self.tree.parent(node) as usize] += dart.signed(flow);
        }
        flows
    }

    /// What each node sends to its parent.
    pub fn carried(&self, mut excess: Vec<f64>) -> Vec<f64> {
        self.tree.upwards().for_each(|node| excess[self.tree.parent(node) as usize] += excess[node as usize]);
        excess
    }

    /// Sets the rooms of the tree arcs from what each node sends to its parent.
    pub fn load(&mut self, network: &Network, carried: &[f64]) {
        for (node, &carried) in (0..network.root()).zip(carried) {
            let link = self.tree.link_mut(node);
            *link = Link::new(link.dart, network.rooms(link.dart, link.dart.signed(carried)));
        }
    }

    pub fn potentials(&self, network: &Network) -> Vec<f64> {
        self.tree.potentials(|dart| network.cost(dart))
    }

    /// The objective, and the sum of the flows' distances from their bounds.
    pub fn measure(&self, network: &Network) -> (f64, f64) {
        network.arcs.iter().zip(self.flows(network, true)).fold(
            (0.0, 0.0),
            |(objective, infeasibility), (arc, flow)| {
                (objective + arc.cost * flow, infeasibility + (arc.lower - flow).max(flow - arc.upper).max(0.0))
            },
        )
    }

    /// How far a tree arc may lie outside its bounds, given the excesses that the tree has to carry.
    pub fn flow_tolerance(excess: &[f64], whole: bool, primal_tolerance: f64) -> f64 {
        let noise = if whole { 0.0 } else { f64::EPSILON * excess.iter().map(|excess| excess.abs()).sum::<f64>() };
        primal_tolerance.max(noise)
    }
}

/// Each node's inflow less its outflow.
pub fn excesses(network: &Network, flows: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut excess = vec![0.0; network.num_nodes()];
    for (arc, flow) in network.arcs.iter().zip(flows).filter(|(arc, flow)| *flow != 0.0 && !arc.is_loop()) {
        excess[arc.tail as usize] -= flow;
        excess[arc.head as usize] += flow;
    }
    excess
}

/// How a method ended.
#[derive(Clone, Debug, PartialEq)]
pub enum Ending {
    Optimal,
    /// Potentials, zero at the root, under which every flow within the bounds has a positive reduced cost when all
    /// costs are zero. A circulation's is zero. There are none if an arc's own bounds cross.
    Infeasible(Option<Vec<f64>>),
    /// The basis is feasible, and this cycle has a negative cost and no bottleneck.
    Unbounded(Vec<Dart>),
    /// By a limit, or by numbers beyond the range of an `f64`.
    Stopped(Status),
}
