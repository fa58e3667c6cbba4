//! The factorisation `B = L U D` of a basis, with Forrest-Tomlin updates.
//!
//! `L` and `U` have unit diagonals and `D` holds the pivots. All three are indexed by *slot*, the place of a pivot
//! in the order of elimination. An update retires the leaving column's slot and opens a new one at the end: the
//! spike becomes its column of `U`, and the row transformation its row of `L`. Adding a constraint opens a slot in
//! the same way. Nothing is ever deleted, so the latest updates can be taken back exactly.
//!
//! The columns of a basis are *variables*: those below `columns.count()` are structural, and the rest are the unit
//! columns of the rows.

mod factor;
mod flat;
mod kernel;
mod solve;
#[cfg(test)]
mod tests;
mod triangle;

use self::factor::Factoriser;
pub use self::factor::{CAREFUL_PIVOT_THRESHOLD, LuPivotThresholds};
use self::triangle::{Sweep, Triangle};
use super::WorkVec;

/// Stands for no slot, row or column in a vector of indices.
const NONE: u32 = u32::MAX;

/// By how much, relatively, a pivot from the pivot row may differ from the same pivot from the pivot column.
const MAX_PIVOT_MISMATCH_WITH_FRESH_FACTORS: f64 = 1e-4;
const MAX_PIVOT_MISMATCH_WITH_UPDATED_FACTORS: f64 = 1e-7;

/// Whether a solve keeps its half-way result for the update that follows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LuSolveMode {
    Plain,
    ForUpdate,
}

#[derive(Clone, Copy, Debug)]
struct Retired {
    slot: u32,
    inverse_pivot: f64,
}

fn slots_of(retired: &[Retired]) -> impl Iterator<Item = usize> + Clone {
    retired.iter().map(|retired| retired.slot as usize)
}

#[derive(Clone, Debug, Default)]
pub struct LuFactors {
    l_cols: Triangle,
    l_rows: Triangle,
    u_cols: Triangle,
    u_rows: Triangle,
    /// Zero in a retired slot.
    inverse_pivot: Vec<f64>,
    slot_of_row: Vec<u32>,
    slot_of_position: Vec<u32>,
    /// `NONE` in a slot opened by an update.
    row_of_slot: Vec<u32>,
    position_of_slot: Vec<u32>,
    retired: Vec<Retired>,
    sweep: Sweep,
    spike: Vec<(u32, f64)>,
    eta: Vec<(u32, f64)>,
    found: Vec<u32>,
    /// The running share of nonzeros in the solves for two vectors.
    pair_density: f64,
    /// So many of the first slots, and positions, stay zero in every solve.
    left_out: usize,
    factor_entries: usize,
    update_entries: usize,
    factoriser: Factoriser,
    /// Work done since the owner last took it.
    pub work: usize,
}

impl LuFactors {
    pub fn updates(&self) -> usize {
        self.retired.len()
    }

    /// Whether a pivot is the same, within rounding, when it is computed by `ftran` and by `btran`.
    #[inline]
    pub fn pivots_agree(&self, from_column: f64, from_row: f64) -> bool {
        let max_mismatch = match self.updates() {
            0 => MAX_PIVOT_MISMATCH_WITH_FRESH_FACTORS,
            _ => MAX_PIVOT_MISMATCH_WITH_UPDATED_FACTORS,
        };
        (from_column - from_row).abs() < max_mismatch * from_column.abs()
    }

    /// The share of the stored entries that updates have added.
    pub fn update_share(&self) -> f64 {
        self.update_entries as f64 / (self.factor_entries + self.update_entries + 1) as f64
    }

    fn slots(&self) -> usize {
        self.inverse_pivot.len()
    }

    /// Renumbers the positions of fresh factors in the order of elimination, so that solves run through memory in
    /// order. `moved` hears of each old position in its new order.
    pub fn sort_positions(&mut self, mut moved: impl FnMut(usize)) {
        for (slot, position) in self.position_of_slot.iter_mut().enumerate() {
            moved(std::mem::replace(position, slot as u32) as usize);
            self.slot_of_position[slot] = slot as u32;
        }
    }

    /// Promises that the first sorted positions hold unit columns whose rows are empty in every other column and vector.
    pub fn leave_out(&mut self, count: usize) {
        self.left_out = count;
        self.factor_entries -= count;
    }

    /// Replaces the column at `position`. The latest solves kept for an update must have been `ftran` of the new
    /// column, whose result at `position` is `alpha`, and `btran` of that position's unit vector.
    pub fn update(&mut self, position: usize, alpha: f64) {
        let old = self.slot_of_position[position];
        let old_inverse = std::mem::take(&mut self.inverse_pivot[old as usize]);
        self.retired.push(Retired { slot: old, inverse_pivot: old_inverse });
        self.u_cols.switch(old as usize, false);
        self.u_rows.switch(old as usize, false);
        let inverse = old_inverse / alpha;
        let old_pivot = old_inverse.recip();
        self.eta.iter_mut().for_each(|entry| entry.1 *= -old_pivot);
        self.spike.retain(|entry| entry.0 != old);
        self.spike.iter_mut().for_each(|entry| entry.1 *= inverse);
        self.slot_of_position[position] = self.open_slot(NONE, position, inverse);
    }

    /// Adds a row whose unit column joins the basis at the last position. `vector` holds the row's entries in the
    /// basic columns, by position, and is left empty.
    pub fn add_row(&mut self, vector: &mut WorkVec) {
        self.load::<1, true>(vector);
        vector.index.clear();
        self.work += self.u_rows.solve::<1, true, false>(&self.u_cols, slots_of(&self.retired), &mut self.sweep);
        self.clear_retired::<1>();
        self.keep::<1, true, false>();
        self.sweep.marks.drain(|slot| self.sweep.value[slot] = 0.0);
        self.spike.clear();
        let last = self.slot_of_row.len();
        let slot = self.open_slot(last as u32, last, 1.0);
        self.slot_of_row.push(slot);
        self.slot_of_position.push(slot);
    }

    /// Opens a slot with `eta` as its row of `L` and `spike` as its column of `U`.
    fn open_slot(&mut self, row: u32, position: usize, inverse_pivot: f64) -> u32 {
        let slot = self.slots();
        self.inverse_pivot.push(inverse_pivot);
        self.row_of_slot.push(row);
        self.position_of_slot.push(position as u32);
        self.make_room();
        let halves =
            [(&self.eta, &mut self.l_rows, &mut self.l_cols), (&self.spike, &mut self.u_cols, &mut self.u_rows)];
        for (entries, along, across) in halves {
            along.push_line(entries.iter().map(|&(at, value)| (at as usize, value)));
            across.push_line([]);
            entries.iter().for_each(|&(at, value)| across.append(at as usize, slot, value));
            self.update_entries += entries.len() + 1;
            self.work += 4 * entries.len();
        }
        slot as u32
    }

    fn make_room(&mut self) {
        let slots = self.slots();
        if self.sweep.value.len() < 2 * slots {
            self.sweep.value.resize(2 * slots, 0.0);
        }
        if self.found.len() <= slots {
            self.found.resize(slots + 1, 0);
        }
        self.sweep.marks.grow(slots);
    }

    /// Takes back the latest updates until `updates` are left. No row may have been added since.
    pub fn roll_back(&mut self, updates: usize) {
        while self.retired.len() > updates {
            let (slot, retired) = (self.slots() - 1, self.retired[self.retired.len() - 1]);
            for (along, across) in [(&mut self.l_rows, &mut self.l_cols), (&mut self.u_cols, &mut self.u_rows)] {
                along.lines.entries(slot).for_each(|(at, _)| across.lines.pop(at));
                self.update_entries -= along.lines.len(slot) + 1;
                along.pop_line();
                across.pop_line();
            }
            let old = retired.slot as usize;
            self.slot_of_position[self.position_of_slot[slot] as usize] = retired.slot;
            self.inverse_pivot[old] = retired.inverse_pivot;
            self.u_cols.switch(old, true);
            self.u_rows.switch(old, true);
            self.retired.pop();
            self.inverse_pivot.pop();
            self.row_of_slot.pop();
            self.position_of_slot.pop();
        }
    }
}
