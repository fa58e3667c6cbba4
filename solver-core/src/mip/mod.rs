//! Branch-and-bound for discrete models.

pub mod jump;
mod package;
pub mod symmetry;

pub use self::package::RootPackage;
