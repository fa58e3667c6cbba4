//! Dantzig-Wolfe decomposition (column generation) for LPs, and simplicial decomposition for convex QPs, as one method.
//!
//! The Dantzig-Wolfe *master* keeps the linking rows `A` and the columns that are in no block. It replaces each block
//! by a convex combination of the block's known extreme points plus non-negative multiples of its known extreme rays.
//! These points and rays are the block's *generators*. The master's optimum is feasible for the model, and so gives an
//! upper bound.
//!
//! A *separation point* is a primal point `p` with duals `y` for the linking rows. The objective lies above its tangent
//! at `p`, so the *Lagrangian bound*
//!
//! ```text
//! offset - p'Qp/2 + min y'r + min (cost + Qp - A'y)'x
//! ```
//!
//! with `r` within the linking rows' bounds and `x` within the blocks, is a lower bound. The last term separates into
//! one LP for each block, its *subproblem*. Solving the subproblems is *pricing*, and their solutions are the master's
//! next columns. When the bounds meet, the *finish* turns the master's point into a basic solution of the model.
//! Everything is a minimisation.
//!
//! | File | Holds |
//! |---|---|
//! | `master` | The Dantzig-Wolfe master, which drives the rounds |
//! | `restricted_master`, `columns` | The LP or QP that it solves, and the generated columns |
//! | `separation_point`, `smoothing` | Where the subproblems are priced, and how that point is stabilised |
//! | `messages` | What passes between the master and the threads that price |
//! | `pricer`, `built_in_pricer`, `pricer_pool` | The solvers of the subproblems |
//! | `finish` | The exact answer at the end |
//! | `single_thread` | All of it in one loop, without a coordinator |

mod built_in_pricer;
mod columns;
mod finish;
mod master;
mod messages;
mod pricer;
mod pricer_pool;
mod restricted_master;
mod separation_point;
mod single_thread;
mod smoothing;
#[cfg(test)]
mod tests;

pub(crate) use self::finish::finish;
pub use self::master::{DantzigWolfeAction, DantzigWolfeCheckpoint, DantzigWolfeMaster, DecompositionProgress};
pub use self::messages::{DecompositionFinishTask, PricingTask, PricingTaskResult, SubproblemReply, SubproblemRequest};
pub(crate) use self::pricer::PricerFactory;
pub use self::pricer::{Pricer, PricingRequest, PricingResult};
pub(crate) use self::pricer_pool::PricerPool;
pub(crate) use self::single_thread::solve;
