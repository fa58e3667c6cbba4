//! Reductions from moving one column in one direction, which is the primal reading of a bound on its reduced cost.
//!
//! A row lets the move pass for nothing if it has no side that way, and at a price if it has an *absorber*: a
//! continuous singleton column that can take up any amount. If every row lets it pass and the total price is not
//! positive, the column goes to its bound. If that holds but for one row and no bound is in the way, the column moves
//! until that row is tight, so the row is an equation. The duals of the smaller problem need no repair in either case.

use serde::{Deserialize, Serialize};

use super::{fixed, yielding};
use crate::basis::VarStatus;
use crate::index::{Col, Row};
use crate::presolve::matrix::Entry;
use crate::presolve::numerics::{RAY_IMPROVEMENT, cancelling_sum};
use crate::presolve::postsolve::{Trail, Undo};
use crate::presolve::problem::{Kind, Outcome, Problem, SHORT_LINE, Verdict};
use crate::presolve::range::{Direction, Range, SIDES};
use crate::presolve::statistics::Rule;
use crate::solution::{BasicSolution, BoundSide};

/// A discrete model's column goes no further out than this if it gains nothing there. An optimum of modest size is
/// more useful, and its rows keep their digits.
const LARGEST_IDLE_MOVE: f64 = 1e5;

/// What it costs for a singleton column to push its row's activity one unit towards `side`, if it can without end.
fn absorber_price(problem: &Problem, row: Row, col: Col, side: BoundSide) -> Option<f64> {
    let column = &problem.cols[col];
    if problem.matrix.cols.len(col) != 1 || column.is_integral() || !column.is_plain() {
        return None;
    }
    let entry = problem.matrix.col(col)[0];
    let endless = entry.at == row && column.bounds[side.times(entry.value)].is_infinite();
    endless.then(|| side.sign() * column.cost / entry.value)
}

fn register_absorber(problem: &mut Problem, col: Col) {
    let row = problem.matrix.col(col)[0].at;
    for side in SIDES {
        let Some(price) = absorber_price(problem, row, col, side) else { continue };
        let best = problem.rows[row].absorbers[side as usize].and_then(|best| absorber_price(problem, row, best, side));
        if best.is_none_or(|best| price < best) {
            problem.rows[row].absorbers[side as usize] = Some(col);
            // A row of many singletons must not wake them all for each slightly better one.
            if best.is_none() || problem.matrix.rows.len(row) <= SHORT_LINE {
                problem.touch_cols_of(row);
            }
        }
    }
}

/// A column's move towards one of its bounds.
#[derive(Clone, Copy)]
pub struct Move {
    col: Col,
    side: BoundSide,
    /// The price of a unit, over the objective and the rows that let it pass.
    pub price: f64,
    /// The one row that does not let it pass.
    pub blocker: Option<Entry<Row>>,
}

impl Move {
    /// `None` if more than one row is in the way.
    pub fn new(problem: &Problem, col: Col, side: BoundSide) -> Option<Move> {
        let mut this = Move { col, side, price: side.sign() * problem.cols[col].cost, blocker: None };
        for entry in problem.matrix.col(col) {
            let price = this.price_in(problem, entry);
            if price.is_finite() {
                this.price = cancelling_sum(this.price, price);
            } else if this.blocker.replace(*entry).is_some() {
                return None;
            }
        }
        Some(this)
    }

    #[inline]
    fn price_in(&self, problem: &Problem, entry: &Entry<Row>) -> f64 {
        let (constraint, pushed) = (&problem.rows[entry.at], self.side.times(entry.value));
        let alone = if constraint.sides[pushed].is_infinite() { 0.0 } else { f64::INFINITY };
        let absorber = constraint.absorbers[pushed.opposite() as usize].filter(|&absorber| absorber != self.col);
        let absorbed = absorber.and_then(|absorber| absorber_price(problem, entry.at, absorber, pushed.opposite()));
        absorbed.map_or(alone, |price| alone.min(price * entry.value.abs()))
    }

    /// The side of one of the column's rows that the move reaches at no loss, if no bound stops it.
    pub fn tight_side(&self, problem: &Problem, entry: &Entry<Row>) -> Option<BoundSide> {
        let price = match self.blocker {
            Some(blocker) if blocker.at != entry.at => return None,
            Some(_) => self.price,
            None => cancelling_sum(self.price, -self.price_in(problem, entry)),
        };
        let pushed = self.side.times(entry.value);
        (price <= 0.0 && problem.rows[entry.at].sides[pushed].is_finite()).then_some(pushed)
    }
}

pub fn reduce_col(problem: &mut Problem, col: Col) -> Outcome {
    let column = problem.cols[col];
    if !column.is_plain() {
        return Ok(());
    }
    let moves = SIDES.map(|side| Move::new(problem, col, side).filter(|step| step.price <= 0.0));
    let unblocked = moves.iter().flatten().filter(|step| step.blocker.is_none());
    let size = |step: &&Move| column.bounds[step.side].abs();
    if let Some(step) = unblocked.min_by(|a, b| size(a).total_cmp(&size(b))) {
        let bound = column.bounds[step.side];
        if problem.discrete && step.price == 0.0 && step.side.sign() * bound >= LARGEST_IDLE_MOVE && bound.is_finite() {
            if problem.matrix.cols.len(col) == 0 {
                fixed::fix(problem, col, column.bounds.nearest(0.0), VarStatus::Free);
                problem.statistics.count(Rule::DualFixing);
            }
            return Ok(());
        }
        if bound.is_finite() {
            fixed::fix_at(problem, col, step.side);
            problem.statistics.count(Rule::DualFixing);
            return Ok(());
        }
        if step.price < -RAY_IMPROVEMENT * column.cost.abs().max(1.0) {
            return Err(Verdict::UnboundedOrInfeasible);
        }
        if yielding::remove_if_yielding(problem, col, step.side) {
            return Ok(());
        }
    }
    let endless = |step: &&Move| step.price < 0.0 && column.bounds[step.side].is_infinite();
    if column.kind == Kind::Continuous
        && let Some(&Move { side, blocker: Some(blocker), .. }) = moves.iter().flatten().find(endless)
    {
        make_equation(problem, blocker.at, side.times(blocker.value));
    }
    if problem.matrix.cols.len(col) == 1 {
        register_absorber(problem, col);
    }
    Ok(())
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TightRow {
    row: Row,
    side: BoundSide,
}

pub fn make_equation(problem: &mut Problem, row: Row, side: BoundSide) {
    let sides = problem.rows[row].sides;
    if !sides.is_point() {
        problem.set_sides(row, Range::point(sides[side]));
        problem.trail.push(TightRow { row, side });
        problem.statistics.count(Rule::TightRow);
    }
}

impl Undo for TightRow {
    fn basic(&self, _: &Trail, solution: &mut BasicSolution) {
        if solution.basis.rows[self.row] != VarStatus::Basic {
            solution.basis.rows[self.row] = self.side.status();
        }
    }
}
