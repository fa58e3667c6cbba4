//! Solves a continuous model, an LP or a convex QP, from start to finish: presolve, choose a method, postsolve, verify.
//!
//! The methods themselves are in `simplex`, `barrier`, `active_set` and `network`. The files here drive them.
//!
//! | File | Job |
//! |---|---|
//! | `solve.rs` | The entry points. Start reading here |
//! | `state.rs`, `progress.rs` | The state that the steps of one solve share, and its progress reports |
//! | `method_choice.rs` | Which method runs, and when the simplex method gives way to the barrier |
//! | `linear.rs`, `quadratic.rs` | Presolve, solve and postsolve, for an LP and for a QP |
//! | `simplex_driver.rs`, `barrier_driver.rs`, `network.rs` | Run one method, and turn its result into an answer |
//! | `far_bounds.rs` | A first attempt without bounds such as 1e9 |
//! | `certify.rs`, `refinement.rs`, `exact_check.rs` | Verification, iterative refinement and exact arithmetic |
//! | `iis.rs` | Irreducible infeasible subsets |

mod barrier_driver;
mod certify;
mod exact_check;
mod far_bounds;
mod iis;
mod linear;
mod method_choice;
pub mod network;
mod progress;
mod quadratic;
mod refinement;
mod simplex_driver;
mod solve;
mod state;
#[cfg(test)]
mod tests;

pub(crate) use self::method_choice::may_suit_barrier;
pub use self::method_choice::{racing_methods, simplex_algorithm, uses_threads};
pub(crate) use self::progress::progress_and_duals_observer;
pub(crate) use self::solve::solve_with_orderer;
pub use self::solve::{certify, solve};
pub(crate) use self::state::{ContinuousSolve, ModelWithPostsolve};
