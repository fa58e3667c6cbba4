//! Inner approximation of an LP or convex QP: simplicial decomposition and Dantzig-Wolfe in one.
//!
//! The rows fall into *blocks*, which share no column, and *linking* rows `A`. The *master* keeps the linking rows and
//! the columns that are in no block, and stands in for each block by a convex combination of its known vertices plus
//! non-negative multiples of its known rays. The master's optimum is feasible, and so an upper bound.
//!
//! A *probe* is a point `p` with duals `y` for the linking rows. The objective lies above its tangent at `p`, so
//!
//! ```text
//! offset - p'Qp/2 + min y'r + min (cost + Qp - A'y)'x
//! ```
//!
//! with `r` within the linking rows' sides and `x` within the blocks, is a lower bound. The last term falls apart into
//! one LP for each block. Solving those is *pricing*, and their answers are the master's next columns. When the bounds
//! meet, the *finish* turns the master's point into a basic solution. Everything is a minimisation.

mod columns;
mod detect;
mod finish;
mod master;
mod message;
mod pricing;
mod probe;
mod restricted;
mod structure;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use self::finish::finish;
pub use self::master::{Master, Record, Standing, Step};
pub use self::message::{Handover, Priced, Pricing, Reply, Request};
pub use self::pricing::{Inquiry, Pricer, Quote};
pub(crate) use self::pricing::{PricerMaker, PricerPool};
pub use self::structure::Block;
use crate::budget::Budget;
use crate::link::{CoordinatorLink, Effort, TaskProgress};
use crate::options::{LogDetail, Method};
use crate::problem::Problem;
use crate::solution::{ContinuousAnswer, Status};

/// Does all the rounds and the finish on this thread. Returns the answer and the number of iterations.
pub(crate) fn solve(
    problem: &Arc<Problem>,
    shop: &mut PricerPool,
    method: Method,
    link: &mut dyn CoordinatorLink,
    budget: &mut Budget,
) -> (ContinuousAnswer, u64) {
    let (mut master, mut priced, mut iterations) = (Master::new(problem.clone(), None), Vec::new(), 0);
    link.note(LogDetail::Normal, &master.describe());
    let status = loop {
        let (step, pivots) = master.step(std::mem::take(&mut priced), 1, budget);
        iterations += pivots;
        let Standing { lower, upper, .. } = master.standing();
        let effort = Effort { iterations, ..Effort::default() };
        link.progress(TaskProgress {
            effort,
            bound: Some(lower),
            iterate: upper.map(|(objective, _)| (objective, 0.0)),
        });
        match step {
            Step::Price(_) if iterations >= problem.options.iteration_limit => break Status::IterationLimit,
            Step::Price(round) if !budget.exhausted() => {
                for pricing in round {
                    let (replies, pivots) = shop.price(&pricing, budget);
                    iterations += pivots;
                    priced.push(replies);
                }
            }
            Step::Price(_) | Step::Stopped => break budget.stop().map_or(Status::WorkLimit, Status::from),
            Step::Finish(handover) => {
                let (answer, pivots) = finish(problem, shop, &handover, method, link, budget);
                iterations += pivots;
                if answer.status.is_proven() || handover.point.is_none() {
                    return (answer, iterations);
                }
                break answer.status;
            }
        }
    };
    (master.standing().answer(&problem.model, status, method), iterations)
}
