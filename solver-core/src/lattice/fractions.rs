//! Rational reconstruction of the fractions that a model's numbers stand for, and rows in exact rational arithmetic.

use std::collections::BTreeMap;

use dashu_int::ops::{Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};

use crate::exact::{Rational, exact_value, nearest_double};
use crate::index::{Col, Row};
use crate::model::{Model, RowMatrix};
use crate::tolerance::ANSWER_FEASIBILITY;

/// The work of one operation on big integers.
pub const BIG_OPERATION_WORK: usize = 10;
/// The work of one operation on fractions.
pub const FRACTION_OPERATION_WORK: usize = 200;

/// The relative error that a non-integer number may have from being parsed and from a few operations.
pub const RELATIVE_INPUT_ERROR: f64 = 4.0 * f64::EPSILON;

/// A number with at most this many significant digits is taken to have been written as a decimal.
const MAX_DECIMAL_DIGITS: usize = 14;

/// A fraction is recognised only if the probability that an arbitrary number lies this near so simple a fraction is
/// below this.
const MAX_COINCIDENCE_PROBABILITY: f64 = 1e-3;

pub fn to_float(integer: &IBig) -> f64 {
    integer.to_f64().value()
}

/// The fraction that a finite number stands for: 11/10 for 1.1, and 1/3 for 0.3333333333333333.
pub fn fraction(value: f64) -> Rational {
    // Rows in integers are checked without rounding, so even a huge integer counts as it is stored.
    if value.fract() == 0.0 {
        return Rational::try_from(value).expect("the number is finite");
    }
    let is_decimal = format!("{value:.*e}", MAX_DECIMAL_DIGITS - 1).parse() == Ok(value);
    match if is_decimal { None } else { simple_fraction(value.abs()) } {
        Some(size) if value < 0.0 => -size,
        Some(size) => size,
        None => exact_value(value),
    }
}

/// The first convergent of a positive number's continued fraction that differs from it only by rounding.
fn simple_fraction(value: f64) -> Option<Rational> {
    let error = RELATIVE_INPUT_ERROR * value;
    let (mut rest, mut denominator, mut previous) = (value.fract(), 1.0_f64, 0.0);
    while denominator * denominator * error < MAX_COINCIDENCE_PROBABILITY {
        let numerator = (value * denominator).round();
        if (numerator / denominator - value).abs() <= error {
            return Some(Rational::try_from(numerator).ok()? / Rational::try_from(denominator).ok()?);
        }
        (denominator, previous) = (rest.recip().floor() * denominator + previous, denominator);
        rest = rest.recip().fract();
    }
    None
}

/// A row `lower <= terms <= upper` in exact rational arithmetic, with finite bounds and without fixed columns.
#[derive(Clone, Debug)]
pub struct RationalRow {
    /// `None` for a combination of the model's rows.
    pub source: Option<Row>,
    pub terms: BTreeMap<Col, Rational>,
    pub lower: Rational,
    pub upper: Rational,
    /// The violation that the feasibility tolerance allows.
    pub tolerance: f64,
    /// By how much rounding may have moved the row bounds.
    pub rounding_error: f64,
}

impl RationalRow {
    pub fn new(model: &Model, rows: &RowMatrix, row: Row) -> Self {
        let error_of = |value: f64| if value.fract() == 0.0 { 0.0 } else { RELATIVE_INPUT_ERROR * value.abs() };
        let (lower, upper) = (model.row_lower[row], model.row_upper[row]);
        let (mut terms, mut constant) = (BTreeMap::new(), Rational::ZERO);
        let mut rounding_error = error_of(lower).max(error_of(upper));
        for (col, value) in rows.entries(row) {
            let bound = model.col_lower[col];
            if bound == model.col_upper[col] {
                constant += fraction(value) * fraction(bound);
                rounding_error += error_of(value) * bound.abs() + error_of(bound) * value.abs();
            } else {
                terms.insert(col, fraction(value));
            }
        }
        // A large row bound that was computed from fractions may have been rounded to an integer.
        if terms.values().any(|value| !value.is_int()) {
            rounding_error += RELATIVE_INPUT_ERROR * lower.abs().max(upper.abs());
        }
        let (lower, upper) = (fraction(lower) - &constant, fraction(upper) - &constant);
        Self { source: Some(row), terms, lower, upper, tolerance: ANSWER_FEASIBILITY, rounding_error }
    }

    /// Adds the multiple of the equation `pivot` that cancels a column, if this row has it.
    pub fn eliminate(&mut self, col: Col, pivot: &RationalRow) {
        let Some(factor) = self.terms.get(&col).map(|value| value / &pivot.terms[&col]) else { return };
        for (&col, value) in &pivot.terms {
            *self.terms.entry(col).or_default() -= &factor * value;
        }
        self.terms.retain(|_, value| !value.is_zero());
        self.lower -= &factor * &pivot.lower;
        self.upper -= &factor * &pivot.lower;
        self.tolerance += nearest_double(&factor).abs() * pivot.tolerance;
        self.rounding_error += nearest_double(&factor).abs() * pivot.rounding_error;
        self.source = None;
    }

    /// The first and last multiple of `step` within `margin` of the row bounds. The first exceeds the last if there is
    /// none.
    pub fn multiples(&self, step: &Rational, margin: f64) -> Option<(IBig, IBig)> {
        let margin = Rational::try_from(margin + self.rounding_error).ok()?;
        Some((((&self.lower - &margin) / step).ceil(), ((&self.upper + &margin) / step).floor()))
    }
}

/// The greatest fraction of which all the values are integer multiples, and those multiples.
pub fn rational_gcd(values: &[Rational]) -> (Rational, Vec<IBig>) {
    let (mut divisor, mut multiple) = (UBig::ZERO, UBig::ONE);
    for value in values.iter().filter(|value| !value.is_zero()) {
        divisor = divisor.gcd(value.numerator().unsigned_abs());
        multiple *= value.denominator() / (&multiple).gcd(value.denominator());
    }
    let divisor = IBig::from(divisor.max(UBig::ONE));
    let integer = |value: &Rational| value.numerator() / &divisor * (&multiple / value.denominator());
    let integers = values.iter().map(integer).collect();
    (Rational::from_parts(divisor, multiple), integers)
}
