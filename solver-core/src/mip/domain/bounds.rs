//! A lower and an upper bound for each column.

use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec, Idx};
use crate::solution::BoundSide;

/// The lower and upper bounds of all columns of a MIP, at a node or globally.
#[derive(Clone, Debug, Default)]
pub struct DomainBounds {
    pub lower: ColVec<f64>,
    pub upper: ColVec<f64>,
}

impl DomainBounds {
    #[inline]
    pub fn get(&self, col: Col, side: BoundSide) -> f64 {
        if side == BoundSide::Lower { self.lower[col] } else { self.upper[col] }
    }

    #[inline]
    pub(super) fn get_mut(&mut self, col: Col, side: BoundSide) -> &mut f64 {
        if side == BoundSide::Lower { &mut self.lower[col] } else { &mut self.upper[col] }
    }

    #[inline]
    pub fn is_fixed(&self, col: Col) -> bool {
        self.lower[col] >= self.upper[col]
    }

    /// Whether these bounds are at least as tight as `change`.
    #[inline]
    pub fn implies(&self, change: BoundChange) -> bool {
        if change.side == BoundSide::Lower {
            self.lower[change.col] >= change.value
        } else {
            self.upper[change.col] <= change.value
        }
    }

    #[inline]
    pub fn clamp(&self, col: Col, value: f64) -> f64 {
        value.max(self.lower[col]).min(self.upper[col])
    }

    /// The bound at which the term `coefficient * col` is smallest.
    #[inline]
    pub fn minimising_bound(&self, col: Col, coefficient: f64) -> f64 {
        self.get(col, minimising_side(coefficient))
    }
}

/// Which bound of its column makes a term with this coefficient smallest.
#[inline]
pub fn minimising_side(coefficient: f64) -> BoundSide {
    if coefficient > 0.0 { BoundSide::Lower } else { BoundSide::Upper }
}

/// The index of a column's lower or upper bound, in arrays with an element for each bound.
#[inline]
pub fn bound_index(col: Col, side: BoundSide) -> usize {
    2 * col.index() + side as usize
}
