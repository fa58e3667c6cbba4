//! Reduces the basis of one quadratic block, and decides whether the result is worth using.

use super::blocks::QuadraticBlock;
use super::norm::QuadraticLatticeMetric;
use super::null_space::NullSpaceLp;
use super::objective::SubstitutedQuadraticObjective;
use super::{norm, squares};
use crate::budget::Budget;
use crate::dense::norm as length;
use crate::lattice::affine_lattice::{AffineLattice, WeightedNorm};
use crate::lattice::col_bounds::PropagatedColBounds;
use crate::lattice::diophantine::DiophantineSystem;
use crate::lattice::equations::solve_equations;
use crate::lattice::hardness::is_hard_for_branching;
use crate::lattice::relaxation::RelaxationOptimum;
use crate::lattice::substitution::LatticeBlockSubstitution;
use crate::model::{Model, RowMatrix};

/// Without a null space, a reduction is worthwhile if it divides the product of the basis vectors' lengths by this
/// much.
const MIN_BASIS_SHORTENING: f64 = 100.0;

/// Branching on the columns soon exhausts a null space that has fewer feasible points than this.
const MIN_NULL_SPACE_POINTS: f64 = 1000.0;

/// The norm is fitted to the basis, and the basis reduced in it, at most this many times.
const MAX_REFIT_PASSES: usize = 10;

/// The norm is fitted again only if the last reduction shrank its unit to at most this share.
const REFIT_UNIT_RATIO: f64 = 0.5;

/// The change of variables for one block, or `None` if it is not worthwhile or not numerically safe.
pub fn reduce_block(
    model: &Model,
    rows: &RowMatrix,
    bounds: &PropagatedColBounds,
    relaxation: &RelaxationOptimum,
    block: &QuadraticBlock,
    budget: &mut Budget,
) -> Option<LatticeBlockSubstitution> {
    let squares = squares::of_wide_cols(model, rows, bounds, relaxation, block, budget)?;
    let equations = block.equations(model, rows);
    let mut system = DiophantineSystem::new(block.wide_cols.clone(), model, rows, bounds, &equations, budget).ok()?;
    let has_hard_equations = is_hard_for_branching(&system, bounds);
    let mut lattice = solve_equations(&system, budget).ok()?;
    system.add_confining_rows(model, rows, Some(relaxation), &mut lattice, budget);
    let mut metric =
        QuadraticLatticeMetric::new(&system, bounds, relaxation, &squares, block.largest_width(), &mut lattice);
    let nullity = block.wide_cols.len() - squares.len();
    if nullity > 0 {
        let gap = norm::gap(metric.shortest_q_length(&lattice)?);
        metric.limit_to_null_space_widths(&system, &NullSpaceLp::new(model, &relaxation.solution, gap), budget);
        let null_space_points = metric.max_col_values(&system).powi(nullity as i32);
        if null_space_points < MIN_NULL_SPACE_POINTS && !has_hard_equations {
            return None;
        }
    }

    let unreduced = lattice.clone();
    let norm = reduce(&mut lattice, &metric, budget)?;
    let log_shortening = log_length_product(&unreduced, &norm) - log_length_product(&lattice, &norm);
    if nullity == 0 && !has_hard_equations && log_shortening < MIN_BASIS_SHORTENING.ln() {
        return None;
    }
    let objective = SubstitutedQuadraticObjective::new(model, block, &lattice, budget)?;
    LatticeBlockSubstitution::new(model, system, &lattice, Some(objective), budget)
}

/// Alternately reduces the basis and fits the norm to it, and returns the last norm. Returns `None` if `Q` vanishes on
/// the entire lattice, or if the reduction fails.
fn reduce(lattice: &mut AffineLattice, metric: &QuadraticLatticeMetric, budget: &mut Budget) -> Option<WeightedNorm> {
    let mut unit = metric.shortest_q_length(lattice)?;
    for _ in 0..MAX_REFIT_PASSES {
        lattice.lll_reduce(&metric.norm(unit), budget).ok()?;
        let shortest = metric.shortest_q_length(lattice)?;
        if shortest > REFIT_UNIT_RATIO * unit {
            break;
        }
        unit = shortest;
    }
    Some(metric.norm(unit))
}

/// The logarithm of the product of the basis vectors' lengths.
fn log_length_product(lattice: &AffineLattice, norm: &WeightedNorm) -> f64 {
    lattice.basis.iter().map(|vector| length(&norm.weighted(vector)).ln()).sum()
}
