//! The pattern of a symmetric matrix, and its fill-reducing orderings: approximate minimum degree (AMD) and nested
//! dissection.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use feral_metis::{CscPattern, MetisOptions, metis_order_full};

use crate::FactorsTooLarge;
use crate::allocation::try_allocate;
use crate::indexing::{NO_NODE, group_by_key, line_range};

/// The adjacency graph of a symmetric matrix: a node for each row, and an edge for each entry off the diagonal.
#[derive(Clone, Debug)]
pub struct SparsityGraph {
    start: Vec<u32>,
    neighbours: Vec<u32>,
}

impl SparsityGraph {
    /// The most entries of a matrix. The ordering libraries index their workspace, which is a few times as large as the
    /// graph, with signed 32-bit integers.
    pub const MAX_ENTRIES: usize = 1 << 29;

    /// An entry stands for its mirror image too, and may be listed more than once.
    pub fn new(size: usize, entries: &[(u32, u32)]) -> Result<Self, FactorsTooLarge> {
        if entries.len() + size > Self::MAX_ENTRIES {
            return Err(FactorsTooLarge);
        }
        let edges = entries.iter().filter(|(a, b)| a != b).flat_map(|&(a, b)| [(a, b), (b, a)]);
        let (start, repeated) = group_by_key(size, edges);
        let (mut seen, mut distinct) = (vec![NO_NODE; size], Vec::with_capacity(repeated.len()));
        for node in 0..size as u32 {
            for &other in &repeated[line_range(&start, node as usize)] {
                if std::mem::replace(&mut seen[other as usize], node) != node {
                    distinct.push((other, node));
                }
            }
        }
        let (start, neighbours) = group_by_key(size, distinct.iter().copied());
        Ok(Self { start, neighbours })
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.start.len() - 1
    }

    /// The number of edges.
    pub fn edges(&self) -> usize {
        self.neighbours.len() / 2
    }

    /// A node's neighbours, in ascending order.
    #[inline]
    pub fn neighbours(&self, node: u32) -> &[u32] {
        &self.neighbours[line_range(&self.start, node as usize)]
    }

    /// The nodes in approximate minimum degree order.
    pub fn minimum_degree(&self) -> Result<Vec<u32>, FactorsTooLarge> {
        let size = self.size();
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &self.start, None, &self.neighbours);
        let mut memory = try_allocate(|| MemBuffer::try_new(amd::order_scratch::<u32>(size, self.neighbours.len())))?;
        let (mut order, mut position) = (vec![0; size], vec![0; size]);
        amd::order(&mut order, &mut position, pattern, amd::Control::default(), MemStack::new(&mut memory))
            .or(Err(FactorsTooLarge))?;
        Ok(order)
    }

    /// The nodes in nested dissection order: each separator follows the parts that it separates.
    pub fn nested_dissection(&self) -> Result<Vec<u32>, FactorsTooLarge> {
        if self.edges() == 0 {
            return Ok((0..self.size() as u32).collect());
        }
        let signed = |numbers: &[u32]| numbers.iter().map(|&number| number as i32).collect::<Vec<_>>();
        let (start, neighbours) = (signed(&self.start), signed(&self.neighbours));
        let pattern = CscPattern::new(self.size(), &start, &neighbours).ok_or(FactorsTooLarge)?;
        let options = MetisOptions { dense_quotient_enabled: true, ..MetisOptions::default() };
        let (order, ..) = metis_order_full(&pattern, &options).or(Err(FactorsTooLarge))?;
        Ok(order.into_iter().map(|node| node as u32).collect())
    }
}
