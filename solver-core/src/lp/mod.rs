//! Solves a linear program from start to finish: presolve, simplex or barrier, postsolve, and whatever else was asked for.
//!
//! An answer from the presolved model stands only if it passes the optimality conditions in the original. Otherwise,
//! and whenever a ray or ranges are needed, the simplex method finishes on the original model.

mod iis;
mod interior;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use self::interior::{Cold, Stage, may_suit_barrier};
use crate::barrier::{Orderer, Ordering};
use crate::basis::{Basis, VarStatus};
use crate::budget::Budget;
use crate::index::RowVec;
use crate::model::Model;
use crate::options::{LogDetail, Method, Options};
use crate::presolve::{Presolved, Reduction, presolve};
use crate::simplex::{Algorithm, Iterate, LpStatus, Push, Simplex};
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::task::{Effort, Link, Problem, Progress};
use crate::verify;

/// A postsolved dual may have the wrong sign by this many dual tolerances, relative to the largest cost.
const POSTSOLVE_SLACK: f64 = 10.0;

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
pub fn solve(problem: &Problem, method: Method, link: &mut dyn Link, budget: &mut Budget) -> (ContinuousAnswer, u64) {
    solve_ordered(problem, method, None, link, budget)
}

/// As `solve`, with a user's own way to order the barrier's factorisation.
pub(crate) fn solve_ordered(
    problem: &Problem,
    method: Method,
    orderer: Option<Arc<dyn Orderer>>,
    link: &mut dyn Link,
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
    let answer = match basis {
        _ if quadratic || method == Method::ActiveSet => run.solve_quadratic(basis),
        None if problem.options.presolve => run.with_presolve(),
        _ => run.on_original(basis),
    };
    (ContinuousAnswer { ordering: run.used_ordering, ..answer }, run.iterations)
}

/// Passes a method's iterates on as the progress of a solve that has taken `before` iterations already.
pub(crate) fn observer(link: &mut dyn Link, before: u64) -> impl FnMut(Iterate) {
    move |at| {
        let effort = Effort { iterations: before + at.iterations, ..Effort::default() };
        link.progress(Progress { effort, bound: None, iterate: Some((at.objective, at.infeasibility)) });
    }
}

/// One solve of a continuous model.
pub(crate) struct Run<'a> {
    pub model: &'a Model,
    pub options: &'a Options,
    /// The method that is running, and whether the simplex method may give way to the barrier.
    pub method: Method,
    may_switch: bool,
    pub link: &'a mut dyn Link,
    pub budget: &'a mut Budget,
    pub iterations: u64,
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
        link: &'a mut dyn Link,
        budget: &'a mut Budget,
    ) -> Self {
        let may_switch = method == Method::Auto;
        let method =
            if matches!(method, Method::Primal | Method::Barrier | Method::ActiveSet) { method } else { Method::Dual };
        let (ordering, used_ordering, orderer) = Default::default();
        Self { model, options, method, may_switch, link, budget, iterations: 0, ordering, used_ordering, orderer }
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

    fn with_presolve(&mut self) -> ContinuousAnswer {
        let infeasible = match presolve(self.model, self.options, self.budget) {
            Presolved::Reduced(reduction) => match self.on_reduced(&reduction) {
                Ok(answer) => return answer,
                Err(status) => status == LpStatus::Infeasible,
            },
            Presolved::Infeasible => true,
            Presolved::UnboundedOrInfeasible => false,
        };
        let answer = self.on_original(None);
        // The status is known even if a limit ends the search for a ray.
        if infeasible && !answer.status.is_proven() {
            ContinuousAnswer::bare(Status::Infeasible, self.method)
        } else {
            answer
        }
    }

    /// Fails with the status of a reduced model that has no optimum.
    fn on_reduced(&mut self, reduction: &Reduction) -> Result<ContinuousAnswer, LpStatus> {
        self.note_presolve(reduction);
        let stage = Stage { model: &reduction.model, postsolve: Some(&reduction.postsolve) };
        let mut simplex = Simplex::new(stage.model, self.options);
        let status = match self.solve_cold(stage, &mut simplex) {
            Cold::Simplex(status) => status,
            Cold::Answered(answer) if answer.status == Status::Infeasible => return Err(LpStatus::Infeasible),
            Cold::Answered(answer) => return Ok(*answer),
        };
        let restore = |simplex: &mut Simplex| reduction.postsolve.basic(self.model, &simplex.basic_solution());
        match status {
            LpStatus::Optimal => {
                let solution = restore(&mut simplex);
                if self.options.ranging || !self.is_optimal(&solution) {
                    return Ok(self.on_original(Some(&solution.basis)));
                }
                Ok(self.optimal(solution))
            }
            LpStatus::Stopped | LpStatus::IterationLimit => {
                let solution = simplex.is_primal_feasible().then(|| restore(&mut simplex));
                Ok(self.unfinished(status, &mut simplex, solution))
            }
            _ => Err(status),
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
        self.settle(simplex, status)
    }

    /// Goes on from a feasible point of the original model, whose statuses name its active bounds, without worsening it.
    pub(crate) fn simplex_from(&mut self, point: &BasicSolution) -> ContinuousAnswer {
        let mut simplex = Simplex::new(self.model, self.options);
        self.cross_over(&mut simplex, point, Push::Downhill);
        let status = self.iterate(&mut simplex, Algorithm::Primal);
        self.settle(simplex, status)
    }

    /// Makes an answer of a solve of the original model.
    fn settle(&mut self, mut simplex: Simplex, mut status: LpStatus) -> ContinuousAnswer {
        let mut solution = self.feasible_solution(&mut simplex, status);
        let troubled = match status {
            LpStatus::Optimal => !solution.as_ref().is_some_and(|solution| self.is_optimal(solution)),
            LpStatus::Unbounded => solution.is_none(),
            status => status == LpStatus::Failed,
        };
        if troubled {
            self.link.note(LogDetail::Normal, "Numerical trouble: solving again unscaled, with stricter pivots");
            let basis = simplex.basic_solution().basis;
            simplex =
                Simplex::new(self.model, &Options { scaling: false, pivot_threshold: 0.9, ..self.options.clone() });
            simplex.set_basis(&basis);
            status = self.iterate(&mut simplex, Algorithm::Dual);
            solution = self.feasible_solution(&mut simplex, status);
        }
        match (status, solution) {
            (LpStatus::Optimal, Some(solution)) => {
                let mut ranging = self.options.ranging.then(|| simplex.ranging(self.budget)).flatten();
                for range in ranging.iter_mut().flat_map(|ranging| ranging.costs.iter_mut()) {
                    *range = range.mapped(0.0, self.model.sense.sign());
                }
                ContinuousAnswer { ranging, ..self.optimal(solution) }
            }
            (LpStatus::Unbounded, solution @ Some(_)) => {
                let improving_ray = Some(simplex.improving_ray());
                ContinuousAnswer { solution, improving_ray, ..ContinuousAnswer::bare(Status::Unbounded, self.method) }
            }
            (LpStatus::Infeasible, _) => self.infeasible(simplex),
            (_, solution) => self.unfinished(status, &mut simplex, solution),
        }
    }

    fn iterate(&mut self, simplex: &mut Simplex, algorithm: Algorithm) -> LpStatus {
        let before = self.iterations - simplex.iterations();
        simplex.limit_iterations(self.options.iteration_limit.saturating_sub(before));
        let status = simplex.solve_observed(algorithm, self.budget, &mut observer(self.link, before));
        self.iterations = before + simplex.iterations();
        let (iterations, factorisations) = (simplex.iterations(), simplex.factorisations());
        self.link
            .note(LogDetail::Verbose, &format!("Simplex: {iterations} iterations, {factorisations} factorisations"));
        status
    }

    /// The current point in the model's own sense, if it is feasible.
    fn feasible_solution(&self, simplex: &mut Simplex, status: LpStatus) -> Option<BasicSolution> {
        let solution = (status != LpStatus::Infeasible).then(|| simplex.basic_solution().in_sense(self.model.sense))?;
        verify::check(self.model, &solution.values).is_ok().then_some(solution)
    }

    fn is_optimal(&self, solution: &BasicSolution) -> bool {
        let model = self.model;
        let largest_cost = model.cost.iter().fold(1.0, |largest, cost| cost.abs().max(largest));
        let tolerance = POSTSOLVE_SLACK * self.options.dual_tolerance * largest_cost.min(100.0);
        let fits = |status: VarStatus, dual: f64, fixed: bool| match status {
            _ if fixed => true,
            VarStatus::AtLower => model.sense.sign() * dual >= -tolerance,
            VarStatus::AtUpper => model.sense.sign() * dual <= tolerance,
            VarStatus::Basic | VarStatus::Free => dual.abs() <= tolerance,
        };
        let BasicSolution { basis, duals, reduced_costs, values, .. } = solution;
        model.cols().all(|col| fits(basis.cols[col], reduced_costs[col], model.col_lower[col] == model.col_upper[col]))
            && model.rows().all(|row| fits(basis.rows[row], duals[row], model.row_lower[row] == model.row_upper[row]))
            && verify::check(model, values).is_ok()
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
        let status = match status {
            LpStatus::IterationLimit => Status::IterationLimit,
            LpStatus::Stopped => self.stop_status(),
            _ => Status::NumericalFailure,
        };
        let bound = Some(self.model.sense.sign() * simplex.proven_bound()).filter(|bound| bound.is_finite());
        let solution = solution.filter(|solution| verify::check(self.model, &solution.values).is_ok());
        ContinuousAnswer { solution, bound, ..ContinuousAnswer::bare(status, self.method) }
    }
}
