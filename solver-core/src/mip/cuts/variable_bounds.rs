//! Variable upper and lower bounds (VUB, VLB): bounds on a column that depend on a binary,
//! `x <= constant + slope * binary` or the same from below.

use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec};
use crate::mip::instance::PresolvedMip;
use crate::solution::BoundSide;

/// A lower or upper bound `constant + slope * binary` on a column.
#[derive(Clone, Copy, Debug)]
pub struct VariableBound {
    pub side: BoundSide,
    pub binary: Col,
    pub constant: f64,
    pub slope: f64,
}

impl VariableBound {
    /// The bound where the binary has this value.
    pub fn at(&self, binary: f64) -> f64 {
        self.constant + self.slope * binary
    }
}

/// Collects each column's variable bounds from the rows with two terms, and from the implications that probing found.
pub fn variable_bounds(instance: &PresolvedMip) -> ColVec<Vec<VariableBound>> {
    let model = &instance.model;
    let mut bounds = ColVec::filled(model.num_cols(), Vec::new());
    // `limits` are the column's bounds where the binary is 0 and 1.
    let mut add = |col: Col, side: BoundSide, binary: Col, limits: [f64; 2]| {
        let [at_zero, at_one] = limits.map(|limit| {
            if side == BoundSide::Lower { limit.max(model.col_lower[col]) } else { limit.min(model.col_upper[col]) }
        });
        let slope = at_one - at_zero;
        if slope.abs() > 1e-6 && slope.abs() < 1e8 && !instance.is_binary(col) {
            bounds[col].push(VariableBound { side, binary, constant: at_zero, slope });
        }
    };
    for row in model.rows() {
        let (&[first, second], &[a, b]) = instance.rows.slices(row) else { continue };
        for (col, own, binary, other) in [(Col(first), a, Col(second), b), (Col(second), b, Col(first), a)] {
            for (side, rhs) in [(BoundSide::Lower, model.row_lower[row]), (BoundSide::Upper, model.row_upper[row])] {
                if rhs.is_finite() && instance.is_binary(binary) {
                    add(col, if own > 0.0 { side } else { side.opposite() }, binary, [rhs / own, (rhs - other) / own]);
                }
            }
        }
    }
    for &((binary, when), BoundChange { col, side, value }) in &instance.implications {
        let otherwise = if side == BoundSide::Lower { f64::NEG_INFINITY } else { f64::INFINITY };
        add(col, side, binary, if when { [otherwise, value] } else { [value, otherwise] });
    }
    bounds
}
