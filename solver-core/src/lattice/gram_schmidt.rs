//! Gram-Schmidt orthogonalisation in floating point, and Babai's nearest plane method on top of it.

use crate::dense::{add_multiple, dot};

/// A coefficient is rounded only beyond this, so that rounding errors cannot flip it between 1/2 and -1/2 for ever.
const SIZE_REDUCED: f64 = 0.51;

struct Member {
    vector: Vec<f64>,
    /// Its part orthogonal to the vectors before it.
    orthogonal: Vec<f64>,
    squared_height: f64,
}

/// A list of linearly independent vectors.
#[derive(Default)]
pub struct GramSchmidt {
    members: Vec<Member>,
}

impl GramSchmidt {
    pub fn of(vectors: impl IntoIterator<Item = Vec<f64>>) -> Self {
        let mut list = Self::default();
        vectors.into_iter().for_each(|vector| list.push(vector));
        list
    }

    /// The second sweep removes what cancellation has left in the first.
    pub fn push(&mut self, vector: Vec<f64>) {
        let mut orthogonal = vector.clone();
        for member in self.members.iter().chain(&self.members) {
            let factor = dot(&orthogonal, &member.orthogonal) / member.squared_height;
            add_multiple(&mut orthogonal, -factor, &member.orthogonal);
        }
        self.members.push(Member { vector, squared_height: dot(&orthogonal, &orthogonal), orthogonal });
    }

    pub fn truncate(&mut self, len: usize) {
        self.members.truncate(len);
    }

    /// The distance of a vector from the span of those before it.
    pub fn height(&self, place: usize) -> f64 {
        self.members[place].squared_height.sqrt()
    }

    /// The height that a size-reduced vector would have if it swapped places with the one before it.
    pub fn height_after_swap(&self, place: usize) -> f64 {
        let (before, member) = (&self.members[place - 1], &self.members[place]);
        let factor = dot(&member.vector, &before.orthogonal) / before.squared_height;
        (member.squared_height + factor.abs().min(SIZE_REDUCED).powi(2) * before.squared_height).sqrt()
    }

    /// The integer multiples of the vectors whose sum is near `target`.
    pub fn nearest_plane(&self, mut target: Vec<f64>) -> Vec<f64> {
        let mut multiples = vec![0.0; self.members.len()];
        for (member, multiple) in self.members.iter().zip(&mut multiples).rev() {
            let factor = dot(&target, &member.orthogonal) / member.squared_height;
            if factor.abs() > SIZE_REDUCED {
                *multiple = factor.round();
                add_multiple(&mut target, -*multiple, &member.vector);
            }
        }
        multiples
    }
}
