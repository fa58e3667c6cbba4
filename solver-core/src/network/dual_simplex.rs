//! The dual network simplex method, with a bound-flipping (long-step) ratio test and exact dual steepest-edge weights.
//!
//! A tree arc whose flow violates one of its bounds leaves the basis. Without it the tree falls into two parts, and the
//! arcs across that cut are the pivot row. Those that can take over the violation do so in the order of their reduced
//! costs: each with too little residual capacity flips to its other bound, and the first with enough enters. If none is
//! left, the cut proves the network infeasible. A row of the basis inverse has a one for each node below the arc, so
//! the subtree's size is the exact steepest-edge weight.
//!
//! Any tree is dual feasible once each nonbasic arc is at the bound that the sign of its reduced cost requires. Where
//! that bound is infinite, a distant artificial bound replaces it. Costs are perturbed to prevent stalling. The primal
//! method then removes the artificial bounds and the perturbation, which seldom takes more than a few pivots.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;

use super::adjacency::{AdjacentArc, NetworkAdjacencyLists};
use super::basis::{NetworkBasis, NetworkOutcome, excesses};
use super::graph::{FlowNetwork, OrientedArc};
use super::properties::NetworkDataProperties;
use super::spanning_tree::{PivotCycle, PivotCyclePosition, SpanningTreeArc, SpanningTreeSide};
use super::work_meter::NetworkWorkMeter;
use crate::basis::VarStatus;
use crate::options::Options;
use crate::solution::Status;

/// A cost is perturbed by up to twice this share of the sum of its own size and the mean size.
const COST_PERTURBATION: f64 = 1e-8;

/// A bound this large, such as the largest 32-bit integer, usually means that there is no bound.
const HUGE_ARC_BOUND: f64 = 1e9;

/// The leaving arc is the best of this many infeasible ones.
const LEAVING_CANDIDATES: usize = 400;

/// Runs the dual method from `basis`. Returns an outcome only if the primal method has nothing left to do.
pub fn solve(
    network: &FlowNetwork,
    properties: NetworkDataProperties,
    options: &Options,
    basis: &mut NetworkBasis,
    meter: &mut NetworkWorkMeter,
) -> Option<NetworkOutcome> {
    let mut dual = DualNetworkSimplex::new(network, properties, options, basis);
    let outcome = meter.spend(10 * network.arcs.len()).and_then(|()| dual.run(options.seed, meter));
    for arc in 0..network.arcs.len() {
        if dual.is_at_artificial_bound(arc) {
            dual.basis.status[arc] = network.arcs[arc].default_status();
        }
    }
    outcome.unwrap_or_else(|status| Some(NetworkOutcome::Stopped(status)))
}

/// The state of a run of the dual network simplex method.
struct DualNetworkSimplex<'a> {
    network: &'a FlowNetwork,
    basis: &'a mut NetworkBasis,
    /// The flow of each nonbasic arc, and zero for the tree arcs.
    flow: Vec<f64>,
    potential: Vec<f64>,
    /// How far a tree arc's flow may violate its bounds.
    tolerance: f64,
    /// Every node whose tree arc is infeasible, and some whose arc no longer is.
    infeasible_nodes: Vec<u32>,
    /// For each node, whether it is in `infeasible_nodes`.
    is_listed: Vec<bool>,
    /// Where in `infeasible_nodes` the next search for a leaving arc begins.
    cursor: usize,
    /// For each node, whether it is on the smaller side of the cut. All are false outside `collect_breakpoints`.
    is_inside: Vec<bool>,
    /// The candidates to enter, each with the bits of its reduced cost. Non-negative floats are ordered as their bits
    /// are.
    breakpoints: Vec<Reverse<(u64, OrientedArc)>>,
    cycle: PivotCycle,
}

impl<'a> DualNetworkSimplex<'a> {
    fn new(
        network: &'a FlowNetwork,
        properties: NetworkDataProperties,
        options: &Options,
        basis: &'a mut NetworkBasis,
    ) -> Self {
        let potential = basis.potentials(network);
        let flow = make_dual_feasible(network, basis, &potential, properties.cost_tolerance(options));
        let excess = excesses(network, flow.iter().copied());
        let tolerance = NetworkBasis::flow_tolerance(&excess, properties.integer_bounds, options.primal_tolerance);
        basis.set_residual_capacities(network, &basis.upward_flows(excess));
        let (infeasible_nodes, mut is_listed) = ((0..network.root()).collect(), vec![true; network.num_nodes()]);
        is_listed[network.root() as usize] = false;
        let (is_inside, breakpoints, cycle) = (vec![false; network.num_nodes()], Vec::new(), PivotCycle::default());
        Self {
            network,
            basis,
            flow,
            potential,
            tolerance,
            infeasible_nodes,
            is_listed,
            cursor: 0,
            is_inside,
            breakpoints,
            cycle,
        }
    }

    fn is_at_artificial_bound(&self, arc: usize) -> bool {
        self.flow[arc] != self.network.arcs[arc].nonbasic_flow(self.basis.status[arc])
    }

    /// Both orientations of each arc that is not fixed, listed by the node that they leave, with perturbed costs.
    fn perturbed_adjacency(&self, seed: u64) -> NetworkAdjacencyLists {
        let (arcs, mut rng) = (&self.network.arcs, Rng::with_seed(seed));
        let (count, sum) = arcs.iter().filter(|arc| arc.cost != 0.0).fold((0.0, 0.0), |(count, sum), arc| {
            // The mean is geometric, so that a few huge costs do not dominate it.
            (count + 1.0, sum + f64::from((arc.cost.abs().to_bits() >> 52) as u32) - 1023.0)
        });
        let mean = if count > 0.0 { f64::exp2(sum / count) } else { 1.0 };
        let perturbed = arcs.iter().zip(&self.basis.status).map(|(arc, status)| {
            let amount = COST_PERTURBATION * (1.0 + rng.f64()) * (mean + arc.cost.abs());
            match status {
                VarStatus::AtLower => arc.cost + amount,
                VarStatus::AtUpper => arc.cost - amount,
                VarStatus::Basic | VarStatus::Free => arc.cost,
            }
        });
        let costs: Vec<f64> = perturbed.collect();
        let movable = arcs.iter().enumerate().filter(|(_, arc)| !arc.is_fixed() && !arc.is_loop());
        let entries = movable.flat_map(|(index, arc)| {
            let (oriented, cost) = (OrientedArc::forward(index), costs[index]);
            let back = AdjacentArc { other: arc.tail, oriented: oriented.reversed(), cost: -cost };
            [(arc.tail, AdjacentArc { other: arc.head, oriented, cost }), (arc.head, back)]
        });
        NetworkAdjacencyLists::new(self.network.num_nodes(), entries)
    }

    fn run(&mut self, seed: u64, meter: &mut NetworkWorkMeter) -> Result<Option<NetworkOutcome>, Status> {
        let (mut adjacency, mut degenerate_pivots) = (None, 0);
        while let Some(node) = self.choose_leaving() {
            let tree_arc = *self.basis.tree.parent_arc(node);
            // The violation has to be sent out of the subtree below `node` if the arc carries too much upwards.
            let outward = tree_arc.residual_up < tree_arc.residual_down;
            let adjacency = adjacency.get_or_insert_with(|| self.perturbed_adjacency(seed));
            let scanned = self.collect_breakpoints(adjacency, node, outward);
            meter.count_pivot(LEAVING_CANDIDATES.min(self.infeasible_nodes.len()) + 2 * scanned)?;
            let Some((entering, reduced)) = self.ratio_test(-tree_arc.min_residual(), meter)? else {
                let is_proof = !(0..self.flow.len()).any(|arc| self.is_at_artificial_bound(arc));
                return Ok(is_proof.then(|| NetworkOutcome::Infeasible(Some(self.farkas_potentials(node, outward)))));
            };
            self.basis.tree.shift_potentials(node, if outward { reduced } else { -reduced }, &mut self.potential);
            self.exchange(node, outward, entering);
            degenerate_pivots = if reduced > 0.0 { 0 } else { degenerate_pivots + 1 };
            if degenerate_pivots > 2 * self.network.num_nodes() {
                break;
            }
            meter.report(|| self.objective_and_infeasibility());
        }
        Ok(None)
    }

    /// The node below the leaving arc: the best of the next candidates by dual steepest edge.
    fn choose_leaving(&mut self) -> Option<u32> {
        let (mut best, mut seen) = (None::<(f64, u32)>, 0);
        while seen < LEAVING_CANDIDATES.min(self.infeasible_nodes.len()) {
            if self.cursor >= self.infeasible_nodes.len() {
                self.cursor = 0;
            }
            let node = self.infeasible_nodes[self.cursor];
            let tree_arc = self.basis.tree.parent_arc(node);
            let residual = tree_arc.min_residual();
            if residual < -self.tolerance {
                let score = residual * residual / self.basis.tree.size(node) as f64;
                best = best.filter(|&(best_score, _)| best_score >= score).or(Some((score, node)));
                (self.cursor, seen) = (self.cursor + 1, seen + 1);
            } else {
                self.is_listed[self.infeasible_nodes.swap_remove(self.cursor) as usize] = false;
            }
        }
        best.map(|(_, node)| node)
    }

    /// Lists the oriented arcs with residual capacity that cross the cut, out of the subtree below `top` if `outward`
    /// and otherwise into it. Returns the work of the scan.
    fn collect_breakpoints(&mut self, adjacency: &NetworkAdjacencyLists, top: u32, outward: bool) -> usize {
        let NetworkBasis { status, tree } = &*self.basis;
        let smaller = tree.smaller_side(top);
        let (side, leaves_side) = (tree.side(top, smaller), outward == (smaller == SpanningTreeSide::Subtree));
        side.clone().for_each(|node| self.is_inside[node as usize] = true);
        self.breakpoints.clear();
        let mut scanned = 0;
        for node in side.clone() {
            scanned += 4 + adjacency.of(node).len();
            for adjacent in adjacency.of(node).iter().filter(|adjacent| !self.is_inside[adjacent.other as usize]) {
                let reduced = adjacent.cost - (self.potential[node as usize] - self.potential[adjacent.other as usize]);
                let (oriented, reduced) =
                    if leaves_side { (adjacent.oriented, reduced) } else { (adjacent.oriented.reversed(), -reduced) };
                if ![VarStatus::Basic, oriented.saturated_status()].contains(&status[oriented.arc()]) {
                    self.breakpoints.push(Reverse((if reduced > 0.0 { reduced.to_bits() } else { 0 }, oriented)));
                }
            }
        }
        side.for_each(|node| self.is_inside[node as usize] = false);
        scanned
    }

    /// Returns the entering arc and its reduced cost. The arcs at earlier breakpoints are flipped to their other
    /// bounds.
    fn ratio_test(
        &mut self,
        mut violation: f64,
        meter: &mut NetworkWorkMeter,
    ) -> Result<Option<(OrientedArc, f64)>, Status> {
        let mut breakpoints = BinaryHeap::from(std::mem::take(&mut self.breakpoints));
        while let Some(Reverse((reduced, oriented))) = breakpoints.pop() {
            let (residual, _) = self.network.residual_capacities(oriented, self.flow[oriented.arc()]);
            let (from, to) = self.network.ends(oriented);
            self.basis.tree.find_cycle(from, to, &mut self.cycle);
            meter.spend(6 * self.cycle.num_tree_arcs())?;
            if residual >= violation - self.tolerance {
                self.breakpoints = breakpoints.into_vec();
                return Ok(Some((oriented, f64::from_bits(reduced))));
            }
            self.basis.tree.push_flow_round_cycle(&self.cycle, residual);
            self.saturate(oriented);
            self.list_infeasible_cycle_arcs();
            violation -= residual;
        }
        Ok(None)
    }

    /// Sends the violation of the arc above `node` round the cycle of `entering`, which the ratio test has found, and
    /// exchanges the two arcs.
    fn exchange(&mut self, node: u32, outward: bool, entering: OrientedArc) {
        let path = if outward { &self.cycle.descent } else { &self.cycle.ascent };
        let at = path.iter().position(|&other| other == node).expect("a cycle across the cut has the cut's tree arc");
        let position = if outward { PivotCyclePosition::Descent(at) } else { PivotCyclePosition::Ascent(at) };
        let tree_arc = *self.basis.tree.parent_arc(node);
        let (leaving, violation) = if outward {
            (tree_arc.oriented, -tree_arc.residual_up)
        } else {
            (tree_arc.oriented.reversed(), -tree_arc.residual_down)
        };
        let flow = std::mem::take(&mut self.flow[entering.arc()]) + entering.signed(violation);
        self.basis.tree.push_flow_round_cycle(&self.cycle, violation);
        self.basis.tree.exchange(&self.cycle, position, SpanningTreeArc::with_flow(self.network, entering, flow));
        self.basis.status[entering.arc()] = VarStatus::Basic;
        self.saturate(leaving);
        self.list_infeasible_cycle_arcs();
    }

    /// Makes an arc nonbasic at the bound that lies in its direction.
    fn saturate(&mut self, oriented: OrientedArc) {
        self.basis.status[oriented.arc()] = oriented.saturated_status();
        self.flow[oriented.arc()] = self.network.arcs[oriented.arc()].nonbasic_flow(oriented.saturated_status());
    }

    fn list_infeasible_cycle_arcs(&mut self) {
        for node in self.cycle.nodes() {
            let tree_arc = self.basis.tree.parent_arc(node);
            if tree_arc.min_residual() < -self.tolerance && !std::mem::replace(&mut self.is_listed[node as usize], true)
            {
                self.infeasible_nodes.push(node);
            }
        }
    }

    /// The potentials that prove infeasibility: one or minus one in the subtree below `top`, and zero elsewhere.
    fn farkas_potentials(&self, top: u32, outward: bool) -> Vec<f64> {
        let mut potential = vec![0.0; self.network.num_nodes()];
        let value = if outward { 1.0 } else { -1.0 };
        self.basis.tree.side(top, SpanningTreeSide::Subtree).for_each(|node| potential[node as usize] = value);
        potential
    }

    /// The objective, and the sum of the tree arcs' bound violations.
    fn objective_and_infeasibility(&self) -> (f64, f64) {
        let objective =
            self.network.arcs.iter().zip(&self.flow).map(|(arc, flow)| flow * arc.reduced_cost(&self.potential));
        let tree_arcs = self.infeasible_nodes.iter().map(|&node| self.basis.tree.parent_arc(node));
        (objective.sum(), tree_arcs.map(|tree_arc| -tree_arc.min_residual().min(0.0)).sum())
    }
}

/// Moves each nonbasic arc to the bound that its reduced cost requires, and returns the nonbasic flows. An infinite or
/// huge bound is replaced by an artificial one that is farther away than all the other bounds together.
fn make_dual_feasible(network: &FlowNetwork, basis: &mut NetworkBasis, potential: &[f64], tolerance: f64) -> Vec<f64> {
    let size_if_moderate = |bound: f64| if bound.abs() < HUGE_ARC_BOUND { bound.abs() } else { 0.0 };
    let bound_sizes = network.arcs.iter().map(|arc| size_if_moderate(arc.lower).max(size_if_moderate(arc.upper)));
    let total_bound_size = bound_sizes.sum::<f64>().ceil() + 1.0;
    let flows = network.arcs.iter().zip(&mut basis.status).map(|(arc, status)| {
        let (flow, reduced) = (arc.nonbasic_flow(*status), arc.reduced_cost(potential));
        if *status == VarStatus::Basic || arc.is_fixed() || reduced.abs() <= tolerance {
            return flow;
        }
        *status = if reduced > 0.0 { VarStatus::AtLower } else { VarStatus::AtUpper };
        arc.nonbasic_flow(*status).clamp(flow - 2.0 * total_bound_size, flow + 2.0 * total_bound_size)
    });
    flows.collect()
}
