//! Closed intervals whose ends are named by `Side`, so that a rule is written once for both directions.

use std::ops::{Add, Index, IndexMut, Mul, Sub};

use serde::{Deserialize, Serialize};

use crate::basis::VarStatus;
use crate::solution::BoundSide;

pub const BOTH_SIDES: [BoundSide; 2] = [BoundSide::Lower, BoundSide::Upper];

/// A side as a direction on the number line.
pub trait BoundSideExt {
    /// -1 for `Lower` and 1 for `Upper`.
    fn sign(self) -> f64;
    /// The side of `factor * x` that this side of `x` becomes.
    fn times(self, factor: f64) -> BoundSide;
    fn status(self) -> VarStatus;
    /// The whole bound on this side for a fractional one that may be off by `error`.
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

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClosedInterval([f64; 2]);

impl ClosedInterval {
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

    /// The member nearest to `value`.
    pub fn clamp(self, value: f64) -> f64 {
        value.max(self.lower()).min(self.upper())
    }

    /// How far `value` lies inside the end at `side`; negative if it lies beyond.
    #[inline]
    pub fn distance_inside(self, side: BoundSide, value: f64) -> f64 {
        side.sign() * (self[side] - value)
    }

    pub fn intersection(self, other: ClosedInterval) -> ClosedInterval {
        ClosedInterval::new(self.lower().max(other.lower()), self.upper().min(other.upper()))
    }

    /// The size of the larger finite end.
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

/// The factor is not zero.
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
