//! The reductions. Each file holds a rule, and its record and undo if it needs them.

pub mod dependent;
pub mod dominated_rows;
pub mod dual;
pub mod fixed;
pub mod forcing;
pub mod implied_rows;
mod parallel;
pub mod parallel_cols;
pub mod parallel_rows;
pub mod row_activity;
pub mod sets;
pub mod short_rows;
pub mod slack;
pub mod substitution;
pub mod yielding;
