//! Closed intervals whose ends are indexed by `BoundSide`, so that a rule is written once for lower and upper bounds.

use std::ops::{Add, Index, IndexMut, Mul, Sub};

use serde::{Deserialize, Serialize};

use crate::basis::VarStatus;
use crate::solution::BoundSide;

/// The lower and the upper side, in the order of their indices.
pub const BOTH_SIDES: [BoundSide; 2] = [BoundSide::Lower, BoundSide::Upper];

/// Methods that treat a `BoundSide` as a direction on the number line.
pub trait BoundSideExt {
    /// -1 for `Lower` and 1 for `Upper`.
    fn sign(self) -> f64;
    /// The bound of `factor * x` that this bound of `x` determines: the same side if the factor is positive, and
    /// otherwise the opposite one.
    fn times(self, factor: f64) -> BoundSide;
    /// The basis status of a variable that is nonbasic at this bound.
    fn status(self) -> VarStatus;
    /// Rounds an upper bound down, or a lower bound up, to an integer. The bound may be off by `error`.
    fn round_inwards(self, bound: f64, error: f64) -> f64;
}

impl BoundSideExt for BoundSide {
    #[inline]
    fn sign(self) -> f64 {
        if self == BoundSide::Lower { -1.0 } else { 1.0 }
    }

    #[inline]
    fn times(self, factor: f64) -> BoundSide {
        if (factor > 0.0) == (self == BoundSide::Upper) { BoundSide::Upper } else { BoundSide::Lower }
    }

    #[inline]
    fn round_inwards(self, bound: f64, error: f64) -> f64 {
        self.sign() * (self.sign() * bound + error).floor() + 0.0
    }

    fn status(self) -> VarStatus {
        if self == BoundSide::Lower { VarStatus::AtLower } else { VarStatus::AtUpper }
    }
}

/// A closed interval `[lower, upper]`, such as the bounds of a row or column. Its ends may be infinite.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClosedInterval([f64; 2]);

impl ClosedInterval {
    /// The real line.
    pub const ALL: ClosedInterval = ClosedInterval([f64::NEG_INFINITY, f64::INFINITY]);

    #[inline]
    pub fn new(lower: f64, upper: f64) -> Self {
        Self([lower, upper])
    }

    pub fn point(value: f64) -> Self {
        Self([value; 2])
    }

    #[inline]
    pub fn lower(self) -> f64 {
        self.0[0]
    }

    #[inline]
    pub fn upper(self) -> f64 {
        self.0[1]
    }

    #[inline]
    pub fn width(self) -> f64 {
        self.upper() - self.lower()
    }

    #[inline]
    pub fn is_point(self) -> bool {
        self.lower() == self.upper()
    }

    /// The point of the interval that is nearest to `value`.
    pub fn clamp(self, value: f64) -> f64 {
        value.max(self.lower()).min(self.upper())
    }

    /// How far `value` lies inside the end at `side`. The result is negative if it lies beyond that end.
    #[inline]
    pub fn distance_inside(self, side: BoundSide, value: f64) -> f64 {
        side.sign() * (self[side] - value)
    }

    pub fn intersection(self, other: ClosedInterval) -> ClosedInterval {
        ClosedInterval::new(self.lower().max(other.lower()), self.upper().min(other.upper()))
    }

    /// The largest absolute value of a finite end, or zero if neither is finite.
    pub fn magnitude(self) -> f64 {
        self.0.iter().filter(|end| end.is_finite()).fold(0.0, |largest, end| end.abs().max(largest))
    }
}

impl Index<BoundSide> for ClosedInterval {
    type Output = f64;

    #[inline]
    fn index(&self, side: BoundSide) -> &f64 {
        &self.0[side as usize]
    }
}

impl IndexMut<BoundSide> for ClosedInterval {
    #[inline]
    fn index_mut(&mut self, side: BoundSide) -> &mut f64 {
        &mut self.0[side as usize]
    }
}

/// The factor must not be zero.
impl Mul<f64> for ClosedInterval {
    type Output = ClosedInterval;

    #[inline]
    fn mul(self, factor: f64) -> ClosedInterval {
        let (lower, upper) = (self.lower() * factor, self.upper() * factor);
        if factor > 0.0 { ClosedInterval::new(lower, upper) } else { ClosedInterval::new(upper, lower) }
    }
}

impl Add for ClosedInterval {
    type Output = ClosedInterval;

    fn add(self, other: ClosedInterval) -> ClosedInterval {
        ClosedInterval::new(self.lower() + other.lower(), self.upper() + other.upper())
    }
}

impl Sub for ClosedInterval {
    type Output = ClosedInterval;

    fn sub(self, other: ClosedInterval) -> ClosedInterval {
        ClosedInterval::new(self.lower() - other.upper(), self.upper() - other.lower())
    }
}
