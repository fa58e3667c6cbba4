//! Keeps presolve from destroying symmetry.
//!
//! A rule that picks one of several equal pivots or cliques leaves a smaller model whose symmetry no longer shows, and
//! the tree then searches every copy of each solution. A presolve is judged by the number of orbits of integer columns
//! that it leaves, which falls both with the columns that it removes and with the symmetry that it keeps.

use super::graph::ColourRefinement;
use super::{detect, detection_work_limit};
use crate::budget::Budget;
use crate::index::Idx;
use crate::mip::context::reporter::TaskReporter;
use crate::model::Model;
use crate::options::{LogDetail, Options};
use crate::presolve::{PresolveLevel, PresolveOutcome, PresolvedModel, presolve_with};
use crate::union_find::UnionFind;

/// A gentler presolve is taken only if it leaves at most this share of the orbits that the full one leaves.
const MAX_ORBIT_SHARE: f64 = 0.7;
/// A gentler presolve may leave at most this many times the nonzeros that the full one leaves.
const MAX_NONZERO_GROWTH: usize = 3;

/// The rounds of colour refinement that estimate the original model's orbits.
const COLOUR_REFINEMENT_ROUNDS: usize = 5;

/// Returns `full`, which is the presolved `original`, or a gentler reduction with far fewer orbits.
pub(in crate::mip) fn keep_symmetry(
    original: &Model,
    full: PresolvedModel,
    options: &Options,
    budget: &mut Budget,
    reporter: &mut TaskReporter,
) -> PresolvedModel {
    if !options.symmetry || budget.is_out_of_time() {
        return full;
    }
    let Some(orbit_bound) = orbit_count_lower_bound(original, &full, budget) else { return full };
    let max_orbits = MAX_ORBIT_SHARE * integer_orbits(&full.model, budget) as f64;
    for effort in [PresolveLevel::SymmetryPreserving, PresolveLevel::OrderIndependent]
        .into_iter()
        .take_while(|_| orbit_bound as f64 <= max_orbits)
    {
        if !budget.is_out_of_time()
            && let PresolveOutcome::Reduced(gentle) = presolve_with(effort, original, options, budget)
            && gentle.model.matrix.nonzeros() <= MAX_NONZERO_GROWTH * full.model.matrix.nonzeros()
            && !budget.is_out_of_time()
            && integer_orbits(&gentle.model, budget) as f64 <= max_orbits
        {
            reporter.log(LogDetail::Normal, || "Presolving less, to keep the model's symmetry".into());
            return *gentle;
        }
    }
    full
}

/// A lower bound on the number of the original's orbits among the integer columns that presolve has left. Returns
/// `None` if it is too high for a gentler presolve to be taken.
fn orbit_count_lower_bound(original: &Model, reduction: &PresolvedModel, budget: &mut Budget) -> Option<usize> {
    let integers = reduction.model.cols().filter(|&col| reduction.model.kind[col].is_integer());
    let remaining: Vec<_> = integers.map(|col| reduction.postsolve.original_col(col)).collect();
    let (mut colouring, mut count) = (ColourRefinement::new(original), 0);
    for _ in 0..COLOUR_REFINEMENT_ROUNDS {
        colouring.refine(budget);
        count = colouring.count_colours(remaining.iter().copied());
        if count as f64 >= MAX_ORBIT_SHARE * remaining.len() as f64 {
            return None;
        }
    }
    Some(count)
}

/// The number of orbits of integer columns under the symmetries that can be detected.
fn integer_orbits(model: &Model, budget: &mut Budget) -> usize {
    let symmetry = budget.within(detection_work_limit(model), |budget| detect(model, budget));
    let mut orbits = UnionFind::new(model.num_cols());
    symmetry.generators().flatten().for_each(|(col, image)| orbits.union(col.0, image.0));
    model.cols().filter(|&col| model.kind[col].is_integer() && orbits.find(col.0) as usize == col.index()).count()
}
