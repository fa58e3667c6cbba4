//! Solves a linear program from start to finish: presolve, simplex or barrier, postsolve, and whatever else was asked for.
//!
//! Whenever a ray or ranges are needed, the simplex method finishes on the original model. Every answer, of a QP too,
//! then passes through `certify`.

mod certify;
mod exact_answer;
mod far_bounds;
mod iis;
mod interior;
pub mod network;
mod refinement;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use self::interior::{Cold, Stage, may_suit_barrier};
use crate::barrier::Orderer;
use crate::basis::Basis;
use crate::budget::Budget;
use crate::index::RowVec;
use crate::link::{CoordinatorLink, CurrentDuals, Effort, TaskProgress};
use crate::model::Model;
use crate::options::{LogDetail, Method, Options};
use crate::ordering::Ordering;
use crate::presolve::{Presolved, Reduction, presolve};
use crate::problem::Problem;
use crate::simplex::{Algorithm, Iterate, LpStatus, Push, Simplex};
use crate::solution::{BasicSolution, ContinuousAnswer, Ranging, Status};
use crate::verify;

/// A smaller model's factors are too small to share among threads.
const THREADED_NONZEROS: usize = 20_000;

/// The methods that are worth racing, best first.
pub fn racing_methods(problem: &Problem) -> Vec<Method> {
    match problem.options.method {
        Method::Auto if problem.start_basis.is_some() => vec![Method::Auto],
        Method::Auto if !problem.model.quadratic.is_empty() => vec![Method::Barrier, Method::ActiveSet],
        Method::Auto if suits_primal(&problem.model) => vec![Method::Primal, Method::Dual],
        Method::Auto if may_suit_barrier(&problem.model) => vec![Method::Auto, Method::Dual, Method::Primal],
        Method::Auto => vec![Method::Auto, Method::Primal],
        method => vec![method],
    }
}

/// The primal method wins on wide models that start feasible, unless bound flips let the dual take long steps.
fn suits_primal(model: &Model) -> bool {
    let boxed = model.cols().filter(|&col| (model.col_upper[col] - model.col_lower[col]).is_finite()).count();
    let starts_feasible = || {
        let start = model.cols().map(|col| 0_f64.min(model.col_upper[col]).max(model.col_lower[col])).collect();
        verify::check(model, &start).is_ok()
    };
    model.num_cols() > 5 * model.num_rows() && 2 * boxed < model.num_cols() && starts_feasible()
}

pub fn algorithm_of(method: Method) -> Algorithm {
    if method == Method::Primal { Algorithm::Primal } else { Algorithm::Dual }
}

/// Whether the barrier will run, on a model large enough for its factorisation to gain from more threads.
pub fn uses_threads(problem: &Problem, method: Method) -> bool {
    let model = &problem.model;
    method == Method::Barrier && model.matrix.nonzeros() + model.quadratic.len() >= THREADED_NONZEROS
}

/// Solves a continuous model, and returns the answer and the number of iterations.
pub fn solve(
    problem: &Problem,
    method: Method,
    link: &mut dyn CoordinatorLink,
    budget: &mut Budget,
) -> (ContinuousAnswer, u64) {
    solve_ordered(problem, method, None, link, budget)
}

/// As `solve`, with a user's own way to order the barrier's factorisation.
pub(crate) fn solve_ordered(
    problem: &Problem,
    method: Method,
    orderer: Option<Arc<dyn Orderer>>,
    link: &mut dyn CoordinatorLink,
    budget: &mut Budget,
) -> (ContinuousAnswer, u64) {
    let (basis, quadratic) = (problem.start_basis.as_ref(), !problem.model.quadratic.is_empty());
    let method = match method {
        Method::Auto | Method::Barrier if quadratic && basis.is_none() => Method::Barrier,
        _ if quadratic => Method::ActiveSet,
        Method::Barrier if basis.is_some() => Method::Dual,
        method => method,
    };
    let mut run = Run::new(&problem.model, &problem.options, method, link, budget);
    (run.ordering, run.orderer) = (problem.ordering.as_ref(), orderer);
    let answer = run.solve_without_far_bounds(basis).unwrap_or_else(|| run.solve_unverified(basis));
    let answer = run.certify(answer);
    (ContinuousAnswer { ordering: run.used_ordering, ..answer }, run.iterations)
}

/// Checks the answer of a solver that stands outside `solve`, and solves the model again if it is in doubt. Returns
/// the answer and the number of further iterations.
pub fn certify(
    model: &Model,
    options: &Options,
    answer: ContinuousAnswer,
    link: &mut dyn CoordinatorLink,
    budget: &mut Budget,
) -> (ContinuousAnswer, u64) {
    let mut run = Run::new(model, options, Method::Dual, link, budget);
    (run.certify(answer), run.iterations)
}

/// Passes a method's iterates on as the progress of a solve that has taken `before` iterations already.
pub(crate) fn observer(link: &mut dyn CoordinatorLink, before: u64) -> impl FnMut(Iterate) {
    move |at| {
        let effort = Effort { iterations: before + at.iterations, ..Effort::default() };
        link.progress(TaskProgress { effort, bound: None, iterate: Some((at.objective, at.infeasibility)) });
    }
}

/// As `observer`, for a method that also shows its duals.
pub(crate) fn dual_observer(link: &mut dyn CoordinatorLink, before: u64) -> impl FnMut(Iterate, CurrentDuals) {
    move |at, duals| {
        observer(link, before)(at);
        link.duals(duals);
    }
}

/// One solve of a continuous model.
pub(crate) struct Run<'a> {
    pub model: &'a Model,
    pub options: &'a Options,
    /// The method that is running, and whether the simplex method may give way to the barrier.
    pub method: Method,
    may_switch: bool,
    pub link: &'a mut dyn CoordinatorLink,
    pub budget: &'a mut Budget,
    pub iterations: u64,
    /// The budget's work when the solve began.
    start: u64,
    /// The user's ordering, and that which the barrier has used.
    ordering: Option<&'a Ordering>,
    used_ordering: Option<Ordering>,
    pub orderer: Option<Arc<dyn Orderer>>,
}

impl<'a> Run<'a> {
    pub fn new(
        model: &'a Model,
        options: &'a Options,
        method: Method,
        link: &'a mut dyn CoordinatorLink,
        budget: &'a mut Budget,
    ) -> Self {
        let may_switch = method == Method::Auto;
        let method =
            if matches!(method, Method::Primal | Method::Barrier | Method::ActiveSet) { method } else { Method::Dual };
        let (ordering, used_ordering, orderer) = Default::default();
        let start = budget.spent();
        Self {
            model,
            options,
            method,
            may_switch,
            link,
            budget,
            iterations: 0,
            start,
            ordering,
            used_ordering,
            orderer,
        }
    }

    pub fn note_presolve(&mut self, reduction: &Reduction) {
        let (rows, cols) = (reduction.model.num_rows(), reduction.model.num_cols());
        let nonzeros = reduction.model.matrix.nonzeros();
        self.link.note(LogDetail::Normal, &format!("Presolved: {rows} rows, {cols} columns, {nonzeros} nonzeros"));
        self.link.note(LogDetail::Verbose, &reduction.statistics.to_string());
    }

    /// Why the budget has ended a method.
    pub fn stop_status(&mut self) -> Status {
        self.budget.stop().map_or(Status::WorkLimit, Status::from)
    }

    fn solve_unverified(&mut self, basis: Option<&Basis>) -> ContinuousAnswer {
        match basis {
            _ if !self.model.quadratic.is_empty() || self.method == Method::ActiveSet => self.solve_quadratic(basis),
            None if self.options.presolve => self.with_presolve(),
            _ => self.on_original(basis),
        }
    }

    /// Presolve gives no ray for its verdicts, so they only lead to a solve of the original model.
    fn with_presolve(&mut self) -> ContinuousAnswer {
        let answer = match presolve(self.model, self.options, self.budget) {
            Presolved::Reduced(reduction) => self.on_reduced(&reduction),
            Presolved::Infeasible | Presolved::UnboundedOrInfeasible => None,
        };
        answer.unwrap_or_else(|| self.on_original(None))
    }

    /// Gives nothing if the reduced model has no optimum.
    fn on_reduced(&mut self, reduction: &Reduction) -> Option<ContinuousAnswer> {
        self.note_presolve(reduction);
        let stage = Stage { model: &reduction.model, postsolve: Some(&reduction.postsolve) };
        let mut simplex = Simplex::new(stage.model, self.options);
        let status = match self.solve_cold(stage, &mut simplex) {
            Cold::Simplex(status) => status,
            Cold::Answered(answer) => return (answer.status != Status::Infeasible).then_some(*answer),
        };
        let restore = |simplex: &mut Simplex| reduction.postsolve.basic(self.model, &simplex.basic_solution());
        match status {
            LpStatus::Optimal if self.options.ranging => Some(self.on_original(Some(&restore(&mut simplex).basis))),
            LpStatus::Optimal => Some(self.optimal(restore(&mut simplex))),
            LpStatus::Stopped | LpStatus::IterationLimit => {
                let solution = simplex.is_primal_feasible().then(|| restore(&mut simplex));
                Some(self.unfinished(status, &mut simplex, solution))
            }
            _ => None,
        }
    }

    fn on_original(&mut self, start: Option<&Basis>) -> ContinuousAnswer {
        let mut simplex = Simplex::new(self.model, self.options);
        let status = if let Some(basis) = start {
            simplex.set_basis(basis);
            self.iterate(&mut simplex, algorithm_of(self.method))
        } else {
            match self.solve_cold(Stage { model: self.model, postsolve: None }, &mut simplex) {
                Cold::Simplex(status) => status,
                Cold::Answered(answer) => return *answer,
            }
        };
        self.answer_of(simplex, status)
    }

    /// Goes on from a feasible point of the original model, whose statuses name its active bounds, without worsening it.
    pub(crate) fn simplex_from(&mut self, point: &BasicSolution) -> ContinuousAnswer {
        let mut simplex = Simplex::new(self.model, self.options);
        self.cross_over(&mut simplex, point, Push::Downhill);
        let status = self.iterate(&mut simplex, Algorithm::Primal);
        self.answer_of(simplex, status)
    }

    /// What a solve of the original model claims.
    fn answer_of(&mut self, mut simplex: Simplex, status: LpStatus) -> ContinuousAnswer {
        if status == LpStatus::Infeasible {
            return self.infeasible(simplex);
        }
        let (solution, method) = (simplex.basic_solution().in_sense(self.model.sense), self.method);
        let bare = |status| ContinuousAnswer::bare(status, method);
        match status {
            LpStatus::Optimal => ContinuousAnswer { ranging: self.ranging(&mut simplex), ..self.optimal(solution) },
            LpStatus::Unbounded => {
                let improving_ray = Some(simplex.improving_ray());
                ContinuousAnswer { solution: Some(solution), improving_ray, ..bare(Status::Unbounded) }
            }
            LpStatus::Stopped | LpStatus::IterationLimit => self.unfinished(status, &mut simplex, Some(solution)),
            _ => ContinuousAnswer { solution: Some(solution), ..bare(Status::NumericalFailure) },
        }
    }

    /// The ranges of an optimal basis in the model's own sense, if they were asked for.
    fn ranging(&mut self, simplex: &mut Simplex) -> Option<Ranging> {
        let mut ranging = self.options.ranging.then(|| simplex.ranging(self.budget))??;
        ranging.costs.iter_mut().for_each(|range| *range = range.mapped(0.0, self.model.sense.sign()));
        Some(ranging)
    }

    fn iterate(&mut self, simplex: &mut Simplex, algorithm: Algorithm) -> LpStatus {
        let before = self.iterations - simplex.iterations();
        simplex.limit_iterations(self.options.iteration_limit.saturating_sub(before));
        let status = simplex.solve_observed(algorithm, self.budget, &mut dual_observer(self.link, before));
        self.iterations = before + simplex.iterations();
        let (iterations, factorisations) = (simplex.iterations(), simplex.factorisations());
        self.link
            .note(LogDetail::Verbose, &format!("Simplex: {iterations} iterations, {factorisations} factorisations"));
        status
    }

    pub fn optimal(&self, solution: BasicSolution) -> ContinuousAnswer {
        let bound = Some(self.model.objective(&solution.values));
        ContinuousAnswer { solution: Some(solution), bound, ..ContinuousAnswer::bare(Status::Optimal, self.method) }
    }

    fn infeasible(&mut self, mut simplex: Simplex) -> ContinuousAnswer {
        let mut answer = ContinuousAnswer::bare(Status::Infeasible, self.method);
        if simplex.farkas_ray().next().is_some() {
            let ray = answer.farkas_ray.insert(RowVec::filled(self.model.num_rows(), 0.0));
            simplex.farkas_ray().for_each(|(row, multiplier)| ray[row] = multiplier);
        }
        if self.options.iis {
            let before = simplex.iterations();
            answer.infeasible_subset = Some(iis::find(self.model, &mut simplex, self.budget));
            self.iterations += simplex.iterations() - before;
        }
        answer
    }

    fn unfinished(
        &mut self,
        status: LpStatus,
        simplex: &mut Simplex,
        solution: Option<BasicSolution>,
    ) -> ContinuousAnswer {
        let status = if status == LpStatus::Stopped { self.stop_status() } else { Status::IterationLimit };
        let bound =
            Some(self.model.sense.sign() * simplex.dual_bound().within_tolerance).filter(|bound| bound.is_finite());
        let solution = solution.filter(|solution| verify::check(self.model, &solution.values).is_ok());
        ContinuousAnswer { solution, bound, ..ContinuousAnswer::bare(status, self.method) }
    }
}
