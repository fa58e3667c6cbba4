//! The presolve rules that are valid for every model, since their postsolve restores duals and a basis.
//!
//! A rule's file also holds its postsolve record, if it needs one. `bounds_from_row`, `column_move`,
//! `parallel_detection`, `split_sum` and `substitution` hold what several rules share.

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
