//! Partition refinement: an ordered partition of the vertices is refined until it is *equitable*, so that any two
//! vertices of one cell have the same edge values into each cell.
//!
//! Every choice depends on positions and hashes alone, and never on a vertex's number. So if an automorphism maps one
//! partition to another, refining both makes the same splits at the same positions, which the *trace* records. A split
//! costs only the edges of the cell that causes it, and the largest part of a cell need not cause any (Hopcroft).

use std::collections::VecDeque;

use super::graph::{SymmetryGraph, SymmetryVertex, mix_hash};
use crate::budget::Budget;

/// A cell of the vertex partition, identified by the position of its first vertex.
pub type PartitionCell = u32;

/// A vertex's position and cell in the ordered partition.
#[derive(Clone, Copy, Default)]
struct PartitionedVertex {
    position: u32,
    cell: PartitionCell,
    /// The hash of the vertex's edges into the current splitter, or zero.
    edge_hash: u64,
}

/// A vertex with edges into the cell by which the partition is being split.
#[derive(Clone, Copy)]
struct TouchedVertex {
    cell: PartitionCell,
    /// The hash of the vertex's edges into the splitter.
    edge_hash: u64,
    vertex: SymmetryVertex,
}

/// A saved state of the vertex partition, to which `undo` returns.
#[derive(Clone, Copy)]
pub struct PartitionMark {
    splits: usize,
    trace: usize,
    pub changed: usize,
}

/// An ordered partition of the symmetry graph's vertices, which is kept equitable and whose splits can be undone.
#[derive(Clone, Default)]
pub struct EquitablePartition {
    /// The vertices, cell after cell.
    order: Vec<SymmetryVertex>,
    vertices: Vec<PartitionedVertex>,
    /// The size of each cell.
    sizes: Vec<u32>,
    queued: Vec<bool>,
    /// The splitters: the cells by which the others have yet to be split.
    queue: VecDeque<PartitionCell>,
    /// For each split, the old cell and the new one.
    splits: Vec<(PartitionCell, PartitionCell)>,
    /// The vertices that went to new cells.
    pub changed: Vec<SymmetryVertex>,
    /// A hash for each splitter that has been processed.
    trace: Vec<u64>,
    touched: Vec<TouchedVertex>,
}

impl EquitablePartition {
    /// The coarsest equitable partition that keeps colours apart.
    pub fn new(graph: &SymmetryGraph, budget: &mut Budget) -> Self {
        let count = graph.len();
        let mut order: Vec<SymmetryVertex> = (0..count as SymmetryVertex).collect();
        order.sort_unstable_by_key(|&vertex| (graph.colours[vertex as usize], vertex));
        budget.spend(count * (1 + count.ilog2() as usize));
        let (vertices, sizes, queued) = (vec![PartitionedVertex::default(); count], vec![0; count], vec![false; count]);
        let mut partition = Self { vertices, sizes, queued, ..Self::default() };
        let mut cell = 0;
        for members in order.chunk_by(|&a, &b| graph.colours[a as usize] == graph.colours[b as usize]) {
            for (position, &vertex) in (cell..).zip(members) {
                partition.vertices[vertex as usize] = PartitionedVertex { position, cell, edge_hash: 0 };
            }
            partition.sizes[cell as usize] = members.len() as u32;
            partition.enqueue(cell);
            cell += members.len() as u32;
        }
        partition.order = order;
        partition.refine(graph, None, budget);
        partition
    }

    #[inline]
    pub fn cell_of(&self, vertex: SymmetryVertex) -> PartitionCell {
        self.vertices[vertex as usize].cell
    }

    #[inline]
    pub fn members(&self, cell: PartitionCell) -> &[SymmetryVertex] {
        &self.order[cell as usize..][..self.sizes[cell as usize] as usize]
    }

    pub fn mark(&self) -> PartitionMark {
        PartitionMark { splits: self.splits.len(), trace: self.trace.len(), changed: self.changed.len() }
    }

    /// Whether both partitions have made the same splits since `mark`. Unlike a comparison of traces, this is exact.
    pub fn matches(&self, other: &EquitablePartition, mark: PartitionMark) -> bool {
        self.splits[mark.splits..] == other.splits[mark.splits..] && self.trace.len() == other.trace.len()
    }

    /// Restores the cells as sets. The order within them may differ.
    pub fn undo(&mut self, mark: PartitionMark) {
        for (parent, cell) in self.splits.drain(mark.splits..).rev() {
            let size = self.sizes[cell as usize];
            self.order[cell as usize..][..size as usize].iter().for_each(|&v| self.vertices[v as usize].cell = parent);
            self.sizes[parent as usize] += size;
        }
        self.changed.truncate(mark.changed);
        self.trace.truncate(mark.trace);
    }

    /// Individualises `vertex`, which gives it a cell of its own, and refines. `guide` is a partition that has taken
    /// such a step from a matching state. With one, this stops and returns false as soon as their traces differ.
    pub fn individualise(
        &mut self,
        graph: &SymmetryGraph,
        vertex: SymmetryVertex,
        guide: Option<&EquitablePartition>,
        budget: &mut Budget,
    ) -> bool {
        let cell = self.cell_of(vertex);
        self.split(&[TouchedVertex { cell, edge_hash: 1, vertex }]);
        self.refine(graph, guide, budget)
    }

    fn refine(&mut self, graph: &SymmetryGraph, guide: Option<&EquitablePartition>, budget: &mut Budget) -> bool {
        let mut agrees = true;
        while let Some(splitter) = self.queue.pop_front() {
            self.queued[splitter as usize] = false;
            if agrees {
                let hash = self.split_by(graph, splitter, budget);
                agrees = guide.is_none_or(|guide| guide.trace.get(self.trace.len()) == Some(&hash));
                self.trace.push(hash);
            }
        }
        agrees
    }

    /// Splits every cell by its vertices' edges into `splitter`, and returns a hash of what was seen.
    fn split_by(&mut self, graph: &SymmetryGraph, splitter: PartitionCell, budget: &mut Budget) -> u64 {
        let mut touched = std::mem::take(&mut self.touched);
        for &vertex in &self.order[splitter as usize..][..self.sizes[splitter as usize] as usize] {
            budget.spend(2 + graph.edges(vertex).len());
            for &(other, value) in graph.edges(vertex) {
                let state = &mut self.vertices[other as usize];
                if self.sizes[state.cell as usize] > 1 {
                    if state.edge_hash == 0 {
                        touched.push(TouchedVertex { cell: state.cell, edge_hash: 0, vertex: other });
                    }
                    // Each term is positive and at most 2^32, so the sum cannot wrap to zero, which means untouched.
                    state.edge_hash += (mix_hash(value) >> 32) + 1;
                }
            }
        }
        touched.iter_mut().for_each(|TouchedVertex { edge_hash, vertex, .. }| {
            *edge_hash = std::mem::take(&mut self.vertices[*vertex as usize].edge_hash)
        });
        touched.sort_unstable_by_key(|&TouchedVertex { cell, edge_hash, .. }| (cell, edge_hash));
        budget.spend(8 * touched.len());
        let hash = touched.iter().fold(u64::from(splitter), |hash, &TouchedVertex { cell, edge_hash, .. }| {
            mix_hash(hash ^ edge_hash) ^ u64::from(cell)
        });
        touched.chunk_by(|a, b| a.cell == b.cell).for_each(|of_one_cell| self.split(of_one_cell));
        touched.clear();
        self.touched = touched;
        hash
    }

    /// Splits one cell. Each run of equal hashes moves to a new cell at the end of the old one, which keeps the
    /// untouched vertices.
    fn split(&mut self, touched: &[TouchedVertex]) {
        let (cell, first) = (touched[0].cell, self.splits.len());
        for run in touched.chunk_by(|a, b| a.edge_hash == b.edge_hash) {
            let Some(kept @ 1..) = self.sizes[cell as usize].checked_sub(run.len() as u32) else { break };
            let new = cell + kept;
            for (position, &TouchedVertex { vertex, .. }) in (new..).zip(run) {
                let (from, displaced) = (self.vertices[vertex as usize].position, self.order[position as usize]);
                self.order.swap(from as usize, position as usize);
                self.vertices[displaced as usize].position = from;
                self.vertices[vertex as usize] = PartitionedVertex { position, cell: new, edge_hash: 0 };
                self.changed.push(vertex);
            }
            (self.sizes[cell as usize], self.sizes[new as usize]) = (kept, run.len() as u32);
            self.splits.push((cell, new));
        }
        let parts = self.splits[first..].iter().map(|&(_, new)| new).chain([cell]);
        let skipped = parts.max_by_key(|&part| self.sizes[part as usize]).filter(|_| !self.queued[cell as usize]);
        for split in first..=self.splits.len() {
            let part = self.splits.get(split).map_or(cell, |&(_, new)| new);
            if Some(part) != skipped {
                self.enqueue(part);
            }
        }
    }

    fn enqueue(&mut self, cell: PartitionCell) {
        if !std::mem::replace(&mut self.queued[cell as usize], true) {
            self.queue.push_back(cell);
        }
    }
}
