//! The lattice reformulation of blocks of equations: first their integer solutions, and then a reduced basis of those.

use super::affine_lattice::{AffineLattice, WeightedNorm};
use super::col_bounds::PropagatedColBounds;
use super::diophantine::DiophantineSystem;
use super::relaxation::RelaxationOptimum;
use super::substitution::LatticeBlockSubstitution;
use super::{LatticeFailure, MAX_LATTICE_WORK, NoIntegerSolution, blocks, hardness, norm, substitution};
use crate::budget::Budget;
use crate::model::{Model, RowMatrix};

/// Finds the blocks that are worth reformulating, and returns each with its integer solutions.
pub fn solve_blocks(
    model: &Model,
    rows: &RowMatrix,
    bounds: &PropagatedColBounds,
    budget: &mut Budget,
) -> Result<Vec<(DiophantineSystem, AffineLattice)>, NoIntegerSolution> {
    let mut solved = Vec::new();
    for block in blocks::find(model, rows, bounds) {
        let cols = blocks::integer_cols(model, rows, &block);
        let system = DiophantineSystem::new(cols, model, rows, bounds, &block, budget);
        match system.and_then(|system| Ok((solve_system(&system, bounds, budget)?, system))) {
            Ok((lattice, system)) => solved.push((system, lattice)),
            Err(LatticeFailure::Infeasible) => return Err(NoIntegerSolution),
            Err(LatticeFailure::Declined) if budget.exhausted() => break,
            Err(LatticeFailure::Declined) => {}
        }
    }
    Ok(solved)
}

/// The integer solutions of a block, without the basis vectors that are too long for the column bounds.
fn solve_system(
    system: &DiophantineSystem,
    bounds: &PropagatedColBounds,
    budget: &mut Budget,
) -> Result<AffineLattice, LatticeFailure> {
    if !hardness::is_hard_for_branching(system, bounds) {
        return Err(LatticeFailure::Declined);
    }
    let mut lattice = solve_equations(system, budget)?;
    let intervals: Vec<_> = system.cols.iter().map(|&col| bounds.of(col)).collect();
    lattice.restrict_to_box(&intervals, budget)?;
    Ok(lattice)
}

/// All integer solutions of a system's equations. The basis is reduced after each equation, which keeps its entries
/// from growing with the number of equations.
pub fn solve_equations(system: &DiophantineSystem, budget: &mut Budget) -> Result<AffineLattice, LatticeFailure> {
    let mut lattice = AffineLattice::all_integer_points(system.cols.len());
    let norm = WeightedNorm::euclidean(system.cols.len());
    for equation in &system.equations {
        lattice.intersect(&equation.coefficients, &equation.rhs, budget)?;
        lattice.lll_reduce(&norm, budget)?;
    }
    Ok(lattice)
}

/// Reduces the basis of each solved block in a norm that suits the relaxation.
pub fn reduce_blocks(
    model: &Model,
    rows: &RowMatrix,
    bounds: &PropagatedColBounds,
    solved: Vec<(DiophantineSystem, AffineLattice)>,
    budget: &mut Budget,
) -> Vec<LatticeBlockSubstitution> {
    if solved.is_empty() {
        return Vec::new();
    }
    let block_cols: Vec<_> = solved.iter().flat_map(|(system, _)| system.cols.iter().copied()).collect();
    let relaxation = RelaxationOptimum::solve(model, &block_cols, budget);
    budget.within(MAX_LATTICE_WORK, |budget| {
        let substitution = |(mut system, mut lattice): (DiophantineSystem, AffineLattice)| {
            system.add_confining_rows(model, rows, relaxation.as_ref(), &mut lattice, budget);
            let norm = norm::fit_to_region(model, &system, &lattice, bounds, relaxation.as_ref());
            lattice.lll_reduce(&norm, budget).ok()?;
            if substitution::origin_suffices(model, rows, &system, &lattice) {
                lattice.basis.clear();
            }
            LatticeBlockSubstitution::new(model, system, &lattice, None, budget)
        };
        solved.into_iter().filter_map(substitution).collect()
    })
}
