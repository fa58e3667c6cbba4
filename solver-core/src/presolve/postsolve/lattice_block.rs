//! The postsolve of the lattice reformulation, which replaces a block of integer columns by `x = x0 + By`.
//!
//! The new integer columns `y` are the *multipliers* of the basis vectors. `x` is recovered in integer arithmetic, so
//! the block's equations hold exactly.

use serde::{Deserialize, Serialize};

use crate::index::{Col, ColVec};
use crate::linalg::gram_schmidt::GramSchmidt;

/// Rounding errors leave a remainder after the nearest plane algorithm, so it is repeated up to this many times.
const MAX_NEAREST_PLANE_PASSES: usize = 10;

/// The postsolve record of one block of a lattice reformulation: `cols = origin + basis * multipliers`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LatticeBlockRecord {
    /// The block's columns in the model before the reformulation.
    pub cols: Vec<Col>,
    origin: Vec<i64>,
    basis: Vec<Vec<i64>>,
    /// The new model's column for each basis vector.
    pub multipliers: Vec<Col>,
}

impl LatticeBlockRecord {
    pub fn new(cols: Vec<Col>, origin: Vec<i64>, basis: Vec<Vec<i64>>, multipliers: Vec<Col>) -> Self {
        Self { cols, origin, basis, multipliers }
    }

    /// The values of the block's columns for these values of the multipliers.
    fn point(&self, multiples: &[f64]) -> impl Iterator<Item = f64> {
        self.origin.iter().enumerate().map(move |(position, &origin)| {
            let terms = self.basis.iter().zip(multiples);
            let terms = terms.map(|(vector, &multiple)| i128::from(vector[position]).saturating_mul(multiple as i128));
            terms.fold(i128::from(origin), i128::saturating_add) as f64
        })
    }

    /// Sets the block's columns in `original`, exactly, from a point of the new model.
    pub fn undo_primal(&self, reformulated: &ColVec<f64>, original: &mut ColVec<f64>) {
        let multiples: Vec<_> = self.multipliers.iter().map(|&col| reformulated[col].round()).collect();
        self.cols.iter().zip(self.point(&multiples)).for_each(|(&col, value)| original[col] = value);
    }

    /// Sets the multipliers in `reformulated`. A point that is not on the lattice is mapped to one nearby.
    pub fn map_forward(&self, original: &ColVec<f64>, reformulated: &mut ColVec<f64>) {
        let floats = |vector: &Vec<i64>| vector.iter().map(|&entry| entry as f64).collect();
        let (orthogonal, mut multiples) = (GramSchmidt::of(self.basis.iter().map(floats)), vec![0.0; self.basis.len()]);
        for _ in 0..MAX_NEAREST_PLANE_PASSES {
            let remainder = self.cols.iter().zip(self.point(&multiples)).map(|(&col, value)| original[col] - value);
            let steps = orthogonal.nearest_plane(remainder.collect());
            if steps.iter().all(|&step| step == 0.0) {
                break;
            }
            multiples.iter_mut().zip(steps).for_each(|(multiple, step)| *multiple += step);
        }
        self.multipliers.iter().zip(multiples).for_each(|(&col, multiple)| reformulated[col] = multiple);
    }
}
