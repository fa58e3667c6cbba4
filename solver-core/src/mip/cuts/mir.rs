//! Complemented mixed-integer rounding.
//!
//! Divide a mixed knapsack by `delta`, and let `f` be the fraction of its right side. Then it stays valid with the
//! right side rounded down, each integer's `a` replaced by `floor(a) + max(0, frac(a) - f) / (1 - f)`, and each
//! continuous coefficient divided by `1 - f`. The search is for the divisor and the complemented integers.

use super::knapsack::{Knapsack, NEAR};

/// A right side nearer to a whole number than this gives an unsafe cut.
const LEAST_FRACTION: f64 = 0.01;
const LARGEST_RHS: f64 = 1e8;

/// A coefficient this share below an integer is that integer but for rounding.
const ROUNDING: f64 = 1e-14;

const MOST_DIVISORS: usize = 8;
const MOST_COMPLEMENTS: usize = 20;

/// `floor` without a call into the maths library, for sizes below 2^63.
#[inline]
fn floor(value: f64) -> f64 {
    let truncated = value as i64 as f64;
    truncated - f64::from(u8::from(truncated > value))
}

#[derive(Clone, Copy)]
struct Rounding {
    inverse: f64,
    whole: f64,
    fraction: f64,
    stretch: f64,
}

impl Rounding {
    fn new(rhs: f64, divisor: f64) -> Option<Self> {
        let (inverse, scaled) = (divisor.recip(), rhs / divisor);
        let fraction = scaled - floor(scaled);
        let safe = (LEAST_FRACTION..=1.0 - LEAST_FRACTION).contains(&fraction) && scaled.abs() < LARGEST_RHS;
        safe.then(|| Self { inverse, whole: floor(scaled), fraction, stretch: (1.0 - fraction).recip() })
    }

    #[inline]
    fn integer(&self, coefficient: f64) -> f64 {
        let scaled = coefficient * self.inverse;
        let whole = floor(scaled + ROUNDING * scaled.abs());
        whole + (scaled - whole - self.fraction).max(0.0) * self.stretch
    }
}

#[derive(Clone, Debug, Default)]
pub struct Mir {
    /// The integers that count in the efficacy: first those off their bounds, with their places.
    active: Vec<(usize, f64, f64)>,
    resting: Vec<f64>,
    divisors: Vec<f64>,
    /// The continuous terms' sum and squared norm.
    reals: (f64, f64),
    pub work: usize,
}

impl Mir {
    fn efficacy(&mut self, rhs: f64, divisor: f64) -> f64 {
        let Some(rounding) = Rounding::new(rhs, divisor) else { return 0.0 };
        let factor = rounding.inverse * rounding.stretch;
        let (mut violation, mut squares) = (self.reals.0 * factor - rounding.whole, self.reals.1 * factor * factor);
        for &(_, coefficient, value) in &self.active {
            let rounded = rounding.integer(coefficient);
            violation += rounded * value;
            squares += rounded * rounded;
        }
        self.work += 15 + 2 * self.active.len();
        if violation <= 0.0 {
            return 0.0;
        }
        squares += self.resting.iter().map(|&coefficient| rounding.integer(coefficient).powi(2)).sum::<f64>();
        self.work += 2 * self.resting.len();
        violation / squares.sqrt().max(1e-3)
    }

    fn list(&mut self, knapsack: &Knapsack) {
        self.active.clear();
        self.resting.clear();
        self.divisors.clear();
        self.divisors.push(1.0);
        let mut largest = 0.0_f64;
        for (at, item) in knapsack.integers.iter().enumerate() {
            let size = item.coefficient.abs();
            if item.value > NEAR {
                self.active.push((at, item.coefficient, item.value));
                let is_new = |divisors: &[f64]| divisors.iter().all(|divisor| (divisor - size).abs() > 1e-6 * size);
                if self.divisors.len() <= MOST_DIVISORS && size > 1e-5 && is_new(&self.divisors) {
                    self.divisors.push(size);
                }
            } else if item.coefficient < 0.0 {
                self.resting.push(item.coefficient);
            }
            largest = largest.max(size);
        }
        self.divisors.push(largest + 1.0);
        self.reals = knapsack
            .reals
            .iter()
            .fold((0.0, 0.0), |sums, item| (sums.0 + item.coefficient * item.value, sums.1 + item.coefficient.powi(2)));
        self.work += 2 * (knapsack.integers.len() + knapsack.reals.len());
    }

    /// Turns the knapsack into the best cut found, if any is violated.
    pub fn round(&mut self, knapsack: &mut Knapsack) -> bool {
        self.list(knapsack);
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
        for place in 0..self.active.len().min(MOST_COMPLEMENTS) {
            let (at, coefficient, value) = self.active[place];
            let range = knapsack.integers[at].range;
            if range.is_finite() {
                self.active[place] = (at, -coefficient, range - value);
                if attempt(self, knapsack.rhs - coefficient * range, divisor, &mut divisor) {
                    knapsack.complement(at);
                } else {
                    self.active[place] = (at, coefficient, value);
                }
            }
        }
        let Some(rounding) = Rounding::new(knapsack.rhs, divisor) else { return false };
        knapsack.integers.iter_mut().for_each(|item| item.coefficient = rounding.integer(item.coefficient));
        knapsack.reals.iter_mut().for_each(|item| item.coefficient *= rounding.inverse * rounding.stretch);
        knapsack.rhs = rounding.whole;
        true
    }
}
