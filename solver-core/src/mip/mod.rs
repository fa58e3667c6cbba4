//! Branch-and-bound for discrete models.

mod package;

pub use self::package::RootPackage;
