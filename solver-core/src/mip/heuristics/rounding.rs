//! Rounding within the rows' slacks, similar to ZI rounding (Wallace). Each fractional column moves to a neighbouring
//! integer if no row prevents it, so no LP is needed.

use super::row_slacks::PointWithActivities;
use crate::index::ColVec;
use crate::mip::context::meter::EffortMeter;
use crate::mip::cutoff::Cutoff;
use crate::mip::relaxation::lp::NodeRelaxation;
use crate::verify;

/// A second pass can use the slack that the first has made.
const ROUNDING_PASSES: usize = 2;

/// Rounds the LP's optimum, in the cheaper direction where both are possible. Returns the point if it is feasible and
/// improving.
pub fn round_within_slacks(lp: &NodeRelaxation, cutoff: Cutoff, meter: &mut EffortMeter) -> Option<ColVec<f64>> {
    let model = &lp.instance().model;
    let activities = model.rows().map(|row| lp.relaxation_solver.activity(row)).collect();
    let mut point = PointWithActivities::new(model, lp.solution.values().clone(), activities);
    let mut fractional = lp.solution.fractional().to_vec();
    meter.spend(3 * model.num_rows() + model.num_cols() / 4);
    for _ in 0..ROUNDING_PASSES {
        fractional.retain(|&col| {
            let value = point.value(col);
            let (down, up) = (value.floor() - value, value.ceil() - value);
            let moves = if model.cost[col] < 0.0 { [up, down] } else { [down, up] };
            meter.spend(10 + 6 * model.matrix.entries(col).len());
            let possible = moves.into_iter().find(|distance| distance.abs() <= point.max_move(col, distance.signum()));
            possible.map(|distance| point.shift(col, distance)).is_none()
        });
    }
    let values = point.into_values();
    let is_improving_solution = fractional.is_empty()
        && model.objective(&values) <= cutoff.improving
        && model.sos.iter().all(|set| verify::is_sos_satisfied(set, &values));
    is_improving_solution.then_some(values)
}
