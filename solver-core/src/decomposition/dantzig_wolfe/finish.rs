//! The finish of a Dantzig-Wolfe solve: from the master's point to an exact answer for the whole model.
//!
//! Pricing once more at the stability centre gives every block's duals and basis. Together with the linking rows'
//! duals, they are nearly optimal for the model. A crossover that never worsens the objective then moves the point to
//! a basis, and the simplex or active-set method ends the solve. The answer is verified against the model, and relies
//! on no bound that the rounds have claimed.

use super::messages::{DecompositionFinishTask, PricingTask};
use super::pricer::PricingResult;
use super::pricer_pool::{PricerChoice, PricerPool};
use crate::basis::{Basis, VarStatus};
use crate::budget::Budget;
use crate::index::{ColVec, RowVec};
use crate::link::CoordinatorLink;
use crate::lp::{self, ContinuousSolve};
use crate::model::Model;
use crate::options::SolveMethod;
use crate::problem::Problem;
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::tolerance::EPSILON;
use crate::verify;

/// Returns the answer, reported under `method`, and the number of iterations.
pub(crate) fn finish(
    problem: &Problem,
    pricers: &mut PricerPool,
    finish_task: &DecompositionFinishTask,
    method: SolveMethod,
    link: &mut dyn CoordinatorLink,
    budget: &mut Budget,
) -> (ContinuousAnswer, u64) {
    let (model, options) = (&problem.model, &problem.options);
    let mut subproblem_duals = SubproblemDuals::new(model);
    finish_task.proof.iter().for_each(|proof| subproblem_duals.gather(pricers, proof, budget));
    let by_active_set = method == SolveMethod::ActiveSet || !model.quadratic.is_empty();
    let (answer, iterations) = match &finish_task.point {
        Some(point) => {
            let final_method = if by_active_set { SolveMethod::ActiveSet } else { SolveMethod::Primal };
            let mut run = ContinuousSolve::new(model, options, final_method, link, budget);
            let mut start = subproblem_duals.start_at(model, ColVec::clone(point));
            if by_active_set && finish_task.proof.is_some() {
                // Basic columns with zero reduced cost fix the duals, which the method would otherwise have to find
                // again.
                let zero_cost_cols =
                    model.cols().filter(|&col| start.reduced_costs[col].abs() <= options.dual_tolerance);
                zero_cost_cols.for_each(|col| start.basis.cols[col] = VarStatus::Basic);
            }
            let answer =
                if by_active_set { run.solve_by_active_set_from(start) } else { run.solve_by_simplex_from(&start) };
            (run.certify(answer), run.iterations)
        }
        None if !options.iis && verify::proves_infeasibility(model, &subproblem_duals.duals) => {
            let farkas_ray = Some(subproblem_duals.duals.clone());
            let answer =
                ContinuousAnswer { farkas_ray, ..ContinuousAnswer::with_status_only(Status::Infeasible, method) };
            lp::certify(model, options, answer, link, budget)
        }
        None => {
            lp::solve(problem, if by_active_set { SolveMethod::ActiveSet } else { SolveMethod::Dual }, link, budget)
        }
    };
    (ContinuousAnswer { method, ..answer }, subproblem_duals.iterations + iterations)
}

/// The duals of all the model's rows and the basis statuses, as assembled from the subproblems' solutions.
pub(super) struct SubproblemDuals {
    duals: RowVec<f64>,
    basis: Basis,
    iterations: u64,
}

impl SubproblemDuals {
    pub fn new(model: &Model) -> Self {
        let (cols, rows) = (model.num_cols(), model.num_rows());
        let basis = Basis { cols: ColVec::filled(cols, VarStatus::Free), rows: RowVec::filled(rows, VarStatus::Free) };
        Self { duals: RowVec::filled(rows, 0.0), basis, iterations: 0 }
    }

    /// Solves the subproblems of `proof` with the built-in pricer, and stores their duals and bases.
    fn gather(&mut self, pricers: &mut PricerPool, proof: &PricingTask, budget: &mut Budget) {
        let structure = pricers.structure.clone();
        structure.linking_rows.iter().zip(proof.duals.iter()).for_each(|(&row, &dual)| self.duals[row] = dual);
        for request in &proof.requests {
            let block = &structure.blocks[request.block as usize];
            let (result, solver) = pricers.price_block(proof, request, PricerChoice::BuiltInOnly, budget);
            self.iterations += solver.take_iterations();
            let duals = match (result, solver.solution()) {
                (PricingResult::Infeasible, _) => solver.farkas_ray(block),
                (_, Some(BasicSolution { basis, duals, .. })) => {
                    for (&col, &status) in block.cols().iter().zip(basis.cols.iter()) {
                        self.basis.cols[col] = status;
                    }
                    for (&row, &status) in block.rows().iter().zip(basis.rows.iter()) {
                        self.basis.rows[row] = status;
                    }
                    duals.clone()
                }
                (_, None) => continue,
            };
            block.rows().iter().zip(duals.iter()).for_each(|(&row, &dual)| self.duals[row] = dual);
        }
    }

    /// The starting solution for the final method. A variable gets the status `Basic` if it lies strictly between its
    /// bounds, or if it is basic in its block.
    pub fn start_at(&self, model: &Model, values: ColVec<f64>) -> BasicSolution {
        let status = |block_status: VarStatus, value: f64, lower: f64, upper: f64| {
            let tolerance = EPSILON * value.abs().max(1.0);
            match block_status {
                VarStatus::Basic => VarStatus::Basic,
                _ if value <= lower + tolerance || lower == upper => VarStatus::AtLower,
                _ if value >= upper - tolerance => VarStatus::AtUpper,
                _ => VarStatus::Basic,
            }
        };
        let activities = model.activities(&values);
        let of_col = |col| status(self.basis.cols[col], values[col], model.col_lower[col], model.col_upper[col]);
        let of_row = |row| status(self.basis.rows[row], activities[row], model.row_lower[row], model.row_upper[row]);
        let basis = Basis { cols: model.cols().map(of_col).collect(), rows: model.rows().map(of_row).collect() };
        let reduced_costs = model.reduced_costs(&values, &self.duals, model.sense.sign());
        BasicSolution { values, activities, duals: self.duals.clone(), reduced_costs, basis }
    }
}
