//! Heuristics that move integer columns only as far as the rows' slacks allow, and so need no LP.

use crate::index::{Col, ColVec, Row, RowVec};
use crate::mip::context::Context;
use crate::mip::solver::Solver;
use crate::model::Model;

/// How far a move may violate a row.
const SLACK: f64 = 1e-7;

/// How far a column can move in a direction, which is 1 or -1, before a row stops it.
fn room(model: &Model, activities: &RowVec<f64>, col: Col, direction: f64) -> f64 {
    let of_row = |(row, value): (Row, f64)| {
        let slack = if value * direction > 0.0 {
            model.row_upper[row] - activities[row]
        } else {
            activities[row] - model.row_lower[row]
        };
        (slack.max(0.0) + SLACK) / value.abs()
    };
    model.matrix.entries(col).map(of_row).fold(f64::INFINITY, f64::min)
}

fn shift(model: &Model, activities: &mut RowVec<f64>, values: &mut ColVec<f64>, col: Col, distance: f64) {
    values[col] += distance;
    model.matrix.entries(col).for_each(|(row, value)| activities[row] += value * distance);
}

/// Rounds the LP's optimum, the cheaper way where both are open.
pub fn round_within_slacks(solver: &mut Solver, context: &mut Context) {
    let model = &solver.instance.model;
    let mut activities: RowVec<f64> = model.rows().map(|row| solver.lp.simplex.activity(row)).collect();
    let (mut values, mut open) = (solver.lp.x.clone(), solver.fractional.clone());
    context.budget.spend(3 * model.num_rows() + model.num_cols() / 4);
    for _ in 0..2 {
        open.retain(|&col| {
            let mut moves = [values[col].floor(), values[col].ceil()].map(|whole| whole - values[col]);
            if model.cost[col] < 0.0 {
                moves.swap(0, 1);
            }
            context.budget.spend(10 + 6 * model.matrix.entries(col).len());
            let possible =
                moves.into_iter().find(|distance| distance.abs() <= room(model, &activities, col, distance.signum()));
            possible.map(|distance| shift(model, &mut activities, &mut values, col, distance)).is_none()
        });
    }
    if open.is_empty()
        && model.objective(&values) <= solver.cutoff.improving
        && model.sos.iter().all(|set| crate::verify::set_holds(set, &values))
    {
        solver.offer(context, values, "rounding");
    }
}

/// Improves the incumbent by moving one integer column with a linear cost at a time, the dearest first.
pub fn one_opt(solver: &mut Solver, context: &mut Context) {
    let (instance, Some(mut values)) = (&solver.instance, solver.incumbent.clone()) else { return };
    let model = &instance.model;
    context.budget.spend(3 * instance.size());
    if crate::verify::check(model, &values).is_err() {
        return;
    }
    let mut activities = model.activities(&values);
    let best_bound = |col: Col| if model.cost[col] > 0.0 { model.col_lower[col] } else { model.col_upper[col] };
    let mut curved = ColVec::filled(model.num_cols(), false);
    model.quadratic.iter().for_each(|term| (curved[term.first], curved[term.second]) = (true, true));
    let movable = |&col: &Col| {
        model.cost[col] != 0.0 && !curved[col] && values[col] != best_bound(col) && instance.sets_of[col].is_empty()
    };
    let mut cols: Vec<Col> = instance.branchables.iter().copied().filter(movable).collect();
    cols.sort_by(|&a, &b| model.cost[b].abs().total_cmp(&model.cost[a].abs()));
    let mut moved = false;
    for col in cols {
        let direction = -model.cost[col].signum();
        let distance = room(model, &activities, col, direction).min((best_bound(col) - values[col]).abs()).floor();
        if distance >= 1.0 && distance.is_finite() {
            shift(model, &mut activities, &mut values, col, direction * distance);
            moved = true;
        }
    }
    if moved {
        solver.offer(context, values, "1-opt");
    }
}
