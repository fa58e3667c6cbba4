//! Solves the root's first LP, and reports progress and a valid bound while it does.
//!
//! For any row multipliers `y`, the objective equals `y'Ax + (c - A'y)'x`. The least value of the first term within the
//! row bounds, plus that of the second within the column bounds, is the *Lagrangian bound*. It needs no dual
//! feasibility, so it holds at every iterate of the simplex and barrier methods, and it tends to the LP's optimum.

use std::sync::Arc;

use crate::budget::{Budget, WORK_PER_SECOND};
use crate::index::RowVec;
use crate::link::{CoordinatorLink, CurrentDuals, SolveEffort, TaskProgress};
use crate::lp::{
    ContinuousSolve, ModelWithPostsolve, may_suit_barrier, progress_and_duals_observer, simplex_algorithm,
};
use crate::mip::context::TaskContext;
use crate::mip::domain::{DomainBounds, PropagationDomain};
use crate::mip::instance::PresolvedMip;
use crate::mip::relaxation::solver::RelaxationSolver;
use crate::mip::state::search_state::{LpOutcome, LpSolutionUpdate, SearchState};
use crate::model::Model;
use crate::options::{CrossoverMode, LogDetail, Options, SolveMethod};
use crate::simplex::LpStatus;
use crate::solution::FeasibleSolution;
use crate::tolerance::{EPSILON, SUM_ROUNDING_ERROR};

/// At least this much work lies between two evaluations of the bound.
const EVALUATION_INTERVAL_WORK: u64 = WORK_PER_SECOND / 20;
/// The further work between two evaluations of the bound, in passes over the model.
const EVALUATION_INTERVAL_PASSES: u64 = 200;

/// Evaluates the Lagrangian bound now and then during the first LP. Its work is not counted, so that it does not change
/// the solve's path.
struct LagrangianBoundEvaluator {
    instance: Arc<PresolvedMip>,
    /// The propagated column bounds, of which many more are finite than the model's. `None` in a sub-MIP, which reports
    /// no bound.
    bounds: Option<DomainBounds>,
    /// What the budget had spent at the last evaluation.
    evaluated_at: u64,
}

impl LagrangianBoundEvaluator {
    fn new(instance: &Arc<PresolvedMip>, domain: &PropagationDomain, context: &mut TaskContext) -> Self {
        let bounds = (context.level.is_main()).then(|| domain.local.clone());
        Self { instance: instance.clone(), bounds, evaluated_at: context.meter.budget().spent() }
    }

    fn evaluate(&self, duals: RowVec<f64>) -> Option<f64> {
        let bound = lagrangian_bound(&self.instance.model, self.bounds.as_ref()?, duals);
        bound.is_finite().then(|| self.instance.granularity.round_up(bound))
    }

    fn evaluate_if_due(&mut self, duals: CurrentDuals) -> Option<f64> {
        if duals.spent - self.evaluated_at
            < EVALUATION_INTERVAL_WORK + EVALUATION_INTERVAL_PASSES * self.instance.size() as u64
        {
            return None;
        }
        self.evaluated_at = duals.spent;
        self.evaluate((duals.read)())
    }
}

/// The Lagrangian bound at `duals`, which may be minus infinity. A convex quadratic part is never negative, and is left
/// out.
fn lagrangian_bound(model: &Model, bounds: &DomainBounds, mut duals: RowVec<f64>) -> f64 {
    let (mut sum, mut magnitude) = (model.offset, 0.0);
    for row in model.rows() {
        let row_bound = if duals[row] > 0.0 { model.row_lower[row] } else { model.row_upper[row] };
        if row_bound.is_finite() {
            sum += duals[row] * row_bound;
            magnitude += (duals[row] * row_bound).abs();
        } else {
            duals[row] = 0.0;
        }
    }
    for col in model.cols() {
        let terms = model.matrix.entries(col).map(|(row, value)| value * duals[row]);
        let cost = model.cost[col];
        let (reduced, size) =
            terms.fold((cost, cost.abs()), |(reduced, size), term| (reduced - term, size + term.abs()));
        let bound = if reduced > 0.0 { bounds.lower[col] } else { bounds.upper[col] };
        // If the bound that a column needs is infinite, its reduced cost has to be zero up to rounding errors.
        if bound.is_finite() {
            sum += reduced * bound;
            magnitude += size * bound.abs();
        } else if reduced.abs() > EPSILON * size {
            return f64::NEG_INFINITY;
        }
    }
    sum - SUM_ROUNDING_ERROR * magnitude
}

/// Solves the root's first LP by the method that the options name.
pub fn solve_first_lp(state: &mut SearchState, context: &mut TaskContext) -> LpOutcome {
    state.lp.sync_bounds(&mut state.domain);
    let mut bound = LagrangianBoundEvaluator::new(&state.instance, &state.domain, context);
    find_starting_basis(&mut state.lp.relaxation_solver, &state.instance, &state.domain.local, &mut bound, context);
    state.run_lp(context, LpSolutionUpdate::Replace, |solver, _, context| solve_from_start(solver, &mut bound, context))
}

/// Gives the solver its start, through the barrier method if that is asked for or may be faster.
fn find_starting_basis(
    solver: &mut RelaxationSolver,
    instance: &PresolvedMip,
    local: &DomainBounds,
    bound: &mut LagrangianBoundEvaluator,
    context: &mut TaskContext,
) {
    let method = match context.options.method {
        SolveMethod::Auto if context.level.is_main() && may_suit_barrier(&instance.model) => SolveMethod::Auto,
        SolveMethod::Barrier if context.level.is_main() => SolveMethod::Barrier,
        _ if matches!(solver, RelaxationSolver::Quadratic(_)) => SolveMethod::ActiveSet,
        _ => return,
    };
    let (model, iteration_limit) = (instance.with_lp_bounds(local).finish(), context.meter.iterations_left());
    let options = Options { crossover: CrossoverMode::On, iteration_limit, ..context.options.clone() };
    let stage = ModelWithPostsolve { model: &model, postsolve: None };
    let mut link = FirstLpLink::new(bound, context.meter.effort(), context.meter.budget(), context.reporter.link());
    let mut run = ContinuousSolve::new(&model, &options, method, &mut link, context.meter.budget());
    run.orderer = context.hooks.orderer.clone();
    match solver {
        RelaxationSolver::Linear(simplex) => _ = run.solve_lp_from_scratch(stage, simplex),
        RelaxationSolver::Quadratic(active_set) => run.start_active_set(stage, active_set),
    }
    let iterations = run.iterations;
    context.meter.count_iterations(iterations);
}

/// Solves the LP from the start that it has been given. In the main solve, bounds are reported on the way.
fn solve_from_start(
    solver: &mut RelaxationSolver,
    bound: &mut LagrangianBoundEvaluator,
    context: &mut TaskContext,
) -> LpStatus {
    let algorithm = simplex_algorithm(context.options.method);
    let Some(simplex) = solver.linear().filter(|_| context.level.is_main()) else {
        return solver.solve(algorithm, context.meter.budget());
    };
    let mut before = context.meter.effort();
    // The observer gives the simplex method's own total, which includes the iterations of its start.
    before.iterations = before.iterations.saturating_sub(simplex.iterations());
    let mut link = FirstLpLink::new(bound, before, context.meter.budget(), context.reporter.link());
    let status =
        simplex.solve_observed(algorithm, context.meter.budget(), &mut progress_and_duals_observer(&mut link, 0));
    if matches!(status, LpStatus::Stopped | LpStatus::IterationLimit) {
        let mut duals = RowVec::filled(simplex.num_rows(), 0.0);
        simplex.duals().for_each(|(row, dual)| duals[row] = dual);
        link.report(context.meter.budget().spent(), link.bound.evaluate(duals));
    }
    status
}

/// The link through which the first LP's solver reports. It turns that solver's progress, whose objective is neither a
/// bound nor a solution of the MIP, into the root's.
struct FirstLpLink<'a> {
    bound: &'a mut LagrangianBoundEvaluator,
    root: &'a mut dyn CoordinatorLink,
    /// The root's effort when the solve began, and what its budget had spent.
    before: SolveEffort,
    spent_before: u64,
    iterations: u64,
}

impl<'a> FirstLpLink<'a> {
    fn new(
        bound: &'a mut LagrangianBoundEvaluator,
        before: SolveEffort,
        budget: &Budget,
        root: &'a mut dyn CoordinatorLink,
    ) -> Self {
        Self { bound, root, before, spent_before: budget.spent(), iterations: 0 }
    }

    fn report(&mut self, spent: u64, bound: Option<f64>) {
        let mut effort = self.before;
        effort += SolveEffort { work: spent - self.spent_before, iterations: self.iterations, nodes: 0 };
        self.root.progress(TaskProgress { effort, bound, iterate: None });
    }
}

impl CoordinatorLink for FirstLpLink<'_> {
    fn incumbent(&mut self) -> Option<Arc<FeasibleSolution>> {
        None
    }

    fn solution(&mut self, _: &Arc<FeasibleSolution>) {}

    fn progress(&mut self, progress: TaskProgress) {
        self.iterations = progress.effort.iterations;
    }

    fn duals(&mut self, duals: CurrentDuals) {
        // Only the main solve reports, since a nested search may share the link of the task that it runs in.
        if self.bound.bounds.is_some() {
            let bound = self.bound.evaluate_if_due(duals);
            self.report(duals.spent, bound);
        }
    }

    fn log(&mut self, detail: LogDetail, text: &str) {
        self.root.log(detail, text);
    }

    fn threads(&self) -> usize {
        self.root.threads()
    }
}
