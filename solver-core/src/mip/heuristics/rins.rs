//! RINS, relaxation induced neighbourhood search (Danna, Rothberg and Le Pape): fixes the integer columns in which the
//! LP's optimum agrees with the incumbent, and searches the rest.

use super::large_neighbourhood_search::{LnsFixingOrder, LnsNeighbourhood};
use crate::index::Col;
use crate::mip::state::search_state::SearchView;

/// The RINS neighbourhood: the columns in which the LP's optimum and the incumbent differ.
pub struct Rins;

impl LnsNeighbourhood for Rins {
    const NAME: &'static str = "RINS";

    fn is_available(&self, view: SearchView) -> bool {
        view.incumbent.values().is_some()
    }

    fn rank(&self, view: SearchView, open: Vec<Col>) -> LnsFixingOrder {
        let x = view.lp.solution.values();
        let incumbent = view.incumbent.values().unwrap_or(x);
        LnsFixingOrder::by_distance(view, open, incumbent.clone(), |col| (x[col] - incumbent[col]).abs())
    }
}
