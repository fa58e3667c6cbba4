//! The fractions that a model's numbers stand for, and rows in exact arithmetic.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{FromPrimitive, One, Signed, ToPrimitive, Zero};

use crate::index::{Col, Row};
use crate::model::{Model, RowMatrix};
use crate::tolerance::ANSWER_FEASIBILITY;

/// The work of one operation on big integers, and of one on fractions.
pub const BIG_OPERATION_WORK: usize = 10;
pub const FRACTION_OPERATION_WORK: usize = 200;

/// The relative error of a number that is not an integer, from reading it and from a few operations.
pub const INPUT_ERROR: f64 = 4.0 * f64::EPSILON;

/// A number with at most this many significant digits was written as a decimal.
const DECIMAL_DIGITS: usize = 14;

/// A fraction is recognised only if the chance that an arbitrary number has so simple a one nearby is below this.
const COINCIDENCE: f64 = 1e-3;

pub fn to_float(number: &impl ToPrimitive) -> f64 {
    number.to_f64().unwrap_or(f64::INFINITY)
}

/// The fraction that a finite number stands for: 11/10 for 1.1, and 1/3 for 0.3333333333333333.
pub fn fraction(value: f64) -> BigRational {
    if value.fract() == 0.0 {
        return BigInt::from_f64(value).expect("the number is finite").into();
    }
    let text = format!("{:e}", value.abs());
    let (mantissa, exponent) = text.split_once('e').expect("the format has an exponent");
    let digits = mantissa.replace('.', "");
    let decimal = || {
        let exponent = exponent.parse::<i32>().expect("the exponent is an integer") + 1 - digits.len() as i32;
        let digits: BigInt = digits.parse().expect("the mantissa has only digits");
        BigRational::from(BigInt::from(10)).pow(exponent) * digits
    };
    let simple = if digits.len() > DECIMAL_DIGITS { simple_fraction(value.abs()) } else { None };
    let size = simple.unwrap_or_else(decimal);
    if value < 0.0 { -size } else { size }
}

/// The first convergent of a positive number's continued fraction that differs from it only by rounding.
fn simple_fraction(value: f64) -> Option<BigRational> {
    let error = INPUT_ERROR * value;
    let (mut rest, mut denominator, mut previous) = (value.fract(), 1.0_f64, 0.0);
    while denominator * denominator * error < COINCIDENCE {
        let numerator = (value * denominator).round();
        if (numerator / denominator - value).abs() <= error {
            return Some(BigRational::new(BigInt::from_f64(numerator)?, BigInt::from_f64(denominator)?));
        }
        (denominator, previous) = (rest.recip().floor() * denominator + previous, denominator);
        rest = rest.recip().fract();
    }
    None
}

/// `lower <= terms <= upper`, with both sides finite and no fixed column.
#[derive(Clone, Debug)]
pub struct ExactRow {
    /// `None` for a combination of the model's rows.
    pub source: Option<Row>,
    pub terms: BTreeMap<Col, BigRational>,
    pub lower: BigRational,
    pub upper: BigRational,
    /// The violation that the answer's tolerance allows.
    pub tolerance: f64,
    /// By how much rounding may have moved the sides.
    pub noise: f64,
}

impl ExactRow {
    pub fn new(model: &Model, rows: &RowMatrix, row: Row) -> Self {
        let noise_of = |value: f64| if value.fract() == 0.0 { 0.0 } else { INPUT_ERROR * value.abs() };
        let (lower, upper) = (model.row_lower[row], model.row_upper[row]);
        let (mut terms, mut constant) = (BTreeMap::new(), BigRational::zero());
        let mut noise = noise_of(lower).max(noise_of(upper));
        for (col, value) in rows.entries(row) {
            let bound = model.col_lower[col];
            if bound == model.col_upper[col] {
                constant += fraction(value) * fraction(bound);
                noise += noise_of(value) * bound.abs() + noise_of(bound) * value.abs();
            } else {
                terms.insert(col, fraction(value));
            }
        }
        // A large side that was computed from fractions can have been rounded to an integer.
        if terms.values().any(|value| !value.is_integer()) {
            noise += INPUT_ERROR * lower.abs().max(upper.abs());
        }
        let (lower, upper) = (fraction(lower) - &constant, fraction(upper) - &constant);
        Self { source: Some(row), terms, lower, upper, tolerance: ANSWER_FEASIBILITY, noise }
    }

    /// Adds the multiple of the equation `pivot` that cancels a column, if this row has it.
    pub fn eliminate(&mut self, col: Col, pivot: &ExactRow) {
        let Some(factor) = self.terms.get(&col).map(|value| value / &pivot.terms[&col]) else { return };
        for (&col, value) in &pivot.terms {
            *self.terms.entry(col).or_default() -= &factor * value;
        }
        self.terms.retain(|_, value| !value.is_zero());
        self.lower -= &factor * &pivot.lower;
        self.upper -= &factor * &pivot.lower;
        self.tolerance += to_float(&factor).abs() * pivot.tolerance;
        self.noise += to_float(&factor).abs() * pivot.noise;
        self.source = None;
    }

    /// The first and last multiple of `step` within `margin` of the sides. They cross if there is none.
    pub fn multiples(&self, step: &BigRational, margin: f64) -> Option<(BigInt, BigInt)> {
        let margin = BigRational::from_float(margin + self.noise)?;
        let (first, last) = (((&self.lower - &margin) / step).ceil(), ((&self.upper + &margin) / step).floor());
        Some((first.to_integer(), last.to_integer()))
    }
}

/// The greatest fraction of which all the values are integer multiples, and those multiples.
pub fn common_step(values: &[BigRational]) -> (BigRational, Vec<BigInt>) {
    let numerator = values.iter().fold(BigInt::zero(), |divisor, value| divisor.gcd(value.numer()));
    let denominator = values.iter().fold(BigInt::one(), |multiple, value| multiple.lcm(value.denom()));
    let numerator = if numerator.is_positive() { numerator } else { BigInt::one() };
    let multiples = values.iter().map(|value| value.numer() / &numerator * (&denominator / value.denom())).collect();
    (BigRational::new(numerator, denominator), multiples)
}
