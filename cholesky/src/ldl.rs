//! The factors, in two parts.
//!
//! The short columns at the bottom of the elimination tree are eliminated one by one, each by subtracting the earlier
//! columns that have an entry in its row. The same subtraction leaves the Schur complement in the remaining columns,
//! and the supernodal kernels factorise that. A very sparse factor has no second part.

use crate::supernodal::Supernodal;
use crate::{Elimination, Graph, NONE, TooLarge, group, inverse, span};

/// A pivot below this share of the terms that have cancelled in it is rounding noise.
pub(crate) const NOISE: f64 = 2e-16;

/// Such a pivot, or one of the wrong sign, becomes this share.
pub(crate) const REPLACEMENT: f64 = 1e-8;

pub struct Ldl {
    order: Vec<u32>,
    signs: Vec<i8>,
    /// The columns, each with its diagonal first: those of `L` with the pivots, and then those of the complement.
    start: Vec<u32>,
    index: Vec<u32>,
    values: Vec<f64>,
    /// The number of columns in the first part, and their entries row by row: where each is stored, and its column.
    sparse: usize,
    row_start: Vec<u32>,
    row_entries: Vec<(u32, u32)>,
    rest: Option<Supernodal>,
    /// Zero between calls.
    scratch: Vec<f64>,
}

/// The patterns of the columns. That of a column is the matrix's own and those of its children, where a sparse column
/// whose parent is not sparse counts as a child of all its rows.
fn patterns(graph: &Graph, order: &[u32], position: &[u32], sparse: usize) -> (Vec<u32>, Vec<u32>) {
    let size = order.len();
    let (mut start, mut index) = (vec![0_u32], Vec::new());
    let (mut first_child, mut sibling, mut cursor) = (vec![NONE; size], vec![NONE; size], vec![0; size]);
    let (mut seen, mut rows) = (vec![NONE; size], Vec::new());
    for (col, &node) in (0..).zip(order) {
        let mut add = |row: u32| {
            if row > col && std::mem::replace(&mut seen[row as usize], col) != col {
                rows.push(row);
            }
        };
        graph.neighbours(node).iter().for_each(|&other| add(position[other as usize]));
        let mut child = first_child[col as usize];
        while child != NONE {
            let (at, next) = (child as usize, sibling[child as usize]);
            cursor[at] += 1;
            let tail = &index[cursor[at]..start[at + 1] as usize];
            tail.iter().copied().for_each(&mut add);
            if let Some(&row) = tail.first().filter(|_| col as usize >= sparse) {
                sibling[at] = std::mem::replace(&mut first_child[row as usize], child);
            }
            child = next;
        }
        rows.sort_unstable();
        if let Some(&parent) = rows.first().filter(|_| (col as usize) < sparse) {
            sibling[col as usize] = std::mem::replace(&mut first_child[parent as usize], col);
        }
        index.push(col);
        cursor[col as usize] = index.len();
        index.append(&mut rows);
        start.push(index.len() as u32);
    }
    (start, index)
}

impl Ldl {
    /// `negative` says for each node whether its pivot is. The dense kernels use up to `threads` threads.
    pub fn new(graph: &Graph, elimination: &Elimination, negative: &[bool], threads: usize) -> Result<Self, TooLarge> {
        let (order, sparse) = elimination.arranged();
        let (size, position) = (order.len(), inverse(&order));
        let (start, index) = patterns(graph, &order, &position, sparse);
        let below = |col: usize| span(&start, col).skip(1).map(move |at| (at as u32, col as u32));
        let (row_start, row_entries) =
            group(size, (0..sparse).flat_map(below).map(|entry| (index[entry.0 as usize], entry)));
        let rest = (sparse < size).then(|| Supernodal::new(&start, &index, sparse, threads)).transpose()?;
        Ok(Self {
            signs: order.iter().map(|&node| if negative[node as usize] { -1 } else { 1 }).collect(),
            values: vec![0.0; index.len()],
            scratch: vec![0.0; size],
            order,
            start,
            index,
            sparse,
            row_start,
            row_entries,
            rest,
        })
    }

    /// Where in `matrix` each of some entries is, which are on the diagonal or edges of the graph.
    pub fn places(&self, entries: &[(u32, u32)]) -> Vec<u32> {
        let position = inverse(&self.order);
        let place = |&(a, b): &(u32, u32)| {
            let (a, b) = (position[a as usize], position[b as usize]);
            let column = span(&self.start, a.min(b) as usize);
            let offset = if a == b { 0 } else { self.index[column.clone()].partition_point(|&row| row < a.max(b)) };
            (column.start + offset) as u32
        };
        entries.iter().map(place).collect()
    }

    /// Clears the factors, and returns the zero matrix to be filled in for `factorise`.
    pub fn matrix(&mut self) -> &mut [f64] {
        self.values.fill(0.0);
        &mut self.values
    }

    /// Returns how many pivots had to be replaced, or nothing if the arithmetic has overflowed. Negative pivots in the
    /// supernodal part are not counted.
    pub fn factorise(&mut self) -> Option<usize> {
        let mut replaced = 0;
        for col in 0..self.order.len() {
            let magnitude = self.subtract_earlier(col);
            let range = span(&self.start, col);
            let (rows, values) = (&self.index[range.clone()], &mut self.values[range]);
            let (mut pivot, mut factor) = (std::mem::take(&mut self.scratch[col]), 1.0);
            match &mut self.rest {
                Some(rest) if col >= self.sparse => rest.scale[col - self.sparse] = magnitude.sqrt().recip(),
                _ => {
                    let sign = f64::from(self.signs[col]);
                    if sign * pivot <= NOISE * magnitude {
                        pivot = sign * pivot.abs().max(REPLACEMENT * magnitude);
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
        let Some(rest) = &mut self.rest else { return Some(replaced) };
        let complement = &mut self.values[self.start[self.sparse] as usize..];
        Some(replaced + rest.factorise(complement, &self.signs[self.sparse..])?)
    }

    /// Leaves the updated column in `scratch`, and returns the size of the terms of its diagonal.
    #[inline]
    fn subtract_earlier(&mut self, col: usize) -> f64 {
        let (x, own) = (self.scratch.as_mut_slice(), span(&self.start, col));
        let mut magnitude = self.values[own.start].abs();
        self.index[own.clone()].iter().zip(&self.values[own]).for_each(|(&row, &value)| x[row as usize] = value);
        for &(at, earlier) in &self.row_entries[span(&self.row_start, col)] {
            let whole = span(&self.start, earlier as usize);
            let (rows, values) = (&self.index[at as usize..whole.end], &self.values[at as usize..whole.end]);
            let factor = values[0] * self.values[whole.start];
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
            let range = span(&self.start, col);
            let (rows, values) = (&self.index[range.clone()], &self.values[range]);
            (values[0], rows[1..].iter().zip(&values[1..]))
        };
        for col in 0..self.sparse {
            let (factor, (pivot, entries)) = (x[col], column(col));
            entries.for_each(|(&row, value)| x[row as usize] -= factor * value);
            x[col] = factor / pivot;
        }
        if let Some(rest) = &mut self.rest {
            rest.solve(&mut x[self.sparse..]);
        }
        for col in (0..self.sparse).rev() {
            x[col] -= column(col).1.map(|(&row, value)| value * x[row as usize]).sum::<f64>();
        }
        x.iter_mut().zip(&self.order).for_each(|(x, &node)| vector[node as usize] = std::mem::take(x));
    }
}
