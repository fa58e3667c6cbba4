//! The LU factors of a basis, and their Forrest-Tomlin updates.

use super::NONE;
use super::factorise::LuFactorisationScratch;
use super::triangle::{LuSolveWorkspace, TriangularFactor};
use crate::linalg::ScatteredVector;

/// With fresh factors, the largest relative difference between a pivot's values in the pivot row and the pivot column.
const MAX_PIVOT_MISMATCH_WITH_FRESH_FACTORS: f64 = 1e-4;

/// With updated factors, the largest relative difference between a pivot's values in the pivot row and the pivot
/// column.
const MAX_PIVOT_MISMATCH_WITH_UPDATED_FACTORS: f64 = 1e-7;

/// A slot of the LU factors whose column an update has replaced, with what is needed to take that update back.
#[derive(Clone, Copy, Debug)]
pub struct RetiredLuSlot {
    pub slot: u32,
    inverse_pivot: f64,
}

pub fn slots_of(retired: &[RetiredLuSlot]) -> impl Iterator<Item = usize> + Clone {
    retired.iter().map(|retired| retired.slot as usize)
}

/// The LU factors of a simplex basis, with their updates and the scratch space of their solves.
#[derive(Clone, Debug, Default)]
pub struct LuFactors {
    /// Both factors are stored by columns, for FTRAN, and by rows, for BTRAN.
    pub(super) l_cols: TriangularFactor,
    pub(super) l_rows: TriangularFactor,
    pub(super) u_cols: TriangularFactor,
    pub(super) u_rows: TriangularFactor,
    /// One over the pivot of each slot, and zero for a retired slot.
    pub(super) inverse_pivot: Vec<f64>,
    pub(super) slot_of_row: Vec<u32>,
    pub(super) slot_of_position: Vec<u32>,
    /// The row of each slot, and `NONE` for a slot opened by an update.
    pub(super) row_of_slot: Vec<u32>,
    pub(super) position_of_slot: Vec<u32>,
    /// The slot that each update has retired, oldest first.
    pub(super) retired: Vec<RetiredLuSlot>,
    pub(super) workspace: LuSolveWorkspace,
    /// The partial results, by slot, of the last FTRAN and the last BTRAN that were made for an update.
    pub(super) spike: Vec<(u32, f64)>,
    pub(super) eta: Vec<(u32, f64)>,
    /// Scratch space for the indices of nonzeros.
    pub(super) nonzeros: Vec<u32>,
    /// A moving average of the share of nonzeros in the solves for two vectors.
    pub(super) pair_density: f64,
    /// The number of leading slots, and positions, that stay zero in every solve.
    pub(super) skipped_slots: usize,
    /// The numbers of entries that the factorisation and the updates have stored.
    pub(super) factor_entries: usize,
    pub(super) update_entries: usize,
    pub(super) factorisation_scratch: LuFactorisationScratch,
    /// Work done since the owner last took it.
    pub work: usize,
}

impl LuFactors {
    /// The number of updates since the factorisation.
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

    pub(super) fn num_slots(&self) -> usize {
        self.inverse_pivot.len()
    }

    /// Renumbers the positions of fresh factors in the order of elimination, so that solves run through memory in
    /// order. `visit` is called with each old position, in the new order.
    pub fn sort_positions(&mut self, mut visit: impl FnMut(usize)) {
        for (slot, position) in self.position_of_slot.iter_mut().enumerate() {
            visit(std::mem::replace(position, slot as u32) as usize);
            self.slot_of_position[slot] = slot as u32;
        }
    }

    /// Lets the solves skip the first `count` sorted positions. They must hold unit columns whose rows are empty in
    /// every other column and vector.
    pub fn skip_first_positions(&mut self, count: usize) {
        self.skipped_slots = count;
        self.factor_entries -= count;
    }

    /// Replaces the column at `position`. The latest solves kept for an update must have been `ftran` of the new
    /// column, whose result at `position` is `alpha`, and `btran` of that position's unit vector.
    pub fn update(&mut self, position: usize, alpha: f64) {
        let old = self.slot_of_position[position];
        let old_inverse = std::mem::take(&mut self.inverse_pivot[old as usize]);
        self.retired.push(RetiredLuSlot { slot: old, inverse_pivot: old_inverse });
        self.u_cols.set_line_enabled(old as usize, false);
        self.u_rows.set_line_enabled(old as usize, false);
        let inverse = old_inverse / alpha;
        let old_pivot = old_inverse.recip();
        self.eta.iter_mut().for_each(|(_, value)| *value *= -old_pivot);
        self.spike.retain(|&(slot, _)| slot != old);
        self.spike.iter_mut().for_each(|(_, value)| *value *= inverse);
        self.slot_of_position[position] = self.open_slot(NONE, position, inverse);
    }

    /// Adds a row whose unit column joins the basis at the last position. `vector` holds the row's entries in the
    /// basic columns, by position, and is left empty.
    pub fn add_row(&mut self, vector: &mut ScatteredVector) {
        self.load::<1, true>(vector);
        vector.index.clear();
        self.work += self.u_rows.solve::<1, true, false>(&self.u_cols, slots_of(&self.retired), &mut self.workspace);
        self.clear_retired::<1>();
        self.save_for_update::<1, true, false>();
        self.workspace.marks.drain(|slot| self.workspace.value[slot] = 0.0);
        self.spike.clear();
        let last = self.slot_of_row.len();
        let slot = self.open_slot(last as u32, last, 1.0);
        self.slot_of_row.push(slot);
        self.slot_of_position.push(slot);
    }

    /// Opens a slot with `eta` as its row of `L` and `spike` as its column of `U`.
    fn open_slot(&mut self, row: u32, position: usize, inverse_pivot: f64) -> u32 {
        let slot = self.num_slots();
        self.inverse_pivot.push(inverse_pivot);
        self.row_of_slot.push(row);
        self.position_of_slot.push(position as u32);
        self.grow_scratch();
        let factors =
            [(&self.eta, &mut self.l_rows, &mut self.l_cols), (&self.spike, &mut self.u_cols, &mut self.u_rows)];
        for (entries, with_new_line, transpose) in factors {
            with_new_line.push_line(entries.iter().map(|&(at, value)| (at as usize, value)));
            transpose.push_line([]);
            entries.iter().for_each(|&(at, value)| transpose.append(at as usize, slot, value));
            self.update_entries += entries.len() + 1;
            self.work += 4 * entries.len();
        }
        slot as u32
    }

    /// Grows the scratch space to the number of slots.
    pub(super) fn grow_scratch(&mut self) {
        let slots = self.num_slots();
        if self.workspace.value.len() < 2 * slots {
            self.workspace.value.resize(2 * slots, 0.0);
        }
        if self.nonzeros.len() <= slots {
            self.nonzeros.resize(slots + 1, 0);
        }
        self.workspace.marks.grow(slots);
    }

    /// Takes back the latest updates until `updates` are left. No row may have been added since.
    pub fn roll_back(&mut self, updates: usize) {
        while self.retired.len() > updates {
            let (slot, retired) = (self.num_slots() - 1, self.retired[self.retired.len() - 1]);
            for (with_new_line, transpose) in
                [(&mut self.l_rows, &mut self.l_cols), (&mut self.u_cols, &mut self.u_rows)]
            {
                with_new_line.lines.entries(slot).for_each(|(at, _)| transpose.lines.pop_line_entry(at));
                self.update_entries -= with_new_line.lines.line_entry_count(slot) + 1;
                with_new_line.pop_line();
                transpose.pop_line();
            }
            let old = retired.slot as usize;
            self.slot_of_position[self.position_of_slot[slot] as usize] = retired.slot;
            self.inverse_pivot[old] = retired.inverse_pivot;
            self.u_cols.set_line_enabled(old, true);
            self.u_rows.set_line_enabled(old, true);
            self.retired.pop();
            self.inverse_pivot.pop();
            self.row_of_slot.pop();
            self.position_of_slot.pop();
        }
    }
}
