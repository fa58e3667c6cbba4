//! Runs a whole Dantzig-Wolfe solve on the calling thread: master, pricing and finish in turn.

use std::sync::Arc;

use super::finish::finish;
use super::master::{DantzigWolfeAction, DantzigWolfeMaster, DecompositionProgress};
use super::pricer_pool::PricerPool;
use crate::budget::Budget;
use crate::link::{CoordinatorLink, SolveEffort, TaskProgress};
use crate::options::{LogDetail, SolveMethod};
use crate::problem::Problem;
use crate::solution::{ContinuousAnswer, Status};

/// Runs all the rounds and the finish. Returns the answer, reported under `method`, and the number of iterations.
pub(crate) fn solve(
    problem: &Arc<Problem>,
    pricers: &mut PricerPool,
    method: SolveMethod,
    link: &mut dyn CoordinatorLink,
    budget: &mut Budget,
) -> (ContinuousAnswer, u64) {
    let (mut master, mut results, mut iterations) = (DantzigWolfeMaster::new(problem.clone(), None), Vec::new(), 0);
    link.log(LogDetail::Normal, &master.describe());
    let status = loop {
        let (action, pivots) = master.step(std::mem::take(&mut results), 1, budget);
        iterations += pivots;
        let DecompositionProgress { lower, upper, .. } = master.progress();
        let effort = SolveEffort { iterations, ..SolveEffort::default() };
        link.progress(TaskProgress {
            effort,
            bound: Some(lower),
            iterate: upper.map(|(objective, _)| (objective, 0.0)),
        });
        match action {
            DantzigWolfeAction::Price(_) if iterations >= problem.options.iteration_limit => {
                break Status::IterationLimit;
            }
            DantzigWolfeAction::Price(round) if !budget.exhausted() => {
                for task in round {
                    let (result, pivots) = pricers.price(&task, budget);
                    iterations += pivots;
                    results.push(result);
                }
            }
            DantzigWolfeAction::Price(_) | DantzigWolfeAction::Stopped => {
                break budget.stop().map_or(Status::WorkLimit, Status::from);
            }
            DantzigWolfeAction::Finish(finish_task) => {
                let (answer, pivots) = finish(problem, pricers, &finish_task, method, link, budget);
                iterations += pivots;
                if answer.status.is_proven() || finish_task.point.is_none() {
                    return (answer, iterations);
                }
                break answer.status;
            }
        }
    };
    (master.progress().answer(&problem.model, status, method), iterations)
}
