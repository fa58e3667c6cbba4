//! Lattice basis reduction for a convex quadratic objective in wide integer columns, as in integer least squares.
//!
//! Along the null space of `Q` the relaxation's bound is flat, so branching on the columns of `(2p - 2q - 1)^2` never
//! ends. As in the closest vector problem (CVP), the remedy is a unimodular change of variables `x = x0 + Uy` whose
//! basis `U` is LLL-reduced in the norm of `Q`. Vectors of the kernel have almost no length in that norm. They
//! therefore become basis vectors without quadratic terms, and on the other basis vectors `Q` is well conditioned.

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

/// A quick necessary condition that most models fail: some off-diagonal quadratic term has a very wide integer column.
pub fn may_have_blocks(model: &Model) -> bool {
    let is_wide = |col| blocks::is_wide_integer(model, col, declared_bounds(model, col));
    model.quadratic.iter().any(|term| term.first != term.second && (is_wide(term.first) || is_wide(term.second)))
}

/// The change of variables of each quadratic block for which one is worthwhile.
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
