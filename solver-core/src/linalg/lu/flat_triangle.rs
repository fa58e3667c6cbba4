//! The entries of a triangular factor, without its updates, as one list in the order of a solve.
//!
//! Where lines are short and the vector is dense, most of a solve by lines goes into mispredicted branches: whether a
//! line applies, and where it ends. Running through every entry has no branch at all.

use crate::linalg::DynamicSparseMatrix;

/// An entry of a triangular factor with both of its indices.
#[derive(Clone, Copy, Debug)]
struct FlatTriangleEntry {
    line: u32,
    at: u32,
    value: f64,
}

/// A triangular factor in coordinate form, for dense solves without branches.
#[derive(Clone, Debug, Default)]
pub struct FlatTriangularFactor {
    /// By ascending line. Both indices of each are below `size`.
    entries: Vec<FlatTriangleEntry>,
    /// Where the entries of each line start.
    starts: Vec<u32>,
    /// Zero while the list has not been built.
    size: usize,
}

impl FlatTriangularFactor {
    pub fn invalidate(&mut self) {
        self.size = 0;
    }

    pub fn is_ready(&self) -> bool {
        self.size > 0
    }

    /// Builds the list for the leading block of `size` lines, and returns the work.
    pub fn build(&mut self, lines: &DynamicSparseMatrix, size: usize) -> usize {
        self.entries.clear();
        self.starts.clear();
        for line in 0..size {
            self.starts.push(self.entries.len() as u32);
            let entries = lines.entries(line).take_while(|&(at, _)| at < size);
            self.entries.extend(entries.map(|(at, value)| FlatTriangleEntry {
                line: line as u32,
                at: at as u32,
                value,
            }));
        }
        self.starts.push(self.entries.len() as u32);
        self.size = size;
        3 * size + self.entries.len()
    }

    /// Makes the solves apply a line, or skip it by zeroing its entries.
    pub fn set_line_enabled(&mut self, lines: &DynamicSparseMatrix, line: usize, enabled: bool) {
        if line < self.size {
            let entries = &mut self.entries[self.starts[line] as usize..self.starts[line + 1] as usize];
            entries
                .iter_mut()
                .zip(lines.entries(line))
                .for_each(|(entry, (_, value))| entry.value = if enabled { value } else { 0.0 });
        }
    }

    /// Returns the work.
    #[inline(never)]
    pub fn solve<const N: usize, const FORWARD: bool>(&self, x: &mut [[f64; N]]) -> usize {
        assert!(self.is_ready() && x.len() >= self.size);
        let apply = |&FlatTriangleEntry { line, at, value }: &FlatTriangleEntry| {
            // SAFETY: both indices are below `size`.
            let (factors, lanes) = unsafe { (*x.get_unchecked(line as usize), x.get_unchecked_mut(at as usize)) };
            *lanes = std::array::from_fn(|lane| lanes[lane] - factors[lane] * value);
        };
        if FORWARD {
            self.entries.iter().for_each(apply);
        } else {
            self.entries.iter().rev().for_each(apply);
        }
        3 * self.entries.len() / 4
    }
}
