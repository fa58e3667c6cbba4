//! Runs the simplex method and crossover within a solve, and turns the result into an answer.

use super::{ContinuousSolve, iis, progress_and_duals_observer};
use crate::index::RowVec;
use crate::options::LogDetail;
use crate::simplex::{LpStatus, PrimalPushDirection, Simplex, SimplexAlgorithm};
use crate::solution::{BasicSolution, ContinuousAnswer, SensitivityRanges, Status};
use crate::verify;

impl ContinuousSolve<'_> {
    /// Solves the original model from a feasible point, without ever worsening the objective. The statuses in the
    /// point's basis say which bounds are active.
    pub(crate) fn solve_by_simplex_from(&mut self, point: &BasicSolution) -> ContinuousAnswer {
        let mut simplex = Simplex::new(self.model, self.options);
        self.cross_over(&mut simplex, point, PrimalPushDirection::Improving);
        let status = self.run_simplex(&mut simplex, SimplexAlgorithm::Primal);
        self.simplex_answer(simplex, status)
    }

    /// The answer of a simplex solve of the original model, not yet verified.
    pub(super) fn simplex_answer(&mut self, mut simplex: Simplex, status: LpStatus) -> ContinuousAnswer {
        if status == LpStatus::Infeasible {
            return self.infeasible_answer(simplex);
        }
        let (solution, method) = (simplex.basic_solution().in_sense(self.model.sense), self.method);
        let bare = |status| ContinuousAnswer::with_status_only(status, method);
        match status {
            LpStatus::Optimal => {
                ContinuousAnswer { ranging: self.ranging(&mut simplex), ..self.optimal_answer(solution) }
            }
            LpStatus::Unbounded => {
                let improving_ray = Some(simplex.improving_ray());
                ContinuousAnswer { solution: Some(solution), improving_ray, ..bare(Status::Unbounded) }
            }
            LpStatus::Stopped | LpStatus::IterationLimit => self.answer_at_limit(status, &mut simplex, Some(solution)),
            _ => ContinuousAnswer { solution: Some(solution), ..bare(Status::NumericalFailure) },
        }
    }

    /// The sensitivity ranges of an optimal basis in the model's own sense, if they were asked for.
    pub(super) fn ranging(&mut self, simplex: &mut Simplex) -> Option<SensitivityRanges> {
        let mut ranging = self.options.ranging.then(|| simplex.ranging(self.budget))??;
        ranging.costs.iter_mut().for_each(|range| *range = range.mapped(0.0, self.model.sense.sign()));
        Some(ranging)
    }

    /// Runs the simplex method from its current basis, within the solve's limits, and counts its iterations.
    pub(super) fn run_simplex(&mut self, simplex: &mut Simplex, algorithm: SimplexAlgorithm) -> LpStatus {
        // `self.iterations` already includes those of `simplex`, so this is the count of all other methods.
        let before = self.iterations - simplex.iterations();
        simplex.limit_iterations(self.options.iteration_limit.saturating_sub(before));
        let status =
            simplex.solve_observed(algorithm, self.budget, &mut progress_and_duals_observer(self.link, before));
        self.iterations = before + simplex.iterations();
        let (iterations, factorisations) = (simplex.iterations(), simplex.factorisations());
        self.link
            .log(LogDetail::Verbose, &format!("Simplex: {iterations} iterations, {factorisations} factorisations"));
        status
    }

    /// Gives `simplex` a basis near `point`, which need not be a vertex.
    pub(super) fn cross_over(&mut self, simplex: &mut Simplex, point: &BasicSolution, push: PrimalPushDirection) {
        let before = simplex.iterations();
        simplex.limit_iterations(self.options.iteration_limit.saturating_sub(self.iterations - before));
        let [dual, primal] = simplex.cross_over(point, push, self.budget);
        let pivots = simplex.iterations() - before;
        self.iterations += pivots;
        self.link
            .log(LogDetail::Normal, &format!("Crossover: {dual} dual and {primal} primal pushes, {pivots} pivots"));
    }

    /// The answer with the Farkas ray, and with an irreducible infeasible subset if that was asked for.
    fn infeasible_answer(&mut self, mut simplex: Simplex) -> ContinuousAnswer {
        let mut answer = ContinuousAnswer::with_status_only(Status::Infeasible, self.method);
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

    /// The answer of a solve that a limit has stopped: the dual bound, and `solution` if it is feasible.
    pub(super) fn answer_at_limit(
        &mut self,
        status: LpStatus,
        simplex: &mut Simplex,
        solution: Option<BasicSolution>,
    ) -> ContinuousAnswer {
        let status = if status == LpStatus::Stopped { self.stop_status() } else { Status::IterationLimit };
        let bound =
            Some(self.model.sense.sign() * simplex.dual_bound().within_tolerance).filter(|bound| bound.is_finite());
        let solution = solution.filter(|solution| verify::check_feasibility(self.model, &solution.values).is_ok());
        ContinuousAnswer { solution, bound, ..ContinuousAnswer::with_status_only(status, self.method) }
    }
}
