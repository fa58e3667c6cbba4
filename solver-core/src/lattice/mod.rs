//! The lattice reformulation of Aardal, Hurkens and Lenstra (AHL), for equations in general integers.
//!
//! If `Ax = b` has integer solutions, they are the points `x0 + By` for all integer `y`, where the columns of `B` are a
//! basis of the integer kernel of `A`. We call `x0` the *origin* and `y` the *multipliers*. Branching on `x` can take
//! for ever to find a solution. If the basis is LLL-reduced, the relaxation is thin along some of the `y`, and
//! branching on those ends soon.
//!
//! An inequality whose bounds are close together is not eliminated, but the basis is reduced in a norm that weighs it
//! heavily. That is the column basis reduction of Krishnamoorthy and Pataki.
//!
//! 1. `blocks` finds small sets of connected rows, and `diophantine` scales them to integer coefficients.
//! 2. `hardness` decides whether a block is worth reformulating.
//! 3. `equations` solves it with `affine_lattice`, and reduces the basis with `lll` in the norm that `norm` chooses.
//! 4. `substitution` and `model_builder` write the model in the multipliers. Presolve's `LatticeBlockRecord` maps
//!    solutions back.
//!
//! `quadratic` does the same for wide integer columns that a quadratic objective couples, in the norm of that
//! objective.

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

/// The finding that the model's equations have no solution in integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NoIntegerSolution;

/// Which blocks the lattice reformulation looks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LatticeScope {
    /// Only blocks of equations and narrow rows.
    Equations,
    /// Blocks of quadratic terms too.
    All,
}

/// The reason why a block gets no lattice reformulation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum LatticeFailure {
    /// The block has no integer solution.
    Infeasible,
    /// The reformulation is not worthwhile, the work limit was reached, or the numbers are too large.
    Declined,
}

/// A model after the lattice reformulation, with the postsolve that maps its solutions back.
#[derive(Clone, Debug)]
pub struct LatticeReformulation {
    /// The new model. It has the original's sense and objective values, and no names.
    pub model: Model,
    pub postsolve: Postsolve,
    /// How many of the original's columns are now expressed by basis vectors.
    pub replaced_cols: usize,
    pub basis_vectors: usize,
}

/// Reformulates the blocks of equations and of quadratic terms for which that is worthwhile. Returns `None` if there
/// are none.
///
/// The model may have integer columns and special ordered sets of types 1 and 2, but no other discrete feature.
pub fn reformulate(
    model: &Model,
    scope: LatticeScope,
    budget: &mut Budget,
) -> Result<Option<LatticeReformulation>, NoIntegerSolution> {
    let with_quadratic = scope == LatticeScope::All && quadratic::may_have_blocks(model);
    if !(with_quadratic || blocks::may_have_blocks(model)) || model.has_crossed_bounds() {
        return Ok(None);
    }
    let rows = model.matrix.transposed();
    let bounds = PropagatedColBounds::new(model, &rows);
    let mut solved = budget.within(MAX_LATTICE_WORK, |budget| solve_blocks(model, &rows, &bounds, budget))?;
    let mut substitutions =
        if with_quadratic { quadratic::substitutions(model, &rows, &bounds, budget) } else { Vec::new() };
    // A quadratic block solves the equations in its own columns. Equations that also have other columns are left for
    // the next call.
    let taken: BTreeSet<_> = substitutions.iter().flat_map(LatticeBlockSubstitution::cols).copied().collect();
    solved.retain(|(system, _)| !system.cols.iter().any(|col| taken.contains(col)));
    substitutions.extend(reduce_blocks(model, &rows, &bounds, solved, budget));
    Ok((!substitutions.is_empty()).then(|| model_builder::substitute(model, substitutions)))
}
