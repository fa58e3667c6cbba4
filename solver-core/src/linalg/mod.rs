//! Sparse matrices and vectors for the solvers' inner loops, scaling, and the LU factorisation of a basis.

mod bit_set;
mod dynamic_matrix;
mod equilibrated;
pub(crate) mod gram_schmidt;
pub mod lu;
mod scattered_vector;
pub(crate) mod sparse_accumulator;

pub use self::bit_set::BitSet;
pub use self::dynamic_matrix::DynamicSparseMatrix;
pub use self::equilibrated::{EquilibratedModel, nearest_power_of_two};
pub use self::scattered_vector::ScatteredVector;
