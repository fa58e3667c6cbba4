//! The dual network simplex method.
//!
//! A tree arc beyond one of its bounds leaves. Without it the tree falls into two sides, and the arcs across that cut
//! are the pivot row. Those that can take over its surplus do so in the order of their reduced costs: each that has
//! too little room goes to its other bound, and the first with enough enters. If none is left, the cut proves the
//! network infeasible. A row of the basis inverse has a one for each node below the arc, so the subtree's size is the
//! exact steepest-edge weight.
//!
//! Any tree is dual feasible once each other arc rests at the bound that its reduced cost asks for. Where that bound
//! is missing, a distant one stands in. Costs are perturbed against stalling. The primal method takes both away again,
//! which seldom needs more than a few pivots.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;

use super::graph::{Dart, Lists, Network, Numbers, Step};
use super::meter::Meter;
use super::tree::{Cycle, Link, Place};
use super::vertex::{Ending, Vertex, excesses};
use crate::basis::VarStatus;
use crate::options::Options;
use crate::solution::Status;

/// A cost moves by up to twice this share of its own size and the mean size.
const PERTURBATION: f64 = 1e-8;

/// A bound this large, such as the greatest 32-bit integer, usually stands for none.
const REMOTE: f64 = 1e9;

/// The leaving arc is the best of this many infeasible ones.
const WINDOW: usize = 400;

/// Returns an ending only if the primal method has nothing left to do.
pub fn solve(
    network: &Network,
    numbers: Numbers,
    options: &Options,
    vertex: &mut Vertex,
    meter: &mut Meter,
) -> Option<Ending> {
    let mut dual = Dual::new(network, numbers, options, vertex);
    let ending = meter.spend(10 * network.arcs.len()).and_then(|()| dual.run(options.seed, meter));
    for arc in 0..network.arcs.len() {
        if dual.is_at_stand_in(arc) {
            dual.vertex.status[arc] = network.arcs[arc].natural_rest();
        }
    }
    ending.unwrap_or_else(|status| Some(Ending::Stopped(status)))
}

struct Dual<'a> {
    network: &'a Network,
    vertex: &'a mut Vertex,
    /// Of each arc outside the tree, and zero for those in it.
    flow: Vec<f64>,
    potential: Vec<f64>,
    tolerance: f64,
    /// Every node whose tree arc is infeasible, and some whose arc no longer is.
    suspects: Vec<u32>,
    is_suspect: Vec<bool>,
    cursor: usize,
    /// The nodes on the smaller side of the cut, during the ratio test.
    is_inside: Vec<bool>,
    /// The bits of each candidate's reduced cost, which is not negative and so is ordered as they are.
    breakpoints: Vec<Reverse<(u64, Dart)>>,
    cycle: Cycle,
}

impl<'a> Dual<'a> {
    fn new(network: &'a Network, numbers: Numbers, options: &Options, vertex: &'a mut Vertex) -> Self {
        let potential = vertex.potentials(network);
        let flow = rest_dual_feasibly(network, vertex, &potential, numbers.cost_tolerance(options));
        let excess = excesses(network, flow.iter().copied());
        let tolerance = Vertex::flow_tolerance(&excess, numbers.whole_bounds, options.primal_tolerance);
        vertex.load(network, &vertex.carried(excess));
        let (suspects, mut is_suspect) = ((0..network.root()).collect(), vec![true; network.num_nodes()]);
        is_suspect[network.root() as usize] = false;
        let (is_inside, breakpoints, cycle) = (vec![false; network.num_nodes()], Vec::new(), Cycle::default());
        Self {
            network,
            vertex,
            flow,
            potential,
            tolerance,
            suspects,
            is_suspect,
            cursor: 0,
            is_inside,
            breakpoints,
            cycle,
        }
    }

    fn is_at_stand_in(&self, arc: usize) -> bool {
        self.flow[arc] != self.network.arcs[arc].resting_flow(self.vertex.status[arc])
    }

    /// Both darts of each arc that can move, by the node that they leave, with perturbed costs.
    fn steps(&self, seed: u64) -> Lists<Step> {
        let (arcs, mut rng) = (&self.network.arcs, Rng::with_seed(seed));
        let (count, sum) = arcs.iter().filter(|arc| arc.cost != 0.0).fold((0.0, 0.0), |(count, sum), arc| {
            // A few penalties must not drown the other costs, so the mean is geometric.
            (count + 1.0, sum + f64::from((arc.cost.abs().to_bits() >> 52) as u32) - 1023.0)
        });
        let mean = if count > 0.0 { f64::exp2(sum / count) } else { 1.0 };
        let perturbed = arcs.iter().zip(&self.vertex.status).map(|(arc, status)| {
            let amount = PERTURBATION * (1.0 + rng.f64()) * (mean + arc.cost.abs());
            match status {
                VarStatus::AtLower => arc.cost + amount,
                VarStatus::AtUpper => arc.cost - amount,
                VarStatus::Basic | VarStatus::Free => arc.cost,
            }
        });
        let costs: Vec<f64> = perturbed.collect();
        let movable = arcs.iter().enumerate().filter(|(_, arc)| !arc.is_fixed() && !arc.is_loop());
        let entries = movable.flat_map(|(index, arc)| {
            let (dart, cost) = (Dart::new(index, true), costs[index]);
            let back = Step { other: arc.tail, dart: dart.reversed(), cost: -cost };
            [(arc.tail, Step { other: arc.head, dart, cost }), (arc.head, back)]
        });
        Lists::new(self.network.num_nodes(), Step::BLANK, entries)
    }

    fn run(&mut self, seed: u64, meter: &mut Meter) -> Result<Option<Ending>, Status> {
        let (mut steps, mut stall) = (None, 0);
        while let Some(node) = self.choose_leaving() {
            let link = *self.vertex.tree.link(node);
            let outward = link.up < link.down;
            let scanned = self.collect_breakpoints(steps.get_or_insert_with(|| self.steps(seed)), node, outward);
            meter.pivot(WINDOW.min(self.suspects.len()) + 2 * scanned)?;
            let Some((entering, reduced)) = self.ratio_test(-link.up.min(link.down), meter)? else {
                let is_proof = !(0..self.flow.len()).any(|arc| self.is_at_stand_in(arc));
                return Ok(is_proof.then(|| Ending::Infeasible(Some(self.farkas_potentials(node, outward)))));
            };
            self.vertex.tree.shift(node, if outward { reduced } else { -reduced }, &mut self.potential);
            self.exchange(node, outward, entering);
            stall = if reduced > 0.0 { 0 } else { stall + 1 };
            if stall > 2 * self.network.num_nodes() {
                break;
            }
            meter.report(|| self.measure());
        }
        Ok(None)
    }

    fn choose_leaving(&mut self) -> Option<u32> {
        let (mut best, mut seen) = (None::<(f64, u32)>, 0);
        while seen < WINDOW.min(self.suspects.len()) {
            if self.cursor >= self.suspects.len() {
                self.cursor = 0;
            }
            let node = self.suspects[self.cursor];
            let link = self.vertex.tree.link(node);
            let room = link.up.min(link.down);
            if room < -self.tolerance {
                let score = room * room / self.vertex.tree.size(node) as f64;
                best = best.filter(|best| best.0 >= score).or(Some((score, node)));
                (self.cursor, seen) = (self.cursor + 1, seen + 1);
            } else {
                self.is_suspect[self.suspects.swap_remove(self.cursor) as usize] = false;
            }
        }
        best.map(|best| best.1)
    }

    /// Lists the darts with room that cross the cut, out of the subtree below `top` or into it. Returns how many arcs
    /// it has looked at.
    fn collect_breakpoints(&mut self, steps: &Lists<Step>, top: u32, outward: bool) -> usize {
        let Vertex { status, tree } = &*self.vertex;
        let (side, leaves_side) = (tree.side(top, tree.is_minor(top)), outward == tree.is_minor(top));
        side.clone().for_each(|node| self.is_inside[node as usize] = true);
        self.breakpoints.clear();
        let mut scanned = 0;
        for node in side.clone() {
            scanned += 4 + steps.of(node).len();
            for step in steps.of(node).iter().filter(|step| !self.is_inside[step.other as usize]) {
                let reduced = step.cost - (self.potential[node as usize] - self.potential[step.other as usize]);
                let (dart, reduced) = if leaves_side { (step.dart, reduced) } else { (step.dart.reversed(), -reduced) };
                if ![VarStatus::Basic, dart.saturated()].contains(&status[dart.arc()]) {
                    self.breakpoints.push(Reverse((if reduced > 0.0 { reduced.to_bits() } else { 0 }, dart)));
                }
            }
        }
        side.for_each(|node| self.is_inside[node as usize] = false);
        scanned
    }

    /// The entering dart and its reduced cost. The darts before it are saturated on the way.
    fn ratio_test(&mut self, mut surplus: f64, meter: &mut Meter) -> Result<Option<(Dart, f64)>, Status> {
        let mut breakpoints = BinaryHeap::from(std::mem::take(&mut self.breakpoints));
        while let Some(Reverse((reduced, dart))) = breakpoints.pop() {
            let room = self.network.rooms(dart, self.flow[dart.arc()]).0;
            let (from, to) = self.network.ends(dart);
            self.vertex.tree.trace(from, to, &mut self.cycle);
            meter.spend(6 * self.cycle.num_tree_arcs())?;
            if room >= surplus - self.tolerance {
                self.breakpoints = breakpoints.into_vec();
                return Ok(Some((dart, f64::from_bits(reduced))));
            }
            self.vertex.tree.push(&self.cycle, room);
            self.rest(dart);
            self.suspect_cycle();
            surplus -= room;
        }
        Ok(None)
    }

    /// Sends the surplus of the arc above `node` round the cycle of `entering`, which the ratio test has traced.
    fn exchange(&mut self, node: u32, outward: bool, entering: Dart) {
        let path = if outward { &self.cycle.descent } else { &self.cycle.ascent };
        let at = path.iter().position(|&other| other == node).expect("a dart across the cut passes the cut's tree arc");
        let place = if outward { Place::Descent(at) } else { Place::Ascent(at) };
        let link = *self.vertex.tree.link(node);
        let (leaving, surplus) = if outward { (link.dart, -link.up) } else { (link.dart.reversed(), -link.down) };
        let flow = std::mem::take(&mut self.flow[entering.arc()]) + entering.signed(surplus);
        self.vertex.tree.push(&self.cycle, surplus);
        self.vertex.tree.exchange(&self.cycle, place, Link::new(entering, self.network.rooms(entering, flow)));
        self.vertex.status[entering.arc()] = VarStatus::Basic;
        self.rest(leaving);
        self.suspect_cycle();
    }

    fn rest(&mut self, dart: Dart) {
        self.vertex.status[dart.arc()] = dart.saturated();
        self.flow[dart.arc()] = self.network.arcs[dart.arc()].resting_flow(dart.saturated());
    }

    fn suspect_cycle(&mut self) {
        for node in self.cycle.nodes() {
            let link = self.vertex.tree.link(node);
            if link.up.min(link.down) < -self.tolerance && !std::mem::replace(&mut self.is_suspect[node as usize], true)
            {
                self.suspects.push(node);
            }
        }
    }

    fn farkas_potentials(&self, top: u32, outward: bool) -> Vec<f64> {
        let mut potential = vec![0.0; self.network.num_nodes()];
        self.vertex.tree.side(top, true).for_each(|node| potential[node as usize] = if outward { 1.0 } else { -1.0 });
        potential
    }

    /// The objective, and the sum of the tree arcs' distances from their bounds.
    fn measure(&self) -> (f64, f64) {
        let objective =
            self.network.arcs.iter().zip(&self.flow).map(|(arc, flow)| flow * arc.reduced_cost(&self.potential));
        let links = self.suspects.iter().map(|&node| self.vertex.tree.link(node));
        (objective.sum(), links.map(|link| -link.up.min(link.down).min(0.0)).sum())
    }
}

/// Moves each arc outside the tree to the bound that its reduced cost asks for, and returns their flows. A missing or
/// remote bound is replaced by one that is farther than all the others together.
fn rest_dual_feasibly(network: &Network, vertex: &mut Vertex, potential: &[f64], tolerance: f64) -> Vec<f64> {
    let near = |bound: f64| if bound.abs() < REMOTE { bound.abs() } else { 0.0 };
    let far = network.arcs.iter().map(|arc| near(arc.lower).max(near(arc.upper))).sum::<f64>().ceil() + 1.0;
    let flows = network.arcs.iter().zip(&mut vertex.status).map(|(arc, status)| {
        let (flow, reduced) = (arc.resting_flow(*status), arc.reduced_cost(potential));
        if *status == VarStatus::Basic || arc.is_fixed() || reduced.abs() <= tolerance {
            return flow;
        }
        *status = if reduced > 0.0 { VarStatus::AtLower } else { VarStatus::AtUpper };
        arc.resting_flow(*status).clamp(flow - 2.0 * far, flow + 2.0 * far)
    });
    flows.collect()
}
