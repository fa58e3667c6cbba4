//! Solves with a unit triangular matrix whose lines are numbered in pivot order.
//!
//! Because the numbering is the order of elimination, a hypersparse solve needs no graph search: it marks each
//! entry that it touches in a bit set and always takes the next marked one.

use super::flat_triangle::FlatTriangularFactor;
use crate::linalg::{BitSet, DynamicSparseMatrix};
use crate::tolerance::DROP_TOLERANCE;

/// The work of visiting a row or column of a factor, beside that of its entries.
const FACTOR_LINE_WORK: usize = 6;

/// A dense solve uses a `FlatTriangularFactor` if the nonempty lines have at most this many entries on average.
const MAX_MEAN_LENGTH_FOR_FLAT_SOLVE: usize = 8;

/// The vector that an LU solve works on, or two interleaved ones, indexed by slot.
#[derive(Clone, Debug, Default)]
pub struct LuSolveWorkspace {
    pub value: Vec<f64>,
    /// Covers the nonzeros, unless the solve is dense.
    pub marks: BitSet,
}

/// The off-diagonal entries of `L` or `U`, by columns or by rows.
#[derive(Clone, Debug, Default)]
pub struct TriangularFactor {
    pub lines: DynamicSparseMatrix,
    /// The lines that a solve has to apply.
    active: BitSet,
    /// The number of lines that the factorisation has made. Updates have added the rest.
    factorised_lines: usize,
    /// Whether dense solves should use `flat`.
    has_short_lines: bool,
    flat: FlatTriangularFactor,
}

impl TriangularFactor {
    /// Has to be called after a new factorisation has filled `lines`.
    pub fn finish_factorisation(&mut self) {
        self.factorised_lines = self.lines.num_stored_lines();
        let entries = self.lines.mark_nonempty(&mut self.active);
        let used: usize = self.active.words.iter().map(|word| word.count_ones() as usize).sum();
        self.has_short_lines = self.factorised_lines > 0 && entries <= MAX_MEAN_LENGTH_FOR_FLAT_SOLVE * used;
        self.flat.invalidate();
    }

    /// Makes the solves apply a line, or skip it.
    pub fn set_line_enabled(&mut self, line: usize, enabled: bool) {
        self.active.set(line, enabled && self.lines.line_entry_count(line) > 0);
        self.flat.set_line_enabled(&self.lines, line, enabled);
    }

    pub fn push_line(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        let line = self.lines.num_stored_lines();
        self.lines.widen(line + 1);
        self.lines.push_line(entries);
        self.active.grow(line + 1);
        self.active.set(line, self.lines.line_entry_count(line) > 0);
    }

    pub fn pop_line(&mut self) {
        self.lines.pop_line();
        self.active.set(self.lines.num_stored_lines(), false);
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
        transpose: &TriangularFactor,
        retired: impl Iterator<Item = usize> + Clone,
        workspace: &mut LuSolveWorkspace,
    ) -> usize {
        if !(DENSE && self.has_short_lines) {
            return self.solve_by_lines::<N, FORWARD, DENSE>(workspace);
        }
        let mut work = 0;
        if !self.flat.is_ready() {
            work = self.flat.build(&self.lines, self.factorised_lines);
            retired.clone().for_each(|line| self.flat.set_line_enabled(&self.lines, line, false));
        }
        let (x, added) = (workspace.value.as_chunks_mut::<N>().0, self.factorised_lines..self.lines.num_stored_lines());
        if FORWARD {
            work += self.flat.solve::<N, true>(x);
            retired.for_each(|line| x[line] = [0.0; N]);
            for line in added.filter(|&line| transpose.active.contains(line)) {
                let products = transpose.lines.dot_lanes(line, x);
                x[line] = std::array::from_fn(|lane| x[line][lane] - products[lane]);
                work += FACTOR_LINE_WORK + 3 * transpose.lines.line_entry_count(line) / 4;
            }
        } else {
            for line in added.rev().filter(|&line| self.active.contains(line)) {
                work += self.apply::<N, true>(line, x, &mut []);
            }
            work += self.flat.solve::<N, false>(x);
        }
        work
    }

    /// Subtracts `x[line]` times that line from `x`, and returns the work.
    #[inline(always)]
    fn apply<const N: usize, const DENSE: bool>(&self, line: usize, x: &mut [[f64; N]], marks: &mut [u64]) -> usize {
        let factors = x[line].map(|value| -value);
        // `N` is 1 or 2, so this covers every lane.
        if factors[0].abs() + factors[N - 1].abs() <= DROP_TOLERANCE {
            return 1;
        }
        1 + FACTOR_LINE_WORK
            + match DENSE {
                true => self.lines.scatter_lanes::<N, false>(line, factors, x, marks),
                false => self.lines.scatter_lanes::<N, true>(line, factors, x, marks),
            }
    }

    #[inline(never)]
    fn solve_by_lines<const N: usize, const FORWARD: bool, const DENSE: bool>(
        &self,
        workspace: &mut LuSolveWorkspace,
    ) -> usize {
        let active = self.active.words.as_slice();
        let (x, marks) = (workspace.value.as_chunks_mut::<N>().0, workspace.marks.words.as_mut_slice());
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
