//! A new lower or upper bound for one column, as presolve, propagation and branching make them.

use serde::{Deserialize, Serialize};

use crate::index::Col;
use crate::solution::BoundSide;

/// A new bound on one column: `col >= value` or `col <= value`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BoundChange {
    pub col: Col,
    pub side: BoundSide,
    pub value: f64,
}

impl BoundChange {
    pub fn lower(col: Col, value: f64) -> Self {
        Self { col, side: BoundSide::Lower, value }
    }

    pub fn upper(col: Col, value: f64) -> Self {
        Self { col, side: BoundSide::Upper, value }
    }
}
