//! A block's rows as a linear Diophantine system: integer coefficients over the block's integer columns.
//!
//! The integer terms of a row sum to a multiple of their *step*, the greatest common divisor of their coefficients. The
//! row counts as an equation if exactly one multiple satisfies it within the feasibility tolerance, and no other comes
//! close. So `2x + 3y = 7.0000001` is an equation. `0.333333x + 0.5y = 1.5`, which several multiples of 1e-6 almost
//! satisfy, stays a row for the solver to judge.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::IBig;
use dashu_int::ops::BitTest;

use super::LatticeFailure;
use super::affine_lattice::AffineLattice;
use super::blocks::{is_narrow, unfixed_entries, window};
use super::col_bounds::PropagatedColBounds;
use super::fractions::{FRACTION_OPERATION_WORK, RationalRow, fraction, rational_gcd};
use super::relaxation::RelaxationOptimum;
use crate::budget::Budget;
use crate::exact::{Rational, nearest_double};
use crate::index::{Col, Row};
use crate::model::{Model, RowMatrix};
use crate::tolerance::{ANSWER_FEASIBILITY, EPSILON};

/// A violation that differs from the tolerance by less than this share of it could be judged either way.
const BORDERLINE_TOLERANCE_SHARE: f64 = 0.1;

/// A row is declared infeasible here only if its violation exceeds its tolerance by this much, since the row bounds of
/// a presolved model carry errors that are unknown here.
const INFEASIBILITY_MARGIN: f64 = 1e-3;

/// At most this many inequalities shape the norm.
const MAX_NORM_INEQUALITIES: usize = 120;

/// A linear equation with integer coefficients in the integer columns of a block.
pub struct DiophantineEquation {
    /// The model's row, unless this is a combination of several.
    pub source: Option<Row>,
    pub coefficients: Vec<IBig>,
    pub rhs: IBig,
}

/// A row that stays in the model, with its terms in the block's columns scaled to integer coefficients.
pub struct IntegerScaledInequality {
    pub row: Row,
    pub coefficients: Vec<IBig>,
    /// The row's coefficients are this multiple of `coefficients`.
    pub step: f64,
    /// The number of multiples of `step` that the row allows, which may be infinite.
    pub num_values: f64,
    /// What it costs the columns outside the block to compensate a unit change of the terms, in addition to the row's
    /// dual.
    pub compensation_cost: f64,
}

/// The equations and inequalities of one block, with integer coefficients over its integer columns.
pub struct DiophantineSystem {
    /// The block's integer columns, in ascending order.
    pub cols: Vec<Col>,
    pub equations: Vec<DiophantineEquation>,
    pub inequalities: Vec<IntegerScaledInequality>,
}

/// The equations in integer columns alone that Gaussian elimination of the continuous ones leaves.
fn eliminate_continuous(
    model: &Model,
    mut mixed: Vec<RationalRow>,
    budget: &mut Budget,
) -> Result<Vec<RationalRow>, LatticeFailure> {
    let mut pure = Vec::new();
    while let Some(row) = mixed.pop() {
        let Some(&col) = row.terms.keys().find(|&&col| !model.kind[col].is_integer()) else {
            pure.push(row);
            continue;
        };
        for other in &mut mixed {
            budget
                .spend(FRACTION_OPERATION_WORK * row.terms.len() * (1 + row.terms[&col].denominator().bit_len() / 16));
            if budget.exhausted() {
                return Err(LatticeFailure::Declined);
            }
            other.eliminate(col, &row);
        }
    }
    Ok(pure)
}

/// The multiple of `step` that satisfies a row, if there is clearly exactly one.
fn only_multiple(row: &RationalRow, step: &Rational) -> Result<Option<IBig>, LatticeFailure> {
    let within = |margin: f64| row.multiples(step, margin).ok_or(LatticeFailure::Declined);
    let (first, last) = within(row.tolerance + INFEASIBILITY_MARGIN)?;
    if first > last {
        return Err(LatticeFailure::Infeasible);
    }
    // The rows that make up a combination stay in the model, so the multiple has to satisfy it exactly.
    let sure = within(if row.source.is_some() { (1.0 - BORDERLINE_TOLERANCE_SHARE) * row.tolerance } else { EPSILON })?;
    let possible = within((1.0 + BORDERLINE_TOLERANCE_SHARE) * row.tolerance)?;
    let is_unique = sure == possible;
    let (first, last) = sure;
    Ok((is_unique && first == last).then_some(first))
}

impl DiophantineSystem {
    /// The system of a block's rows. `cols` are in ascending order, and include the rows' unfixed integer columns.
    pub fn new(
        cols: Vec<Col>,
        model: &Model,
        rows: &RowMatrix,
        bounds: &PropagatedColBounds,
        block: &[Row],
        budget: &mut Budget,
    ) -> Result<Self, LatticeFailure> {
        let mut system = Self { cols, equations: Vec::new(), inequalities: Vec::new() };
        let mut mixed = Vec::new();
        for &row in block {
            let exact = RationalRow::new(model, rows, row);
            budget.spend(FRACTION_OPERATION_WORK * exact.terms.len());
            let is_pure = exact.terms.keys().all(|&col| model.kind[col].is_integer());
            if is_pure && system.add_if_equation(&exact)? {
                continue;
            }
            if is_narrow(model, rows, bounds, row) {
                system.add_inequality(row, &exact.terms, window(model, rows, bounds, row), 0.0);
            }
            if !is_pure && exact.lower == exact.upper {
                mixed.push(exact);
            }
        }
        for combination in eliminate_continuous(model, mixed, budget)? {
            system.add_if_equation(&combination)?;
        }
        Ok(system)
    }

    /// The step of some terms, and their integer coefficients over all columns of the block.
    fn integer_form(&self, terms: &BTreeMap<Col, Rational>) -> (Rational, Vec<IBig>) {
        rational_gcd(&self.cols.iter().map(|col| terms.get(col).cloned().unwrap_or_default()).collect::<Vec<_>>())
    }

    /// Adds a row if it counts as an equation, and returns whether it does.
    fn add_if_equation(&mut self, row: &RationalRow) -> Result<bool, LatticeFailure> {
        let (step, coefficients) = self.integer_form(&row.terms);
        let Some(rhs) = only_multiple(row, &step)? else { return Ok(false) };
        self.equations.push(DiophantineEquation { source: row.source, coefficients, rhs });
        Ok(true)
    }

    fn add_inequality(&mut self, row: Row, terms: &BTreeMap<Col, Rational>, window: f64, compensation_cost: f64) {
        let (step, coefficients) = self.integer_form(terms);
        let step = nearest_double(&step);
        let num_values = 1.0 + (window + ANSWER_FEASIBILITY) / step;
        self.inequalities.push(IntegerScaledInequality { row, coefficients, step, num_values, compensation_cost });
    }

    pub fn has_equation(&self, row: Row) -> bool {
        self.equations.iter().any(|equation| equation.source == Some(row))
    }

    /// Adds the other rows that restrict the block's columns: those with no other columns, and those whose activity
    /// cannot change without cost.
    ///
    /// Every inequality then becomes a coordinate of the lattice, after the columns, so that a norm can weigh it.
    pub fn add_confining_rows(
        &mut self,
        model: &Model,
        rows: &RowMatrix,
        relaxation: Option<&RelaxationOptimum>,
        lattice: &mut AffineLattice,
        budget: &mut Budget,
    ) {
        let entries = self.cols.iter().flat_map(|&col| model.matrix.entries(col));
        for row in entries.map(|(row, _)| row).collect::<BTreeSet<_>>() {
            let is_known = self.has_equation(row) || self.inequalities.iter().any(|known| known.row == row);
            if is_known || self.inequalities.len() >= MAX_NORM_INEQUALITIES {
                continue;
            }
            budget.spend(rows.entries(row).len());
            let (own, others): (Vec<_>, Vec<_>) =
                unfixed_entries(model, rows, row).partition(|(col, _)| self.cols.binary_search(col).is_ok());
            let compensation_cost =
                relaxation.map_or(0.0, |relaxation| relaxation.compensation_cost(model, row, &others));
            if others.is_empty()
                || compensation_cost > 0.0
                || relaxation.is_some_and(|relaxation| relaxation.solution.duals[row] != 0.0)
            {
                let window =
                    if others.is_empty() { model.row_upper[row] - model.row_lower[row] } else { f64::INFINITY };
                let terms = own.into_iter().map(|(col, value)| (col, fraction(value))).collect();
                self.add_inequality(row, &terms, window, compensation_cost);
            }
        }
        budget.spend(FRACTION_OPERATION_WORK * self.cols.len() * self.inequalities.len());
        self.inequalities.iter().for_each(|inequality| lattice.append_coordinate(&inequality.coefficients));
    }
}
