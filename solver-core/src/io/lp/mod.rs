//! The CPLEX LP format: an objective, rows, bounds and lists of columns, written in algebraic notation.
//!
//! Keywords are not reserved. A keyword opens a section only at the start of a line, and only if it is not used as a
//! name there.

mod columns;
mod expression;
mod keywords;
mod lexer;
mod read;
mod sos_rows;
mod write;

pub use self::read::read;
pub use self::write::write;

/// The suffix for the second half of a ranged row. No syntax for ranges is read by all programs, so such a row is
/// written as `name: ... >= lower` and `name~upper: ... <= upper`. Our reader joins such a pair again.
const UPPER_HALF_SUFFIX: &str = "~upper";

/// The comment in which CPLEX keeps the model's name.
const NAME_COMMENT: &str = "\\Problem name:";
