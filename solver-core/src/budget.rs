//! The budget that every solver receives: a limit on deterministic work, a deadline and a stop flag.
//!
//! A unit of work is about one nonzero touched. Decisions about effort use counted work, so that a solve takes the same
//! path on every machine. The clock and the flag only stop a solve.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use crate::iteration_hook::{Flow, IterationHook, IterationInfo};

/// About how much work one core does in a second.
pub const WORK_PER_SECOND: u64 = 500_000_000;

/// The clock is read once per this much work.
const CLOCK_INTERVAL: u64 = 50_000;

/// A step that cannot be interrupted runs on its own thread if it takes at least this much work.
const LONG_STEP_WORK: u64 = WORK_PER_SECOND / 5;

/// How often the budget is checked while such a step runs.
const LONG_STEP_POLL_INTERVAL: Duration = Duration::from_millis(10);

/// A `DeadlineWatchdog` lets a step run this long past the deadline, since most steps are about to finish.
const GRACE_PERIOD: Duration = Duration::from_millis(200);

/// Why a budget has run out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StopReason {
    Work,
    Time,
    Interrupted,
}

/// Why a user's hook ends the whole solve.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum HookStopReason {
    /// The hook asked to stop.
    Requested,
    /// The hook broke a rule of its interface, so a retry would fail too.
    Fault(String),
}

/// A callback that receives the work spent whenever the budget reads the clock. The simulator blocks a task in it until
/// virtual time has caught up.
pub trait SimulationPacer: std::fmt::Debug + Send + Sync {
    fn on_work_spent(&self, spent: u64);
}

/// A budget's deadline and stop flag without its work limit, for a step whose result is lost if it is interrupted, such
/// as a factorisation.
#[derive(Clone, Debug)]
pub struct DeadlineWatchdog {
    /// Once the stop flag is seen, this is no later than that moment.
    deadline: Option<Instant>,
    interrupt: Arc<AtomicBool>,
    work_since_clock: u64,
}

impl DeadlineWatchdog {
    /// Counts `work` more, and returns whether the step has to be abandoned.
    #[inline]
    pub fn has_expired(&mut self, work: usize) -> bool {
        self.work_since_clock += work as u64;
        self.work_since_clock >= CLOCK_INTERVAL && self.read_clock()
    }

    #[cold]
    fn read_clock(&mut self) -> bool {
        let now = Instant::now();
        if self.interrupt.load(Ordering::Relaxed) {
            self.deadline = Some(self.deadline.map_or(now, |deadline| deadline.min(now)));
        }
        let expired = self.deadline.is_some_and(|deadline| now.saturating_duration_since(deadline) >= GRACE_PERIOD);
        if !expired {
            self.work_since_clock = 0;
        }
        expired
    }
}

/// The limits of a running task (work, deadline and stop flag), with the work that it has spent.
#[derive(Clone, Debug)]
pub struct Budget {
    spent: u64,
    limit: u64,
    deadline: Option<Instant>,
    interrupt: Arc<AtomicBool>,
    /// The value of `spent` at which the clock is next read.
    next_clock_check: u64,
    /// Set when other threads wait for the task's nodes, which ends optional work.
    recall: Option<Arc<AtomicBool>>,
    /// Whether the current work is optional, as a heuristic is, and so ends at a recall.
    optional: bool,
    pacer: Option<Arc<dyn SimulationPacer>>,
    /// Set once a user's hook has ended the solve.
    hook_stop: Option<HookStopReason>,
    /// The user's iteration hook, with the sign of the model's sense.
    iteration_hook: Option<(Arc<IterationHook>, f64)>,
}

impl Budget {
    pub fn new(limit: u64, deadline: Option<Instant>, interrupt: Arc<AtomicBool>) -> Self {
        let (recall, pacer, hook_stop, iteration_hook) = Default::default();
        Self {
            spent: 0,
            limit,
            deadline,
            interrupt,
            next_clock_check: 0,
            recall,
            optional: false,
            pacer,
            hook_stop,
            iteration_hook,
        }
    }

    pub fn with_recall(self, recall: Arc<AtomicBool>) -> Self {
        Self { recall: Some(recall), ..self }
    }

    pub fn with_pacer(self, pacer: Option<Arc<dyn SimulationPacer>>) -> Self {
        Self { pacer, ..self }
    }

    pub fn unlimited() -> Self {
        Self::new(u64::MAX, None, Arc::default())
    }

    pub fn watchdog(&self) -> DeadlineWatchdog {
        DeadlineWatchdog { deadline: self.deadline, interrupt: self.interrupt.clone(), work_since_clock: 0 }
    }

    /// A budget whose deadline passed long ago.
    #[cfg(test)]
    pub(crate) fn overdue() -> Self {
        Self::new(u64::MAX, Instant::now().checked_sub(2 * GRACE_PERIOD), Arc::default())
    }

    pub(crate) fn set_iteration_hook(&mut self, iteration_hook: Option<Arc<IterationHook>>, sign: f64) {
        self.iteration_hook = iteration_hook.map(|iteration_hook| (iteration_hook, sign));
    }

    #[inline]
    pub(crate) fn has_iteration_hook(&self) -> bool {
        self.iteration_hook.is_some()
    }

    /// Calls the iteration hook, if there is one. `iterate` is the objective of a minimisation and the infeasibility,
    /// if they are known.
    #[cold]
    pub(crate) fn report_iteration(&mut self, method: &'static str, count: u64, iterate: Option<(f64, f64)>) {
        let Some((iteration_hook, sign)) = &self.iteration_hook else { return };
        let (objective, infeasibility) =
            iterate.map(|(objective, infeasibility)| (sign * objective, infeasibility)).unzip();
        if self.hook_stop.is_none()
            && iteration_hook.call(&IterationInfo { method, count, objective, infeasibility }) == Flow::Stop
        {
            self.stop_for_hook(HookStopReason::Requested);
        }
    }

    /// Ends the task as an interrupt does, and the whole solve with it. The first reason is kept.
    pub(crate) fn stop_for_hook(&mut self, reason: HookStopReason) {
        self.hook_stop.get_or_insert(reason);
        self.next_clock_check = 0;
    }

    /// Ends the solve because a user's hook broke a rule.
    pub(crate) fn stop_for_hook_fault(&mut self, cause: String) {
        self.stop_for_hook(HookStopReason::Fault(cause));
    }

    /// Makes the next check of the budget read the clock. Call it after code whose work is not counted.
    pub(crate) fn check_clock_next(&mut self) {
        self.next_clock_check = 0;
    }

    /// Why a user's hook ended the solve, if one did.
    pub fn hook_stop_reason(&self) -> Option<&HookStopReason> {
        self.hook_stop.as_ref()
    }

    #[inline]
    pub fn spend(&mut self, work: usize) {
        self.spent += work as u64;
    }

    pub fn spent(&self) -> u64 {
        self.spent
    }

    pub(crate) fn work_left(&self) -> u64 {
        self.limit.saturating_sub(self.spent)
    }

    /// Why work has to stop, if it has to. This is cheap enough to call in every iteration.
    #[inline]
    pub fn stop(&mut self) -> Option<StopReason> {
        if self.interrupt.load(Ordering::Relaxed) {
            return Some(StopReason::Interrupted);
        }
        if self.spent >= self.next_clock_check
            && let Some(stop) = self.check_clock()
        {
            return Some(stop);
        }
        (self.spent >= self.limit).then_some(StopReason::Work)
    }

    /// The checks that are made only once per `CLOCK_INTERVAL`. Once one of them stops the task, they are made at every
    /// call.
    #[cold]
    fn check_clock(&mut self) -> Option<StopReason> {
        if self.hook_stop.is_some() {
            return Some(StopReason::Interrupted);
        }
        self.pacer.iter().for_each(|pacer| pacer.on_work_spent(self.spent));
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Some(StopReason::Time);
        }
        if self.optional && self.is_recalled() {
            return Some(StopReason::Work);
        }
        self.next_clock_check = self.spent + CLOCK_INTERVAL;
        None
    }

    /// Whether the coordinator wants the task's open nodes back now.
    pub fn is_recalled(&self) -> bool {
        self.recall.as_ref().is_some_and(|recall| recall.load(Ordering::Relaxed))
    }

    /// Sets whether the following work ends at a recall, and returns the previous setting.
    pub(crate) fn set_optional(&mut self, optional: bool) -> bool {
        std::mem::replace(&mut self.optional, optional)
    }

    pub fn exhausted(&mut self) -> bool {
        self.stop().is_some()
    }

    /// Whether the deadline, the stop flag or a hook has ended the task. It reads the clock and ignores the work limit,
    /// so calling it between steps whose work is not counted does not change the path of a solve that goes on.
    pub fn is_out_of_time(&mut self) -> bool {
        let is_over = self.hook_stop.is_some()
            || self.interrupt.load(Ordering::Relaxed)
            || self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_over {
            self.check_clock_next();
        }
        is_over
    }

    /// Runs `job` with at most `work` more units, which count against this budget too.
    pub fn within<T>(&mut self, work: u64, job: impl FnOnce(&mut Budget) -> T) -> T {
        let limit = self.tighten_limit(work);
        let result = job(self);
        self.restore_limit(limit);
        result
    }

    /// Runs a step of about `work` that cannot be interrupted, such as a library call. A long step runs on its own
    /// thread, and if the budget runs out first, that thread is left to finish by itself and the result is `None`. The
    /// caller has to spend the work.
    pub fn run_abandonable<T: Send + 'static>(
        &mut self,
        work: u64,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Option<T> {
        if self.exhausted() {
            return None;
        } else if work < LONG_STEP_WORK {
            return Some(job());
        }
        let (sender, receiver) = mpsc::channel();
        let thread = std::thread::spawn(move || _ = sender.send(job()));
        loop {
            match receiver.recv_timeout(LONG_STEP_POLL_INTERVAL) {
                Ok(result) => return Some(result),
                Err(RecvTimeoutError::Timeout) => self.next_clock_check = 0,
                Err(RecvTimeoutError::Disconnected) => std::panic::resume_unwind(thread.join().err()?),
            }
            if self.exhausted() {
                return None;
            }
        }
    }

    /// Allows at most `work` more units, and returns the previous limit for `restore_limit`.
    pub(crate) fn tighten_limit(&mut self, work: u64) -> u64 {
        let narrower = self.limit.min(self.spent.saturating_add(work));
        std::mem::replace(&mut self.limit, narrower)
    }

    pub(crate) fn restore_limit(&mut self, limit: u64) {
        self.limit = limit;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_child_stops_at_its_share_and_charges_its_parent() {
        let mut budget = Budget::new(100, None, Arc::default());
        budget.within(30, |child| {
            child.spend(40);
            assert_eq!(child.stop(), Some(StopReason::Work));
        });
        assert_eq!((budget.spent(), budget.stop()), (40, None));
        budget.within(1000, |child| {
            child.spend(60);
            assert_eq!(child.stop(), Some(StopReason::Work));
        });
    }

    #[test]
    fn a_long_step_is_abandoned_when_the_budget_ends() {
        let (interrupt, (sender, never)) = (Arc::new(AtomicBool::new(false)), mpsc::channel::<()>());
        let mut budget = Budget::new(u64::MAX, None, interrupt.clone());
        assert_eq!(budget.run_abandonable(u64::MAX, || 7), Some(7));
        let endless = move || {
            interrupt.store(true, Ordering::Relaxed);
            never.recv()
        };
        assert_eq!(budget.run_abandonable(u64::MAX, endless), None);
        drop(sender);
    }

    #[test]
    fn a_recall_ends_optional_work_only() {
        let mut budget = Budget::unlimited().with_recall(Arc::new(AtomicBool::new(true)));
        budget.set_optional(true);
        assert_eq!([budget.stop(), budget.stop()], [Some(StopReason::Work); 2]);
        budget.set_optional(false);
        assert_eq!(budget.stop(), None);
    }

    #[test]
    fn a_watchdog_expires_at_the_deadline_or_the_flag_and_has_no_work_limit() {
        let work = CLOCK_INTERVAL as usize;
        assert!(Budget::overdue().watchdog().has_expired(work));

        let interrupt = Arc::new(AtomicBool::new(false));
        let mut watchdog = Budget::new(0, None, interrupt.clone()).watchdog();
        assert!(!watchdog.has_expired(work));
        interrupt.store(true, Ordering::Relaxed);
        assert!(!watchdog.has_expired(work), "the grace period starts now");
        std::thread::sleep(GRACE_PERIOD);
        assert!(watchdog.has_expired(work) && watchdog.has_expired(0));
    }

    #[test]
    fn a_passed_deadline_stays_passed() {
        let mut budget = Budget::new(u64::MAX, Some(Instant::now()), Arc::default());
        assert_eq!([budget.stop(), budget.stop()], [Some(StopReason::Time); 2]);
    }
}
