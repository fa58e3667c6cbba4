//! The primal network simplex method.
//!
//! An arc with a negative reduced cost closes a cycle with the tree. Flow goes round it until an arc blocks, that arc
//! leaves, and the potentials of the subtree that moves all change by the same amount.
//!
//! Infeasibility is carried by artificial arcs at the root, whose cost exceeds that of any path, and which never come
//! back once they have left. If one still has flow at the optimum, the network is infeasible. Otherwise logical arcs
//! take the places of those that are left, and the method finishes on potentials that no penalty has rounded.
//!
//! The choice of the leaving arc keeps a strongly feasible tree so, which rules out cycling. A tree that is merely
//! feasible, as a warm start may be, is taken as it is, and Bland's rule ends a long stall on it.

mod pricing;
mod start;
#[cfg(test)]
mod tests;

use self::pricing::{Edge, Pricing};
pub use self::start::crash;
use super::graph::{Dart, EXACT_POTENTIALS, NOWHERE, Network, Numbers};
use super::meter::Meter;
use super::tree::{Cycle, Link, Place, Tree};
use super::vertex::{Ending, Vertex, excesses};
use crate::basis::VarStatus;
use crate::options::Options;
use crate::solution::Status;
use crate::tolerance::EXACT_RANGE;

/// Rounding may explain a reduced cost of this share of the largest potential.
const POTENTIAL_NOISE: f64 = 16.0 * f64::EPSILON;

/// A stall is this many degenerate pivots in a row for each node.
const PATIENCE: usize = 10;

/// The work of a pivot's parts, in units of pricing one arc.
const PIVOT_WORK: usize = 60;
const CYCLE_ARC_WORK: usize = 6;
const RUN_WORK: usize = 8;
const NODES_PER_WORK: usize = 4;

/// What the method may assume of the basis that it is given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    /// It is worth little, and is made strongly feasible in any case.
    Cold,
    /// It may be near the optimum, and is kept if it is feasible.
    Warm,
}

pub fn solve(
    network: &Network,
    numbers: Numbers,
    options: &Options,
    vertex: &mut Vertex,
    start: Start,
    meter: &mut Meter,
) -> Ending {
    let excess = excesses(network, vertex.resting_flows(network));
    let flow_tolerance = Vertex::flow_tolerance(&excess, numbers.whole_bounds, options.primal_tolerance);
    if !(8.0 * penalty(network, numbers) + excess.iter().map(|excess| excess.abs()).sum::<f64>()).is_finite() {
        return Ending::Stopped(Status::NumericalFailure);
    }
    let is_feasible = start == Start::Warm && start::load_if_feasible(network, vertex, &excess, flow_tolerance);
    if is_feasible && is_dual_feasible(network, vertex, numbers.cost_tolerance(options)) {
        return Ending::Optimal;
    }
    if let Err(status) = meter.spend(8 * network.arcs.len()) {
        return Ending::Stopped(status);
    }
    if !is_feasible {
        start::make_strongly_feasible(network, vertex, excess);
    }
    let mut primal = Primal::new(network, numbers, options, vertex);
    if is_feasible {
        primal.guard_against_stalls();
    }
    let ending = primal.run(flow_tolerance, meter).unwrap_or_else(Ending::Stopped);
    *vertex = primal.basis();
    ending
}

/// Twice what any path can cost, so that no rounding makes an artificial arc look worth its price.
fn penalty(network: &Network, numbers: Numbers) -> f64 {
    if numbers.largest_cost > 0.0 { 2.0 * network.num_nodes() as f64 * numbers.largest_cost } else { 1.0 }
}

fn is_dual_feasible(network: &Network, vertex: &Vertex, tolerance: f64) -> bool {
    let potential = vertex.potentials(network);
    network.arcs.iter().zip(&vertex.status).all(|(arc, status)| match status {
        VarStatus::Basic => true,
        VarStatus::AtLower => arc.reduced_cost(&potential) >= -tolerance || arc.is_fixed(),
        VarStatus::AtUpper => arc.reduced_cost(&potential) <= tolerance || arc.is_fixed(),
        VarStatus::Free => arc.reduced_cost(&potential).abs() <= tolerance,
    })
}

struct Primal<'a> {
    network: &'a Network,
    status: &'a mut [VarStatus],
    /// Renumbered from time to time, as are the potentials and the ends in the pricing list.
    tree: &'a mut Tree,
    /// The network's number of each node of the tree.
    names: Vec<u32>,
    potential: Vec<f64>,
    pricing: Pricing,
    cycle: Cycle,
    /// The cost of an artificial arc.
    penalty: f64,
    /// One, or zero once only feasibility is of interest.
    cost_weight: f64,
    whole_costs: bool,
    least_tolerance: f64,
    /// What counts as a negative reduced cost under the current potentials.
    tolerance: f64,
    /// Some arc outside the tree may be able to move both ways.
    has_free_arcs: bool,
    /// Updated potentials are exact and no arc has to be turned, so a verdict needs no refresh first.
    is_exact: bool,
    /// The pivots since the last one that moved flow.
    stall: usize,
    /// How many such call for Bland's rule. None do while the tree is strongly feasible.
    patience: Option<usize>,
    /// Since the last refresh: the pivots, and the work that the broken order of the nodes has caused.
    pivots: usize,
    disorder: usize,
}

impl<'a> Primal<'a> {
    fn new(network: &'a Network, numbers: Numbers, options: &Options, vertex: &'a mut Vertex) -> Self {
        let Vertex { status, tree } = vertex;
        let movable =
            (0..network.arcs.len()).filter(|&arc| status[arc] != VarStatus::Basic && !network.arcs[arc].is_fixed());
        let entries = movable.map(|arc| {
            let dart = Dart::new(arc, status[arc] != VarStatus::AtUpper);
            let (from, to) = network.ends(dart);
            (Edge { from, to, cost: network.cost(dart) }, dart)
        });
        Self {
            pricing: Pricing::new(network.arcs.len(), entries, options),
            has_free_arcs: status.contains(&VarStatus::Free),
            names: (0..network.num_nodes() as u32).collect(),
            potential: Vec::new(),
            cycle: Cycle::default(),
            penalty: penalty(network, numbers),
            cost_weight: 1.0,
            whole_costs: numbers.whole_costs,
            least_tolerance: numbers.cost_tolerance(options),
            tolerance: 0.0,
            is_exact: false,
            stall: 0,
            patience: None,
            pivots: 0,
            disorder: 0,
            network,
            status,
            tree,
        }
    }

    fn guard_against_stalls(&mut self) {
        (self.stall, self.patience) = (0, Some(PATIENCE * self.names.len()));
    }

    fn run(&mut self, flow_tolerance: f64, meter: &mut Meter) -> Result<Ending, Status> {
        let mut ray = self.optimise(meter)?;
        if ray.is_some() && self.largest_artificial_flow() > flow_tolerance {
            // A negative cycle without a bottleneck makes the network unbounded only if it is feasible.
            (self.cost_weight, self.penalty, self.whole_costs, self.least_tolerance) = (0.0, 1.0, true, 0.0);
            self.pricing.erase_costs();
            self.optimise(meter)?;
        }
        if self.largest_artificial_flow() > flow_tolerance {
            return Ok(Ending::Infeasible(Some(self.farkas_potentials())));
        }
        if ray.is_none() && self.retire_artificials() {
            self.guard_against_stalls();
            ray = self.optimise(meter)?;
        }
        Ok(ray.map_or(Ending::Optimal, Ending::Unbounded))
    }

    /// Pivots to the optimum, or returns a negative cycle without a bottleneck.
    fn optimise(&mut self, meter: &mut Meter) -> Result<Option<Vec<Dart>>, Status> {
        self.refresh(meter)?;
        loop {
            let is_stalled = self.patience.is_some_and(|patience| self.stall >= patience);
            let (slot, priced) = match is_stalled {
                true => self.pricing.choose_first(&self.potential, self.tolerance),
                false => self.pricing.choose(&self.potential, self.tolerance),
            };
            let Some(slot) = slot else {
                meter.spend(priced)?;
                if self.pivots == 0 || self.is_exact {
                    return Ok(None);
                }
                self.refresh(meter)?;
                continue;
            };
            meter.pivot(priced)?;
            match self.pivot(slot, is_stalled) {
                Some(work) => meter.spend(work)?,
                None if self.pivots == 0 || self.is_exact => return Ok(Some(self.ray(slot))),
                None => self.refresh(meter)?,
            }
            if self.disorder > 2 * self.refresh_work() || self.pivots > self.refresh_work() {
                self.refresh(meter)?;
            }
            meter.report(|| self.basis().measure(self.network));
        }
    }

    fn refresh_work(&self) -> usize {
        self.pricing.len() + 16 * self.names.len()
    }

    /// Puts the nodes in order again, and computes their potentials afresh.
    fn refresh(&mut self, meter: &mut Meter) -> Result<(), Status> {
        let number = self.tree.renumber();
        self.pricing.renumber(&number);
        let mut names = vec![0; number.len()];
        number.iter().zip(&self.names).for_each(|(&new, &name)| names[new as usize] = name);
        (self.names, self.pivots, self.disorder) = (names, 0, 0);

        self.potential = self.tree.potentials(|dart| match dart.is_artificial() {
            true => dart.signed(self.penalty),
            false => self.cost_weight * self.network.cost(dart),
        });
        let largest = self.potential.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        let noise = if self.whole_costs && largest < EXACT_POTENTIALS { 0.0 } else { POTENTIAL_NOISE * largest };
        self.tolerance = self.least_tolerance.max(noise);
        if self.has_free_arcs {
            self.turn_free_arcs();
        }
        // A pivot moves a potential by three penalties at the most.
        let reach = 4.0 * self.penalty * self.refresh_work() as f64;
        self.is_exact = self.whole_costs && reach < EXACT_RANGE && !self.has_free_arcs;
        meter.spend(self.refresh_work())
    }

    /// Lists each free arc in the direction in which it is attractive now.
    fn turn_free_arcs(&mut self) {
        self.has_free_arcs = false;
        for slot in 0..self.pricing.len() {
            let (edge, dart) = self.pricing.get(slot);
            if self.status[dart.arc()] == VarStatus::Free {
                self.has_free_arcs = true;
                if edge.reduced_cost(&self.potential) > 0.0 {
                    self.pricing.set(slot, edge.reversed(), dart.reversed());
                }
            }
        }
    }

    /// Returns the work done, or nothing if no arc blocks.
    #[inline]
    fn pivot(&mut self, slot: usize, by_bland: bool) -> Option<usize> {
        let (edge, dart) = self.pricing.get(slot);
        let flow = self.network.arcs[dart.arc()].resting_flow(self.status[dart.arc()]);
        let (room, room_back) = self.network.rooms(dart, flow);
        self.tree.trace(edge.from, edge.to, &mut self.cycle);
        let (amount, mut blocker) = self.tree.bottleneck(&self.cycle, room);
        if amount == f64::INFINITY {
            return None;
        }
        self.stall += 1;
        if amount > 0.0 {
            self.tree.push(&self.cycle, amount);
            self.stall = 0;
        } else if by_bland {
            blocker = self.first_blocker();
        }
        let mut work = PIVOT_WORK + CYCLE_ARC_WORK * self.cycle.num_tree_arcs();
        if let Some(place) = blocker {
            work += self.exchange(slot, place, Link::new(dart, (room - amount, room_back + amount)));
        } else {
            self.status[dart.arc()] = dart.saturated();
            self.pricing.set(slot, edge.reversed(), dart.reversed());
        }
        self.pivots += 1;
        self.pricing.observe_pivot(work);
        Some(work)
    }

    fn places(&self) -> impl Iterator<Item = Place> + use<> {
        let (descent, ascent) = (0..self.cycle.descent.len(), 0..self.cycle.ascent.len());
        descent.map(Place::Descent).chain(ascent.map(Place::Ascent))
    }

    /// Of the cycle's arcs that have no room, the one with the least number.
    fn first_blocker(&self) -> Option<Place> {
        let along = |&place: &Place| self.tree.along(&self.cycle, place);
        self.places().filter(|place| along(place).1 == 0.0).min_by_key(|place| along(place).0)
    }

    /// Swaps the arcs in the tree and in the pricing list, and returns the work of updating the potentials.
    #[inline]
    fn exchange(&mut self, slot: usize, place: Place, entering: Link) -> usize {
        let edge = self.pricing.get(slot).0;
        let (leaving, below) = (self.tree.along(&self.cycle, place).0, self.cycle.node(place));
        if !leaving.is_artificial() {
            self.status[leaving.arc()] = leaving.saturated();
        }
        self.status[entering.dart.arc()] = VarStatus::Basic;
        if leaving.is_artificial() || self.network.arcs[leaving.arc()].is_fixed() {
            self.pricing.remove(slot);
        } else {
            let (above, cost) = (self.tree.parent(below), -self.cost_weight * self.network.cost(leaving));
            let (from, to) = if matches!(place, Place::Descent(_)) { (below, above) } else { (above, below) };
            self.pricing.set(slot, Edge { from, to, cost }, leaving.reversed());
        }
        let top = self.tree.exchange(&self.cycle, place, entering);
        let reduced = edge.reduced_cost(&self.potential);
        let (nodes, runs) =
            self.tree.shift(top, if top == edge.from { reduced } else { -reduced }, &mut self.potential);
        self.disorder += RUN_WORK * runs;
        nodes / NODES_PER_WORK + RUN_WORK * runs
    }

    /// The cycle that the last pivot has traced.
    fn ray(&self, slot: usize) -> Vec<Dart> {
        self.places().map(|place| self.tree.along(&self.cycle, place).0).chain([self.pricing.get(slot).1]).collect()
    }

    fn artificial_nodes(&self) -> impl Iterator<Item = u32> {
        self.tree.downwards().filter(|&node| self.tree.link(node).dart.is_artificial())
    }

    fn largest_artificial_flow(&self) -> f64 {
        self.artificial_nodes()
            .map(|node| self.tree.link(node))
            .fold(0.0, |most, link| link.up.min(link.down).max(most))
    }

    /// The multiples of the penalty in the potentials.
    fn farkas_potentials(&self) -> Vec<f64> {
        let multiples = self.tree.potentials(|dart| if dart.is_artificial() { dart.signed(1.0) } else { 0.0 });
        let mut named = vec![0.0; multiples.len()];
        self.names.iter().zip(multiples).for_each(|(&name, multiple)| named[name as usize] = multiple);
        named
    }

    /// Replaces each artificial arc by its node's logical one, and returns whether there was any.
    fn retire_artificials(&mut self) -> bool {
        let (nodes, mut any_listed): (Vec<u32>, _) = (self.artificial_nodes().collect(), false);
        for &node in &nodes {
            let dart = self.network.logical(self.names[node as usize]);
            let (arc, status) = (&self.network.arcs[dart.arc()], &mut self.status[dart.arc()]);
            *self.tree.link_mut(node) = Link::new(dart, self.network.rooms(dart, arc.resting_flow(*status)));
            (*status, any_listed) = (VarStatus::Basic, any_listed || !arc.is_fixed());
        }
        for slot in (0..self.pricing.len()).rev().filter(|_| any_listed) {
            if self.status[self.pricing.get(slot).1.arc()] == VarStatus::Basic {
                self.pricing.remove(slot);
            }
        }
        !nodes.is_empty()
    }

    /// The current basis in the network's numbering, with logical arcs in place of the artificial ones.
    fn basis(&self) -> Vertex {
        let (mut status, mut parents) = (self.status.to_vec(), vec![NOWHERE; self.names.len()]);
        let mut links = vec![*self.tree.link(self.tree.root()); self.names.len()];
        for node in self.tree.downwards() {
            let (name, mut link) = (self.names[node as usize], *self.tree.link(node));
            if link.dart.is_artificial() {
                link.dart = self.network.logical(name);
                status[link.dart.arc()] = VarStatus::Basic;
            }
            (parents[name as usize], links[name as usize]) = (self.names[self.tree.parent(node) as usize], link);
        }
        Vertex { status, tree: Tree::new(&parents, links) }
    }
}
