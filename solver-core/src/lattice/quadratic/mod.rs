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
mod squares;
#[cfg(test)]
mod tests;

use self::blocks::QuadraticBlock;
use self::norm::Metric;
use self::null_space::NullSpaceSteps;
pub use self::objective::QuadraticImage;
use super::basis::{AffineLattice, Norm};
use super::bounds::{Bounds, declared};
use super::relaxation::Relaxation;
use super::substitution::Replacement;
use super::system::System;
use super::{MOST_WORK, solve_equations};
use crate::budget::Budget;
use crate::dense::norm as length;
use crate::model::{Model, RowMatrix};

/// Without a null space, a reduction pays if it divides the product of the basis vectors' lengths by this much.
const LEAST_SHORTENING: f64 = 100.0;

/// Branching on the columns soon exhausts a null space with room for fewer points than this.
const LEAST_FLAT_POINTS: f64 = 1000.0;

/// The norm is fitted to the reduced basis again, at most this often, while that shrinks its unit to this share.
const MOST_PASSES: usize = 10;
const REFIT_SHARE: f64 = 0.5;

/// A quick test that most models fail: a quadratic term has a wide integer column and another column.
pub fn may_have_blocks(model: &Model) -> bool {
    let is_wide = |col| blocks::is_wide_integer(model, col, declared(model, col));
    model.quadratic.iter().any(|term| term.first != term.second && (is_wide(term.first) || is_wide(term.second)))
}

/// The changes of variables that pay, one for each such block.
pub fn replacements(model: &Model, rows: &RowMatrix, bounds: &Bounds, budget: &mut Budget) -> Vec<Replacement> {
    let blocks = blocks::find(model, rows, bounds);
    if blocks.is_empty() {
        return Vec::new();
    }
    let Some(relaxation) = Relaxation::solve(model, &[], budget) else { return Vec::new() };
    budget.within(MOST_WORK, |budget| {
        blocks.iter().filter_map(|block| replacement(model, rows, bounds, &relaxation, block, budget)).collect()
    })
}

fn replacement(
    model: &Model,
    rows: &RowMatrix,
    bounds: &Bounds,
    relaxation: &Relaxation,
    block: &QuadraticBlock,
    budget: &mut Budget,
) -> Option<Replacement> {
    let squares = squares::of_wide_cols(model, rows, bounds, relaxation, block, budget)?;
    let equations = block.equations(model, rows);
    let mut system = System::over(block.wide_cols.clone(), model, rows, bounds, &equations, budget).ok()?;
    let has_hard_equations = super::blocks::pays(&system, bounds);
    let mut lattice = solve_equations(&system, budget).ok()?;
    system.add_confining_rows(model, rows, Some(relaxation), &mut lattice, budget);
    let mut metric = Metric::new(&system, bounds, relaxation, &squares, block.largest_width(), &mut lattice);
    let nullity = block.wide_cols.len() - squares.len();
    if nullity > 0 {
        let gap = norm::gap(metric.shortest_curved_length(&lattice)?);
        metric.confine(&system, &NullSpaceSteps::new(model, &relaxation.solution, gap), budget);
        let flat_points = metric.widest_col(&system).powi(nullity as i32);
        if flat_points < LEAST_FLAT_POINTS && !has_hard_equations {
            return None;
        }
    }

    let unreduced = lattice.clone();
    let norm = reduce(&mut lattice, &metric, budget)?;
    let log_shortening = log_length_product(&unreduced, &norm) - log_length_product(&lattice, &norm);
    if nullity == 0 && !has_hard_equations && log_shortening < LEAST_SHORTENING.ln() {
        return None;
    }
    let objective = QuadraticImage::new(model, block, &lattice, budget)?;
    Replacement::new(model, system, &lattice, Some(objective), budget)
}

/// Gives the norm in which the basis ends up reduced, or nothing if `Q` vanishes on the whole lattice.
fn reduce(lattice: &mut AffineLattice, metric: &Metric, budget: &mut Budget) -> Option<Norm> {
    let mut unit = metric.shortest_curved_length(lattice)?;
    for _ in 0..MOST_PASSES {
        lattice.reduce(&metric.norm(unit), budget).ok()?;
        let shortest = metric.shortest_curved_length(lattice)?;
        if shortest > REFIT_SHARE * unit {
            break;
        }
        unit = shortest;
    }
    Some(metric.norm(unit))
}

fn log_length_product(lattice: &AffineLattice, norm: &Norm) -> f64 {
    lattice.basis.iter().map(|vector| length(&norm.weighted(vector)).ln()).sum()
}
