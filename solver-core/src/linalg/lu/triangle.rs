//! Solves with a unit triangular matrix whose lines are numbered in pivot order.
//!
//! Because the numbering is the order of elimination, a hypersparse solve needs no graph search: it marks each
//! entry that it touches in a bit set and always takes the next marked one.

use crate::linalg::{Bits, Lines};
use crate::tolerance::DROP;

/// What visiting a line costs beside its entries, in units of work.
const LINE_WORK: usize = 6;

/// The vector being solved for, or two interleaved ones. `marks` covers the nonzeros, unless the solve is dense.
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

    /// Solves for `N` vectors, where each line's entries lie after it (`FORWARD`) or before it. Returns the work.
    #[inline(never)]
    pub fn solve<const N: usize, const FORWARD: bool, const DENSE: bool>(&self, sweep: &mut Sweep) -> usize {
        let active = self.active.words.as_slice();
        let (x, marks) = (sweep.value.as_chunks_mut::<N>().0, sweep.marks.words.as_mut_slice());
        assert!(marks.len() >= active.len());
        let mut work = active.len() / 2;
        for step in 0..active.len() {
            let word = if FORWARD { step } else { active.len() - 1 - step };
            let mut ahead = active[word];
            loop {
                let pending = if DENSE { ahead } else { ahead & marks[word] };
                if pending == 0 {
                    break;
                }
                let bit = if FORWARD { pending.trailing_zeros() } else { 63 - pending.leading_zeros() };
                ahead &= if FORWARD { !1 << bit } else { (1 << bit) - 1 };
                let line = word * 64 + bit as usize;
                let factors = x[line].map(|value| -value);
                work += 1;
                if factors[0].abs() + factors[N - 1].abs() > DROP {
                    work += LINE_WORK
                        + match DENSE {
                            true => self.lines.scatter_lanes::<N, false>(line, factors, x, marks),
                            false => self.lines.scatter_lanes::<N, true>(line, factors, x, marks),
                        };
                }
            }
        }
        work
    }
}
