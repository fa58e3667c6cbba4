//! The interface of a postsolve record, and the list of all record types. Each record is defined beside its rule.

use serde::{Deserialize, Serialize};

use super::PostsolveStack;
use crate::basis::VarStatus;
use crate::index::ColVec;
use crate::presolve::mip::shift_to_binary;
use crate::presolve::rules::{
    bounds_from_row, fixed_col, forcing_col, forcing_row, implied_equation, parallel_cols, parallel_rows, slack_cols,
    substitution,
};
use crate::solution::{BasicSolution, BoundSide};

/// The postsolve operations of one recorded reduction.
pub trait PostsolveStep {
    /// Restores the primal values for any feasible point.
    fn undo_primal(&self, _stack: &PostsolveStack, _values: &mut ColVec<f64>) {}

    /// Restores the values, duals, reduced costs and basis of an optimal basic solution. Row activities are left out.
    fn undo_basic(&self, stack: &PostsolveStack, solution: &mut BasicSolution);

    /// Applies the reduction to an original point. Only a reduction that changes the meaning of a column needs this.
    fn map_forward(&self, _values: &mut ColVec<f64>) {}
}

/// Declares `PostsolveRecord` from lines of the form `Variant(record type) = "stored name"`.
macro_rules! records {
    ($($variant:ident($record:ty) = $stored_name:literal,)*) => {
        /// What postsolve needs to know about one reduction, of any type.
        #[derive(Clone, Debug, Serialize, Deserialize)]
        pub enum PostsolveRecord {
            $(#[serde(rename = $stored_name)] $variant($record),)*
        }

        impl PostsolveRecord {
            pub(super) fn as_step(&self) -> &dyn PostsolveStep {
                match self {
                    $(PostsolveRecord::$variant(record) => record,)*
                }
            }
        }

        $(impl From<$record> for PostsolveRecord {
            fn from(record: $record) -> PostsolveRecord {
                PostsolveRecord::$variant(record)
            }
        })*
    };
}

// This is a stored format. Keep the names and the order, and add new records at the end.
records! {
    ShiftedCol(shift_to_binary::ShiftedColRecord) = "Shifted",
    ImpliedEquation(implied_equation::ImpliedEquationRecord) = "TightRow",
    FixedCol(fixed_col::FixedColRecord) = "Fixed",
    ForcingRow(forcing_row::ForcingRowRecord) = "Forcing",
    ParallelCols(parallel_cols::ParallelColsRecord) = "MergedCols",
    ParallelRows(parallel_rows::ParallelRowsRecord) = "MergedRows",
    BoundsFromRow(bounds_from_row::BoundsFromRowRecord) = "BoundsFromRow",
    SlackCols(slack_cols::SlackColsRecord) = "Slacks",
    Substitution(substitution::SubstitutionRecord) = "Substituted",
    ForcingCol(forcing_col::ForcingColRecord) = "Yielding",
}

/// The bound at which a variable is nonbasic, if any.
///
/// If its bounds are equal, the sign of its dual decides and `status` is changed to agree, since the two bounds may
/// have differed before an earlier reduction.
pub fn active_side(status: &mut VarStatus, dual: f64, bounds_are_equal: bool) -> Option<BoundSide> {
    if bounds_are_equal && *status != VarStatus::Basic {
        *status = if dual >= 0.0 { VarStatus::AtLower } else { VarStatus::AtUpper };
    }
    match status {
        VarStatus::AtLower => Some(BoundSide::Lower),
        VarStatus::AtUpper => Some(BoundSide::Upper),
        VarStatus::Basic | VarStatus::Free => None,
    }
}
