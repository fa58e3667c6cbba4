//! Converts between doubles and arbitrary-precision rationals.

use dashu_int::IBig;
use dashu_int::ops::BitTest;
pub use dashu_ratio::RBig as Rational;

/// A decimal number of up to this many digits can be recovered from its double.
const MAX_EXACT_DECIMAL_DIGITS: usize = 15;

/// The rational that a finite double represents. If a short decimal number rounds to the double, it is that number, so
/// that 0.1 + 0.2 is 0.3 as it was in the user's file.
pub fn exact_value(value: f64) -> Rational {
    if value.fract() == 0.0 && value.abs() < 1e15 {
        return Rational::from(value as i64);
    }
    short_decimal(value).unwrap_or_else(|| Rational::try_from(value).expect("the number is finite"))
}

/// The shortest decimal number that rounds to `value`, unless it has too many digits.
fn short_decimal(value: f64) -> Option<Rational> {
    let text = format!("{:e}", value.abs());
    let (mantissa, exponent) = text.split_once('e')?;
    let digits = Some(mantissa.replace('.', "")).filter(|digits| digits.len() <= MAX_EXACT_DECIMAL_DIGITS)?;
    let exponent = exponent.parse::<isize>().ok()? + 1 - digits.len() as isize;
    let integer = Rational::from(digits.parse::<i64>().ok()? * value.signum() as i64);
    let power = Rational::from(IBig::from(10).pow(exponent.unsigned_abs()));
    Some(if exponent < 0 { integer / power } else { integer * power })
}

/// The nearest double.
pub fn nearest_double(value: &Rational) -> f64 {
    value.to_f64().value()
}

/// Estimates the work of a multiplication and an addition with this result. Most of it goes into greatest common
/// divisors.
pub fn rational_operation_work(value: &Rational) -> usize {
    let words = (value.numerator().bit_len() + value.denominator().bit_len()) / 64;
    100 + 150 * words + 3 * words * words
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_decimals_are_read_as_written_and_other_doubles_as_stored() {
        assert_eq!(exact_value(0.1) + exact_value(0.2), exact_value(0.3));
        assert_eq!(exact_value(-2.5e-9) * exact_value(4e18), Rational::from(-10_000_000_000_i64));
        assert_eq!(exact_value(f64::exp2(-40.0)) * exact_value(f64::exp2(40.0)), Rational::ONE);
        assert_eq!(nearest_double(&exact_value(1.0 / 3.0)), 1.0 / 3.0);
    }
}
