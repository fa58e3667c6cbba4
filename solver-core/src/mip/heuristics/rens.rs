//! RENS, relaxation enforced neighbourhood search (Berthold): searches the roundings of the LP's optimum.
//!
//! The columns that are integral in the optimum are fixed, and each fractional one is confined to the two integers
//! around its value.

use super::large_neighbourhood_search::{LnsFixingOrder, LnsNeighbourhood};
use crate::index::Col;
use crate::mip::domain::DomainBounds;
use crate::mip::relaxation::solution::fractionality;
use crate::mip::state::search_state::SearchView;
use crate::model::Model;

/// The RENS neighbourhood: all roundings of the LP's optimum.
pub struct Rens;

impl LnsNeighbourhood for Rens {
    const NAME: &'static str = "RENS";

    fn is_available(&self, _: SearchView) -> bool {
        true
    }

    fn rank(&self, view: SearchView, open: Vec<Col>) -> LnsFixingOrder {
        let x = view.lp.solution.values();
        LnsFixingOrder::by_distance(view, open, x.clone(), |col| fractionality(x[col]))
    }

    fn restrict_free_column(&self, model: &mut Model, global: &DomainBounds, col: Col, value: f64) {
        if fractionality(value) > 1e-6 {
            model.col_lower[col] = global.clamp(col, value.floor());
            model.col_upper[col] = global.clamp(col, value.ceil());
        }
    }
}
