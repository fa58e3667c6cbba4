//! What an order of elimination costs.
//!
//! In the elimination tree, a column's parent is the first row below the diagonal in which `L` has an entry. Row `i`
//! of `L` has its entries in the columns on the paths from those of row `i` of the matrix up to `i`.

use crate::{Graph, NONE, TooLarge, inverse};

const MOST_NONZEROS: u64 = 1 << 30;

/// A column of `L` with this many entries, and every column above it in the tree, is left to the dense kernels.
const LONG_COLUMN: u32 = 48;

/// With fewer multiplications than this in those columns, the dense kernels do not repay their start.
const LEAST_DENSE_WORK: f64 = 1e5;

/// Multiplications in a unit of work: in the dense kernels, and outside them.
const SPEED: [f64; 2] = [24.0, 2.5];

/// An order, with the shape of the factors that it gives. Everything but `order` is indexed by place in the order.
#[derive(Clone, Debug)]
pub struct Elimination {
    order: Vec<u32>,
    parent: Vec<u32>,
    /// The entries of each column of `L` below the diagonal.
    counts: Vec<u32>,
    dense: Vec<bool>,
}

impl Elimination {
    /// `order` lists each node once.
    pub fn new(graph: &Graph, order: Vec<u32>) -> Result<Self, TooLarge> {
        let (size, position) = (graph.size(), inverse(&order));
        let (mut parent, mut counts, mut seen) = (vec![NONE; size], vec![0; size], vec![NONE; size]);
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
            if nonzeros > MOST_NONZEROS {
                return Err(TooLarge);
            }
        }
        let mut dense: Vec<bool> = counts.iter().map(|&count| count >= LONG_COLUMN).collect();
        for col in (0..size).filter(|&col| parent[col] != NONE) {
            dense[parent[col] as usize] |= dense[col];
        }
        let mut elimination = Self { order, parent, counts, dense };
        if elimination.multiplications(true) < LEAST_DENSE_WORK {
            elimination.dense.fill(false);
        }
        Ok(elimination)
    }

    pub fn order(&self) -> &[u32] {
        &self.order
    }

    /// The entries of `L` below the diagonal.
    pub fn nonzeros(&self) -> u64 {
        self.counts.iter().map(|&count| u64::from(count)).sum()
    }

    fn multiplications(&self, dense: bool) -> f64 {
        let counts = self.counts.iter().zip(&self.dense).filter(|col| *col.1 == dense).map(|col| f64::from(*col.0));
        counts.map(|count| 0.5 * count * (count + 1.0)).sum()
    }

    /// The work of a factorisation, in units of about one nonzero touched.
    pub fn factor_work(&self) -> u64 {
        let arithmetic = self.multiplications(true) / SPEED[0] + self.multiplications(false) / SPEED[1];
        arithmetic as u64 + 4 * self.nonzeros() + 8 * self.order.len() as u64
    }

    /// The work of a solve.
    pub fn solve_work(&self) -> u64 {
        self.nonzeros() / 2 + 6 * self.order.len() as u64
    }

    /// An order with the same factors in which the sparse columns come first, and the number of those. Within each
    /// part a subtree is contiguous and ends with its longest child and its root, so that supernodes are too.
    pub(crate) fn arranged(&self) -> (Vec<u32>, usize) {
        let size = self.order.len();
        let by_count = crate::group(size, self.counts.iter().copied().zip(0..size as u32)).1;
        let above = |&col: &u32| (self.parent[col as usize].min(size as u32), col);
        let (start, children) = crate::group(size + 1, by_count.iter().map(above));
        let (mut stack, mut downwards) = (children[crate::span(&start, size)].to_vec(), Vec::with_capacity(size));
        while let Some(col) = stack.pop() {
            downwards.push(col as usize);
            stack.extend_from_slice(&children[crate::span(&start, col as usize)]);
        }
        let part = |dense: bool| downwards.iter().rev().filter(move |&&col| self.dense[col] == dense);
        (part(false).chain(part(true)).map(|&col| self.order[col]).collect(), part(false).count())
    }
}
