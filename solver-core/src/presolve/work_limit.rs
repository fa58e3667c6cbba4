//! The work that a search for reductions may do: some readings of the matrix, and more for each success.

use super::state::PresolveState;

/// Every matrix counts as this much larger, since a search of a small one is over in no time.
const EXTRA_NONZEROS: usize = 20_000;

/// Successes multiply an allowance by at most this.
const MAX_LIMIT_GROWTH: usize = 20;

/// Removing this share of the rows and columns earns the first allowance again.
const REMOVED_SHARE_PER_EXTENSION: f64 = 0.002;

pub struct RuleWorkLimit {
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

    /// A removed row or column has weight 1.
    pub fn extend(&mut self, weight: f64) {
        self.limit = self.max_limit.min(self.limit + (weight * self.work_per_success) as usize);
    }

    pub fn is_reached(&self, state: &mut PresolveState) -> bool {
        state.matrix.work() >= self.limit || state.is_out_of_budget()
    }
}
