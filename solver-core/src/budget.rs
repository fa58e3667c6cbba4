//! The one budget that is passed down: counted work, a deadline and a stop flag.
//!
//! A unit of work is about one nonzero touched. Work steers effort, so that a solve takes the same path on every
//! machine; the clock and the flag only stop it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use crate::iteration_hook::{Flow, Iteration, IterationHook};

/// About how much work one core does in a second.
pub const WORK_PER_SECOND: u64 = 500_000_000;

/// The clock is read once per this much work.
const CLOCK_INTERVAL: u64 = 50_000;

/// A step that cannot be broken off is waited for if it takes less work than this. Otherwise the budget is looked at
/// this often meanwhile.
const LONG_STEP: (u64, Duration) = (WORK_PER_SECOND / 5, Duration::from_millis(10));

/// A `Watchdog` lets a step run this much longer than its budget, since most are about to finish.
const OVERTIME: Duration = Duration::from_millis(200);

/// Why a budget has run out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StopReason {
    Work,
    Time,
    Interrupted,
}

/// Why a user's code ends the whole solve.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum HookStop {
    Requested,
    /// It has broken a rule, which no retry would mend.
    Fault(String),
}

/// Hears of the work spent whenever the clock is read. A simulation holds a task here until its time has come.
pub trait Pacer: std::fmt::Debug + Send + Sync {
    fn reach(&self, spent: u64);
}

/// A budget's deadline and stop flag, for a step whose result is lost if it is broken off, such as a factorisation.
#[derive(Clone, Debug)]
pub struct Watchdog {
    /// Moves forward to the moment at which the flag is first seen.
    deadline: Option<Instant>,
    interrupt: Arc<AtomicBool>,
    work_since_clock: u64,
}

impl Watchdog {
    /// Whether the step, which has done `work` more, has to be broken off.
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
        let expired = self.deadline.is_some_and(|deadline| now.saturating_duration_since(deadline) >= OVERTIME);
        if !expired {
            self.work_since_clock = 0;
        }
        expired
    }
}

#[derive(Clone, Debug)]
pub struct Budget {
    spent: u64,
    limit: u64,
    deadline: Option<Instant>,
    interrupt: Arc<AtomicBool>,
    next_clock: u64,
    /// Set when others wait for the task's nodes, which ends optional work.
    recall: Option<Arc<AtomicBool>>,
    optional: bool,
    pacer: Option<Arc<dyn Pacer>>,
    halt: Option<HookStop>,
    /// With the sign of the model's sense.
    watcher: Option<(Arc<IterationHook>, f64)>,
}

impl Budget {
    pub fn new(limit: u64, deadline: Option<Instant>, interrupt: Arc<AtomicBool>) -> Self {
        let (recall, pacer, halt, watcher) = Default::default();
        Self { spent: 0, limit, deadline, interrupt, next_clock: 0, recall, optional: false, pacer, halt, watcher }
    }

    pub fn with_recall(self, recall: Arc<AtomicBool>) -> Self {
        Self { recall: Some(recall), ..self }
    }

    pub fn with_pacer(self, pacer: Option<Arc<dyn Pacer>>) -> Self {
        Self { pacer, ..self }
    }

    pub fn unlimited() -> Self {
        Self::new(u64::MAX, None, Arc::default())
    }

    pub fn watchdog(&self) -> Watchdog {
        Watchdog { deadline: self.deadline, interrupt: self.interrupt.clone(), work_since_clock: 0 }
    }

    /// One whose deadline passed long ago.
    #[cfg(test)]
    pub(crate) fn overdue() -> Self {
        Self::new(u64::MAX, Instant::now().checked_sub(2 * OVERTIME), Arc::default())
    }

    pub(crate) fn set_watcher(&mut self, watcher: Option<Arc<IterationHook>>, sign: f64) {
        self.watcher = watcher.map(|watcher| (watcher, sign));
    }

    #[inline]
    pub(crate) fn is_watched(&self) -> bool {
        self.watcher.is_some()
    }

    /// Tells the watcher of an iteration, with the objective of a minimisation and the infeasibility if they are known.
    #[cold]
    pub(crate) fn announce(&mut self, method: &'static str, count: u64, iterate: Option<(f64, f64)>) {
        let Some((watcher, sign)) = &self.watcher else { return };
        let (objective, infeasibility) = iterate.map(|(objective, rest)| (sign * objective, rest)).unzip();
        if self.halt.is_none() && watcher.tell(&Iteration { method, count, objective, infeasibility }) == Flow::Stop {
            self.halt(HookStop::Requested);
        }
    }

    /// Ends the task as an interrupt does, and with it the solve.
    pub(crate) fn halt(&mut self, halt: HookStop) {
        self.halt.get_or_insert(halt);
        self.next_clock = 0;
    }

    pub(crate) fn fail(&mut self, cause: String) {
        self.halt(HookStop::Fault(cause));
    }

    /// Has the next `stop` read the clock, after code whose work is not counted.
    pub(crate) fn check_clock_next(&mut self) {
        self.next_clock = 0;
    }

    pub fn halted(&self) -> Option<&HookStop> {
        self.halt.as_ref()
    }

    #[inline]
    pub fn spend(&mut self, work: usize) {
        self.spent += work as u64;
    }

    pub fn spent(&self) -> u64 {
        self.spent
    }

    pub(crate) fn left(&self) -> u64 {
        self.limit.saturating_sub(self.spent)
    }

    /// Why work has to stop, if it has to. Cheap enough to ask in every iteration.
    #[inline]
    pub fn stop(&mut self) -> Option<StopReason> {
        if self.interrupt.load(Ordering::Relaxed) {
            return Some(StopReason::Interrupted);
        }
        if self.spent >= self.next_clock
            && let Some(stop) = self.look_up()
        {
            return Some(stop);
        }
        (self.spent >= self.limit).then_some(StopReason::Work)
    }

    /// The rarer checks. Once one of them holds, they are made at every call.
    #[cold]
    fn look_up(&mut self) -> Option<StopReason> {
        if self.halt.is_some() {
            return Some(StopReason::Interrupted);
        }
        self.pacer.iter().for_each(|pacer| pacer.reach(self.spent));
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Some(StopReason::Time);
        }
        if self.optional && self.is_recalled() {
            return Some(StopReason::Work);
        }
        self.next_clock = self.spent + CLOCK_INTERVAL;
        None
    }

    /// Whether the coordinator wants the task's open nodes back now.
    pub fn is_recalled(&self) -> bool {
        self.recall.as_ref().is_some_and(|recall| recall.load(Ordering::Relaxed))
    }

    /// Says whether the work from here on gives way to a recall, and returns whether that so far did.
    pub(crate) fn set_optional(&mut self, optional: bool) -> bool {
        std::mem::replace(&mut self.optional, optional)
    }

    pub fn exhausted(&mut self) -> bool {
        self.stop().is_some()
    }

    /// Whether the clock or the flag has ended the task. It reads the clock and ignores the work limit, so asking
    /// between steps whose work is not counted leaves the path of every other solve as it is.
    pub fn is_out_of_time(&mut self) -> bool {
        let is_over = self.halt.is_some()
            || self.interrupt.load(Ordering::Relaxed)
            || self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_over {
            self.check_clock_next();
        }
        is_over
    }

    /// Runs `job` with at most `work` more units, which count against this budget too.
    pub fn within<T>(&mut self, work: u64, job: impl FnOnce(&mut Budget) -> T) -> T {
        let limit = self.narrow(work);
        let result = job(self);
        self.widen(limit);
        result
    }

    /// Runs a step of about `work` that cannot be broken off, such as a library's. A long one runs on a thread of its
    /// own, which is left to finish by itself if the budget runs out first. The caller spends the work.
    pub fn stoppable<T: Send + 'static>(&mut self, work: u64, job: impl FnOnce() -> T + Send + 'static) -> Option<T> {
        if self.exhausted() {
            return None;
        } else if work < LONG_STEP.0 {
            return Some(job());
        }
        let (sender, receiver) = mpsc::channel();
        let thread = std::thread::spawn(move || _ = sender.send(job()));
        loop {
            match receiver.recv_timeout(LONG_STEP.1) {
                Ok(result) => return Some(result),
                Err(RecvTimeoutError::Timeout) => self.next_clock = 0,
                Err(RecvTimeoutError::Disconnected) => std::panic::resume_unwind(thread.join().err()?),
            }
            if self.exhausted() {
                return None;
            }
        }
    }

    /// Allows at most `work` more units, and returns the limit for `widen` to put back.
    pub(crate) fn narrow(&mut self, work: u64) -> u64 {
        let narrower = self.limit.min(self.spent.saturating_add(work));
        std::mem::replace(&mut self.limit, narrower)
    }

    pub(crate) fn widen(&mut self, limit: u64) {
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
    fn a_long_step_is_left_behind_when_the_budget_ends() {
        let (interrupt, (sender, never)) = (Arc::new(AtomicBool::new(false)), mpsc::channel::<()>());
        let mut budget = Budget::new(u64::MAX, None, interrupt.clone());
        assert_eq!(budget.stoppable(u64::MAX, || 7), Some(7));
        let endless = move || {
            interrupt.store(true, Ordering::Relaxed);
            never.recv()
        };
        assert_eq!(budget.stoppable(u64::MAX, endless), None);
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
    fn a_watchdog_heeds_the_deadline_and_the_flag_but_no_work_limit() {
        let work = CLOCK_INTERVAL as usize;
        assert!(Budget::overdue().watchdog().has_expired(work));

        let interrupt = Arc::new(AtomicBool::new(false));
        let mut watchdog = Budget::new(0, None, interrupt.clone()).watchdog();
        assert!(!watchdog.has_expired(work));
        interrupt.store(true, Ordering::Relaxed);
        assert!(!watchdog.has_expired(work), "the overtime starts now");
        std::thread::sleep(OVERTIME);
        assert!(watchdog.has_expired(work) && watchdog.has_expired(0));
    }

    #[test]
    fn a_passed_deadline_stays_passed() {
        let mut budget = Budget::new(u64::MAX, Some(Instant::now()), Arc::default());
        assert_eq!([budget.stop(), budget.stop()], [Some(StopReason::Time); 2]);
    }
}
