//! Reduced-cost fixing. Moving a nonbasic column by `t` raises the LP's objective by at least `t` times its reduced
//! cost, so it cannot move further than the room below the cutoff allows.

use serde::{Deserialize, Serialize};

use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec};
use crate::mip::context::Context;
use crate::mip::solver::Solver;

/// A smaller reduced cost is noise.
const LEAST_COST: f64 = 1e-6;

/// A column at a bound of the LP.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Resting {
    pub col: Col,
    pub value: f64,
    pub cost: f64,
}

/// The root's reduced costs, which fix more columns with each better solution.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RootCosts {
    objective: f64,
    pub point: ColVec<f64>,
    pub resting: Vec<Resting>,
}

impl Solver {
    fn resting(&self) -> impl Iterator<Item = Resting> {
        let costly = self.lp.simplex.reduced_costs().filter(|entry| entry.1.abs() > LEAST_COST);
        costly.map(|(col, cost)| Resting { col, value: self.lp.x[col], cost })
    }

    fn room(&self, objective: f64) -> f64 {
        (self.cutoff.improving - objective).max(0.0) + 1e-6 + 1e-9 * objective.abs()
    }

    #[inline]
    fn limit(&self, Resting { col, value, cost }: Resting, room: f64) -> Option<BoundChange> {
        let range = self.domain.global.upper[col] - self.domain.global.lower[col];
        let integer = self.instance.integer[col];
        if cost.abs() * range * if integer { 1.0 } else { 0.5 } <= room {
            return None;
        }
        let distance = if integer { (room / cost.abs() + 1e-6).floor() } else { room / cost.abs() };
        (distance < 1e9).then(|| {
            if cost > 0.0 {
                BoundChange::upper(col, value + distance)
            } else {
                BoundChange::lower(col, value - distance)
            }
        })
    }

    /// Appends the new bounds that follow from the LP's optimum.
    pub fn bounds_from_costs(&mut self, changes: &mut Vec<BoundChange>) {
        if self.cutoff.improving.is_finite() {
            let room = self.room(self.lp.dual_objective);
            let limits = self
                .resting()
                .filter(|resting| self.instance.integer[resting.col])
                .filter_map(|resting| self.limit(resting, room));
            changes.extend(limits.filter(|&change| !self.domain.local.implies(change)));
            self.lp.work += self.lp.x.len();
        }
    }

    /// The LP is optimal under the global bounds.
    pub fn note_root_costs(&mut self, context: &mut Context) {
        self.root_costs = RootCosts {
            objective: self.lp.dual_objective,
            point: self.lp.x.clone(),
            resting: self.resting().collect(),
        };
        self.fix_by_root_costs(context);
    }

    pub(crate) fn fix_by_root_costs(&mut self, context: &mut Context) {
        if context.options.reduced_cost_fixing && self.cutoff.improving.is_finite() {
            let room = self.room(self.root_costs.objective);
            for at in 0..self.root_costs.resting.len() {
                if let Some(change) = self.limit(self.root_costs.resting[at], room) {
                    self.domain.tighten_globally(change);
                }
            }
            context.budget.spend(4 * self.root_costs.resting.len());
        }
    }
}
