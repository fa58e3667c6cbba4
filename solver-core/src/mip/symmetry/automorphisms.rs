//! Finds generators of a graph's automorphism group by individualisation and refinement.
//!
//! Isolating base vertices `v1, v2, ...` in turn ends in a partition of single vertices. Going back up, level `k`
//! looks for automorphisms that fix `v1 .. v(k-1)` and map `vk` to each vertex of its cell that is not yet in its
//! orbit. Together these generate the group.
//!
//! A mapping is a pair of partitions, left and right, whose cells correspond. The search works only on the vertices
//! whose cells differ between the two, and stops once all of those are alone in their cells: the rest can stay where
//! they are. A generator thus costs about as much as the edges that it moves, however large the graph.

use super::Permutation;
use super::graph::{Graph, Vertex};
use super::partition::{Cell, Mark, Partition};
use crate::budget::Budget;
use crate::index::Col;
use crate::union_find::UnionFind;

/// The search for one mapping is exponential at worst. Giving up loses symmetries and harms nothing else.
const DEAD_ENDS_PER_MAPPING: usize = 200;

/// The generators that move a column, as far as the budget reaches.
pub fn generators(graph: &Graph, budget: &mut Budget) -> Vec<Permutation> {
    let mut left = Partition::new(graph, budget);
    let base = descend(graph, &mut left, budget);
    let image = (0..graph.len() as Vertex).collect();
    let orbits = UnionFind::new(graph.len());
    let mut search = Search { graph, budget, right: left.clone(), left, orbits, image, found: Vec::new() };
    for (vertex, mark) in base.into_iter().rev() {
        search.undo(mark);
        search.complete_orbit(vertex);
    }
    search.found
}

/// Chooses the base. Small cells come first: where bins and items can both be exchanged, a bin or an item as base
/// vertex gives generators that do one of the two, and an item's place in a bin gives ones that mix them.
fn descend(graph: &Graph, partition: &mut Partition, budget: &mut Budget) -> Vec<(Vertex, Mark)> {
    let size = |partition: &Partition, vertex| partition.members(partition.cell_of(vertex)).len();
    let mut vertices: Vec<_> = (0..graph.len() as Vertex).filter(|&vertex| size(partition, vertex) > 1).collect();
    vertices.sort_by_key(|&vertex| size(partition, vertex));
    let mut base = Vec::new();
    for vertex in vertices {
        if size(partition, vertex) > 1 && !budget.exhausted() {
            base.push((vertex, partition.mark()));
            partition.isolate(graph, vertex, None, budget);
        }
    }
    base
}

/// A left vertex that has been isolated, and the right vertices that it may still be mapped to.
struct Choice {
    cell: Cell,
    mark: Mark,
    /// How far each side's `changed` was known to hold nothing undecided.
    cursors: [usize; 2],
    first: Vertex,
    /// Listed only if `first` fails, since the cell may be large.
    others: Option<Vec<Vertex>>,
}

struct Search<'a> {
    graph: &'a Graph,
    budget: &'a mut Budget,
    left: Partition,
    right: Partition,
    orbits: UnionFind,
    /// The identity, between uses.
    image: Vec<Vertex>,
    found: Vec<Permutation>,
}

impl Search<'_> {
    fn undo(&mut self, mark: Mark) {
        self.left.undo(mark);
        self.right.undo(mark);
    }

    fn complete_orbit(&mut self, vertex: Vertex) {
        let (cell, mark) = (self.left.cell_of(vertex), self.left.mark());
        let size = self.left.members(cell).len();
        let mut refuted = rustc_hash::FxHashSet::default();
        // One mapping usually completes the orbit, so the whole cell is listed only if the first two do not.
        for count in [2, size] {
            if self.orbits.size(vertex) == size || self.budget.exhausted() {
                return;
            }
            self.budget.spend(count);
            let targets = self.left.members(cell)[size - count..].to_vec();
            for target in targets {
                let root = self.orbits.root(target);
                if root != self.orbits.root(vertex) && !refuted.contains(&root) && !self.budget.exhausted() {
                    if !self.map(vertex, target) {
                        refuted.insert(root);
                    }
                    self.undo(mark);
                }
            }
        }
    }

    /// Searches depth first for an automorphism that maps `vertex` to `target`, and records it.
    fn map(&mut self, vertex: Vertex, target: Vertex) -> bool {
        let start = self.left.mark().changed;
        let (mut path, mut cursors, mut dead_ends) = (Vec::new(), [start; 2], 0);
        let mut alive = self.pair(vertex, target);
        while dead_ends < DEAD_ENDS_PER_MAPPING && !self.budget.exhausted() {
            if !alive {
                dead_ends += 1;
                let Some((vertex, target, resumed)) = self.backtrack(&mut path) else { break };
                (alive, cursors) = (self.pair(vertex, target), resumed);
            } else if let Some(vertex) = self.undecided(&mut cursors) {
                let (cell, first) = (self.left.cell_of(vertex), self.likely_image(vertex));
                path.push((vertex, Choice { cell, mark: self.left.mark(), cursors, first, others: None }));
                alive = self.pair(vertex, first);
            } else if self.record(start) {
                return true;
            } else {
                alive = false;
            }
        }
        false
    }

    /// Whether the two partitions still correspond once `vertex` is mapped to `target`.
    fn pair(&mut self, vertex: Vertex, target: Vertex) -> bool {
        let before = self.left.mark();
        self.left.isolate(self.graph, vertex, None, self.budget);
        self.right.isolate(self.graph, target, Some(&self.left), self.budget) && self.left.matches(&self.right, before)
    }

    /// Returns to the deepest choice that has another target.
    fn backtrack(&mut self, path: &mut Vec<(Vertex, Choice)>) -> Option<(Vertex, Vertex, [usize; 2])> {
        loop {
            let (vertex, choice) = path.last_mut()?;
            self.undo(choice.mark);
            let others = choice.others.get_or_insert_with(|| {
                self.budget.spend(self.right.members(choice.cell).len());
                self.right.members(choice.cell).iter().copied().filter(|&other| other != choice.first).collect()
            });
            if let Some(target) = others.pop() {
                return Some((*vertex, target, choice.cursors));
            }
            path.pop();
        }
    }

    /// A vertex that has to move, and whose image is not yet known.
    fn undecided(&self, cursors: &mut [usize; 2]) -> Option<Vertex> {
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

    /// The image that is likeliest to keep the generator sparse. Best is a vertex that `vertex` can trade places
    /// with and that shares a neighbour which need not move, then any that it can trade with, then any that moves.
    fn likely_image(&mut self, vertex: Vertex) -> Vertex {
        let (graph, left, right) = (self.graph, &self.left, &self.right);
        let (home, away) = (left.cell_of(vertex), right.cell_of(vertex));
        let (targets, sources) = (right.members(home), left.members(away));
        let few = if sources.len() < targets.len() { sources } else { targets };
        let neighbours = |vertex| graph.edges(vertex).iter().map(|edge| edge.0);
        let may_stay = |&other: &Vertex| {
            left.cell_of(other) == right.cell_of(other) && left.members(left.cell_of(other)).len() > 1
        };
        let near = neighbours(vertex).filter(|other| few.len() > 1 && may_stay(other)).flat_map(neighbours);
        let mut looked = graph.edges(vertex).len();
        let trades = |&other: &Vertex| right.cell_of(other) == home && left.cell_of(other) == away;
        let trader = near.chain(few.iter().copied()).inspect(|_| looked += 1).find(trades);
        let mover = || targets.iter().copied().inspect(|_| looked += 1).find(|&other| left.cell_of(other) != home);
        let image = trader.or_else(mover).unwrap_or(targets[0]);
        self.budget.spend(looked);
        image
    }

    /// Keeps the mapping that the partitions spell out, if it is an automorphism.
    fn record(&mut self, start: usize) -> bool {
        let changed = self.left.changed[start..].iter().chain(&self.right.changed[start..]);
        let mut moved: Vec<_> = changed.copied().filter(|&v| self.left.cell_of(v) != self.right.cell_of(v)).collect();
        moved.sort_unstable();
        moved.dedup();
        moved.iter().for_each(|&vertex| self.image[vertex as usize] = self.right.members(self.left.cell_of(vertex))[0]);
        let valid = self.graph.is_automorphism(&self.image, &moved, self.budget);
        let pairs = moved.iter().map(|&vertex| (vertex, std::mem::replace(&mut self.image[vertex as usize], vertex)));
        let pairs: Vec<_> = pairs.collect();
        if valid {
            pairs.iter().for_each(|&(from, to)| self.orbits.join(from, to));
            let cols = pairs.iter().take_while(|pair| (pair.0 as usize) < self.graph.num_cols);
            let generator: Permutation = cols.map(|&(from, to)| (Col(from), Col(to))).collect();
            self.found.extend((!generator.is_empty()).then_some(generator));
        }
        valid
    }
}
