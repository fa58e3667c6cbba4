//! Symmetry detection: builds the model's graph, finds generators of its automorphism group, splits them into
//! independent components, and adds conjugates.

use super::graph::SymmetryGraph;
use super::group::{ColumnPermutation, SymmetryComponent, SymmetryGroup};
use super::{automorphisms, conjugates};
use crate::budget::Budget;
use crate::index::Col;
use crate::model::Model;
use crate::union_find::UnionFind;

/// The work that symmetry detection may take on any model.
const DETECTION_BASE_WORK: u64 = 5_000_000;

/// The further work that symmetry detection may take for each nonzero, row and column.
const DETECTION_WORK_PER_ENTRY: u64 = 1000;

/// The work that `detect` should be given for this model.
pub fn detection_work_limit(model: &Model) -> u64 {
    DETECTION_BASE_WORK
        + DETECTION_WORK_PER_ENTRY * (model.matrix.nonzeros() + model.num_cols() + model.num_rows()) as u64
}

/// The symmetries of `model` that the budget suffices to find, without the components that move no integer column.
/// Semi-continuous columns, and those in a set, an indicator or a quadratic term, are never moved.
pub fn detect(model: &Model, budget: &mut Budget) -> SymmetryGroup {
    let Some(graph) = SymmetryGraph::new(model, budget) else { return SymmetryGroup::default() };
    let mut components = into_components(automorphisms::generators(&graph, budget), model.num_cols());
    let is_integer = |col: Col| model.kind[col].is_integer();
    components.retain(|component| component.generators.iter().flatten().any(|&(col, _)| is_integer(col)));
    conjugates::add_conjugates_to_components(&mut components, model.num_cols(), budget);
    let mut symmetry = SymmetryGroup { components, continuous: Vec::new() };
    symmetry.continuous =
        symmetry.generators().flatten().map(|&(col, _)| col).filter(|&col| !is_integer(col)).collect();
    symmetry.continuous.sort_unstable();
    symmetry.continuous.dedup();
    symmetry
}

/// Groups the generators that move a common column, directly or through other generators.
fn into_components(generators: Vec<ColumnPermutation>, num_cols: usize) -> Vec<SymmetryComponent> {
    let mut linked = UnionFind::new(num_cols);
    let first_moved = |generator: &ColumnPermutation| {
        let (Col(index), _) = generator[0];
        index
    };
    for generator in &generators {
        generator.iter().for_each(|(col, _)| linked.union(first_moved(generator), col.0));
    }
    let mut components = std::collections::BTreeMap::<u32, SymmetryComponent>::new();
    for generator in generators {
        components.entry(linked.find(first_moved(&generator))).or_default().generators.push(generator);
    }
    components.into_values().collect()
}
