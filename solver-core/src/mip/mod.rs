//! Branch-and-cut for discrete models.
//!
//! `root` presolves a model into an `instance`, and `search` explores subtrees of it. Both work through a `solver`,
//! which keeps the `domain` and the `relaxation` in step, and call on `cuts`, `heuristics` and `branching`.

mod branching;
mod components;
mod context;
mod cuts;
mod domain;
mod draft;
mod effort;
mod first_lp;
mod fixing;
mod focus;
mod heuristics;
mod instance;
mod jump;
mod kernels;
mod lazy;
mod learning;
mod nested;
mod optimiser;
mod package;
mod perspective;
mod reformulate;
mod relaxation;
mod root;
mod scouting;
mod search;
mod solver;
mod start;
mod sum;
pub mod symmetry;
#[cfg(test)]
pub(crate) mod tests;
mod verification;
mod watch;
mod worker;

pub use self::branching::{Branch, BranchingRule};
pub use self::cuts::{CutRound, Separator};
pub use self::focus::Node;
pub use self::heuristics::Heuristic;
pub use self::kernels::Kernels;
pub use self::package::RootPackage;
pub use self::scouting::feasible_start;
pub(crate) use self::worker::{Errand, Worker};
