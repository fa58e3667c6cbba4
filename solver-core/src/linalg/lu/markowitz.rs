//! Gaussian elimination of a basis's kernel by Markowitz threshold pivoting.
//!
//! Among the entries that are at least `threshold` times the largest in their column, the pivot is one with a small
//! product of its row's and column's other entries. The search goes through rows and columns by ascending count
//! and ends after a few candidates. Once little sparsity is left, the rest is eliminated in a dense array.

use super::NONE;
use crate::budget::DeadlineWatchdog;
use crate::tolerance::DROP_TOLERANCE;

/// The search for a pivot ends after this many rows and columns, if it has found one.
const MARKOWITZ_SEARCH_LIMIT: usize = 4;

/// Elimination becomes dense once this share of the remaining submatrix is nonzero.
const DENSE_ELIMINATION_DENSITY: f64 = 0.45;

/// The row and value of an entry in a column of the LU kernel.
type LuKernelEntry = (u32, f64);

/// An entry of the LU kernel that has been chosen as a pivot.
#[derive(Clone, Copy, Debug)]
pub struct MarkowitzPivot {
    pub row: u32,
    pub col: u32,
    pub value: f64,
}

/// Doubly linked lists of the rows, or columns, with each number of entries. The heads follow the members in the same
/// arrays.
#[derive(Clone, Debug, Default)]
struct MarkowitzCountLists {
    next: Vec<u32>,
    previous: Vec<u32>,
    size: usize,
}

impl MarkowitzCountLists {
    fn reset(&mut self, size: usize) {
        self.size = size;
        for links in [&mut self.next, &mut self.previous] {
            links.clear();
            links.extend(0..=2 * size as u32);
        }
    }

    #[inline]
    fn insert(&mut self, member: usize, count: usize) {
        let head = self.size + count;
        let first = std::mem::replace(&mut self.next[head], member as u32);
        self.previous[first as usize] = member as u32;
        (self.next[member], self.previous[member]) = (first, head as u32);
    }

    #[inline]
    fn remove(&mut self, member: usize) {
        let (next, previous) = (self.next[member], self.previous[member]);
        self.next[previous as usize] = next;
        self.previous[next as usize] = previous;
    }

    fn members(&self, count: usize) -> impl Iterator<Item = usize> {
        let first = self.next[self.size + count] as usize;
        std::iter::successors(Some(first), |&member| Some(self.next[member] as usize)).take_while(|&at| at < self.size)
    }
}

/// The part of a basis that is left after its singletons, during its elimination by Markowitz pivoting.
#[derive(Clone, Debug, Default)]
pub struct MarkowitzActiveSubmatrix {
    /// A column with no entry above this counts as dependent on the others.
    pub min_pivot: f64,
    /// Once it has expired, the columns that are left count as dependent.
    pub watchdog: Option<DeadlineWatchdog>,
    size: usize,
    /// Each column's entries in unpivoted rows. Once it is pivoted, they are its column of `L` times the pivot.
    cols: Vec<Vec<LuKernelEntry>>,
    /// Each column's entries in pivoted rows.
    above: Vec<Vec<LuKernelEntry>>,
    /// The columns of each unpivoted row's entries.
    rows: Vec<Vec<u32>>,
    /// The largest absolute value in each column.
    largest: Vec<f64>,
    cols_by_count: MarkowitzCountLists,
    rows_by_count: MarkowitzCountLists,
    /// The number of entries that have not been eliminated.
    entries: usize,
    /// The pivot column by row, and zero elsewhere.
    multiplier: Vec<f64>,
    /// The last column in which each row was seen.
    seen_in: Vec<u32>,
    /// The submatrix of the dense elimination by columns, with the numbers of its rows and columns.
    dense: Vec<f64>,
    dense_rows: Vec<u32>,
    dense_cols: Vec<u32>,
    work: usize,
    pub pivots: Vec<MarkowitzPivot>,
}

impl MarkowitzActiveSubmatrix {
    pub fn reset(&mut self, size: usize) {
        self.size = size;
        if self.cols.len() < size {
            self.cols.resize_with(size, || Vec::with_capacity(8));
            self.above.resize_with(size, Vec::new);
            self.rows.resize_with(size, || Vec::with_capacity(8));
            self.largest.resize(size, 0.0);
            self.multiplier.resize(size, 0.0);
            self.seen_in.resize(size, NONE);
        }
        self.rows[..size].iter_mut().for_each(Vec::clear);
        self.pivots.clear();
        self.entries = 0;
    }

    pub fn set_column(&mut self, col: usize, entries: impl Iterator<Item = LuKernelEntry>) {
        self.above[col].clear();
        self.cols[col].clear();
        self.cols[col].extend(entries);
        self.cols[col].iter().for_each(|&(row, _)| self.rows[row as usize].push(col as u32));
        self.largest[col] = largest(&self.cols[col]);
        self.entries += self.cols[col].len();
    }

    /// The entries below and above the pivot of an elimination step.
    pub fn factor_column(&self, step: usize) -> (&[LuKernelEntry], &[LuKernelEntry]) {
        let col = self.pivots[step].col as usize;
        (&self.cols[col], &self.above[col])
    }

    /// Finds as many pivots as the rank allows, and returns the work.
    pub fn eliminate(&mut self, threshold: f64) -> usize {
        self.work = 10 * self.entries;
        self.cols_by_count.reset(self.size);
        self.rows_by_count.reset(self.size);
        for line in 0..self.size {
            self.cols_by_count.insert(line, self.cols[line].len());
            self.rows_by_count.insert(line, self.rows[line].len());
        }
        for remaining in (1..=self.size).rev() {
            if remaining > 4 && self.entries as f64 > DENSE_ELIMINATION_DENSITY * (remaining * remaining) as f64 {
                self.eliminate_densely(remaining);
                break;
            }
            let before = self.work;
            let Some(pivot) = self.choose_pivot(remaining, threshold) else { break };
            self.pivot_on(pivot);
            if has_expired(&mut self.watchdog, self.work - before) {
                break;
            }
        }
        self.work
    }

    fn choose_pivot(&mut self, remaining: usize, threshold: f64) -> Option<MarkowitzPivot> {
        let (mut best, mut least_fill, mut best_share, mut candidates) = (None, usize::MAX, 0.0, 0);
        let mut consider = |row: usize, col: usize, value: f64| {
            let fill = (self.rows[row].len() - 1) * (self.cols[col].len() - 1);
            if fill <= least_fill && value.abs() > self.min_pivot {
                let share = value.abs() / self.largest[col];
                if share >= threshold && (fill < least_fill || share > best_share) {
                    (best, least_fill, best_share) =
                        (Some(MarkowitzPivot { row: row as u32, col: col as u32, value }), fill, share);
                }
            }
            least_fill
        };
        let mut fill = usize::MAX;
        'search: for count in 1..=remaining {
            for col in self.cols_by_count.members(count) {
                self.cols[col].iter().for_each(|&(row, value)| fill = consider(row as usize, col, value));
                self.work += 10 + 3 * count;
                candidates += 1;
                if fill <= (count - 1) * (count - 1) || (fill < usize::MAX && candidates >= MARKOWITZ_SEARCH_LIMIT) {
                    break 'search;
                }
            }
            for row in self.rows_by_count.members(count) {
                for &col in &self.rows[row] {
                    let entries = &self.cols[col as usize];
                    if (count - 1) * (entries.len() - 1) < fill {
                        fill = consider(row, col as usize, entries[index_of_row(entries, row as u32)].1);
                        self.work += 10 + entries.len();
                    }
                }
                candidates += 1;
                if fill <= count * (count - 1) || (fill < usize::MAX && candidates >= MARKOWITZ_SEARCH_LIMIT) {
                    break 'search;
                }
            }
        }
        best
    }

    fn pivot_on(&mut self, pivot: MarkowitzPivot) {
        let (row, col) = (pivot.row as usize, pivot.col as usize);
        self.pivots.push(pivot);
        self.cols_by_count.remove(col);
        self.rows_by_count.remove(row);
        let mut below = std::mem::take(&mut self.cols[col]);
        let pivot_row_cols = std::mem::take(&mut self.rows[row]);
        self.entries -= below.len() + pivot_row_cols.len() - 1;
        below.swap_remove(index_of_row(&below, pivot.row));
        for &(other, value) in &below {
            self.multiplier[other as usize] = value / pivot.value;
            self.seen_in[other as usize] = NONE;
            self.work += 20 + remove_from(&mut self.rows[other as usize], pivot.col) / 2;
        }
        for &other in pivot_row_cols.iter().filter(|&&other| other != pivot.col) {
            self.update_column(other as usize, pivot.row, &below);
        }
        for &(other, _) in &below {
            self.multiplier[other as usize] = 0.0;
            self.rows_by_count.remove(other as usize);
            self.rows_by_count.insert(other as usize, self.rows[other as usize].len());
        }
        self.cols[col] = below;
        self.rows[row] = pivot_row_cols;
    }

    /// Subtracts the multiple of the pivot column that clears the pivot row in `col`.
    fn update_column(&mut self, col: usize, pivot_row: u32, below: &[LuKernelEntry]) {
        let entries = &mut self.cols[col];
        let (_, factor) = entries.swap_remove(index_of_row(entries, pivot_row));
        self.above[col].push((pivot_row, factor));
        self.entries -= entries.len();
        let (mut largest, mut cancelled) = (0.0, false);
        for (row, value) in entries.iter_mut() {
            *value -= factor * self.multiplier[*row as usize];
            self.seen_in[*row as usize] = col as u32;
            largest = if value.abs() > largest { value.abs() } else { largest };
            cancelled |= value.abs() <= DROP_TOLERANCE;
        }
        for &(row, _) in below.iter().filter(|&&(row, _)| self.seen_in[row as usize] != col as u32) {
            let value = -factor * self.multiplier[row as usize];
            if value.abs() > DROP_TOLERANCE {
                entries.push((row, value));
                self.rows[row as usize].push(col as u32);
                largest = if value.abs() > largest { value.abs() } else { largest };
            }
        }
        // A dependent column is emptied, or every later search would look at it.
        let dependent = largest <= self.min_pivot;
        if cancelled || dependent {
            for (row, _) in entries.extract_if(.., |(_, value)| dependent || value.abs() <= DROP_TOLERANCE) {
                remove_from(&mut self.rows[row as usize], col as u32);
            }
        }
        self.largest[col] = largest;
        self.entries += entries.len();
        self.work += 25 + 2 * entries.len() + 2 * below.len();
        self.cols_by_count.remove(col);
        self.cols_by_count.insert(col, entries.len());
    }

    /// Partial pivoting on the `remaining` rows, with the columns in order of their counts.
    fn eliminate_densely(&mut self, remaining: usize) {
        self.dense_rows.clear();
        self.dense_cols.clear();
        for count in 0..=remaining {
            self.dense_rows.extend(self.rows_by_count.members(count).map(|row| row as u32));
            self.dense_cols.extend(self.cols_by_count.members(count).map(|col| col as u32));
        }
        self.dense_rows.iter().enumerate().for_each(|(index, &row)| self.seen_in[row as usize] = index as u32);
        self.dense.clear();
        self.dense.resize(remaining * remaining, 0.0);
        for (column, &col) in self.dense.chunks_mut(remaining).zip(&self.dense_cols) {
            self.cols[col as usize]
                .drain(..)
                .for_each(|(row, value)| column[self.seen_in[row as usize] as usize] = value);
        }
        let mut rank = 0;
        for (step, &col) in self.dense_cols.iter().enumerate() {
            let (column, later) = self.dense[step * remaining..].split_at_mut(remaining);
            let index =
                (rank..remaining).fold(rank, |best, at| if column[at].abs() > column[best].abs() { at } else { best });
            let value = column[index];
            if value.abs() <= self.min_pivot {
                continue;
            }
            column.swap(rank, index);
            self.dense_rows.swap(rank, index);
            self.pivots.push(MarkowitzPivot { row: self.dense_rows[rank], col, value });
            let stored = |at: usize| (column[at].abs() > DROP_TOLERANCE).then(|| (self.dense_rows[at], column[at]));
            self.above[col as usize].extend((0..rank).filter_map(stored));
            self.cols[col as usize].extend((rank + 1..remaining).filter_map(stored));
            for other in later.chunks_mut(remaining) {
                other.swap(rank, index);
                let factor = other[rank] / value;
                if factor.abs() > DROP_TOLERANCE {
                    other[rank + 1..].iter_mut().zip(&column[rank + 1..]).for_each(|(x, y)| *x -= factor * y);
                    self.work += 4 + (remaining - rank) / 4;
                }
            }
            rank += 1;
            if has_expired(&mut self.watchdog, remaining * (remaining - rank) / 4) {
                break;
            }
        }
    }
}

#[inline]
fn has_expired(watchdog: &mut Option<DeadlineWatchdog>, work: usize) -> bool {
    watchdog.as_mut().is_some_and(|watchdog| watchdog.has_expired(work))
}

fn largest(entries: &[LuKernelEntry]) -> f64 {
    entries.iter().fold(0.0, |largest, (_, value)| value.abs().max(largest))
}

#[inline]
fn index_of_row(entries: &[LuKernelEntry], row: u32) -> usize {
    entries.iter().position(|&(other, _)| other == row).expect("rows and columns list the same entries")
}

/// Removes a column from the pattern of a row, and returns how far it had to search.
#[inline]
fn remove_from(row: &mut Vec<u32>, col: u32) -> usize {
    let index = row.iter().position(|&other| other == col).expect("rows and columns list the same entries");
    row.swap_remove(index);
    index
}
