//! The work that a search for reductions may do: some readings of the matrix, and more for each success.

use super::problem::Problem;

/// Every matrix counts as this much larger, since a search of a small one is over in no time.
const EXTRA_ENTRIES: usize = 20_000;

/// Successes multiply an allowance by at most this.
const GROWTH: usize = 20;

/// Removing this share of the rows and columns earns the first allowance again.
const EARNING_SHARE: f64 = 0.002;

pub struct Allowance {
    end: usize,
    latest_end: usize,
    reward: f64,
}

impl Allowance {
    pub fn new(problem: &Problem, readings: usize) -> Self {
        let nonzeros: usize = problem.all_rows().map(|row| problem.matrix.rows.len(row)).sum();
        let (start, work) = (problem.matrix.work(), readings * (nonzeros + EXTRA_ENTRIES));
        let reward = work as f64 / (EARNING_SHARE * problem.size as f64).max(1.0);
        Self { end: start + work, latest_end: start + GROWTH * work, reward }
    }

    /// A removed row or column has weight 1.
    pub fn reward(&mut self, weight: f64) {
        self.end = self.latest_end.min(self.end + (weight * self.reward) as usize);
    }

    pub fn is_spent(&self, problem: &mut Problem) -> bool {
        problem.matrix.work() >= self.end || problem.is_out_of_budget()
    }
}
