//! The active-set solver: its data, and the loop that repeats rounds of the phases until one needs no change.

use super::major_cycle::{ActiveSetInterruption, BlockingCandidate};
use super::tableau::ActiveSetTableau;
use crate::basis::VarStatus;
use crate::budget::Budget;
use crate::linalg::{DynamicSparseMatrix, EquilibratedModel};
use crate::model::Model;
use crate::options::Options;
use crate::simplex::{IterationSummary, LpStatus};

/// The method aims at this share of the tolerances, and accepts more, up to all of them, if it has to.
pub(super) const TARGET_SHARE_OF_TOLERANCE: f64 = 0.01;

/// A variable's tolerance shrinks so that, unscaled, it is at most this many times the option.
const MAX_UNSCALED_QP_TOLERANCE_FACTOR: f64 = 4.0;

/// A variable's tolerance is at least this share of the solver's tolerance.
const MIN_QP_TOLERANCE_FACTOR: f64 = 1e-3;

/// A solve fails after this many rounds.
const MAX_ACTIVE_SET_ROUNDS: u32 = 40;

/// A round that takes more than this many iterations for each column and row is taken to be cycling.
const MAX_ROUND_ITERATIONS_PER_PAIR: u64 = 50;

/// A round may take this many iterations in addition to those that `MAX_ROUND_ITERATIONS_PER_PAIR` allows.
const MAX_ROUND_ITERATIONS_EXTRA: u64 = 200;

/// After this many numerical failures the method restarts from a vertex. A basis that was guessed or given may be
/// nearly singular, and those that the pivots reach from a vertex are not.
const FAILURES_BEFORE_VERTEX_RESTART: u32 = 4;

/// Which values the active-set method accepts as proof of optimality.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ActiveSetOptimalityCheck {
    UpdatedValues,
    FreshFactors,
}

/// The budget, iteration limit and cutoff of an active-set solve, with the callback that follows its progress.
pub(super) struct ActiveSetLimits<'a> {
    pub(super) budget: &'a mut Budget,
    pub(super) last_iteration: u64,
    /// The scaled objective cutoff.
    pub(super) cutoff: f64,
    pub(super) observer: Option<&'a mut dyn FnMut(IterationSummary)>,
}

/// The active-set solver for one convex QP, which keeps its basis, point and factorisation between solves.
#[derive(Clone, Debug)]
pub struct ActiveSetSolver {
    pub(super) tableau: ActiveSetTableau,
    pub(super) options: Options,
    /// The current tolerance, and the most that it may be.
    pub(super) tolerance: f64,
    pub(super) max_tolerance: f64,
    /// The Devex weight of each variable.
    pub(super) weights: Vec<f64>,
    /// Scratch space for the ratio test.
    pub(super) candidates: Vec<BlockingCandidate>,
    /// The rates of `x` and `y` along the last ray.
    pub(super) ray: Vec<f64>,
    /// The `x` and `y` of the last safe dual bound.
    pub(super) checked_point: Vec<f64>,
    pub(super) rng: fastrand::Rng,
    /// Whether a limit has been widened or a nonbasic variable is not at its true bound, so that another round is
    /// needed.
    pub(super) is_perturbed: bool,
    /// The number of major cycles since the last one that moved its variable.
    pub(super) stalled_cycles: u64,
    pub(super) may_refactorise: bool,
    /// The scaled objective where the last solve ended.
    pub(super) objective: f64,
    pub(super) iterations: u64,
    pub(super) iteration_limit: u64,
    /// The iteration at which the current round is given up.
    round_iteration_limit: u64,
    /// The last iteration that was reported to the budget's iteration hook.
    last_reported_iteration: u64,
}

impl ActiveSetSolver {
    /// Takes the continuous relaxation of `model`, whose objective has to be convex, with all rows inactive.
    pub fn new(model: &Model, options: &Options) -> Self {
        let qp = EquilibratedModel::new(model, options.scaling);
        let scaled = |cols: &[f64], rows: &[f64]| cols.iter().chain(rows).zip(&qp.scale).map(|(a, b)| a / b).collect();
        let mut rows = DynamicSparseMatrix::default();
        rows.transpose_from(&qp.cols, 0);
        let (lower, upper) = (scaled(&model.col_lower, &model.row_lower), scaled(&model.col_upper, &model.row_upper));
        let mut tableau = ActiveSetTableau::new(qp, lower, upper, options.pivot_threshold);
        tableau.work += 20 * model.matrix.nonzeros();
        let mut solver = Self {
            tableau,
            options: options.clone(),
            tolerance: 0.0,
            max_tolerance: options.primal_tolerance,
            weights: Vec::new(),
            candidates: Vec::new(),
            ray: Vec::new(),
            checked_point: Vec::new(),
            rng: fastrand::Rng::with_seed(options.seed),
            is_perturbed: false,
            stalled_cycles: 0,
            may_refactorise: true,
            objective: 0.0,
            iterations: 0,
            iteration_limit: u64::MAX,
            round_iteration_limit: u64::MAX,
            last_reported_iteration: 0,
        };
        solver.build(&rows);
        solver.set_statuses(std::iter::repeat_n(VarStatus::AtLower, model.num_cols()));
        solver
    }

    /// Builds the tableau for these scaled rows, and gives each variable its tolerance and a unit weight.
    pub(super) fn build(&mut self, rows: &DynamicSparseMatrix) {
        let tableau = &mut self.tableau;
        tableau.build(rows);
        for pair in 0..tableau.num_pairs() {
            let (primal, dual, scale) = (tableau.primal(pair), tableau.dual(pair), tableau.qp.scale[pair]);
            let share =
                |unscaled: f64| (MAX_UNSCALED_QP_TOLERANCE_FACTOR * unscaled).clamp(MIN_QP_TOLERANCE_FACTOR, 1.0);
            tableau.vars[primal].tolerance_factor = share(scale.recip());
            tableau.vars[dual].tolerance_factor =
                share(scale * tableau.qp.cost_scale) * self.options.dual_tolerance / self.max_tolerance;
        }
        self.weights = vec![1.0; tableau.vars.len()];
    }

    /// Ends every solve once `iterations` reaches `total`.
    pub fn limit_iterations(&mut self, total: u64) {
        self.iteration_limit = total;
    }

    /// Solves from the current basis and point, and confirms the optimum with fresh factors.
    pub fn solve(&mut self, budget: &mut Budget) -> LpStatus {
        self.solve_observed(budget, &mut |_| {})
    }

    /// As `solve`, and reports the progress to the observer now and then.
    pub fn solve_observed(&mut self, budget: &mut Budget, observer: &mut dyn FnMut(IterationSummary)) -> LpStatus {
        let last_iteration = self.iteration_limit;
        self.run_rounds(
            ActiveSetOptimalityCheck::FreshFactors,
            ActiveSetLimits { budget, last_iteration, cutoff: f64::INFINITY, observer: Some(observer) },
        )
    }

    /// Solves again after a few changes, keeping the factorisation. Ends once the optimum is proven above `cutoff`.
    pub fn resolve(&mut self, cutoff: f64, iterations: u64, budget: &mut Budget) -> LpStatus {
        let last_iteration = self.iterations.saturating_add(iterations).min(self.iteration_limit);
        let cutoff = (cutoff - self.tableau.qp.offset) * self.tableau.qp.cost_scale;
        self.run_rounds(
            ActiveSetOptimalityCheck::UpdatedValues,
            ActiveSetLimits { budget, last_iteration, cutoff, observer: None },
        )
    }

    /// As `resolve`, for a few iterations that `restore` will take back.
    pub fn probe(&mut self, cutoff: f64, iterations: u64, budget: &mut Budget) -> LpStatus {
        self.may_refactorise = false;
        let status = self.resolve(cutoff, iterations, budget);
        self.may_refactorise = true;
        status
    }

    fn run_rounds(&mut self, check: ActiveSetOptimalityCheck, mut limits: ActiveSetLimits) -> LpStatus {
        let needs_fresh_factors = check == ActiveSetOptimalityCheck::FreshFactors;
        let crossed =
            |(lower, upper): (&f64, &f64)| lower > upper || *lower == f64::INFINITY || *upper == f64::NEG_INFINITY;
        if self.tableau.lower.iter().zip(&self.tableau.upper).any(crossed) {
            self.ray.clear();
            return LpStatus::Infeasible;
        }
        // The status stays `Failed` for as long as no round has given a result.
        let (mut status, mut failures) = (LpStatus::Failed, 0);
        self.tolerance = TARGET_SHARE_OF_TOLERANCE * self.max_tolerance;
        self.tableau.lu.set_watchdog(Some(limits.budget));
        for round in 0..MAX_ACTIVE_SET_ROUNDS {
            let before = self.iterations;
            self.round_iteration_limit =
                before + MAX_ROUND_ITERATIONS_EXTRA + MAX_ROUND_ITERATIONS_PER_PAIR * self.tableau.num_pairs() as u64;
            match self.run_round(&mut limits) {
                Ok(()) if self.iterations == before || !(needs_fresh_factors || self.is_perturbed) => {
                    status = LpStatus::Optimal
                }
                Ok(()) => self.tableau.stale = needs_fresh_factors,
                Err(ActiveSetInterruption::Finished(LpStatus::Unbounded)) if self.is_perturbed => {}
                Err(ActiveSetInterruption::Finished(reached)) => status = reached,
                Err(ActiveSetInterruption::NumericalFailure) if limits.budget.exhausted() => {
                    (status, self.tableau.stale) = (LpStatus::Stopped, true)
                }
                Err(ActiveSetInterruption::NumericalFailure) => {
                    failures += 1;
                    if failures == FAILURES_BEFORE_VERTEX_RESTART {
                        self.forget_basis();
                    }
                    self.recover();
                }
            }
            if status != LpStatus::Failed {
                break;
            }
            if round % 4 == 3 {
                self.tolerance = self.max_tolerance.min(10.0 * self.tolerance);
            }
        }
        if status != LpStatus::Cutoff {
            self.objective = self.scaled_objective();
        }
        self.round_iteration_limit = u64::MAX;
        self.report_iteration(limits.budget);
        self.tableau.lu.set_watchdog(None);
        limits.budget.spend(self.tableau.take_work());
        if status == LpStatus::Optimal && !self.objective.is_finite() { LpStatus::Failed } else { status }
    }

    /// After a numerical failure, asks for stricter pivots, and draws random weights so that the same choices do not
    /// lead to the same failure.
    fn recover(&mut self) {
        self.tableau.request_strict_factorisation();
        self.weights.iter_mut().for_each(|weight| *weight = f64::exp2(20.0 * self.rng.f64()));
        self.tableau.vars.iter_mut().filter(|var| !var.value.is_finite()).for_each(|var| var.value = 0.0);
    }

    /// Makes the basis complementary, resets the limits to the true bounds, and recomputes the basic values.
    pub(super) fn refresh(&mut self) {
        let tableau = &mut self.tableau;
        if tableau.stale {
            tableau.set_parameter([], 0.0);
            tableau.factorise_from_statuses();
        }
        (0..tableau.num_pairs()).for_each(|pair| tableau.reset_limits(pair));
        tableau.correct_basic_values();
        if tableau.lu.updates() == 0 {
            tableau.correct_basic_values();
        }
        tableau.work += 4 * tableau.num_pairs();
        (self.is_perturbed, self.stalled_cycles) = (false, 0);
    }

    /// Charges the work of an iteration to the budget, and fails if a limit has been reached.
    pub(super) fn check_limits(&mut self, limits: &mut ActiveSetLimits) -> Result<(), ActiveSetInterruption> {
        limits.budget.spend(self.tableau.take_work() + 100);
        self.report_iteration(limits.budget);
        if self.iterations >= limits.last_iteration {
            return Err(ActiveSetInterruption::Finished(LpStatus::IterationLimit));
        }
        if self.iterations >= self.round_iteration_limit {
            return Err(ActiveSetInterruption::NumericalFailure);
        }
        if limits.budget.exhausted() { Err(ActiveSetInterruption::Finished(LpStatus::Stopped)) } else { Ok(()) }
    }

    /// Calls the budget's iteration hook, at most once for each iteration.
    #[inline]
    fn report_iteration(&mut self, budget: &mut Budget) {
        if budget.has_iteration_hook()
            && std::mem::replace(&mut self.last_reported_iteration, self.iterations) < self.iterations
        {
            let IterationSummary { iterations, objective, infeasibility } = self.progress();
            budget.report_iteration("active-set", iterations, Some((objective, infeasibility)));
        }
    }
}
