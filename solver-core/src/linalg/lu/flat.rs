//! A fresh triangle's entries as one list, in the order of a solve.
//!
//! Where lines are short and the vector is dense, most of a solve by lines goes into mispredicted branches: whether a
//! line applies, and where it ends. Running through every entry has no branch at all.

use crate::linalg::Lines;

#[derive(Clone, Copy, Debug)]
struct Entry {
    line: u32,
    at: u32,
    value: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Flat {
    /// By ascending line. Both indices of each are below `size`.
    entries: Vec<Entry>,
    starts: Vec<u32>,
    /// Zero while the list is not drawn up.
    size: usize,
}

impl Flat {
    pub fn forget(&mut self) {
        self.size = 0;
    }

    pub fn is_ready(&self) -> bool {
        self.size > 0
    }

    /// Lists the leading block of `size` lines, and returns the work.
    pub fn list(&mut self, lines: &Lines, size: usize) -> usize {
        self.entries.clear();
        self.starts.clear();
        for line in 0..size {
            self.starts.push(self.entries.len() as u32);
            let own = lines.entries(line).take_while(|entry| entry.0 < size);
            self.entries.extend(own.map(|(at, value)| Entry { line: line as u32, at: at as u32, value }));
        }
        self.starts.push(self.entries.len() as u32);
        self.size = size;
        3 * size + self.entries.len()
    }

    /// Makes a line apply, or not.
    pub fn switch(&mut self, lines: &Lines, line: usize, on: bool) {
        if line < self.size {
            let own = &mut self.entries[self.starts[line] as usize..self.starts[line + 1] as usize];
            own.iter_mut()
                .zip(lines.entries(line))
                .for_each(|(entry, stored)| entry.value = if on { stored.1 } else { 0.0 });
        }
    }

    /// Returns the work.
    #[inline(never)]
    pub fn solve<const N: usize, const FORWARD: bool>(&self, x: &mut [[f64; N]]) -> usize {
        assert!(self.is_ready() && x.len() >= self.size);
        let apply = |&Entry { line, at, value }: &Entry| {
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
