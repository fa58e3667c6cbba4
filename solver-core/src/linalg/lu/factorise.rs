//! Factorises a basis. It pivots on the unit columns, then on column and row singletons, which cause no fill, and then
//! on what is left, which is called the kernel (or nucleus).

use super::markowitz::MarkowitzActiveSubmatrix;
use super::{LuFactors, NONE};
use crate::budget::Budget;
use crate::linalg::DynamicSparseMatrix;

/// A column with no entry above this counts as dependent on the others.
const MIN_LU_PIVOT: f64 = 1e-10;

/// A row singleton is left to the kernel if it is smaller than this share of another entry in its column.
const MIN_RELATIVE_SINGLETON_PIVOT: f64 = 1e-3;

/// The relative pivot threshold that callers change to after numerical trouble.
pub const STRICT_LU_PIVOT_THRESHOLD: f64 = 0.5;

/// How large an entry has to be for the LU factorisation to pivot on it.
#[derive(Clone, Copy, Debug)]
pub struct LuPivotThresholds {
    /// In the kernel, a pivot is at least this share of the largest entry in its column.
    pub relative: f64,
    /// A column with no entry above this counts as dependent on the others.
    pub absolute: f64,
}

/// The scratch space of the LU factorisation, which is kept between factorisations.
#[derive(Clone, Debug, Default)]
pub struct LuFactorisationScratch {
    /// The structural columns without the rows of the unit columns, and the transpose.
    cols: DynamicSparseMatrix,
    rows: DynamicSparseMatrix,
    /// The basis position of each of `cols`.
    positions: Vec<u32>,
    /// The numbers of entries that have not been eliminated.
    col_count: Vec<u32>,
    row_count: Vec<u32>,
    /// The singletons that are waiting to be pivoted on.
    stack: Vec<u32>,
    kernel: MarkowitzActiveSubmatrix,
    /// The basis's row and position for each row and column of the kernel, and the kernel's row for each basis row.
    kernel_rows: Vec<u32>,
    kernel_positions: Vec<u32>,
    kernel_index: Vec<u32>,
}

impl LuFactors {
    /// Factorises the basis whose variables are `basic`. If it is singular, the dependent columns are replaced by unit
    /// columns, and `on_replaced` is called with each such position and the variable that has left it.
    pub fn factorise(
        &mut self,
        columns: &DynamicSparseMatrix,
        basic: &mut [u32],
        threshold: f64,
        mut on_replaced: impl FnMut(usize, u32),
    ) {
        let mut scratch = std::mem::take(&mut self.factorisation_scratch);
        loop {
            let kernel_start = self.eliminate(
                columns,
                basic,
                LuPivotThresholds { relative: threshold, absolute: MIN_LU_PIVOT },
                &mut scratch,
            );
            if self.num_slots() == basic.len() {
                self.store_factors(columns, basic, kernel_start, &scratch);
                break;
            }
            self.replace_unpivoted(columns, basic, &mut on_replaced);
        }
        self.factorisation_scratch = scratch;
    }

    /// Lets a budget's deadline and interrupt flag end factorisations early. The columns that have not been reached are
    /// then replaced by unit columns, so the basis is nonsingular.
    pub fn set_watchdog(&mut self, budget: Option<&Budget>) {
        self.factorisation_scratch.kernel.watchdog = budget.map(Budget::watchdog);
    }

    /// Replaces by unit columns those of `basic` that are nearly dependent on the others, and those that it has not
    /// reached when the budget's deadline or interrupt flag ends it early.
    pub fn replace_dependent_columns(
        columns: &DynamicSparseMatrix,
        basic: &mut [u32],
        thresholds: LuPivotThresholds,
        budget: &mut Budget,
    ) {
        let (mut lu, mut scratch) = (Self::default(), LuFactorisationScratch::default());
        scratch.kernel.watchdog = Some(budget.watchdog());
        lu.eliminate(columns, basic, thresholds, &mut scratch);
        lu.replace_unpivoted(columns, basic, |_, _| {});
        budget.spend(lu.work);
    }

    /// Finds the pivots, and returns the slot at which the kernel starts.
    fn eliminate(
        &mut self,
        columns: &DynamicSparseMatrix,
        basic: &[u32],
        thresholds: LuPivotThresholds,
        scratch: &mut LuFactorisationScratch,
    ) -> usize {
        scratch.kernel.min_pivot = thresholds.absolute;
        self.pivot_unit_columns(columns, basic, scratch);
        self.pivot_column_singletons(thresholds.absolute, scratch);
        self.pivot_row_singletons(thresholds.absolute, scratch);
        let kernel_start = self.num_slots();
        self.pivot_kernel(thresholds.relative, scratch);
        kernel_start
    }

    fn replace_unpivoted(
        &self,
        columns: &DynamicSparseMatrix,
        basic: &mut [u32],
        mut on_replaced: impl FnMut(usize, u32),
    ) {
        let rows = (0..basic.len()).filter(|&row| self.slot_of_row[row] == NONE);
        let positions = (0..basic.len()).filter(|&position| self.slot_of_position[position] == NONE);
        for (row, position) in rows.zip(positions) {
            on_replaced(position, std::mem::replace(&mut basic[position], (columns.num_stored_lines() + row) as u32));
        }
    }

    fn record_pivot(&mut self, row: usize, position: usize, pivot: f64) {
        self.slot_of_row[row] = self.num_slots() as u32;
        self.slot_of_position[position] = self.num_slots() as u32;
        self.row_of_slot.push(row as u32);
        self.position_of_slot.push(position as u32);
        self.inverse_pivot.push(pivot.recip());
    }

    fn pivot_unit_columns(
        &mut self,
        columns: &DynamicSparseMatrix,
        basic: &[u32],
        scratch: &mut LuFactorisationScratch,
    ) {
        let size = basic.len();
        for slot_of in [&mut self.slot_of_row, &mut self.slot_of_position] {
            slot_of.clear();
            slot_of.resize(size, NONE);
        }
        self.row_of_slot.clear();
        self.position_of_slot.clear();
        self.inverse_pivot.clear();
        self.retired.clear();
        scratch.positions.clear();
        for (position, &var) in basic.iter().enumerate() {
            match (var as usize).checked_sub(columns.num_stored_lines()) {
                Some(row) => self.record_pivot(row, position, 1.0),
                None => scratch.positions.push(position as u32),
            }
        }
        scratch.cols.reset(size);
        for &position in &scratch.positions {
            let entries = columns.entries(basic[position as usize] as usize);
            self.work += 10 * entries.len();
            scratch.cols.push_line(entries.filter(|&(row, _)| self.slot_of_row[row] == NONE));
        }
        scratch.rows.transpose_from(&scratch.cols, 0);
        self.work += 30 * size + 40 * scratch.positions.len();
    }

    fn pivot_column_singletons(&mut self, min_pivot: f64, scratch: &mut LuFactorisationScratch) {
        let LuFactorisationScratch { cols, rows, positions, col_count, stack, .. } = scratch;
        col_count.clear();
        col_count.extend((0..cols.num_stored_lines()).map(|col| cols.line_entry_count(col) as u32));
        stack.clear();
        stack.extend((0..cols.num_stored_lines() as u32).filter(|&col| col_count[col as usize] == 1));
        while let Some(col) = stack.pop() {
            let unpivoted = cols.entries(col as usize).find(|&(row, _)| self.slot_of_row[row] == NONE);
            let Some((row, pivot)) = unpivoted.filter(|(_, value)| value.abs() > min_pivot) else { continue };
            self.record_pivot(row, positions[col as usize] as usize, pivot);
            for &other in rows.slices(row).0 {
                col_count[other as usize] -= 1;
                if col_count[other as usize] == 1 {
                    stack.push(other);
                }
            }
        }
    }

    fn pivot_row_singletons(&mut self, min_pivot: f64, scratch: &mut LuFactorisationScratch) {
        let LuFactorisationScratch { cols, rows, positions, row_count, stack, .. } = scratch;
        // The pivoted columns have no entry in an unpivoted row, so these counts need no correction.
        row_count.clear();
        row_count.extend(
            (0..rows.num_stored_lines())
                .map(|row| if self.slot_of_row[row] == NONE { rows.line_entry_count(row) as u32 } else { 0 }),
        );
        stack.extend((0..rows.num_stored_lines() as u32).filter(|&row| row_count[row as usize] == 1));
        while let Some(row) = stack.pop() {
            let is_unpivoted = |col: usize| self.slot_of_position[positions[col] as usize] == NONE;
            let Some((col, pivot)) = rows.entries(row as usize).find(|&(col, _)| is_unpivoted(col)) else { continue };
            let is_much_larger = |(other, value): (usize, f64)| {
                MIN_RELATIVE_SINGLETON_PIVOT * value.abs() > pivot.abs() && self.slot_of_row[other] == NONE
            };
            if pivot.abs() <= min_pivot || cols.entries(col).any(is_much_larger) {
                continue;
            }
            self.record_pivot(row as usize, positions[col] as usize, pivot);
            for &other in cols.slices(col).0.iter().filter(|&&other| self.slot_of_row[other as usize] == NONE) {
                row_count[other as usize] -= 1;
                if row_count[other as usize] == 1 {
                    stack.push(other);
                }
            }
        }
    }

    fn pivot_kernel(&mut self, threshold: f64, scratch: &mut LuFactorisationScratch) {
        let LuFactorisationScratch { cols, positions, kernel, kernel_rows, kernel_positions, kernel_index, .. } =
            scratch;
        let size = self.slot_of_row.len();
        kernel.reset(size - self.num_slots());
        if self.num_slots() == size {
            return;
        }
        kernel_rows.clear();
        kernel_rows.extend((0..size as u32).filter(|&row| self.slot_of_row[row as usize] == NONE));
        kernel_index.resize(size, 0);
        kernel_rows.iter().enumerate().for_each(|(index, &row)| kernel_index[row as usize] = index as u32);
        kernel_positions.clear();
        for (col, &position) in positions.iter().enumerate() {
            if self.slot_of_position[position as usize] == NONE {
                let unpivoted = cols.entries(col).filter(|&(row, _)| self.slot_of_row[row] == NONE);
                kernel.set_column(kernel_positions.len(), unpivoted.map(|(row, value)| (kernel_index[row], value)));
                kernel_positions.push(position);
            }
        }
        self.work += kernel.eliminate(threshold);
        for pivot in &kernel.pivots {
            let (row, position) = (kernel_rows[pivot.row as usize], kernel_positions[pivot.col as usize]);
            self.record_pivot(row as usize, position as usize, pivot.value);
        }
    }

    /// Fills in `L` and `U`. A singleton changes no other column, so outside the kernel the factors' entries are the
    /// basis's own.
    fn store_factors(
        &mut self,
        columns: &DynamicSparseMatrix,
        basic: &[u32],
        kernel_start: usize,
        scratch: &LuFactorisationScratch,
    ) {
        let size = basic.len();
        let (lower, upper) = (&mut self.l_cols.lines, &mut self.u_cols.lines);
        lower.reset(size);
        upper.reset(size);
        self.factor_entries = size;
        for slot in 0..size {
            let var = basic[self.position_of_slot[slot] as usize] as usize;
            if var >= columns.num_stored_lines() {
                lower.push_line([]);
                upper.push_line([]);
                continue;
            }
            let inverse = self.inverse_pivot[slot];
            let entries = columns.entries(var).map(|(row, value)| (self.slot_of_row[row] as usize, value * inverse));
            if slot < kernel_start {
                lower.push_line(entries.clone().filter(|&(other, _)| other > slot));
                upper.push_line(entries.filter(|&(other, _)| other < slot));
            } else {
                let to_slot = |&(row, value): &(u32, f64)| {
                    (self.slot_of_row[scratch.kernel_rows[row as usize] as usize] as usize, value * inverse)
                };
                let (below, above) = scratch.kernel.factor_column(slot - kernel_start);
                lower.push_line(below.iter().map(to_slot));
                upper.push_line(entries.filter(|&(other, _)| other < kernel_start).chain(above.iter().map(to_slot)));
            }
            self.factor_entries += lower.line_entry_count(slot) + upper.line_entry_count(slot);
        }
        self.l_rows.lines.transpose_from(lower, 0);
        self.u_rows.lines.transpose_from(upper, 2);
        for triangle in [&mut self.l_cols, &mut self.l_rows, &mut self.u_cols, &mut self.u_rows] {
            triangle.finish_factorisation();
        }
        (self.update_entries, self.skipped_slots) = (0, 0);
        self.work += 6 * self.factor_entries;
        self.workspace.marks.reset(size);
        self.grow_scratch();
    }
}
