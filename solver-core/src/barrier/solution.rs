//! Converts the barrier's current point to the model's own variables and scale.

use super::solver::BarrierSolver;
use crate::basis::{Basis, VarStatus};
use crate::index::{Col, ColVec, Idx, RowVec};
use crate::model::Model;
use crate::simplex::IterationSummary;
use crate::solution::BasicSolution;

impl BarrierSolver {
    pub(super) fn progress(&self) -> IterationSummary {
        let violations = self.residuals.equations[self.form.num_vars()..].iter().chain(&self.residuals.bounds);
        IterationSummary {
            iterations: self.iterations,
            objective: self.residuals.objective / self.form.cost_scale,
            infeasibility: violations.map(|residual| residual.abs()).sum(),
        }
    }

    /// The rows' duals. After `BarrierStatus::Infeasible` they are the suspected Farkas ray.
    pub fn duals(&self, model: &Model) -> RowVec<f64> {
        let (duals, scale) = (&self.point.xy[self.form.num_vars()..], &self.form.scale[model.num_cols()..]);
        let of_row = |(row, (dual, scale)): (_, (&f64, &f64))| {
            let row_bound = if *dual > 0.0 { model.row_lower[row] } else { model.row_upper[row] };
            if row_bound.is_finite() { dual / (scale * self.form.cost_scale) } else { 0.0 }
        };
        model.rows().zip(duals.iter().zip(scale)).map(of_row).collect()
    }

    /// The current point in the model that was planned, with the duals of a minimisation. Its statuses do not form a
    /// basis: they name the bounds that the point is converging to, and every other variable is `Basic`.
    pub fn solution(&self, model: &Model) -> BasicSolution {
        let scaled = self.point.xy.iter().zip(&self.form.scale);
        let within =
            |(col, (x, scale)): (Col, (&f64, &f64))| (x * scale).max(model.col_lower[col]).min(model.col_upper[col]);
        let values: ColVec<f64> = model.cols().zip(scaled).map(within).collect();
        let duals = self.duals(model);
        let reduced_costs = model.reduced_costs(&values, &duals, model.sense.sign());
        BasicSolution {
            activities: model.activities(&values),
            basis: self.active_bounds(model),
            values,
            duals,
            reduced_costs,
        }
    }

    /// Identifies the active bounds by Tapia's indicators. Along the central path, the distance from an active bound
    /// falls while its dual converges, and for an inactive bound it is the other way round. Unlike a comparison of the
    /// distance with the dual, which is used only if there is no earlier point, this does not depend on their units.
    fn active_bounds(&self, model: &Model) -> Basis {
        let status = |fixed: bool| if fixed { VarStatus::AtLower } else { VarStatus::Basic };
        let mut basis = Basis {
            cols: model.cols().map(|col| status(model.col_lower[col] == model.col_upper[col])).collect(),
            rows: model.rows().map(|row| status(model.row_lower[row] == model.row_upper[row])).collect(),
        };
        let (now, before) = (&self.point, &self.older_snapshot.point);
        for (at, bound) in self.form.bounds.iter().enumerate() {
            let is_active = match before.t.get(at) {
                Some(t) => now.t[at] * before.w[at] < now.w[at] * t,
                None => now.t[at] * self.dual_primal_ratio < now.w[at],
            };
            let status = match (bound.var as usize).checked_sub(model.num_cols()) {
                None => &mut basis.cols[Col::new(bound.var as usize)],
                Some(slack) => &mut basis.rows[self.form.slack_rows[slack]],
            };
            // If both bounds of a variable look active, the nearer one is taken.
            if is_active && (*status == VarStatus::Basic || now.t[at] < now.t[at - 1]) {
                *status = if bound.sign > 0.0 { VarStatus::AtLower } else { VarStatus::AtUpper };
            }
        }
        basis
    }
}
