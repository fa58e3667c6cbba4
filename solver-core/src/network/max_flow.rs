//! Networks that are maximum flow problems, and the optimal basis that a maximum flow gives.
//!
//! The flow either returns from the sink to the source over the only arc with a cost, or the rows of both are free
//! and the objective is the activity of one of them. All other nodes are balanced.
//!
//! The nodes that the source still reaches at the end are one side of a minimum cut, and the optimal potentials are
//! constant on each side. So any tree that crosses the cut only by the way back is dual feasible. To make the flow
//! basic, each arc that is left between its bounds sends flow round its cycle, at no cost, until some arc blocks.

use super::graph::{Arc, Dart, Network};
use super::meter::Meter;
use super::preflow::Preflow;
use super::tree::{Cycle, Link};
use super::vertex::Vertex;
use crate::basis::VarStatus;
use crate::solution::Status;
use crate::tolerance::REMOTE;

/// A cut is looked for among the arcs of at most each of these capacities in turn.
const CUT_CAPACITIES: [f64; 5] = [1e6, 1e9, 1e12, 1e15, f64::MAX];

pub struct MaxFlow {
    pub source: u32,
    pub sink: u32,
    /// There is none if the flow returns through the root.
    pub return_arc: Option<usize>,
}

impl MaxFlow {
    pub fn recognise(network: &Network) -> Option<Self> {
        let unbalanced = (0..network.root()).filter(|&node| network.supply(node) != (0.0, 0.0));
        let found = match unbalanced.take(3).collect::<Vec<_>>()[..] {
            [] => Self::with_return_arc(network),
            [first, second] => Self::with_free_rows(network, first, second),
            _ => None,
        }?;
        let allow_no_flow =
            network.columns().iter().all(|arc| -REMOTE < arc.lower && arc.lower <= 0.0 && arc.upper >= 0.0);
        allow_no_flow.then_some(found)
    }

    fn with_return_arc(network: &Network) -> Option<Self> {
        let mut costly = network.columns().iter().enumerate().filter(|(_, arc)| arc.cost != 0.0);
        let (index, arc) = costly.next().filter(|_| costly.next().is_none())?;
        (arc.cost < 0.0 && !arc.is_loop()).then_some(Self { source: arc.head, sink: arc.tail, return_arc: Some(index) })
    }

    fn with_free_rows(network: &Network, first: u32, second: u32) -> Option<Self> {
        let (arcs, root) = (network.columns(), network.root());
        let are_free = [first, second].iter().all(|&node| network.supply(node) == (f64::NEG_INFINITY, f64::INFINITY));
        if !are_free || arcs.iter().any(|arc| (arc.tail == root) != (arc.head == root)) {
            return None;
        }
        // If the objective is a multiple of the node's net outflow, that multiple.
        let price = |node: u32| {
            let outflow = |arc: &Arc| f64::from(i8::from(arc.tail == node) - i8::from(arc.head == node));
            let price = arcs.iter().find(|arc| arc.cost != 0.0).map_or(-1.0, |arc| arc.cost * outflow(arc));
            arcs.iter().all(|arc| arc.cost == price * outflow(arc)).then_some(price)
        };
        [(first, second), (second, first)].into_iter().find_map(|(node, other)| {
            let (source, sink) = if price(node)? < 0.0 { (node, other) } else { (other, node) };
            Some(Self { source, sink, return_arc: None })
        })
    }

    /// An optimal basis, unless the flow is unbounded or rounding has left no cut.
    pub fn solve(&self, network: &Network, meter: &mut Meter) -> Result<Option<Vertex>, Status> {
        let mut preflow = Preflow::new(network.num_nodes(), network.columns(), self.return_arc);
        meter.spend(6 * network.num_cols)?;
        let limit = self.return_arc.map_or(f64::INFINITY, |arc| network.arcs[arc].upper);
        // The source starts with more than some cut can carry, but not so much more as to drown the other flows.
        let mut cuts = CUT_CAPACITIES.iter().map(|&capacity| preflow.reach(self.source, capacity));
        let amount = cuts.find(|(near, _)| !near[self.sink as usize]).map_or(limit, |(_, cut)| limit.min(2.0 * cut));
        if amount == f64::INFINITY {
            return Ok(None);
        }
        let is_limited = preflow.maximise(self.source, self.sink, amount, meter)? && amount == limit;
        // At the return arc's capacity, that arc is the cut, and all nodes are on one side.
        let side = if is_limited { vec![true; network.num_nodes()] } else { preflow.reach(self.source, 0.0).0 };
        if side[self.sink as usize] && !is_limited {
            return Ok(None);
        }
        self.basis(network, &preflow, &side, is_limited, meter).map(Some)
    }

    fn basis(
        &self,
        network: &Network,
        preflow: &Preflow,
        side: &[bool],
        is_limited: bool,
        meter: &mut Meter,
    ) -> Result<Vertex, Status> {
        let (mut status, mut inner) = (vec![VarStatus::AtLower; network.arcs.len()], Vec::new());
        for (arc, status) in status[..network.num_cols].iter_mut().enumerate() {
            match preflow.rooms(arc) {
                Some((0.0, _)) => *status = VarStatus::AtUpper,
                Some((_, backward)) if backward > 0.0 => inner.push(arc),
                _ => {}
            }
        }
        let way_back = match self.return_arc {
            Some(arc) if is_limited => {
                status[arc] = VarStatus::AtUpper;
                Vec::new()
            }
            Some(arc) => vec![arc],
            None => vec![network.logical(self.source).arc(), network.logical(self.sink).arc()],
        };
        let stays = |&arc: &usize| {
            let ends = &network.arcs[arc];
            side[ends.tail as usize] == side[ends.head as usize] && Some(arc) != self.return_arc
        };
        let candidates = way_back.into_iter().chain(inner.iter().copied()).chain((0..network.num_cols).filter(stays));
        let mut vertex = Vertex::spanning(network, status, candidates);
        meter.spend(10 * network.num_cols)?;
        inner.retain(|&arc| vertex.status[arc] != VarStatus::Basic);
        cancel_cycles(network, &mut vertex, preflow, &inner, meter)?;
        Ok(vertex)
    }
}

/// Brings each of the `inner` arcs, which are outside the tree, to a bound or into the tree.
fn cancel_cycles(
    network: &Network,
    vertex: &mut Vertex,
    preflow: &Preflow,
    inner: &[usize],
    meter: &mut Meter,
) -> Result<(), Status> {
    let link_of = |dart: Dart| {
        // Of the arcs that the preflow leaves out, only fixed ones can lie on a cycle within one side.
        let rooms = (dart.arc() < network.num_cols).then(|| preflow.rooms(dart.arc())).flatten();
        let forward = Link::new(Dart::new(dart.arc(), true), rooms.unwrap_or((0.0, 0.0)));
        if dart.is_forward() { forward } else { forward.reversed() }
    };
    let Vertex { status, tree } = vertex;
    (0..network.root()).for_each(|node| *tree.link_mut(node) = link_of(tree.link(node).dart));
    let mut cycle = Cycle::default();
    for &arc in inner {
        // Backward the room is finite, so something blocks.
        let link = link_of(Dart::new(arc, false));
        let (from, to) = network.ends(link.dart);
        tree.trace(from, to, &mut cycle);
        meter.spend(4 * cycle.num_tree_arcs())?;
        let (amount, blocker) = tree.bottleneck(&cycle, link.up);
        tree.push(&cycle, amount);
        status[arc] = link.dart.saturated();
        if let Some(place) = blocker {
            let leaving = tree.along(&cycle, place).0;
            (status[arc], status[leaving.arc()]) = (VarStatus::Basic, leaving.saturated());
            tree.exchange(&cycle, place, Link::new(link.dart, (link.up - amount, link.down + amount)));
        }
    }
    Ok(())
}
