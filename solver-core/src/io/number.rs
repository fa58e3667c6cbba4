//! Parses and prints numbers. What is printed reads back as the same `f64`.

use super::ParseResult;
use crate::text::quoted;
use crate::tolerance::INFINITE_BOUND;

/// Parses a number or an infinity, with `e` or Fortran's `d` before its exponent.
#[inline]
pub fn parse(text: &str) -> ParseResult<f64> {
    match text.parse::<f64>() {
        Ok(value) if !value.is_nan() => Ok(value),
        _ => parse_unusual(text),
    }
}

#[cold]
fn parse_unusual(text: &str) -> ParseResult<f64> {
    let valid = |text: String| text.parse().ok().filter(|value: &f64| !value.is_nan());
    valid(text.replace(['d', 'D'], "e")).ok_or_else(|| {
        let hint = if valid(text.replace(',', ".")).is_some() { ": write a decimal point, not a comma" } else { "" };
        format!("{} is not a number{hint}", quoted(text))
    })
}

#[inline]
pub fn finite(text: &str) -> ParseResult<f64> {
    let value = parse(text)?;
    if value.is_finite() { Ok(value) } else { Err(format!("{} is not a finite number", quoted(text))) }
}

/// Converts a number to a bound or right-hand side, for which a huge magnitude means infinity.
pub fn as_bound(value: f64) -> f64 {
    if value.abs() >= INFINITE_BOUND { f64::INFINITY.copysign(value) } else { value }
}

/// A buffer for printing numbers in their shortest exact form (Ryū).
#[derive(Default)]
pub struct NumberPrinter(ryu::Buffer);

impl NumberPrinter {
    /// The fewest digits that give `value` back.
    pub fn print(&mut self, value: f64) -> &str {
        // Adding zero turns a negative zero into zero.
        let text = self.0.format(value + 0.0);
        text.strip_suffix(".0").unwrap_or(text)
    }
}

/// The text of at most `width` characters, eight or more, that comes closest to the finite `value`.
pub fn fitted(value: f64, width: usize) -> String {
    let rounded = |digits: usize| {
        let scientific = format!("{value:.digits$e}");
        let nearest: f64 = scientific.parse().ok().filter(|value: &f64| value.is_finite())?;
        let plain = nearest.to_string();
        let plain = if nearest.abs() < 1.0 { plain.replacen("0.", ".", 1) } else { plain };
        [plain, format!("{nearest:e}")].into_iter().find(|text| text.len() <= width)
    };
    (0..width).rev().find_map(rounded).unwrap_or_else(|| format!("{}e308", value.signum()))
}
