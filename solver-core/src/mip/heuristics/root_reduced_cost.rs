//! The root reduced cost heuristic, as HiGHS calls it: a large neighbourhood search that fixes the columns with the
//! largest reduced costs at their values in the root's LP.

use super::large_neighbourhood_search::{LnsFixingOrder, LnsNeighbourhood, absolute_root_reduced_costs};
use crate::index::Col;
use crate::mip::state::search_state::SearchView;

/// The neighbourhood of the columns with the smallest reduced costs at the root.
pub struct RootReducedCostNeighbourhood;

impl LnsNeighbourhood for RootReducedCostNeighbourhood {
    const NAME: &'static str = "root cost neighbourhood";

    fn is_available(&self, view: SearchView) -> bool {
        4 * view.root_costs.nonbasic().len() > view.instance.branchables.len()
    }

    fn rank(&self, view: SearchView, mut cols: Vec<Col>) -> LnsFixingOrder {
        let (mut values, sizes) = (view.lp.solution.values().clone(), absolute_root_reduced_costs(view));
        view.root_costs.nonbasic().iter().for_each(|nonbasic| values[nonbasic.col] = nonbasic.value);
        let without_cost = cols.iter().filter(|&&col| sizes[col] == 0.0).count();
        let natural_size = (3 * without_cost).clamp(cols.len() / 100, cols.len() / 2).max(without_cost);
        cols.sort_by(|&a, &b| sizes[a].total_cmp(&sizes[b]));
        LnsFixingOrder { cols, natural_size, values }
    }
}
