//! The revised dual and primal simplex methods, for cold solves and for hot restarts after small changes.
//!
//! Everything is a minimisation: a maximised model's costs, objective and duals are negated here. Either method may
//! perturb the LP, and may get stuck; the other then finishes from the same basis.
//!
//! - `solver` has `Simplex`, which runs the two methods in turn. `edit`, `answer` and `snapshot` have the rest of its
//!   interface.
//! - `dual` and `primal` have the iterations. They share `ratio_test`, `shortlist` and `termination`.
//! - `scaled_lp` is the LP in computational form, and `state` has the basis and all that is maintained with it.
//! - `crash` and `crossover` find starting bases, and `inactive_rows` takes slack rows out of hot restarts.
//! - `dual_bound`, `farkas` and `ranging` derive bounds, proofs of infeasibility and sensitivity ranges from a basis.

mod answer;
mod crash;
mod crossover;
mod dual;
mod dual_bound;
mod edit;
mod farkas;
mod inactive_rows;
mod indices;
mod primal;
mod ranging;
mod ratio_test;
mod scaled_lp;
mod shortlist;
mod snapshot;
mod solver;
mod state;
mod termination;

pub use self::crossover::PrimalPushDirection;
pub use self::dual::DualSimplexBenchmarkSteps;
pub(crate) use self::dual_bound::ReducedCostTerm;
pub use self::dual_bound::SafeDualBound;
pub(crate) use self::scaled_lp::retain_marked;
pub use self::snapshot::SimplexSnapshot;
pub use self::solver::Simplex;

/// Which of the two simplex methods to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SimplexAlgorithm {
    Dual,
    Primal,
}

/// How a solve by the simplex method or the active-set method has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LpStatus {
    Optimal,
    Infeasible,
    Unbounded,
    /// The optimum is proven to lie above the cutoff.
    Cutoff,
    IterationLimit,
    /// The budget ran out.
    Stopped,
    /// Numerical trouble prevented an answer.
    Failed,
}

/// The iteration count, objective and infeasibility of a running LP or QP solve, as its log shows them.
#[derive(Clone, Copy, Debug)]
pub struct IterationSummary {
    pub iterations: u64,
    pub objective: f64,
    /// The sum of the scaled violations of bounds.
    pub infeasibility: f64,
}
