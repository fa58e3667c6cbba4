//! Splits the value of `x + factor * y` into values and basis statuses for `x` and `y`. The postsolve of parallel
//! columns and of slack columns needs this.

use crate::basis::VarStatus;
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::solution::BoundSide;

/// The value of a variable together with its basis status.
#[derive(Clone, Copy)]
pub struct ValueWithStatus {
    pub value: f64,
    pub status: VarStatus,
}

impl ValueWithStatus {
    /// A variable that is nonbasic at one of its bounds.
    pub fn at(bounds: ClosedInterval, side: BoundSide) -> ValueWithStatus {
        ValueWithStatus { value: bounds[side], status: side.status() }
    }

    fn basic(value: f64) -> ValueWithStatus {
        ValueWithStatus { value, status: VarStatus::Basic }
    }
}

/// The nonbasic value of least size: the bound nearer to zero, or zero for a free variable.
pub fn smallest_nonbasic(bounds: ClosedInterval) -> ValueWithStatus {
    match bounds {
        ClosedInterval::ALL => ValueWithStatus { value: 0.0, status: VarStatus::Free },
        _ if bounds.lower().abs() <= bounds.upper().abs() => ValueWithStatus::at(bounds, BoundSide::Lower),
        _ => ValueWithStatus::at(bounds, BoundSide::Upper),
    }
}

/// Writes `total` as `x + factor * y` with both within their bounds and one of them nonbasic.
pub fn split(
    total: f64,
    x_bounds: ClosedInterval,
    factor: f64,
    y_bounds: ClosedInterval,
) -> (ValueWithStatus, ValueWithStatus) {
    let nonbasic = smallest_nonbasic(y_bounds);
    let x = total - factor * nonbasic.value;
    let Some(side) = BOTH_SIDES.into_iter().find(|&side| x_bounds.distance_inside(side, x) < 0.0) else {
        return (ValueWithStatus::basic(x), nonbasic);
    };
    // If `total` is slightly out of range, the error goes to the variable in which it is smaller.
    let y = (total - x_bounds[side]) / factor;
    let y_side = side.times(factor);
    if y_bounds.distance_inside(y_side, y) < 0.0 && factor.abs() < 1.0 {
        return (ValueWithStatus::basic(total - factor * y_bounds[y_side]), ValueWithStatus::at(y_bounds, y_side));
    }
    (ValueWithStatus::at(x_bounds, side), ValueWithStatus::basic(y))
}
