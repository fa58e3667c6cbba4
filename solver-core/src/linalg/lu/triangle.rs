//! Solves with a unit triangular matrix whose lines are numbered in pivot order.
//!
//! Because the numbering is the order of elimination, a hypersparse solve needs no graph search: it marks each
//! entry that it touches in a bit set and always takes the next marked one.

use crate::linalg::{Bits, Lines};
use crate::tolerance::DROP;

/// What visiting a line costs beside its entries, in units of work.
const LINE_WORK: usize = 6;

/// The vector being solved for. `marks` covers its nonzeros, unless the solve is dense.
#[derive(Clone, Debug, Default)]
pub struct Sweep {
    pub value: Vec<f64>,
    pub marks: Bits,
}

/// The off-diagonal entries, by column or by row.
#[derive(Clone, Debug, Default)]
pub struct Triangle {
    pub lines: Lines,
    /// The lines that a solve has to apply.
    pub active: Bits,
}

impl Triangle {
    pub fn activate_nonempty(&mut self) {
        self.active.reset(self.lines.count());
        (0..self.lines.count()).for_each(|line| self.active.set(line, self.lines.len(line) > 0));
    }

    pub fn push_line(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        let line = self.lines.count();
        self.lines.widen(line + 1);
        self.lines.push_line(entries);
        self.active.grow(line + 1);
        self.active.set(line, self.lines.len(line) > 0);
    }

    pub fn pop_line(&mut self) {
        self.lines.pop_line();
        self.active.set(self.lines.count(), false);
    }

    #[inline]
    pub fn append(&mut self, line: usize, at: usize, value: f64) {
        self.lines.append(line, at, value);
        self.active.insert(line);
    }

    /// Solves, where each line's entries lie after it (`FORWARD`) or before it. Returns the work.
    pub fn solve<const FORWARD: bool, const DENSE: bool>(&self, sweep: &mut Sweep) -> usize {
        let words = self.active.words.len();
        let (x, marks) = (sweep.value.as_mut_slice(), &mut sweep.marks);
        assert!(marks.words.len() >= words);
        let mut work = words / 2;
        for step in 0..words {
            let word = if FORWARD { step } else { words - 1 - step };
            let mut ahead = self.active.words[word];
            loop {
                let pending = if DENSE { ahead } else { ahead & marks.words[word] };
                if pending == 0 {
                    break;
                }
                let bit = if FORWARD { pending.trailing_zeros() } else { 63 - pending.leading_zeros() };
                ahead &= if FORWARD { !1 << bit } else { (1 << bit) - 1 };
                let line = word * 64 + bit as usize;
                let value = x[line];
                work += 1;
                if value.abs() > DROP {
                    work += LINE_WORK
                        + if DENSE {
                            self.lines.scatter(line, -value, x)
                        } else {
                            self.lines.scatter_marking(line, -value, x, marks)
                        };
                }
            }
        }
        work
    }
}
