//! Branch-and-cut for discrete models.
//!
//! `root` presolves a model into an `instance`, and `search` explores subtrees of it. Both work through a `solver`,
//! which keeps the `domain` and the `relaxation` in step, and call on `cuts`, `heuristics` and `branching`.

mod branching;
mod conflict;
mod context;
pub(crate) mod cutoff;
mod cuts;
mod debug_solution;
mod domain;
mod effort;
mod heuristics;
pub(crate) mod hooks;
mod instance;
mod kernels;
pub(crate) mod knowledge;
mod relaxation;
mod root;
mod scouting;
mod solver;
mod sub_mip;
pub mod symmetry;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod tree;
mod worker;

pub use self::branching::{Branch, BranchingRule};
pub use self::cuts::{CutRound, Separator};
pub use self::heuristics::Heuristic;
pub use self::hooks::focus_node::Node;
pub use self::kernels::Kernels;
pub use self::root::package::RootPackage;
pub use self::scouting::feasible_start;
pub(crate) use self::worker::{Errand, Worker};
