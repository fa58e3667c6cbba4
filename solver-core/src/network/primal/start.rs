//! The tree from which the primal method starts.
//!
//! A tree is *strongly feasible* if its flows are within their bounds and every node can send some more to the root.
//! Any tree can be made so from the leaves up: an arc that is beyond a bound or blocked leaves at that bound, and its
//! subtree hangs from the root by an artificial arc that carries the rest.

use crate::basis::VarStatus;
use crate::network::graph::{Arc, Dart, Lists, NOWHERE, Network, Step};
use crate::network::meter::Meter;
use crate::network::paths::Paths;
use crate::network::tree::{Link, Tree};
use crate::network::vertex::{Vertex, excesses};
use crate::solution::Status;

/// The basis in which each node sends along a cheapest path to the nearest node that lacks flow. Nodes that only pass
/// flow on then have their potentials about right, which the simplex method would need several pivots each to find.
pub fn crash(network: &Network, meter: &mut Meter) -> Result<Option<Vertex>, Status> {
    let excess = excesses(network, network.arcs.iter().map(|arc| arc.resting_flow(arc.natural_rest())));
    let lacking: Vec<u32> = (0..).zip(&excess).filter(|(_, excess)| **excess < 0.0).map(|(node, _)| node).collect();
    let passing = excess.iter().filter(|&&excess| excess == 0.0).count();
    if lacking.is_empty() || 2 * passing < excess.len() {
        return Ok(None);
    }
    let backward_step = |(index, arc): (usize, &Arc)| {
        let dart = Dart::new(index, arc.natural_rest() != VarStatus::AtUpper);
        let (from, to) = network.ends(dart);
        let cost = dart.signed(arc.cost);
        (to, Step { other: from, dart, cost: if cost > 0.0 { cost } else { 0.0 } })
    };
    let movable = network.arcs.iter().enumerate().filter(|(_, arc)| !arc.is_fixed());
    let steps = Lists::new(network.num_nodes(), Step::BLANK, movable.map(backward_step));
    meter.spend(6 * network.arcs.len())?;
    let paths = Paths::dijkstra(&steps, &lacking, meter, |_| false)?;
    let anchors = lacking.iter().filter(|&&node| node != network.root()).map(|&node| network.logical(node).arc());
    Ok(Some(Vertex::natural(network, paths.arcs().chain(anchors))))
}

/// Whether the tree's own flows are feasible. If so, their rooms are set.
pub fn load_if_feasible(network: &Network, vertex: &mut Vertex, excess: &[f64], tolerance: f64) -> bool {
    vertex.load(network, &vertex.carried(excess.to_vec()));
    (0..network.root()).all(|node| {
        let link = vertex.tree.link_mut(node);
        let is_feasible = link.up.min(link.down) >= -tolerance;
        (link.up, link.down) = (link.up.max(0.0), link.down.max(0.0));
        is_feasible
    })
}

pub fn make_strongly_feasible(network: &Network, vertex: &mut Vertex, mut excess: Vec<f64>) {
    let Vertex { status, tree } = vertex;
    let mut parents = vec![NOWHERE; network.num_nodes()];
    let mut links = vec![*tree.link(tree.root()); network.num_nodes()];
    for node in tree.upwards() {
        let (dart, parent, sent) = (tree.link(node).dart, tree.parent(node), excess[node as usize]);
        let link = Link::new(dart, network.rooms(dart, dart.signed(sent)));
        let mut carried = sent;
        (parents[node as usize], links[node as usize]) = (parent, link);
        if link.up <= 0.0 || link.down < 0.0 {
            status[dart.arc()] = if link.up <= 0.0 { dart } else { dart.reversed() }.saturated();
            carried = dart.signed(network.arcs[dart.arc()].resting_flow(status[dart.arc()]));
            let upward = Link::new(Dart::ARTIFICIAL, (f64::INFINITY, (sent - carried).abs()));
            parents[node as usize] = network.root();
            links[node as usize] = if sent >= carried { upward } else { upward.reversed() };
        }
        excess[parent as usize] += carried;
    }
    *tree = Tree::new(&parents, links);
}
