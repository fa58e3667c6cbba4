//! Sparse kernels and the basis factorisation.

mod bits;
mod lines;
pub mod lu;
mod work_vec;

pub use self::bits::Bits;
pub use self::lines::Lines;
pub use self::work_vec::WorkVec;
