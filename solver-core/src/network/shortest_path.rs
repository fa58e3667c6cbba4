//! Networks that are shortest path problems: one node has a supply, every other a demand or nothing, and no capacity
//! can bind. The tree of shortest paths from the source is an optimal basis, and the distances are its potentials.
//! With one demand and several supplies, the search runs backward from the demand.

use super::graph::{Arc, Dart, Lists, Network, Step};
use super::meter::Meter;
use super::paths::Paths;
use super::vertex::Vertex;
use crate::solution::Status;

pub struct ShortestPath {
    pub source: u32,
    /// Whether the paths lead from the source, and not to it.
    pub is_forward: bool,
    /// Of each node, the root included. They are negated in a backward search.
    pub supply: Vec<f64>,
    pub has_negative_cost: bool,
}

impl ShortestPath {
    pub fn recognise(network: &Network) -> Option<Self> {
        let fixed = |node| Some(network.supply(node)).filter(|(least, most)| least == most).map(|supply| supply.0);
        let mut supply: Vec<f64> = (0..network.root()).map(fixed).collect::<Option<_>>()?;
        supply.push(-supply.iter().sum::<f64>());
        let is_forward = supply.iter().filter(|&&supply| supply > 0.0).count() == 1;
        supply.iter_mut().filter(|_| !is_forward).for_each(|supply| *supply = -*supply);
        let mut sources = (0..).zip(&supply).filter(|(_, supply)| **supply > 0.0);
        let (source, &amount) = sources.next().filter(|_| sources.next().is_none())?;
        let has_negative_cost = network.columns().iter().any(|arc| arc.cost < 0.0);
        // Without a negative cycle to fill, no arc carries more than the whole supply.
        let enough = if has_negative_cost { f64::INFINITY } else { amount };
        let is_open = network.columns().iter().all(|arc| arc.lower == 0.0 && arc.upper >= enough);
        is_open.then_some(Self { source, is_forward, supply, has_negative_cost })
    }

    /// The basis of shortest paths, unless there is a negative cycle.
    pub fn solve(&self, network: &Network, meter: &mut Meter) -> Result<Option<Vertex>, Status> {
        let step = |(index, arc): (usize, &Arc)| {
            let dart = Dart::new(index, self.is_forward);
            let (from, to) = network.ends(dart);
            (from, Step { other: to, dart, cost: arc.cost })
        };
        let steps = Lists::new(network.num_nodes(), Step::BLANK, network.columns().iter().enumerate().map(step));
        meter.spend(3 * network.num_cols)?;
        let paths = match self.has_negative_cost {
            true => Paths::label_correcting(&steps, self.source, meter)?,
            false => Some(self.dijkstra(network, &steps, meter)?),
        };
        Ok(paths.map(|paths| {
            // The nodes that were not reached hang from the root. With the farthest node hung there too, they count
            // as that far away, which leaves no arc of theirs that costs nothing or more a negative reduced cost.
            let distance = |node: &&u32| paths.distance[**node as usize];
            let farthest = paths.reached.iter().max_by(|a, b| distance(a).total_cmp(&distance(b)));
            let anchor = farthest.filter(|&&node| node != network.root()).map(|&node| network.logical(node).arc());
            Vertex::natural(network, paths.arcs().chain(anchor))
        }))
    }

    /// Stops at the last demand, unless the paths have reached the root and so cannot hang from their farthest node.
    fn dijkstra(&self, network: &Network, steps: &Lists<Step>, meter: &mut Meter) -> Result<Paths, Status> {
        let mut demands = self.supply.iter().filter(|&&supply| supply < 0.0).count();
        let mut is_rooted = false;
        Paths::dijkstra(steps, &[self.source], meter, |node| {
            demands -= usize::from(self.supply[node as usize] < 0.0);
            is_rooted |= node == network.root();
            demands == 0 && !is_rooted
        })
    }
}
