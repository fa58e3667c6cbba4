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

mod basis;
mod blocks;
mod bounds;
mod exact;
mod gram_schmidt;
mod norm;
mod quadratic;
mod relaxation;
mod substitution;
mod system;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use self::basis::{AffineLattice, Norm};
use self::bounds::Bounds;
use self::relaxation::Relaxation;
pub(super) use self::substitution::Parametrisation;
use self::substitution::Replacement;
use self::system::System;
use crate::budget::{Budget, WORK_PER_SECOND};
use crate::model::{Model, RowMatrix};
use crate::presolve::Postsolve;

/// The most work for solving the equations of all blocks, and again for reducing their bases.
const MOST_WORK: u64 = 2 * WORK_PER_SECOND;

/// The equations have no solution in integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NoIntegerSolution;

/// Which blocks to look for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Equations,
    /// Blocks of quadratic terms too.
    All,
}

/// Why a block is not reformulated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Failure {
    Infeasible,
    /// It would not pay, the work has run out, or the numbers are too large.
    Declined,
}

#[derive(Clone, Debug)]
pub struct Reformulation {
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
) -> Result<Option<Reformulation>, NoIntegerSolution> {
    let with_quadratic = scope == Scope::All && quadratic::may_have_blocks(model);
    if !(with_quadratic || blocks::may_have_blocks(model)) || model.has_crossed_bounds() {
        return Ok(None);
    }
    let rows = model.matrix.transposed();
    let bounds = Bounds::implied(model, &rows);
    let mut solved = budget.within(MOST_WORK, |budget| solve_blocks(model, &rows, &bounds, budget))?;
    let mut replacements =
        if with_quadratic { quadratic::replacements(model, &rows, &bounds, budget) } else { Vec::new() };
    // A quadratic block solves the equations in its own columns. Those that reach beyond it wait for the next call.
    let taken: BTreeSet<_> = replacements.iter().flat_map(Replacement::cols).copied().collect();
    solved.retain(|(system, _)| !system.cols.iter().any(|col| taken.contains(col)));
    replacements.extend(reduce_blocks(model, &rows, &bounds, solved, budget));
    Ok((!replacements.is_empty()).then(|| substitution::substitute(model, replacements)))
}

/// Reduces the basis of each solved block in a norm that suits the relaxation.
fn reduce_blocks(
    model: &Model,
    rows: &RowMatrix,
    bounds: &Bounds,
    solved: Vec<(System, AffineLattice)>,
    budget: &mut Budget,
) -> Vec<Replacement> {
    if solved.is_empty() {
        return Vec::new();
    }
    let block_cols: Vec<_> = solved.iter().flat_map(|(system, _)| system.cols.iter().copied()).collect();
    let relaxation = Relaxation::solve(model, &block_cols, budget);
    budget.within(MOST_WORK, |budget| {
        let replacement = |(mut system, mut lattice): (System, AffineLattice)| {
            system.add_confining_rows(model, rows, relaxation.as_ref(), &mut lattice, budget);
            let norm = norm::fitted(model, &system, &lattice, bounds, relaxation.as_ref());
            lattice.reduce(&norm, budget).ok()?;
            if substitution::origin_suffices(model, rows, &system, &lattice) {
                lattice.basis.clear();
            }
            Replacement::new(model, system, &lattice, None, budget)
        };
        solved.into_iter().filter_map(replacement).collect()
    })
}

/// The blocks that are worth reformulating, each with its integer solutions.
fn solve_blocks(
    model: &Model,
    rows: &RowMatrix,
    bounds: &Bounds,
    budget: &mut Budget,
) -> Result<Vec<(System, AffineLattice)>, NoIntegerSolution> {
    let mut solved = Vec::new();
    for block in blocks::find(model, rows, bounds) {
        let system = System::new(model, rows, bounds, &block, budget);
        match system.and_then(|system| Ok((solve_system(&system, bounds, budget)?, system))) {
            Ok((lattice, system)) => solved.push((system, lattice)),
            Err(Failure::Infeasible) => return Err(NoIntegerSolution),
            Err(Failure::Declined) if budget.exhausted() => break,
            Err(Failure::Declined) => {}
        }
    }
    Ok(solved)
}

fn solve_system(system: &System, bounds: &Bounds, budget: &mut Budget) -> Result<AffineLattice, Failure> {
    if !blocks::pays(system, bounds) {
        return Err(Failure::Declined);
    }
    let mut lattice = solve_equations(system, budget)?;
    let ranges: Vec<_> = system.cols.iter().map(|&col| bounds.of(col)).collect();
    lattice.confine(&ranges, budget)?;
    Ok(lattice)
}

/// Reducing the basis after each equation keeps its entries from growing with the number of equations.
fn solve_equations(system: &System, budget: &mut Budget) -> Result<AffineLattice, Failure> {
    let (mut lattice, norm) = (AffineLattice::all(system.cols.len()), Norm::euclidean(system.cols.len()));
    for equation in &system.equations {
        lattice.intersect(&equation.coefficients, &equation.value, budget)?;
        lattice.reduce(&norm, budget)?;
    }
    Ok(lattice)
}
