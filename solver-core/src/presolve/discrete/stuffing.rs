//! Singleton stuffing. The continuous singleton columns of an inequality that gain by using it up form a fractional
//! knapsack, which is filled in order of gain per unit. Those that fit whatever the other columns do are full, and
//! those that never get their turn are empty.

use crate::index::{Col, Row};
use crate::presolve::problem::{Outcome, Problem};
use crate::presolve::range::Direction;
use crate::presolve::rules::fixed::fix_at;
use crate::presolve::statistics::Rule;
use crate::solution::BoundSide;

struct Item {
    row: Row,
    /// The row's side.
    side: BoundSide,
    col: Col,
    coefficient: f64,
    /// Negative: the cost of using one unit of the row.
    price: f64,
}

fn item(problem: &Problem, col: Col) -> Option<Item> {
    let column = &problem.cols[col];
    if problem.matrix.cols.len(col) != 1 || column.is_integral() || !column.is_plain() {
        return None;
    }
    let entry = problem.matrix.col(col)[0];
    let side = problem.rows[entry.at].only_side()?;
    let price = side.sign() * column.cost / entry.value;
    let has_start = column.bounds[side.times(-entry.value)].is_finite();
    (price < 0.0 && has_start).then_some(Item { row: entry.at, side, col, coefficient: entry.value, price })
}

pub fn stuff_singletons(problem: &mut Problem) -> Outcome {
    let mut items: Vec<_> = problem.all_cols().filter_map(|col| item(problem, col)).collect();
    items.sort_by(|a, b| a.row.cmp(&b.row).then(a.price.total_cmp(&b.price)));
    items.chunk_by(|a, b| a.row == b.row).for_each(|knapsack| stuff(problem, knapsack));
    Ok(())
}

fn stuff(problem: &mut Problem, items: &[Item]) {
    let (constraint, side) = (problem.rows[items[0].row], items[0].side);
    let mut fullest = constraint.activity;
    for item in items {
        let terms = problem.cols[item.col].bounds * item.coefficient;
        fullest.count_term(side, terms[side], -1);
        fullest.count_term(side, terms[side.opposite()], 1);
    }
    let (mut least_room, mut most_room) = (constraint.sides.room(side, fullest.end(side)), constraint.slack(side));
    for item in items {
        let (size, full) =
            (item.coefficient.abs() * problem.cols[item.col].bounds.width(), side.times(item.coefficient));
        if size <= least_room || most_room <= 0.0 {
            fix_at(problem, item.col, if size <= least_room { full } else { full.opposite() });
            problem.statistics.count(Rule::Stuffing);
        }
        least_room -= size;
        most_room = if size.is_finite() { most_room - size } else { 0.0 };
    }
}
