//! The reductions. Each file holds a rule, and its record and undo if it needs them.

pub mod bounds_from_row;
pub mod column_move;
pub mod dependent_equations;
pub mod dominated_rows;
mod doubleton_equation;
pub mod dual_fixing;
pub mod fixed_col;
pub mod forcing_col;
pub mod forcing_row;
pub mod implied_equation;
pub mod implied_free_cols;
pub mod implied_redundant_rows;
pub mod parallel_cols;
mod parallel_detection;
pub mod parallel_rows;
pub mod row_activity;
mod singleton_row;
pub mod slack_cols;
pub mod sos;
mod split_sum;
pub mod substitution;
