//! Saves a basis with its solution and returns to it without factorising, as strong branching and diving need.

use super::Simplex;
use super::state::{FactoredBasisSnapshot, PrimalValuesSnapshot};

/// A saved basis and basic solution of a `Simplex`.
#[derive(Clone, Debug, Default)]
pub struct SimplexSnapshot {
    basis: FactoredBasisSnapshot,
    values: PrimalValuesSnapshot,
    reduced_costs: Vec<f64>,
    objective: f64,
    known_dual_feasible: bool,
}

impl Simplex {
    pub fn save(&mut self, snapshot: &mut SimplexSnapshot) {
        let state = &mut self.state;
        state.refresh();
        state.basis.save(&mut snapshot.basis);
        state.values.save(&mut snapshot.values);
        state.reduced_costs.save(&mut snapshot.reduced_costs);
        (snapshot.objective, snapshot.known_dual_feasible) = (self.objective, self.dual.is_known_dual_feasible());
    }

    /// The rows, costs and bounds must be the same as at the time of `save`. If the basis has to be refactorised, the
    /// snapshot is saved again, so that the next call need not.
    pub fn restore(&mut self, snapshot: &mut SimplexSnapshot) {
        let state = &mut self.state;
        state.basis.restore(&state.lp, &snapshot.basis);
        state.values.restore(&snapshot.values);
        state.reduced_costs.restore(&snapshot.reduced_costs);
        state.work += state.lp.num_vars() / 3 + state.basis.size();
        self.objective = snapshot.objective;
        self.dual.set_known_dual_feasible(snapshot.known_dual_feasible);
        if state.basis.is_stale() {
            self.save(snapshot);
        }
    }
}
