//! The model as a bipartite graph: columns and then rows are vertices, and each nonzero is an edge with its value.
//!
//! The graph holds the model's numbers exactly, with each row turned so that `a'x >= b` and `-a'x <= -b` look the
//! same. Hashes only guide the search: a collision can lose a symmetry but never invent one.

use rustc_hash::FxHashSet;

use crate::budget::Budget;
use crate::index::{Col, Idx, Row, RowVec};
use crate::model::Model;

pub type Vertex = u32;

/// What an automorphism must keep of a vertex: its kind, bounds and cost.
type Attributes = [u64; 4];

/// A column's kind is 0, or 1 if it is integer.
const ROW: u64 = 2;
/// A vertex that may not move has a kind of its own, from here on.
const PINNED: u64 = 3;

/// Two rounds of hashing tell the columns of most models apart, which saves building their graphs.
const HASH_ROUNDS: usize = 2;

/// A bijection whose values look unrelated, so that sums of them stand for multisets.
#[inline]
pub fn mix(value: u64) -> u64 {
    let value = (value ^ value >> 32).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ value >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    value ^ value >> 32
}

/// Adding zero gives both zeros the same bits.
fn bits(value: f64) -> u64 {
    (value + 0.0).to_bits()
}

/// A hash for each vertex, in which symmetric ones agree.
pub struct Colouring<'a> {
    model: &'a Model,
    signs: RowVec<f64>,
    attributes: Vec<Attributes>,
    colours: Vec<u64>,
}

impl<'a> Colouring<'a> {
    pub fn new(model: &'a Model) -> Self {
        let sign = |row| if model.row_lower[row] + model.row_upper[row] < 0.0 { -1.0 } else { 1.0 };
        let signs: RowVec<f64> = model.rows().map(sign).collect();
        let attributes = attributes(model, &signs);
        let colours = attributes.iter().map(|all| all.iter().fold(0, |hash, one| mix(hash ^ one))).collect();
        Self { model, signs, attributes, colours }
    }

    fn edge(&self, col: Col, row: Row, value: f64) -> (usize, usize, u64) {
        (col.index(), self.model.num_cols() + row.index(), bits(self.signs[row] * value))
    }

    /// Mixes each vertex's neighbours into its colour.
    pub fn refine(&mut self, budget: &mut Budget) {
        let edges = || self.model.matrix.triplets().map(|(col, row, value)| self.edge(col, row, value));
        let mut next: Vec<_> = self.colours.iter().map(|&colour| mix(colour)).collect();
        edges().for_each(|(col, row, value)| next[row] = next[row].wrapping_add(mix(self.colours[col] ^ value)));
        edges().for_each(|(col, row, value)| next[col] = next[col].wrapping_add(mix(next[row] ^ value)));
        self.colours = next;
        budget.spend(2 * self.model.matrix.nonzeros() + 4 * self.colours.len());
    }

    /// The number of different colours among some columns.
    pub fn count(&self, cols: impl Iterator<Item = Col>) -> usize {
        cols.map(|col| self.colours[col.index()]).collect::<FxHashSet<_>>().len()
    }
}

pub struct Graph {
    pub num_cols: usize,
    /// Vertices of different colours are not symmetric.
    pub colours: Vec<u64>,
    attributes: Vec<Attributes>,
    start: Vec<usize>,
    edges: Vec<(Vertex, u64)>,
}

impl Graph {
    /// `None` if no two columns can be symmetric, or the budget ends.
    pub fn new(model: &Model, budget: &mut Budget) -> Option<Self> {
        let mut colouring = Colouring::new(model);
        let integers = model.cols().filter(|&col| model.kind[col].is_integer());
        for _ in 0..HASH_ROUNDS {
            colouring.refine(budget);
            if colouring.count(integers.clone()) == integers.clone().count() || budget.exhausted() {
                return None;
            }
        }
        let (colours, attributes) = (std::mem::take(&mut colouring.colours), std::mem::take(&mut colouring.attributes));
        let edge = |col: Col, row: Row, value: f64| colouring.edge(col, row, value);
        let mut graph = Self { num_cols: model.num_cols(), colours, attributes, start: vec![0], edges: Vec::new() };
        for col in model.cols() {
            let column = model.matrix.entries(col).map(|(row, value)| edge(col, row, value));
            graph.push_vertex(column.map(|(_, row, value)| (row as Vertex, value)));
        }
        let by_row = model.matrix.transposed();
        for row in model.rows() {
            graph.push_vertex(by_row.entries(row).map(|(col, value)| (col.0, edge(col, row, value).2)));
        }
        budget.spend(2 * graph.edges.len());
        Some(graph)
    }

    fn push_vertex(&mut self, edges: impl Iterator<Item = (Vertex, u64)>) {
        self.edges.extend(edges);
        self.start.push(self.edges.len());
    }

    pub fn len(&self) -> usize {
        self.colours.len()
    }

    /// The neighbours of `vertex`, ascending, each with the bits of the edge's value.
    #[inline]
    pub fn edges(&self, vertex: Vertex) -> &[(Vertex, u64)] {
        &self.edges[self.start[vertex as usize]..self.start[vertex as usize + 1]]
    }

    /// Whether the permutation `image`, which moves the vertices `moved` and no others, leaves the model as it is.
    pub fn is_automorphism(&self, image: &[Vertex], moved: &[Vertex], budget: &mut Budget) -> bool {
        let mut mapped = Vec::new();
        moved.iter().all(|&vertex| {
            let target = image[vertex as usize];
            mapped.clear();
            mapped.extend(self.edges(vertex).iter().map(|&(other, value)| (image[other as usize], value)));
            mapped.sort_unstable_by_key(|edge| edge.0);
            budget.spend(1 + 3 * mapped.len());
            self.attributes[vertex as usize] == self.attributes[target as usize] && mapped == self.edges(target)
        })
    }
}

fn attributes(model: &Model, signs: &RowVec<f64>) -> Vec<Attributes> {
    let column = |col| {
        let [lower, upper, cost] = [model.col_lower[col], model.col_upper[col], model.cost[col]].map(bits);
        [u64::from(model.kind[col].is_integer()), lower, upper, cost]
    };
    let row = |row| {
        let (a, b) = (signs[row] * model.row_lower[row], signs[row] * model.row_upper[row]);
        let (lower, upper) = if signs[row] > 0.0 { (a, b) } else { (b, a) };
        [ROW, bits(lower), bits(upper), 0]
    };
    let mut attributes: Vec<_> = model.cols().map(column).chain(model.rows().map(row)).collect();
    let mut pinned: Vec<Col> = model.cols().filter(|&col| model.kind[col].is_semi()).collect();
    pinned.extend(model.sos.iter().flat_map(|set| &set.members).map(|member| member.0));
    pinned.extend(model.quadratic.iter().flat_map(|term| [term.first, term.second]));
    let mut pin = |vertex: usize| attributes[vertex][0] = PINNED + vertex as u64;
    for indicator in &model.indicators {
        pinned.push(indicator.col);
        pin(model.num_cols() + indicator.row.index());
    }
    if !model.indicators.is_empty() {
        // A search may branch on an indicator's row, so its columns stay too.
        let rows: FxHashSet<Row> = model.indicators.iter().map(|indicator| indicator.row).collect();
        pinned.extend(model.matrix.triplets().filter(|entry| rows.contains(&entry.1)).map(|entry| entry.0));
    }
    pinned.into_iter().for_each(|col| pin(col.index()));
    attributes
}
