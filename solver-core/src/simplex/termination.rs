//! What ends a run of either simplex method: its limits, and the detection of stalling and cycling.

use super::state::SimplexState;
use super::{IterationSummary, LpStatus};
use crate::budget::Budget;
use crate::link::CurrentDuals;

/// A *false end* is the end of a phase that fresh factors do not confirm. Rounding in huge values can cause them for
/// ever, so a method is stuck after this many.
pub const MAX_FALSE_ENDS: u32 = 200;

/// After this many false ends, the tolerances are widened for rounding.
const FALSE_ENDS_BEFORE_WIDENING: u32 = 3;

/// The tolerances are also widened for rounding after this many iterations for each variable.
const ITERATIONS_PER_VAR_BEFORE_WIDENING: u64 = 10;

/// A method is stuck after this many singular bases and pivots that fail even with fresh factors.
pub const MAX_NUMERICAL_FAILURES: u32 = 30;

/// A callback that receives the progress and the duals of a simplex solve after each factorisation.
pub type SimplexObserver<'a> = dyn FnMut(IterationSummary, CurrentDuals) + 'a;

/// Whether a run of a simplex method expects many iterations or few.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SimplexStartMode {
    /// Many iterations are expected, and the optimum is confirmed with fresh factors.
    Cold,
    /// The basis is nearly optimal, and updated values are trusted.
    Hot,
}

/// How one run of the dual or the primal simplex method ends.
#[derive(Clone, Copy, Debug)]
pub enum SimplexRunOutcome {
    Finished(LpStatus),
    /// The method stalls or keeps failing numerically, so the other one should take over.
    Stuck,
}

/// The budget, iteration limit and cutoff of a simplex solve, with the callbacks that follow its progress.
pub struct SimplexLimits<'a> {
    pub budget: &'a mut Budget,
    pub last_iteration: u64,
    /// The scaled objective cutoff.
    pub cutoff: f64,
    /// Whether the dual method may refactorise merely because the updates have become slow.
    pub may_refactorise_for_speed: bool,
    pub observer: Option<&'a mut SimplexObserver<'a>>,
    /// The last iteration that was reported to the budget's iteration hook.
    pub last_reported_iteration: u64,
}

impl SimplexLimits<'_> {
    /// Charges the work of an iteration to the budget, and fails if a limit has been reached.
    #[inline]
    pub fn check(&mut self, state: &mut SimplexState) -> Result<(), SimplexRunOutcome> {
        self.budget.spend(state.take_work() + 100);
        if self.budget.has_iteration_hook() {
            self.report_iteration(state);
        }
        if state.iterations >= self.last_iteration {
            return Err(SimplexRunOutcome::Finished(LpStatus::IterationLimit));
        }
        if self.budget.exhausted() { Err(SimplexRunOutcome::Finished(LpStatus::Stopped)) } else { Ok(()) }
    }

    /// Calls the budget's iteration hook, at most once for each iteration.
    #[cold]
    pub fn report_iteration(&mut self, state: &mut SimplexState) {
        if std::mem::replace(&mut self.last_reported_iteration, state.iterations) < state.iterations {
            let objective = state.compute_objective();
            // This work is discarded, since having a hook must not change the solve's path.
            state.take_work();
            let IterationSummary { iterations, objective, infeasibility } = summarise(state, objective);
            self.budget.report_iteration("simplex", iterations, Some((objective, infeasibility)));
        }
    }

    pub fn notify_observer(&mut self, state: &SimplexState, scaled_objective: f64) {
        if let Some(observer) = &mut self.observer {
            let duals = CurrentDuals { spent: self.budget.spent(), read: &|| state.last_duals() };
            observer(summarise(state, scaled_objective), duals);
        }
    }
}

fn summarise(state: &SimplexState, scaled_objective: f64) -> IterationSummary {
    IterationSummary {
        iterations: state.iterations,
        objective: state.lp.unscaled_objective(scaled_objective),
        infeasibility: state.values.sum_of_infeasibilities(),
    }
}

/// Detects stalling, by counting the simplex iterations since a measure of progress last rose.
#[derive(Clone, Copy, Debug, Default)]
pub struct SimplexStallCounter {
    last_rise: u64,
    best: Option<f64>,
}

impl SimplexStallCounter {
    pub fn new(iteration: u64) -> Self {
        Self { last_rise: iteration, best: None }
    }

    /// Records the quantity's `value` at `iteration`, and returns the number of iterations since it last rose.
    #[inline]
    pub fn record(&mut self, iteration: u64, value: f64) -> u64 {
        if self.best.is_none_or(|best| value > best + 1e-13 * best.abs() + 1e-11) {
            *self = Self { last_rise: iteration, best: Some(value) };
        }
        iteration - self.last_rise
    }
}

/// Whether a run that began at `first_iteration` may be cycling because of rounding errors.
pub fn may_be_cycling(state: &SimplexState, first_iteration: u64, false_ends: u32) -> bool {
    false_ends > FALSE_ENDS_BEFORE_WIDENING
        || state.iterations - first_iteration > ITERATIONS_PER_VAR_BEFORE_WIDENING * state.lp.num_vars() as u64
}
