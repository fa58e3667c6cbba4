//! The numerical `LDL'` factorisation, with a simplicial (left-looking) part and a supernodal part.
//!
//! The short columns at the bottom of the elimination tree are eliminated one by one, each by subtracting the earlier
//! columns that have an entry in its row. The same subtraction leaves the Schur complement in the remaining columns,
//! and the supernodal kernels factorise that. A very sparse factor has no supernodal part.

use crate::indexing::{NO_NODE, group_by_key, inverse_permutation, line_range};
use crate::supernodal::SupernodalFactors;
use crate::{FactorsTooLarge, SparsityGraph, SymbolicFactorisation};

/// A pivot below this share of the terms that have cancelled in it is rounding error.
pub(crate) const PIVOT_ROUNDING_THRESHOLD: f64 = 2e-16;

/// Such a pivot, or one of the wrong sign, is replaced by one of at least this share of those terms.
pub(crate) const REPLACEMENT_PIVOT_SHARE: f64 = 1e-8;

/// The sparse `LDL'` factors of a symmetric matrix whose pivots have known signs.
pub struct LdlFactorisation {
    order: Vec<u32>,
    /// The sign that each pivot should have.
    signs: Vec<i8>,
    /// The columns, each with its diagonal first: those of `L` with the pivots, and then those of the Schur complement.
    start: Vec<u32>,
    index: Vec<u32>,
    values: Vec<f64>,
    /// The number of columns in the simplicial part.
    num_sparse: usize,
    /// Their entries row by row: where each is stored in `values`, and its column.
    row_start: Vec<u32>,
    row_entries: Vec<(u32, u32)>,
    supernodal: Option<SupernodalFactors>,
    /// Zero between calls.
    scratch: Vec<f64>,
}

/// The patterns of the columns, as starts and row indices. A column's pattern is the union of the matrix's own and
/// those of its children. A sparse column whose parent is not sparse counts as a child of all its rows.
fn column_patterns(graph: &SparsityGraph, order: &[u32], position: &[u32], num_sparse: usize) -> (Vec<u32>, Vec<u32>) {
    let size = order.len();
    let (mut start, mut index) = (vec![0_u32], Vec::new());
    let (mut first_child, mut sibling, mut cursor) = (vec![NO_NODE; size], vec![NO_NODE; size], vec![0; size]);
    let (mut seen, mut rows) = (vec![NO_NODE; size], Vec::new());
    for (col, &node) in (0..).zip(order) {
        let mut add = |row: u32| {
            if row > col && std::mem::replace(&mut seen[row as usize], col) != col {
                rows.push(row);
            }
        };
        graph.neighbours(node).iter().for_each(|&other| add(position[other as usize]));
        let mut child = first_child[col as usize];
        while child != NO_NODE {
            let (at, next) = (child as usize, sibling[child as usize]);
            cursor[at] += 1;
            let tail = &index[cursor[at]..start[at + 1] as usize];
            tail.iter().copied().for_each(&mut add);
            if let Some(&row) = tail.first().filter(|_| col as usize >= num_sparse) {
                sibling[at] = std::mem::replace(&mut first_child[row as usize], child);
            }
            child = next;
        }
        rows.sort_unstable();
        if let Some(&parent) = rows.first().filter(|_| (col as usize) < num_sparse) {
            sibling[col as usize] = std::mem::replace(&mut first_child[parent as usize], col);
        }
        index.push(col);
        cursor[col as usize] = index.len();
        index.append(&mut rows);
        start.push(index.len() as u32);
    }
    (start, index)
}

impl LdlFactorisation {
    /// Allocates the factors. `negative` says for each node whether its pivot is negative. The dense kernels use up to
    /// `threads` threads.
    pub fn new(
        graph: &SparsityGraph,
        symbolic: &SymbolicFactorisation,
        negative: &[bool],
        threads: usize,
    ) -> Result<Self, FactorsTooLarge> {
        let (order, num_sparse) = symbolic.postorder();
        let (size, position) = (order.len(), inverse_permutation(&order));
        let (start, index) = column_patterns(graph, &order, &position, num_sparse);
        let below = |col: usize| line_range(&start, col).skip(1).map(move |at| (at as u32, col as u32));
        let entries = (0..num_sparse).flat_map(below).map(|(at, col)| (index[at as usize], (at, col)));
        let (row_start, row_entries) = group_by_key(size, entries);
        let supernodal =
            (num_sparse < size).then(|| SupernodalFactors::new(&start, &index, num_sparse, threads)).transpose()?;
        Ok(Self {
            signs: order.iter().map(|&node| if negative[node as usize] { -1 } else { 1 }).collect(),
            values: vec![0.0; index.len()],
            scratch: vec![0.0; size],
            order,
            start,
            index,
            num_sparse,
            row_start,
            row_entries,
            supernodal,
        })
    }

    /// The position in `matrix` of each of these entries, which have to be on the diagonal or edges of the graph.
    pub fn entry_positions(&self, entries: &[(u32, u32)]) -> Vec<u32> {
        let position = inverse_permutation(&self.order);
        let locate = |&(a, b): &(u32, u32)| {
            let (a, b) = (position[a as usize], position[b as usize]);
            let column = line_range(&self.start, a.min(b) as usize);
            let offset = if a == b { 0 } else { self.index[column.clone()].partition_point(|&row| row < a.max(b)) };
            (column.start + offset) as u32
        };
        entries.iter().map(locate).collect()
    }

    /// Clears the factors, and returns the zero matrix to be filled in for `factorise`.
    pub fn matrix(&mut self) -> &mut [f64] {
        self.values.fill(0.0);
        &mut self.values
    }

    /// Factorises the matrix in place. Returns how many pivots had to be replaced, or `None` if the arithmetic has
    /// overflowed. Replaced negative pivots in the supernodal part are not counted.
    pub fn factorise(&mut self) -> Option<usize> {
        let mut replaced = 0;
        for col in 0..self.order.len() {
            let magnitude = self.subtract_earlier(col);
            let range = line_range(&self.start, col);
            let (rows, values) = (&self.index[range.clone()], &mut self.values[range]);
            let (mut pivot, mut factor) = (std::mem::take(&mut self.scratch[col]), 1.0);
            match &mut self.supernodal {
                Some(supernodal) if col >= self.num_sparse => {
                    supernodal.set_magnitude(col - self.num_sparse, magnitude)
                }
                _ => {
                    let sign = f64::from(self.signs[col]);
                    if sign * pivot <= PIVOT_ROUNDING_THRESHOLD * magnitude {
                        pivot = sign * pivot.abs().max(REPLACEMENT_PIVOT_SHARE * magnitude);
                        replaced += 1;
                    }
                    factor = pivot.recip();
                }
            }
            values[0] = pivot;
            for (value, &row) in values[1..].iter_mut().zip(&rows[1..]) {
                *value = factor * std::mem::take(&mut self.scratch[row as usize]);
            }
            if !pivot.is_finite() {
                return None;
            }
        }
        let Some(supernodal) = &mut self.supernodal else { return Some(replaced) };
        let complement = &mut self.values[self.start[self.num_sparse] as usize..];
        Some(replaced + supernodal.factorise(complement, &self.signs[self.num_sparse..])?)
    }

    /// Leaves the updated column in `scratch`, and returns the sum of the absolute terms of its diagonal entry.
    #[inline]
    fn subtract_earlier(&mut self, col: usize) -> f64 {
        let (x, range) = (self.scratch.as_mut_slice(), line_range(&self.start, col));
        let mut magnitude = self.values[range.start].abs();
        self.index[range.clone()].iter().zip(&self.values[range]).for_each(|(&row, &value)| x[row as usize] = value);
        for &(at, earlier) in &self.row_entries[line_range(&self.row_start, col)] {
            let column = line_range(&self.start, earlier as usize);
            let (rows, values) = (&self.index[at as usize..column.end], &self.values[at as usize..column.end]);
            let factor = values[0] * self.values[column.start];
            magnitude += (factor * values[0]).abs();
            rows.iter().zip(values).for_each(|(&row, value)| x[row as usize] -= factor * value);
        }
        if magnitude > 0.0 { magnitude } else { 1.0 }
    }

    /// Overwrites the right-hand side with the solution.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let x = self.scratch.as_mut_slice();
        x.iter_mut().zip(&self.order).for_each(|(x, &node)| *x = vector[node as usize]);
        let column = |col: usize| {
            let range = line_range(&self.start, col);
            let (rows, values) = (&self.index[range.clone()], &self.values[range]);
            (values[0], rows[1..].iter().zip(&values[1..]))
        };
        for col in 0..self.num_sparse {
            let (factor, (pivot, entries)) = (x[col], column(col));
            entries.for_each(|(&row, value)| x[row as usize] -= factor * value);
            x[col] = factor / pivot;
        }
        if let Some(supernodal) = &mut self.supernodal {
            supernodal.solve(&mut x[self.num_sparse..]);
        }
        for col in (0..self.num_sparse).rev() {
            let (_, entries) = column(col);
            x[col] -= entries.map(|(&row, value)| value * x[row as usize]).sum::<f64>();
        }
        x.iter_mut().zip(&self.order).for_each(|(x, &node)| vector[node as usize] = std::mem::take(x));
    }
}
