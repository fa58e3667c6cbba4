//! Fill-reducing orderings for the barrier's Cholesky factorisation: approximate minimum degree (AMD), nested
//! dissection, and the trait through which a user supplies another.

use std::sync::Arc;

use branchwork_cholesky::{SparsityGraph, SymbolicFactorisation};

use super::symbolic_analysis::NewtonSystemPattern;
use crate::ordering::BarrierPivot;

/// The counted work of nested dissection for each node and edge.
const NESTED_DISSECTION_WORK: u64 = 1200;

/// The counted work of minimum degree for each node and edge.
const MINIMUM_DEGREE_WORK: u64 = 40;

/// The sparsity pattern of the barrier's linear system, as a graph. Its nodes are numbered from zero.
pub struct BarrierSparsityPattern {
    pub(super) system: Arc<NewtonSystemPattern>,
    pub(super) pivots: Vec<BarrierPivot>,
}

impl BarrierSparsityPattern {
    /// The model's row or column behind each node. Columns that are not listed have been eliminated beforehand.
    /// Numbers beyond the model's are rows and columns that stand for its semi-continuous columns and indicators.
    pub fn pivots(&self) -> &[BarrierPivot] {
        &self.pivots
    }

    /// The nodes that share an off-diagonal entry with `node`, in ascending order.
    ///
    /// # Panics
    /// If there is no such node.
    pub fn neighbours(&self, node: u32) -> &[u32] {
        self.system.graph.neighbours(node)
    }
}

/// Chooses the order in which the barrier's factorisation eliminates the nodes of its system.
pub trait BarrierOrderer: Send + Sync {
    /// The name of the ordering in the log.
    fn name(&self) -> &'static str {
        "the user's"
    }

    /// Lists every node once, in the order of elimination. If it returns `None`, another method replaces the barrier.
    fn order(&self, pattern: &BarrierSparsityPattern) -> Option<Vec<u32>>;

    /// The counted work that it takes for each node and edge.
    #[doc(hidden)]
    fn work(&self, _: OrdererSealToken) -> u64 {
        MINIMUM_DEGREE_WORK
    }
}

/// An argument that seals a method of the orderer trait. No other crate can name this type, and so none can override or
/// call a method that takes it.
pub struct OrdererSealToken;

/// The approximate minimum degree (AMD) ordering of Amestoy, Davis and Duff.
pub struct MinimumDegreeOrderer;

impl BarrierOrderer for MinimumDegreeOrderer {
    fn name(&self) -> &'static str {
        "minimum degree"
    }

    fn order(&self, pattern: &BarrierSparsityPattern) -> Option<Vec<u32>> {
        pattern.system.graph.minimum_degree().ok()
    }
}

/// The multilevel nested dissection ordering, in the manner of METIS.
pub struct NestedDissectionOrderer;

impl BarrierOrderer for NestedDissectionOrderer {
    fn name(&self) -> &'static str {
        "nested dissection"
    }

    fn order(&self, pattern: &BarrierSparsityPattern) -> Option<Vec<u32>> {
        pattern.system.graph.nested_dissection().ok()
    }

    fn work(&self, _: OrdererSealToken) -> u64 {
        NESTED_DISSECTION_WORK
    }
}

/// An orderer that returns an order that is already known.
pub struct PrecomputedOrderer(pub Vec<u32>);

impl BarrierOrderer for PrecomputedOrderer {
    fn name(&self) -> &'static str {
        "the given"
    }

    fn order(&self, _: &BarrierSparsityPattern) -> Option<Vec<u32>> {
        Some(self.0.clone())
    }

    fn work(&self, _: OrdererSealToken) -> u64 {
        1
    }
}

/// An orderer's result: the order with its symbolic factorisation, the orderer's name, and the work that it took.
pub struct FillReducingOrdering {
    pub symbolic: SymbolicFactorisation,
    pub orderer_name: &'static str,
    pub work: u64,
}

impl FillReducingOrdering {
    /// Returns `None` if the orderer gives no order or the factors are too large, and an error if the order is not a
    /// permutation.
    pub fn compute(orderer: &dyn BarrierOrderer, pattern: &BarrierSparsityPattern) -> Result<Option<Self>, String> {
        let (graph, source) = (&pattern.system.graph, orderer.name());
        let Some(order) = orderer.order(pattern) else { return Ok(None) };
        let mut unlisted = vec![true; graph.size()];
        let is_new = |&node: &u32| unlisted.get_mut(node as usize).is_some_and(std::mem::take);
        if order.len() != graph.size() || !order.iter().all(is_new) {
            return Err(format!("{source} order does not list each of the barrier's nodes once"));
        }
        let work = orderer.work(OrdererSealToken) * nodes_and_edges(graph);
        let with_work = |symbolic: SymbolicFactorisation| Self {
            work: work + 2 * symbolic.nonzeros(),
            symbolic,
            orderer_name: source,
        };
        Ok(SymbolicFactorisation::new(graph, order).ok().map(with_work))
    }
}

fn nodes_and_edges(graph: &SparsityGraph) -> u64 {
    (graph.size() + graph.edges()) as u64
}

/// The counted work that nested dissection would take on this graph.
pub fn dissection_work(graph: &SparsityGraph) -> u64 {
    NESTED_DISSECTION_WORK * nodes_and_edges(graph)
}
