//! The certificates of infeasibility (a Farkas ray) and of unboundedness (an improving ray).
//!
//! Both need certain sums to be zero. A sum counts as zero within rounding if it is tiny beside its own terms, and
//! within the tolerance if it is small beside them or beside the ray. A large coefficient excuses only its own term.

use super::{Accuracy, ROUNDING_SHARE};
use crate::compensated::SizedSum;
use crate::dense::largest;
use crate::index::{ColVec, RowVec};
use crate::model::Model;
use crate::tolerance::{ANSWER_FEASIBILITY, EPSILON, EXACT_RANGE, REMOTE, SUM_NOISE};

/// Rounding in the data may explain a contradiction, or a slope, of this share of its terms.
const DATA_NOISE: f64 = 2.0 * f64::EPSILON;

/// How well a sum is zero. `scale` is the ray's largest entry, times the line's if that is below one.
fn zero_accuracy(sum: SizedSum, scale: f64) -> Accuracy {
    match sum.value().abs() {
        size if size <= ROUNDING_SHARE * sum.size => Accuracy::WithinRounding,
        size if size <= EPSILON * scale.max(sum.size) => Accuracy::WithinTolerance,
        _ => Accuracy::Rejected,
    }
}

/// The least value of `y'r - y'Ax` for `x` and `r` within their bounds.
struct Contradiction {
    value: SizedSum,
    /// How well the factors that had to be left out are zero.
    accuracy: Accuracy,
    /// By how much the value falls if each bound gives way by the tolerance.
    doubt: f64,
    /// Whether all its factors and bounds are integers, which no rounding has touched.
    is_integral: bool,
}

impl Contradiction {
    /// A factor that may be zero is left out if its bound is `remote` or further out.
    fn new(model: &Model, ray: &RowVec<f64>, remote: f64) -> Self {
        let size = largest(ray);
        let mut this =
            Self { value: SizedSum::default(), accuracy: Accuracy::WithinRounding, doubt: 0.0, is_integral: true };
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
            self.doubt += REMOTE * value.abs();
            self.is_integral &= value == 0.0;
        } else if value != 0.0 {
            self.value.add_product(value, bound);
            self.is_integral &= value.fract() == 0.0 && bound.fract() == 0.0;
            self.doubt += value.abs() * (ANSWER_FEASIBILITY + SUM_NOISE * bound.abs());
        }
    }

    fn accuracy(&self) -> Accuracy {
        let is_exact = self.is_integral && self.value.size < EXACT_RANGE;
        let noise = if is_exact { 0.0 } else { DATA_NOISE * self.value.size };
        if self.value.value() > noise { self.accuracy } else { Accuracy::Rejected }
    }
}

/// How well row multipliers are a Farkas ray, as `ContinuousAnswer::farkas_ray` defines it.
pub fn farkas_accuracy(model: &Model, ray: &RowVec<f64>) -> Accuracy {
    match Contradiction::new(model, ray, f64::INFINITY).accuracy() {
        Accuracy::Rejected => Contradiction::new(model, ray, REMOTE).accuracy().min(Accuracy::WithinTolerance),
        accuracy => accuracy,
    }
}

/// Whether row multipliers are a Farkas ray by more than the tolerance on an answer could explain.
pub fn proves_infeasibility(model: &Model, ray: &RowVec<f64>) -> bool {
    let contradiction = Contradiction::new(model, ray, f64::INFINITY);
    contradiction.accuracy > Accuracy::Rejected && contradiction.value.value() > contradiction.doubt
}

/// How well a direction stays within all bounds and rows, has no curvature, and improves the objective.
pub fn improving_accuracy(model: &Model, ray: &ColVec<f64>) -> Accuracy {
    let size = largest(ray);
    let is_open =
        |rate: f64, lower: f64, upper: f64| rate == 0.0 || if rate > 0.0 { upper } else { lower }.is_infinite();
    let mut accuracy = Accuracy::WithinRounding;
    let mut ray = ray.clone();
    for col in model.cols() {
        if !is_open(ray[col], model.col_lower[col], model.col_upper[col]) {
            // The rows and the slope show whether the entry mattered.
            accuracy =
                if std::mem::take(&mut ray[col]).abs() <= EPSILON * size { accuracy } else { Accuracy::Rejected };
        }
    }
    let mut scales = RowVec::filled(model.num_rows(), 0.0_f64);
    model.matrix.triplets().for_each(|(_, row, value)| scales[row] = scales[row].max(value.abs().min(1.0) * size));
    for (row, &rate) in model.row_sums(&ray).indexed() {
        if !is_open(rate.value(), model.row_lower[row], model.row_upper[row]) {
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
        value if value < -ROUNDING_SHARE * slope.size => accuracy,
        value if value < -DATA_NOISE * slope.size => accuracy.min(Accuracy::WithinTolerance),
        _ => Accuracy::Rejected,
    }
}
