//! Checks the certificates of infeasibility (a Farkas ray) and of unboundedness (an improving ray).
//!
//! Both need certain sums to be zero. A sum counts as zero within rounding if it is tiny compared with its own terms,
//! and within the tolerance if it is small compared with them or with the ray. A large coefficient widens the tolerance
//! only by its own term.

use super::{CertificateAccuracy, ROUNDING_RESIDUAL_SHARE};
use crate::compensated::SumWithMagnitude;
use crate::dense::largest;
use crate::index::{ColVec, RowVec};
use crate::model::Model;
use crate::tolerance::{ANSWER_FEASIBILITY, EPSILON, HUGE_NONBASIC_BOUND, MAX_EXACT_INTEGER, SUM_ROUNDING_ERROR};

/// Rounding of the model's data may explain a Farkas proof's value, or a ray's slope, of this share of its terms.
const DATA_ROUNDING_ERROR: f64 = 2.0 * f64::EPSILON;

/// How accurately a sum is zero. `scale` is the ray's largest entry, times the largest coefficient of the row or column
/// if that is below one.
fn zero_accuracy(sum: SumWithMagnitude, scale: f64) -> CertificateAccuracy {
    match sum.value().abs() {
        size if size <= ROUNDING_RESIDUAL_SHARE * sum.magnitude => CertificateAccuracy::WithinRounding,
        size if size <= EPSILON * scale.max(sum.magnitude) => CertificateAccuracy::WithinTolerance,
        _ => CertificateAccuracy::Rejected,
    }
}

/// The least value of `y'r - y'Ax` for row multipliers `y`, with `x` and the row activities `r` within their bounds. It
/// is zero at a feasible point, so a positive value proves infeasibility.
struct FarkasProof {
    value: SumWithMagnitude,
    /// How accurately zero the factors are that had to be left out, since their bounds are infinite or remote.
    accuracy: CertificateAccuracy,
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
            value: SumWithMagnitude::default(),
            accuracy: CertificateAccuracy::WithinRounding,
            tolerance_effect: 0.0,
            is_integral: true,
        };
        for row in model.rows().filter(|&row| ray[row] != 0.0) {
            let factor = SumWithMagnitude::new(ray[row]);
            this.add(factor, size, model.row_lower[row]..=model.row_upper[row], remote);
        }
        for col in model.cols() {
            let factor = model.matrix.entries(col).map(|(row, value)| (-value, ray[row])).collect();
            let scale = size * largest(model.matrix.slices(col).1).min(1.0);
            this.add(factor, scale, model.col_lower[col]..=model.col_upper[col], remote);
        }
        this
    }

    fn add(&mut self, factor: SumWithMagnitude, scale: f64, bounds: std::ops::RangeInclusive<f64>, remote: f64) {
        let (value, zero) = (factor.value(), zero_accuracy(factor, scale));
        let bound = *if value > 0.0 { bounds.start() } else { bounds.end() };
        if bound.is_infinite() || (bound.abs() >= remote && zero == CertificateAccuracy::WithinRounding) {
            self.accuracy = self.accuracy.min(zero);
            self.tolerance_effect += HUGE_NONBASIC_BOUND * value.abs();
            self.is_integral &= value == 0.0;
        } else if value != 0.0 {
            self.value.add_product(value, bound);
            self.is_integral &= value.fract() == 0.0 && bound.fract() == 0.0;
            self.tolerance_effect += value.abs() * (ANSWER_FEASIBILITY + SUM_ROUNDING_ERROR * bound.abs());
        }
    }

    fn accuracy(&self) -> CertificateAccuracy {
        let is_exact = self.is_integral && self.value.magnitude < MAX_EXACT_INTEGER;
        let noise = if is_exact { 0.0 } else { DATA_ROUNDING_ERROR * self.value.magnitude };
        if self.value.value() > noise { self.accuracy } else { CertificateAccuracy::Rejected }
    }
}

/// How accurately row multipliers are a Farkas ray, as `ContinuousAnswer::farkas_ray` defines it.
pub fn farkas_ray_accuracy(model: &Model, ray: &RowVec<f64>) -> CertificateAccuracy {
    match FarkasProof::new(model, ray, f64::INFINITY).accuracy() {
        CertificateAccuracy::Rejected => {
            FarkasProof::new(model, ray, HUGE_NONBASIC_BOUND).accuracy().min(CertificateAccuracy::WithinTolerance)
        }
        accuracy => accuracy,
    }
}

/// Whether row multipliers prove infeasibility even if every bound is relaxed by the feasibility tolerance.
pub fn proves_infeasibility(model: &Model, ray: &RowVec<f64>) -> bool {
    let proof = FarkasProof::new(model, ray, f64::INFINITY);
    proof.accuracy > CertificateAccuracy::Rejected && proof.value.value() > proof.tolerance_effect
}

/// How accurately a direction stays within all bounds and rows, has no curvature, and improves the objective.
pub fn improving_ray_accuracy(model: &Model, ray: &ColVec<f64>) -> CertificateAccuracy {
    let size = largest(ray);
    let is_unblocked =
        |rate: f64, lower: f64, upper: f64| rate == 0.0 || if rate > 0.0 { upper } else { lower }.is_infinite();
    let mut accuracy = CertificateAccuracy::WithinRounding;
    let mut ray = ray.clone();
    for col in model.cols() {
        if !is_unblocked(ray[col], model.col_lower[col], model.col_upper[col]) {
            // The entry is set to zero. The rows and the slope then show whether it mattered.
            accuracy = if std::mem::take(&mut ray[col]).abs() <= EPSILON * size {
                accuracy
            } else {
                CertificateAccuracy::Rejected
            };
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
    let slope: SumWithMagnitude = model.cols().map(|col| (model.sense.sign() * model.cost[col], ray[col])).collect();
    match slope.value() {
        value if value < -ROUNDING_RESIDUAL_SHARE * slope.magnitude => accuracy,
        value if value < -DATA_ROUNDING_ERROR * slope.magnitude => accuracy.min(CertificateAccuracy::WithinTolerance),
        _ => CertificateAccuracy::Rejected,
    }
}
