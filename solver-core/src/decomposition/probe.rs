//! Where the blocks are priced, and the lower bound that comes of it.
//!
//! The master's own point and duals swing from round to round. So a probe lies part of the way from them to the
//! *centre*, the probe with the best bound so far. That share grows while the bound would rise towards the centre, and
//! falls otherwise. If a probe yields no column, the next lies nearer to the master's, and in the end on it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::message::{Pricing, Request};
use super::structure::Structure;
use crate::dense::dot;
use crate::index::ColVec;
use crate::model::Model;

const FIRST_SHARE: f64 = 0.5;
const SHARE_STEP: f64 = 0.1;
const MOST_SHARE: f64 = 0.9;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Probe {
    /// Empty if the objective is linear, or left out.
    pub point: ColVec<f64>,
    pub duals: Arc<Vec<f64>>,
    pub with_objective: bool,
}

impl Probe {
    /// The point nearest to the origin, with no price on any linking row.
    pub fn first(model: &Model, structure: &Structure) -> Self {
        let cols = model.cols().filter(|_| !model.quadratic.is_empty());
        let point = cols.map(|col| 0_f64.max(model.col_lower[col]).min(model.col_upper[col])).collect();
        Self { point, duals: vec![0.0; structure.linking.len()].into(), with_objective: true }
    }

    pub fn towards(&self, other: &Probe, share: f64) -> Self {
        let mix = |own: &[f64], other: &[f64]| -> Vec<f64> {
            own.iter().zip(other).map(|(own, other)| (1.0 - share) * own + share * other).collect()
        };
        Self { point: mix(&self.point, &other.point).into(), duals: mix(&self.duals, &other.duals).into(), ..*self }
    }

    /// The costs and the constant of the objective's tangent.
    pub fn tangent(&self, model: &Model) -> (ColVec<f64>, f64) {
        let weight = if self.with_objective { model.sense.sign() } else { 0.0 };
        let mut costs = if self.point.is_empty() { model.cost.clone() } else { model.gradient(&self.point) };
        let curvature =
            if self.point.is_empty() { 0.0 } else { dot(&costs, &self.point) - dot(&model.cost, &self.point) };
        costs.iter_mut().for_each(|cost| *cost *= weight);
        (costs, weight * (model.offset - 0.5 * curvature))
    }

    /// The task that prices all blocks here, and the part of the bound that needs none of them. A reduced cost within
    /// the relative `tolerance` counts as zero where it has no bound to press on.
    pub fn pricing(&self, number: u64, model: &Model, structure: &Structure, tolerance: f64) -> (Pricing, f64) {
        let (costs, mut bound) = self.tangent(model);
        let least = |factor: f64, lower: f64, upper: f64, noise: f64| {
            let end = if factor > 0.0 { lower } else { upper };
            if factor == 0.0 || (end.is_infinite() && factor.abs() <= noise) { 0.0 } else { factor * end }
        };
        for (&row, &dual) in structure.linking.iter().zip(self.duals.iter()) {
            bound += least(dual, model.row_lower[row], model.row_upper[row], 0.0);
        }
        for &col in &structure.own {
            let (cost, size) = structure.reduced_cost(col, costs[col], &self.duals);
            bound += least(cost, model.col_lower[col], model.col_upper[col], tolerance * size.max(1.0));
        }
        let requests = (0..).zip(&structure.blocks).map(|(number, block)| {
            let cols = if block.curved && self.with_objective { block.cols.as_slice() } else { &[] };
            Request { block: number, gradient: Arc::new(cols.iter().map(|&col| costs[col]).collect()), basis: None }
        });
        let (duals, with_objective) = (self.duals.clone(), self.with_objective);
        (Pricing { probe: number, duals, with_objective, requests: requests.collect() }, bound)
    }
}

/// How far towards the centre the probes lie.
#[derive(Clone, Copy, Debug)]
pub(super) struct Smoothing {
    share: f64,
    /// The rounds in a row that have not moved the master.
    misses: u32,
}

impl Default for Smoothing {
    fn default() -> Self {
        Self { share: FIRST_SHARE, misses: 0 }
    }
}

impl Smoothing {
    pub const NONE: Self = Self { share: 0.0, misses: 0 };

    /// The first is the usual one. The others are spread from the master's own probe towards the centre.
    pub fn shares(self, count: usize) -> impl Iterator<Item = f64> {
        let usual = (1.0 - f64::from(1 << self.misses.min(8)) * (1.0 - self.share)).max(0.0);
        let first = usize::from(usual == 0.0);
        std::iter::once(usual).chain((first..).map(move |at| at as f64 / count as f64)).take(count)
    }

    pub fn note_round(&mut self, moved: bool) {
        self.misses = if moved { 0 } else { self.misses + 1 };
    }

    pub fn note_slope(&mut self, rises_towards_master: bool) {
        self.share = match rises_towards_master {
            true => (self.share - SHARE_STEP).max(0.0),
            false => (self.share + SHARE_STEP * (1.0 - self.share)).min(MOST_SHARE),
        };
    }
}
