//! Nodes that the ordinary steps cannot decide. The relaxation may be unbounded, or fail to be solved or verified. Or
//! its optimum is integral within the tolerance but gets worse when rounded exactly, as under a big M.

use super::node_processing::{NodeInProgress, NodeOutcome};
use super::search::TreeSearch;
use crate::dense::largest;
use crate::index::{Col, ColVec};
use crate::mip::branching::disjunction::{BranchingDisjunction, SelectedBranching};
use crate::mip::branching::sets::split_set;
use crate::mip::context::TaskContext;
use crate::mip::domain::DomainBounds;
use crate::mip::instance::PresolvedMip;
use crate::mip::relaxation::verification::CarefulSolveStart;
use crate::mip::state::search_state::SearchState;
use crate::mip::sub_mip;
use crate::mip::sub_mip::FeasibilitySearchResult;
use crate::solution::Status;
use crate::tolerance::BOUND_ATTAINED_TOLERANCE;
use crate::verify;
use crate::verify::FeasibilityViolation;

impl TreeSearch {
    /// Prunes or splits a node whose LP optimum is a solution within the tolerances. `objective` is that of the exactly
    /// rounded solution, if the rounding could be made feasible.
    pub(super) fn finish_integral_node(
        &mut self,
        context: &mut TaskContext,
        current: &mut NodeInProgress,
        objective: Option<f64>,
    ) -> NodeOutcome {
        let bound = self.state.lp.solution.objective();
        if let Some(outcome) = self.prune_if_attained(context, bound, objective) {
            return outcome;
        }
        let mut values = ColVec::default();
        self.state.lp.relaxation_solver.write_values(&mut values);
        match split_largest_rounding_error(&self.state.instance, &self.state.domain.local, &values) {
            Some(disjunction) => self.branch(current, SelectedBranching::without_pseudocosts(disjunction, bound)),
            None => self.process_carefully(context, current),
        }
    }

    /// Prunes the node if a solution with `objective` attains its bound, or if the bound is above the cutoff.
    fn prune_if_attained(
        &mut self,
        context: &mut TaskContext,
        bound: f64,
        objective: Option<f64>,
    ) -> Option<NodeOutcome> {
        let size = (bound - self.state.instance.model.offset).abs().min(bound.abs()).max(1.0);
        if objective.is_some_and(|objective| objective <= bound + BOUND_ATTAINED_TOLERANCE * size) {
            self.record_pruned_bound(bound);
            return Some(NodeOutcome::Pruned);
        }
        self.state.incumbent.prunes(bound).then(|| self.prune(context, bound, "the bound"))
    }

    /// Decides the node by a careful solve of its relaxation.
    pub(super) fn process_carefully(&mut self, context: &mut TaskContext, current: &mut NodeInProgress) -> NodeOutcome {
        let SearchState { verifier, lp, domain, .. } = &mut self.state;
        let answer = verifier.solve_carefully(lp, &domain.local, CarefulSolveStart::Scratch, &mut context.meter);
        match (answer.status, answer.solution, answer.bound, answer.improving_ray) {
            (Status::Infeasible, ..) => self.prune(context, f64::INFINITY, "a careful solve"),
            (Status::Optimal, Some(optimum), Some(bound), _) => {
                self.use_careful_optimum(context, current, optimum.values, bound)
            }
            (Status::Unbounded, .., Some(ray)) => self.process_unbounded(context, current, &ray),
            (Status::NumericalFailure, ..) => self.branch_without_lp(current),
            _ => NodeOutcome::Unfinished(current.node.clone()),
        }
    }

    fn use_careful_optimum(
        &mut self,
        context: &mut TaskContext,
        current: &mut NodeInProgress,
        values: ColVec<f64>,
        bound: f64,
    ) -> NodeOutcome {
        current.raise_bound(bound, &self.state.instance);
        let objective = self.state.offer(context, values.clone(), "branching");
        self.state.lp.solution.replace_values(&values);
        if self.state.enforce_lazy_rows(context) {
            return self.process_carefully(context, current);
        }
        if let Some(outcome) = self.prune_if_attained(context, bound, objective) {
            return outcome;
        }
        let (instance, local) = (&self.state.instance, &self.state.domain.local);
        let mut disjunction = split_largest_rounding_error(instance, local, &values);
        // A row may still be violated here: the check of a relaxation's optimum allows for rounding errors in the
        // values, but the check of a MIP's solution does not.
        if disjunction.is_none()
            && let Err(FeasibilityViolation::Row(row, _)) = verify::check_feasibility(&instance.model, &values)
        {
            let open = || instance.rows.entries(row).map(|(col, _)| col).filter(|&col| !local.is_fixed(col));
            if open().next().is_none() {
                return self.prune(context, f64::INFINITY, "a row of fixed columns");
            }
            disjunction =
                open().filter(|&col| instance.branchable[col]).find_map(|col| split_near(local, col, values[col]));
        }
        match disjunction {
            Some(disjunction) => self.branch(current, SelectedBranching::without_pseudocosts(disjunction, bound)),
            None => self.branch_without_lp(current),
        }
    }

    /// Splits a node whose relaxation gives no guidance, in the middle of some column's range or on a set.
    fn branch_without_lp(&mut self, current: &mut NodeInProgress) -> NodeOutcome {
        let (instance, local, bound) = (&self.state.instance, &self.state.domain.local, current.node.bound);
        let split_in_half = |col: Col| {
            let middle = local.lower[col].midpoint(local.upper[col]);
            if middle.is_finite() { split_near(local, col, middle) } else { None }
        };
        let on_column =
            instance.branchables.iter().copied().filter(|&col| !local.is_fixed(col)).find_map(split_in_half);
        match on_column.or_else(|| split_any_set(instance, local, |_| 1.0)) {
            Some(disjunction) => self.branch(current, SelectedBranching::without_pseudocosts(disjunction, bound)),
            None => NodeOutcome::Failed(bound),
        }
    }

    /// The relaxation has an improving ray. Once no set is left to branch on, it is a ray of the MIP too, so a single
    /// feasible point makes the MIP unbounded.
    fn process_unbounded(
        &mut self,
        context: &mut TaskContext,
        current: &mut NodeInProgress,
        ray: &ColVec<f64>,
    ) -> NodeOutcome {
        if !context.hooks.lazy_constraints.is_empty() {
            let cause = "the relaxation is unbounded without its lazy constraints; give its columns bounds";
            context.meter.budget().stop_for_hook_fault(cause.into());
            return NodeOutcome::Unfinished(current.node.clone());
        }
        let (instance, local, bound) = (&self.state.instance, &self.state.domain.local, current.node.bound);
        let on_set = split_any_set(instance, local, |col| ray[col].abs())
            .or_else(|| split_any_set(instance, local, |col| if ray[col] == 0.0 { 1.0 } else { 2.0 }));
        if let Some(disjunction) = on_set {
            return self.branch(current, SelectedBranching::without_pseudocosts(disjunction, bound));
        }
        let model = instance.with_lp_bounds(local).finish();
        match sub_mip::find_feasible_point(&model, sub_mip::inherited_options(context.options), context) {
            FeasibilitySearchResult::Feasible(_) => NodeOutcome::Unbounded,
            FeasibilitySearchResult::Infeasible => NodeOutcome::Pruned,
            FeasibilitySearchResult::Unknown
                if context.meter.must_stop() || context.meter.nodes() >= context.options.node_limit =>
            {
                NodeOutcome::Unfinished(current.node.clone())
            }
            FeasibilitySearchResult::Unknown => NodeOutcome::Failed(bound),
        }
    }
}

/// Splits the unfixed column whose rounding changes the rows most, or else a set. A value just beyond a bound counts
/// too: one child then fixes the column at that bound.
fn split_largest_rounding_error(
    instance: &PresolvedMip,
    local: &DomainBounds,
    values: &ColVec<f64>,
) -> Option<BranchingDisjunction> {
    let error = |col: Col| {
        let (_, coefficients) = instance.model.matrix.slices(col);
        largest(coefficients).max(1.0) * (values[col] - local.clamp(col, values[col].round())).abs()
    };
    let open = instance.branchables.iter().copied().filter(|&col| !local.is_fixed(col));
    let worst = open.max_by(|&a, &b| error(a).total_cmp(&error(b))).filter(|&col| error(col) > 0.0);
    worst
        .and_then(|col| split_near(local, col, values[col]))
        .or_else(|| split_any_set(instance, local, |col| values[col].abs()))
}

/// A disjunction near `value` that leaves neither child empty. Returns `None` if the value is so large that doubles
/// cannot tell the two children apart.
fn split_near(local: &DomainBounds, col: Col, value: f64) -> Option<BranchingDisjunction> {
    let value = local.clamp(col, value);
    let below = value.floor().min(local.upper[col] - 1.0);
    (below + 1.0 - below == 1.0).then(|| BranchingDisjunction::on_column(col, value, below))
}

/// Splits the first special ordered set that its members with a positive `size` violate.
fn split_any_set(
    instance: &PresolvedMip,
    local: &DomainBounds,
    size: impl Fn(Col) -> f64,
) -> Option<BranchingDisjunction> {
    instance.model.sos.iter().find_map(|set| split_set(instance, local, set, &size))
}
