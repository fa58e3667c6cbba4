//! The CPLEX LP format: an objective, rows, bounds and lists of columns, written as algebra.
//!
//! Keywords are not reserved. One opens a section only at the start of a line, and not where it is used as a name.

mod columns;
mod expression;
mod keywords;
mod lexer;
mod read;
mod set_rows;
mod write;

pub use self::read::read;
pub use self::write::write;

/// The format has no ranged row that all programs read, so one is written as `name: ... >= lower` followed by
/// `name~upper: ... <= upper`. Our reader joins such a pair again.
const UPPER_HALF: &str = "~upper";

/// The comment in which CPLEX keeps the model's name.
const NAME_COMMENT: &str = "\\Problem name:";
