//! Measures how far the bounds and rows let a point move along the null space of `Q`.
//!
//! Several one-sided inequalities can together leave little freedom there, and a basis with long vectors would then be
//! unsuitable. We consider the steps `d` from the relaxation's optimum that stay feasible, have `Qd = 0`, and cost at
//! most a given gap. Two LPs give the width of this set along a linear form.

use crate::budget::Budget;
use crate::index::{Col, ColVec, Idx, Row};
use crate::lattice::relaxation::solve_lp;
use crate::model::{ColKind, ColMatrix, Model, ObjectiveSense};
use crate::presolve::interval::ClosedInterval;
use crate::solution::{BasicSolution, Status};

/// The LP whose feasible points are the feasible steps along the null space of `Q`.
pub struct NullSpaceLp {
    lp: Model,
}

/// The steps that keep a value within its bounds. They include zero, even if rounding has put the value outside.
fn steps_within(lower: f64, value: f64, upper: f64) -> ClosedInterval {
    if lower == upper {
        ClosedInterval::point(0.0)
    } else {
        ClosedInterval::new((lower - value).min(0.0), (upper - value).max(0.0))
    }
}

fn add_row(lp: &mut Model, row_bounds: ClosedInterval) -> Row {
    lp.row_lower.push(row_bounds.lower());
    lp.row_upper.push(row_bounds.upper());
    Row::new(lp.num_rows() - 1)
}

impl NullSpaceLp {
    pub fn new(model: &Model, optimum: &BasicSolution, gap: f64) -> Self {
        let mut lp = Model::default();
        for row in model.rows() {
            add_row(&mut lp, steps_within(model.row_lower[row], optimum.activities[row], model.row_upper[row]));
        }
        let cost_row = add_row(&mut lp, ClosedInterval::new(f64::NEG_INFINITY, gap));
        let mut entries: ColVec<Vec<_>> = model.cols().map(|col| model.matrix.entries(col).collect()).collect();
        for col in model.cols() {
            let steps = steps_within(model.col_lower[col], optimum.values[col], model.col_upper[col]);
            lp.col_lower.push(steps.lower());
            lp.col_upper.push(steps.upper());
            lp.kind.push(ColKind::Continuous);
            lp.cost.push(0.0);
            entries[col].push((cost_row, model.sense.sign() * model.cost[col]));
        }
        let mut hessian_rows = ColVec::filled(model.num_cols(), None);
        let mut row_of =
            |col: Col| *hessian_rows[col].get_or_insert_with(|| add_row(&mut lp, ClosedInterval::point(0.0)));
        for term in &model.quadratic {
            entries[term.first].push((row_of(term.second), term.value));
            if term.first != term.second {
                entries[term.second].push((row_of(term.first), term.value));
            }
        }
        entries.iter_mut().for_each(|line| line.sort_by_key(|&(row, _)| row));
        lp.matrix = ColMatrix::from_lines(lp.num_rows(), entries.into_vec());
        Self { lp }
    }

    /// The range of a linear form over the steps. It is infinite if the LPs prove no limit.
    pub fn width(&self, terms: &[(Col, f64)], budget: &mut Budget) -> f64 {
        let mut reach = |sense: ObjectiveSense| {
            budget.spend(self.lp.size());
            if budget.exhausted() {
                return None;
            }
            let mut lp = Model { sense, ..self.lp.clone() };
            terms.iter().for_each(|&(col, value)| lp.cost[col] = value);
            let answer = solve_lp(lp, budget);
            let step = answer.solution.filter(|_| answer.status == Status::Optimal)?.values;
            Some(terms.iter().map(|&(col, value)| value * step[col]).sum::<f64>().abs())
        };
        [ObjectiveSense::Minimise, ObjectiveSense::Maximise]
            .into_iter()
            .map(&mut reach)
            .sum::<Option<f64>>()
            .unwrap_or(f64::INFINITY)
    }
}
