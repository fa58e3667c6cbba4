//! Writes a block's quadratic terms as a sum of squares, by an exact `LDL'` factorisation.
//!
//! Continuous columns that can adjust freely to the integers are eliminated first, and their squares are left out. What
//! remains is the Schur complement: the curvature along a step in the integers once those columns have adjusted. An
//! equation that ties them to the integers counts as one more square, which vanishes at all feasible steps.

use super::blocks::{QuadraticBlock, equations_in};
use crate::budget::Budget;
use crate::dense::dot;
use crate::exact::{Rational, nearest_double, rational_operation_work};
use crate::index::{Col, Row};
use crate::lattice::col_bounds::{PropagatedColBounds, VERY_WIDE_DOMAIN};
use crate::lattice::fractions::{FRACTION_OPERATION_WORK, fraction};
use crate::lattice::relaxation::RelaxationOptimum;
use crate::model::{Model, RowMatrix};

/// A pivot below this share of its diagonal entry may be only the rounding error of a singular matrix.
const MIN_RELATIVE_LDL_PIVOT: f64 = 1e-13;

/// The square of an equation has about this many times the largest curvature of `Q`.
const EQUATION_PENALTY_WEIGHT: f64 = 1e3;

/// One term of a sum of squares: `curvature / 2` times the square of a linear form.
pub struct SquaredLinearForm {
    /// The position of the form's first column in the order of elimination.
    pivot: usize,
    pub curvature: f64,
    pub coefficients: Vec<Rational>,
}

/// Whether a column is continuous, and nothing but the block's `equations` restricts it at the relaxation's optimum.
fn can_adjust_freely(
    model: &Model,
    bounds: &PropagatedColBounds,
    relaxation: &RelaxationOptimum,
    equations: &[Row],
    col: Col,
) -> bool {
    let is_tight = |row: Row| relaxation.solution.duals[row] != 0.0 || model.row_lower[row] == model.row_upper[row];
    let holds = |row: Row| is_tight(row) && !equations.contains(&row);
    !model.kind[col].is_integer()
        && bounds.width(col) >= VERY_WIDE_DOMAIN
        && relaxation.solution.reduced_costs[col] == 0.0
        && !model.matrix.entries(col).any(|(row, _)| holds(row))
}

/// The upper triangle of the block's `Q` as that of a minimisation, with the columns in the given order.
fn upper_triangle(model: &Model, block: &QuadraticBlock, order: &[Col]) -> Vec<Vec<Rational>> {
    let position = |col: Col| order.iter().position(|&own| own == col).expect("the block has its terms' columns");
    let mut matrix = vec![vec![Rational::ZERO; order.len()]; order.len()];
    for term in &block.terms {
        let (first, second) = (position(term.first), position(term.second));
        matrix[first.min(second)][first.max(second)] += fraction(model.sense.sign() * term.value);
    }
    matrix
}

/// Adds a multiple of the square of an equation's terms. The multiple is a power of two, to keep the fractions short.
fn add_square(matrix: &mut [Vec<Rational>], coefficients: &[f64], curvature: f64) {
    let weight = (curvature / dot(coefficients, coefficients)).log2().round().exp2();
    let Ok(weight) = Rational::try_from(weight) else { return };
    let form: Vec<_> = coefficients.iter().copied().map(fraction).collect();
    for (position, row) in matrix.iter_mut().enumerate() {
        let factor = &weight * &form[position];
        row.iter_mut().zip(&form).skip(position).for_each(|(entry, coefficient)| *entry += &factor * coefficient);
    }
}

/// The squares whose pivot is a wide column, restricted to the wide columns.
///
/// Returns `None` unless the block is clearly convex, since a reduced basis would magnify its rounding errors.
pub fn of_wide_cols(
    model: &Model,
    rows: &RowMatrix,
    bounds: &PropagatedColBounds,
    relaxation: &RelaxationOptimum,
    block: &QuadraticBlock,
    budget: &mut Budget,
) -> Option<Vec<SquaredLinearForm>> {
    let mut equations = equations_in(&[&block.wide_cols[..], &block.other_cols].concat(), model, rows);
    equations.retain(|&row| rows.entries(row).any(|(col, _)| !model.kind[col].is_integer()));
    let (adjusting, held): (Vec<Col>, Vec<Col>) =
        block.other_cols.iter().partition(|&&col| can_adjust_freely(model, bounds, relaxation, &equations, col));
    let wide_positions = adjusting.len()..adjusting.len() + block.wide_cols.len();
    let order = [adjusting, block.wide_cols.clone(), held].concat();
    let mut matrix = upper_triangle(model, block, &order);
    let largest_term = block.terms.iter().map(|term| term.value.abs()).fold(0.0, f64::max);
    for row in equations {
        let coefficient = |&col: &Col| rows.entries(row).find(|&(own, _)| own == col).map_or(0.0, |(_, value)| value);
        add_square(
            &mut matrix,
            &order.iter().map(coefficient).collect::<Vec<_>>(),
            EQUATION_PENALTY_WEIGHT * largest_term,
        );
        budget.spend(FRACTION_OPERATION_WORK * order.len() * order.len());
        if budget.exhausted() {
            return None;
        }
    }
    let mut squares = factorise(matrix, budget)?;
    squares.retain(|square| wide_positions.contains(&square.pivot));
    squares.iter_mut().for_each(|square| square.coefficients = square.coefficients[wide_positions.clone()].to_vec());
    Some(squares)
}

/// One square for each nonzero pivot of an upper triangle. Returns `None` if a pivot is negative or may be a rounding
/// error.
fn factorise(mut matrix: Vec<Vec<Rational>>, budget: &mut Budget) -> Option<Vec<SquaredLinearForm>> {
    let diagonal: Vec<_> =
        matrix.iter().enumerate().map(|(position, row)| nearest_double(&row[position]).abs()).collect();
    let mut squares = Vec::new();
    for (position, diagonal_entry) in diagonal.into_iter().enumerate() {
        let pivot_row = std::mem::take(&mut matrix[position]);
        if pivot_row.iter().all(Rational::is_zero) {
            continue;
        }
        let curvature = nearest_double(&pivot_row[position]);
        if curvature <= MIN_RELATIVE_LDL_PIVOT * diagonal_entry || budget.exhausted() {
            return None;
        }
        let form: Vec<_> = pivot_row.iter().map(|entry| entry / &pivot_row[position]).collect();
        for (later, row) in matrix.iter_mut().enumerate().skip(position + 1) {
            for (entry, pivot_entry) in row.iter_mut().zip(&pivot_row).skip(later) {
                *entry -= &form[later] * pivot_entry;
                budget.spend(rational_operation_work(entry));
            }
        }
        squares.push(SquaredLinearForm { pivot: position, curvature, coefficients: form });
    }
    Some(squares)
}
