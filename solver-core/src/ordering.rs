//! A fill-reducing ordering for the barrier's factorisation, in terms of the model's rows and columns.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::index::{Col, Idx, Row};
use crate::model::Model;

/// A row or column of a model, as a pivot of the barrier's linear system.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum BarrierPivot {
    Row(Row),
    Col(Col),
}

/// The order in which the barrier eliminates rows and columns. Pivots that its system does not have are skipped, and
/// pivots that are not listed come last.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct BarrierOrdering(pub Vec<BarrierPivot>);

impl BarrierOrdering {
    /// Whether the model has every row and column that is listed.
    pub fn fits(&self, model: &Model) -> bool {
        self.0.iter().all(|pivot| match pivot {
            BarrierPivot::Row(row) => row.index() < model.num_rows(),
            BarrierPivot::Col(col) => col.index() < model.num_cols(),
        })
    }

    /// The positions in `nodes`, sorted into this order.
    pub(crate) fn arrange(&self, nodes: impl Iterator<Item = BarrierPivot>) -> Vec<u32> {
        let ranks: FxHashMap<BarrierPivot, usize> = self.0.iter().copied().zip(0..).collect();
        let mut ranked: Vec<(usize, u32)> =
            nodes.map(|node| *ranks.get(&node).unwrap_or(&usize::MAX)).zip(0..).collect();
        ranked.sort_unstable();
        ranked.into_iter().map(|(_, position)| position).collect()
    }
}
