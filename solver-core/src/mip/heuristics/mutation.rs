//! Mutation (after Rothberg): a large neighbourhood search that fixes the incumbent's values except in a random part of
//! the model. The part is connected: it grows from a random column by breadth-first search through the rows.

use std::collections::VecDeque;

use super::large_neighbourhood_search::{LnsFixingOrder, LnsNeighbourhood};
use crate::index::{Col, ColVec, RowVec};
use crate::mip::domain::DomainBounds;
use crate::mip::instance::PresolvedMip;
use crate::mip::state::search_state::SearchView;

/// The mutation neighbourhood: a random column and the columns nearest to it through the rows stay free, and the rest
/// are fixed at the incumbent's values.
pub struct MutationNeighbourhood;

impl LnsNeighbourhood for MutationNeighbourhood {
    const NAME: &'static str = "mutation";

    fn is_available(&self, view: SearchView) -> bool {
        view.incumbent.values().is_some()
    }

    fn rank(&self, view: SearchView, open: Vec<Col>) -> LnsFixingOrder {
        let values = view.incumbent.values().unwrap_or(view.lp.solution.values()).clone();
        let cols = breadth_first_order(view.instance, &view.domain.global, open);
        LnsFixingOrder { natural_size: cols.len() / 5, cols, values }
    }
}

/// The unfixed integer columns in the order of a breadth-first search through the rows, from each of `starts` in turn.
fn breadth_first_order(instance: &PresolvedMip, global: &DomainBounds, starts: Vec<Col>) -> Vec<Col> {
    let model = &instance.model;
    let (mut seen_cols, mut seen_rows) =
        (ColVec::filled(model.num_cols(), false), RowVec::filled(model.num_rows(), false));
    let mut is_new = |col: &Col| !std::mem::replace(&mut seen_cols[*col], true);
    let (mut order, mut queue) = (Vec::new(), VecDeque::new());
    for start in starts {
        queue.extend(Some(start).filter(&mut is_new));
        while let Some(col) = queue.pop_front() {
            order.extend((instance.branchable[col] && !global.is_fixed(col)).then_some(col));
            for (row, _) in model.matrix.entries(col).filter(|&(row, _)| !std::mem::replace(&mut seen_rows[row], true))
            {
                queue.extend(instance.rows.entries(row).map(|(col, _)| col).filter(&mut is_new));
            }
        }
    }
    order
}
