//! The steps of a convex QP solve: presolve, solve by the barrier or the active-set method, and postsolve.
//!
//! An answer from the presolved model is accepted only if it meets the optimality conditions in the original. If the
//! barrier gives no answer, the active-set method solves the original model, and starts from the barrier's point if
//! that is near the optimum. An LP comes here too if the active-set method is asked for.

use super::barrier_driver::RequiredOptimum;
use super::progress::progress_observer;
use super::{ContinuousSolve, ModelWithPostsolve};
use crate::active_set::ActiveSetSolver;
use crate::barrier::BarrierStatus;
use crate::basis::Basis;
use crate::index::ColVec;
use crate::link::NoCoordinator;
use crate::model::Model;
use crate::options::{CrossoverMode, LogDetail, Options, SolveMethod};
use crate::presolve::{PresolveOutcome, presolve};
use crate::problem::Problem;
use crate::simplex::LpStatus;
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::verify;

/// Under `CrossoverMode::Auto`, a barrier solve that took less work than this is followed by the active-set method,
/// which gets as much work to find an exact optimum with a basis.
const AUTO_CROSSOVER_WORK: u64 = 500_000;

/// Where the active-set method starts.
enum ActiveSetStart {
    /// From the method's own crash basis.
    Crash,
    Basis(Basis),
    Point(Box<BasicSolution>),
}

impl ContinuousSolve<'_> {
    /// Returns an answer for the original model that has not been verified yet.
    pub(super) fn solve_quadratic(&mut self, basis: Option<&Basis>) -> ContinuousAnswer {
        let mut start = basis.map_or(ActiveSetStart::Crash, |basis| ActiveSetStart::Basis(basis.clone()));
        let mut with_barrier = self.method == SolveMethod::Barrier;
        if self.options.presolve && basis.is_none() {
            match presolve(self.model, self.options, self.budget) {
                PresolveOutcome::Reduced(reduction) => {
                    self.log_presolve(&reduction);
                    let target = ModelWithPostsolve::presolved(&reduction);
                    let outcome = if with_barrier {
                        self.solve_by_barrier(target)
                    } else {
                        self.solve_by_active_set(target, start)
                    };
                    match outcome {
                        Ok(answer) => return answer,
                        Err(ActiveSetStart::Basis(basis)) => {
                            (start, with_barrier) = (ActiveSetStart::Basis(basis), false)
                        }
                        Err(_) => start = ActiveSetStart::Crash,
                    }
                }
                PresolveOutcome::Infeasible => match self.prove_infeasible() {
                    Some(answer) => return answer,
                    None => start = ActiveSetStart::Crash,
                },
                PresolveOutcome::UnboundedOrInfeasible => with_barrier = false,
            }
        }
        let target = ModelWithPostsolve::original(self.model);
        let outcome = if with_barrier { self.solve_by_barrier(target) } else { Err(start) };
        outcome
            .or_else(|start| self.solve_by_active_set(target, start))
            .unwrap_or_else(|_| ContinuousAnswer::with_status_only(Status::NumericalFailure, self.method))
    }

    /// Solves the original model by the active-set method from a point, or by the barrier if that fails.
    pub(crate) fn solve_by_active_set_from(&mut self, point: BasicSolution) -> ContinuousAnswer {
        let target = ModelWithPostsolve::original(self.model);
        self.solve_by_active_set(target, ActiveSetStart::Point(point.into())).unwrap_or_else(|_| {
            self.method = SolveMethod::Barrier;
            self.solve_quadratic(None)
        })
    }

    /// Gives a new active-set solver its start: the barrier's point, or a crash basis if the barrier fails or the
    /// active-set method was asked for.
    pub(crate) fn start_active_set(&mut self, target: ModelWithPostsolve, solver: &mut ActiveSetSolver) {
        if self.method != SolveMethod::ActiveSet
            && let Ok(mut barrier) = self.plan_barrier(target).and_then(|plan| self.start_barrier(target, plan))
        {
            self.run_barrier(target, &mut barrier, 1.0);
            if barrier.is_near_optimum() {
                return solver.start_near(&barrier.solution(target.model));
            }
        }
        solver.limit_iterations(self.iterations_left());
        solver.crash(target.model, self.budget);
        self.iterations += solver.iterations();
    }

    /// Solves `target` by the barrier. If there is no answer, the error is a start for the active-set method: a crash,
    /// a basis of the original model, or a point of `target`.
    fn solve_by_barrier(&mut self, target: ModelWithPostsolve) -> Result<ContinuousAnswer, ActiveSetStart> {
        let before = self.budget.spent();
        let mut barrier = self
            .plan_barrier(target)
            .and_then(|plan| self.start_barrier(target, plan))
            .or(Err(ActiveSetStart::Crash))?;
        let (end, crossover) = (self.run_barrier(target, &mut barrier, 1.0), self.options.crossover);
        let required = if crossover == CrossoverMode::On { RequiredOptimum::Basic } else { RequiredOptimum::Any };
        let answer = self.barrier_answer(target, &mut barrier, end, required);
        let point = || ActiveSetStart::Point(barrier.solution(target.model).into());
        match answer {
            Some(answer) if answer.status == Status::Infeasible && answer.farkas_ray.is_none() => {
                self.prove_infeasible().ok_or(ActiveSetStart::Crash)
            }
            Some(answer)
                if answer.status == Status::Optimal
                    && crossover == CrossoverMode::Auto
                    && self.budget.spent() - before < AUTO_CROSSOVER_WORK =>
            {
                let limit = self.budget.tighten_limit(AUTO_CROSSOVER_WORK);
                let basic =
                    self.solve_by_active_set(target, point()).ok().filter(|basic| basic.status == Status::Optimal);
                self.budget.restore_limit(limit);
                Ok(ContinuousAnswer { method: SolveMethod::Barrier, ..basic.unwrap_or(answer) })
            }
            Some(answer) => Ok(answer),
            None if barrier.is_near_optimum() && crossover == CrossoverMode::On => self
                .solve_by_active_set(target, point())
                .map(|basic| ContinuousAnswer { method: SolveMethod::Barrier, ..basic }),
            None if barrier.is_near_optimum() => Err(point()),
            None if end == BarrierStatus::Unbounded => Err(ActiveSetStart::Crash),
            None => self.prove_infeasible().ok_or(ActiveSetStart::Crash),
        }
    }

    /// Solves `target` by the active-set method. If there is no answer, the error is a start for another attempt on the
    /// original model.
    fn solve_by_active_set(
        &mut self,
        target: ModelWithPostsolve,
        start: ActiveSetStart,
    ) -> Result<ContinuousAnswer, ActiveSetStart> {
        if self.budget.exhausted() {
            return Ok(ContinuousAnswer::with_status_only(self.stop_status(), self.method));
        }
        self.method = SolveMethod::ActiveSet;
        let mut solver = ActiveSetSolver::new(target.model, self.options);
        solver.limit_iterations(self.iterations_left());
        match start {
            ActiveSetStart::Crash => solver.crash(target.model, self.budget),
            ActiveSetStart::Basis(basis) => solver.set_basis(&basis),
            ActiveSetStart::Point(point) => solver.start_near(&point),
        }
        let status = solver.solve_observed(self.budget, &mut progress_observer(self.link, self.iterations));
        let (iterations, factorisations) = (solver.iterations(), solver.factorisations());
        self.iterations += iterations;
        self.link
            .log(LogDetail::Verbose, &format!("Active set: {iterations} iterations, {factorisations} factorisations"));
        let target_solution = solver.basic_solution();
        let feasible = |values: &ColVec<f64>| verify::check_feasibility(target.model, values).is_ok();
        let solution =
            (status == LpStatus::Optimal || feasible(&target_solution.values)).then(|| match target.postsolve {
                Some(postsolve) if status == LpStatus::Optimal => postsolve.basic(self.model, &target_solution),
                Some(postsolve) => postsolve.interior(self.model, target.model, target_solution),
                None => target_solution.in_sense(self.model.sense),
            });
        let status = match (status, &solution) {
            (LpStatus::Optimal, Some(optimum)) if self.meets_optimality_conditions(optimum) => Status::Optimal,
            (LpStatus::Optimal, Some(rejected)) => return Err(ActiveSetStart::Basis(rejected.basis.clone())),
            (LpStatus::Infeasible, _) => return self.prove_infeasible().ok_or(ActiveSetStart::Crash),
            (LpStatus::Unbounded, Some(_)) if target.postsolve.is_none() => Status::Unbounded,
            (LpStatus::Stopped, _) => self.stop_status(),
            (LpStatus::IterationLimit, _) => Status::IterationLimit,
            _ => return Err(ActiveSetStart::Crash),
        };
        let solution = solution.filter(|solution| verify::check_feasibility(self.model, &solution.values).is_ok());
        Ok(match (status, solution) {
            (Status::Optimal, Some(solution)) => self.optimal_answer(solution),
            (_, solution) => {
                let improving_ray = (status == Status::Unbounded).then(|| solver.improving_ray());
                ContinuousAnswer { solution, improving_ray, ..ContinuousAnswer::with_status_only(status, self.method) }
            }
        })
    }

    /// Infeasibility does not depend on the objective. So the simplex method confirms it on the model without one, and
    /// finds the Farkas ray and the infeasible subset. Returns `None` if the model is feasible.
    fn prove_infeasible(&mut self) -> Option<ContinuousAnswer> {
        let cost = ColVec::filled(self.model.num_cols(), 0.0);
        let options = Options { iteration_limit: self.iterations_left(), ..self.options.clone() };
        let problem = Problem {
            model: Model { cost, quadratic: Vec::new(), ..self.model.without_names() },
            options,
            ..Problem::default()
        };
        let (answer, iterations) = super::solve(&problem, SolveMethod::Dual, &mut NoCoordinator, self.budget);
        self.iterations += iterations;
        match answer.status {
            Status::Infeasible => Some(ContinuousAnswer { method: self.method, ..answer }),
            Status::Optimal | Status::NumericalFailure => None,
            limit => Some(ContinuousAnswer::with_status_only(limit, self.method)),
        }
    }
}
