//! Gram-Schmidt orthogonalisation in floating point, and Babai's nearest plane algorithm on top of it.
//!
//! The *height* of a vector is the length of its orthogonalised vector, usually written `|b*|`. The lattice
//! reformulation uses this module for LLL reduction, and postsolve uses it to map a point onto a lattice.

use crate::dense::{add_multiple, dot};

/// A Gram-Schmidt coefficient is reduced only if it exceeds this in size, so that rounding errors cannot flip it
/// between 1/2 and -1/2 for ever.
const MAX_SIZE_REDUCED_COEFFICIENT: f64 = 0.51;

/// A vector together with its Gram-Schmidt orthogonalisation.
struct OrthogonalisedVector {
    vector: Vec<f64>,
    /// The component that is orthogonal to all earlier vectors.
    orthogonal: Vec<f64>,
    squared_height: f64,
}

/// The Gram-Schmidt orthogonalisation of a list of linearly independent vectors.
#[derive(Default)]
pub struct GramSchmidt {
    vectors: Vec<OrthogonalisedVector>,
}

impl GramSchmidt {
    pub fn of(vectors: impl IntoIterator<Item = Vec<f64>>) -> Self {
        let mut list = Self::default();
        vectors.into_iter().for_each(|vector| list.push(vector));
        list
    }

    /// Appends a vector. It is orthogonalised twice, since cancellation leaves errors after the first sweep.
    pub fn push(&mut self, vector: Vec<f64>) {
        let mut orthogonal = vector.clone();
        for known in self.vectors.iter().chain(&self.vectors) {
            let factor = dot(&orthogonal, &known.orthogonal) / known.squared_height;
            add_multiple(&mut orthogonal, -factor, &known.orthogonal);
        }
        self.vectors.push(OrthogonalisedVector { vector, squared_height: dot(&orthogonal, &orthogonal), orthogonal });
    }

    pub fn truncate(&mut self, len: usize) {
        self.vectors.truncate(len);
    }

    /// The distance of a vector from the span of those before it.
    pub fn height(&self, position: usize) -> f64 {
        self.vectors[position].squared_height.sqrt()
    }

    /// The height that a size-reduced vector would have if it swapped places with the one before it.
    pub fn height_after_swap(&self, position: usize) -> f64 {
        let (before, known) = (&self.vectors[position - 1], &self.vectors[position]);
        let factor = dot(&known.vector, &before.orthogonal) / before.squared_height;
        (known.squared_height + factor.abs().min(MAX_SIZE_REDUCED_COEFFICIENT).powi(2) * before.squared_height).sqrt()
    }

    /// Integer multiples of the vectors whose sum is near `target`, by Babai's nearest plane algorithm.
    pub fn nearest_plane(&self, mut target: Vec<f64>) -> Vec<f64> {
        let mut multiples = vec![0.0; self.vectors.len()];
        for (known, multiple) in self.vectors.iter().zip(&mut multiples).rev() {
            let factor = dot(&target, &known.orthogonal) / known.squared_height;
            if factor.abs() > MAX_SIZE_REDUCED_COEFFICIENT {
                *multiple = factor.round();
                add_multiple(&mut target, -*multiple, &known.vector);
            }
        }
        multiples
    }
}
