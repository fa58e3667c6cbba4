//! A dense vector that lists its nonzeros.

/// Stands for a listed entry that has cancelled, so that it is not listed again.
const CANCELLED: f64 = 1e-200;

const NOISE: f64 = 1e-12;

#[derive(Clone, Debug, Default)]
pub struct WorkVec {
    pub value: Vec<f64>,
    pub index: Vec<u32>,
    /// The running share of nonzeros in the results that this vector has held. It picks the kernels for the next.
    pub density: f64,
}

impl WorkVec {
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
        *value = if sum == 0.0 { CANCELLED } else { sum };
    }

    /// Lists the nonzeros after `value` was written directly.
    pub fn relist(&mut self) {
        self.index.clear();
        self.index.extend((0..self.value.len() as u32).filter(|&at| self.value[at as usize] != 0.0));
    }

    #[inline]
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        self.index.iter().map(|&at| (at as usize, self.value[at as usize]))
    }

    pub fn copy_from(&mut self, other: &WorkVec) {
        self.clear();
        self.index.extend_from_slice(&other.index);
        other.entries().for_each(|(at, value)| self.value[at] = value);
    }

    pub fn scale(&mut self, factor: f64) {
        self.index.iter().for_each(|&at| self.value[at as usize] *= factor);
    }

    pub fn largest(&self) -> f64 {
        self.entries().fold(0.0, |largest, (_, value)| value.abs().max(largest))
    }

    /// The size below which an entry of a solve's result may be nothing but rounding.
    pub fn noise(&self) -> f64 {
        NOISE * self.largest()
    }

    pub fn squared_norm(&self) -> f64 {
        self.entries().map(|(_, value)| value * value).sum()
    }
}
