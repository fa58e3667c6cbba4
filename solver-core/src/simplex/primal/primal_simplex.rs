//! The main loop of the primal simplex method: choose a column, compute the pivot column, ratio test, update.

use super::pricing::PrimalPricing;
use crate::index::{Idx, IndexVec};
use crate::linalg::lu::LuSolveMode;
use crate::options::Options;
use crate::simplex::LpStatus;
use crate::simplex::indices::{BasisPosition, SimplexVar};
use crate::simplex::ratio_test::{
    MIN_PIVOT_WITH_FRESH_FACTORS, MIN_PIVOT_WITH_UPDATED_FACTORS, POSTPONED_PIVOT_SIZE, RatioTest, RatioTestBreakpoint,
};
use crate::simplex::state::SimplexVarStatus::{AtLower, AtUpper};
use crate::simplex::state::{BasicVariable, SimplexState};
use crate::simplex::termination::SimplexRunOutcome::{self, Finished, Stuck};
use crate::simplex::termination::{
    MAX_FALSE_ENDS, MAX_NUMERICAL_FAILURES, SimplexLimits, SimplexStallCounter, SimplexStartMode, may_be_cycling,
};

/// In phase 2, an infeasibility below this shifts the bound, and a larger one leads back to phase 1.
const MAX_SHIFTED_INFEASIBILITY: f64 = 1e-5;

/// The size of the first perturbations, relative to a bound.
const BOUND_PERTURBATION: f64 = 1e-6;

/// The size of the perturbations grows in steps of this factor.
const BOUND_PERTURBATION_GROWTH: f64 = 2.0;

/// The size of the perturbations grows each time that this many have been made.
const BOUND_PERTURBATIONS_PER_GROWTH: u32 = 40;

/// After so many iterations without progress the bounds of the basic variables are perturbed.
const STALL_BEFORE_BOUND_PERTURBATION: u64 = 50;

/// A run that still stalls after this many perturbations is stuck.
const MAX_BOUND_PERTURBATIONS: u32 = 400;

/// The weight of the true costs in phase 1 shrinks by this factor whenever the phase ends infeasible.
const COST_WEIGHT_DECAY: f64 = 0.1;

/// The weight of the true costs in phase 1 becomes zero once it has shrunk to this share of its first value.
const MIN_RELATIVE_COST_WEIGHT: f64 = 1e-5;

/// Why the primal simplex method leaves its inner loop, to rebuild its quantities or to end.
enum PrimalRebuildReason {
    RefactorisationDue,
    /// Two computations of this variable's pivot or reduced cost disagree.
    Inaccurate(SimplexVar),
    NoImprovingVariable,
    BecameFeasible,
    /// No bound stops this variable.
    Unblocked(EnteringVariable),
    RunEnded(SimplexRunOutcome),
}

/// The nonbasic variable that moves in a primal simplex iteration.
#[derive(Clone, Copy, Debug, Default)]
pub struct EnteringVariable {
    pub var: SimplexVar,
    /// 1 if it rises, -1 if it falls.
    pub direction: f64,
}

/// The primal simplex method, with what it keeps between iterations beside the `SimplexState`.
#[derive(Clone, Debug)]
pub struct PrimalSimplex {
    pricing: PrimalPricing,
    ratio_test: RatioTest,
    rng: fastrand::Rng,
    /// The slope of each basic variable's infeasibility: -1 below the lower bound, 1 above the upper, and else 0.
    slopes: IndexVec<BasisPosition, f64>,
    num_infeasibilities: usize,
    /// The weight of the true costs in phase 1.
    cost_weight: f64,
    /// Whether the values were feasible at the last rebuild.
    was_feasible: bool,
    /// By how much all steps together have lowered the objective.
    total_improvement: f64,
    stall_counter: SimplexStallCounter,
    perturbations: u32,
    /// The variables that have been postponed for a small pivot since the last rebuild.
    postponed: Vec<SimplexVar>,
    unbounded_variable: EnteringVariable,
}

fn infeasibility_slope(basic: &BasicVariable) -> f64 {
    f64::from(i8::from(basic.is_above_upper()) - i8::from(basic.is_below_lower()))
}

impl PrimalSimplex {
    pub fn new(options: &Options) -> Self {
        Self {
            pricing: PrimalPricing::default(),
            ratio_test: RatioTest::default(),
            rng: fastrand::Rng::with_seed(options.seed),
            slopes: IndexVec::default(),
            num_infeasibilities: 0,
            cost_weight: 0.0,
            was_feasible: false,
            total_improvement: 0.0,
            stall_counter: SimplexStallCounter::default(),
            perturbations: 0,
            postponed: Vec::new(),
            unbounded_variable: EnteringVariable::default(),
        }
    }

    /// After an unbounded run, the nonbasic variable of the improving ray. The pivot column is the ray's basic part.
    pub fn unbounded_variable(&self) -> EnteringVariable {
        self.unbounded_variable
    }

    #[cfg(test)]
    pub(super) fn pricing(&self) -> &PrimalPricing {
        &self.pricing
    }

    /// Runs the primal method from the current basis. A cold run expects many iterations, and confirms its optimum with
    /// fresh factors.
    pub fn run(
        &mut self,
        state: &mut SimplexState,
        limits: &mut SimplexLimits,
        mode: SimplexStartMode,
    ) -> SimplexRunOutcome {
        use PrimalRebuildReason::{BecameFeasible, Inaccurate, NoImprovingVariable, RunEnded, Unblocked};
        let largest_cost = state.lp.cost.iter().fold(0.0, |largest, cost| cost.abs().max(largest));
        self.cost_weight = if largest_cost > 0.0 { state.options.phase1_weight / largest_cost } else { 0.0 };
        let min_cost_weight = MIN_RELATIVE_COST_WEIGHT * self.cost_weight;
        (self.was_feasible, self.perturbations) = (false, 0);
        self.stall_counter = SimplexStallCounter::new(state.iterations);
        state.refresh_factors();
        self.pricing.start_run(state, limits.budget, mode);
        let (mut failures, mut false_ends, first_iteration) = (0, 0, state.iterations);
        while failures <= MAX_NUMERICAL_FAILURES && false_ends <= MAX_FALSE_ENDS {
            if may_be_cycling(state, first_iteration, false_ends) {
                state.widen_tolerances_for_rounding();
            }
            self.rebuild(state);
            let objective = state.compute_objective();
            limits.notify_observer(state, objective);
            let reason = loop {
                if let Err(reason) = self.iterate(state, limits) {
                    break reason;
                }
            };
            let (fresh, feasible) = (state.basis.has_fresh_factors(), self.num_infeasibilities == 0);
            false_ends += u32::from(matches!(reason, BecameFeasible | NoImprovingVariable | Unblocked(_)));
            match reason {
                RunEnded(outcome) => return outcome,
                BecameFeasible => continue,
                NoImprovingVariable if feasible && (fresh || mode == SimplexStartMode::Hot) => {
                    return Finished(LpStatus::Optimal);
                }
                NoImprovingVariable | Unblocked(_) if !feasible && self.cost_weight > 0.0 => {
                    self.cost_weight *= if self.cost_weight > min_cost_weight { COST_WEIGHT_DECAY } else { 0.0 };
                    continue;
                }
                NoImprovingVariable if fresh => return Self::prove_infeasibility(state),
                Unblocked(entering) if fresh && feasible => {
                    self.unbounded_variable = entering;
                    return Finished(LpStatus::Unbounded);
                }
                Inaccurate(var) | Unblocked(EnteringVariable { var, .. }) if fresh => {
                    failures += 1;
                    self.pricing.postpone(var);
                    state.basis.raise_pivot_threshold();
                }
                _ => {}
            }
            failures += u32::from(state.refactorise());
        }
        Stuck
    }

    /// At an infeasible optimum of phase 1, the duals should be a Farkas ray.
    fn prove_infeasibility(state: &mut SimplexState) -> SimplexRunOutcome {
        state.compute_working_duals();
        state.pivot.rho_mut().copy_from(state.reduced_costs.duals());
        let is_last_resort = true;
        if state.rho_proves_infeasibility(is_last_resort) { Finished(LpStatus::Infeasible) } else { Stuck }
    }

    /// Recomputes whatever is stale, and sets the costs of phase 1 if the values are infeasible.
    fn rebuild(&mut self, state: &mut SimplexState) {
        state.refresh_values();
        if self.was_feasible
            && state.values.all_basic().iter().all(|basic| basic.infeasibility() < MAX_SHIFTED_INFEASIBILITY)
        {
            for position in state.basis.positions() {
                let infeasibility = state.values.basic(position).infeasibility();
                if infeasibility > 0.0 {
                    self.relax_nearer_bound(state, position, infeasibility + state.options.primal_tolerance);
                }
            }
        }
        self.slopes.clear();
        self.slopes.extend(state.values.all_basic().iter().map(infeasibility_slope));
        self.num_infeasibilities = self.slopes.iter().filter(|&&slope| slope != 0.0).count();
        self.was_feasible = self.num_infeasibilities == 0;
        state.restore_costs();
        if self.num_infeasibilities > 0 {
            state.costs.set_for_primal_phase_one(&state.basis, self.cost_weight, &self.slopes);
            state.reduced_costs.mark_stale();
        }
        self.pricing.rebuild(state);
        self.postponed.clear();
    }

    fn iterate(&mut self, state: &mut SimplexState, limits: &mut SimplexLimits) -> Result<(), PrimalRebuildReason> {
        let var = self.pricing.choose_column(state).ok_or(PrimalRebuildReason::NoImprovingVariable)?;
        limits.check(state).map_err(PrimalRebuildReason::RunEnded)?;
        state.compute_pivot_column(var, LuSolveMode::ForUpdate);
        let reduced_cost = state.reduced_cost_from_pivot_column(var);
        state.reduced_costs.set(var, reduced_cost);
        if state.dual_infeasibility(var) <= state.options.dual_tolerance {
            return self.pricing.reject_choice(state).then_some(()).ok_or(PrimalRebuildReason::Inaccurate(var));
        }
        // The minus applies after `copysign`, so the direction is opposite to the sign of the reduced cost.
        let entering = EnteringVariable { var, direction: -1_f64.copysign(reduced_cost) };
        let range = if entering.direction > 0.0 {
            state.bounds.upper(var) - state.values.nonbasic(var)
        } else {
            state.values.nonbasic(var) - state.bounds.lower(var)
        };
        match self.choose_row(state, entering, range) {
            Some(pivot) if pivot.pivot_magnitude < POSTPONED_PIVOT_SIZE && !self.postponed.contains(&var) => {
                self.postponed.push(var);
                self.pricing.postpone(var);
                return Ok(());
            }
            Some(pivot) => self.pivot(state, entering, pivot)?,
            None if range.is_finite() => self.flip_bound(state, entering, range),
            None => return Err(PrimalRebuildReason::Unblocked(entering)),
        }
        if self.num_infeasibilities > 0 {
            self.update_phase_one_costs(state)?;
        }
        self.perturb_if_stalling(state)?;
        if state.basis.is_refactorisation_due() { Err(PrimalRebuildReason::RefactorisationDue) } else { Ok(()) }
    }

    /// Chooses the leaving variable (CHUZR), unless the entering one can move by all of its `range`. If nothing else
    /// stops the step and the factors are fresh, any pivot above rounding error is accepted.
    #[inline]
    fn choose_row(
        &mut self,
        state: &mut SimplexState,
        entering: EnteringVariable,
        range: f64,
    ) -> Option<RatioTestBreakpoint> {
        let fresh = state.basis.has_fresh_factors();
        let min_pivot = if fresh { MIN_PIVOT_WITH_FRESH_FACTORS } else { MIN_PIVOT_WITH_UPDATED_FACTORS };
        let mut pivot = self.run_ratio_test(state, entering, min_pivot);
        if pivot.is_none() && range.is_infinite() && fresh {
            pivot = self.run_ratio_test(state, entering, state.pivot.column().rounding_error());
        }
        pivot.filter(|pivot| pivot.ratio < range)
    }

    /// The primal ratio test. In phase 1 the step may pass bounds for as long as the objective falls. A breakpoint's
    /// `id` is twice its position, plus one if it is at the upper bound.
    fn run_ratio_test(
        &mut self,
        state: &mut SimplexState,
        entering: EnteringVariable,
        min_pivot: f64,
    ) -> Option<RatioTestBreakpoint> {
        self.ratio_test.clear(2 * state.basis.size());
        for (position, alpha) in state.pivot.column_entries().filter(|(_, alpha)| alpha.abs() > min_pivot) {
            let (var, value) = (state.basis.var_at(position), state.values.basic(position).value());
            let rises = alpha * entering.direction < 0.0;
            // Negative if the variable moves towards its feasible range, and positive if it moves away from it.
            let slope_along_step = if rises { self.slopes[position] } else { -self.slopes[position] };
            let mut add_breakpoint = |at_upper: bool| {
                let bound = if at_upper { state.bounds.upper(var) } else { state.bounds.lower(var) };
                if bound.is_finite() {
                    let id = 2 * position.0 + u32::from(at_upper);
                    let slack = if rises { bound - value } else { value - bound };
                    self.ratio_test.push(id, alpha.abs(), slack, 0.5 * state.primal_tolerance(var));
                }
            };
            if slope_along_step < 0.0 {
                add_breakpoint(!rises);
            }
            if slope_along_step <= 0.0 {
                add_breakpoint(rises);
            }
        }
        state.work += 3 * state.pivot.column().index.len() + 3 * self.ratio_test.num_breakpoints();
        let in_phase_one = self.num_infeasibilities > 0;
        let slope_decrease =
            |point: &RatioTestBreakpoint| if in_phase_one { point.pivot_magnitude } else { f64::INFINITY };
        // The slope is reduced slightly, so that rounding cannot carry the step past the last infeasibility.
        let slope = state.reduced_costs.get(entering.var).abs() * (1.0 - 1e-9);
        self.ratio_test.choose(slope, 0.0, slope_decrease).map(|choice| choice.pivot)
    }

    fn pivot(
        &mut self,
        state: &mut SimplexState,
        entering: EnteringVariable,
        pivot: RatioTestBreakpoint,
    ) -> Result<(), PrimalRebuildReason> {
        let (position, at_upper) = (BasisPosition(pivot.id / 2), pivot.id % 2 == 1);
        let leaving = state.basis.var_at(position);
        state.compute_rho(position, LuSolveMode::ForUpdate);
        let alpha = state.pivot.column_at(position);
        if !state.basis.pivots_agree(alpha, state.lp.dot(entering.var, &state.pivot.rho().value)) {
            return Err(PrimalRebuildReason::Inaccurate(entering.var));
        }
        if pivot.ratio < 0.0 {
            // A step backwards would make other values infeasible, so the bound is shifted to make the step zero.
            let value = state.values.basic(position).value();
            let is_fixed = state.bounds.lower(leaving) == state.bounds.upper(leaving);
            if at_upper || is_fixed {
                state.bounds.shift_upper(leaving, value);
            }
            if !at_upper || is_fixed {
                state.bounds.shift_lower(leaving, value);
            }
        }
        let step = entering.direction * pivot.ratio.max(0.0);
        self.update_values(state, entering.var, step);
        self.pricing.update(state, position, entering.var);
        let theta = state.reduced_costs.get(entering.var) / alpha;
        state.change_basis(position, if at_upper { AtUpper } else { AtLower }, entering.var, step);
        let slope = std::mem::take(&mut self.slopes[position]);
        state.costs.update_phase_one_slope(leaving, -slope);
        state.reduced_costs.set(leaving, -theta - slope);
        self.pricing.offer(state, leaving);
        if slope != 0.0 {
            self.num_infeasibilities -= 1;
            if self.num_infeasibilities == 0 {
                return Err(PrimalRebuildReason::BecameFeasible);
            }
        }
        Ok(())
    }

    /// Moves the entering variable by its `range` to its other bound, with no change of basis.
    fn flip_bound(
        &mut self,
        state: &mut SimplexState,
        EnteringVariable { var, direction }: EnteringVariable,
        range: f64,
    ) {
        self.update_values(state, var, direction * range);
        let status = if direction > 0.0 { AtUpper } else { AtLower };
        state.values.set_nonbasic(var, state.bounds.bound(var, status));
        state.set_status(var, status);
        state.iterations += 1;
    }

    fn update_values(&mut self, state: &mut SimplexState, entering: SimplexVar, step: f64) {
        self.total_improvement -= state.reduced_costs.get(entering) * step;
        state.values.update(state.pivot.column(), step);
    }

    /// Updates the costs and reduced costs for the infeasibilities that the step has removed or caused.
    fn update_phase_one_costs(&mut self, state: &mut SimplexState) -> Result<(), PrimalRebuildReason> {
        let (column, cost_changes) = state.pivot.column_and_rho_mut();
        cost_changes.clear();
        for position in column.index.iter().map(|&position| BasisPosition(position)) {
            let slope = infeasibility_slope(state.values.basic(position));
            let old = std::mem::replace(&mut self.slopes[position], slope);
            if slope != old {
                self.num_infeasibilities =
                    self.num_infeasibilities + usize::from(slope != 0.0) - usize::from(old != 0.0);
                state.costs.update_phase_one_slope(state.basis.var_at(position), slope - old);
                cost_changes.add(position.index(), slope - old);
            }
        }
        if self.num_infeasibilities == 0 {
            return Err(PrimalRebuildReason::BecameFeasible);
        }
        if !cost_changes.index.is_empty() {
            state.basis.btran(cost_changes, LuSolveMode::Plain);
            self.pricing.add_rho_to_duals(state);
        }
        Ok(())
    }

    /// Relaxes the bounds of the degenerate basic variables if the objective has not fallen for a while.
    fn perturb_if_stalling(&mut self, state: &mut SimplexState) -> Result<(), PrimalRebuildReason> {
        if self.stall_counter.record(state.iterations, self.total_improvement) <= STALL_BEFORE_BOUND_PERTURBATION {
            return Ok(());
        }
        if self.perturbations == MAX_BOUND_PERTURBATIONS {
            return Err(PrimalRebuildReason::RunEnded(Stuck));
        }
        let growths = self.perturbations / BOUND_PERTURBATIONS_PER_GROWTH;
        let size = BOUND_PERTURBATION * BOUND_PERTURBATION_GROWTH.powi(growths as i32);
        self.perturbations += 1;
        self.stall_counter = SimplexStallCounter::new(state.iterations);
        for position in state.basis.positions() {
            let basic = *state.values.basic(position);
            if self.slopes[position] == 0.0 && basic.infeasibility() > -size {
                self.relax_nearer_bound(state, position, size * (1.0 + 0.01 * basic.value().abs()));
            }
        }
        state.work += 4 * state.basis.size();
        Ok(())
    }

    /// Moves a basic variable's nearer bound outwards by a random amount between `min_amount` and twice that.
    fn relax_nearer_bound(&mut self, state: &mut SimplexState, position: BasisPosition, min_amount: f64) {
        let (var, value) = (state.basis.var_at(position), state.values.basic(position).value());
        let (lower, upper) = (state.bounds.lower(var), state.bounds.upper(var));
        let amount = min_amount * (1.0 + self.rng.f64());
        if value - lower < upper - value {
            state.bounds.shift_lower(var, lower - amount);
        } else {
            state.bounds.shift_upper(var, upper + amount);
        }
        state.load_basic_limits(position);
    }
}
