//! Branch-and-cut for mixed-integer programs (MIPs) with a linear or convex quadratic objective.
//!
//! | Module | Holds |
//! |---|---|
//! | `root` | Presolve, the first LP, the root's cut loop and restarts |
//! | `tree` | The branch-and-bound search below a set of nodes |
//! | `instance` | The presolved model, which never changes |
//! | `domain` | Column bounds, their propagation and reduced-cost fixing |
//! | `relaxation` | The LP or QP relaxation, its solution and the verification of its bounds |
//! | `branching`, `conflict`, `cuts`, `heuristics`, `symmetry` | The techniques of those names |
//! | `hooks` | The traits and views through which a user's code takes part |
//! | `context` | What lasts for one task: effort counters, the log and the solutions found |
//! | `state` | What a thread keeps from task to task, and probing mode |
//!
//! Only the drivers (`root`, `tree`, `sub_mip` and the heuristic scheduler) hold the whole search state. A technique is
//! given the parts that it works on, or a read-only `SearchView`. One that has to try out bound changes, such as diving
//! or strong branching, is given a `ProbingMode`.

mod branching;
mod conflict;
pub(crate) mod context;
pub(crate) mod cutoff;
mod cuts;
mod domain;
pub(crate) mod heuristics;
pub(crate) mod hooks;
mod instance;
mod kernels;
pub(crate) mod knowledge;
mod relaxation;
pub(crate) mod root;
mod state;
mod statistics;
mod sub_mip;
pub mod symmetry;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod tree;

pub use self::branching::rule::{Branch, BranchingRule};
pub use self::cuts::{CutRound, Separator};
pub use self::heuristics::Heuristic;
pub use self::heuristics::start_solution::feasible_start;
pub use self::hooks::focus_node::FocusNode;
pub use self::kernels::MipBenchmarkKernels;
pub use self::root::package::RootPackage;
