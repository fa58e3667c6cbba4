//! The separation point at which the subproblems are priced, and the part of the Lagrangian bound that it gives
//! directly.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::messages::{PricingTask, SubproblemRequest};
use crate::decomposition::structure::BlockStructure;
use crate::dense::dot;
use crate::index::ColVec;
use crate::model::Model;

/// The linking rows' duals and, for a QP, the primal point at which the Dantzig-Wolfe subproblems are priced.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct SeparationPoint {
    /// Where the objective is linearised. It is empty if the objective is linear, or is left out.
    pub point: ColVec<f64>,
    pub duals: Arc<Vec<f64>>,
    /// False in phase 1, which leaves the objective out.
    pub with_objective: bool,
}

impl SeparationPoint {
    /// The point within the columns' bounds that is nearest to the origin, with zero duals.
    pub fn initial(model: &Model, structure: &BlockStructure) -> Self {
        let cols = model.cols().filter(|_| !model.quadratic.is_empty());
        let point = cols.map(|col| 0_f64.max(model.col_lower[col]).min(model.col_upper[col])).collect();
        Self { point, duals: vec![0.0; structure.linking_rows.len()].into(), with_objective: true }
    }

    /// The convex combination in which `other` has the given `weight`.
    pub fn towards(&self, other: &SeparationPoint, weight: f64) -> Self {
        let mix = |own: &[f64], other: &[f64]| -> Vec<f64> {
            own.iter().zip(other).map(|(own, other)| (1.0 - weight) * own + weight * other).collect()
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

    /// The task that prices all the blocks at this point, and the part of the Lagrangian bound that needs no
    /// subproblem. A reduced cost within the relative `tolerance` counts as zero if the bound that it would multiply is
    /// infinite.
    pub fn pricing_task(
        &self,
        id: u64,
        model: &Model,
        structure: &BlockStructure,
        tolerance: f64,
    ) -> (PricingTask, f64) {
        let (costs, mut bound) = self.tangent(model);
        let least_product = |factor: f64, lower: f64, upper: f64, tolerance: f64| {
            let active_bound = if factor > 0.0 { lower } else { upper };
            if factor == 0.0 || (active_bound.is_infinite() && factor.abs() <= tolerance) {
                0.0
            } else {
                factor * active_bound
            }
        };
        for (&row, &dual) in structure.linking_rows.iter().zip(self.duals.iter()) {
            bound += least_product(dual, model.row_lower[row], model.row_upper[row], 0.0);
        }
        for &col in &structure.master_cols {
            let (cost, size) = structure.reduced_cost(col, costs[col], &self.duals);
            bound += least_product(cost, model.col_lower[col], model.col_upper[col], tolerance * size.max(1.0));
        }
        let requests = (0..).zip(&structure.blocks).map(|(number, block)| {
            let cols = if block.is_quadratic() && self.with_objective { block.cols() } else { &[] };
            let gradient = Arc::new(cols.iter().map(|&col| costs[col]).collect());
            SubproblemRequest { block: number, gradient, basis: None }
        });
        let (duals, with_objective) = (self.duals.clone(), self.with_objective);
        (PricingTask { point_id: id, duals, with_objective, requests: requests.collect() }, bound)
    }
}
