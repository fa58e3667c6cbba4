//! How far one cost or one row side can move before the optimal basis changes.
//!
//! Raising a basic cost by `t` lowers each reduced cost by `t` times its entry in that variable's tableau row. Moving
//! a nonbasic logical's bound by `t` lowers the basic values by `t` times its tableau column. The range ends where the
//! first of them becomes infeasible.

use super::Simplex;
use super::vertex::{State, Vertex};
use crate::budget::Budget;
use crate::linalg::lu::Keep;
use crate::solution::{Interval, Ranging};

/// Smaller tableau entries are rounding noise.
const LEAST_ENTRY: f64 = 1e-9;

const ANY: Interval = Interval { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

impl Interval {
    /// Keeps the `t` with `t * rate <= slack`.
    fn require(&mut self, rate: f64, slack: f64) {
        if rate > LEAST_ENTRY {
            self.upper = self.upper.min(slack.max(0.0) / rate);
        } else if rate < -LEAST_ENTRY {
            self.lower = self.lower.max(slack.max(0.0) / rate);
        }
    }

    /// The image under `t -> (origin + t) * factor`.
    pub(crate) fn mapped(self, origin: f64, factor: f64) -> Interval {
        let (first, second) = ((origin + self.lower) * factor, (origin + self.upper) * factor);
        Interval { lower: first.min(second), upper: first.max(second) }
    }
}

impl Simplex {
    /// The ranges of an optimal basis, unless the budget ends first.
    pub fn ranging(&mut self, budget: &mut Budget) -> Option<Ranging> {
        let vertex = &mut self.vertex;
        vertex.refresh();
        let mut ranging = Ranging::default();
        for var in 0..vertex.state.len() {
            if var < vertex.lp.num_cols() {
                let factor = (vertex.lp.scale[var] * vertex.lp.cost_scale).recip();
                ranging.costs.push(cost_changes(vertex, var).mapped(vertex.lp.cost[var], factor));
            } else {
                ranging.sides.push(side_range(vertex, var).mapped(0.0, -vertex.lp.scale[var]));
            }
            budget.spend(vertex.take_work());
            if budget.exhausted() {
                return None;
            }
        }
        Some(ranging)
    }
}

fn cost_changes(vertex: &mut Vertex, col: usize) -> Interval {
    let mut changes = ANY;
    let mut keep_sign = |vertex: &Vertex, var: usize, alpha: f64| match vertex.state[var] {
        State::Free => [alpha, -alpha].into_iter().for_each(|rate| changes.require(rate, 0.0)),
        state => changes.require(state.direction() * alpha, state.direction() * vertex.reduced[var]),
    };
    if vertex.state[col] == State::Basic {
        vertex.compute_rho(vertex.position[col] as usize, Keep::Nothing);
        vertex.compute_row();
        vertex.row.entries().iter().for_each(|&(var, alpha)| keep_sign(vertex, var as usize, alpha));
    } else {
        keep_sign(vertex, col, -1.0);
    }
    changes
}

/// The range of the logical's bound.
fn side_range(vertex: &mut Vertex, var: usize) -> Interval {
    let (value, lower, upper) = (vertex.value_of(var), vertex.lower[var], vertex.upper[var]);
    match vertex.state[var] {
        _ if lower.is_infinite() && upper.is_infinite() => ANY,
        State::Basic if lower == upper => Interval { lower, upper },
        State::Basic if value - lower <= upper - value => Interval { upper: value.max(lower), ..ANY },
        State::Basic => Interval { lower: value.min(upper), ..ANY },
        state => {
            let mut changes = ANY;
            changes.require(state.direction(), upper - lower);
            vertex.compute_column(var, Keep::Nothing);
            for (position, alpha) in vertex.column.entries() {
                let (other, value) = (vertex.basic[position] as usize, vertex.basics[position].value);
                changes.require(alpha, value - vertex.lower[other]);
                changes.require(-alpha, vertex.upper[other] - value);
            }
            changes.mapped(value, 1.0)
        }
    }
}
