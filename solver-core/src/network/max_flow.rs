//! Recognises networks that are maximum flow problems, and turns a maximum flow into an optimal basis.
//!
//! The flow either returns from the sink to the source over the only arc with a cost, or the rows of both are free
//! and the objective is the activity of one of them. All other nodes are balanced.
//!
//! The nodes that the source still reaches at the end are one side of a minimum cut, and the optimal potentials are
//! constant on each side. So any tree that crosses the cut only by the return path is dual feasible. To make the flow
//! basic, each arc that is left between its bounds sends flow round its cycle, at no cost, until some arc blocks.

use super::basis::NetworkBasis;
use super::graph::{FlowNetwork, NetworkArc, OrientedArc};
use super::push_relabel::PushRelabel;
use super::spanning_tree::{PivotCycle, SpanningTreeArc};
use super::work_meter::NetworkWorkMeter;
use crate::basis::VarStatus;
use crate::solution::Status;
use crate::tolerance::HUGE_NONBASIC_BOUND;

/// For a first bound on the flow, a cut is sought among the arcs of at most each of these capacities in turn.
const CUT_CAPACITY_THRESHOLDS: [f64; 5] = [1e6, 1e9, 1e12, 1e15, f64::MAX];

/// The terminals of a network that is a maximum flow problem.
pub struct MaxFlowProblem {
    pub source: u32,
    pub sink: u32,
    /// The arc from the sink back to the source, or `None` if the flow returns through the root.
    pub return_arc: Option<usize>,
}

impl MaxFlowProblem {
    /// Returns `None` unless the network has one of the two forms of a maximum flow problem, and allows a zero flow.
    pub fn recognise(network: &FlowNetwork) -> Option<Self> {
        let unbalanced = (0..network.root()).filter(|&node| network.supply(node) != (0.0, 0.0));
        let found = match unbalanced.take(3).collect::<Vec<_>>()[..] {
            [] => Self::with_return_arc(network),
            [first, second] => Self::with_free_rows(network, first, second),
            _ => None,
        }?;
        let allow_no_flow = network
            .columns()
            .iter()
            .all(|arc| -HUGE_NONBASIC_BOUND < arc.lower && arc.lower <= 0.0 && arc.upper >= 0.0);
        allow_no_flow.then_some(found)
    }

    fn with_return_arc(network: &FlowNetwork) -> Option<Self> {
        let mut with_cost = network.columns().iter().enumerate().filter(|(_, arc)| arc.cost != 0.0);
        let (index, arc) = with_cost.next().filter(|_| with_cost.next().is_none())?;
        (arc.cost < 0.0 && !arc.is_loop()).then_some(Self { source: arc.head, sink: arc.tail, return_arc: Some(index) })
    }

    fn with_free_rows(network: &FlowNetwork, first: u32, second: u32) -> Option<Self> {
        let (arcs, root) = (network.columns(), network.root());
        let are_free = [first, second].iter().all(|&node| network.supply(node) == (f64::NEG_INFINITY, f64::INFINITY));
        if !are_free || arcs.iter().any(|arc| (arc.tail == root) != (arc.head == root)) {
            return None;
        }
        // If the objective is a multiple of the node's net outflow, this gives that multiple.
        let multiple = |node: u32| {
            let outflow = |arc: &NetworkArc| f64::from(i8::from(arc.tail == node) - i8::from(arc.head == node));
            let multiple = arcs.iter().find(|arc| arc.cost != 0.0).map_or(-1.0, |arc| arc.cost * outflow(arc));
            arcs.iter().all(|arc| arc.cost == multiple * outflow(arc)).then_some(multiple)
        };
        [(first, second), (second, first)].into_iter().find_map(|(node, other)| {
            let (source, sink) = if multiple(node)? < 0.0 { (node, other) } else { (other, node) };
            Some(Self { source, sink, return_arc: None })
        })
    }

    /// An optimal basis, unless the flow is unbounded or rounding has left no cut.
    pub fn solve(&self, network: &FlowNetwork, meter: &mut NetworkWorkMeter) -> Result<Option<NetworkBasis>, Status> {
        let mut preflow = PushRelabel::new(network.num_nodes(), network.columns(), self.return_arc);
        meter.spend(6 * network.num_cols)?;
        let limit = self.return_arc.map_or(f64::INFINITY, |arc| network.arcs[arc].upper);
        // The source starts with more than some cut can carry, but not so much more that small flows are rounded away.
        let mut cuts = CUT_CAPACITY_THRESHOLDS.iter().map(|&capacity| preflow.reachable(self.source, capacity));
        let amount =
            cuts.find(|(reached, _)| !reached[self.sink as usize]).map_or(limit, |(_, cut)| limit.min(2.0 * cut));
        if amount == f64::INFINITY {
            return Ok(None);
        }
        let is_limited = preflow.maximise(self.source, self.sink, amount, meter)? && amount == limit;
        // If the return arc is at its capacity, that arc is the cut, and all the nodes are on one side.
        let is_source_side = if is_limited {
            vec![true; network.num_nodes()]
        } else {
            let (reached, _) = preflow.reachable(self.source, 0.0);
            reached
        };
        if is_source_side[self.sink as usize] && !is_limited {
            return Ok(None);
        }
        self.optimal_basis(network, &preflow, &is_source_side, is_limited, meter).map(Some)
    }

    /// The basis of a maximum flow. `is_limited` says that the return arc is at its capacity.
    fn optimal_basis(
        &self,
        network: &FlowNetwork,
        preflow: &PushRelabel,
        is_source_side: &[bool],
        is_limited: bool,
        meter: &mut NetworkWorkMeter,
    ) -> Result<NetworkBasis, Status> {
        let (mut status, mut interior) = (vec![VarStatus::AtLower; network.arcs.len()], Vec::new());
        for (arc, status) in status[..network.num_cols].iter_mut().enumerate() {
            match preflow.residual_capacities(arc) {
                Some((0.0, _)) => *status = VarStatus::AtUpper,
                Some((_, backward)) if backward > 0.0 => interior.push(arc),
                _ => {}
            }
        }
        let return_path = match self.return_arc {
            Some(arc) if is_limited => {
                status[arc] = VarStatus::AtUpper;
                Vec::new()
            }
            Some(arc) => vec![arc],
            None => vec![network.logical(self.source).arc(), network.logical(self.sink).arc()],
        };
        let is_within_one_side = |&arc: &usize| {
            let ends = &network.arcs[arc];
            is_source_side[ends.tail as usize] == is_source_side[ends.head as usize] && Some(arc) != self.return_arc
        };
        let candidates = return_path
            .into_iter()
            .chain(interior.iter().copied())
            .chain((0..network.num_cols).filter(is_within_one_side));
        let mut basis = NetworkBasis::spanning(network, status, candidates);
        meter.spend(10 * network.num_cols)?;
        interior.retain(|&arc| basis.status[arc] != VarStatus::Basic);
        cancel_cycles(network, &mut basis, preflow, &interior, meter)?;
        Ok(basis)
    }
}

/// Brings each of the `interior` arcs, which are nonbasic but between their bounds, to a bound or into the tree.
fn cancel_cycles(
    network: &FlowNetwork,
    basis: &mut NetworkBasis,
    preflow: &PushRelabel,
    interior: &[usize],
    meter: &mut NetworkWorkMeter,
) -> Result<(), Status> {
    let tree_arc_of = |oriented: OrientedArc| {
        // Of the arcs that push-relabel leaves out, only fixed ones can lie on a cycle within one side of the cut.
        let residuals =
            (oriented.arc() < network.num_cols).then(|| preflow.residual_capacities(oriented.arc())).flatten();
        let forward = SpanningTreeArc::new(OrientedArc::forward(oriented.arc()), residuals.unwrap_or((0.0, 0.0)));
        if oriented.is_forward() { forward } else { forward.reversed() }
    };
    let NetworkBasis { status, tree } = basis;
    (0..network.root()).for_each(|node| *tree.parent_arc_mut(node) = tree_arc_of(tree.parent_arc(node).oriented));
    let mut cycle = PivotCycle::default();
    for &arc in interior {
        // The backward residual capacity is finite, so some arc blocks.
        let tree_arc = tree_arc_of(OrientedArc::backward(arc));
        let (from, to) = network.ends(tree_arc.oriented);
        tree.find_cycle(from, to, &mut cycle);
        meter.spend(4 * cycle.num_tree_arcs())?;
        let (amount, blocker) = tree.bottleneck(&cycle, tree_arc.residual_up);
        tree.push_flow_round_cycle(&cycle, amount);
        status[arc] = tree_arc.oriented.saturated_status();
        if let Some(position) = blocker {
            let (leaving, _) = tree.arc_along(&cycle, position);
            (status[arc], status[leaving.arc()]) = (VarStatus::Basic, leaving.saturated_status());
            let residuals = (tree_arc.residual_up - amount, tree_arc.residual_down + amount);
            tree.exchange(&cycle, position, SpanningTreeArc::new(tree_arc.oriented, residuals));
        }
    }
    Ok(())
}
