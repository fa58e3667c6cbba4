//! Large neighbourhood search (LNS): fixes most integer columns, and solves what is left as a sub-MIP.
//!
//! Each neighbourhood (RENS, RINS, mutation, root reduced costs) ranks the columns from the first to stay free to the
//! first to be fixed. The number that stay free adapts: it is larger after a sub-MIP that was solved without finding
//! anything, and smaller after one that was too hard.

use super::Heuristic;
use crate::index::{Col, ColVec};
use crate::mip::domain::DomainBounds;
use crate::mip::hooks::focus_node::FocusNode;
use crate::mip::instance::PresolvedMip;
use crate::mip::instance::builder::ModelBuilder;
use crate::mip::state::search_state::SearchView;
use crate::model::Model;

/// The number of free columns grows or shrinks by this factor.
const SIZE_ADAPTATION_FACTOR: f64 = 1.4;
/// Before adaptation, at least this many columns stay free.
const MIN_FREE_COLS: usize = 10;
/// No more than this share of the unfixed integer columns stays free.
const MAX_FREE_SHARE: f64 = 0.7;
/// A sub-MIP that ends without a solution is followed at once by a larger one, if the run has so far used less than its
/// allowed work divided by this.
const TRIVIAL_WORK_DIVISOR: u64 = 8;
/// One run solves at most this many sub-MIPs.
const MAX_SUB_MIPS_PER_RUN: usize = 4;

/// A rule for which integer columns stay free in a large neighbourhood search, and at which values the others are
/// fixed.
pub trait LnsNeighbourhood: Send {
    /// Its name in the log, and the source of its solutions.
    const NAME: &'static str;

    /// Whether the search has what the neighbourhood is built from.
    fn is_available(&self, view: SearchView) -> bool;

    /// Ranks the integer columns that are not fixed globally, which come in a random order.
    fn rank(&self, view: SearchView, open: Vec<Col>) -> LnsFixingOrder;

    /// Narrows the bounds of a column that stays free, and whose reference value is `value`.
    fn restrict_free_column(&self, _model: &mut Model, _global: &DomainBounds, _col: Col, _value: f64) {}
}

/// A neighbourhood's ranking of the unfixed integer columns, with the values at which they would be fixed.
pub struct LnsFixingOrder {
    /// The first stay free, and the last are fixed.
    pub cols: Vec<Col>,
    /// How many columns the neighbourhood would leave free by its own definition.
    pub natural_size: usize,
    pub values: ColVec<f64>,
}

impl LnsFixingOrder {
    /// The columns with a positive `distance` are the natural neighbourhood, and come first, by descending distance.
    /// The others follow by ascending absolute reduced cost at the root.
    pub fn by_distance(
        view: SearchView,
        mut cols: Vec<Col>,
        values: ColVec<f64>,
        distance: impl Fn(Col) -> f64,
    ) -> Self {
        let (mut keys, mut natural_size) = (absolute_root_reduced_costs(view), 0);
        for &col in cols.iter().filter(|&&col| distance(col) > 1e-6) {
            keys[col] = -distance(col);
            natural_size += 1;
        }
        cols.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
        Self { cols, natural_size, values }
    }
}

/// The absolute value of each column's reduced cost at the root.
pub fn absolute_root_reduced_costs(view: SearchView) -> ColVec<f64> {
    let mut sizes = ColVec::filled(view.instance.model.num_cols(), 0.0);
    view.root_costs.nonbasic().iter().for_each(|nonbasic| sizes[nonbasic.col] = nonbasic.reduced_cost.abs());
    sizes
}

/// The heuristic that searches one kind of neighbourhood by sub-MIPs of an adaptive size.
pub struct LargeNeighbourhoodSearch<N> {
    neighbourhood: N,
    /// How many columns stay free, relative to the neighbourhood's natural size.
    scale: f64,
}

impl<N: LnsNeighbourhood> LargeNeighbourhoodSearch<N> {
    pub fn new(neighbourhood: N) -> Self {
        Self { neighbourhood, scale: 1.0 }
    }

    /// The model in which only the first `free` columns of the order are free.
    fn restriction(
        &self,
        instance: &PresolvedMip,
        global: &DomainBounds,
        order: &LnsFixingOrder,
        free: usize,
    ) -> Model {
        let mut builder = ModelBuilder::of(&instance.model);
        for &col in &instance.branchables {
            (builder.model.col_lower[col], builder.model.col_upper[col]) = (global.lower[col], global.upper[col]);
        }
        for &col in &order.cols[free..] {
            builder.fix(col, global.clamp(col, order.values[col].round()));
        }
        for &col in &order.cols[..free] {
            self.neighbourhood.restrict_free_column(&mut builder.model, global, col, order.values[col]);
        }
        builder.finish()
    }
}

impl<N: LnsNeighbourhood> Heuristic for LargeNeighbourhoodSearch<N> {
    fn name(&self) -> &'static str {
        N::NAME
    }

    fn applies(&self, node: &FocusNode) -> bool {
        self.neighbourhood.is_available(node.view()) && !node.view().instance.branchables.is_empty()
    }

    fn run(&mut self, node: &mut FocusNode) {
        let (view, rng) = node.view_and_rng();
        let mut open: Vec<Col> =
            view.instance.branchables.iter().copied().filter(|&col| !view.domain.global.is_fixed(col)).collect();
        rng.shuffle(&mut open);
        let (order, model_size) = (self.neighbourhood.rank(view, open), view.instance.size());
        let (start, allowed) = (node.meter().work(), node.meter().budget().work_left());
        node.meter().spend(40 * order.cols.len());
        let natural_size = order.natural_size.max(MIN_FREE_COLS) as f64;
        let max_free = (MAX_FREE_SHARE * order.cols.len() as f64) as usize;
        for _ in 0..MAX_SUB_MIPS_PER_RUN {
            let free = ((self.scale * natural_size) as usize).min(max_free);
            node.meter().spend(2 * model_size);
            let model = self.restriction(node.view().instance, &node.view().domain.global, &order, free);
            let result = node.search_restriction(model, N::NAME);
            let was_too_small = result.finished && result.best.is_none() && free < max_free;
            let was_trivial = node.meter().work() - start < allowed / TRIVIAL_WORK_DIVISOR;
            if was_too_small {
                self.scale *= SIZE_ADAPTATION_FACTOR * if was_trivial { SIZE_ADAPTATION_FACTOR } else { 1.0 };
            } else if !result.finished && result.best.is_none() {
                self.scale = self.scale.min(max_free as f64 / natural_size) / SIZE_ADAPTATION_FACTOR;
            }
            if !(was_too_small && was_trivial) {
                break;
            }
        }
    }
}
