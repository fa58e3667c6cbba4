//! One thread's pricers, which run the pricing tasks of a Dantzig-Wolfe decomposition.

use std::sync::Arc;
use std::time::Instant;

use super::built_in_pricer::BuiltInPricer;
use super::messages::{
    PricingTask, PricingTaskResult, SparseBlockVector, SubproblemOutcome, SubproblemReply, SubproblemRequest,
};
use super::pricer::{Pricer, PricerFactory, PricingRequest, PricingResult};
use crate::budget::{Budget, WORK_PER_SECOND};
use crate::decomposition::structure::BlockStructure;
use crate::dense::{dot, largest};
use crate::index::ColVec;
use crate::model::Model;
use crate::problem::Problem;
use crate::verify;

/// A reduced cost below this share of its terms is rounding error, and is set to zero. Otherwise a ray along which the
/// cost is constant would appear to improve it.
const REDUCED_COST_ROUNDING: f64 = 1e-11;

/// Which pricers may solve a subproblem.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PricerChoice {
    /// The user's pricer if there is one, and the built-in one if that gives no answer.
    UserFirst,
    /// Only the built-in pricer, which also gives duals and a basis.
    BuiltInOnly,
}

/// The subproblem of one block, with the pricers that can solve it.
struct PricingSubproblem {
    built_in: BuiltInPricer,
    /// The user's pricer, with the block's LP, against which its answers are checked.
    user: Option<(Box<dyn Pricer>, Model)>,
}

/// One thread's pricers for all the blocks. Each is created when the thread first prices its block.
pub struct PricerPool {
    problem: Arc<Problem>,
    pub(super) structure: Arc<BlockStructure>,
    subproblems: Vec<Option<PricingSubproblem>>,
    factory: Option<PricerFactory>,
    /// The costs of the subproblem that was priced last.
    costs: Vec<f64>,
}

impl PricerPool {
    pub fn new(problem: Arc<Problem>, factory: Option<PricerFactory>) -> Self {
        let structure = Arc::new(BlockStructure::new(&problem));
        let subproblems = structure.blocks.iter().map(|_| None).collect();
        Self { problem, structure, subproblems, factory, costs: Vec::new() }
    }

    /// Solves the task's subproblems until the budget runs out. Returns the replies and the number of iterations.
    pub fn price(&mut self, task: &PricingTask, budget: &mut Budget) -> (PricingTaskResult, u64) {
        let (mut task_result, mut iterations) = (PricingTaskResult { point_id: task.point_id, replies: Vec::new() }, 0);
        for request in &task.requests {
            if budget.exhausted() {
                break;
            }
            let (work_before, started_at) = (budget.spent(), self.factory.is_some().then(Instant::now));
            let (result, solver) = self.price_block(task, request, PricerChoice::UserFirst, budget);
            iterations += solver.take_iterations();
            let basis = solver.packed_basis();
            let outcome = match result {
                PricingResult::Optimal(point) => {
                    SubproblemOutcome::Optimal(dot(&self.costs, &point), sparse_scaled(&point, 1.0))
                }
                PricingResult::Unbounded(point, ray) => {
                    SubproblemOutcome::Unbounded(sparse_scaled(&point, 1.0), sparse_scaled(&ray, largest(&ray)))
                }
                PricingResult::Infeasible => SubproblemOutcome::Infeasible,
                PricingResult::Declined if budget.exhausted() => break,
                PricingResult::Declined => SubproblemOutcome::Failed,
            };
            // A user's pricer counts no work, so it is timed. The figure only balances the blocks among threads.
            let work_by_clock =
                started_at.map_or(0.0, |started_at| started_at.elapsed().as_secs_f64() * WORK_PER_SECOND as f64);
            let work = (budget.spent() - work_before).max(work_by_clock as u64);
            task_result.replies.push(SubproblemReply { block: request.block, basis, work, outcome });
        }
        (task_result, iterations)
    }

    /// Solves one subproblem. Also returns its built-in pricer, which gave the result unless the user's pricer did.
    pub(super) fn price_block(
        &mut self,
        task: &PricingTask,
        request: &SubproblemRequest,
        choice: PricerChoice,
        budget: &mut Budget,
    ) -> (PricingResult, &mut BuiltInPricer) {
        let (model, structure) = (&self.problem.model, &*self.structure);
        let block = &structure.blocks[request.block as usize];
        self.costs.clear();
        self.costs.extend(block.cols().iter().enumerate().map(|(position, &col)| {
            let linear_cost = if task.with_objective { model.sense.sign() * model.cost[col] } else { 0.0 };
            let (cost, size) =
                structure.reduced_cost(col, *request.gradient.get(position).unwrap_or(&linear_cost), &task.duals);
            if cost.abs() > REDUCED_COST_ROUNDING * size.max(linear_cost.abs()) { cost } else { 0.0 }
        }));
        budget.spend(5 * block.cols().len());
        let subproblem = self.subproblems[request.block as usize].get_or_insert_with(|| {
            let lp = structure.block_model(model, block);
            let built_in = BuiltInPricer::new(&lp, &self.problem.options);
            let user = self.factory.as_mut().and_then(|factory| factory(block)).map(|pricer| (pricer, lp));
            PricingSubproblem { built_in, user }
        });
        request.basis.iter().for_each(|basis| subproblem.built_in.set_basis(block, basis));
        let mut pricing_request = PricingRequest { costs: &self.costs, budget };
        let mut result = PricingResult::Declined;
        if let Some((pricer, lp)) = subproblem.user.as_mut().filter(|_| choice == PricerChoice::UserFirst) {
            result = pricer.price(&mut pricing_request);
            pricing_request.budget.check_clock_next();
            if let Err(error) = check_user_result(&result, lp, &self.costs) {
                let row = model.row_name(block.rows()[0]);
                pricing_request.budget.stop_for_hook_fault(format!("the pricer of the block of row {row} {error}"));
                result = PricingResult::Declined;
            }
        }
        if result == PricingResult::Declined {
            result = subproblem.built_in.price(&mut pricing_request);
        }
        (result, &mut subproblem.built_in)
    }
}

fn sparse_scaled(values: &[f64], divisor: f64) -> SparseBlockVector {
    (0..).zip(values).filter(|(_, value)| **value != 0.0).map(|(position, value)| (position, value / divisor)).collect()
}

/// Checks that a user's point is feasible, and that a ray is feasible and improving. Optimality cannot be checked, but
/// the finish does not rely on it.
fn check_user_result(result: &PricingResult, lp: &Model, costs: &[f64]) -> Result<(), &'static str> {
    let (PricingResult::Optimal(point) | PricingResult::Unbounded(point, _)) = result else { return Ok(()) };
    verify::check_feasibility(lp, &point.clone().into()).or(Err("gave a point that is not feasible"))?;
    let PricingResult::Unbounded(_, ray) = result else { return Ok(()) };
    let mut cone = lp.clone();
    let bounds = [&mut *cone.col_lower, &mut *cone.col_upper, &mut *cone.row_lower, &mut *cone.row_upper];
    bounds.into_iter().flatten().filter(|bound| bound.is_finite()).for_each(|bound| *bound = 0.0);
    let ray: ColVec<f64> = ray.iter().map(|rate| rate / largest(ray)).collect();
    let improves = verify::check_feasibility(&cone, &ray).is_ok() && dot(costs, &ray) < 0.0;
    improves.then_some(()).ok_or("gave a ray that is not feasible, or does not improve")
}
