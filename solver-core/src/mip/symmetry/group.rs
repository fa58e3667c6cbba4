//! The symmetry group of a model, given by generators.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::index::Col;

/// A permutation of the columns, as the columns that it moves in ascending order, each with its image.
pub type ColumnPermutation = Vec<(Col, Col)>;

/// A direct factor of the symmetry group: no other component moves its columns.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SymmetryComponent {
    pub generators: Vec<ColumnPermutation>,
    /// Further members of the group, from which larger stabilisers can be put together.
    pub conjugates: Vec<ColumnPermutation>,
}

/// The group of a model's formulation symmetries, or the subgroup of it that detection has found.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SymmetryGroup {
    pub components: Vec<SymmetryComponent>,
    /// The moved columns that are not integer, ascending.
    pub(super) continuous: Vec<Col>,
}

impl SymmetryGroup {
    pub fn is_empty(&self) -> bool {
        self.components.is_empty()
    }

    pub fn generators(&self) -> impl Iterator<Item = &ColumnPermutation> {
        self.components.iter().flat_map(|component| &component.generators)
    }

    /// The generators and their conjugates.
    pub(super) fn known_permutations(&self) -> impl Iterator<Item = &ColumnPermutation> {
        self.components.iter().flat_map(|component| component.generators.iter().chain(&component.conjugates))
    }
}

impl fmt::Display for SymmetryGroup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} generators in {} components", self.generators().count(), self.components.len())
    }
}
