//! Reduced-cost fixing, at each node and, with the root's reduced costs, globally.
//!
//! Moving a nonbasic column by `t` raises the LP's objective by at least `t` times its reduced cost. So in an improving
//! solution it cannot move further than the gap between the LP's objective and the cutoff allows.

use serde::{Deserialize, Serialize};

use super::{DomainBounds, PropagationDomain};
use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec};
use crate::mip::context::meter::EffortMeter;
use crate::mip::cutoff::Cutoff;
use crate::mip::instance::PresolvedMip;
use crate::mip::relaxation::lp::NodeRelaxation;

/// A reduced cost below this is treated as a rounding error.
const MIN_REDUCED_COST: f64 = 1e-6;

/// A nonbasic column of an LP optimum, with its value and reduced cost.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct ReducedCostFixingCandidate {
    pub col: Col,
    pub value: f64,
    #[serde(rename = "cost")]
    pub reduced_cost: f64,
}

impl ReducedCostFixingCandidate {
    /// The bound that keeps the column from raising the objective by more than `gap`, if it is worth having.
    #[inline]
    fn implied_bound(self, instance: &PresolvedMip, global: &DomainBounds, gap: f64) -> Option<BoundChange> {
        let Self { col, value, reduced_cost } = self;
        let (range, integer) = (global.upper[col] - global.lower[col], instance.integer[col]);
        if reduced_cost.abs() * range * if integer { 1.0 } else { 0.5 } <= gap {
            return None;
        }
        let distance = if integer { (gap / reduced_cost.abs() + 1e-6).floor() } else { gap / reduced_cost.abs() };
        (distance < 1e9).then(|| {
            if reduced_cost > 0.0 {
                BoundChange::upper(col, value + distance)
            } else {
                BoundChange::lower(col, value - distance)
            }
        })
    }
}

fn nonbasic_columns(lp: &NodeRelaxation) -> impl Iterator<Item = ReducedCostFixingCandidate> {
    let significant =
        lp.relaxation_solver.reduced_costs().filter(|(_, reduced_cost)| reduced_cost.abs() > MIN_REDUCED_COST);
    significant.map(|(col, reduced_cost)| ReducedCostFixingCandidate {
        col,
        value: lp.solution.values()[col],
        reduced_cost,
    })
}

/// How far the objective may rise in an improving solution, with a safety margin.
fn gap_to_cutoff(objective: f64, cutoff: Cutoff) -> f64 {
    (cutoff.improving - objective).max(0.0) + 1e-6 + 1e-9 * objective.abs()
}

/// The new bounds on integer columns that follow from the LP's optimum at the current node.
pub fn reduced_cost_bounds(lp: &mut NodeRelaxation, domain: &PropagationDomain, cutoff: Cutoff) -> Vec<BoundChange> {
    if !cutoff.improving.is_finite() {
        return Vec::new();
    }
    lp.add_work(lp.solution.values().len());
    let (instance, gap) = (lp.instance(), gap_to_cutoff(lp.solution.dual_objective(), cutoff));
    nonbasic_columns(lp)
        .filter(|nonbasic| instance.integer[nonbasic.col])
        .filter_map(|nonbasic| nonbasic.implied_bound(instance, &domain.global, gap))
        .filter(|&change| !domain.local.implies(change))
        .collect()
}

/// The root LP's optimum and reduced costs, which fix more columns with each better incumbent.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RootReducedCosts {
    objective: f64,
    /// The optimum of the root's LP. Empty if that LP had none.
    pub point: ColVec<f64>,
    #[serde(rename = "resting")]
    nonbasic: Vec<ReducedCostFixingCandidate>,
}

impl RootReducedCosts {
    /// `lp` has to be optimal under the global bounds.
    pub fn of(lp: &NodeRelaxation) -> Self {
        let (objective, point) = (lp.solution.dual_objective(), lp.solution.values().clone());
        Self { objective, point, nonbasic: nonbasic_columns(lp).collect() }
    }

    /// The columns whose reduced costs are not zero.
    pub fn nonbasic(&self) -> &[ReducedCostFixingCandidate] {
        &self.nonbasic
    }

    /// Tightens the global bounds as far as the cutoff allows.
    pub fn fix_globally(
        &self,
        instance: &PresolvedMip,
        domain: &mut PropagationDomain,
        cutoff: Cutoff,
        meter: &mut EffortMeter,
    ) {
        if cutoff.improving.is_finite() {
            let gap = gap_to_cutoff(self.objective, cutoff);
            for nonbasic in &self.nonbasic {
                if let Some(change) = nonbasic.implied_bound(instance, &domain.global, gap) {
                    domain.tighten_globally(change);
                }
            }
            meter.spend(4 * self.nonbasic.len());
        }
    }
}
