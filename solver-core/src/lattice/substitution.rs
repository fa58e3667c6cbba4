//! Computes what the substitution `x = x0 + By` makes of one block's objective terms and other rows.
//!
//! A column is normally replaced by the multipliers `y`. It is *kept* if it has a structure of its own that would be
//! lost, and a *linking equation* then ties it to the `y`. A block of quadratic terms has its entire objective
//! rewritten in the `y`.

use std::collections::BTreeMap;

use dashu_int::IBig;

use super::affine_lattice::{AffineLattice, BigIntVector, product};
use super::col_bounds::declared_bounds;
use super::diophantine::DiophantineSystem;
use super::fractions::{
    BIG_OPERATION_WORK, FRACTION_OPERATION_WORK, RELATIVE_INPUT_ERROR, fraction, rational_gcd, to_float,
};
use super::quadratic::SubstitutedQuadraticObjective;
use crate::budget::Budget;
use crate::dense::largest;
use crate::exact::{Rational, nearest_double};
use crate::index::{Col, Row};
use crate::model::{Model, RowMatrix};
use crate::presolve::interval::ClosedInterval;

/// Floating point holds all integers up to this exactly.
pub const MAX_EXACT_LATTICE_ENTRY: i64 = 1 << 53;

/// The largest coefficient of a linking equation. With larger ones, rounding errors in the multipliers would move the
/// kept column.
const MAX_LINKING_COEFFICIENT: i64 = 1_000_000_000;

/// A column in more rows than this, besides its block's equations, is kept so that those rows do not all become dense.
const MAX_FILLED_ROWS: usize = 20;

/// A linear function of a block's columns, rewritten as an affine function of the lattice multipliers.
#[derive(Clone)]
pub struct SubstitutedLinearForm {
    pub constant: Rational,
    pub coefficients: Vec<f64>,
}

impl SubstitutedLinearForm {
    /// `terms` has a coefficient for each of the block's columns.
    fn new(terms: &[Rational], lattice: &AffineLattice) -> Self {
        Self::of_sum(terms, &vec![Rational::ZERO; terms.len()], lattice)
    }

    /// Rewrites the function with coefficients `terms + addends`, of which only `terms` can have rounding errors.
    pub fn of_sum(terms: &[Rational], addends: &[Rational], lattice: &AffineLattice) -> Self {
        let sums: Vec<_> = terms.iter().zip(addends).map(|(term, addend)| term + addend).collect();
        let (step, integers) = rational_gcd(&sums);
        let value = |vector: &BigIntVector| &step * product(&integers, vector);
        let error_of =
            |term: &Rational| if term.is_int() { 0.0 } else { RELATIVE_INPUT_ERROR * nearest_double(term).abs() };
        let errors: Vec<_> = terms.iter().map(error_of).collect();
        // Where rounded terms cancel, only their errors are left, and the coefficient becomes zero.
        let coefficient = |vector: &BigIntVector| {
            let error: f64 = errors.iter().zip(vector).map(|(error, entry)| error * to_float(entry).abs()).sum();
            let sum = nearest_double(&value(vector));
            if sum.abs() <= error { 0.0 } else { sum }
        };
        Self { constant: value(&lattice.origin), coefficients: lattice.basis.iter().map(coefficient).collect() }
    }
}

/// Everything that the lattice reformulation of one block changes in the model.
pub struct LatticeBlockSubstitution {
    pub system: DiophantineSystem,
    pub origin: Vec<i64>,
    pub basis: Vec<Vec<i64>>,
    /// For each of the block's columns, whether it stays in the model.
    pub is_kept: Vec<bool>,
    pub objective: SubstitutedLinearForm,
    /// What replaces the quadratic terms of the block's columns, unless those stay as they are.
    pub quadratic: Option<SubstitutedQuadraticObjective>,
    /// The terms of the replaced columns in each row that stays in the model.
    pub rows: BTreeMap<Row, SubstitutedLinearForm>,
}

/// The entries as machine integers, if floating point holds them all exactly.
fn exact_entries(entries: &[IBig]) -> Option<Vec<i64>> {
    entries
        .iter()
        .map(|entry| {
            i64::try_from(entry)
                .ok()
                .filter(|entry| (-MAX_EXACT_LATTICE_ENTRY..=MAX_EXACT_LATTICE_ENTRY).contains(entry))
        })
        .collect()
}

fn is_in_sos_or_quadratic_term(model: &Model, col: Col) -> bool {
    model.quadratic.iter().any(|term| term.first == col || term.second == col)
        || model.sos.iter().flat_map(|set| &set.members).any(|&(member, _)| member == col)
}

/// Whether a column is a binary with other rows, or has many other rows.
fn has_own_rows(model: &Model, system: &DiophantineSystem, col: Col) -> bool {
    let other_rows = model.matrix.entries(col).filter(|&(row, _)| !system.has_equation(row)).count();
    other_rows > MAX_FILLED_ROWS || (other_rows > 0 && declared_bounds(model, col).width() <= 1.0)
}

/// Whether the origin is as good as any other solution: it is feasible, and nothing else depends on the block's
/// columns.
pub fn origin_suffices(model: &Model, rows: &RowMatrix, system: &DiophantineSystem, lattice: &AffineLattice) -> bool {
    let value = |col: Col| system.cols.binary_search(&col).ok().map(|position| &lattice.origin[position]);
    let contains = |interval: ClosedInterval, value: f64| interval.lower() <= value && value <= interval.upper();
    let holds = |row: Row| {
        let activity = rows
            .entries(row)
            .try_fold(Rational::ZERO, |sum, (col, coefficient)| Some(sum + fraction(coefficient) * value(col)?));
        let row_bounds = ClosedInterval::new(model.row_lower[row], model.row_upper[row]);
        activity.is_some_and(|activity| contains(row_bounds, nearest_double(&activity)))
    };
    system.cols.iter().zip(&lattice.origin).all(|(&col, value)| {
        model.cost[col] == 0.0
            && contains(declared_bounds(model, col), to_float(value))
            && !is_in_sos_or_quadratic_term(model, col)
            && model.matrix.entries(col).all(|(row, _)| system.has_equation(row) || holds(row))
    })
}

impl LatticeBlockSubstitution {
    /// Returns `None` if a number of the new model would be too large to be exact, or if the budget runs out.
    pub fn new(
        model: &Model,
        system: DiophantineSystem,
        lattice: &AffineLattice,
        quadratic: Option<SubstitutedQuadraticObjective>,
        budget: &mut Budget,
    ) -> Option<Self> {
        let count = system.cols.len();
        budget.spend(count * (model.quadratic.len() + model.sos.len()));
        let must_stay = |&col: &Col| {
            has_own_rows(model, &system, col) || (quadratic.is_none() && is_in_sos_or_quadratic_term(model, col))
        };
        let is_kept: Vec<_> = system.cols.iter().map(must_stay).collect();
        let zeros = || vec![Rational::ZERO; count];
        let (mut costs, mut terms) = (zeros(), BTreeMap::new());
        for (position, &col) in system.cols.iter().enumerate().filter(|&(position, _)| !is_kept[position]) {
            costs[position] = fraction(model.cost[col]);
            for (row, value) in model.matrix.entries(col).filter(|&(row, _)| !system.has_equation(row)) {
                terms.entry(row).or_insert_with(zeros)[position] = fraction(value);
            }
        }
        budget.spend((terms.len() + 1) * count * (FRACTION_OPERATION_WORK + BIG_OPERATION_WORK * lattice.basis.len()));
        if budget.exhausted() {
            return None;
        }

        let objective =
            quadratic.as_ref().map_or_else(|| SubstitutedLinearForm::new(&costs, lattice), |form| form.linear.clone());
        let rows: BTreeMap<_, _> =
            terms.into_iter().map(|(row, terms)| (row, SubstitutedLinearForm::new(&terms, lattice))).collect();
        if rows.values().chain([&objective]).any(|form| largest(&form.coefficients) > MAX_EXACT_LATTICE_ENTRY as f64) {
            return None;
        }
        let origin = exact_entries(&lattice.origin[..count])?;
        let basis: Vec<_> =
            lattice.basis.iter().map(|vector| exact_entries(&vector[..count])).collect::<Option<_>>()?;
        let is_modest = |position: usize| basis.iter().all(|vector| vector[position].abs() <= MAX_LINKING_COEFFICIENT);
        let has_modest_links = (0..count).filter(|&position| is_kept[position]).all(is_modest);
        has_modest_links.then_some(Self { system, origin, basis, is_kept, objective, quadratic, rows })
    }

    pub fn cols(&self) -> &[Col] {
        &self.system.cols
    }
}
