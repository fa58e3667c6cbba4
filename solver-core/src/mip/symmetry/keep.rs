//! Keeps presolve from destroying symmetry.
//!
//! A rule that picks one of several equal pivots or cliques leaves a smaller model whose symmetry no longer shows, and
//! the tree then searches every copy of each solution. A presolve is judged by the number of orbits of integer columns
//! that it leaves, which falls both with the columns that it removes and with the symmetry that it keeps.

use super::graph::Colouring;
use super::{allowance, detect};
use crate::budget::Budget;
use crate::index::Idx;
use crate::mip::context::Context;
use crate::model::Model;
use crate::options::LogDetail;
use crate::presolve::{Effort, Presolved, Reduction, presolve_with};
use crate::union_find::UnionFind;

/// A gentler presolve is taken if it leaves at most this share of the orbits, and at most this multiple of the nonzeros.
const GAIN: (f64, usize) = (0.7, 3);

/// The rounds of hashing that guess at the original's orbits.
const HASH_ROUNDS: usize = 5;

/// Returns `full`, which is the presolved `original`, or a gentler reduction with far fewer orbits.
pub(in crate::mip) fn keep_symmetry(original: &Model, full: Reduction, context: &mut Context) -> Reduction {
    if !context.options.symmetry || !context.thorough || context.budget.is_out_of_time() {
        return full;
    }
    let Some(hoped) = fewest_orbits(original, &full, context.budget) else { return full };
    let most = GAIN.0 * integer_orbits(&full.model, context.budget) as f64;
    for effort in [Effort::Even, Effort::Bare].into_iter().take_while(|_| hoped as f64 <= most) {
        if !context.budget.is_out_of_time()
            && let Presolved::Reduced(gentle) = presolve_with(effort, original, context.options, context.budget)
            && gentle.model.matrix.nonzeros() <= GAIN.1 * full.model.matrix.nonzeros()
            && !context.budget.is_out_of_time()
            && integer_orbits(&gentle.model, context.budget) as f64 <= most
        {
            context.note(LogDetail::Normal, || "Presolving less, to keep the model's symmetry".into());
            return *gentle;
        }
    }
    full
}

/// A lower bound on the original's orbits among the integer columns that are left, unless it is too high to matter.
fn fewest_orbits(original: &Model, reduction: &Reduction, budget: &mut Budget) -> Option<usize> {
    let integers = reduction.model.cols().filter(|&col| reduction.model.kind[col].is_integer());
    let left: Vec<_> = integers.map(|col| reduction.postsolve.original_col(col)).collect();
    let (mut colouring, mut count) = (Colouring::new(original), 0);
    for _ in 0..HASH_ROUNDS {
        colouring.refine(budget);
        count = colouring.count(left.iter().copied());
        if count as f64 >= GAIN.0 * left.len() as f64 {
            return None;
        }
    }
    Some(count)
}

fn integer_orbits(model: &Model, budget: &mut Budget) -> usize {
    let symmetry = budget.within(allowance(model), |budget| detect(model, budget));
    let mut orbits = UnionFind::new(model.num_cols());
    symmetry.generators().flatten().for_each(|(col, image)| orbits.join(col.0, image.0));
    model.cols().filter(|&col| model.kind[col].is_integer() && orbits.root(col.0) as usize == col.index()).count()
}
