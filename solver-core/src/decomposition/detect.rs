//! Finds blocks in a model that comes without any.
//!
//! Rows that share a column are joined, one row after another. After each step the rows so far fall into blocks, and
//! the rest would be linking rows. A stage is judged by the share of the matrix that lies outside both the blocks and
//! the linking rows, and so is known to be zero. Linking rows tend to be long, to be inequalities, or to be written
//! first or last, which gives the orders that are tried. All of it is in whole numbers, so every machine agrees.

use rustc_hash::FxHashMap;

use crate::index::{Idx, Row, RowVec};
use crate::model::{Blocks, Model, RowMatrix};
use crate::union_find::UnionFind;

/// Linking rows are taken only if at least this many tenths of the matrix are then outside, and if they are at most
/// that many tenths of the rows.
const LEAST_OUTSIDE: u128 = 4;
const MOST_LINKING: usize = 4;

/// Among such stages, the area of a linking row counts this many times.
const LINKING_WEIGHT: u128 = 3;

/// Each block costs the master a row, so more than this many are merged.
const MOST_BLOCKS: u32 = 2000;

pub(super) fn detect(model: &Model) -> Blocks {
    let (matrix, rows): (_, Vec<Row>) = (model.matrix.transposed(), model.rows().collect());
    let whole = Joiner::of(&matrix, &rows);
    if whole.is_good() {
        return whole.blocks(&rows);
    }
    let length = |row: Row| matrix.entries(row).len();
    let is_inequality = |row: Row| usize::from(model.row_lower[row] != model.row_upper[row]);
    let keys: [&dyn Fn(Row) -> (usize, usize); 4] =
        [&|row| (0, length(row)), &|row| (is_inequality(row), length(row)), &|row| (0, row.index()), &|row| {
            (0, rows.len() - row.index())
        }];
    let stages = keys.into_iter().filter_map(|key| best_stage(&matrix, rows.clone(), key));
    match stages.min_by_key(|stage| stage.0) {
        Some((_, kept)) => Joiner::of(&matrix, &kept).blocks(&kept),
        None => whole.blocks(&rows),
    }
}

/// The least cost of a good stage that has all the rows up to some key, and those rows.
fn best_stage(matrix: &RowMatrix, mut rows: Vec<Row>, key: &dyn Fn(Row) -> (usize, usize)) -> Option<(u128, Vec<Row>)> {
    rows.sort_by_cached_key(|&row| key(row));
    let mut joiner = Joiner::of(matrix, &[]);
    let stages = rows.chunk_by(|&a, &b| key(a) == key(b)).map(|class| {
        class.iter().for_each(|&row| joiner.add(row));
        joiner.is_good().then(|| (joiner.area + LINKING_WEIGHT * joiner.linking_area(), joiner.added))
    });
    let (cost, count) = stages.flatten().min()?;
    rows.truncate(count);
    Some((cost, rows))
}

struct Joiner<'a> {
    matrix: &'a RowMatrix,
    cols: UnionFind,
    /// How many rows each set of columns has, by its root.
    rows: Vec<u32>,
    /// The sum of the blocks' rows times their columns.
    area: u128,
    added: usize,
}

impl<'a> Joiner<'a> {
    fn of(matrix: &'a RowMatrix, rows: &[Row]) -> Self {
        let cols = matrix.inner_count();
        let mut joiner = Self { matrix, cols: UnionFind::new(cols), rows: vec![0; cols], area: 0, added: 0 };
        rows.iter().for_each(|&row| joiner.add(row));
        joiner
    }

    fn add(&mut self, row: Row) {
        self.added += 1;
        let (cols, mut rows) = (self.matrix.slices(row).0, 1);
        let Some(&first) = cols.first() else { return };
        for &col in cols {
            let own = std::mem::take(&mut self.rows[self.cols.root(col) as usize]);
            self.area -= u128::from(own) * self.cols.size(col) as u128;
            rows += own;
            self.cols.join(first, col);
        }
        self.rows[self.cols.root(first) as usize] = rows;
        self.area += u128::from(rows) * self.cols.size(first) as u128;
    }

    /// That of the rows that have not been added.
    fn linking_area(&self) -> u128 {
        (self.matrix.outer_count() - self.added) as u128 * self.matrix.inner_count() as u128
    }

    fn is_good(&self) -> bool {
        let (rows, cols) = (self.matrix.outer_count(), self.matrix.inner_count());
        10 * (rows - self.added) <= MOST_LINKING * rows
            && 10 * (self.area + self.linking_area()) <= (10 - LEAST_OUTSIDE) * rows as u128 * cols as u128
    }

    /// `rows` are those that have been added.
    fn blocks(mut self, rows: &[Row]) -> Blocks {
        let (mut owners, mut numbers) = (RowVec::filled(self.matrix.outer_count(), None), FxHashMap::default());
        for &row in rows {
            let next = numbers.len() as u32 % MOST_BLOCKS;
            let first = self.matrix.slices(row).0.first();
            owners[row] = first.map(|&col| *numbers.entry(self.cols.root(col)).or_insert(next));
        }
        Blocks(owners)
    }
}
