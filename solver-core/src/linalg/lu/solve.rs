//! Solves with the factors: the vector moves into slot order, through both triangles, and out again.

use std::iter::empty;

use super::{LuFactors, LuSolveMode, NONE, slots_of};
use crate::linalg::WorkVec;
use crate::tolerance::DROP;

/// Above this expected share of nonzeros, marking them costs more than scanning for them. For a pair it is twice that.
const DENSE_SOLVE: f64 = 0.15;

/// The second vector's density is estimated from one in so many entries.
const SAMPLE: usize = 8;

/// The weight of the latest result in a running density.
const RECENT: f64 = 0.1;

impl LuFactors {
    /// Solves `B x = b`. The vector comes indexed by row and leaves indexed by basis position.
    pub fn ftran(&mut self, vector: &mut WorkVec, keep: LuSolveMode) {
        match self.load::<1, false>(vector) {
            true => self.ftran_as::<1, true>(vector, keep, &mut []),
            false => self.ftran_as::<1, false>(vector, keep, &mut []),
        };
    }

    /// As `ftran`, and in the same pass solves for `second`, whose result is written only where the first has entries.
    pub fn ftran_pair(&mut self, vector: &mut WorkVec, keep: LuSolveMode, second: &WorkVec, result: &mut [f64]) {
        self.load::<2, false>(vector);
        for (row, value) in second.entries() {
            let slot = self.slot_of_row[row] as usize;
            self.sweep.value[2 * slot + 1] = value;
            self.sweep.marks.insert(slot);
        }
        self.work += 2 * second.index.len();
        let size = self.span::<false>() as f64;
        let touched = match self.pair_density.max(second.index.len() as f64 / size) > 2.0 * DENSE_SOLVE {
            true => self.ftran_as::<2, true>(vector, keep, result),
            false => self.ftran_as::<2, false>(vector, keep, result),
        };
        self.pair_density += RECENT * (touched as f64 / size - self.pair_density);
    }

    /// Solves `B'y = c`. The vector comes indexed by basis position and leaves indexed by row.
    pub fn btran(&mut self, vector: &mut WorkVec, keep: LuSolveMode) {
        if self.load::<1, true>(vector) {
            self.btran_as::<true>(vector, keep)
        } else {
            self.btran_as::<false>(vector, keep)
        }
    }

    fn ftran_as<const N: usize, const DENSE: bool>(
        &mut self,
        vector: &mut WorkVec,
        keep: LuSolveMode,
        second: &mut [f64],
    ) -> usize {
        self.work += self.l_cols.solve::<N, true, DENSE>(&self.l_rows, empty(), &mut self.sweep);
        if keep == LuSolveMode::ForUpdate {
            self.clear_retired::<N>();
            self.keep::<N, false, DENSE>();
        }
        self.work += self.u_cols.solve::<N, false, DENSE>(&self.u_rows, slots_of(&self.retired), &mut self.sweep);
        self.unload::<N, false, DENSE>(vector, second)
    }

    fn btran_as<const DENSE: bool>(&mut self, vector: &mut WorkVec, keep: LuSolveMode) {
        self.work += self.u_rows.solve::<1, true, DENSE>(&self.u_cols, slots_of(&self.retired), &mut self.sweep);
        self.clear_retired::<1>();
        if keep == LuSolveMode::ForUpdate {
            self.keep::<1, true, DENSE>();
        }
        self.work += self.l_rows.solve::<1, false, DENSE>(&self.l_cols, empty(), &mut self.sweep);
        self.unload::<1, true, DENSE>(vector, &mut []);
    }

    /// Moves the vector into the sweep's first lane, and says whether to solve densely.
    pub(super) fn load<const N: usize, const TRANSPOSED: bool>(&mut self, vector: &mut WorkVec) -> bool {
        let slot_of = if TRANSPOSED { &self.slot_of_position } else { &self.slot_of_row };
        for &at in &vector.index {
            let (slot, value) = (slot_of[at as usize] as usize, std::mem::take(&mut vector.value[at as usize]));
            self.sweep.value[N * slot] = if TRANSPOSED { value * self.inverse_pivot[slot] } else { value };
            self.sweep.marks.insert(slot);
        }
        self.work += 2 * vector.index.len();
        vector.density.max(vector.index.len() as f64 / self.span::<TRANSPOSED>() as f64) > DENSE_SOLVE
    }

    /// How many of the last entries of a result can be nonzero.
    fn span<const TRANSPOSED: bool>(&self) -> usize {
        self.slot_of_row.len() - if TRANSPOSED { 0 } else { self.left_out }
    }

    /// Moves the sweep into the vector and `second`. Returns the number of entries in the last lane.
    fn unload<const N: usize, const TRANSPOSED: bool, const DENSE: bool>(
        &mut self,
        vector: &mut WorkVec,
        second: &mut [f64],
    ) -> usize {
        let (size, slots) = (self.span::<TRANSPOSED>(), self.slots());
        let (x, inverse_pivot) = (&mut self.sweep.value.as_chunks_mut::<N>().0[..slots], &self.inverse_pivot[..slots]);
        let (found, out) = (self.found.as_mut_slice(), vector.value.as_mut_slice());
        let (mut count, mut touched) = (0, 0);
        let target = if TRANSPOSED { &self.row_of_slot[..slots] } else { &self.position_of_slot[..slots] };
        if DENSE {
            // An update's slot has no row, and the first loop has no branch that depends on the values.
            let first = self.left_out;
            for (slot, ((lanes, inverse), &target)) in
                (first..).zip(x[first..].iter().zip(&inverse_pivot[first..]).zip(&target[first..]))
            {
                found[count] = slot as u32;
                count += usize::from(if TRANSPOSED {
                    (lanes[0].abs() > DROP) & (target != NONE)
                } else {
                    (lanes[0] * inverse).abs() > DROP
                });
            }
            for place in &mut found[..count] {
                let slot = *place as usize;
                let values = x[slot].map(|value| value * if TRANSPOSED { 1.0 } else { inverse_pivot[slot] });
                *place = target[slot];
                out[*place as usize] = values[0];
                if N > 1 {
                    second[*place as usize] = values[N - 1];
                }
            }
            if N > 1 {
                touched = SAMPLE
                    * x[first..].iter().step_by(SAMPLE).map(|lanes| usize::from(lanes[N - 1] != 0.0)).sum::<usize>();
            }
            x[first..].as_flattened_mut().fill(0.0);
            self.sweep.marks.words.fill(0);
            self.work += 2 * (slots - first) / 3 + count;
        } else {
            self.sweep.marks.drain(|slot| {
                let factor = if TRANSPOSED { 1.0 } else { inverse_pivot[slot] };
                let values = std::mem::replace(&mut x[slot], [0.0; N]).map(|value| value * factor);
                touched += 1;
                if values[0].abs() > DROP && target[slot] != NONE {
                    out[target[slot] as usize] = values[0];
                    found[count] = target[slot];
                    count += 1;
                    if N > 1 {
                        second[target[slot] as usize] = values[N - 1];
                    }
                }
            });
            self.work += 2 * touched + count + slots / 128;
        }
        vector.index.clear();
        vector.index.extend_from_slice(&found[..count]);
        vector.density += RECENT * (count as f64 / size.max(1) as f64 - vector.density);
        touched.max(count)
    }

    /// Entries of retired rows and columns stay stored, and what they write has to go.
    pub(super) fn clear_retired<const N: usize>(&mut self) {
        self.retired.iter().for_each(|retired| self.sweep.value[N * retired.slot as usize] = 0.0);
        self.work += self.retired.len() / 2;
    }

    /// Copies the nonzeros of the sweep's first lane for the next update.
    pub(super) fn keep<const N: usize, const TRANSPOSED: bool, const DENSE: bool>(&mut self) {
        let x = &self.sweep.value.as_chunks::<N>().0[..self.inverse_pivot.len()];
        let (found, mut count) = (self.found.as_mut_slice(), 0);
        let note = |slot: usize| {
            found[count] = slot as u32;
            count += usize::from(x[slot][0].abs() > DROP);
        };
        if DENSE {
            (self.left_out..x.len()).for_each(note);
        } else {
            self.sweep.marks.for_each(note);
        }
        let copy = if TRANSPOSED { &mut self.eta } else { &mut self.spike };
        copy.clear();
        copy.extend(found[..count].iter().map(|&slot| (slot, x[slot as usize][0])));
        self.work += 2 * count + if DENSE { (x.len() - self.left_out) / 2 } else { x.len() / 128 };
    }
}
