//! Compensated summation (Sum2 and Dot2 of Ogita, Rump and Oishi): sums and dot products in twice the working
//! precision.
//!
//! Each addition and multiplication is split exactly into its rounded result and its rounding error (Knuth's two-sum,
//! and a fused multiply-add). The errors are added up separately, so terms of 1e18 that cancel still leave their
//! difference right to about 1e-14.

/// A running sum with its accumulated rounding error.
#[derive(Clone, Copy, Debug, Default)]
pub struct CompensatedSum {
    sum: f64,
    error: f64,
}

impl CompensatedSum {
    pub fn new(value: f64) -> Self {
        Self { sum: value, error: 0.0 }
    }

    #[inline]
    pub fn add(&mut self, term: f64) {
        let sum = self.sum + term;
        let absorbed = sum - self.sum;
        self.error += (self.sum - (sum - absorbed)) + (term - absorbed);
        self.sum = sum;
    }

    #[inline]
    pub fn add_product(&mut self, a: f64, b: f64) {
        let product = a * b;
        self.add(product);
        self.error += a.mul_add(b, -product);
    }

    #[inline]
    pub fn add_triple_product(&mut self, a: f64, b: f64, c: f64) {
        let product = a * b;
        self.add_product(product, c);
        self.error += a.mul_add(b, -product) * c;
    }

    /// The sum, rounded once. An infinite term gives an infinite sum, as it would without compensation.
    #[inline]
    pub fn value(self) -> f64 {
        if self.sum.is_finite() { self.sum + self.error } else { self.sum }
    }

    /// The sum less `other`, without rounding the sum first.
    #[inline]
    pub fn minus(mut self, other: f64) -> f64 {
        self.add(-other);
        self.value()
    }
}

/// A compensated sum with the total magnitude of its terms, which bounds the effect of rounding errors in the data.
#[derive(Clone, Copy, Debug, Default)]
pub struct SumWithMagnitude {
    pub sum: CompensatedSum,
    /// The sum of the terms' absolute values.
    pub magnitude: f64,
}

impl SumWithMagnitude {
    pub fn new(value: f64) -> Self {
        Self { sum: CompensatedSum::new(value), magnitude: value.abs() }
    }

    #[inline]
    pub fn add_triple_product(&mut self, a: f64, b: f64, c: f64) {
        self.sum.add_triple_product(a, b, c);
        self.magnitude += (a * b * c).abs();
    }

    #[inline]
    pub fn add_product(&mut self, a: f64, b: f64) {
        self.sum.add_product(a, b);
        self.magnitude += (a * b).abs();
    }

    #[inline]
    pub fn value(self) -> f64 {
        self.sum.value()
    }
}

impl FromIterator<(f64, f64)> for SumWithMagnitude {
    /// The sum of the pairs' products.
    #[inline]
    fn from_iter<Pairs: IntoIterator<Item = (f64, f64)>>(pairs: Pairs) -> Self {
        let mut total = Self::default();
        pairs.into_iter().for_each(|(a, b)| total.add_product(a, b));
        total
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terms_that_cancel_leave_their_exact_difference() {
        let (u, v) = (1e9, 1e9 - 3.0);
        let mut square = CompensatedSum::default();
        [(1.0, u, u), (-2.0, u, v), (1.0, v, v)].into_iter().for_each(|(a, b, c)| square.add_triple_product(a, b, c));
        assert_eq!(square.value(), 9.0);
        assert_eq!(SumWithMagnitude::from_iter([(1e17, 1.0), (0.5, 0.5)]).sum.minus(1e17), 0.25);
    }

    #[test]
    fn an_infinite_term_gives_an_infinite_sum() {
        assert_eq!(CompensatedSum::new(1.0).minus(f64::INFINITY), f64::NEG_INFINITY);
    }
}
