//! The MPS format, fixed and free, with the sections that QPS and CPLEX added.
//!
//! A word in the first column opens a section, and a `*` there starts a comment. Within a line, a field is identified
//! by its position and never by its appearance, since names may be numbers.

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
