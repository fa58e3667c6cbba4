//! The major cycle of principal pivoting, which all phases share.
//!
//! A nonbasic *driving* variable moves so as to bring one *distinguished* variable to a target, while the basic
//! variables of one kind, primal or dual, are kept feasible. If one of those reaches a limit first, it is the
//! *blocking* variable: the driving variable takes its place in the basis, and its complement drives next. Reaching the
//! target makes the basis complementary again. Since `Q` is semidefinite, the two variables of the distinguished pair
//! never move in opposite directions, and after a block the target can always be approached.

use super::ActiveSetSolver;
use super::certificates::ActiveSetRayCheckResult;
use super::solver::ActiveSetLimits;
use crate::basis::VarStatus;
use crate::simplex::LpStatus;

/// After so many major cycles that move nothing, the limits are perturbed and the ratio test breaks ties at random.
pub const MAX_STALLED_CYCLES: u64 = 50;

/// An entry of the pivot column counts as zero below this size.
const MIN_ABSOLUTE_QP_PIVOT: f64 = 1e-9;

/// An entry of the pivot column also counts as zero below this share of the largest entry.
const MIN_RELATIVE_QP_PIVOT: f64 = 1e-11;

/// If no pivot is large enough to stop a step and yet no ray is proven, the absolute and the relative pivot threshold
/// shrink by this factor.
const LAST_RESORT_PIVOT_FACTOR: f64 = 1e-4;

/// A pivot below this size is taken only with fresh factors.
const MIN_QP_PIVOT_WITH_UPDATED_FACTORS: f64 = 1e-6;

/// The Devex weights are reset once one is this large.
const MAX_QP_DEVEX_WEIGHT: f64 = 1e6;

/// Which kind of variable the ratio test of the active-set method keeps feasible.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MaintainedFeasibility {
    Primal,
    Dual,
    Both,
}

/// The variable that a major cycle of principal pivoting brings to a target value.
#[derive(Clone, Copy, Debug)]
pub struct DistinguishedVariable {
    pub var: usize,
    pub target: f64,
    /// 1 if it has to rise, and -1 if it has to fall.
    pub direction: f64,
}

/// The nonbasic variable that moves in a step of the active-set method.
#[derive(Clone, Copy, Debug)]
pub struct DrivingVariable {
    pub var: usize,
    /// 1 if it rises, and -1 if it falls.
    pub direction: f64,
}

/// The variable that ends a step of the active-set method by reaching a limit or its target.
#[derive(Clone, Copy, Debug)]
pub struct BlockingVariable {
    pub var: usize,
    /// The direction in which it was moving.
    pub direction: f64,
    /// How far the driving variable moves.
    pub step: f64,
}

/// A variable that may block a step, in the first pass of the active-set method's ratio test.
#[derive(Clone, Copy, Debug)]
pub struct BlockingCandidate {
    var: usize,
    /// Its change for each unit of the step.
    rate: f64,
    /// The step at which it reaches its limit.
    ratio: f64,
}

/// Why a phase of the active-set method ends before it is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ActiveSetInterruption {
    Finished(LpStatus),
    /// The arithmetic has gone wrong, and the method has to start again from the statuses.
    NumericalFailure,
}

impl ActiveSetSolver {
    /// Brings a variable to its target. The `first` driving variable is that variable itself or its complement.
    pub(super) fn run_major_cycle(
        &mut self,
        distinguished: DistinguishedVariable,
        first: usize,
        kept: MaintainedFeasibility,
        limits: &mut ActiveSetLimits,
    ) -> Result<(), ActiveSetInterruption> {
        let (mut driving, mut is_first) = (DrivingVariable { var: first, direction: distinguished.direction }, true);
        let start = self.tableau.vars[first].value;
        loop {
            self.check_limits(limits)?;
            self.tableau.compute_column(driving.var);
            if let Some(position) = self.tableau.position(distinguished.var).filter(|_| !is_first) {
                driving.direction = -distinguished.direction * self.tableau.column.value[position].signum();
            }
            let mut blocking = self.ratio_test(distinguished, driving, kept, 1.0);
            if blocking.is_none() {
                if is_first {
                    match self.examine_ray(distinguished, driving, kept) {
                        ActiveSetRayCheckResult::Proves(status) => return Err(ActiveSetInterruption::Finished(status)),
                        ActiveSetRayCheckResult::TargetWithinTolerance => return Ok(()),
                        ActiveSetRayCheckResult::Inconclusive => {}
                    }
                }
                if self.tableau.lu.updates() > 0 {
                    self.refactorise()?;
                    continue;
                }
                blocking = self.ratio_test(distinguished, driving, kept, LAST_RESORT_PIVOT_FACTOR);
            }
            let blocking = blocking.ok_or(ActiveSetInterruption::NumericalFailure)?;
            if !self.take_step(distinguished, driving, blocking)? {
                continue;
            }
            let done = [distinguished.var, first].contains(&blocking.var);
            self.tableau.stale = !done;
            if done {
                self.record_progress(self.tableau.vars[first].value - start);
                return Ok(());
            }
            (driving.var, is_first) = (self.tableau.complement(blocking.var), false);
        }
    }

    /// Harris's ratio test: of the variables that block within the tolerance, the distinguished one is preferred, and
    /// then the one with the largest pivot. The thresholds for a pivot are multiplied by `threshold_factor`.
    pub(super) fn ratio_test(
        &mut self,
        distinguished: DistinguishedVariable,
        driving: DrivingVariable,
        kept: MaintainedFeasibility,
        threshold_factor: f64,
    ) -> Option<BlockingVariable> {
        let tableau = &mut self.tableau;
        let min_pivot = threshold_factor * MIN_ABSOLUTE_QP_PIVOT.max(MIN_RELATIVE_QP_PIVOT * tableau.column.largest());
        let is_kept_feasible = |var: usize| {
            kept == MaintainedFeasibility::Both || tableau.is_primal(var) == (kept == MaintainedFeasibility::Primal)
        };
        let (mut max_step, mut step_to_target) = (f64::INFINITY, f64::INFINITY);
        self.candidates.clear();
        let basics = tableau.column.entries().filter(|(_, alpha)| alpha.abs() > min_pivot);
        let moves = basics.map(|(position, alpha)| (tableau.basic[position] as usize, -driving.direction * alpha));
        for (var, rate) in moves.chain([(driving.var, driving.direction)]) {
            let variable = &tableau.vars[var];
            if var == distinguished.var {
                if rate * distinguished.direction > 0.0 {
                    step_to_target = ((distinguished.target - variable.value) / rate).max(0.0);
                }
            } else if is_kept_feasible(var) {
                let slack = if rate > 0.0 {
                    variable.upper_limit - variable.value
                } else {
                    variable.value - variable.lower_limit
                };
                if slack <= max_step * rate.abs() && slack < f64::INFINITY {
                    max_step =
                        max_step.min((slack + 0.5 * self.tolerance * variable.tolerance_factor).max(0.0) / rate.abs());
                    self.candidates.push(BlockingCandidate { var, rate, ratio: slack / rate.abs() });
                }
            }
        }
        tableau.work += 4 * tableau.column.index.len();
        if let Some(position) =
            tableau.position(distinguished.var).filter(|_| step_to_target.is_infinite() && max_step.is_finite())
        {
            // Even a rate that is too small for a pivot carries a long step past the target, and the next one back.
            let (rate, variable) =
                (-driving.direction * tableau.column.value[position], &tableau.vars[distinguished.var]);
            let distance = distinguished.direction * (distinguished.target - variable.value);
            if distinguished.direction * rate * max_step > distance.max(0.0) + self.max_tolerance {
                step_to_target = distance.max(0.0) / rate.abs();
            }
        }
        if step_to_target <= max_step {
            return step_to_target.is_finite().then_some(BlockingVariable {
                var: distinguished.var,
                direction: distinguished.direction,
                step: step_to_target,
            });
        }
        let is_stalling = self.stalled_cycles > MAX_STALLED_CYCLES;
        let mut merit = |var: usize, rate: f64| match var == driving.var {
            true => f64::INFINITY,
            false => rate.abs() * if is_stalling { 0.01 + self.rng.f64() } else { 1.0 },
        };
        let within = self.candidates.iter().filter(|candidate| candidate.ratio <= max_step);
        let (_, BlockingCandidate { var, rate, ratio }) = within
            .map(|&candidate| (merit(candidate.var, candidate.rate), candidate))
            .max_by(|(a, _), (b, _)| a.total_cmp(b))?;
        Some(BlockingVariable { var, direction: rate.signum(), step: ratio.max(0.0) })
    }

    /// Takes the step and pivots. Returns false if it has refactorised instead, so that the step has to be computed
    /// again.
    pub(super) fn take_step(
        &mut self,
        distinguished: DistinguishedVariable,
        driving: DrivingVariable,
        blocking: BlockingVariable,
    ) -> Result<bool, ActiveSetInterruption> {
        let tableau = &mut self.tableau;
        let position = tableau.position(blocking.var);
        if let Some(position) = position {
            let (pivot, updates) = (tableau.column.value[position], tableau.lu.updates());
            let from_row = tableau.pivot_from_row(position, driving.var);
            let agree = tableau.lu.pivots_agree(pivot, from_row);
            if !agree || (updates > 0 && pivot.abs() < MIN_QP_PIVOT_WITH_UPDATED_FACTORS) {
                return if updates > 0 {
                    self.refactorise().map(|()| false)
                } else {
                    Err(ActiveSetInterruption::NumericalFailure)
                };
            }
        }
        tableau.step(driving.var, driving.direction * blocking.step);
        let (pair, reaches_target) = (tableau.pair(blocking.var), blocking.var == distinguished.var);
        let variable = &mut tableau.vars[blocking.var];
        if reaches_target {
            variable.value = distinguished.target;
        } else if blocking.step > 0.0 {
            variable.value = if blocking.direction > 0.0 { variable.upper_limit } else { variable.lower_limit };
        }
        let value = variable.value;
        if tableau.is_primal(blocking.var) {
            // A variable reaches its target from outside its bounds, so rising brings it to the lower one.
            let at_upper = (blocking.direction > 0.0) != reaches_target;
            tableau.status[pair] = if at_upper { VarStatus::AtUpper } else { VarStatus::AtLower };
            tableau.set_dual_limits(pair);
            self.is_perturbed |= value != if at_upper { tableau.upper[pair] } else { tableau.lower[pair] };
        } else {
            self.is_perturbed |= value != 0.0;
        }
        self.iterations += 1;
        if let Some(position) = position {
            self.update_weights(position, driving.var);
            self.tableau.change_basis(position, driving.var);
            if self.tableau.is_refactorisation_due(self.options.refactor_interval) && self.may_refactorise {
                self.refactorise()?;
            }
        }
        Ok(true)
    }

    /// Updates the Devex estimates of the norms of the tableau's rows, by which infeasibilities are compared.
    fn update_weights(&mut self, position: usize, entering: usize) {
        let tableau = &mut self.tableau;
        let pivot = tableau.column.value[position];
        let weight = self.weights[tableau.basic[position] as usize] / (pivot * pivot);
        for (position, alpha) in tableau.column.entries() {
            let old = &mut self.weights[tableau.basic[position] as usize];
            *old = old.max(alpha * alpha * weight);
        }
        self.weights[entering] = weight.max(1.0);
        tableau.work += tableau.column.index.len();
        if weight > MAX_QP_DEVEX_WEIGHT {
            self.weights.fill(1.0);
        }
    }

    /// Counts a major cycle as stalled unless its variable has moved by more than the tolerance.
    pub(super) fn record_progress(&mut self, distance: f64) {
        self.stalled_cycles = if distance.abs() > self.tolerance { 0 } else { self.stalled_cycles + 1 };
    }

    /// Fails if the basis is singular.
    pub(super) fn refactorise(&mut self) -> Result<(), ActiveSetInterruption> {
        if !self.tableau.factorise().is_empty() {
            return Err(ActiveSetInterruption::NumericalFailure);
        }
        self.tableau.correct_basic_values();
        Ok(())
    }
}
