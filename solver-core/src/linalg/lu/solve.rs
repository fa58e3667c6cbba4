//! FTRAN and BTRAN: the vector is permuted into slot order, solved with both triangular factors, and permuted back.
//!
//! Each solve has a dense and a hypersparse version, chosen by the density of the vector and of its recent results. `N`
//! is the number of vectors that are solved for at once, which are interleaved as *lanes*.

use std::iter::empty;

use super::factors::slots_of;
use super::{LuFactors, NONE};
use crate::linalg::ScatteredVector;
use crate::tolerance::DROP_TOLERANCE;

/// Above this expected share of nonzeros, marking them costs more than scanning for them. For a pair of vectors the
/// limit is doubled.
const MAX_HYPERSPARSE_DENSITY: f64 = 0.15;

/// The second vector's density is estimated from one in so many entries.
const DENSITY_SAMPLE_STRIDE: usize = 8;

/// The weight of the latest result in the moving average of a density.
const DENSITY_SMOOTHING: f64 = 0.1;

/// Whether a solve with the LU factors saves its partial result for the update that follows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LuSolveMode {
    Plain,
    ForUpdate,
}

impl LuFactors {
    /// Solves `B x = b`. The vector comes indexed by row and leaves indexed by basis position.
    pub fn ftran(&mut self, vector: &mut ScatteredVector, mode: LuSolveMode) {
        match self.load::<1, false>(vector) {
            true => self.ftran_loaded::<1, true>(vector, mode, &mut []),
            false => self.ftran_loaded::<1, false>(vector, mode, &mut []),
        };
    }

    /// As `ftran`, and in the same pass solves for `second`, whose result is written only where the first has entries.
    pub fn ftran_pair(
        &mut self,
        vector: &mut ScatteredVector,
        mode: LuSolveMode,
        second: &ScatteredVector,
        result: &mut [f64],
    ) {
        self.load::<2, false>(vector);
        for (row, value) in second.entries() {
            let slot = self.slot_of_row[row] as usize;
            self.workspace.value[2 * slot + 1] = value;
            self.workspace.marks.insert(slot);
        }
        self.work += 2 * second.index.len();
        let size = self.result_len::<false>() as f64;
        let touched = match self.pair_density.max(second.index.len() as f64 / size) > 2.0 * MAX_HYPERSPARSE_DENSITY {
            true => self.ftran_loaded::<2, true>(vector, mode, result),
            false => self.ftran_loaded::<2, false>(vector, mode, result),
        };
        self.pair_density += DENSITY_SMOOTHING * (touched as f64 / size - self.pair_density);
    }

    /// Solves `B'y = c`. The vector comes indexed by basis position and leaves indexed by row.
    pub fn btran(&mut self, vector: &mut ScatteredVector, mode: LuSolveMode) {
        if self.load::<1, true>(vector) {
            self.btran_loaded::<true>(vector, mode)
        } else {
            self.btran_loaded::<false>(vector, mode)
        }
    }

    fn ftran_loaded<const N: usize, const DENSE: bool>(
        &mut self,
        vector: &mut ScatteredVector,
        mode: LuSolveMode,
        second: &mut [f64],
    ) -> usize {
        self.work += self.l_cols.solve::<N, true, DENSE>(&self.l_rows, empty(), &mut self.workspace);
        if mode == LuSolveMode::ForUpdate {
            self.clear_retired::<N>();
            self.save_for_update::<N, false, DENSE>();
        }
        self.work += self.u_cols.solve::<N, false, DENSE>(&self.u_rows, slots_of(&self.retired), &mut self.workspace);
        self.unload::<N, false, DENSE>(vector, second)
    }

    fn btran_loaded<const DENSE: bool>(&mut self, vector: &mut ScatteredVector, mode: LuSolveMode) {
        self.work += self.u_rows.solve::<1, true, DENSE>(&self.u_cols, slots_of(&self.retired), &mut self.workspace);
        self.clear_retired::<1>();
        if mode == LuSolveMode::ForUpdate {
            self.save_for_update::<1, true, DENSE>();
        }
        self.work += self.l_rows.solve::<1, false, DENSE>(&self.l_cols, empty(), &mut self.workspace);
        self.unload::<1, true, DENSE>(vector, &mut []);
    }

    /// Moves the vector into the workspace's first lane, and says whether to solve densely.
    pub(super) fn load<const N: usize, const TRANSPOSED: bool>(&mut self, vector: &mut ScatteredVector) -> bool {
        let slot_of = if TRANSPOSED { &self.slot_of_position } else { &self.slot_of_row };
        for &at in &vector.index {
            let (slot, value) = (slot_of[at as usize] as usize, std::mem::take(&mut vector.value[at as usize]));
            self.workspace.value[N * slot] = if TRANSPOSED { value * self.inverse_pivot[slot] } else { value };
            self.workspace.marks.insert(slot);
        }
        self.work += 2 * vector.index.len();
        vector.density.max(vector.index.len() as f64 / self.result_len::<TRANSPOSED>() as f64) > MAX_HYPERSPARSE_DENSITY
    }

    /// The number of entries of a result that can be nonzero. FTRAN leaves the skipped positions zero.
    fn result_len<const TRANSPOSED: bool>(&self) -> usize {
        self.slot_of_row.len() - if TRANSPOSED { 0 } else { self.skipped_slots }
    }

    /// Moves the workspace into the vector and `second`. Returns the number of entries in the last lane.
    fn unload<const N: usize, const TRANSPOSED: bool, const DENSE: bool>(
        &mut self,
        vector: &mut ScatteredVector,
        second: &mut [f64],
    ) -> usize {
        let (size, slots) = (self.result_len::<TRANSPOSED>(), self.num_slots());
        let (x, inverse_pivot) =
            (&mut self.workspace.value.as_chunks_mut::<N>().0[..slots], &self.inverse_pivot[..slots]);
        let (nonzeros, out) = (self.nonzeros.as_mut_slice(), vector.value.as_mut_slice());
        let (mut count, mut touched) = (0, 0);
        let target = if TRANSPOSED { &self.row_of_slot[..slots] } else { &self.position_of_slot[..slots] };
        if DENSE {
            // An update's slot has no row, and the first loop has no branch that depends on the values.
            let first = self.skipped_slots;
            for (slot, ((lanes, inverse), &target)) in
                (first..).zip(x[first..].iter().zip(&inverse_pivot[first..]).zip(&target[first..]))
            {
                nonzeros[count] = slot as u32;
                count += usize::from(if TRANSPOSED {
                    (lanes[0].abs() > DROP_TOLERANCE) & (target != NONE)
                } else {
                    (lanes[0] * inverse).abs() > DROP_TOLERANCE
                });
            }
            for index in &mut nonzeros[..count] {
                let slot = *index as usize;
                let values = x[slot].map(|value| value * if TRANSPOSED { 1.0 } else { inverse_pivot[slot] });
                *index = target[slot];
                out[*index as usize] = values[0];
                if N > 1 {
                    second[*index as usize] = values[N - 1];
                }
            }
            if N > 1 {
                touched = DENSITY_SAMPLE_STRIDE
                    * x[first..]
                        .iter()
                        .step_by(DENSITY_SAMPLE_STRIDE)
                        .map(|lanes| usize::from(lanes[N - 1] != 0.0))
                        .sum::<usize>();
            }
            x[first..].as_flattened_mut().fill(0.0);
            self.workspace.marks.words.fill(0);
            self.work += 2 * (slots - first) / 3 + count;
        } else {
            self.workspace.marks.drain(|slot| {
                let factor = if TRANSPOSED { 1.0 } else { inverse_pivot[slot] };
                let values = std::mem::replace(&mut x[slot], [0.0; N]).map(|value| value * factor);
                touched += 1;
                if values[0].abs() > DROP_TOLERANCE && target[slot] != NONE {
                    out[target[slot] as usize] = values[0];
                    nonzeros[count] = target[slot];
                    count += 1;
                    if N > 1 {
                        second[target[slot] as usize] = values[N - 1];
                    }
                }
            });
            self.work += 2 * touched + count + slots / 128;
        }
        vector.index.clear();
        vector.index.extend_from_slice(&nonzeros[..count]);
        vector.density += DENSITY_SMOOTHING * (count as f64 / size.max(1) as f64 - vector.density);
        touched.max(count)
    }

    /// Entries of retired rows and columns stay stored, so what they have written into the workspace has to be cleared.
    pub(super) fn clear_retired<const N: usize>(&mut self) {
        self.retired.iter().for_each(|retired| self.workspace.value[N * retired.slot as usize] = 0.0);
        self.work += self.retired.len() / 2;
    }

    /// Copies the nonzeros of the workspace's first lane for the next update.
    pub(super) fn save_for_update<const N: usize, const TRANSPOSED: bool, const DENSE: bool>(&mut self) {
        let x = &self.workspace.value.as_chunks::<N>().0[..self.inverse_pivot.len()];
        let (nonzeros, mut count) = (self.nonzeros.as_mut_slice(), 0);
        let record_if_nonzero = |slot: usize| {
            nonzeros[count] = slot as u32;
            count += usize::from(x[slot][0].abs() > DROP_TOLERANCE);
        };
        if DENSE {
            (self.skipped_slots..x.len()).for_each(record_if_nonzero);
        } else {
            self.workspace.marks.for_each(record_if_nonzero);
        }
        let copy = if TRANSPOSED { &mut self.eta } else { &mut self.spike };
        copy.clear();
        copy.extend(nonzeros[..count].iter().map(|&slot| (slot, x[slot as usize][0])));
        self.work += 2 * count + if DENSE { (x.len() - self.skipped_slots) / 2 } else { x.len() / 128 };
    }
}
