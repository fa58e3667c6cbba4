//! From the master's point to an exact answer for the whole model.
//!
//! Pricing once more at the centre gives every block's duals and basis, which with the linking rows' duals are nearly
//! optimal for the model. The point is then pushed to a basis, never uphill, and the simplex or active-set method ends
//! the solve. Nothing that the rounds have claimed is taken on trust.

use super::message::{Handover, Pricing};
use super::pricing::{PricerPool, Quote};
use crate::basis::{Basis, VarStatus};
use crate::budget::Budget;
use crate::index::{ColVec, RowVec};
use crate::link::CoordinatorLink;
use crate::lp::{self, Run};
use crate::model::Model;
use crate::options::Method;
use crate::problem::Problem;
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::tolerance::EPSILON;
use crate::verify;

/// Returns the answer, under the name of `method`, and the number of iterations.
pub(crate) fn finish(
    problem: &Problem,
    shop: &mut PricerPool,
    handover: &Handover,
    method: Method,
    link: &mut dyn CoordinatorLink,
    budget: &mut Budget,
) -> (ContinuousAnswer, u64) {
    let (model, options) = (&problem.model, &problem.options);
    let mut evidence = Evidence::none(model);
    handover.proof.iter().for_each(|proof| evidence.gather(shop, proof, budget));
    let by_active_set = method == Method::ActiveSet || !model.quadratic.is_empty();
    let (answer, iterations) = match &handover.point {
        Some(point) => {
            let last = if by_active_set { Method::ActiveSet } else { Method::Primal };
            let mut run = Run::new(model, options, last, link, budget);
            let mut start = evidence.start(model, ColVec::clone(point));
            if by_active_set && handover.proof.is_some() {
                // Columns without a reduced cost pin the duals, which the method would otherwise have to find again.
                let flat = model.cols().filter(|&col| start.reduced_costs[col].abs() <= options.dual_tolerance);
                flat.for_each(|col| start.basis.cols[col] = VarStatus::Basic);
            }
            let answer = if by_active_set { run.active_set_from(start) } else { run.simplex_from(&start) };
            (run.certify(answer), run.iterations)
        }
        None if !options.iis && verify::proves_infeasibility(model, &evidence.duals) => {
            let farkas_ray = Some(evidence.duals.clone());
            let answer = ContinuousAnswer { farkas_ray, ..ContinuousAnswer::bare(Status::Infeasible, method) };
            lp::certify(model, options, answer, link, budget)
        }
        None => lp::solve(problem, if by_active_set { Method::ActiveSet } else { Method::Dual }, link, budget),
    };
    (ContinuousAnswer { method, ..answer }, evidence.iterations + iterations)
}

/// The duals of all rows, and the variables that are basic in their blocks.
pub(super) struct Evidence {
    duals: RowVec<f64>,
    basis: Basis,
    iterations: u64,
}

impl Evidence {
    pub fn none(model: &Model) -> Self {
        let (cols, rows) = (model.num_cols(), model.num_rows());
        let basis = Basis { cols: ColVec::filled(cols, VarStatus::Free), rows: RowVec::filled(rows, VarStatus::Free) };
        Self { duals: RowVec::filled(rows, 0.0), basis, iterations: 0 }
    }

    fn gather(&mut self, shop: &mut PricerPool, proof: &Pricing, budget: &mut Budget) {
        let structure = shop.structure.clone();
        structure.linking.iter().zip(proof.duals.iter()).for_each(|(&row, &dual)| self.duals[row] = dual);
        for request in &proof.requests {
            let (block, (quote, solver)) =
                (&structure.blocks[request.block as usize], shop.quote(proof, request, false, budget));
            self.iterations += std::mem::take(&mut solver.iterations);
            let duals = match (quote, &solver.solution) {
                (Quote::Infeasible, _) => solver.farkas_ray(block),
                (_, Some(BasicSolution { basis, duals, .. })) => {
                    block.cols.iter().zip(basis.cols.iter()).for_each(|(&col, &status)| self.basis.cols[col] = status);
                    block.rows.iter().zip(basis.rows.iter()).for_each(|(&row, &status)| self.basis.rows[row] = status);
                    duals.clone()
                }
                (_, None) => continue,
            };
            block.rows.iter().zip(duals.iter()).for_each(|(&row, &dual)| self.duals[row] = dual);
        }
    }

    /// A variable counts as between its bounds if it is, or if it is basic in its block.
    pub fn start(&self, model: &Model, values: ColVec<f64>) -> BasicSolution {
        let status = |known: VarStatus, value: f64, lower: f64, upper: f64| match EPSILON * value.abs().max(1.0) {
            _ if known == VarStatus::Basic => VarStatus::Basic,
            noise if value <= lower + noise || lower == upper => VarStatus::AtLower,
            noise if value >= upper - noise => VarStatus::AtUpper,
            _ => VarStatus::Basic,
        };
        let activities = model.activities(&values);
        let of_col = |col| status(self.basis.cols[col], values[col], model.col_lower[col], model.col_upper[col]);
        let of_row = |row| status(self.basis.rows[row], activities[row], model.row_lower[row], model.row_upper[row]);
        let basis = Basis { cols: model.cols().map(of_col).collect(), rows: model.rows().map(of_row).collect() };
        let reduced_costs = model.reduced_costs(&values, &self.duals, model.sense.sign());
        BasicSolution { values, activities, duals: self.duals.clone(), reduced_costs, basis }
    }
}
