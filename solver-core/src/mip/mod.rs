//! Branch-and-bound for discrete models.

pub mod jump;
mod package;

pub use self::package::RootPackage;
