//! Solves with a unit triangular matrix whose lines are numbered in pivot order.
//!
//! Because the numbering is the order of elimination, a hypersparse solve needs no graph search: it marks each
//! entry that it touches in a bit set and always takes the next marked one.

use super::flat::Flat;
use crate::linalg::{Bits, Lines};
use crate::tolerance::DROP;

/// What visiting a line costs beside its entries, in units of work.
const LINE_WORK: usize = 6;

/// Up to this many entries for each line that has any, a dense solve runs through a flat list.
const SHORT_LINES: usize = 8;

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
    active: Bits,
    /// The number of lines that the factorisation has made.
    fresh: usize,
    is_short: bool,
    flat: Flat,
}

impl Triangle {
    /// Takes up the lines of a new factorisation.
    pub fn renew(&mut self) {
        self.fresh = self.lines.count();
        let entries = self.lines.mark_nonempty(&mut self.active);
        let used: usize = self.active.words.iter().map(|word| word.count_ones() as usize).sum();
        self.is_short = self.fresh > 0 && entries <= SHORT_LINES * used;
        self.flat.forget();
    }

    /// Makes a line apply, or not.
    pub fn switch(&mut self, line: usize, on: bool) {
        self.active.set(line, on && self.lines.len(line) > 0);
        self.flat.switch(&self.lines, line, on);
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

    /// Solves for `N` vectors, where each line's entries lie after it (`FORWARD`) or before it. The lines that updates
    /// have `retired` do not apply. Returns the work.
    #[inline]
    pub fn solve<const N: usize, const FORWARD: bool, const DENSE: bool>(
        &mut self,
        transpose: &Triangle,
        retired: impl Iterator<Item = usize> + Clone,
        sweep: &mut Sweep,
    ) -> usize {
        if !(DENSE && self.is_short) {
            return self.solve_by_lines::<N, FORWARD, DENSE>(sweep);
        }
        let mut work = 0;
        if !self.flat.is_ready() {
            work = self.flat.list(&self.lines, self.fresh);
            retired.clone().for_each(|line| self.flat.switch(&self.lines, line, false));
        }
        let (x, added) = (sweep.value.as_chunks_mut::<N>().0, self.fresh..self.lines.count());
        if FORWARD {
            work += self.flat.solve::<N, true>(x);
            retired.for_each(|line| x[line] = [0.0; N]);
            for line in added.filter(|&line| transpose.active.contains(line)) {
                let products = transpose.lines.dot_lanes(line, x);
                x[line] = std::array::from_fn(|lane| x[line][lane] - products[lane]);
                work += LINE_WORK + 3 * transpose.lines.len(line) / 4;
            }
        } else {
            for line in added.rev().filter(|&line| self.active.contains(line)) {
                work += self.apply::<N, true>(line, x, &mut []);
            }
            work += self.flat.solve::<N, false>(x);
        }
        work
    }

    #[inline(always)]
    fn apply<const N: usize, const DENSE: bool>(&self, line: usize, x: &mut [[f64; N]], marks: &mut [u64]) -> usize {
        let factors = x[line].map(|value| -value);
        if factors[0].abs() + factors[N - 1].abs() <= DROP {
            return 1;
        }
        1 + LINE_WORK
            + match DENSE {
                true => self.lines.scatter_lanes::<N, false>(line, factors, x, marks),
                false => self.lines.scatter_lanes::<N, true>(line, factors, x, marks),
            }
    }

    #[inline(never)]
    fn solve_by_lines<const N: usize, const FORWARD: bool, const DENSE: bool>(&self, sweep: &mut Sweep) -> usize {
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
                work += self.apply::<N, DENSE>(word * 64 + bit as usize, x, marks);
            }
        }
        work
    }
}
