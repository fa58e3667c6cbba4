//! The barrier method: an infeasible primal-dual interior-point method (IPM) for LPs and convex QPs, with Mehrotra's
//! predictor-corrector and Gondzio's multiple centrality correctors.
//!
//! Each finite bound has a distance `t` and a dual `w`, both kept positive. Newton's method follows the central path
//!
//! ```text
//! Ax = rhs,    sign (x - bound) = t,    cost + Qx = A'y + sum(sign w),    t w = mu
//! ```
//!
//! as `mu` falls to zero. The equations need not hold at the start, and a free column simply has no `t` and `w`.
//! Regularising the linear system makes free columns and dependent rows harmless. The regularisation is a proximal term
//! centred at the current point, so it changes the direction and not the solution. Everything is a minimisation.
//!
//! A `BarrierPlan` does the symbolic work and estimates the cost. A `BarrierSolver` then iterates: its main loop is in
//! `solver`, and one iteration in `iteration`.

mod iteration;
mod newton_system;
mod ordering;
mod plan;
mod point;
mod predictor_corrector;
mod refinement;
mod regularisation;
mod residuals;
mod solution;
mod solver;
mod standard_form;
mod starting_point;
mod symbolic_analysis;

pub use self::ordering::{BarrierOrderer, BarrierSparsityPattern};
pub use self::plan::{BarrierPlan, BarrierSetup};
pub use self::solver::BarrierSolver;

/// How a run of the barrier ends. Only `Optimal` has been tested against a tolerance; the caller confirms the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BarrierStatus {
    Optimal,
    /// The duals diverge along what may be a Farkas ray.
    Infeasible,
    /// The variables diverge along what may be an improving ray.
    Unbounded,
    /// The errors no longer fall.
    Stalled,
    IterationLimit,
    /// The budget ran out.
    Stopped,
    /// The factors do not fit in memory, or the orderer gave no order.
    TooLarge,
}
