//! Formulation symmetry: permutations of the columns that, with some permutation of the rows, leave the model as it is.
//!
//! They are the automorphisms of a coloured graph with a vertex for each column and row and an edge for each
//! nonzero. [`detect`] finds generators of their group, and [`Orbits`] uses them to keep the tree from searching
//! symmetric copies of one solution. Its module states what the tree search must guarantee.

mod automorphisms;
mod conjugates;
mod graph;
mod keep;
mod orbits;
mod partition;
#[cfg(test)]
mod tests;

use std::fmt;

use serde::{Deserialize, Serialize};

use self::graph::Graph;
pub(super) use self::keep::keep_symmetry;
pub use self::orbits::Orbits;
use crate::budget::Budget;
use crate::index::Col;
use crate::model::Model;
use crate::union_find::UnionFind;

/// The work of looking for symmetry: a fixed part, and a multiple of the model's size.
const SEARCH_WORK: (u64, u64) = (5_000_000, 1000);

/// The columns that a symmetry moves, ascending, each with its image.
pub type Permutation = Vec<(Col, Col)>;

/// A factor of the group: no other component moves its columns.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Component {
    pub generators: Vec<Permutation>,
    /// Further members of the group, from which larger stabilisers can be put together.
    pub conjugates: Vec<Permutation>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Symmetry {
    pub components: Vec<Component>,
    /// The moved columns that are not integer, ascending.
    continuous: Vec<Col>,
}

impl Symmetry {
    pub fn is_empty(&self) -> bool {
        self.components.is_empty()
    }

    pub fn generators(&self) -> impl Iterator<Item = &Permutation> {
        self.components.iter().flat_map(|component| &component.generators)
    }

    fn members(&self) -> impl Iterator<Item = &Permutation> {
        self.components.iter().flat_map(|component| component.generators.iter().chain(&component.conjugates))
    }
}

impl fmt::Display for Symmetry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} generators in {} components", self.generators().count(), self.components.len())
    }
}

/// The work that `detect` is worth.
pub fn allowance(model: &Model) -> u64 {
    SEARCH_WORK.0 + SEARCH_WORK.1 * (model.matrix.nonzeros() + model.num_cols() + model.num_rows()) as u64
}

/// The symmetries of `model` that the budget suffices to find, without the components that move no integer column.
/// Semi-continuous columns, and those in a set, an indicator or a quadratic term, are never moved.
pub fn detect(model: &Model, budget: &mut Budget) -> Symmetry {
    let Some(graph) = Graph::new(model, budget) else { return Symmetry::default() };
    let mut components = group(automorphisms::generators(&graph, budget), model.num_cols());
    let is_integer = |col: Col| model.kind[col].is_integer();
    components.retain(|component| component.generators.iter().flatten().any(|&(col, _)| is_integer(col)));
    conjugates::add(&mut components, model.num_cols(), budget);
    let mut symmetry = Symmetry { components, continuous: Vec::new() };
    symmetry.continuous = symmetry.generators().flatten().map(|pair| pair.0).filter(|&col| !is_integer(col)).collect();
    symmetry.continuous.sort_unstable();
    symmetry.continuous.dedup();
    symmetry
}

/// Puts generators together that share a column, directly or through others.
fn group(generators: Vec<Permutation>, num_cols: usize) -> Vec<Component> {
    let mut linked = UnionFind::new(num_cols);
    for generator in &generators {
        generator.iter().for_each(|(col, _)| linked.join(generator[0].0.0, col.0));
    }
    let mut components = std::collections::BTreeMap::<u32, Component>::new();
    for generator in generators {
        components.entry(linked.root(generator[0].0.0)).or_default().generators.push(generator);
    }
    components.into_values().collect()
}
