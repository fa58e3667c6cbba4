//! The calls, successes and work of one technique, from which its share of future work follows.

use crate::budget::WORK_PER_SECOND;

/// How often a technique has run, how often it has succeeded, and how much work it has taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct TechniqueStatistics {
    calls: u64,
    successes: u64,
    work: u64,
}

impl TechniqueStatistics {
    pub fn record_call(&mut self, work: u64, success: bool) {
        self.calls += 1;
        self.successes += u64::from(success);
        self.work += work;
    }

    /// Counts a success that shows only after the call that led to it.
    pub fn record_success(&mut self) {
        self.successes += 1;
    }

    /// Counts work that belongs to no call.
    pub fn record_work(&mut self, work: u64) {
        self.work += work;
    }

    pub fn has_run(&self) -> bool {
        self.calls > 0
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    /// The share of calls that succeed, taken to be a half before the first call.
    pub fn success_rate(&self) -> f64 {
        (self.successes as f64 + 0.5) / (self.calls as f64 + 1.0)
    }

    /// Whether the technique has used less than `share` of `total_work`.
    pub fn is_below_share(&self, share: f64, total_work: u64) -> bool {
        (self.work as f64) < share * total_work as f64
    }
}

impl std::fmt::Display for TechniqueStatistics {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let units = self.work as f64 / WORK_PER_SECOND as f64;
        write!(f, "{} of {} calls, {units:.3} work", self.successes, self.calls)
    }
}
