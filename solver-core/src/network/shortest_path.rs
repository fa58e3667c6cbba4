//! Recognises and solves networks that are single-source shortest path problems.
//!
//! One node has a supply, every other has a demand or nothing, and no capacity can be binding. The tree of shortest
//! paths from the source is then an optimal basis, and the distances are its potentials. With one demand and several
//! supplies, the search runs backward from the demand.

use super::adjacency::{AdjacentArc, NetworkAdjacencyLists};
use super::basis::NetworkBasis;
use super::graph::{FlowNetwork, NetworkArc, OrientedArc};
use super::path_search::ShortestPathTree;
use super::work_meter::NetworkWorkMeter;
use crate::solution::Status;

/// The source and the demands of a network that is a shortest path problem.
pub struct ShortestPathProblem {
    pub source: u32,
    /// Whether the paths lead from the source, rather than to it.
    pub is_forward: bool,
    /// The supply of each node, including the root. The supplies are negated for a backward search.
    pub supply: Vec<f64>,
    pub has_negative_cost: bool,
}

impl ShortestPathProblem {
    /// Returns `None` unless the network is a shortest path problem.
    pub fn recognise(network: &FlowNetwork) -> Option<Self> {
        let fixed = |node| Some(network.supply(node)).filter(|(least, most)| least == most).map(|(least, _)| least);
        let mut supply: Vec<f64> = (0..network.root()).map(fixed).collect::<Option<_>>()?;
        supply.push(-supply.iter().sum::<f64>());
        let is_forward = supply.iter().filter(|&&supply| supply > 0.0).count() == 1;
        supply.iter_mut().filter(|_| !is_forward).for_each(|supply| *supply = -*supply);
        let mut sources = (0..).zip(&supply).filter(|(_, supply)| **supply > 0.0);
        let (source, &amount) = sources.next().filter(|_| sources.next().is_none())?;
        let has_negative_cost = network.columns().iter().any(|arc| arc.cost < 0.0);
        // Without a negative cycle, no arc carries more than the total supply.
        let needed_capacity = if has_negative_cost { f64::INFINITY } else { amount };
        let is_uncapacitated = network.columns().iter().all(|arc| arc.lower == 0.0 && arc.upper >= needed_capacity);
        is_uncapacitated.then_some(Self { source, is_forward, supply, has_negative_cost })
    }

    /// The basis of shortest paths, unless there is a negative cycle.
    pub fn solve(&self, network: &FlowNetwork, meter: &mut NetworkWorkMeter) -> Result<Option<NetworkBasis>, Status> {
        let list_entry = |(index, arc): (usize, &NetworkArc)| {
            let oriented = OrientedArc::new(index, self.is_forward);
            let (from, to) = network.ends(oriented);
            (from, AdjacentArc { other: to, oriented, cost: arc.cost })
        };
        let adjacency =
            NetworkAdjacencyLists::new(network.num_nodes(), network.columns().iter().enumerate().map(list_entry));
        meter.spend(3 * network.num_cols)?;
        let paths = match self.has_negative_cost {
            true => ShortestPathTree::label_correcting(&adjacency, self.source, meter)?,
            false => Some(self.dijkstra(network, &adjacency, meter)?),
        };
        Ok(paths.map(|paths| {
            // The nodes that were not reached are attached to the root. If the farthest node is attached there too,
            // they count as equally far away, and so none of their arcs with a non-negative cost has a negative reduced
            // cost.
            let distance = |node: &&u32| paths.distance[**node as usize];
            let farthest = paths.reached.iter().max_by(|a, b| distance(a).total_cmp(&distance(b)));
            let root_arc = farthest.filter(|&&node| node != network.root()).map(|&node| network.logical(node).arc());
            NetworkBasis::with_default_statuses(network, paths.arcs().chain(root_arc))
        }))
    }

    /// Stops at the last demand, unless the paths have reached the root and so cannot be attached at their farthest
    /// node.
    fn dijkstra(
        &self,
        network: &FlowNetwork,
        adjacency: &NetworkAdjacencyLists,
        meter: &mut NetworkWorkMeter,
    ) -> Result<ShortestPathTree, Status> {
        let mut demands = self.supply.iter().filter(|&&supply| supply < 0.0).count();
        let mut has_reached_root = false;
        ShortestPathTree::dijkstra(adjacency, &[self.source], meter, |node| {
            demands -= usize::from(self.supply[node as usize] < 0.0);
            has_reached_root |= node == network.root();
            demands == 0 && !has_reached_root
        })
    }
}
