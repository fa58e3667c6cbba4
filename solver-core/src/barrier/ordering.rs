//! The order in which the factorisation eliminates the rows and columns.

use std::sync::Arc;

use branchwork_cholesky::{Elimination, Graph};

use super::analysis::Structure;
use crate::ordering::Pivot;

/// Nested dissection costs about this much work for each node and edge.
const DISSECTION_WORK: u64 = 1200;

/// Minimum degree costs about this much.
const DEGREE_WORK: u64 = 40;

/// The pattern of the barrier's linear system, as a graph. Its nodes are numbered from zero.
pub struct Pattern {
    pub(super) structure: Arc<Structure>,
    pub(super) pivots: Vec<Pivot>,
}

impl Pattern {
    /// The model's row or column behind each node. Columns that are not listed have been eliminated beforehand.
    /// Numbers beyond the model's are rows and columns that stand for its semi-continuous columns and indicators.
    pub fn pivots(&self) -> &[Pivot] {
        &self.pivots
    }

    /// # Panics
    /// If there is no such node.
    pub fn neighbours(&self, node: u32) -> &[u32] {
        self.structure.graph.neighbours(node)
    }
}

/// Chooses the order in which the barrier's factorisation eliminates the nodes of its system.
pub trait Orderer: Send + Sync {
    /// For the log.
    fn name(&self) -> &'static str {
        "the user's"
    }

    /// Every node once, first to last. Without an order, another method takes the barrier's place.
    fn order(&self, pattern: &Pattern) -> Option<Vec<u32>>;

    /// The counted work that it takes for each node and edge.
    #[doc(hidden)]
    fn work(&self, _: Internal) -> u64 {
        DEGREE_WORK
    }
}

/// No other crate can name it, and so none can override or call a method that takes it.
pub struct Internal;

pub struct MinimumDegree;

impl Orderer for MinimumDegree {
    fn name(&self) -> &'static str {
        "minimum degree"
    }

    fn order(&self, pattern: &Pattern) -> Option<Vec<u32>> {
        pattern.structure.graph.minimum_degree().ok()
    }
}

pub struct NestedDissection;

impl Orderer for NestedDissection {
    fn name(&self) -> &'static str {
        "nested dissection"
    }

    fn order(&self, pattern: &Pattern) -> Option<Vec<u32>> {
        pattern.structure.graph.nested_dissection().ok()
    }

    fn work(&self, _: Internal) -> u64 {
        DISSECTION_WORK
    }
}

/// An order that is known already.
pub struct Given(pub Vec<u32>);

impl Orderer for Given {
    fn name(&self) -> &'static str {
        "the given"
    }

    fn order(&self, _: &Pattern) -> Option<Vec<u32>> {
        Some(self.0.clone())
    }

    fn work(&self, _: Internal) -> u64 {
        1
    }
}

/// An order with the name of its source, and the work that finding it took.
pub struct Chosen {
    pub elimination: Elimination,
    pub source: &'static str,
    pub work: u64,
}

impl Chosen {
    /// Gives nothing if there is no order or its factors are too large, and fails if the order is no permutation.
    pub fn by(orderer: &dyn Orderer, pattern: &Pattern) -> Result<Option<Self>, String> {
        let (graph, source) = (&pattern.structure.graph, orderer.name());
        let Some(order) = orderer.order(pattern) else { return Ok(None) };
        let mut unlisted = vec![true; graph.size()];
        let is_new = |&node: &u32| unlisted.get_mut(node as usize).is_some_and(std::mem::take);
        if order.len() != graph.size() || !order.iter().all(is_new) {
            return Err(format!("{source} order does not list each of the barrier's nodes once"));
        }
        let work = orderer.work(Internal) * size(graph);
        let chosen = |elimination: Elimination| Self { work: work + 2 * elimination.nonzeros(), elimination, source };
        Ok(Elimination::new(graph, order).ok().map(chosen))
    }
}

fn size(graph: &Graph) -> u64 {
    (graph.size() + graph.edges()) as u64
}

pub fn dissection_work(graph: &Graph) -> u64 {
    DISSECTION_WORK * size(graph)
}
