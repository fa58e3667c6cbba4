//! The symmetry detection graph: a coloured bipartite graph whose vertices are the columns and then the rows, and whose
//! edges are the nonzeros with their values.
//!
//! The graph holds the model's numbers exactly, with each row's sign normalised so that `a'x >= b` and `-a'x <= -b`
//! look the same. Hashes only guide the search: a collision can lose a symmetry but never invent one.

use rustc_hash::FxHashSet;

use crate::budget::Budget;
use crate::index::{Col, Idx, Row, RowVec};
use crate::model::Model;

/// The number of a vertex of the symmetry graph: a column, or after those a row.
pub type SymmetryVertex = u32;

/// The class of vertices within which an automorphism has to map a vertex of the symmetry graph.
#[derive(Clone, Copy, PartialEq, Eq)]
enum SymmetryVertexKind {
    ContinuousColumn,
    IntegerColumn,
    Row,
    /// A vertex that may not move, which is alone in its class.
    Pinned(SymmetryVertex),
}

/// What an automorphism must preserve of a vertex of the symmetry graph. Numbers are held as their bits.
#[derive(Clone, Copy, PartialEq, Eq)]
struct SymmetryVertexAttributes {
    kind: SymmetryVertexKind,
    lower: u64,
    upper: u64,
    cost: u64,
}

impl SymmetryVertexAttributes {
    /// The vertex's colour before any refinement.
    fn hash(&self) -> u64 {
        let kind = match self.kind {
            SymmetryVertexKind::ContinuousColumn => 0,
            SymmetryVertexKind::IntegerColumn => 1,
            SymmetryVertexKind::Row => 2,
            SymmetryVertexKind::Pinned(vertex) => 3 + u64::from(vertex),
        };
        [kind, self.lower, self.upper, self.cost].into_iter().fold(0, |hash, part| mix_hash(hash ^ part))
    }
}

/// A nonzero of the matrix as an edge of the symmetry graph.
struct SymmetryEdge {
    col: usize,
    /// The number of the row's vertex, which comes after those of the columns.
    row: usize,
    /// The bits of the coefficient, with the row's sign normalised.
    value: u64,
}

/// This many rounds of colour refinement distinguish the columns of most models, which saves building their graphs.
const ROUNDS_BEFORE_BUILDING_GRAPH: usize = 2;

/// A bijective hash function whose values look unrelated, so that a sum of them serves as the hash of a multiset.
#[inline]
pub fn mix_hash(value: u64) -> u64 {
    let value = (value ^ value >> 32).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ value >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    value ^ value >> 32
}

/// The bits of a number. Adding zero gives positive and negative zero the same bits.
fn bits(value: f64) -> u64 {
    (value + 0.0).to_bits()
}

/// Colour refinement (Weisfeiler-Leman) by hashing: a colour for each column and row, in which symmetric ones agree.
pub struct ColourRefinement<'a> {
    model: &'a Model,
    /// The factor, 1 or -1, that normalises each row's sign.
    signs: RowVec<f64>,
    attributes: Vec<SymmetryVertexAttributes>,
    colours: Vec<u64>,
}

impl<'a> ColourRefinement<'a> {
    pub fn new(model: &'a Model) -> Self {
        let sign = |row| if model.row_lower[row] + model.row_upper[row] < 0.0 { -1.0 } else { 1.0 };
        let signs: RowVec<f64> = model.rows().map(sign).collect();
        let attributes = attributes(model, &signs);
        let colours = attributes.iter().map(SymmetryVertexAttributes::hash).collect();
        Self { model, signs, attributes, colours }
    }

    fn edge(&self, col: Col, row: Row, value: f64) -> SymmetryEdge {
        SymmetryEdge {
            col: col.index(),
            row: self.model.num_cols() + row.index(),
            value: bits(self.signs[row] * value),
        }
    }

    /// One round of refinement, which hashes the colours of each vertex's neighbours into its own.
    pub fn refine(&mut self, budget: &mut Budget) {
        let edges = || self.model.matrix.triplets().map(|(col, row, value)| self.edge(col, row, value));
        let mut next: Vec<_> = self.colours.iter().map(|&colour| mix_hash(colour)).collect();
        edges().for_each(|SymmetryEdge { col, row, value }| {
            next[row] = next[row].wrapping_add(mix_hash(self.colours[col] ^ value))
        });
        edges().for_each(|SymmetryEdge { col, row, value }| {
            next[col] = next[col].wrapping_add(mix_hash(next[row] ^ value))
        });
        self.colours = next;
        budget.spend(2 * self.model.matrix.nonzeros() + 4 * self.colours.len());
    }

    /// The number of different colours among some columns.
    pub fn count_colours(&self, cols: impl Iterator<Item = Col>) -> usize {
        cols.map(|col| self.colours[col.index()]).collect::<FxHashSet<_>>().len()
    }
}

/// The coloured graph whose automorphisms are the model's formulation symmetries.
pub struct SymmetryGraph {
    pub num_cols: usize,
    /// Vertices of different colours are not symmetric.
    pub colours: Vec<u64>,
    attributes: Vec<SymmetryVertexAttributes>,
    /// Where each vertex's edges begin in `edges`.
    start: Vec<usize>,
    edges: Vec<(SymmetryVertex, u64)>,
}

impl SymmetryGraph {
    /// Returns `None` if no two integer columns can be symmetric, or the budget runs out.
    pub fn new(model: &Model, budget: &mut Budget) -> Option<Self> {
        let mut colouring = ColourRefinement::new(model);
        let integers = model.cols().filter(|&col| model.kind[col].is_integer());
        for _ in 0..ROUNDS_BEFORE_BUILDING_GRAPH {
            colouring.refine(budget);
            if colouring.count_colours(integers.clone()) == integers.clone().count() || budget.exhausted() {
                return None;
            }
        }
        let (colours, attributes) = (std::mem::take(&mut colouring.colours), std::mem::take(&mut colouring.attributes));
        let edge = |col: Col, row: Row, value: f64| colouring.edge(col, row, value);
        let mut graph = Self { num_cols: model.num_cols(), colours, attributes, start: vec![0], edges: Vec::new() };
        for col in model.cols() {
            let column = model.matrix.entries(col).map(|(row, value)| edge(col, row, value));
            graph.push_vertex(column.map(|SymmetryEdge { row, value, .. }| (row as SymmetryVertex, value)));
        }
        let by_row = model.matrix.transposed();
        for row in model.rows() {
            graph.push_vertex(by_row.entries(row).map(|(col, value)| (col.0, edge(col, row, value).value)));
        }
        budget.spend(2 * graph.edges.len());
        Some(graph)
    }

    fn push_vertex(&mut self, edges: impl Iterator<Item = (SymmetryVertex, u64)>) {
        self.edges.extend(edges);
        self.start.push(self.edges.len());
    }

    pub fn len(&self) -> usize {
        self.colours.len()
    }

    /// The neighbours of `vertex`, ascending, each with the bits of the edge's value.
    #[inline]
    pub fn edges(&self, vertex: SymmetryVertex) -> &[(SymmetryVertex, u64)] {
        &self.edges[self.start[vertex as usize]..self.start[vertex as usize + 1]]
    }

    /// Whether the permutation `image`, which moves the vertices `moved` and no others, leaves the model as it is.
    pub fn is_automorphism(&self, image: &[SymmetryVertex], moved: &[SymmetryVertex], budget: &mut Budget) -> bool {
        let mut mapped = Vec::new();
        moved.iter().all(|&vertex| {
            let target = image[vertex as usize];
            mapped.clear();
            mapped.extend(self.edges(vertex).iter().map(|&(other, value)| (image[other as usize], value)));
            mapped.sort_unstable_by_key(|&(other, _)| other);
            budget.spend(1 + 3 * mapped.len());
            self.attributes[vertex as usize] == self.attributes[target as usize] && mapped == self.edges(target)
        })
    }
}

/// The attributes of all vertices. Those that occur in a constraint or term that the graph does not show are pinned.
fn attributes(model: &Model, signs: &RowVec<f64>) -> Vec<SymmetryVertexAttributes> {
    let column = |col| {
        let [lower, upper, cost] = [model.col_lower[col], model.col_upper[col], model.cost[col]].map(bits);
        let is_integer = model.kind[col].is_integer();
        let kind = if is_integer { SymmetryVertexKind::IntegerColumn } else { SymmetryVertexKind::ContinuousColumn };
        SymmetryVertexAttributes { kind, lower, upper, cost }
    };
    let row = |row| {
        let (a, b) = (signs[row] * model.row_lower[row], signs[row] * model.row_upper[row]);
        let (lower, upper) = if signs[row] > 0.0 { (a, b) } else { (b, a) };
        SymmetryVertexAttributes { kind: SymmetryVertexKind::Row, lower: bits(lower), upper: bits(upper), cost: 0 }
    };
    let mut attributes: Vec<_> = model.cols().map(column).chain(model.rows().map(row)).collect();
    let mut pinned: Vec<Col> = model.cols().filter(|&col| model.kind[col].is_semi()).collect();
    pinned.extend(model.sos.iter().flat_map(|set| &set.members).map(|&(col, _)| col));
    pinned.extend(model.quadratic.iter().flat_map(|term| [term.first, term.second]));
    let mut pin = |vertex: usize| attributes[vertex].kind = SymmetryVertexKind::Pinned(vertex as SymmetryVertex);
    for indicator in &model.indicators {
        pinned.push(indicator.col);
        pin(model.num_cols() + indicator.row.index());
    }
    if !model.indicators.is_empty() {
        // A search may branch on an indicator's row, so its columns are pinned too.
        let rows: FxHashSet<Row> = model.indicators.iter().map(|indicator| indicator.row).collect();
        pinned.extend(model.matrix.triplets().filter(|(_, row, _)| rows.contains(row)).map(|(col, ..)| col));
    }
    pinned.into_iter().for_each(|col| pin(col.index()));
    attributes
}
