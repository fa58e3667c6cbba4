//! Complemented mixed-integer rounding (c-MIR) cuts, after Marchand and Wolsey.
//!
//! Divide a mixed knapsack by `delta`, and let `f` be the fractional part of its right-hand side. Then it stays valid
//! with the right-hand side rounded down, each integer's coefficient `a` replaced by
//! `floor(a) + max(0, frac(a) - f) / (1 - f)`, and each continuous coefficient divided by `1 - f`. A heuristic searches
//! for the divisor and the integers to complement that give the highest efficacy.

use super::bound_substitution::{AT_BOUND_TOLERANCE, MixedKnapsack};

/// A scaled right-hand side that is nearer to an integer than this gives a numerically unsafe cut.
const MIN_MIR_FRACTIONALITY: f64 = 0.01;

/// The largest scaled right-hand side. Beyond it, the fractional part is too inexact.
const MAX_SCALED_RHS: f64 = 1e8;

/// A coefficient that lies below an integer by less than this share of itself counts as that integer.
const MIR_INTEGRALITY_TOLERANCE: f64 = 1e-14;

/// The most coefficients that are tried as the divisor.
const MAX_MIR_DIVISORS: usize = 8;

/// The most integer terms for which complementing is tried.
const MAX_COMPLEMENTED_TERMS: usize = 20;

/// `floor` without a call into the maths library, for sizes below 2^63.
#[inline]
fn floor(value: f64) -> f64 {
    let truncated = value as i64 as f64;
    truncated - f64::from(u8::from(truncated > value))
}

/// The mixed-integer rounding function for one right-hand side and one divisor.
#[derive(Clone, Copy)]
struct MirFunction {
    inverse_divisor: f64,
    rounded_rhs: f64,
    /// `f`, the fractional part of the scaled right-hand side.
    fraction: f64,
    /// `1 / (1 - f)`.
    slope: f64,
}

impl MirFunction {
    fn new(rhs: f64, divisor: f64) -> Option<Self> {
        let (inverse_divisor, scaled) = (divisor.recip(), rhs / divisor);
        let fraction = scaled - floor(scaled);
        let safe =
            (MIN_MIR_FRACTIONALITY..=1.0 - MIN_MIR_FRACTIONALITY).contains(&fraction) && scaled.abs() < MAX_SCALED_RHS;
        safe.then(|| Self { inverse_divisor, rounded_rhs: floor(scaled), fraction, slope: (1.0 - fraction).recip() })
    }

    /// The cut's coefficient for an integer variable with this coefficient in the knapsack.
    #[inline]
    fn of_integer(&self, coefficient: f64) -> f64 {
        let scaled = coefficient * self.inverse_divisor;
        let rounded_down = floor(scaled + MIR_INTEGRALITY_TOLERANCE * scaled.abs());
        rounded_down + (scaled - rounded_down - self.fraction).max(0.0) * self.slope
    }
}

/// An integer term of the knapsack whose variable is positive at the LP's point.
#[derive(Clone, Copy, Debug)]
struct MirPositiveTerm {
    /// Its position among the knapsack's integer terms.
    position: usize,
    coefficient: f64,
    value: f64,
}

/// The search for the best c-MIR cut of a mixed knapsack, with scratch space that is reused.
#[derive(Clone, Debug, Default)]
pub struct MirCutSearch {
    /// The integer terms that count in both the violation and the norm.
    positive_terms: Vec<MirPositiveTerm>,
    /// The negative coefficients of the integer terms at zero, which count in the norm only.
    negative_coefficients_at_zero: Vec<f64>,
    divisors: Vec<f64>,
    /// The sum of the continuous terms at the LP's point.
    continuous_activity: f64,
    continuous_squared_norm: f64,
    pub work: usize,
}

impl MirCutSearch {
    /// The violation divided by the norm of the cut with this divisor, or zero if it is unsafe or not violated.
    fn efficacy(&mut self, rhs: f64, divisor: f64) -> f64 {
        let Some(function) = MirFunction::new(rhs, divisor) else { return 0.0 };
        let factor = function.inverse_divisor * function.slope;
        let (mut violation, mut squares) =
            (self.continuous_activity * factor - function.rounded_rhs, self.continuous_squared_norm * factor * factor);
        for &MirPositiveTerm { coefficient, value, .. } in &self.positive_terms {
            let rounded = function.of_integer(coefficient);
            violation += rounded * value;
            squares += rounded * rounded;
        }
        self.work += 15 + 2 * self.positive_terms.len();
        if violation <= 0.0 {
            return 0.0;
        }
        squares += self
            .negative_coefficients_at_zero
            .iter()
            .map(|&coefficient| function.of_integer(coefficient).powi(2))
            .sum::<f64>();
        self.work += 2 * self.negative_coefficients_at_zero.len();
        violation / squares.sqrt().max(1e-3)
    }

    /// Lists the terms that count in the efficacy, and the divisors to try.
    fn prepare(&mut self, knapsack: &MixedKnapsack) {
        self.positive_terms.clear();
        self.negative_coefficients_at_zero.clear();
        self.divisors.clear();
        self.divisors.push(1.0);
        let mut largest = 0.0_f64;
        for (at, term) in knapsack.integers.iter().enumerate() {
            let size = term.coefficient.abs();
            if term.value > AT_BOUND_TOLERANCE {
                self.positive_terms.push(MirPositiveTerm {
                    position: at,
                    coefficient: term.coefficient,
                    value: term.value,
                });
                let is_new = |divisors: &[f64]| divisors.iter().all(|divisor| (divisor - size).abs() > 1e-6 * size);
                if self.divisors.len() <= MAX_MIR_DIVISORS && size > 1e-5 && is_new(&self.divisors) {
                    self.divisors.push(size);
                }
            } else if term.coefficient < 0.0 {
                self.negative_coefficients_at_zero.push(term.coefficient);
            }
            largest = largest.max(size);
        }
        self.divisors.push(largest + 1.0);
        (self.continuous_activity, self.continuous_squared_norm) = (0.0, 0.0);
        for term in &knapsack.continuous {
            self.continuous_activity += term.coefficient * term.value;
            self.continuous_squared_norm += term.coefficient.powi(2);
        }
        self.work += 2 * (knapsack.integers.len() + knapsack.continuous.len());
    }

    /// Replaces the knapsack by the best cut found. Returns false if none is violated.
    pub fn replace_by_best_mir_cut(&mut self, knapsack: &mut MixedKnapsack) -> bool {
        self.prepare(knapsack);
        let (mut best, mut divisor) = (0.0, 0.0);
        let mut attempt = |mir: &mut Self, rhs: f64, tried: f64, divisor: &mut f64| {
            let efficacy = mir.efficacy(rhs, tried);
            let better = efficacy > best * (1.0 + 1e-6);
            if better {
                (best, *divisor) = (efficacy, tried);
            }
            better
        };
        for at in 0..self.divisors.len() {
            attempt(self, knapsack.rhs, self.divisors[at], &mut divisor);
        }
        if divisor == 0.0 {
            return false;
        }
        for tried in [2.0, 4.0, 8.0].map(|part| divisor / part) {
            attempt(self, knapsack.rhs, tried, &mut divisor);
        }
        for at in 0..self.positive_terms.len().min(MAX_COMPLEMENTED_TERMS) {
            let original @ MirPositiveTerm { position, coefficient, value } = self.positive_terms[at];
            let range = knapsack.integers[position].range;
            if range.is_finite() {
                self.positive_terms[at] = MirPositiveTerm { position, coefficient: -coefficient, value: range - value };
                if attempt(self, knapsack.rhs - coefficient * range, divisor, &mut divisor) {
                    knapsack.complement(position);
                } else {
                    self.positive_terms[at] = original;
                }
            }
        }
        let Some(function) = MirFunction::new(knapsack.rhs, divisor) else { return false };
        knapsack.integers.iter_mut().for_each(|term| term.coefficient = function.of_integer(term.coefficient));
        knapsack.continuous.iter_mut().for_each(|term| term.coefficient *= function.inverse_divisor * function.slope);
        knapsack.rhs = function.rounded_rhs;
        true
    }
}
