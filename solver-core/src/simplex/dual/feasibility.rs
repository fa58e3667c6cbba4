//! Makes and keeps the reduced costs feasible: bound flips, cost shifts, perturbation and phase 1.
//!
//! Phase 1 solves the same LP with each bound replaced by 0 if it is finite and by 1 or -1 if not. Every basis of that
//! LP is dual feasible after flips, and its objective is minus the sum of the true LP's dual infeasibilities.

use super::Dual;
use crate::simplex::vertex::{State, Vertex};
use crate::simplex::{End, Limits, LpStatus};
use crate::tolerance::FAR_BOUND;

/// The size of the first perturbation, relative to a cost. Each later one is larger.
const PERTURBATION: f64 = 5e-6;
const PERTURBATION_GROWTH: f64 = 4.0;

/// A cost counts as larger by the mean cost, up to this.
const LARGEST_BASE: f64 = 10.0;

/// A smaller shift is rounding noise, which is not worth undoing.
const SHIFT_NOISE: f64 = 1e-11;

/// The bounds of a free variable in phase 1, wide so that it enters the basis.
const FREE_BOX: f64 = 1000.0;

impl Dual {
    /// Returns an end only if a limit came first.
    pub(super) fn start_cold(&mut self, vertex: &mut Vertex, limits: &mut Limits) -> Option<End> {
        vertex.stale.values = true;
        vertex.refresh_duals();
        for var in 0..vertex.state.len() {
            Self::try_flip(vertex, var);
        }
        self.left_feasible = false;
        self.perturb(vertex);
        if vertex.is_dual_feasible() {
            return None;
        }
        for (lower, upper) in vertex.lower.iter_mut().zip(&mut vertex.upper) {
            let (has_lower, has_upper) = (*lower > -FAR_BOUND, *upper < FAR_BOUND);
            let size = if has_lower || has_upper { 1.0 } else { FREE_BOX };
            (*lower, *upper) = (if has_lower { 0.0 } else { -size }, if has_upper { 0.0 } else { size });
        }
        vertex.bounds_modified = true;
        vertex.replace_nonbasics();
        self.in_phase_one = true;
        let end = self.optimise(vertex, limits, true);
        self.in_phase_one = false;
        vertex.restore_bounds();
        // Whatever infeasibility is left gets shifted away, and the primal method deals with it afterwards.
        matches!(end, End::Done(LpStatus::Stopped | LpStatus::IterationLimit)).then_some(end)
    }

    /// Returns whether the variable is dual feasible now.
    #[inline]
    fn try_flip(vertex: &mut Vertex, var: usize) -> bool {
        if vertex.state[var].dual_excess(vertex.reduced[var]) <= vertex.options.dual_tolerance {
            return true;
        }
        let boxed = vertex.range(var).is_finite();
        if boxed {
            vertex.place(var, if vertex.reduced[var] > 0.0 { State::Lower } else { State::Upper });
        }
        boxed
    }

    pub(super) fn force_feasibility(&mut self, vertex: &mut Vertex) {
        for var in 0..vertex.state.len() {
            if !Self::try_flip(vertex, var) {
                let margin = (1.0 + self.rng.f64()) * vertex.options.dual_tolerance;
                Self::shift_cost(vertex, var, vertex.state[var].direction() * margin);
            }
        }
        vertex.work += vertex.state.len() / 2;
        self.left_feasible = true;
    }

    /// Changes a nonbasic variable's cost so that its reduced cost becomes `reduced`.
    pub(super) fn shift_cost(vertex: &mut Vertex, var: usize, reduced: f64) {
        let shift = reduced - std::mem::replace(&mut vertex.reduced[var], reduced);
        if shift.abs() > SHIFT_NOISE {
            vertex.cost[var] += shift;
            vertex.costs_modified = true;
        }
    }

    /// Moves each nonbasic cost by a small random amount to the feasible side, which breaks ties in the ratio test.
    pub(super) fn perturb(&mut self, vertex: &mut Vertex) {
        let size = PERTURBATION * PERTURBATION_GROWTH.powi(self.perturbations as i32);
        self.perturbations += 1;
        let costs = &vertex.lp.cost[..vertex.lp.num_cols()];
        let mean = costs.iter().map(|cost| cost.abs()).sum::<f64>() / costs.len().max(1) as f64;
        let base = mean.clamp(1.0, LARGEST_BASE);
        for var in 0..vertex.state.len() {
            let amount = size * (base + vertex.lp.cost[var].abs()) * (1.0 + self.rng.f64());
            Self::shift_cost(vertex, var, vertex.reduced[var] + vertex.state[var].direction() * amount);
        }
        vertex.work += 3 * vertex.state.len();
    }
}
