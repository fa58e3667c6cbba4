//! The order in which the factorisation eliminates the rows and columns.

use branchwork_cholesky::{Elimination, Graph, TooLarge};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::index::{Col, Idx, Row};
use crate::model::Model;

/// Nested dissection costs about this much work for each node and edge.
const DISSECTION_WORK: u64 = 1200;

/// Minimum degree costs about this much.
const DEGREE_WORK: u64 = 40;

/// A row or column of a model, as a pivot of the barrier's linear system.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Pivot {
    Row(Row),
    Col(Col),
}

/// Pivots in order. Those that the system lacks are passed over, and those that are not listed come last.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ordering(pub Vec<Pivot>);

impl Ordering {
    pub fn fits(&self, model: &Model) -> bool {
        self.0.iter().all(|pivot| match pivot {
            Pivot::Row(row) => row.index() < model.num_rows(),
            Pivot::Col(col) => col.index() < model.num_cols(),
        })
    }

    /// The places in `nodes`, in this order.
    pub(super) fn arrange(&self, nodes: impl Iterator<Item = Pivot>) -> Vec<u32> {
        let ranks: FxHashMap<Pivot, usize> = self.0.iter().copied().zip(0..).collect();
        let mut ranked: Vec<(usize, u32)> =
            nodes.map(|node| *ranks.get(&node).unwrap_or(&usize::MAX)).zip(0..).collect();
        ranked.sort_unstable();
        ranked.into_iter().map(|entry| entry.1).collect()
    }
}

/// An order with the name of its source, and the work that finding it took.
pub struct Chosen {
    pub elimination: Elimination,
    pub source: &'static str,
    pub work: u64,
}

impl Chosen {
    fn new(graph: &Graph, order: Vec<u32>, source: &'static str, work: u64) -> Result<Self, TooLarge> {
        let elimination = Elimination::new(graph, order)?;
        Ok(Self { work: work + 2 * elimination.nonzeros(), elimination, source })
    }

    pub fn given(graph: &Graph, order: Vec<u32>) -> Result<Self, TooLarge> {
        Self::new(graph, order, "the given", size(graph))
    }

    pub fn by_degree(graph: &Graph) -> Result<Self, TooLarge> {
        Self::new(graph, graph.minimum_degree()?, "minimum degree", DEGREE_WORK * size(graph))
    }

    pub fn by_dissection(graph: &Graph) -> Result<Self, TooLarge> {
        Self::new(graph, graph.nested_dissection()?, "nested dissection", dissection_work(graph))
    }
}

fn size(graph: &Graph) -> u64 {
    (graph.size() + graph.edges()) as u64
}

pub fn dissection_work(graph: &Graph) -> u64 {
    DISSECTION_WORK * size(graph)
}
