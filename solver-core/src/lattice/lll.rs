//! Lattice basis reduction by the algorithm of Lenstra, Lenstra and Lovász (LLL).
//!
//! Each vector is size-reduced against the earlier ones, and two neighbours swap if they violate the Lovász condition.
//! Floating point only chooses the steps. Each step is unimodular and exact, so rounding errors can make the basis
//! longer but never change the lattice.

use dashu_int::IBig;

use super::LatticeFailure;
use super::affine_lattice::{AffineLattice, BigIntVector, WeightedNorm, subtract};
use super::fractions::BIG_OPERATION_WORK;
use crate::budget::Budget;
use crate::dense::norm as length;
use crate::linalg::gram_schmidt::GramSchmidt;

/// Two neighbours swap if that shrinks the Gram-Schmidt height at the first position to less than this share.
pub const LOVASZ_FACTOR: f64 = 0.99;

/// Size reduction repeats while it shrinks a vector to less than this share, since one pass gains only 53 bits.
const SIZE_REDUCTION_REPEAT_RATIO: f64 = 1e-3;

impl AffineLattice {
    /// Reduces the basis by LLL, and moves the origin near the norm's centre.
    pub fn lll_reduce(&mut self, norm: &WeightedNorm, budget: &mut Budget) -> Result<(), LatticeFailure> {
        let (mut orthogonal, mut position) = (GramSchmidt::default(), 0);
        while position < self.basis.len() {
            let (before, rest) = self.basis.split_at_mut(position);
            let weighted = size_reduce(&mut rest[0], before, &orthogonal, |vector| norm.weighted(vector), budget)?;
            orthogonal.push(weighted);
            if position > 0 && orthogonal.height_after_swap(position) < LOVASZ_FACTOR * orthogonal.height(position - 1)
            {
                self.basis.swap(position - 1, position);
                position -= 1;
                orthogonal.truncate(position);
            } else {
                position += 1;
            }
        }
        size_reduce(&mut self.origin, &self.basis, &orthogonal, |point| norm.weighted_from_centre(point), budget)?;
        Ok(())
    }
}

/// Size-reduces `vector` against `basis`, and returns its weighted copy. `orthogonal` is the orthogonalisation of the
/// weighted copies of `basis`.
fn size_reduce(
    vector: &mut BigIntVector,
    basis: &[BigIntVector],
    orthogonal: &GramSchmidt,
    weighted: impl Fn(&BigIntVector) -> Vec<f64>,
    budget: &mut Budget,
) -> Result<Vec<f64>, LatticeFailure> {
    let mut copy = weighted(vector);
    loop {
        budget.spend((BIG_OPERATION_WORK + 3 * basis.len()) * vector.len());
        let before = length(&copy);
        if !before.is_finite() || budget.exhausted() {
            return Err(LatticeFailure::Declined);
        }
        for (multiple, source) in orthogonal.nearest_plane(copy).into_iter().zip(basis) {
            if multiple != 0.0 {
                subtract(vector, &IBig::try_from(multiple).map_err(|_| LatticeFailure::Declined)?, source, budget);
            }
        }
        copy = weighted(vector);
        if length(&copy) >= SIZE_REDUCTION_REPEAT_RATIO * before {
            return Ok(copy);
        }
    }
}
