//! Checks the certificates of infeasibility (a Farkas ray) and of unboundedness (an improving ray).
//!
//! Both need certain sums to be zero. A sum counts as zero within rounding if it is tiny compared with its own terms,
//! and within the tolerance if it is small compared with them or with the ray. A large coefficient widens the tolerance
//! only by its own term.

use super::{Accuracy, ROUNDING_RESIDUAL_SHARE};
use crate::compensated::SizedSum;
use crate::dense::largest;
use crate::index::{ColVec, RowVec};
use crate::model::Model;
use crate::tolerance::{ANSWER_FEASIBILITY, EPSILON, MAX_EXACT_INTEGER, REMOTE, SUM_NOISE};

/// Rounding of the model's data may explain a Farkas proof's value, or a ray's slope, of this share of its terms.
const DATA_ROUNDING_ERROR: f64 = 2.0 * f64::EPSILON;

/// How accurately a sum is zero. `scale` is the ray's largest entry, times the largest coefficient of the row or column
/// if that is below one.
fn zero_accuracy(sum: SizedSum, scale: f64) -> Accuracy {
    match sum.value().abs() {
        size if size <= ROUNDING_RESIDUAL_SHARE * sum.size => Accuracy::WithinRounding,
        size if size <= EPSILON * scale.max(sum.size) => Accuracy::WithinTolerance,
        _ => Accuracy::Rejected,
    }
}

/// The least value of `y'r - y'Ax` for row multipliers `y`, with `x` and the row activities `r` within their bounds. It
/// is zero at a feasible point, so a positive value proves infeasibility.
struct FarkasProof {
    value: SizedSum,
    /// How accurately zero the factors are that had to be left out, since their bounds are infinite or remote.
    accuracy: Accuracy,
    /// By how much the value falls if each bound is relaxed by the feasibility tolerance.
    tolerance_effect: f64,
    /// Whether all its factors and bounds are integers, and so have no rounding errors.
    is_integral: bool,
}

impl FarkasProof {
    /// A factor that is zero within rounding is left out if its bound has a size of `remote` or more.
    fn new(model: &Model, ray: &RowVec<f64>, remote: f64) -> Self {
        let size = largest(ray);
        let mut this = Self {
            value: SizedSum::default(),
            accuracy: Accuracy::WithinRounding,
            tolerance_effect: 0.0,
            is_integral: true,
        };
        for row in model.rows().filter(|&row| ray[row] != 0.0) {
            let factor = SizedSum::new(ray[row]);
            this.add(factor, size, model.row_lower[row]..=model.row_upper[row], remote);
        }
        for col in model.cols() {
            let factor = model.matrix.entries(col).map(|(row, value)| (-value, ray[row])).collect();
            let scale = size * largest(model.matrix.slices(col).1).min(1.0);
            this.add(factor, scale, model.col_lower[col]..=model.col_upper[col], remote);
        }
        this
    }

    fn add(&mut self, factor: SizedSum, scale: f64, bounds: std::ops::RangeInclusive<f64>, remote: f64) {
        let (value, zero) = (factor.value(), zero_accuracy(factor, scale));
        let bound = *if value > 0.0 { bounds.start() } else { bounds.end() };
        if bound.is_infinite() || (bound.abs() >= remote && zero == Accuracy::WithinRounding) {
            self.accuracy = self.accuracy.min(zero);
            self.tolerance_effect += REMOTE * value.abs();
            self.is_integral &= value == 0.0;
        } else if value != 0.0 {
            self.value.add_product(value, bound);
            self.is_integral &= value.fract() == 0.0 && bound.fract() == 0.0;
            self.tolerance_effect += value.abs() * (ANSWER_FEASIBILITY + SUM_NOISE * bound.abs());
        }
    }

    fn accuracy(&self) -> Accuracy {
        let is_exact = self.is_integral && self.value.size < MAX_EXACT_INTEGER;
        let noise = if is_exact { 0.0 } else { DATA_ROUNDING_ERROR * self.value.size };
        if self.value.value() > noise { self.accuracy } else { Accuracy::Rejected }
    }
}

/// How accurately row multipliers are a Farkas ray, as `ContinuousAnswer::farkas_ray` defines it.
// RENAME: farkas_ray_accuracy
pub fn farkas_accuracy(model: &Model, ray: &RowVec<f64>) -> Accuracy {
    match FarkasProof::new(model, ray, f64::INFINITY).accuracy() {
        Accuracy::Rejected => FarkasProof::new(model, ray, REMOTE).accuracy().min(Accuracy::WithinTolerance),
        accuracy => accuracy,
    }
}

/// Whether row multipliers prove infeasibility even if every bound is relaxed by the feasibility tolerance.
pub fn proves_infeasibility(model: &Model, ray: &RowVec<f64>) -> bool {
    let proof = FarkasProof::new(model, ray, f64::INFINITY);
    proof.accuracy > Accuracy::Rejected && proof.value.value() > proof.tolerance_effect
}

/// How accurately a direction stays within all bounds and rows, has no curvature, and improves the objective.
pub fn improving_ray_accuracy(model: &Model, ray: &ColVec<f64>) -> Accuracy {
    let size = largest(ray);
    let is_unblocked =
        |rate: f64, lower: f64, upper: f64| rate == 0.0 || if rate > 0.0 { upper } else { lower }.is_infinite();
    let mut accuracy = Accuracy::WithinRounding;
    let mut ray = ray.clone();
    for col in model.cols() {
        if !is_unblocked(ray[col], model.col_lower[col], model.col_upper[col]) {
            // The entry is set to zero. The rows and the slope then show whether it mattered.
            accuracy =
                if std::mem::take(&mut ray[col]).abs() <= EPSILON * size { accuracy } else { Accuracy::Rejected };
        }
    }
    let mut scales = RowVec::filled(model.num_rows(), 0.0_f64);
    model.matrix.triplets().for_each(|(_, row, value)| scales[row] = scales[row].max(value.abs().min(1.0) * size));
    for (row, &rate) in model.row_sums(&ray).indexed() {
        if !is_unblocked(rate.value(), model.row_lower[row], model.row_upper[row]) {
            accuracy = accuracy.min(zero_accuracy(rate, scales[row]));
        }
    }
    let hessian = model.hessian();
    for col in model.cols() {
        let curvature = hessian.entries(col).map(|(other, value)| (value, ray[other])).collect();
        accuracy = accuracy.min(zero_accuracy(curvature, size * largest(hessian.slices(col).1).min(1.0)));
    }
    let slope: SizedSum = model.cols().map(|col| (model.sense.sign() * model.cost[col], ray[col])).collect();
    match slope.value() {
        value if value < -ROUNDING_RESIDUAL_SHARE * slope.size => accuracy,
        value if value < -DATA_ROUNDING_ERROR * slope.size => accuracy.min(Accuracy::WithinTolerance),
        _ => Accuracy::Rejected,
    }
}
