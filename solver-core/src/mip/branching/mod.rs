//! Branching: choosing the disjunction on which a node is split.
//!
//! The built-in rule is `reliability` branching, which combines `pseudocosts` with `strong_branching`. Special ordered
//! sets and set partitioning rows are split in `sets`. A user's rule implements the trait in `rule`.

pub(crate) mod disjunction;
pub(crate) mod pseudocosts;
pub(crate) mod reliability;
pub(crate) mod rule;
pub(crate) mod sets;
mod strong_branching;
