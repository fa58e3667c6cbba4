//! The presolved MIP that a search works on, and the means of deriving other models from it.

pub(crate) mod builder;
mod presolved;
pub(crate) mod reformulate;

pub use self::presolved::{BranchingPreference, PresolvedMip, ReducedMip, gcd};
