//! Solves a network flow problem from start to finish by the network simplex method, and verifies the answer.
//!
//! The general simplex method takes over from the final basis for sensitivity ranges and infeasible subsets, and where
//! rounding errors have made an answer invalid.

use crate::basis::Basis;
use crate::budget::Budget;
use crate::link::{CoordinatorLink, TaskProgress};
use crate::lp;
use crate::network::graph::MAX_EXACT_POTENTIAL;
use crate::network::{NetworkMethod, NetworkSolver, NotNetworkError, certify};
use crate::options::{LogDetail, Options, SolveMethod};
use crate::problem::Problem;
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::verify::{self, CertificateAccuracy};

/// Returns the answer and the number of iterations. The dual method runs if `method` is `NetworkDual`, or if the method
/// is left to the solver and the start basis is infeasible. Otherwise the primal method runs.
pub fn solve(
    problem: &Problem,
    method: SolveMethod,
    link: &mut dyn CoordinatorLink,
    budget: &mut Budget,
) -> Result<(ContinuousAnswer, u64), NotNetworkError> {
    let (model, options) = (&problem.model, &problem.options);
    let mut solver = NetworkSolver::new(model, options)?;
    link.log(LogDetail::Normal, &format!("Network: {} nodes, {} arcs", model.num_rows(), model.num_cols()));
    problem.start_basis.iter().for_each(|basis| solver.set_basis(basis));
    // If a saved basis is no longer feasible, the bounds have most likely changed, which suits the dual method.
    let is_outdated =
        || problem.start_basis.is_some() && verify::check_feasibility(model, &solver.solution().values).is_err();
    let (method, algorithm) =
        match method == SolveMethod::NetworkDual || options.method == SolveMethod::Auto && is_outdated() {
            true => (SolveMethod::NetworkDual, NetworkMethod::Dual),
            false => (SolveMethod::Network, NetworkMethod::Primal),
        };
    let status = solver.solve_observed(algorithm, budget, &mut |progress| {
        let iterate = progress
            .iterate
            .map(|(objective, infeasibility)| (objective + model.sense.sign() * model.offset, infeasibility));
        link.progress(TaskProgress { iterate, ..progress });
    });
    solver.special_case().iter().for_each(|line| link.log(LogDetail::Normal, line));

    let iterations = solver.iterations();
    let mut verifier = NetworkAnswerVerifier { problem, link, budget, iterations };
    let answer = verifier.answer(solver, ContinuousAnswer::with_status_only(status, method));
    Ok((answer, verifier.iterations))
}

/// Turns the result of the network simplex method into a verified answer.
struct NetworkAnswerVerifier<'a> {
    problem: &'a Problem,
    link: &'a mut dyn CoordinatorLink,
    budget: &'a mut Budget,
    iterations: u64,
}

impl NetworkAnswerVerifier<'_> {
    fn answer(&mut self, solver: NetworkSolver, mut answer: ContinuousAnswer) -> ContinuousAnswer {
        let (model, options) = (&self.problem.model, &self.problem.options);
        let (solution, has_integer_bounds) = (solver.solution(), solver.has_integer_bounds());
        (answer.farkas_ray, answer.improving_ray) = (solver.farkas_ray(), solver.improving_ray());
        drop(solver);
        if answer.status == Status::Infeasible {
            return self.infeasible(answer, solution.basis);
        }
        if answer.status == Status::Optimal && has_integer_bounds && self.has_overflowed(&solution) {
            return ContinuousAnswer::with_status_only(Status::NumericalFailure, answer.method);
        }
        match answer.status {
            Status::Optimal => self.optimal(answer, solution),
            Status::Unbounded => self.certified(ContinuousAnswer { solution: Some(solution), ..answer }),
            Status::NumericalFailure => self.recover(solution.basis),
            _ => {
                let bound = certify::lagrangian_bound(model, &solution.duals, options.dual_tolerance);
                let solution = verify::check_feasibility(model, &solution.values).is_ok().then_some(solution);
                ContinuousAnswer { solution, bound, ..answer }
            }
        }
    }

    fn certified(&mut self, answer: ContinuousAnswer) -> ContinuousAnswer {
        let iteration_limit = self.problem.options.iteration_limit.saturating_sub(self.iterations);
        let options = Options { iteration_limit, ..self.problem.options.clone() };
        let (answer, iterations) = lp::certify(&self.problem.model, &options, answer, self.link, self.budget);
        self.iterations += iterations;
        answer
    }

    fn optimal(&mut self, answer: ContinuousAnswer, solution: BasicSolution) -> ContinuousAnswer {
        if let Some(exact) = certify::exact_objective(&self.problem.model, &solution.values) {
            let line = format!(
                "The costs of the flows add up beyond 2^53, so the objective may be rounded. Their exact sum is {exact}"
            );
            self.link.log(LogDetail::Normal, &line);
        }
        if solution.duals.iter().any(|dual| dual.abs() >= MAX_EXACT_POTENTIAL) {
            let line = "Overflow: duals beyond 2^51 may be rounded, and the flows are optimal only to within that";
            self.link.log(LogDetail::Normal, line);
        }
        let ranged = self.problem.options.ranging.then(|| self.general_simplex(solution.basis.clone()));
        match ranged.filter(|ranged| ranged.status == Status::Optimal) {
            Some(ranged) => ContinuousAnswer { method: answer.method, ..ranged },
            None => {
                let bound = Some(self.problem.model.objective(&solution.values));
                self.certified(ContinuousAnswer { solution: Some(solution), bound, ..answer })
            }
        }
    }

    fn infeasible(&mut self, answer: ContinuousAnswer, basis: Basis) -> ContinuousAnswer {
        if verify::accuracy(&self.problem.model, &answer) == CertificateAccuracy::Rejected {
            return self.recover(basis);
        }
        let infeasible_subset = self.problem.options.iis.then(|| self.general_simplex(basis).infeasible_subset);
        ContinuousAnswer { infeasible_subset: infeasible_subset.flatten(), ..answer }
    }

    /// Whether flows that should be integers are too large to be exact and violate a row. If so, it logs that.
    fn has_overflowed(&mut self, solution: &BasicSolution) -> bool {
        let model = &self.problem.model;
        let Some(row) = certify::overflowed_row(model, &solution.values) else { return false };
        let line = format!(
            "Overflow: flows beyond 2^53 cannot be exact, and row {} does not hold. The method 'dual' accepts rounded flows",
            model.row_name(row)
        );
        self.link.log(LogDetail::Normal, &line);
        true
    }

    /// Replaces an answer that failed numerically by that of the general simplex method.
    fn recover(&mut self, basis: Basis) -> ContinuousAnswer {
        self.link
            .log(LogDetail::Normal, "Numerical trouble: the general simplex method goes on from the network's basis");
        self.general_simplex(basis)
    }

    fn general_simplex(&mut self, basis: Basis) -> ContinuousAnswer {
        let mut problem = Problem { start_basis: Some(basis), ..self.problem.clone() };
        problem.options.method = SolveMethod::Dual;
        problem.options.iteration_limit = problem.options.iteration_limit.saturating_sub(self.iterations);
        let (answer, iterations) = lp::solve(&problem, SolveMethod::Dual, self.link, self.budget);
        self.iterations += iterations;
        answer
    }
}
