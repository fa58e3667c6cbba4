//! The bounds that the simplex methods work with, and the tolerances on them.
//!
//! They start as a copy of the LP's bounds. The primal method perturbs and shifts them, and the dual method replaces
//! them in its phase 1. `restore` goes back to the LP's own.

use super::SimplexVarStatus::{self, AtLower, AtUpper, Fixed, Free};
use crate::simplex::indices::{SimplexVar, SimplexVarVec};
use crate::simplex::scaled_lp::{ScaledLp, retain_marked};
use crate::tolerance::FAR_BOUND;

/// A variable's tolerance shrinks so that, unscaled, it is at most this many times the `primal_tolerance` option.
const MAX_UNSCALED_TOLERANCE_FACTOR: f64 = 4.0;

/// No scaled primal tolerance is smaller than this.
const MIN_PRIMAL_TOLERANCE: f64 = 1e-10;

/// The size of a free variable's bounds in dual phase 1. They are wide, so that it enters the basis.
const PHASE_ONE_FREE_BOUND: f64 = 1000.0;

/// The simplex method's own copy of the variables' scaled bounds, which it may perturb or shift.
#[derive(Clone, Debug)]
pub struct WorkingBounds {
    lower: SimplexVarVec<f64>,
    upper: SimplexVarVec<f64>,
    /// Whether any bound may differ from the LP's.
    modified: bool,
    primal_tolerance: f64,
    /// The least tolerance of any variable. It rises if the rounding error in the values is larger.
    min_tolerance: f64,
}

impl WorkingBounds {
    pub fn new(lp: &ScaledLp, primal_tolerance: f64) -> Self {
        let (lower, upper) = (lp.lower.clone(), lp.upper.clone());
        Self { lower, upper, modified: false, primal_tolerance, min_tolerance: MIN_PRIMAL_TOLERANCE }
    }

    #[inline]
    pub fn lower(&self, var: SimplexVar) -> f64 {
        self.lower[var]
    }

    #[inline]
    pub fn upper(&self, var: SimplexVar) -> f64 {
        self.upper[var]
    }

    /// The upper bound for the status `AtUpper`, and the lower bound for any other.
    #[inline]
    pub fn bound(&self, var: SimplexVar, status: SimplexVarStatus) -> f64 {
        if status == AtUpper { self.upper[var] } else { self.lower[var] }
    }

    /// The distance between a variable's bounds; infinite if it cannot simply flip from one to the other.
    #[inline]
    pub fn flip_distance(&self, var: SimplexVar) -> f64 {
        if self.lower[var] > -FAR_BOUND && self.upper[var] < FAR_BOUND {
            self.upper[var] - self.lower[var]
        } else {
            f64::INFINITY
        }
    }

    /// The status and value of a variable that is to be nonbasic: at the `preferred` bound if it has that one, and
    /// otherwise at the one nearer to zero. A bound beyond `FAR_BOUND` counts only if the `current` value is at it.
    #[inline]
    pub(super) fn nonbasic_placement(
        &self,
        var: SimplexVar,
        preferred: SimplexVarStatus,
        current: f64,
    ) -> (SimplexVarStatus, f64) {
        let (lower, upper) = (self.lower[var], self.upper[var]);
        let (has_lower, has_upper) = (lower > -FAR_BOUND || lower == current, upper < FAR_BOUND || upper == current);
        match preferred {
            _ if lower == upper => (Fixed, lower),
            AtLower if has_lower => (AtLower, lower),
            AtUpper if has_upper => (AtUpper, upper),
            _ if has_upper && (upper.abs() < lower.abs() || !has_lower) => (AtUpper, upper),
            _ if has_lower => (AtLower, lower),
            _ => (Free, 0.0),
        }
    }

    /// By how much a variable may violate its bounds.
    #[inline]
    pub fn tolerance(&self, lp: &ScaledLp, var: SimplexVar) -> f64 {
        (self.primal_tolerance * (MAX_UNSCALED_TOLERANCE_FACTOR / lp.scale[var]).min(1.0)).max(self.min_tolerance)
    }

    /// Raises all tolerances to `rounding_error`, if that is large enough to matter. Returns whether it was.
    pub(super) fn raise_tolerances(&mut self, rounding_error: f64) -> bool {
        let matters = rounding_error > self.min_tolerance.max(0.1 * self.primal_tolerance);
        if matters {
            self.min_tolerance = rounding_error;
        }
        matters
    }

    /// Undoes `raise_tolerances`, and returns whether that changed anything.
    pub(super) fn restore_tolerances(&mut self) -> bool {
        std::mem::replace(&mut self.min_tolerance, MIN_PRIMAL_TOLERANCE) > MIN_PRIMAL_TOLERANCE
    }

    pub fn is_modified(&self) -> bool {
        self.modified
    }

    /// Moves a lower bound away from the LP's.
    pub fn shift_lower(&mut self, var: SimplexVar, bound: f64) {
        (self.lower[var], self.modified) = (bound, true);
    }

    /// Moves an upper bound away from the LP's.
    pub fn shift_upper(&mut self, var: SimplexVar, bound: f64) {
        (self.upper[var], self.modified) = (bound, true);
    }

    /// Installs the bounds of dual phase 1: a finite bound becomes 0, and an infinite one 1 or -1, or wider if the
    /// variable is free.
    pub fn set_for_dual_phase_one(&mut self) {
        for (lower, upper) in self.lower.iter_mut().zip(self.upper.iter_mut()) {
            let (has_lower, has_upper) = (*lower > -FAR_BOUND, *upper < FAR_BOUND);
            let size = if has_lower || has_upper { 1.0 } else { PHASE_ONE_FREE_BOUND };
            (*lower, *upper) = (if has_lower { 0.0 } else { -size }, if has_upper { 0.0 } else { size });
        }
        self.modified = true;
    }

    /// Goes back to the LP's bounds, and returns whether any had been modified.
    pub(super) fn restore(&mut self, lp: &ScaledLp) -> bool {
        if self.modified {
            self.lower.copy_from_slice(&lp.lower);
            self.upper.copy_from_slice(&lp.upper);
        }
        std::mem::take(&mut self.modified)
    }

    /// Copies one variable's bounds after they have changed in the LP.
    #[inline]
    pub fn reload_var(&mut self, lp: &ScaledLp, var: SimplexVar) {
        (self.lower[var], self.upper[var]) = (lp.lower[var], lp.upper[var]);
    }

    /// Appends the bounds of the `logical` of a row that is new in the LP.
    pub fn add_row(&mut self, lp: &ScaledLp, logical: SimplexVar) {
        self.lower.push(lp.lower[logical]);
        self.upper.push(lp.upper[logical]);
    }

    pub fn retain_vars(&mut self, kept: &[bool]) {
        retain_marked(&mut self.lower, kept);
        retain_marked(&mut self.upper, kept);
    }
}
