//! Finds generators of a graph's automorphism group by individualisation and refinement, as in McKay's nauty, with the
//! search for sparse generators of saucy (Darga, Sakallah and Markov).
//!
//! Individualising the base vertices `v1, v2, ...` in turn ends in a discrete partition, whose cells are single
//! vertices. Going back up, level `k` looks for automorphisms that fix `v1 .. v(k-1)` and map `vk` to each vertex of
//! its cell that is not yet in its orbit. Together these generate the group.
//!
//! A partial mapping is a pair of partitions, left and right, whose cells correspond. The search works only on the
//! vertices whose cells differ between the two, and stops once all of those are alone in their cells: the rest can stay
//! where they are. A generator thus costs about as much as the edges that it moves, however large the graph.

use super::graph::{SymmetryGraph, SymmetryVertex};
use super::group::ColumnPermutation;
use super::partition::{EquitablePartition, PartitionCell, PartitionMark};
use crate::budget::Budget;
use crate::index::Col;
use crate::union_find::UnionFind;

/// The search for one mapping gives up after this many failed branches, since it is exponential at worst. Giving up
/// only loses symmetries.
const MAX_FAILURES_PER_MAPPING: usize = 200;

/// Finds generators of the automorphism group until the budget runs out, and returns those that move a column.
pub fn generators(graph: &SymmetryGraph, budget: &mut Budget) -> Vec<ColumnPermutation> {
    let mut left = EquitablePartition::new(graph, budget);
    let base = choose_base(graph, &mut left, budget);
    let image = (0..graph.len() as SymmetryVertex).collect();
    let orbits = UnionFind::new(graph.len());
    let mut search = AutomorphismSearch { graph, budget, right: left.clone(), left, orbits, image, found: Vec::new() };
    for (vertex, mark) in base.into_iter().rev() {
        search.undo(mark);
        search.complete_orbit(vertex);
    }
    search.found
}

/// Chooses the base vertices, each with the state before it was individualised. Small cells come first. Where bins and
/// items can both be exchanged, a bin or an item as base vertex gives generators that do one of the two, whereas the
/// assignment of an item to a bin gives generators that mix them.
fn choose_base(
    graph: &SymmetryGraph,
    partition: &mut EquitablePartition,
    budget: &mut Budget,
) -> Vec<(SymmetryVertex, PartitionMark)> {
    let size = |partition: &EquitablePartition, vertex| partition.members(partition.cell_of(vertex)).len();
    let mut vertices: Vec<_> =
        (0..graph.len() as SymmetryVertex).filter(|&vertex| size(partition, vertex) > 1).collect();
    vertices.sort_by_key(|&vertex| size(partition, vertex));
    let mut base = Vec::new();
    for vertex in vertices {
        if size(partition, vertex) > 1 && !budget.exhausted() {
            base.push((vertex, partition.mark()));
            partition.individualise(graph, vertex, None, budget);
        }
    }
    base
}

/// A branching point in the search for an automorphism: a left vertex that has been individualised, and the right
/// vertices to which it may still be mapped.
struct AutomorphismBranch {
    vertex: SymmetryVertex,
    cell: PartitionCell,
    mark: PartitionMark,
    /// For the left and the right partition, how much of `changed` is known to hold no unmapped vertex.
    cursors: [usize; 2],
    /// The target that is tried first.
    first: SymmetryVertex,
    /// The remaining targets. They are listed only if `first` fails, since the cell may be large.
    others: Option<Vec<SymmetryVertex>>,
}

/// The state of the search for generators of a graph's automorphism group.
struct AutomorphismSearch<'a> {
    graph: &'a SymmetryGraph,
    budget: &'a mut Budget,
    left: EquitablePartition,
    right: EquitablePartition,
    orbits: UnionFind,
    /// Scratch space for a permutation of the vertices, which is the identity between uses.
    image: Vec<SymmetryVertex>,
    found: Vec<ColumnPermutation>,
}

impl AutomorphismSearch<'_> {
    fn undo(&mut self, mark: PartitionMark) {
        self.left.undo(mark);
        self.right.undo(mark);
    }

    /// Finds automorphisms that map `vertex` to the vertices of its cell that are not yet in its orbit.
    fn complete_orbit(&mut self, vertex: SymmetryVertex) {
        let (cell, mark) = (self.left.cell_of(vertex), self.left.mark());
        let size = self.left.members(cell).len();
        let mut refuted = rustc_hash::FxHashSet::default();
        // One mapping usually completes the orbit, so two targets are tried before the whole cell is listed.
        for count in [2, size] {
            if self.orbits.size(vertex) == size || self.budget.exhausted() {
                return;
            }
            self.budget.spend(count);
            let targets = self.left.members(cell)[size - count..].to_vec();
            for target in targets {
                let root = self.orbits.find(target);
                if root != self.orbits.find(vertex) && !refuted.contains(&root) && !self.budget.exhausted() {
                    if !self.find_mapping(vertex, target) {
                        refuted.insert(root);
                    }
                    self.undo(mark);
                }
            }
        }
    }

    /// Searches depth first for an automorphism that maps `vertex` to `target`, and records it.
    fn find_mapping(&mut self, vertex: SymmetryVertex, target: SymmetryVertex) -> bool {
        let start = self.left.mark().changed;
        let (mut path, mut cursors, mut failures) = (Vec::new(), [start; 2], 0);
        let mut is_consistent = self.map_vertex(vertex, target);
        while failures < MAX_FAILURES_PER_MAPPING && !self.budget.exhausted() {
            if !is_consistent {
                failures += 1;
                let Some((choice, target)) = self.backtrack(&mut path) else { break };
                (is_consistent, cursors) = (self.map_vertex(choice.vertex, target), choice.cursors);
            } else if let Some(vertex) = self.next_unmapped_vertex(&mut cursors) {
                let (cell, first) = (self.left.cell_of(vertex), self.likely_image(vertex));
                path.push(AutomorphismBranch { vertex, cell, mark: self.left.mark(), cursors, first, others: None });
                is_consistent = self.map_vertex(vertex, first);
            } else if self.record_if_automorphism(start) {
                return true;
            } else {
                is_consistent = false;
            }
        }
        false
    }

    /// Maps `vertex` to `target`, refines both partitions, and returns whether they still correspond.
    fn map_vertex(&mut self, vertex: SymmetryVertex, target: SymmetryVertex) -> bool {
        let before = self.left.mark();
        self.left.individualise(self.graph, vertex, None, self.budget);
        self.right.individualise(self.graph, target, Some(&self.left), self.budget)
            && self.left.matches(&self.right, before)
    }

    /// Backtracks to the deepest branching point that has another target, and returns it with that target.
    fn backtrack<'p>(
        &mut self,
        path: &'p mut Vec<AutomorphismBranch>,
    ) -> Option<(&'p AutomorphismBranch, SymmetryVertex)> {
        loop {
            let choice = path.last_mut()?;
            self.undo(choice.mark);
            let others = choice.others.get_or_insert_with(|| {
                self.budget.spend(self.right.members(choice.cell).len());
                self.right.members(choice.cell).iter().copied().filter(|&other| other != choice.first).collect()
            });
            if let Some(target) = others.pop() {
                return Some((path.last()?, target));
            }
            path.pop();
        }
    }

    /// A vertex that has to move, and whose image is not yet known.
    fn next_unmapped_vertex(&self, cursors: &mut [usize; 2]) -> Option<SymmetryVertex> {
        for (side, cursor) in [&self.left, &self.right].into_iter().zip(cursors) {
            while let Some(&vertex) = side.changed.get(*cursor) {
                *cursor += 1;
                let cell = self.left.cell_of(vertex);
                if cell != self.right.cell_of(vertex) && self.left.members(cell).len() > 1 {
                    return Some(vertex);
                }
            }
        }
        None
    }

    /// The image that is most likely to keep the generator sparse. The best is a vertex that can be swapped with
    /// `vertex` and shares a neighbour which need not move. Next is any that can be swapped, and then any that has to
    /// move.
    fn likely_image(&mut self, vertex: SymmetryVertex) -> SymmetryVertex {
        let (graph, left, right) = (self.graph, &self.left, &self.right);
        let (left_cell, right_cell) = (left.cell_of(vertex), right.cell_of(vertex));
        let (targets, sources) = (right.members(left_cell), left.members(right_cell));
        let smaller_cell = if sources.len() < targets.len() { sources } else { targets };
        let neighbours = |vertex| graph.edges(vertex).iter().map(|&(other, _)| other);
        let may_stay = |&other: &SymmetryVertex| {
            left.cell_of(other) == right.cell_of(other) && left.members(left.cell_of(other)).len() > 1
        };
        let near = neighbours(vertex).filter(|other| smaller_cell.len() > 1 && may_stay(other)).flat_map(neighbours);
        let mut work = graph.edges(vertex).len();
        let can_swap = |&other: &SymmetryVertex| right.cell_of(other) == left_cell && left.cell_of(other) == right_cell;
        let swap_partner = near.chain(smaller_cell.iter().copied()).inspect(|_| work += 1).find(can_swap);
        let moving_vertex =
            || targets.iter().copied().inspect(|_| work += 1).find(|&other| left.cell_of(other) != left_cell);
        let image = swap_partner.or_else(moving_vertex).unwrap_or(targets[0]);
        self.budget.spend(work);
        image
    }

    /// Keeps the mapping that the two partitions define, if it is an automorphism.
    fn record_if_automorphism(&mut self, start: usize) -> bool {
        let changed = self.left.changed[start..].iter().chain(&self.right.changed[start..]);
        let mut moved: Vec<_> = changed.copied().filter(|&v| self.left.cell_of(v) != self.right.cell_of(v)).collect();
        moved.sort_unstable();
        moved.dedup();
        moved.iter().for_each(|&vertex| self.image[vertex as usize] = self.right.members(self.left.cell_of(vertex))[0]);
        let valid = self.graph.is_automorphism(&self.image, &moved, self.budget);
        let pairs = moved.iter().map(|&vertex| (vertex, std::mem::replace(&mut self.image[vertex as usize], vertex)));
        let pairs: Vec<_> = pairs.collect();
        if valid {
            pairs.iter().for_each(|&(from, to)| self.orbits.union(from, to));
            let cols = pairs.iter().take_while(|&&(from, _)| (from as usize) < self.graph.num_cols);
            let generator: ColumnPermutation = cols.map(|&(from, to)| (Col(from), Col(to))).collect();
            self.found.extend((!generator.is_empty()).then_some(generator));
        }
        valid
    }
}
