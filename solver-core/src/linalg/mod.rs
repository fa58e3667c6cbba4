//! Sparse kernels and the basis factorisation.

mod bits;
mod equilibrated;
mod lines;
pub mod lu;
mod work_vec;

pub use self::bits::Bits;
pub use self::equilibrated::{Equilibrated, power_of_two};
pub use self::lines::Lines;
pub use self::work_vec::WorkVec;
