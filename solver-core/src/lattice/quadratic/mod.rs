//! Basis reduction for a convex quadratic objective in wide integer columns.
//!
//! Along the null space of `Q` the relaxation's bound is flat, so branching on the columns of `(2p - 2q - 1)^2` never
//! ends. As in the closest vector problem, the remedy is a unimodular change of variables `x = x0 + Uy` whose basis `U`
//! is reduced in the norm of `Q`. Vectors of the kernel have almost no length in that norm. They therefore become basis
//! vectors that `Q` does not touch, and on the others `Q` is well conditioned.

mod blocks;
mod norm;
mod null_space;
mod objective;
mod reduction;
mod squares;
#[cfg(test)]
mod tests;

pub use self::objective::SubstitutedQuadraticObjective;
use super::MAX_LATTICE_WORK;
use super::col_bounds::{PropagatedColBounds, declared_bounds};
use super::relaxation::RelaxationOptimum;
use super::substitution::LatticeBlockSubstitution;
use crate::budget::Budget;
use crate::model::{Model, RowMatrix};

/// A quick test that most models fail: a quadratic term has a wide integer column and another column.
pub fn may_have_blocks(model: &Model) -> bool {
    let is_wide = |col| blocks::is_wide_integer(model, col, declared_bounds(model, col));
    model.quadratic.iter().any(|term| term.first != term.second && (is_wide(term.first) || is_wide(term.second)))
}

/// The changes of variables that pay, one for each such block.
pub fn substitutions(
    model: &Model,
    rows: &RowMatrix,
    bounds: &PropagatedColBounds,
    budget: &mut Budget,
) -> Vec<LatticeBlockSubstitution> {
    let blocks = blocks::find(model, rows, bounds);
    if blocks.is_empty() {
        return Vec::new();
    }
    let Some(relaxation) = RelaxationOptimum::solve(model, &[], budget) else { return Vec::new() };
    budget.within(MAX_LATTICE_WORK, |budget| {
        blocks
            .iter()
            .filter_map(|block| reduction::reduce_block(model, rows, bounds, &relaxation, block, budget))
            .collect()
    })
}
