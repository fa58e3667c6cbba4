//! Formulation symmetry: permutations of the columns that, with some permutation of the rows, preserve the model.
//!
//! These symmetries are the automorphisms of a coloured graph with a vertex for each column and row and an edge for
//! each nonzero. `detection.rs` finds generators of their group, and `orbital_fixing.rs` uses them to keep the tree
//! from searching symmetric copies of one solution. `orbital_fixing.rs` also states what the tree search must
//! guarantee.

mod automorphisms;
mod conjugates;
mod detection;
mod graph;
mod group;
mod keep;
mod orbital_fixing;
mod partition;
#[cfg(test)]
mod tests;

pub use self::detection::{detect, detection_work_limit};
pub use self::group::SymmetryGroup;
pub(super) use self::keep::keep_symmetry;
pub use self::orbital_fixing::OrbitalFixing;
