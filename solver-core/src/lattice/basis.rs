//! The integer solutions of linear equations, as an origin and a lattice basis.
//!
//! An equation is solved by the column operations of the Hermite normal form, and the basis is reduced by the method of
//! Lenstra, Lenstra and Lovász (LLL). Floating point only chooses the steps. Each step is unimodular and exact, so
//! rounding can make the basis longer but never changes the set of points.

use dashu_int::IBig;
use dashu_int::ops::{DivRem, UnsignedAbs};

use super::Failure;
use super::exact::{BIG_OPERATION_WORK, to_float};
use super::gram_schmidt::GramSchmidt;
use crate::budget::Budget;
use crate::dense::norm as length;
use crate::presolve::range::Range;

/// Two neighbours swap places if that shrinks the height of the first to less than this share (the Lovász condition).
pub const SWAP_SHARE: f64 = 0.99;

/// Size reduction repeats while it shrinks a vector to less than this share, since one pass gains only 53 bits.
const REPEAT_SHARE: f64 = 1e-3;

/// Floating-point lengths prove something only if they differ by this factor.
const SAFETY_FACTOR: f64 = 2.0;

pub type Vector = Vec<IBig>;

/// A weighted Euclidean norm, and the point near which the origin should lie.
pub struct Norm {
    pub weights: Vec<f64>,
    pub centre: Vec<f64>,
}

impl Norm {
    pub fn euclidean(dimension: usize) -> Self {
        Self { weights: vec![1.0; dimension], centre: vec![0.0; dimension] }
    }

    pub fn weighted(&self, vector: &Vector) -> Vec<f64> {
        vector.iter().zip(&self.weights).map(|(entry, weight)| weight * to_float(entry)).collect()
    }

    fn weighted_from_centre(&self, point: &Vector) -> Vec<f64> {
        let differences = point.iter().zip(&self.centre).map(|(entry, centre)| to_float(entry) - centre);
        differences.zip(&self.weights).map(|(difference, weight)| weight * difference).collect()
    }
}

/// The points `origin + basis y` for all integer `y`.
#[derive(Clone, Debug)]
pub struct AffineLattice {
    pub origin: Vector,
    pub basis: Vec<Vector>,
}

/// Coordinates beyond the coefficients do not count.
pub fn product(coefficients: &[IBig], vector: &Vector) -> IBig {
    coefficients.iter().zip(vector).filter(|(a, b)| !a.is_zero() && !b.is_zero()).map(|(a, b)| a * b).sum()
}

fn subtract(target: &mut Vector, factor: &IBig, source: &Vector, budget: &mut Budget) {
    budget.spend(BIG_OPERATION_WORK * source.len());
    for (target, source) in target.iter_mut().zip(source).filter(|(_, source)| !source.is_zero()) {
        *target -= factor * source;
    }
}

/// Shortens `vector` by the vectors of `basis`, of which `orthogonal` holds the weighted copies. Returns its own.
fn size_reduce(
    vector: &mut Vector,
    basis: &[Vector],
    orthogonal: &GramSchmidt,
    weighted: impl Fn(&Vector) -> Vec<f64>,
    budget: &mut Budget,
) -> Result<Vec<f64>, Failure> {
    let mut copy = weighted(vector);
    loop {
        budget.spend((BIG_OPERATION_WORK + 3 * basis.len()) * vector.len());
        let before = length(&copy);
        if !before.is_finite() || budget.exhausted() {
            return Err(Failure::Declined);
        }
        for (multiple, source) in orthogonal.nearest_plane(copy).into_iter().zip(basis) {
            if multiple != 0.0 {
                subtract(vector, &IBig::try_from(multiple).map_err(|_| Failure::Declined)?, source, budget);
            }
        }
        copy = weighted(vector);
        if length(&copy) >= REPEAT_SHARE * before {
            return Ok(copy);
        }
    }
}

impl AffineLattice {
    /// All integer points.
    pub fn all(dimension: usize) -> Self {
        let unit = |one: usize| (0..dimension).map(|place| IBig::from(u8::from(place == one))).collect();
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
    pub fn intersect(&mut self, coefficients: &[IBig], value: &IBig, budget: &mut Budget) -> Result<(), Failure> {
        budget.spend(BIG_OPERATION_WORK * coefficients.len() * self.basis.len());
        let mut products: Vec<_> = self.basis.iter().map(|vector| product(coefficients, vector)).collect();
        let excess = product(coefficients, &self.origin) - value;
        let largest_except = |products: &[IBig], except: Option<usize>| {
            let places = (0..products.len()).filter(|&place| Some(place) != except && !products[place].is_zero());
            places.max_by_key(|&place| (&products[place]).unsigned_abs())
        };
        while let Some(largest) = largest_except(&products, None) {
            if budget.exhausted() {
                return Err(Failure::Declined);
            }
            let Some(next) = largest_except(&products, Some(largest)) else {
                let (steps, remainder) = excess.div_rem(&products[largest]);
                if !remainder.is_zero() {
                    return Err(Failure::Infeasible);
                }
                subtract(&mut self.origin, &steps, &self.basis.remove(largest), budget);
                return Ok(());
            };
            let (quotient, remainder) = (&products[largest]).div_rem(&products[next]);
            let mut vector = std::mem::take(&mut self.basis[largest]);
            subtract(&mut vector, &quotient, &self.basis[next], budget);
            (self.basis[largest], products[largest]) = (vector, remainder);
        }
        if excess.is_zero() { Ok(()) } else { Err(Failure::Infeasible) }
    }

    /// Reduces the basis by LLL, and moves the origin near the norm's centre.
    pub fn reduce(&mut self, norm: &Norm, budget: &mut Budget) -> Result<(), Failure> {
        let (mut orthogonal, mut place) = (GramSchmidt::default(), 0);
        while place < self.basis.len() {
            let (before, rest) = self.basis.split_at_mut(place);
            let weighted = size_reduce(&mut rest[0], before, &orthogonal, |vector| norm.weighted(vector), budget)?;
            orthogonal.push(weighted);
            if place > 0 && orthogonal.height_after_swap(place) < SWAP_SHARE * orthogonal.height(place - 1) {
                self.basis.swap(place - 1, place);
                place -= 1;
                orthogonal.truncate(place);
            } else {
                place += 1;
            }
        }
        size_reduce(&mut self.origin, &self.basis, &orthogonal, |point| norm.weighted_from_centre(point), budget)?;
        Ok(())
    }

    /// The volume of the basis, as its natural logarithm.
    pub fn log_determinant(&self, norm: &Norm) -> f64 {
        let orthogonal = GramSchmidt::of(self.basis.iter().map(|vector| norm.weighted(vector)));
        (0..self.basis.len()).map(|place| orthogonal.height(place).ln()).sum()
    }

    /// Drops the basis vectors that are too long to lead from one point of a box to another. Fails if the box is far
    /// from all points.
    ///
    /// The origin is within half a height of the box's centre in each orthogonal direction. A step along the last
    /// vector therefore leads at least half its height away, whatever the other steps are.
    pub fn confine(&mut self, ranges: &[Range], budget: &mut Budget) -> Result<(), Failure> {
        // The share of the magnitude covers the rounding of large coordinates.
        let half_width = |range: &Range| 0.5 * range.width() + 1.0 + 1e-12 * range.magnitude();
        let radius = length(&ranges.iter().map(half_width).collect::<Vec<_>>());
        if !radius.is_finite() {
            return Ok(());
        }
        let centre = ranges.iter().map(|range| range.lower().midpoint(range.upper())).collect();
        let norm = Norm { centre, ..Norm::euclidean(ranges.len()) };
        self.reduce(&norm, budget)?;
        let orthogonal = GramSchmidt::of(self.basis.iter().map(|vector| norm.weighted(vector)));
        let offset = norm.weighted_from_centre(&self.origin);
        let multiples = orthogonal.nearest_plane(offset.clone());
        while let Some(last) = self.basis.len().checked_sub(1)
            && multiples[last] == 0.0
            && 0.5 * orthogonal.height(last) > SAFETY_FACTOR * radius
        {
            self.basis.pop();
        }
        let kept = 0..self.basis.len();
        let reach: f64 =
            kept.map(|place| (multiples[place].abs() + 1.0) * length(&norm.weighted(&self.basis[place]))).sum();
        if length(&offset) > SAFETY_FACTOR * (radius + reach) { Err(Failure::Infeasible) } else { Ok(()) }
    }
}
