//! The sparse LU factorisation `B = L U D` of a basis, by Markowitz threshold pivoting, with Forrest-Tomlin updates.
//!
//! `L` and `U` have unit diagonals and `D` holds the pivots. All three are indexed by *slot*, the place of a pivot
//! in the order of elimination. An update retires the leaving column's slot and opens a new one at the end: the
//! spike becomes its column of `U`, and the row transformation (the row eta) its row of `L`. Adding a constraint opens
//! a slot in the same way. Nothing is ever deleted, so the latest updates can be taken back exactly.
//!
//! The columns of a basis are *variables*: those below `columns.count()` are structural, and the rest are the unit
//! columns of the rows.
//!
//! `factors` has the data and the updates, `factorise` and `markowitz` compute the factors, and `solve` has FTRAN and
//! BTRAN.

mod factorise;
mod factors;
mod flat_triangle;
mod markowitz;
mod solve;
#[cfg(test)]
mod tests;
mod triangle;

pub use self::factorise::{LuPivotThresholds, STRICT_LU_PIVOT_THRESHOLD};
pub use self::factors::LuFactors;
pub use self::solve::LuSolveMode;

/// Stands for no slot, row or column in a vector of indices.
const NONE: u32 = u32::MAX;
