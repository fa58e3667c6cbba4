//! Structure detection: finds a block-angular form in a model that comes without blocks.
//!
//! The rows are added one at a time, and rows that share a column join the same block. After each step the rows that
//! have not been added would be the linking rows. Such a partition is judged by the share of the matrix that lies
//! outside both the blocks and the linking rows, and so is known to be zero.
//!
//! Linking rows tend to be long, to be inequalities, or to be written first or last, which gives the four row orders
//! that are tried. All the arithmetic is in integers, so every machine finds the same blocks.

use rustc_hash::FxHashMap;

use crate::index::{Idx, Row, RowVec};
use crate::model::{Model, RowBlockAssignment, RowMatrix};
use crate::union_find::UnionFind;

/// A partition is acceptable only if at least this many tenths of the matrix lie outside its blocks and linking rows.
const MIN_ZERO_AREA_TENTHS: u128 = 4;

/// A partition is acceptable only if at most this many tenths of the rows are linking rows.
const MAX_LINKING_ROW_TENTHS: usize = 4;

/// When acceptable partitions are compared, the area of the linking rows counts this many times that of the blocks.
const LINKING_AREA_WEIGHT: u128 = 3;

/// Each block adds a convexity row to the master, so any blocks beyond this number are merged with earlier ones.
const MAX_BLOCKS: u32 = 2000;

/// The best acceptable partition or, if there is none, the connected components of the matrix.
pub(super) fn detect_blocks(model: &Model) -> RowBlockAssignment {
    let (matrix, rows): (_, Vec<Row>) = (model.matrix.transposed(), model.rows().collect());
    let without_linking_rows = BlockDetector::new(&matrix, &rows);
    if without_linking_rows.is_acceptable() {
        return without_linking_rows.into_blocks(&rows);
    }
    let length = |row: Row| matrix.entries(row).len();
    let is_inequality = |row: Row| usize::from(model.row_lower[row] != model.row_upper[row]);
    let by_length = |row: Row| (0, length(row));
    let equations_first = |row: Row| (is_inequality(row), length(row));
    let first_to_last = |row: Row| (0, row.index());
    let last_to_first = |row: Row| (0, rows.len() - row.index());
    let keys: [&dyn Fn(Row) -> (usize, usize); 4] = [&by_length, &equations_first, &first_to_last, &last_to_first];
    let candidates = keys.into_iter().filter_map(|key| best_prefix(&matrix, rows.clone(), key));
    match candidates.min_by_key(|&(cost, _)| cost) {
        Some((_, kept)) => BlockDetector::new(&matrix, &kept).into_blocks(&kept),
        None => without_linking_rows.into_blocks(&rows),
    }
}

/// Of the acceptable partitions whose blocks hold all the rows up to some `key`, the least cost and those rows.
fn best_prefix(
    matrix: &RowMatrix,
    mut rows: Vec<Row>,
    key: &dyn Fn(Row) -> (usize, usize),
) -> Option<(u128, Vec<Row>)> {
    rows.sort_by_cached_key(|&row| key(row));
    let mut detector = BlockDetector::new(matrix, &[]);
    let prefixes = rows.chunk_by(|&a, &b| key(a) == key(b)).map(|class| {
        class.iter().for_each(|&row| detector.add(row));
        detector
            .is_acceptable()
            .then(|| (detector.block_area + LINKING_AREA_WEIGHT * detector.linking_area(), detector.num_added))
    });
    let (cost, count) = prefixes.flatten().min()?;
    rows.truncate(count);
    Some((cost, rows))
}

/// The blocks that the rows added so far form, as connected components of the columns.
struct BlockDetector<'a> {
    matrix: &'a RowMatrix,
    cols: UnionFind,
    /// The number of rows in each component, indexed by its root column.
    row_counts: Vec<u32>,
    /// The sum over the blocks of their rows times their columns.
    block_area: u128,
    num_added: usize,
}

impl<'a> BlockDetector<'a> {
    fn new(matrix: &'a RowMatrix, rows: &[Row]) -> Self {
        let cols = matrix.inner_count();
        let mut detector =
            Self { matrix, cols: UnionFind::new(cols), row_counts: vec![0; cols], block_area: 0, num_added: 0 };
        rows.iter().for_each(|&row| detector.add(row));
        detector
    }

    fn add(&mut self, row: Row) {
        self.num_added += 1;
        let (cols, _) = self.matrix.slices(row);
        let mut rows = 1;
        let Some(&first) = cols.first() else { return };
        for &col in cols {
            let merged_rows = std::mem::take(&mut self.row_counts[self.cols.find(col) as usize]);
            self.block_area -= u128::from(merged_rows) * self.cols.size(col) as u128;
            rows += merged_rows;
            self.cols.union(first, col);
        }
        self.row_counts[self.cols.find(first) as usize] = rows;
        self.block_area += u128::from(rows) * self.cols.size(first) as u128;
    }

    /// The area of the rows that have not been added.
    fn linking_area(&self) -> u128 {
        (self.matrix.outer_count() - self.num_added) as u128 * self.matrix.inner_count() as u128
    }

    fn is_acceptable(&self) -> bool {
        let (rows, cols) = (self.matrix.outer_count(), self.matrix.inner_count());
        10 * (rows - self.num_added) <= MAX_LINKING_ROW_TENTHS * rows
            && 10 * (self.block_area + self.linking_area()) <= (10 - MIN_ZERO_AREA_TENTHS) * rows as u128 * cols as u128
    }

    /// Numbers the blocks. `rows` are the rows that have been added.
    fn into_blocks(mut self, rows: &[Row]) -> RowBlockAssignment {
        let (mut owners, mut numbers) = (RowVec::filled(self.matrix.outer_count(), None), FxHashMap::default());
        for &row in rows {
            let next = numbers.len() as u32 % MAX_BLOCKS;
            let (cols, _) = self.matrix.slices(row);
            owners[row] = cols.first().map(|&col| *numbers.entry(self.cols.find(col)).or_insert(next));
        }
        RowBlockAssignment(owners)
    }
}
