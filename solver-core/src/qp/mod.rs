//! Solves a convex quadratic program from start to finish, by the barrier or by the active-set method.
//!
//! An answer from the presolved model stands only if it meets the optimality conditions in the original. Whatever the
//! barrier leaves open, the active-set method settles on the original model, from the barrier's point if that is near
//! the optimum.

mod convexity;
pub mod parametric;
#[cfg(test)]
mod tests;

pub use self::convexity::{Convexity, NotConvex, check_convexity, check_convexity_within};
use crate::active_set::ActiveSet;
use crate::barrier::End;
use crate::basis::Basis;
use crate::index::ColVec;
use crate::lp::{Run, Stage};
use crate::model::Model;
use crate::options::{Crossover, LogDetail, Method};
use crate::presolve::{Presolved, presolve};
use crate::problem::Problem;
use crate::simplex::LpStatus;
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::verify;

/// Unless told otherwise, the barrier's answer is made exact if it has taken less work than this, with as much again.
const CHEAP: u64 = 500_000;

/// Where the active-set method starts.
enum Start {
    Afresh,
    Basis(Basis),
    Point(Box<BasicSolution>),
}

impl Run<'_> {
    pub(crate) fn solve_quadratic(&mut self, basis: Option<&Basis>) -> ContinuousAnswer {
        let mut start = basis.map_or(Start::Afresh, |basis| Start::Basis(basis.clone()));
        let mut with_barrier = self.method == Method::Barrier;
        if self.options.presolve && basis.is_none() {
            match presolve(self.model, self.options, self.budget) {
                Presolved::Reduced(reduction) => {
                    self.note_presolve(&reduction);
                    let stage = Stage { model: &reduction.model, postsolve: Some(&reduction.postsolve) };
                    let outcome = if with_barrier { self.by_barrier(stage) } else { self.by_active_set(stage, start) };
                    match outcome {
                        Ok(answer) => return answer,
                        Err(Start::Basis(basis)) => (start, with_barrier) = (Start::Basis(basis), false),
                        Err(_) => start = Start::Afresh,
                    }
                }
                Presolved::Infeasible => match self.without_objective() {
                    Some(answer) => return answer,
                    None => start = Start::Afresh,
                },
                Presolved::UnboundedOrInfeasible => with_barrier = false,
            }
        }
        let stage = Stage { model: self.model, postsolve: None };
        let outcome = if with_barrier { self.by_barrier(stage) } else { Err(start) };
        outcome
            .or_else(|start| self.by_active_set(stage, start))
            .unwrap_or_else(|_| ContinuousAnswer::bare(Status::NumericalFailure, self.method))
    }

    /// Goes on from a point of the original model, and solves it by the barrier if that ends in trouble.
    pub(crate) fn active_set_from(&mut self, point: BasicSolution) -> ContinuousAnswer {
        let stage = Stage { model: self.model, postsolve: None };
        self.by_active_set(stage, Start::Point(point.into())).unwrap_or_else(|_| {
            self.method = Method::Barrier;
            self.solve_quadratic(None)
        })
    }

    /// Gives a new solver its start: the barrier's point unless the method is the active set, or else its own guess.
    pub(crate) fn start_active_set(&mut self, stage: Stage, solver: &mut ActiveSet) {
        if self.method != Method::ActiveSet
            && let Ok(mut barrier) = self.plan(stage).and_then(|plan| self.start_barrier(stage, plan))
        {
            self.advance(stage, &mut barrier, 1.0);
            if barrier.is_near_optimum() {
                return solver.start_near(&barrier.solution(stage.model));
            }
        }
        solver.limit_iterations(self.options.iteration_limit.saturating_sub(self.iterations));
        solver.crash(stage.model, self.budget);
        self.iterations += solver.iterations();
    }

    /// Fails with a start for the active-set method: a basis of the user's model, or a point of the stage's.
    fn by_barrier(&mut self, stage: Stage) -> Result<ContinuousAnswer, Start> {
        let before = self.budget.spent();
        let mut barrier = self.plan(stage).and_then(|plan| self.start_barrier(stage, plan)).or(Err(Start::Afresh))?;
        let (end, crossover) = (self.advance(stage, &mut barrier, 1.0), self.options.crossover);
        let answer = self.conclude(stage, &mut barrier, end, crossover != Crossover::On);
        let point = || Start::Point(barrier.solution(stage.model).into());
        match answer {
            Some(answer) if answer.status == Status::Infeasible && answer.farkas_ray.is_none() => {
                self.without_objective().ok_or(Start::Afresh)
            }
            Some(answer)
                if answer.status == Status::Optimal
                    && crossover == Crossover::Auto
                    && self.budget.spent() - before < CHEAP =>
            {
                let limit = self.budget.narrow(CHEAP);
                let exact = self.by_active_set(stage, point()).ok().filter(|exact| exact.status == Status::Optimal);
                self.budget.widen(limit);
                Ok(ContinuousAnswer { method: Method::Barrier, ..exact.unwrap_or(answer) })
            }
            Some(answer) => Ok(answer),
            None if barrier.is_near_optimum() && crossover == Crossover::On => {
                self.by_active_set(stage, point()).map(|exact| ContinuousAnswer { method: Method::Barrier, ..exact })
            }
            None if barrier.is_near_optimum() => Err(point()),
            None if end == End::Unbounded => Err(Start::Afresh),
            None => self.without_objective().ok_or(Start::Afresh),
        }
    }

    /// Fails with a start in the user's model.
    fn by_active_set(&mut self, stage: Stage, start: Start) -> Result<ContinuousAnswer, Start> {
        if self.budget.exhausted() {
            return Ok(ContinuousAnswer::bare(self.stop_status(), self.method));
        }
        self.method = Method::ActiveSet;
        let mut solver = ActiveSet::new(stage.model, self.options);
        solver.limit_iterations(self.options.iteration_limit.saturating_sub(self.iterations));
        match start {
            Start::Afresh => solver.crash(stage.model, self.budget),
            Start::Basis(basis) => solver.set_basis(&basis),
            Start::Point(point) => solver.start_near(&point),
        }
        let status = solver.solve_observed(self.budget, &mut crate::lp::observer(self.link, self.iterations));
        let (iterations, factorisations) = (solver.iterations(), solver.factorisations());
        self.iterations += iterations;
        self.link
            .note(LogDetail::Verbose, &format!("Active set: {iterations} iterations, {factorisations} factorisations"));
        let own = solver.basic_solution();
        let feasible = |values: &ColVec<f64>| verify::check(stage.model, values).is_ok();
        let solution = (status == LpStatus::Optimal || feasible(&own.values)).then(|| match stage.postsolve {
            Some(postsolve) if status == LpStatus::Optimal => postsolve.basic(self.model, &own),
            Some(postsolve) => postsolve.interior(self.model, stage.model, own),
            None => own.in_sense(self.model.sense),
        });
        let status = match (status, &solution) {
            (LpStatus::Optimal, Some(optimum)) if self.meets_optimality_conditions(optimum) => Status::Optimal,
            (LpStatus::Optimal, Some(rejected)) => return Err(Start::Basis(rejected.basis.clone())),
            (LpStatus::Infeasible, _) => return self.without_objective().ok_or(Start::Afresh),
            (LpStatus::Unbounded, Some(_)) if stage.postsolve.is_none() => Status::Unbounded,
            (LpStatus::Stopped, _) => self.stop_status(),
            (LpStatus::IterationLimit, _) => Status::IterationLimit,
            _ => return Err(Start::Afresh),
        };
        let solution = solution.filter(|solution| verify::check(self.model, &solution.values).is_ok());
        Ok(match (status, solution) {
            (Status::Optimal, Some(solution)) => self.optimal(solution),
            (_, solution) => {
                let improving_ray = (status == Status::Unbounded).then(|| solver.improving_ray());
                ContinuousAnswer { solution, improving_ray, ..ContinuousAnswer::bare(status, self.method) }
            }
        })
    }

    /// Infeasibility does not depend on the objective, so the simplex method confirms it and finds the ray and the
    /// subset. Gives nothing if the model is feasible.
    fn without_objective(&mut self) -> Option<ContinuousAnswer> {
        let cost = ColVec::filled(self.model.num_cols(), 0.0);
        let mut options = self.options.clone();
        options.iteration_limit = options.iteration_limit.saturating_sub(self.iterations);
        let problem = Problem {
            model: Model { cost, quadratic: Vec::new(), ..self.model.without_names() },
            options,
            ..Problem::default()
        };
        let (answer, iterations) =
            crate::lp::solve(&problem, Method::Dual, &mut crate::link::NoCoordinator, self.budget);
        self.iterations += iterations;
        match answer.status {
            Status::Infeasible => Some(ContinuousAnswer { method: self.method, ..answer }),
            Status::Optimal | Status::NumericalFailure => None,
            limit => Some(ContinuousAnswer::bare(limit, self.method)),
        }
    }
}
