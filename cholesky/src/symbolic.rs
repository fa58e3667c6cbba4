//! Symbolic Cholesky factorisation: the elimination tree and the column counts of an order, and so what it costs.
//!
//! In the elimination tree, a column's parent is the first row below the diagonal in which `L` has an entry. Row `i`
//! of `L` has its entries in the columns on the paths from those of row `i` of the matrix up to `i`.

use crate::indexing::{NO_NODE, group_by_key, inverse_permutation, line_range};
use crate::{FactorsTooLarge, SparsityGraph};

/// Factors with more nonzeros than this are rejected as too large.
const MAX_FACTOR_NONZEROS: u64 = 1 << 30;

/// A column of `L` with this many entries, and every column above it in the tree, is left to the dense kernels.
const MIN_DENSE_COLUMN_LENGTH: u32 = 48;

/// With fewer multiplications than this in those columns, the dense kernels are not worth their overhead.
const MIN_DENSE_MULTIPLICATIONS: f64 = 1e5;

/// The multiplications that count as one unit of work in the dense kernels.
const DENSE_MULTIPLICATIONS_PER_WORK: f64 = 24.0;

/// The multiplications that count as one unit of work outside the dense kernels.
const SPARSE_MULTIPLICATIONS_PER_WORK: f64 = 2.5;

/// An order of elimination, with the shape of the factors that it gives. The vectors are indexed by position in the
/// order.
#[derive(Clone, Debug)]
pub struct SymbolicFactorisation {
    /// The node at each position.
    order: Vec<u32>,
    /// The elimination tree.
    parent: Vec<u32>,
    /// The number of entries below the diagonal in each column of `L`.
    counts: Vec<u32>,
    /// Whether each column is left to the dense kernels.
    is_dense: Vec<bool>,
}

impl SymbolicFactorisation {
    /// `order` lists each node once.
    pub fn new(graph: &SparsityGraph, order: Vec<u32>) -> Result<Self, FactorsTooLarge> {
        let (size, position) = (graph.size(), inverse_permutation(&order));
        let (mut parent, mut counts, mut seen) = (vec![NO_NODE; size], vec![0; size], vec![NO_NODE; size]);
        let mut nonzeros = 0;
        for (row, &node) in (0..).zip(&order) {
            for mut col in graph.neighbours(node).iter().map(|&other| position[other as usize]) {
                while col < row && std::mem::replace(&mut seen[col as usize], row) != row {
                    counts[col as usize] += 1;
                    nonzeros += 1;
                    parent[col as usize] = parent[col as usize].min(row);
                    col = parent[col as usize];
                }
            }
            if nonzeros > MAX_FACTOR_NONZEROS {
                return Err(FactorsTooLarge);
            }
        }
        let mut dense: Vec<bool> = counts.iter().map(|&count| count >= MIN_DENSE_COLUMN_LENGTH).collect();
        for col in (0..size).filter(|&col| parent[col] != NO_NODE) {
            dense[parent[col] as usize] |= dense[col];
        }
        let mut symbolic = Self { order, parent, counts, is_dense: dense };
        if symbolic.dense_multiplications() < MIN_DENSE_MULTIPLICATIONS {
            symbolic.is_dense.fill(false);
        }
        Ok(symbolic)
    }

    pub fn order(&self) -> &[u32] {
        &self.order
    }

    /// The number of entries of `L` below the diagonal.
    pub fn nonzeros(&self) -> u64 {
        self.counts.iter().map(|&count| u64::from(count)).sum()
    }

    fn dense_multiplications(&self) -> f64 {
        self.multiplications(|col| self.is_dense[col])
    }

    fn sparse_multiplications(&self) -> f64 {
        self.multiplications(|col| !self.is_dense[col])
    }

    fn multiplications(&self, is_included: impl Fn(usize) -> bool) -> f64 {
        let counts = (0..self.counts.len()).filter(|&col| is_included(col)).map(|col| f64::from(self.counts[col]));
        counts.map(|count| 0.5 * count * (count + 1.0)).sum()
    }

    /// The work of a factorisation, in units of about one nonzero touched.
    pub fn factor_work(&self) -> u64 {
        let arithmetic = self.dense_multiplications() / DENSE_MULTIPLICATIONS_PER_WORK
            + self.sparse_multiplications() / SPARSE_MULTIPLICATIONS_PER_WORK;
        arithmetic as u64 + 4 * self.nonzeros() + 8 * self.order.len() as u64
    }

    /// The work of a solve.
    pub fn solve_work(&self) -> u64 {
        self.nonzeros() / 2 + 6 * self.order.len() as u64
    }

    /// An order with the same factors in which the sparse columns come first, and the number of those. Each part is a
    /// postorder of the elimination tree in which a node's longest child comes last, so supernodes are contiguous.
    pub(crate) fn postorder(&self) -> (Vec<u32>, usize) {
        let size = self.order.len();
        let (_, by_count) = group_by_key(size, self.counts.iter().copied().zip(0..size as u32));
        let above = |&col: &u32| (self.parent[col as usize].min(size as u32), col);
        let (start, children) = group_by_key(size + 1, by_count.iter().map(above));
        let (mut stack, mut downwards) = (children[line_range(&start, size)].to_vec(), Vec::with_capacity(size));
        while let Some(col) = stack.pop() {
            downwards.push(col as usize);
            stack.extend_from_slice(&children[line_range(&start, col as usize)]);
        }
        let postorder = || downwards.iter().rev().copied();
        let (sparse, dense) =
            (postorder().filter(|&col| !self.is_dense[col]), postorder().filter(|&col| self.is_dense[col]));
        (sparse.clone().chain(dense).map(|col| self.order[col]).collect(), sparse.count())
    }
}
