//! A block's rows with integer coefficients, over its integer columns.
//!
//! The integer terms of a row sum to a multiple of their common step. The row is an equation if exactly one multiple
//! meets it within the answer's tolerance, and no other comes close. So `2x + 3y = 7.0000001` is one, while
//! `0.333333x + 0.5y = 1.5`, which several multiples of 1e-6 almost meet, stays a row for the solver to judge.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::IBig;
use dashu_int::ops::BitTest;

use super::Failure;
use super::basis::AffineLattice;
use super::blocks::{is_narrow, unfixed, window};
use super::bounds::Bounds;
use super::exact::{ExactRow, FRACTION_OPERATION_WORK, common_step, fraction};
use super::relaxation::Relaxation;
use crate::budget::Budget;
use crate::exact::{Rational, rounded};
use crate::index::{Col, Row};
use crate::model::{Model, RowMatrix};
use crate::tolerance::{ANSWER_FEASIBILITY, EPSILON};

/// A violation within this share of the tolerance from the tolerance itself could be judged either way.
const BORDERLINE: f64 = 0.1;

/// A row is declared infeasible here only if it misses by this much more than its tolerance, since the sides of a
/// presolved model carry errors of which nothing is known here.
const CLEAR_MISS: f64 = 1e-3;

/// At most this many inequalities shape the norm.
const MOST_INEQUALITIES: usize = 120;

pub struct Equation {
    /// The model's row, unless this is a combination of several.
    pub source: Option<Row>,
    pub coefficients: Vec<IBig>,
    pub value: IBig,
}

/// A row that stays in the model. Its integer terms are `step` times those of `coefficients`.
pub struct Inequality {
    pub row: Row,
    pub coefficients: Vec<IBig>,
    pub step: f64,
    /// The number of steps that the row allows, perhaps infinite.
    pub width: f64,
    /// What the columns outside the block charge for a unit of its terms, beyond the row's dual.
    pub price: f64,
}

pub struct System {
    /// In ascending order.
    pub cols: Vec<Col>,
    pub equations: Vec<Equation>,
    pub inequalities: Vec<Inequality>,
}

/// The equations in integer columns alone that Gaussian elimination of the continuous ones leaves.
fn eliminate_continuous(
    model: &Model,
    mut mixed: Vec<ExactRow>,
    budget: &mut Budget,
) -> Result<Vec<ExactRow>, Failure> {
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
                return Err(Failure::Declined);
            }
            other.eliminate(col, &row);
        }
    }
    Ok(pure)
}

/// The one multiple of `step` that meets a row, if it is beyond doubt.
fn only_multiple(row: &ExactRow, step: &Rational) -> Result<Option<IBig>, Failure> {
    let within = |margin: f64| row.multiples(step, margin).ok_or(Failure::Declined);
    let (first, last) = within(row.tolerance + CLEAR_MISS)?;
    if first > last {
        return Err(Failure::Infeasible);
    }
    // The rows behind a combination stay in the model, so they have to agree with it exactly.
    let sure = within(if row.source.is_some() { (1.0 - BORDERLINE) * row.tolerance } else { EPSILON })?;
    let possible = within((1.0 + BORDERLINE) * row.tolerance)?;
    let is_unique = sure == possible;
    let (first, last) = sure;
    Ok((is_unique && first == last).then_some(first))
}

impl System {
    pub fn new(
        model: &Model,
        rows: &RowMatrix,
        bounds: &Bounds,
        block: &[Row],
        budget: &mut Budget,
    ) -> Result<Self, Failure> {
        let all_cols = block.iter().flat_map(|&row| unfixed(model, rows, row)).map(|(col, _)| col);
        let cols: BTreeSet<_> = all_cols.filter(|&col| model.kind[col].is_integer()).collect();
        Self::over(cols.into_iter().collect(), model, rows, bounds, block, budget)
    }

    /// `cols` ascend, and include the integer columns of the block's rows.
    pub fn over(
        cols: Vec<Col>,
        model: &Model,
        rows: &RowMatrix,
        bounds: &Bounds,
        block: &[Row],
        budget: &mut Budget,
    ) -> Result<Self, Failure> {
        let mut system = Self { cols, equations: Vec::new(), inequalities: Vec::new() };
        let mut mixed = Vec::new();
        for &row in block {
            let exact = ExactRow::new(model, rows, row);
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

    fn integer_form(&self, terms: &BTreeMap<Col, Rational>) -> (Rational, Vec<IBig>) {
        common_step(&self.cols.iter().map(|col| terms.get(col).cloned().unwrap_or_default()).collect::<Vec<_>>())
    }

    fn add_if_equation(&mut self, row: &ExactRow) -> Result<bool, Failure> {
        let (step, coefficients) = self.integer_form(&row.terms);
        let Some(value) = only_multiple(row, &step)? else { return Ok(false) };
        self.equations.push(Equation { source: row.source, coefficients, value });
        Ok(true)
    }

    fn add_inequality(&mut self, row: Row, terms: &BTreeMap<Col, Rational>, window: f64, price: f64) {
        let (step, coefficients) = self.integer_form(terms);
        let step = rounded(&step);
        let width = 1.0 + (window + ANSWER_FEASIBILITY) / step;
        self.inequalities.push(Inequality { row, coefficients, step, width, price });
    }

    pub fn has_equation(&self, row: Row) -> bool {
        self.equations.iter().any(|equation| equation.source == Some(row))
    }

    /// Adds the other rows that confine the block's columns: those with no other columns, and those that cost to move.
    /// Every inequality then becomes a coordinate of the lattice, after the columns, so that a norm can weigh it.
    pub fn add_confining_rows(
        &mut self,
        model: &Model,
        rows: &RowMatrix,
        relaxation: Option<&Relaxation>,
        lattice: &mut AffineLattice,
        budget: &mut Budget,
    ) {
        let entries = self.cols.iter().flat_map(|&col| model.matrix.entries(col));
        for row in entries.map(|(row, _)| row).collect::<BTreeSet<_>>() {
            let is_known = self.has_equation(row) || self.inequalities.iter().any(|known| known.row == row);
            if is_known || self.inequalities.len() >= MOST_INEQUALITIES {
                continue;
            }
            budget.spend(rows.entries(row).len());
            let (own, others): (Vec<_>, Vec<_>) =
                unfixed(model, rows, row).partition(|(col, _)| self.cols.binary_search(col).is_ok());
            let price = relaxation.map_or(0.0, |relaxation| relaxation.absorption_price(model, row, &others));
            if others.is_empty()
                || price > 0.0
                || relaxation.is_some_and(|relaxation| relaxation.solution.duals[row] != 0.0)
            {
                let window =
                    if others.is_empty() { model.row_upper[row] - model.row_lower[row] } else { f64::INFINITY };
                let terms = own.into_iter().map(|(col, value)| (col, fraction(value))).collect();
                self.add_inequality(row, &terms, window, price);
            }
        }
        budget.spend(FRACTION_OPERATION_WORK * self.cols.len() * self.inequalities.len());
        self.inequalities.iter().for_each(|inequality| lattice.append_coordinate(&inequality.coefficients));
    }
}
