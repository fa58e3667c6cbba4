//! Typed indices for the simplex method's variables and for the positions of its basis.

use crate::index::{Col, Idx, IndexVec};

/// A variable of the simplex method: a column or, numbered after all columns, the logical (slack) variable of a row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SimplexVar(pub u32);

/// A position in the basis, which is a column of the basis matrix and a row of the simplex tableau.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BasisPosition(pub u32);

/// A vector with an item for each variable of the simplex method.
pub type SimplexVarVec<T> = IndexVec<SimplexVar, T>;

impl From<Col> for SimplexVar {
    #[inline]
    fn from(col: Col) -> Self {
        Self(col.0)
    }
}

impl Idx for SimplexVar {
    #[inline]
    fn new(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline]
    fn index(self) -> usize {
        self.0 as usize
    }
}

impl Idx for BasisPosition {
    #[inline]
    fn new(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline]
    fn index(self) -> usize {
        self.0 as usize
    }
}
