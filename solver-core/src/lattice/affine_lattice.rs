//! The integer solutions of linear Diophantine equations, as an origin and a lattice basis.
//!
//! An equation is solved by the unimodular column operations that compute the Hermite normal form (HNF). They are
//! carried out in exact integer arithmetic.

use dashu_int::IBig;
use dashu_int::ops::{DivRem, UnsignedAbs};

use super::LatticeFailure;
use super::fractions::{BIG_OPERATION_WORK, to_float};
use crate::budget::Budget;
use crate::dense::norm as length;
use crate::linalg::gram_schmidt::GramSchmidt;
use crate::presolve::interval::ClosedInterval;

/// A comparison of floating-point lengths counts as a proof only if they differ by this factor.
const LENGTH_SAFETY_FACTOR: f64 = 2.0;

/// A dense vector of arbitrary-precision integers.
pub type BigIntVector = Vec<IBig>;

/// A weighted Euclidean norm for basis reduction, and the point near which the lattice's origin should lie.
pub struct WeightedNorm {
    pub weights: Vec<f64>,
    pub centre: Vec<f64>,
}

impl WeightedNorm {
    pub fn euclidean(dimension: usize) -> Self {
        Self { weights: vec![1.0; dimension], centre: vec![0.0; dimension] }
    }

    /// A floating-point copy of a vector, whose Euclidean length is the vector's length in this norm.
    pub fn weighted(&self, vector: &BigIntVector) -> Vec<f64> {
        vector.iter().zip(&self.weights).map(|(entry, weight)| weight * to_float(entry)).collect()
    }

    pub fn weighted_from_centre(&self, point: &BigIntVector) -> Vec<f64> {
        let differences = point.iter().zip(&self.centre).map(|(entry, centre)| to_float(entry) - centre);
        differences.zip(&self.weights).map(|(difference, weight)| weight * difference).collect()
    }
}

/// An affine lattice: the points `origin + basis * y` for all integer `y`.
#[derive(Clone, Debug)]
pub struct AffineLattice {
    pub origin: BigIntVector,
    pub basis: Vec<BigIntVector>,
}

/// The scalar product. If the vector is longer than `coefficients`, its further coordinates are ignored.
pub fn product(coefficients: &[IBig], vector: &BigIntVector) -> IBig {
    coefficients.iter().zip(vector).filter(|(a, b)| !a.is_zero() && !b.is_zero()).map(|(a, b)| a * b).sum()
}

/// Subtracts `factor * source` from `target`.
pub fn subtract(target: &mut BigIntVector, factor: &IBig, source: &BigIntVector, budget: &mut Budget) {
    budget.spend(BIG_OPERATION_WORK * source.len());
    for (target, source) in target.iter_mut().zip(source).filter(|(_, source)| !source.is_zero()) {
        *target -= factor * source;
    }
}

impl AffineLattice {
    /// The lattice of all integer points, with the unit vectors as its basis.
    pub fn all_integer_points(dimension: usize) -> Self {
        let unit = |one: usize| (0..dimension).map(|position| IBig::from(u8::from(position == one))).collect();
        Self { origin: vec![IBig::ZERO; dimension], basis: (0..dimension).map(unit).collect() }
    }

    /// Gives every point one more coordinate, which is its product with `coefficients`.
    pub fn append_coordinate(&mut self, coefficients: &[IBig]) {
        for vector in self.basis.iter_mut().chain([&mut self.origin]) {
            vector.push(product(coefficients, vector));
        }
    }

    /// Keeps the points whose product with `coefficients` is `value`.
    ///
    /// Euclid's algorithm on the products of the basis vectors leaves one vector with their greatest common divisor,
    /// and the others in the kernel. Always dividing the largest by the next keeps the multiples small.
    pub fn intersect(
        &mut self,
        coefficients: &[IBig],
        value: &IBig,
        budget: &mut Budget,
    ) -> Result<(), LatticeFailure> {
        budget.spend(BIG_OPERATION_WORK * coefficients.len() * self.basis.len());
        let mut products: Vec<_> = self.basis.iter().map(|vector| product(coefficients, vector)).collect();
        let excess = product(coefficients, &self.origin) - value;
        let largest_except = |products: &[IBig], except: Option<usize>| {
            let positions =
                (0..products.len()).filter(|&position| Some(position) != except && !products[position].is_zero());
            positions.max_by_key(|&position| (&products[position]).unsigned_abs())
        };
        while let Some(largest) = largest_except(&products, None) {
            if budget.exhausted() {
                return Err(LatticeFailure::Declined);
            }
            let Some(next) = largest_except(&products, Some(largest)) else {
                let (steps, remainder) = excess.div_rem(&products[largest]);
                if !remainder.is_zero() {
                    return Err(LatticeFailure::Infeasible);
                }
                subtract(&mut self.origin, &steps, &self.basis.remove(largest), budget);
                return Ok(());
            };
            let (quotient, remainder) = (&products[largest]).div_rem(&products[next]);
            let mut vector = std::mem::take(&mut self.basis[largest]);
            subtract(&mut vector, &quotient, &self.basis[next], budget);
            (self.basis[largest], products[largest]) = (vector, remainder);
        }
        if excess.is_zero() { Ok(()) } else { Err(LatticeFailure::Infeasible) }
    }

    /// The natural logarithm of the lattice's determinant, which is the volume that its basis spans.
    pub fn log_determinant(&self, norm: &WeightedNorm) -> f64 {
        let orthogonal = GramSchmidt::of(self.basis.iter().map(|vector| norm.weighted(vector)));
        (0..self.basis.len()).map(|position| orthogonal.height(position).ln()).sum()
    }

    /// Drops the basis vectors that are too long to lead from one point of a box to another. Fails if the box is far
    /// from all lattice points.
    ///
    /// After reduction, the origin is within half a Gram-Schmidt height of the box's centre in each orthogonal
    /// direction. A step along the last vector therefore leads at least half its height away from the centre, whatever
    /// the other steps are.
    pub fn restrict_to_box(&mut self, intervals: &[ClosedInterval], budget: &mut Budget) -> Result<(), LatticeFailure> {
        // The last term covers the rounding error of large coordinates.
        let half_width = |interval: &ClosedInterval| 0.5 * interval.width() + 1.0 + 1e-12 * interval.magnitude();
        let radius = length(&intervals.iter().map(half_width).collect::<Vec<_>>());
        if !radius.is_finite() {
            return Ok(());
        }
        let centre = intervals.iter().map(|interval| interval.lower().midpoint(interval.upper())).collect();
        let norm = WeightedNorm { centre, ..WeightedNorm::euclidean(intervals.len()) };
        self.lll_reduce(&norm, budget)?;
        let orthogonal = GramSchmidt::of(self.basis.iter().map(|vector| norm.weighted(vector)));
        let offset = norm.weighted_from_centre(&self.origin);
        let multiples = orthogonal.nearest_plane(offset.clone());
        while let Some(last) = self.basis.len().checked_sub(1)
            && multiples[last] == 0.0
            && 0.5 * orthogonal.height(last) > LENGTH_SAFETY_FACTOR * radius
        {
            self.basis.pop();
        }
        let kept = 0..self.basis.len();
        let reach: f64 = kept
            .map(|position| (multiples[position].abs() + 1.0) * length(&norm.weighted(&self.basis[position])))
            .sum();
        if length(&offset) > LENGTH_SAFETY_FACTOR * (radius + reach) { Err(LatticeFailure::Infeasible) } else { Ok(()) }
    }
}
