//! Sparse matrices and vectors for the solvers' inner loops, scaling, and the LU factorisation of a basis.

mod bit_set;
mod dynamic_matrix;
mod equilibrated;
pub mod lu;
mod scattered_vector;

pub use self::bit_set::Bits;
pub use self::dynamic_matrix::Lines;
pub use self::equilibrated::{Equilibrated, power_of_two};
pub use self::scattered_vector::WorkVec;
