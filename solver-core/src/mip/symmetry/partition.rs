//! An ordered partition of the vertices, refined until it is *equitable*: any two vertices of one cell have the same
//! edge values into each cell.
//!
//! Every choice depends on places and hashes alone and never on a vertex's number. So if an automorphism maps one
//! partition to another, refining both makes the same splits at the same places, which the *trace* records. A split
//! costs only the edges of the cell that causes it, and the largest part of a cell need not cause any (Hopcroft).

use std::collections::VecDeque;

use super::graph::{Graph, Vertex, mix};
use crate::budget::Budget;

/// A cell is named by the place of its first vertex.
pub type Cell = u32;

#[derive(Clone, Copy, Default)]
struct Slot {
    place: u32,
    cell: Cell,
    /// The hash of the vertex's edges into the current splitter, or zero.
    sum: u64,
}

/// A state to return to.
#[derive(Clone, Copy)]
pub struct Mark {
    splits: usize,
    trace: usize,
    pub changed: usize,
}

#[derive(Clone, Default)]
pub struct Partition {
    order: Vec<Vertex>,
    slots: Vec<Slot>,
    /// By cell.
    sizes: Vec<u32>,
    queued: Vec<bool>,
    queue: VecDeque<Cell>,
    /// Each new cell after the cell that it left.
    splits: Vec<(Cell, Cell)>,
    /// The vertices that went to new cells.
    pub changed: Vec<Vertex>,
    trace: Vec<u64>,
    touched: Vec<(Cell, u64, Vertex)>,
}

impl Partition {
    /// The coarsest equitable partition that keeps colours apart.
    pub fn new(graph: &Graph, budget: &mut Budget) -> Self {
        let count = graph.len();
        let mut order: Vec<Vertex> = (0..count as Vertex).collect();
        order.sort_unstable_by_key(|&vertex| (graph.colours[vertex as usize], vertex));
        budget.spend(count * (1 + count.ilog2() as usize));
        let (slots, sizes, queued) = (vec![Slot::default(); count], vec![0; count], vec![false; count]);
        let mut partition = Self { slots, sizes, queued, ..Self::default() };
        let mut cell = 0;
        for members in order.chunk_by(|&a, &b| graph.colours[a as usize] == graph.colours[b as usize]) {
            for (place, &vertex) in (cell..).zip(members) {
                partition.slots[vertex as usize] = Slot { place, cell, sum: 0 };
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
    pub fn cell_of(&self, vertex: Vertex) -> Cell {
        self.slots[vertex as usize].cell
    }

    #[inline]
    pub fn members(&self, cell: Cell) -> &[Vertex] {
        &self.order[cell as usize..][..self.sizes[cell as usize] as usize]
    }

    pub fn mark(&self) -> Mark {
        Mark { splits: self.splits.len(), trace: self.trace.len(), changed: self.changed.len() }
    }

    /// Whether both have made the same splits since `mark`. Unlike their traces, this is exact.
    pub fn matches(&self, other: &Partition, mark: Mark) -> bool {
        self.splits[mark.splits..] == other.splits[mark.splits..] && self.trace.len() == other.trace.len()
    }

    /// Restores the cells as sets. The order within them may differ.
    pub fn undo(&mut self, mark: Mark) {
        for (parent, cell) in self.splits.drain(mark.splits..).rev() {
            let size = self.sizes[cell as usize];
            self.order[cell as usize..][..size as usize].iter().for_each(|&v| self.slots[v as usize].cell = parent);
            self.sizes[parent as usize] += size;
        }
        self.changed.truncate(mark.changed);
        self.trace.truncate(mark.trace);
    }

    /// Gives `vertex` a cell of its own and refines. With a `guide` that has made a step from a matching state, it
    /// stops and returns false as soon as the two differ.
    pub fn isolate(&mut self, graph: &Graph, vertex: Vertex, guide: Option<&Partition>, budget: &mut Budget) -> bool {
        let cell = self.cell_of(vertex);
        self.split(&[(cell, 1, vertex)]);
        self.refine(graph, guide, budget)
    }

    fn refine(&mut self, graph: &Graph, guide: Option<&Partition>, budget: &mut Budget) -> bool {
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
    fn split_by(&mut self, graph: &Graph, splitter: Cell, budget: &mut Budget) -> u64 {
        let mut touched = std::mem::take(&mut self.touched);
        for &vertex in &self.order[splitter as usize..][..self.sizes[splitter as usize] as usize] {
            budget.spend(2 + graph.edges(vertex).len());
            for &(other, value) in graph.edges(vertex) {
                let slot = &mut self.slots[other as usize];
                if self.sizes[slot.cell as usize] > 1 {
                    if slot.sum == 0 {
                        touched.push((slot.cell, 0, other));
                    }
                    // Positive terms of 32 bits cannot add up to zero again.
                    slot.sum += (mix(value) >> 32) + 1;
                }
            }
        }
        touched.iter_mut().for_each(|(_, sum, vertex)| *sum = std::mem::take(&mut self.slots[*vertex as usize].sum));
        touched.sort_unstable_by_key(|&(cell, sum, _)| (cell, sum));
        budget.spend(8 * touched.len());
        let hash = touched.iter().fold(u64::from(splitter), |hash, &(cell, sum, _)| mix(hash ^ sum) ^ u64::from(cell));
        touched.chunk_by(|a, b| a.0 == b.0).for_each(|of_one_cell| self.split(of_one_cell));
        touched.clear();
        self.touched = touched;
        hash
    }

    /// Moves each run of equal sums to a new cell at the end of the old one, which keeps the untouched vertices.
    fn split(&mut self, touched: &[(Cell, u64, Vertex)]) {
        let (cell, first) = (touched[0].0, self.splits.len());
        for run in touched.chunk_by(|a, b| a.1 == b.1) {
            let Some(kept @ 1..) = self.sizes[cell as usize].checked_sub(run.len() as u32) else { break };
            let new = cell + kept;
            for (place, &(_, _, vertex)) in (new..).zip(run) {
                let (from, displaced) = (self.slots[vertex as usize].place, self.order[place as usize]);
                self.order.swap(from as usize, place as usize);
                self.slots[displaced as usize].place = from;
                self.slots[vertex as usize] = Slot { place, cell: new, sum: 0 };
                self.changed.push(vertex);
            }
            (self.sizes[cell as usize], self.sizes[new as usize]) = (kept, run.len() as u32);
            self.splits.push((cell, new));
        }
        let parts = self.splits[first..].iter().map(|split| split.1).chain([cell]);
        let spared = parts.max_by_key(|&part| self.sizes[part as usize]).filter(|_| !self.queued[cell as usize]);
        for split in first..=self.splits.len() {
            let part = self.splits.get(split).map_or(cell, |split| split.1);
            if Some(part) != spared {
                self.enqueue(part);
            }
        }
    }

    fn enqueue(&mut self, cell: Cell) {
        if !std::mem::replace(&mut self.queued[cell as usize], true) {
            self.queue.push_back(cell);
        }
    }
}
