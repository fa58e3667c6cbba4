//! The main loop of the primal network simplex method: pricing, the ratio test, and the update of tree and potentials.

#[cfg(test)]
mod tests;

use super::pricing::{BlockSearchPricing, EnteringArcCandidate};
use super::start;
use crate::basis::VarStatus;
use crate::network::basis::{NetworkBasis, NetworkOutcome, excesses};
use crate::network::graph::{FlowNetwork, MAX_EXACT_POTENTIAL, NO_NODE, OrientedArc};
use crate::network::properties::NetworkDataProperties;
use crate::network::spanning_tree::{PivotCycle, PivotCyclePosition, SpanningTree, SpanningTreeArc};
use crate::network::work_meter::NetworkWorkMeter;
use crate::options::Options;
use crate::solution::Status;
use crate::tolerance::MAX_EXACT_INTEGER;

/// Rounding may explain a reduced cost of this share of the largest potential.
const POTENTIAL_ROUNDING_ERROR: f64 = 16.0 * f64::EPSILON;

/// The method has stalled after this many degenerate pivots in a row for each node.
const DEGENERATE_PIVOTS_PER_NODE: usize = 10;

/// The fixed work of a pivot. Work is counted in units of pricing one arc.
const PIVOT_WORK: usize = 60;

/// The work for each tree arc of a pivot's cycle.
const CYCLE_ARC_WORK: usize = 6;

/// The work of starting a run of consecutive nodes when potentials are updated.
const RUN_WORK: usize = 8;

/// The number of potentials in a run that are updated with one unit of work.
const NODES_PER_WORK: usize = 4;

/// What the primal network simplex method may assume of its starting basis.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NetworkStartKind {
    /// The basis is of little value, and is made strongly feasible in any case.
    Cold,
    /// The basis may be near the optimum, and is kept if it is feasible.
    Warm,
}

/// Runs the primal method from `basis`, and leaves the final basis there.
pub fn solve(
    network: &FlowNetwork,
    properties: NetworkDataProperties,
    options: &Options,
    basis: &mut NetworkBasis,
    start: NetworkStartKind,
    meter: &mut NetworkWorkMeter,
) -> NetworkOutcome {
    let excess = excesses(network, basis.nonbasic_flows(network));
    let flow_tolerance = NetworkBasis::flow_tolerance(&excess, properties.integer_bounds, options.primal_tolerance);
    if !(8.0 * big_m(network, properties) + excess.iter().map(|excess| excess.abs()).sum::<f64>()).is_finite() {
        return NetworkOutcome::Stopped(Status::NumericalFailure);
    }
    let is_feasible =
        start == NetworkStartKind::Warm && start::load_if_feasible(network, basis, &excess, flow_tolerance);
    if is_feasible && is_dual_feasible(network, basis, properties.cost_tolerance(options)) {
        return NetworkOutcome::Optimal;
    }
    if let Err(status) = meter.spend(8 * network.arcs.len()) {
        return NetworkOutcome::Stopped(status);
    }
    if !is_feasible {
        start::make_strongly_feasible(network, basis, excess);
    }
    let mut primal = PrimalNetworkSimplex::new(network, properties, options, basis);
    if is_feasible {
        primal.enable_blands_rule();
    }
    let outcome = primal.run(flow_tolerance, meter).unwrap_or_else(NetworkOutcome::Stopped);
    *basis = primal.current_basis();
    outcome
}

/// The cost of an artificial arc: twice what any path can cost, so that rounding never makes such an arc attractive.
fn big_m(network: &FlowNetwork, properties: NetworkDataProperties) -> f64 {
    if properties.largest_cost > 0.0 { 2.0 * network.num_nodes() as f64 * properties.largest_cost } else { 1.0 }
}

fn is_dual_feasible(network: &FlowNetwork, basis: &NetworkBasis, tolerance: f64) -> bool {
    let potential = basis.potentials(network);
    network.arcs.iter().zip(&basis.status).all(|(arc, status)| match status {
        VarStatus::Basic => true,
        VarStatus::AtLower => arc.reduced_cost(&potential) >= -tolerance || arc.is_fixed(),
        VarStatus::AtUpper => arc.reduced_cost(&potential) <= tolerance || arc.is_fixed(),
        VarStatus::Free => arc.reduced_cost(&potential).abs() <= tolerance,
    })
}

/// The state of a run of the primal network simplex method.
struct PrimalNetworkSimplex<'a> {
    network: &'a FlowNetwork,
    status: &'a mut [VarStatus],
    /// The tree's nodes are renumbered at each refresh, as are the potentials and the ends of the arcs in the pricing
    /// list.
    tree: &'a mut SpanningTree,
    /// The network's number for each node of the tree.
    original_nodes: Vec<u32>,
    potential: Vec<f64>,
    pricing: BlockSearchPricing,
    cycle: PivotCycle,
    /// The cost of an artificial arc.
    big_m: f64,
    /// The factor on the real arcs' costs: one, or zero once only feasibility is of interest.
    cost_weight: f64,
    integer_costs: bool,
    /// The tolerance on reduced costs, before rounding in the potentials is allowed for.
    min_tolerance: f64,
    /// A reduced cost counts as negative below minus this, under the current potentials.
    tolerance: f64,
    /// Whether some nonbasic arc may be able to move in both directions.
    has_free_arcs: bool,
    /// Whether updated potentials are exact and no free arc needs reorienting, so that an optimum or a ray can be
    /// reported without a refresh first.
    is_exact: bool,
    /// The number of pivots since the last one that moved flow.
    degenerate_pivots: usize,
    /// After this many degenerate pivots, Bland's rule applies. It is `None` while the tree is strongly feasible.
    stall_limit: Option<usize>,
    /// The number of pivots since the potentials were last recomputed.
    pivots_since_refresh: usize,
    /// The work since the last refresh that is due to the thread no longer following the nodes' numbers.
    fragmentation_work: usize,
}

impl<'a> PrimalNetworkSimplex<'a> {
    fn new(
        network: &'a FlowNetwork,
        properties: NetworkDataProperties,
        options: &Options,
        basis: &'a mut NetworkBasis,
    ) -> Self {
        let NetworkBasis { status, tree } = basis;
        let movable =
            (0..network.arcs.len()).filter(|&arc| status[arc] != VarStatus::Basic && !network.arcs[arc].is_fixed());
        let entries = movable.map(|arc| {
            let oriented = OrientedArc::new(arc, status[arc] != VarStatus::AtUpper);
            let (from, to) = network.ends(oriented);
            (EnteringArcCandidate { from, to, cost: network.cost(oriented) }, oriented)
        });
        Self {
            pricing: BlockSearchPricing::new(network.arcs.len(), entries, options),
            has_free_arcs: status.contains(&VarStatus::Free),
            original_nodes: (0..network.num_nodes() as u32).collect(),
            potential: Vec::new(),
            cycle: PivotCycle::default(),
            big_m: big_m(network, properties),
            cost_weight: 1.0,
            integer_costs: properties.integer_costs,
            min_tolerance: properties.cost_tolerance(options),
            tolerance: 0.0,
            is_exact: false,
            degenerate_pivots: 0,
            stall_limit: None,
            pivots_since_refresh: 0,
            fragmentation_work: 0,
            network,
            status,
            tree,
        }
    }

    /// Allows Bland's rule from now on, for a tree that may not be strongly feasible.
    fn enable_blands_rule(&mut self) {
        (self.degenerate_pivots, self.stall_limit) = (0, Some(DEGENERATE_PIVOTS_PER_NODE * self.original_nodes.len()));
    }

    /// Optimises with the artificial arcs, and then without them.
    fn run(&mut self, flow_tolerance: f64, meter: &mut NetworkWorkMeter) -> Result<NetworkOutcome, Status> {
        let mut ray = self.optimise(meter)?;
        if ray.is_some() && self.largest_artificial_flow() > flow_tolerance {
            // A negative cycle without a bottleneck makes the network unbounded only if it is feasible.
            (self.cost_weight, self.big_m, self.integer_costs, self.min_tolerance) = (0.0, 1.0, true, 0.0);
            self.pricing.zero_costs();
            self.optimise(meter)?;
        }
        if self.largest_artificial_flow() > flow_tolerance {
            return Ok(NetworkOutcome::Infeasible(Some(self.farkas_potentials())));
        }
        if ray.is_none() && self.replace_artificials() {
            self.enable_blands_rule();
            ray = self.optimise(meter)?;
        }
        Ok(ray.map_or(NetworkOutcome::Optimal, NetworkOutcome::Unbounded))
    }

    /// Pivots to the optimum, or returns a negative cycle without a bottleneck.
    fn optimise(&mut self, meter: &mut NetworkWorkMeter) -> Result<Option<Vec<OrientedArc>>, Status> {
        self.refresh(meter)?;
        loop {
            let is_stalled = self.stall_limit.is_some_and(|limit| self.degenerate_pivots >= limit);
            let (slot, priced) = match is_stalled {
                true => self.pricing.choose_by_bland(&self.potential, self.tolerance),
                false => self.pricing.choose(&self.potential, self.tolerance),
            };
            let Some(slot) = slot else {
                meter.spend(priced)?;
                if self.pivots_since_refresh == 0 || self.is_exact {
                    return Ok(None);
                }
                self.refresh(meter)?;
                continue;
            };
            meter.count_pivot(priced)?;
            match self.pivot(slot, is_stalled) {
                Some(work) => meter.spend(work)?,
                None if self.pivots_since_refresh == 0 || self.is_exact => return Ok(Some(self.ray(slot))),
                None => self.refresh(meter)?,
            }
            if self.fragmentation_work > 2 * self.refresh_work() || self.pivots_since_refresh > self.refresh_work() {
                self.refresh(meter)?;
            }
            meter.report(|| self.current_basis().objective_and_infeasibility(self.network));
        }
    }

    fn refresh_work(&self) -> usize {
        self.pricing.len() + 16 * self.original_nodes.len()
    }

    /// Renumbers the nodes in preorder, and recomputes their potentials and the tolerance.
    fn refresh(&mut self, meter: &mut NetworkWorkMeter) -> Result<(), Status> {
        let number = self.tree.renumber();
        self.pricing.renumber(&number);
        let mut original_nodes = vec![0; number.len()];
        number.iter().zip(&self.original_nodes).for_each(|(&new, &original)| original_nodes[new as usize] = original);
        (self.original_nodes, self.pivots_since_refresh, self.fragmentation_work) = (original_nodes, 0, 0);

        self.potential = self.tree.potentials(|oriented| match oriented.is_artificial() {
            true => oriented.signed(self.big_m),
            false => self.cost_weight * self.network.cost(oriented),
        });
        let largest = self.potential.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        let rounding =
            if self.integer_costs && largest < MAX_EXACT_POTENTIAL { 0.0 } else { POTENTIAL_ROUNDING_ERROR * largest };
        self.tolerance = self.min_tolerance.max(rounding);
        if self.has_free_arcs {
            self.orient_free_arcs();
        }
        // A pivot changes a potential by at most three times the big M.
        let largest_change = 4.0 * self.big_m * self.refresh_work() as f64;
        self.is_exact = self.integer_costs && largest_change < MAX_EXACT_INTEGER && !self.has_free_arcs;
        meter.spend(self.refresh_work())
    }

    /// Lists each free arc in the direction in which its reduced cost is not positive.
    fn orient_free_arcs(&mut self) {
        self.has_free_arcs = false;
        for slot in 0..self.pricing.len() {
            let (candidate, oriented) = self.pricing.get(slot);
            if self.status[oriented.arc()] == VarStatus::Free {
                self.has_free_arcs = true;
                if candidate.reduced_cost(&self.potential) > 0.0 {
                    self.pricing.set(slot, candidate.reversed(), oriented.reversed());
                }
            }
        }
    }

    /// Pivots on the candidate in `slot`. Returns the work done, or `None` if no arc blocks.
    #[inline]
    fn pivot(&mut self, slot: usize, by_bland: bool) -> Option<usize> {
        let (candidate, oriented) = self.pricing.get(slot);
        let flow = self.network.arcs[oriented.arc()].nonbasic_flow(self.status[oriented.arc()]);
        let (residual, residual_back) = self.network.residual_capacities(oriented, flow);
        self.tree.find_cycle(candidate.from, candidate.to, &mut self.cycle);
        let (amount, mut blocker) = self.tree.bottleneck(&self.cycle, residual);
        if amount == f64::INFINITY {
            return None;
        }
        self.degenerate_pivots += 1;
        if amount > 0.0 {
            self.tree.push_flow_round_cycle(&self.cycle, amount);
            self.degenerate_pivots = 0;
        } else if by_bland {
            blocker = self.blands_leaving_arc();
        }
        let mut work = PIVOT_WORK + CYCLE_ARC_WORK * self.cycle.num_tree_arcs();
        if let Some(position) = blocker {
            let entering = SpanningTreeArc::new(oriented, (residual - amount, residual_back + amount));
            work += self.exchange(slot, position, entering);
        } else {
            self.status[oriented.arc()] = oriented.saturated_status();
            self.pricing.set(slot, candidate.reversed(), oriented.reversed());
        }
        self.pivots_since_refresh += 1;
        self.pricing.record_pivot_work(work);
        Some(work)
    }

    /// The positions of all the tree arcs in the current cycle.
    fn positions(&self) -> impl Iterator<Item = PivotCyclePosition> + use<> {
        let (descent, ascent) = (0..self.cycle.descent.len(), 0..self.cycle.ascent.len());
        descent.map(PivotCyclePosition::Descent).chain(ascent.map(PivotCyclePosition::Ascent))
    }

    /// Bland's leaving arc: of the cycle's arcs that have no residual capacity, the one with the least number.
    fn blands_leaving_arc(&self) -> Option<PivotCyclePosition> {
        let arcs = self.positions().map(|position| (self.tree.arc_along(&self.cycle, position), position));
        let blocking = arcs.filter(|&((_, residual), _)| residual == 0.0);
        blocking.min_by_key(|&((oriented, _), _)| oriented).map(|(_, position)| position)
    }

    /// Exchanges the entering and the leaving arc in the tree and in the pricing list, and updates the potentials.
    /// Returns the work of that update.
    #[inline]
    fn exchange(&mut self, slot: usize, position: PivotCyclePosition, entering: SpanningTreeArc) -> usize {
        let (candidate, _) = self.pricing.get(slot);
        let ((leaving, _), below) = (self.tree.arc_along(&self.cycle, position), self.cycle.node(position));
        if !leaving.is_artificial() {
            self.status[leaving.arc()] = leaving.saturated_status();
        }
        self.status[entering.oriented.arc()] = VarStatus::Basic;
        if leaving.is_artificial() || self.network.arcs[leaving.arc()].is_fixed() {
            self.pricing.remove(slot);
        } else {
            let (above, cost) = (self.tree.parent(below), -self.cost_weight * self.network.cost(leaving));
            let (from, to) =
                if matches!(position, PivotCyclePosition::Descent(_)) { (below, above) } else { (above, below) };
            self.pricing.set(slot, EnteringArcCandidate { from, to, cost }, leaving.reversed());
        }
        let top = self.tree.exchange(&self.cycle, position, entering);
        let reduced = candidate.reduced_cost(&self.potential);
        let change = if top == candidate.from { reduced } else { -reduced };
        let (nodes, runs) = self.tree.shift_potentials(top, change, &mut self.potential);
        self.fragmentation_work += RUN_WORK * runs;
        nodes / NODES_PER_WORK + RUN_WORK * runs
    }

    /// The arcs of the cycle that the candidate in `slot` has just been found to close.
    fn ray(&self, slot: usize) -> Vec<OrientedArc> {
        let (_, entering) = self.pricing.get(slot);
        let tree_arcs = self.positions().map(|position| self.tree.arc_along(&self.cycle, position));
        tree_arcs.map(|(oriented, _)| oriented).chain([entering]).collect()
    }

    /// The nodes whose tree arc is artificial.
    fn artificial_nodes(&self) -> impl Iterator<Item = u32> {
        self.tree.nodes_parents_first().filter(|&node| self.tree.parent_arc(node).oriented.is_artificial())
    }

    fn largest_artificial_flow(&self) -> f64 {
        self.artificial_nodes()
            .map(|node| self.tree.parent_arc(node))
            .fold(0.0, |most, tree_arc| tree_arc.min_residual().max(most))
    }

    /// The potentials that prove infeasibility: the multiple of the big M in each node's potential.
    fn farkas_potentials(&self) -> Vec<f64> {
        let multiples =
            self.tree.potentials(|oriented| if oriented.is_artificial() { oriented.signed(1.0) } else { 0.0 });
        let mut by_original_node = vec![0.0; multiples.len()];
        for (&original, multiple) in self.original_nodes.iter().zip(multiples) {
            by_original_node[original as usize] = multiple;
        }
        by_original_node
    }

    /// Replaces each artificial arc by its node's logical one, and returns whether there was any.
    fn replace_artificials(&mut self) -> bool {
        let (nodes, mut any_listed): (Vec<u32>, _) = (self.artificial_nodes().collect(), false);
        for &node in &nodes {
            let oriented = self.network.logical(self.original_nodes[node as usize]);
            let (arc, status) = (&self.network.arcs[oriented.arc()], &mut self.status[oriented.arc()]);
            *self.tree.parent_arc_mut(node) =
                SpanningTreeArc::with_flow(self.network, oriented, arc.nonbasic_flow(*status));
            (*status, any_listed) = (VarStatus::Basic, any_listed || !arc.is_fixed());
        }
        for slot in (0..self.pricing.len()).rev().filter(|_| any_listed) {
            let (_, oriented) = self.pricing.get(slot);
            if self.status[oriented.arc()] == VarStatus::Basic {
                self.pricing.remove(slot);
            }
        }
        !nodes.is_empty()
    }

    /// The current basis in the network's numbering, with logical arcs in place of the artificial ones.
    fn current_basis(&self) -> NetworkBasis {
        let (mut status, mut parents) = (self.status.to_vec(), vec![NO_NODE; self.original_nodes.len()]);
        let mut tree_arcs = vec![*self.tree.parent_arc(self.tree.root()); self.original_nodes.len()];
        for node in self.tree.nodes_parents_first() {
            let (original, mut tree_arc) = (self.original_nodes[node as usize], *self.tree.parent_arc(node));
            if tree_arc.oriented.is_artificial() {
                tree_arc.oriented = self.network.logical(original);
                status[tree_arc.oriented.arc()] = VarStatus::Basic;
            }
            (parents[original as usize], tree_arcs[original as usize]) =
                (self.original_nodes[self.tree.parent(node) as usize], tree_arc);
        }
        NetworkBasis { status, tree: SpanningTree::new(&parents, tree_arcs) }
    }
}
