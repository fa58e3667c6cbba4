//! The vector of the simplex method's sparse solves, like Glop's `ScatteredVector` and HiGHS's `HVector`.

/// Stands for a listed entry that has cancelled, so that it is not listed again.
const CANCELLED_ENTRY: f64 = 1e-200;

/// An entry of a solve's result below this share of the largest may be rounding error.
const RELATIVE_SOLVE_ERROR: f64 = 1e-12;

/// A sparse vector stored as a dense array of values with a list of its nonzeros.
#[derive(Clone, Debug, Default)]
pub struct ScatteredVector {
    pub value: Vec<f64>,
    /// The indices of the nonzeros, in no particular order.
    pub index: Vec<u32>,
    /// A moving average of the share of nonzeros in the results that this vector has held. It decides whether the next
    /// solve is dense or hypersparse.
    pub density: f64,
}

impl ScatteredVector {
    /// Empties the vector and gives it `len` entries.
    pub fn reset(&mut self, len: usize) {
        self.clear();
        self.value.resize(len, 0.0);
        self.index.reserve(len + 1);
    }

    pub fn clear(&mut self) {
        if 4 * self.index.len() > self.value.len() {
            self.value.fill(0.0);
        } else {
            self.index.iter().for_each(|&at| self.value[at as usize] = 0.0);
        }
        self.index.clear();
    }

    #[inline]
    pub fn add(&mut self, at: usize, amount: f64) {
        let value = &mut self.value[at];
        if *value == 0.0 {
            self.index.push(at as u32);
        }
        let sum = *value + amount;
        *value = if sum == 0.0 { CANCELLED_ENTRY } else { sum };
    }

    /// Lists the nonzeros after `value` was written directly.
    pub fn rebuild_index(&mut self) {
        self.index.clear();
        self.index.extend((0..self.value.len() as u32).filter(|&at| self.value[at as usize] != 0.0));
    }

    #[inline]
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        self.index.iter().map(|&at| (at as usize, self.value[at as usize]))
    }

    pub fn copy_from(&mut self, other: &ScatteredVector) {
        self.clear();
        self.index.extend_from_slice(&other.index);
        other.entries().for_each(|(at, value)| self.value[at] = value);
    }

    pub fn scale(&mut self, factor: f64) {
        self.index.iter().for_each(|&at| self.value[at as usize] *= factor);
    }

    /// The largest absolute value of an entry.
    pub fn largest(&self) -> f64 {
        self.entries().fold(0.0, |largest, (_, value)| value.abs().max(largest))
    }

    /// The size below which an entry of a solve's result may be nothing but rounding.
    pub fn rounding_error(&self) -> f64 {
        RELATIVE_SOLVE_ERROR * self.largest()
    }

    pub fn squared_norm(&self) -> f64 {
        self.entries().map(|(_, value)| value * value).sum()
    }
}
