//! Verifies a point, its duals or a ray against a model: directly from the definitions, in compensated arithmetic, and
//! independently of every solver.
//!
//! `point.rs` checks primal feasibility, `optimality.rs` dual feasibility and the duality gap, and `rays.rs` the
//! certificates of infeasibility and unboundedness.

mod optimality;
mod point;
mod rays;
#[cfg(test)]
mod tests;

use self::optimality::OptimalityCheck;
pub use self::optimality::{has_reliable_objective, objective_reading_error, objective_rounding, optimality_error};
pub use self::point::{FeasibilityViolation, check_feasibility, is_sos_satisfied};
pub(crate) use self::point::{row_bound_margin, row_excess};
pub use self::rays::{farkas_ray_accuracy, improving_ray_accuracy, proves_infeasibility};
use crate::index::{ColVec, RowVec};
use crate::model::Model;
use crate::solution::{ContinuousAnswer, Status};
use crate::tolerance::ANSWER_OPTIMALITY;

/// A residual below this share of its terms is taken for the rounding error of a stable method.
const ROUNDING_RESIDUAL_SHARE: f64 = 1e-11;

/// The relative error that a continuous value may have, which is a few units in its last place.
const VALUE_ROUNDING_ERROR: f64 = 4.0 * f64::EPSILON;

/// The most that cancellation between large terms adds to a tolerance. Without this limit, a point that is far enough
/// from the origin would satisfy any row.
const MAX_CANCELLATION_ALLOWANCE: f64 = 1e-3;

/// How accurately a solution or ray proves the status that is claimed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum CertificateAccuracy {
    /// It does not prove the status.
    Rejected,
    /// It meets the documented tolerances. A small violation may still matter in a model whose numbers have very
    /// different magnitudes.
    WithinTolerance,
    /// No violation is larger than rounding explains.
    WithinRounding,
}

impl CertificateAccuracy {
    pub fn describe(self) -> &'static str {
        match self {
            CertificateAccuracy::Rejected => "not within the tolerances",
            CertificateAccuracy::WithinTolerance => "within the tolerances",
            CertificateAccuracy::WithinRounding => "exact up to rounding errors",
        }
    }
}

/// Verifies the status of an LP or QP answer. A status that states no fact about the model, such as a limit, is
/// rejected.
pub fn accuracy(model: &Model, answer: &ContinuousAnswer) -> CertificateAccuracy {
    match (answer.status, &answer.solution, &answer.farkas_ray, &answer.improving_ray) {
        (Status::Optimal, Some(solution), ..) => optimum_accuracy(model, &solution.values, &solution.duals),
        (Status::Infeasible, ..) if model.has_crossed_bounds() => CertificateAccuracy::WithinRounding,
        (Status::Infeasible, _, Some(ray), _) => farkas_ray_accuracy(model, ray),
        (Status::Unbounded, Some(solution), _, Some(ray)) => {
            point::accuracy(model, &solution.values, &model.row_sums(&solution.values))
                .min(improving_ray_accuracy(model, ray))
        }
        _ => CertificateAccuracy::Rejected,
    }
}

/// Checks primal feasibility, dual feasibility and the duality gap. The duals are in the model's own sense.
pub fn optimum_accuracy(model: &Model, values: &ColVec<f64>, duals: &RowVec<f64>) -> CertificateAccuracy {
    let activities = model.row_sums(values);
    let optimality = OptimalityCheck::new(model, values, &activities, duals);
    let of_duals = match optimality.error() <= ANSWER_OPTIMALITY {
        true if optimality.holds_within_rounding() => CertificateAccuracy::WithinRounding,
        true => CertificateAccuracy::WithinTolerance,
        false => CertificateAccuracy::Rejected,
    };
    of_duals.min(point::accuracy(model, values, &activities))
}

/// The largest violations of a solution, measured in the model as the user gave it.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Violations {
    /// The most by which a value lies outside its bounds.
    pub bound: f64,
    /// The most by which a row's activity lies outside the row's bounds.
    pub row: f64,
    /// The largest distance of an integer column from an integer.
    pub integrality: f64,
    /// At a continuous optimum, the largest dual or reduced cost whose sign refers to a bound that is absent or far
    /// from the solution.
    pub dual: Option<f64>,
    /// At a continuous optimum, the duality gap as a share of the objective, or of one if that is larger.
    pub duality_gap: Option<f64>,
}

impl Violations {
    /// Measures the violations. `duals` are those of an optimum, in the model's own sense.
    pub fn new(model: &Model, values: &ColVec<f64>, duals: Option<&RowVec<f64>>) -> Self {
        let activities = model.row_sums(values);
        let optimality = duals.map(|duals| OptimalityCheck::new(model, values, &activities, duals));
        Self {
            dual: optimality.as_ref().map(|optimality| optimality.dual_violation),
            duality_gap: optimality.as_ref().map(OptimalityCheck::relative_gap),
            ..point::largest_violations(model, values, &activities)
        }
    }
}
