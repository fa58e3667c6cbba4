//! Checks a point, its duals or a ray against a model, from the definitions and with no help from any engine.

use crate::index::{Col, ColVec, Row, RowVec};
use crate::linalg::dense::largest;
use crate::model::{Model, Sos, SosKind};
use crate::tolerance::{ANSWER_FEASIBILITY, ANSWER_INTEGRALITY, EPSILON, REMOTE, SUM_NOISE};

/// The first requirement that a point breaks, and by how much.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Violation {
    /// The point has another number of columns than the model.
    Size,
    NotFinite(Col),
    Bound(Col, f64),
    Integrality(Col, f64),
    Row(Row, f64),
    /// The set at this place in `Model::sos`.
    Set(usize),
}

impl Violation {
    pub fn describe(&self, model: &Model) -> String {
        match *self {
            Violation::Size => "the solution has another number of columns than the model".into(),
            Violation::NotFinite(col) => format!("column {} is not a finite number", model.col_name(col)),
            Violation::Bound(col, by) => format!("column {} is outside its bounds by {by:.3e}", model.col_name(col)),
            Violation::Integrality(col, by) => {
                format!("column {} is {by:.3e} from a whole number", model.col_name(col))
            }
            Violation::Row(row, by) => format!("row {} is violated by {by:.3e}", model.row_name(row)),
            Violation::Set(set) => format!("special ordered set {} is violated", model.sos[set].name),
        }
    }
}

/// The objective at `x` in the model's own sense, if `x` is feasible.
pub fn check(model: &Model, x: &ColVec<f64>) -> Result<f64, Violation> {
    if x.len() != model.num_cols() {
        return Err(Violation::Size);
    }
    model.cols().try_for_each(|col| check_column(model, col, x[col]))?;
    check_rows(model, x)?;
    match model.sos.iter().position(|set| !set_holds(set, x)) {
        Some(set) => Err(Violation::Set(set)),
        None => Ok(model.objective(x)),
    }
}

fn check_column(model: &Model, col: Col, value: f64) -> Result<(), Violation> {
    if !value.is_finite() {
        return Err(Violation::NotFinite(col));
    }
    let excess = (model.col_lower[col] - value).max(value - model.col_upper[col]);
    let switched_off = model.kind[col].is_semi() && value.abs() <= ANSWER_FEASIBILITY;
    if excess > ANSWER_FEASIBILITY && !switched_off {
        return Err(Violation::Bound(col, excess));
    }
    if model.kind[col].is_integer() && (value - value.round()).abs() > ANSWER_INTEGRALITY {
        return Err(Violation::Integrality(col, (value - value.round()).abs()));
    }
    Ok(())
}

/// Terms that cancel excuse no more than this, or a point far enough out would meet any row.
const MOST_CANCELLATION: f64 = 1e-3;

/// How far a row with this activity and this largest term may be violated.
pub(crate) fn row_tolerance(activity: f64, largest: f64) -> f64 {
    ANSWER_FEASIBILITY.max((SUM_NOISE * largest).min(MOST_CANCELLATION + SUM_NOISE * activity.abs()))
}

fn check_rows(model: &Model, x: &ColVec<f64>) -> Result<(), Violation> {
    let mut sums = RowVec::filled(model.num_rows(), (0.0, 0.0_f64));
    for (col, &value) in x.indexed().filter(|&(_, &value)| value != 0.0) {
        for (row, coefficient) in model.matrix.entries(col) {
            let (activity, largest) = &mut sums[row];
            *activity += coefficient * value;
            *largest = largest.max((coefficient * value).abs());
        }
    }
    let mut waived = RowVec::filled(model.num_rows(), false);
    model.indicators.iter().for_each(|indicator| waived[indicator.row] = true);
    for indicator in model.indicators.iter().filter(|indicator| (x[indicator.col] > 0.5) == indicator.active) {
        waived[indicator.row] = false;
    }
    for (row, &(activity, largest)) in sums.indexed().filter(|&(row, _)| !waived[row]) {
        let excess = (model.row_lower[row] - activity).max(activity - model.row_upper[row]);
        if !activity.is_finite() || excess > row_tolerance(activity, largest) {
            return Err(Violation::Row(row, excess));
        }
    }
    Ok(())
}

/// Whether `x` meets a special ordered set.
pub fn set_holds(set: &Sos, x: &ColVec<f64>) -> bool {
    let nonzero = |&(col, _): &(Col, f64)| x[col].abs() > ANSWER_FEASIBILITY;
    let ends = set.members.iter().position(nonzero).zip(set.members.iter().rposition(nonzero));
    match set.kind {
        SosKind::One => ends.is_none_or(|(first, last)| first == last),
        SosKind::Two => ends.is_none_or(|(first, last)| last - first <= 1),
        SosKind::Three => ends
            .is_some_and(|(first, last)| first == last && (x[set.members[first].0] - 1.0).abs() <= ANSWER_INTEGRALITY),
    }
}

/// Duals that cancel excuse no more than terms of this many times the largest entry of the gradient would.
const MOST_DUAL_TERMS: f64 = 1e3;

/// How far feasible `values` and `duals`, in the model's own sense, are from proving the values optimal.
///
/// Each dual and reduced cost presses on a bound, and its product with the distance from that is its part of the
/// duality gap. A reduced cost may instead count as an error in its own equation. The result is the largest of the gap,
/// relative to the objective, and those errors, relative to their terms.
pub fn optimality_error(model: &Model, values: &ColVec<f64>, duals: &RowVec<f64>) -> f64 {
    let (sign, size) = (model.sense.sign(), model.objective(values).abs().max(1.0));
    let distance =
        |dual: f64, value: f64, lower: f64, upper: f64| (value - if dual > 0.0 { lower } else { upper }).abs();
    let (activities, gradient, mut gap, mut worst) = (model.activities(values), model.gradient(values), 0.0, 0.0_f64);
    let mut duals = duals.clone();
    for row in model.rows() {
        let distance = distance(sign * duals[row], activities[row], model.row_lower[row], model.row_upper[row]);
        if distance < REMOTE { gap += duals[row].abs() * distance } else { duals[row] = 0.0 }
    }
    let (mut curvatures, most_size) =
        (ColVec::filled(values.len(), 0.0), MOST_DUAL_TERMS * largest(&gradient).max(1.0));
    for term in &model.quadratic {
        curvatures[term.first] += (term.value * values[term.second]).abs();
        curvatures[term.second] += (term.value * values[term.first]).abs();
    }
    for col in model.cols() {
        let terms = model.matrix.entries(col).map(|(row, value)| value * duals[row]);
        let reduced = sign * (gradient[col] - terms.clone().sum::<f64>());
        let terms = terms.fold(1.0, |most, term| term.abs().max(most)).min(most_size);
        let terms = terms.max(gradient[col].abs()).max(model.cost[col].abs());
        // So far out that rounding in `Qx` could hide the cost, a point proves nothing.
        worst = worst.max(MOST_CANCELLATION * f64::EPSILON * curvatures[col] / terms);
        let error = reduced.abs() / terms;
        let part = reduced.abs() * distance(reduced, values[col], model.col_lower[col], model.col_upper[col]);
        if part <= error * size { gap += part } else { worst = worst.max(error) }
    }
    if (gap + duals.iter().sum::<f64>()).is_finite() { worst.max(gap / size) } else { f64::INFINITY }
}

/// Whether row multipliers are a Farkas ray, as `ContinuousAnswer::farkas_ray` defines it, by more than the tolerance
/// on an answer could explain. A column without the bound that it needs must cancel but for rounding.
pub fn proves_infeasibility(model: &Model, ray: &RowVec<f64>) -> bool {
    let size = largest(ray);
    let (mut contradiction, mut doubt) = (0.0, 0.0);
    let mut add = |factor: f64, lower: f64, upper: f64, noise: f64| {
        let bound = if factor > 0.0 { lower } else { upper };
        if bound.is_infinite() && factor.abs() <= noise {
            doubt += REMOTE * factor.abs();
        } else if factor != 0.0 {
            contradiction += factor * bound;
            doubt += factor.abs() * (ANSWER_FEASIBILITY + SUM_NOISE * bound.abs());
        }
    };
    model.rows().for_each(|row| add(ray[row], model.row_lower[row], model.row_upper[row], 0.0));
    for col in model.cols() {
        let entries = model.matrix.entries(col);
        let noise = EPSILON * size * entries.clone().fold(0.0, |largest, entry| entry.1.abs().max(largest));
        add(
            -entries.map(|(row, value)| value * ray[row]).sum::<f64>(),
            model.col_lower[col],
            model.col_upper[col],
            noise,
        );
    }
    contradiction > doubt
}
