//! The MPS format, fixed and free, with the sections that QPS and CPLEX added.
//!
//! A word in the first column opens a section, and a `*` there makes a comment. Within a line, a field is known by
//! its place and never by its look, since names may be numbers.

mod bounds;
mod extensions;
pub mod fields;
mod matrix;
mod quadratic;
mod read;
mod undeclared;
mod write;

pub use self::read::{can_start_with, read};
pub use self::write::{check_writable, write};
