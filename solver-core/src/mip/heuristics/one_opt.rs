//! The 1-opt heuristic: improves a solution by moving one integer column at a time in the direction of its cost, as far
//! as the rows' slacks allow.

use super::row_slacks::PointWithActivities;
use crate::index::{Col, ColVec};
use crate::mip::context::meter::EffortMeter;
use crate::mip::instance::PresolvedMip;
use crate::verify;

/// Moves the integer columns that have a linear cost and are in no set, the largest cost first. Returns the new point
/// if any has moved.
pub fn improve_by_one_opt(
    instance: &PresolvedMip,
    start: &ColVec<f64>,
    meter: &mut EffortMeter,
) -> Option<ColVec<f64>> {
    let model = &instance.model;
    meter.spend(3 * instance.size());
    verify::check_feasibility(model, start).ok()?;
    let best_bound = |col: Col| if model.cost[col] > 0.0 { model.col_lower[col] } else { model.col_upper[col] };
    let mut is_quadratic = ColVec::filled(model.num_cols(), false);
    model.quadratic.iter().for_each(|term| (is_quadratic[term.first], is_quadratic[term.second]) = (true, true));
    let is_movable = |&col: &Col| {
        model.cost[col] != 0.0
            && !is_quadratic[col]
            && start[col] != best_bound(col)
            && instance.sets_of[col].is_empty()
    };
    let mut cols: Vec<Col> = instance.branchables.iter().copied().filter(is_movable).collect();
    cols.sort_by(|&a, &b| model.cost[b].abs().total_cmp(&model.cost[a].abs()));
    let (mut point, mut has_moved) = (PointWithActivities::new(model, start.clone(), model.activities(start)), false);
    for col in cols {
        let direction = -model.cost[col].signum();
        let distance = point.max_move(col, direction).min((best_bound(col) - point.value(col)).abs()).floor();
        if distance >= 1.0 && distance.is_finite() {
            point.shift(col, direction * distance);
            has_moved = true;
        }
    }
    has_moved.then(|| point.into_values())
}
