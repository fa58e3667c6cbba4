//! The main loop of the dual simplex method: choose a row, compute the pivot row, ratio test, update.

use super::edge_weights::{DualEdgeWeights, pricing_score};
use super::feasibility::{flip_or_shift_to_dual_feasibility, flip_to_dual_feasibility};
use crate::index::Idx;
use crate::linalg::lu::LuSolveMode;
use crate::options::Options;
use crate::simplex::LpStatus;
use crate::simplex::indices::{BasisPosition, SimplexVar};
use crate::simplex::ratio_test::{
    BreakpointCandidate, MIN_PIVOT_WITH_FRESH_FACTORS, MIN_PIVOT_WITH_UPDATED_FACTORS, POSTPONED_PIVOT_SIZE, RatioTest,
    RatioTestResult,
};
use crate::simplex::shortlist::{POSTPONEMENT_WEIGHT_FACTOR, PricingShortlist};
use crate::simplex::state::SimplexState;
use crate::simplex::state::SimplexVarStatus::{AtLower, AtUpper};
use crate::simplex::termination::SimplexRunOutcome::{self, Finished, Stuck};
use crate::simplex::termination::{
    MAX_FALSE_ENDS, MAX_NUMERICAL_FAILURES, SimplexLimits, SimplexStallCounter, SimplexStartMode, may_be_cycling,
};

/// An infeasibility of up to this many tolerances is accepted if no pivot removes it and its row proves nothing.
const ACCEPTABLE_INFEASIBILITY_FACTOR: f64 = 2.0;

/// After so many iterations without progress the costs are perturbed for the first time.
const STALL_BEFORE_FIRST_COST_PERTURBATION: u64 = 40;

/// Costs that have been perturbed already are perturbed again after so many iterations without progress.
const STALL_BEFORE_LATER_COST_PERTURBATION: u64 = 1000;

/// A run that still stalls after this many perturbations is stuck.
const MAX_COST_PERTURBATIONS: u32 = 5;

/// The size of the first perturbation, relative to a cost.
const COST_PERTURBATION: f64 = 5e-6;

/// Each cost perturbation is larger than the one before by this factor.
const COST_PERTURBATION_GROWTH: f64 = 4.0;

/// While the costs are perturbed, the cutoff is tested once in so many iterations.
const CUTOFF_TEST_INTERVAL: u64 = 20;

/// Why the dual simplex method leaves its inner loop, to rebuild its quantities or to end.
pub(super) enum DualRebuildReason {
    RefactorisationDue,
    /// At this position, the pivot column and the pivot row disagree on the pivot.
    InaccuratePivot(BasisPosition),
    PossiblyOptimal,
    /// No pivot removes the infeasibility at this position, but its row does not prove the LP infeasible.
    NoPivot(BasisPosition),
    RunEnded(SimplexRunOutcome),
}

/// Which values the dual simplex method accepts as proof of optimality.
#[derive(Clone, Copy, PartialEq, Eq)]
enum DualSimplexOptimalityCheck {
    UpdatedValues,
    FreshFactors,
}

/// The variable that leaves the basis in a dual simplex iteration.
#[derive(Clone, Copy)]
pub(super) struct LeavingVariable {
    position: BasisPosition,
    /// 1 if it is above its upper bound, -1 if it is below its lower bound.
    sign: f64,
    /// The bound that it violates.
    bound: f64,
}

/// The dual simplex method, with what it keeps between iterations beside the `SimplexState`.
#[derive(Clone, Debug)]
pub struct DualSimplex {
    shortlist: PricingShortlist<BasisPosition>,
    ratio_test: RatioTest,
    /// Scratch space for the entries of the pivot row whose sign makes them breakpoints.
    candidates: Vec<(SimplexVar, f64)>,
    edge_weights: DualEdgeWeights,
    /// The rows that have been postponed for a small pivot since the last rebuild.
    postponed: Vec<BasisPosition>,
    rng: fastrand::Rng,
    /// The scaled objective under the working costs.
    objective: f64,
    proven_bound: f64,
    stall_counter: SimplexStallCounter,
    perturbations: u32,
    next_cutoff_test: u64,
    in_phase_one: bool,
    known_dual_feasible: bool,
}

impl DualSimplex {
    pub fn new(options: &Options) -> Self {
        Self {
            shortlist: PricingShortlist::default(),
            ratio_test: RatioTest::default(),
            candidates: Vec::new(),
            edge_weights: DualEdgeWeights::new(options.pricing),
            postponed: Vec::new(),
            rng: fastrand::Rng::with_seed(options.seed),
            objective: 0.0,
            proven_bound: 0.0,
            stall_counter: SimplexStallCounter::default(),
            perturbations: 0,
            next_cutoff_test: 0,
            in_phase_one: false,
            known_dual_feasible: false,
        }
    }

    /// The scaled lower bound that the last test of the cutoff found.
    pub fn proven_bound(&self) -> f64 {
        self.proven_bound
    }

    /// Whether the reduced costs are as a run of this method left them, so that the next run need not check them.
    pub fn is_known_dual_feasible(&self) -> bool {
        self.known_dual_feasible
    }

    pub fn set_known_dual_feasible(&mut self, known: bool) {
        self.known_dual_feasible = known;
    }

    /// Runs the dual method from the current basis. A cold run expects many iterations, so it perturbs the costs at
    /// once and has a phase 1.
    pub fn run(
        &mut self,
        state: &mut SimplexState,
        limits: &mut SimplexLimits,
        mode: SimplexStartMode,
    ) -> SimplexRunOutcome {
        (self.perturbations, self.next_cutoff_test) = (0, 0);
        self.edge_weights.start_run(state);
        if mode == SimplexStartMode::Hot {
            return self.optimise(state, limits, DualSimplexOptimalityCheck::UpdatedValues);
        }
        flip_to_dual_feasibility(state);
        self.known_dual_feasible = false;
        self.perturb_costs(state);
        if !state.is_dual_feasible()
            && let outcome @ Finished(LpStatus::Stopped | LpStatus::IterationLimit) = self.phase_one(state, limits)
        {
            return outcome;
        }
        // Any dual infeasibility that is left gets shifted away, and the primal method deals with it afterwards.
        self.optimise(state, limits, DualSimplexOptimalityCheck::FreshFactors)
    }

    /// Phase 1 by the subproblem approach: solves the same LP with each bound replaced by 0 if it is finite, and by 1
    /// or -1 if not. Every basis of that LP is dual feasible after flips, and its objective is minus the sum of the
    /// true LP's dual infeasibilities.
    fn phase_one(&mut self, state: &mut SimplexState, limits: &mut SimplexLimits) -> SimplexRunOutcome {
        state.bounds.set_for_dual_phase_one();
        state.move_nonbasics_to_bounds();
        self.in_phase_one = true;
        let outcome = self.optimise(state, limits, DualSimplexOptimalityCheck::UpdatedValues);
        self.in_phase_one = false;
        state.restore_bounds();
        outcome
    }

    fn optimise(
        &mut self,
        state: &mut SimplexState,
        limits: &mut SimplexLimits,
        check: DualSimplexOptimalityCheck,
    ) -> SimplexRunOutcome {
        use DualRebuildReason::{InaccuratePivot, NoPivot, PossiblyOptimal, RunEnded};
        let (mut failures, mut false_ends, first_iteration) = (0, 0, state.iterations);
        self.stall_counter = SimplexStallCounter::new(state.iterations);
        loop {
            self.rebuild(state);
            limits.notify_observer(state, self.objective);
            let reason = loop {
                if let Err(reason) = self.iterate(state, limits) {
                    break reason;
                }
            };
            let fresh = state.basis.has_fresh_factors();
            match reason {
                RunEnded(outcome) => return outcome,
                PossiblyOptimal if fresh || check == DualSimplexOptimalityCheck::UpdatedValues => {
                    return Finished(LpStatus::Optimal);
                }
                NoPivot(position) if fresh && is_infeasibility_acceptable(state, position) => {
                    state.values.accept_infeasibility(position);
                    continue;
                }
                InaccuratePivot(position) | NoPivot(position) if fresh => {
                    failures += 1;
                    postpone_row(state, position);
                    state.basis.raise_pivot_threshold();
                }
                _ => {}
            }
            if may_be_cycling(state, first_iteration, false_ends) {
                state.widen_tolerances_for_rounding();
            }
            failures += u32::from(state.refactorise());
            false_ends += u32::from(matches!(reason, PossiblyOptimal));
            if failures > MAX_NUMERICAL_FAILURES || false_ends > MAX_FALSE_ENDS {
                return Stuck;
            }
        }
    }

    /// Recomputes whatever is stale, and makes the reduced costs feasible.
    pub(super) fn rebuild(&mut self, state: &mut SimplexState) {
        if state.reduced_costs.is_stale() || state.basis.is_stale() || !self.known_dual_feasible {
            flip_or_shift_to_dual_feasibility(state, &mut self.rng);
            self.known_dual_feasible = true;
        }
        state.refresh_values();
        self.objective = state.compute_objective();
        self.reset_shortlist(state);
        self.postponed.clear();
    }

    fn iterate(&mut self, state: &mut SimplexState, limits: &mut SimplexLimits) -> Result<(), DualRebuildReason> {
        self.test_cutoff(state, limits)?;
        let leaving = self.choose_row(state).ok_or(DualRebuildReason::PossiblyOptimal)?;
        limits.check(state).map_err(DualRebuildReason::RunEnded)?;
        state.compute_pivot_row();
        let choice = self.choose_column(state, leaving)?;
        let (entering, position) = (SimplexVar(choice.pivot.id), leaving.position);
        if choice.pivot.pivot_magnitude < POSTPONED_PIVOT_SIZE && !self.postponed.contains(&position) {
            self.postponed.push(position);
            postpone_row(state, position);
            return Ok(());
        }
        self.edge_weights.compute_pivot_column(state, entering);
        let alpha = state.pivot.column_at(position);
        let has_wrong_sign = alpha * leaving.sign * state.basis.status(entering).direction() < 0.0;
        if has_wrong_sign || !state.basis.pivots_agree(alpha.abs(), choice.pivot.pivot_magnitude) {
            return Err(DualRebuildReason::InaccuratePivot(position));
        }
        self.flip_bounds(state, &choice);
        let step = (state.values.basic(position).value() - leaving.bound) / alpha;
        self.update_reduced_costs(state, position, &choice, step);
        self.edge_weights.update_with_values(state, position, step, &mut self.shortlist);
        state.change_basis(position, if leaving.sign > 0.0 { AtUpper } else { AtLower }, entering, step);
        self.shortlist.offer(position, pricing_score(state.values.basic(position)));
        self.perturb_if_stalling(state)?;
        if state.basis.is_refactorisation_due() && limits.may_refactorise_for_speed {
            return Err(DualRebuildReason::RefactorisationDue);
        }
        Ok(())
    }

    fn test_cutoff(&mut self, state: &mut SimplexState, limits: &SimplexLimits) -> Result<(), DualRebuildReason> {
        if self.objective <= limits.cutoff || self.in_phase_one || state.iterations < self.next_cutoff_test {
            return Ok(());
        }
        self.next_cutoff_test = state.iterations + CUTOFF_TEST_INTERVAL;
        self.proven_bound = if state.costs.is_modified() || !state.is_dual_feasible() {
            state.dual_bound_trusting_factors()
        } else {
            state.compute_objective()
        };
        if self.proven_bound > limits.cutoff {
            return Err(DualRebuildReason::RunEnded(Finished(LpStatus::Cutoff)));
        }
        Ok(())
    }

    pub(super) fn reset_shortlist(&mut self, state: &SimplexState) {
        self.shortlist.reset(state.basis.size());
    }

    /// The position with the best pricing score, by the edge weights as they are.
    #[inline]
    pub(super) fn best_row(&mut self, state: &mut SimplexState) -> Option<BasisPosition> {
        self.shortlist.best(|position| pricing_score(state.values.basic(position)), &mut state.work)
    }

    /// Chooses the leaving variable (CHUZR), and computes its `rho`.
    pub(super) fn choose_row(&mut self, state: &mut SimplexState) -> Option<LeavingVariable> {
        loop {
            let position = self.best_row(state)?;
            state.compute_rho(position, LuSolveMode::ForUpdate);
            if self.edge_weights.recompute_and_confirm(state, position) {
                let var = state.basis.var_at(position);
                let (sign, bound) = match state.values.basic(position).is_above_upper() {
                    true => (1.0, state.bounds.upper(var)),
                    false => (-1.0, state.bounds.lower(var)),
                };
                return Some(LeavingVariable { position, sign, bound });
            }
        }
    }

    /// Chooses the entering variable (CHUZC). If no pivot is large enough and the factors are fresh, any pivot above
    /// rounding error is accepted.
    #[inline]
    fn choose_column(
        &mut self,
        state: &mut SimplexState,
        leaving: LeavingVariable,
    ) -> Result<RatioTestResult, DualRebuildReason> {
        let fresh = state.basis.has_fresh_factors();
        let min_pivot = if fresh { MIN_PIVOT_WITH_FRESH_FACTORS } else { MIN_PIVOT_WITH_UPDATED_FACTORS };
        match self.run_ratio_test(state, leaving, min_pivot) {
            Err(DualRebuildReason::NoPivot(position)) if fresh && !is_infeasibility_acceptable(state, position) => {
                self.run_ratio_test(state, leaving, state.pivot.rho().rounding_error())
            }
            result => result,
        }
    }

    /// The bound-flipping ratio test. If the flips cannot remove the infeasibility, it tries `rho` as a Farkas ray.
    pub(super) fn run_ratio_test(
        &mut self,
        state: &mut SimplexState,
        leaving: LeavingVariable,
        min_pivot: f64,
    ) -> Result<RatioTestResult, DualRebuildReason> {
        let tolerance = state.options.dual_tolerance;
        let (row, statuses) = (state.pivot.row().entries(), state.basis.statuses());
        self.candidates.resize(statuses.len() + 1, (SimplexVar(0), 0.0));
        let (candidates, mut count) = (self.candidates.as_mut_slice(), 0);
        for &(var, alpha) in row {
            let alpha = alpha * leaving.sign;
            candidates[count] = (var, alpha);
            count += usize::from(statuses[var.index()].dual_infeasibility(-alpha) > min_pivot);
        }
        let reduced_costs = state.reduced_costs.all();
        let breakpoints = candidates[..count].iter().map(|&(var, alpha)| BreakpointCandidate {
            id: var.0,
            size: alpha.abs(),
            slack: reduced_costs[var.index()] * 1_f64.copysign(alpha),
        });
        self.ratio_test.clear(statuses.len());
        self.ratio_test.extend(breakpoints, tolerance);
        state.work += row.len() + 2 * count;
        let slope = (state.values.basic(leaving.position).value() - leaving.bound).abs();

        let choice = self
            .ratio_test
            .choose(slope, tolerance, |point| point.pivot_magnitude * state.bounds.flip_distance(SimplexVar(point.id)));
        let remaining_slope = choice.map_or(slope, |choice| choice.remaining_slope);
        if remaining_slope > state.primal_tolerance(state.basis.var_at(leaving.position)) && !self.in_phase_one {
            // The Farkas ray is `rho` times the sign. If it proves nothing, the second scaling restores `rho`.
            state.pivot.rho_mut().scale(leaving.sign);
            let is_last_resort = choice.is_none()
                && state.basis.has_fresh_factors()
                && !is_infeasibility_acceptable(state, leaving.position);
            if state.rho_proves_infeasibility(is_last_resort) {
                return Err(DualRebuildReason::RunEnded(Finished(LpStatus::Infeasible)));
            }
            state.pivot.rho_mut().scale(leaving.sign);
        }
        choice.ok_or(DualRebuildReason::NoPivot(leaving.position))
    }

    /// Flips the variables whose breakpoints the step passes to their other bounds.
    fn flip_bounds(&mut self, state: &mut SimplexState, choice: &RatioTestResult) {
        for point in self.ratio_test.passed(choice) {
            let var = SimplexVar(point.id);
            let old = state.values.nonbasic(var);
            state.move_to_bound(var, if state.basis.status(var) == AtLower { AtUpper } else { AtLower });
            self.objective += state.reduced_costs.get(var) * (state.values.nonbasic(var) - old);
        }
        state.apply_pending_moves(|position, basic| self.shortlist.offer(position, pricing_score(basic)));
    }

    fn update_reduced_costs(
        &mut self,
        state: &mut SimplexState,
        position: BasisPosition,
        choice: &RatioTestResult,
        step: f64,
    ) {
        let entering = SimplexVar(choice.pivot.id);
        if choice.pivot.ratio < 0.0 {
            // A step backwards would make other reduced costs infeasible, so the cost is shifted to make the step zero.
            state.costs.shift(&mut state.reduced_costs, entering, 0.0);
        }
        let theta = state.reduced_costs.get(entering) / state.pivot.column_at(position);
        self.objective += state.reduced_costs.get(entering) * step;
        if theta != 0.0 {
            state.reduced_costs.update(state.pivot.row(), theta);
            state.work += state.pivot.row().entries().len() / 2;
        }
        state.reduced_costs.set(state.basis.var_at(position), -theta);
    }

    fn perturb_if_stalling(&mut self, state: &mut SimplexState) -> Result<(), DualRebuildReason> {
        let max_stall = match self.perturbations {
            0 => STALL_BEFORE_FIRST_COST_PERTURBATION,
            _ => STALL_BEFORE_LATER_COST_PERTURBATION,
        };
        if self.stall_counter.record(state.iterations, self.objective) > max_stall {
            if self.perturbations == MAX_COST_PERTURBATIONS {
                return Err(DualRebuildReason::RunEnded(Stuck));
            }
            self.perturb_costs(state);
            self.objective = state.compute_objective();
            self.stall_counter = SimplexStallCounter::new(state.iterations);
        }
        Ok(())
    }

    fn perturb_costs(&mut self, state: &mut SimplexState) {
        let size = COST_PERTURBATION * COST_PERTURBATION_GROWTH.powi(self.perturbations as i32);
        self.perturbations += 1;
        state.work += state.costs.perturb(&state.lp, &state.basis, &mut state.reduced_costs, size, &mut self.rng);
    }
}

fn is_infeasibility_acceptable(state: &SimplexState, position: BasisPosition) -> bool {
    state.values.basic(position).infeasibility() <= ACCEPTABLE_INFEASIBILITY_FACTOR * state.options.primal_tolerance
}

/// Makes pricing prefer almost any other row to this one.
fn postpone_row(state: &mut SimplexState, position: BasisPosition) {
    state.values.set_edge_weight(position, state.values.basic(position).edge_weight() * POSTPONEMENT_WEIGHT_FACTOR);
}
