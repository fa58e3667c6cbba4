//! The library's [`Model`], which is built, read and changed piece by piece.

pub(crate) mod checked;
mod column;
mod editing;
mod finish;

pub use self::column::Column;
pub use self::editing::Model;
