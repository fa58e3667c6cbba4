//! Columns that are multiples of each other do the same job, perhaps at different prices.
//!
//! At equal prices `x + factor * y` becomes one column. It comes back with both at their bounds if it is nonbasic,
//! and otherwise with one at a bound and one basic. At different prices the dearer one does as little as it can if
//! the cheaper can do any amount, and the cheaper does all it can if the dearer can undo any amount.

use serde::{Deserialize, Serialize};

use super::substitution::bound_is_implied;
use super::{fixed, parallel};
use crate::basis::VarStatus;
use crate::index::{Col, ColVec};
use crate::presolve::numerics::{FEASIBILITY, cancelling_sum, is_whole};
use crate::presolve::postsolve::{Trail, Undo, active_side};
use crate::presolve::problem::{Kind, Outcome, Problem};
use crate::presolve::range::{Direction, Range, SIDES};
use crate::presolve::statistics::Rule;
use crate::solution::{BasicSolution, BoundSide};
use crate::tolerance::REMOTE;

/// Columns merge only if neither is more than this multiple of the other.
const LARGEST_FACTOR: f64 = 1e4;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MergedCols {
    kept: Col,
    gone: Col,
    factor: f64,
    kept_bounds: Range,
    gone_bounds: Range,
    /// Whether the column that went is an integer.
    integer: bool,
}

pub fn reduce_parallel_cols(problem: &mut Problem) -> Outcome {
    let candidates = problem.all_cols().filter(|&col| problem.cols[col].is_plain());
    for mut class in parallel::classes(&problem.matrix.cols, problem.rows.len(), candidates) {
        let price = |&(col, factor): &(Col, f64)| problem.cols[col].cost / factor + 0.0;
        class.sort_by(|a, b| price(a).total_cmp(&price(b)));
        fix_dominated(problem, &class, BoundSide::Upper);
        class.reverse();
        fix_dominated(problem, &class, BoundSide::Lower);
        class.retain(|&(col, _)| problem.cols[col].alive);
        class.into_iter().reduce(|last, next| {
            let (small, large) = if last.1.abs() <= next.1.abs() { (last, next) } else { (next, last) };
            [(small, large), (large, small)]
                .into_iter()
                .find(|&(kept, gone)| merge(problem, kept.0, gone.0, gone.1 / kept.1))
                .map_or(next, |(kept, _)| kept)
        });
    }
    Ok(())
}

/// The class comes in order of preference for moving towards `direction`. The first that can do so without end sends
/// those after it the other way.
fn fix_dominated(problem: &mut Problem, class: &[(Col, f64)], direction: BoundSide) {
    // A bound that is only implied would do for an LP too, but for the reduced cost that the column may have there.
    let endless = |&(col, factor): &(Col, f64)| {
        let (column, side) = (&problem.cols[col], direction.times(factor));
        column.alive
            && (column.bounds[side].is_infinite() || (problem.discrete && bound_is_implied(problem, col, side)))
    };
    let Some(place) = class.iter().position(endless) else { return };
    let (mover, scale) = class[place];
    for &(col, factor) in &class[place + 1..] {
        let (column, side) = (&problem.cols[col], direction.times(-factor));
        let follows = !problem.cols[mover].is_integral() || (column.kind == Kind::Integer && is_whole(factor / scale));
        if column.alive && follows && column.bounds[side].is_finite() {
            fixed::fix_at(problem, col, side);
            problem.statistics.count(Rule::ParallelColumn);
        }
    }
}

fn merge(problem: &mut Problem, kept: Col, gone: Col, factor: f64) -> bool {
    let (first, second) = (problem.cols[kept], problem.cols[gone]);
    let (terms, integer) = (second.bounds * factor, second.kind == Kind::Integer);
    let bounds = first.bounds + terms;
    let leaves_no_gaps = match (first.kind, integer) {
        (Kind::Integer, true) => is_whole(factor) && first.bounds.width() + 1.0 >= factor.abs().round(),
        (Kind::Integer, false) => false,
        (_, true) => first.bounds.width() >= factor.abs(),
        (_, false) => true,
    };
    // A free column may come back nonbasic at zero, which the two must be able to match with neither basic.
    let rests_at_zero = || resting(first.bounds).value + factor * resting(second.bounds).value == 0.0;
    if !leaves_no_gaps
        || resting(second.bounds).value.abs() >= REMOTE
        || cancelling_sum(second.cost, -factor * first.cost) != 0.0
        || factor.abs().max(factor.abs().recip()) > LARGEST_FACTOR
        || (bounds == Range::ALL && !problem.discrete && !rests_at_zero())
    {
        return false;
    }
    problem.trail.push(MergedCols {
        kept,
        gone,
        factor,
        kept_bounds: first.bounds,
        gone_bounds: second.bounds,
        integer,
    });
    problem.remove_col(gone, 0.0);
    problem.cols[kept].redefined = true;
    if first.kind == Kind::Implied {
        problem.set_kind(kept, Kind::Continuous);
    }
    let exact = |bound: f64| if first.kind == Kind::Integer { bound.round() } else { bound };
    SIDES.into_iter().for_each(|side| problem.set_bound(kept, side, exact(bounds[side])));
    problem.statistics.count(Rule::ParallelColumn);
    true
}

/// One of two variables that make up a sum.
#[derive(Clone, Copy)]
pub struct Part {
    pub value: f64,
    pub status: VarStatus,
}

impl Part {
    pub fn at(bounds: Range, side: BoundSide) -> Part {
        Part { value: bounds[side], status: side.status() }
    }

    fn basic(value: f64) -> Part {
        Part { value, status: VarStatus::Basic }
    }
}

/// A nonbasic place within the bounds: the smaller one, or zero if there is none.
fn resting(bounds: Range) -> Part {
    match bounds {
        Range::ALL => Part { value: 0.0, status: VarStatus::Free },
        _ if bounds.lower().abs() <= bounds.upper().abs() => Part::at(bounds, BoundSide::Lower),
        _ => Part::at(bounds, BoundSide::Upper),
    }
}

/// Writes `total` as `x + factor * y` with both within their bounds and one of them nonbasic.
pub fn split(total: f64, x_bounds: Range, factor: f64, y_bounds: Range) -> (Part, Part) {
    let rest = resting(y_bounds);
    let x = total - factor * rest.value;
    let Some(side) = SIDES.into_iter().find(|&side| x_bounds.room(side, x) < 0.0) else {
        return (Part::basic(x), rest);
    };
    // If `total` is slightly out of range, the error goes to the variable in which it is smaller.
    let y = (total - x_bounds[side]) / factor;
    let y_side = side.times(factor);
    if y_bounds.room(y_side, y) < 0.0 && factor.abs() < 1.0 {
        return (Part::basic(total - factor * y_bounds[y_side]), Part::at(y_bounds, y_side));
    }
    (Part::at(x_bounds, side), Part::basic(y))
}

impl Undo for MergedCols {
    fn redo(&self, values: &mut ColVec<f64>) {
        values[self.kept] += self.factor * values[self.gone];
    }

    fn primal(&self, _: &Trail, values: &mut ColVec<f64>) {
        let total = values[self.kept];
        let mut gone = split(total, self.kept_bounds, self.factor, self.gone_bounds).1.value;
        if self.integer {
            // The split moved it as little as it could from rest, so rounding has to go further the same way.
            let sign = (gone - resting(self.gone_bounds).value).signum();
            let error = FEASIBILITY / self.factor.abs().max(1.0);
            gone = self.gone_bounds.nearest(sign * (sign * gone - error).ceil());
        }
        (values[self.kept], values[self.gone]) = (total - self.factor * gone, gone);
    }

    fn basic(&self, _: &Trail, solution: &mut BasicSolution) {
        let (reduced_cost, status) = (solution.reduced_costs[self.kept], &mut solution.basis.cols[self.kept]);
        let fixed = self.kept_bounds.is_point() && self.gone_bounds.is_point();
        let parts = match active_side(status, reduced_cost, fixed) {
            Some(side) => (Part::at(self.kept_bounds, side), Part::at(self.gone_bounds, side.times(self.factor))),
            None if *status == VarStatus::Free => (resting(self.kept_bounds), resting(self.gone_bounds)),
            None => split(solution.values[self.kept], self.kept_bounds, self.factor, self.gone_bounds),
        };
        for (col, part) in [(self.kept, parts.0), (self.gone, parts.1)] {
            (solution.values[col], solution.basis.cols[col]) = (part.value, part.status);
        }
        solution.reduced_costs[self.gone] = self.factor * reduced_cost;
    }
}
