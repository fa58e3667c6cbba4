//! The account by which each technique earns its share of the work.

#[derive(Clone, Copy, Debug, Default)]
pub struct Account {
    pub calls: u64,
    pub successes: u64,
    pub work: u64,
}

impl Account {
    pub fn charge(&mut self, work: u64, success: bool) {
        self.calls += 1;
        self.successes += u64::from(success);
        self.work += work;
    }

    /// The share of calls that succeed, taken to be a half before the first.
    pub fn rate(&self) -> f64 {
        (self.successes as f64 + 0.5) / (self.calls as f64 + 1.0)
    }

    /// Whether it has used less than `share` of `total`.
    pub fn is_below(&self, share: f64, total: u64) -> bool {
        (self.work as f64) < share * total as f64
    }
}

impl std::fmt::Display for Account {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let units = self.work as f64 / crate::budget::WORK_PER_SECOND as f64;
        write!(f, "{} of {} calls, {units:.3} work", self.successes, self.calls)
    }
}
