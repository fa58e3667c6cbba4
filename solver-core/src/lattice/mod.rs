//! The lattice reformulation of Aardal, Hurkens and Lenstra.
//!
//! The integer solutions of `Ax = b` are none, or the points `x0 + By` for all integer `y`, where the columns of `B` are
//! a basis of the integer kernel of `A`. Branching on `x` can take for ever to meet one of them. If the basis is
//! reduced, the relaxation is thin along some of the `y`, and branching on those ends soon.
//!
//! A row that leaves only a narrow window is not eliminated, but the basis is reduced in a norm that weighs it heavily.
//! That is the column basis reduction of Krishnamoorthy and Pataki.
//!
//! Wide integer columns that a quadratic objective couples get a basis that is reduced in its norm: see `quadratic`.

mod affine_lattice;
mod blocks;
mod col_bounds;
mod diophantine;
mod equations;
mod fractions;
mod hardness;
mod lll;
mod model_builder;
mod norm;
mod quadratic;
mod relaxation;
mod substitution;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use self::col_bounds::PropagatedColBounds;
use self::equations::{reduce_blocks, solve_blocks};
use self::substitution::LatticeBlockSubstitution;
use crate::budget::{Budget, WORK_PER_SECOND};
use crate::model::Model;
use crate::presolve::Postsolve;

/// The most work for solving the equations of all blocks, and again for reducing their bases.
const MAX_LATTICE_WORK: u64 = 2 * WORK_PER_SECOND;

/// The equations have no solution in integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NoIntegerSolution;

/// Which blocks to look for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
// RENAME: LatticeScope
pub enum Scope {
    Equations,
    /// Blocks of quadratic terms too.
    All,
}

/// Why a block is not reformulated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum LatticeFailure {
    Infeasible,
    /// It would not pay, the work has run out, or the numbers are too large.
    Declined,
}

#[derive(Clone, Debug)]
pub struct LatticeReformulation {
    /// It has the original's sense and objective values, and no names.
    pub model: Model,
    pub postsolve: Postsolve,
    /// How many of the original's columns are now expressed by basis vectors.
    pub replaced_cols: usize,
    pub basis_vectors: usize,
}

/// Reformulates the blocks of equations and of quadratic terms for which that pays, if there are any.
///
/// The model has integer columns and sets of types 1 and 2, but no other discrete feature.
pub fn reformulate(
    model: &Model,
    scope: Scope,
    budget: &mut Budget,
) -> Result<Option<LatticeReformulation>, NoIntegerSolution> {
    let with_quadratic = scope == Scope::All && quadratic::may_have_blocks(model);
    if !(with_quadratic || blocks::may_have_blocks(model)) || model.has_crossed_bounds() {
        return Ok(None);
    }
    let rows = model.matrix.transposed();
    let bounds = PropagatedColBounds::new(model, &rows);
    let mut solved = budget.within(MAX_LATTICE_WORK, |budget| solve_blocks(model, &rows, &bounds, budget))?;
    let mut substitutions =
        if with_quadratic { quadratic::substitutions(model, &rows, &bounds, budget) } else { Vec::new() };
    // A quadratic block solves the equations in its own columns. Those that reach beyond it wait for the next call.
    let taken: BTreeSet<_> = substitutions.iter().flat_map(LatticeBlockSubstitution::cols).copied().collect();
    solved.retain(|(system, _)| !system.cols.iter().any(|col| taken.contains(col)));
    substitutions.extend(reduce_blocks(model, &rows, &bounds, solved, budget));
    Ok((!substitutions.is_empty()).then(|| model_builder::substitute(model, substitutions)))
}
