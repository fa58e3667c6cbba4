//! Reports progress and a bound while the root's first LP is being solved.
//!
//! For any row multipliers `y`, the objective equals `y'Ax + (c - A'y)'x`. The least value of the first term within the
//! rows' sides plus that of the second within the columns' bounds is the *Lagrangian bound*. It needs no dual
//! feasibility, so it holds at every iterate of the simplex and barrier methods, and it tends to the LP's optimum.

use std::sync::Arc;

use crate::budget::{Budget, WORK_PER_SECOND};
use crate::index::RowVec;
use crate::link::{CoordinatorLink, CurrentDuals, Effort, TaskProgress};
use crate::lp::{algorithm_of, dual_observer};
use crate::mip::context::Context;
use crate::mip::domain::{Bounds, Domain};
use crate::mip::instance::PresolvedMip;
use crate::mip::relaxation::optimiser::Optimiser;
use crate::model::Model;
use crate::options::LogDetail;
use crate::simplex::LpStatus;
use crate::solution::FeasibleSolution;
use crate::tolerance::{EPSILON, SUM_NOISE};

/// Between two evaluations of the bound lie this much work and this many passes over the model.
const INTERVAL_WORK: u64 = WORK_PER_SECOND / 20;
const INTERVAL_PASSES: u64 = 200;

/// Evaluates the Lagrangian bound now and then. Its work is not counted, so that it leaves the solve's path alone.
pub struct BoundReporter {
    instance: Arc<PresolvedMip>,
    /// Propagation makes many of them finite. There are none in a sub-MIP, which reports no bound.
    bounds: Option<Bounds>,
    /// What the budget had spent at the last evaluation.
    evaluated_at: u64,
}

impl BoundReporter {
    pub fn new(instance: &Arc<PresolvedMip>, domain: &Domain, context: &Context) -> Self {
        let bounds = (context.nesting == 0).then(|| domain.local.clone());
        Self { instance: instance.clone(), bounds, evaluated_at: context.budget.spent() }
    }

    fn evaluate(&self, duals: RowVec<f64>) -> Option<f64> {
        let bound = lagrangian_bound(&self.instance.model, self.bounds.as_ref()?, duals);
        bound.is_finite().then(|| self.instance.granularity.round_up(bound))
    }

    fn evaluate_if_due(&mut self, duals: CurrentDuals) -> Option<f64> {
        if duals.spent - self.evaluated_at < INTERVAL_WORK + INTERVAL_PASSES * self.instance.size() as u64 {
            return None;
        }
        self.evaluated_at = duals.spent;
        self.evaluate((duals.read)())
    }
}

/// It may be minus infinity. A convex quadratic part is never negative, and is left out.
fn lagrangian_bound(model: &Model, bounds: &Bounds, mut duals: RowVec<f64>) -> f64 {
    let (mut sum, mut magnitude) = (model.offset, 0.0);
    for row in model.rows() {
        let side = if duals[row] > 0.0 { model.row_lower[row] } else { model.row_upper[row] };
        if side.is_finite() {
            sum += duals[row] * side;
            magnitude += (duals[row] * side).abs();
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
        // A column without the bound that it needs has to cancel but for rounding.
        if bound.is_finite() {
            sum += reduced * bound;
            magnitude += size * bound.abs();
        } else if reduced.abs() > EPSILON * size {
            return f64::NEG_INFINITY;
        }
    }
    sum - SUM_NOISE * magnitude
}

/// Solves the first LP from the start that `Optimiser::prepare` has given it.
pub fn finish(optimiser: &mut Optimiser, bound: &mut BoundReporter, context: &mut Context) -> LpStatus {
    let algorithm = algorithm_of(context.options.method);
    let Some(simplex) = optimiser.linear().filter(|_| context.nesting == 0) else {
        return optimiser.solve(algorithm, context.budget);
    };
    let mut before = context.effort();
    // The observer gives the simplex method's own total, which includes the iterations of its start.
    before.iterations = before.iterations.saturating_sub(simplex.iterations());
    let mut link = FirstLpLink::new(bound, before, context.budget, context.link);
    let status = simplex.solve_observed(algorithm, context.budget, &mut dual_observer(&mut link, 0));
    if matches!(status, LpStatus::Stopped | LpStatus::IterationLimit) {
        let mut duals = RowVec::filled(simplex.num_rows(), 0.0);
        simplex.duals().for_each(|(row, dual)| duals[row] = dual);
        link.report(context.budget.spent(), link.bound.evaluate(duals));
    }
    status
}

/// Turns the progress of a continuous solve, whose objective is neither a bound nor a solution, into that of the root.
pub struct FirstLpLink<'a> {
    bound: &'a mut BoundReporter,
    root: &'a mut dyn CoordinatorLink,
    /// The root's effort when the solve began, and what its budget had spent.
    before: Effort,
    spent_before: u64,
    iterations: u64,
}

impl<'a> FirstLpLink<'a> {
    pub fn new(
        bound: &'a mut BoundReporter,
        before: Effort,
        budget: &Budget,
        root: &'a mut dyn CoordinatorLink,
    ) -> Self {
        Self { bound, root, before, spent_before: budget.spent(), iterations: 0 }
    }

    fn report(&mut self, spent: u64, bound: Option<f64>) {
        let mut effort = self.before;
        effort += Effort { work: spent - self.spent_before, iterations: self.iterations, nodes: 0 };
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
        // A sub-MIP may share the link of the task that it runs in.
        if self.bound.bounds.is_some() {
            let bound = self.bound.evaluate_if_due(duals);
            self.report(duals.spent, bound);
        }
    }

    fn note(&mut self, detail: LogDetail, text: &str) {
        self.root.note(detail, text);
    }

    fn threads(&self) -> usize {
        self.root.threads()
    }
}
