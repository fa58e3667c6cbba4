//! The work limit of an expensive rule: it may read the matrix a fixed number of times, and more for each success.

use super::state::PresolveState;

/// This is added to the number of nonzeros, so that small models, which take no time anyway, are searched thoroughly.
const EXTRA_NONZEROS: usize = 20_000;

/// Successes multiply the initial limit by at most this.
const MAX_LIMIT_GROWTH: usize = 20;

/// Removing this share of the rows and columns extends the limit by its initial amount.
const REMOVED_SHARE_PER_EXTENSION: f64 = 0.002;

/// The limit on the work of one call of a presolve rule, which grows while the rule succeeds.
pub struct RuleWorkLimit {
    /// The value of `PresolveMatrix::work` at which the rule stops.
    limit: usize,
    max_limit: usize,
    work_per_success: f64,
}

impl RuleWorkLimit {
    pub fn new(state: &PresolveState, matrix_reads: usize) -> Self {
        let nonzeros: usize = state.all_rows().map(|row| state.matrix.rows.len(row)).sum();
        let (start, work) = (state.matrix.work(), matrix_reads * (nonzeros + EXTRA_NONZEROS));
        let work_per_success = work as f64 / (REMOVED_SHARE_PER_EXTENSION * state.size as f64).max(1.0);
        Self { limit: start + work, max_limit: start + MAX_LIMIT_GROWTH * work, work_per_success }
    }

    /// Raises the limit after a success. Removing one row or column has weight 1.
    pub fn extend(&mut self, weight: f64) {
        self.limit = self.max_limit.min(self.limit + (weight * self.work_per_success) as usize);
    }

    /// Whether this limit has been reached, or the budget of the solve has run out.
    pub fn is_reached(&self, state: &mut PresolveState) -> bool {
        state.matrix.work() >= self.limit || state.is_out_of_budget()
    }
}
