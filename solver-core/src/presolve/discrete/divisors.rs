//! Rounding by a common divisor.
//!
//! If the integer columns of a row have coefficients with a common divisor `d`, their sum is a multiple of `d`. If they
//! are the whole row, its sides round to such multiples. If the remaining terms are too small ever to decide which
//! multiple fits, they are dropped first. Dividing by `d` then leaves the smallest whole coefficients.

use crate::index::{Col, Row};
use crate::presolve::matrix::pairs;
use crate::presolve::numerics::is_whole;
use crate::presolve::problem::{Outcome, Problem, Reader, Verdict};
use crate::presolve::range::{Direction, Range, SIDES};
use crate::presolve::statistics::Rule;
use crate::solution::BoundSide;
use crate::tolerance::ANSWER_FEASIBILITY;

/// A row is not scaled to larger whole numbers than this.
const LARGEST_MULTIPLE: f64 = 1e6;

/// The greatest number of which both are whole multiples, and modest ones.
fn common_divisor(first: f64, second: f64) -> Option<f64> {
    let (mut large, mut small) = (first.max(second), first.min(second));
    let (top, least) = (large, large / LARGEST_MULTIPLE);
    while small >= least {
        (large, small) = (small, (large - small * (large / small).round()).abs());
    }
    let divisor = top / (top / large).round();
    (is_whole(first / divisor) && is_whole(second / divisor)).then_some(divisor)
}

pub fn round_rows(problem: &mut Problem) -> Outcome {
    let mut entries = Vec::new();
    for row in problem.all_rows() {
        if problem.row_agenda.take(row, Reader::Rounding) && problem.matrix.rows.len(row) > 1 {
            entries.clear();
            entries.extend(pairs(problem.matrix.row(row)));
            round_row(problem, row, &mut entries)?;
        }
    }
    Ok(())
}

fn round_row(problem: &mut Problem, row: Row, entries: &mut [(Col, f64)]) -> Outcome {
    let weight = |&(col, value): &(Col, f64)| if problem.cols[col].is_integral() { value.abs() } else { 0.0 };
    entries.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
    let (largest, constraint) = (weight(&entries[0]), problem.rows[row]);
    let (mut divisor, mut rest) = (largest, constraint.activity);
    for count in 1..=entries.len() {
        let (col, value) = entries[count - 1];
        let common = problem.cols[col].is_integral().then(|| common_divisor(divisor, value.abs())).flatten();
        let Some(common) = common.filter(|common| largest / common <= LARGEST_MULTIPLE) else { break };
        divisor = common;
        rest.count_entry(value, problem.cols[col].bounds, -1);
        let rest = Range::new(rest.end(BoundSide::Lower), rest.end(BoundSide::Upper));
        if rest.width() >= divisor {
            continue;
        }
        let tolerance = constraint.tolerance() + misfit(problem, &entries[..count], divisor);
        if tolerance > 0.01 * divisor {
            break;
        }
        let multiples = |side: BoundSide, rest: f64, tolerance: f64| {
            side.sign() * ((side.sign() * (constraint.sides[side] - rest) + tolerance) / divisor).floor() + 0.0
        };
        let [lower, upper] = SIDES.map(|side| multiples(side, rest[side.opposite()], tolerance));
        let sides = Range::new(lower, upper);
        if sides.width() < 0.0 {
            let loose = SIDES.map(|side| multiples(side, rest[side.opposite()], tolerance + ANSWER_FEASIBILITY));
            return if loose[0] > loose[1] { Err(Verdict::Infeasible) } else { Ok(()) };
        }
        if SIDES.into_iter().all(|side| multiples(side, rest[side], tolerance) == sides[side]) {
            rewrite(problem, row, entries, count, divisor, sides);
            break;
        }
    }
    Ok(())
}

/// By how much the activity can change when the coefficients become exact multiples.
fn misfit(problem: &Problem, entries: &[(Col, f64)], divisor: f64) -> f64 {
    problem.matrix.count_work(entries.len());
    let error = |value: f64| (value - divisor * (value / divisor).round()).abs();
    entries.iter().map(|&(col, value)| error(value) * problem.cols[col].bounds.magnitude()).sum()
}

/// Keeps the first `count` entries, divided by `divisor`.
fn rewrite(problem: &mut Problem, row: Row, entries: &[(Col, f64)], count: usize, divisor: f64, sides: Range) {
    let old = problem.rows[row];
    let moves = |side: BoundSide| old.sides.room(side, sides[side] * divisor) > old.tolerance();
    if count == entries.len() && divisor <= 1.0 && !SIDES.into_iter().any(moves) {
        return;
    }
    for (place, &(col, value)) in entries.iter().enumerate() {
        let new = if place < count { (value / divisor).round() } else { 0.0 };
        if new != value {
            problem.set_coefficient(row, col, new);
        }
    }
    problem.set_sides(row, sides);
    problem.rows[row].magnitude = 0.0;
    problem.statistics.count(Rule::RoundedRow);
}
