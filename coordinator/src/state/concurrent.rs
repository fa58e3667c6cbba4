//! Concurrent optimisation (racing) of an LP or QP: each thread runs a different method, and the first proven answer
//! wins. Only the first method is a needed task. The others are speculative, and run on threads that no job needs.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use branchwork_core::budget::StopReason;
use branchwork_core::decomposition::DecompositionFinishTask;
use branchwork_core::engine::{racing_methods, uses_threads};
use branchwork_core::options::SolveMethod;
use branchwork_core::solution::{ContinuousAnswer, Status};
use branchwork_core::task::{Problem, SolveEffort, Task, TaskOutcome, TaskProgress};
use branchwork_proto::{JobAnswer, LeaseId, ProgressSnapshot};

use super::strategy::{FinishedTask, IdleThreadOffer, PlannedTask, SolveStrategy, TaskFollowUp, TaskUrgency};

/// A method that has failed this many times in a row is not retried while another method is running.
const MAX_METHOD_FAILURES: u32 = 2;

/// The strategy that solves an LP or QP by running several methods at once.
pub(crate) struct ConcurrentSolveStrategy {
    problem: Arc<Problem>,
    /// The methods in order of preference.
    methods: Vec<SolveMethod>,
    /// The methods that are not running yet, in order of preference, each with its count of failures.
    waiting: VecDeque<(SolveMethod, u32)>,
    running: BTreeMap<LeaseId, (SolveMethod, TaskProgress)>,
    /// The most useful answer so far, with the effort of the method that gave it.
    best: Option<(Box<ContinuousAnswer>, SolveEffort)>,
    /// The most useful answer of an interrupted task. Its status says nothing about how the solve ends.
    best_interrupted: Option<(Box<ContinuousAnswer>, SolveEffort)>,
    /// The result of a decomposition's rounds, if the only task is to turn that into an answer.
    finish_task: Option<Arc<DecompositionFinishTask>>,
}

impl ConcurrentSolveStrategy {
    pub fn new(problem: Arc<Problem>) -> Self {
        Self::with_methods(racing_methods(&problem), problem)
    }

    pub fn with_methods(methods: Vec<SolveMethod>, problem: Arc<Problem>) -> Self {
        let waiting = methods.iter().map(|&method| (method, 0)).collect();
        Self {
            problem,
            methods,
            waiting,
            running: BTreeMap::new(),
            best: None,
            best_interrupted: None,
            finish_task: None,
        }
    }

    /// The strategy for the last task of a decomposition.
    pub fn finishing(finish_task: DecompositionFinishTask, problem: Arc<Problem>) -> Self {
        Self {
            finish_task: Some(Arc::new(finish_task)),
            ..Self::with_methods(vec![SolveMethod::Decomposition], problem)
        }
    }

    /// Takes the most useful answer, with the effort of the method that gave it.
    pub fn take_answer(&mut self) -> Option<(Box<ContinuousAnswer>, SolveEffort)> {
        [self.best_interrupted.take(), self.best.take()]
            .into_iter()
            .flatten()
            .max_by_key(|(answer, _)| usefulness(answer))
    }

    fn rank(&self, method: SolveMethod) -> Option<usize> {
        self.methods.iter().position(|&listed| listed == method)
    }

    fn is_won(&self) -> bool {
        self.best.as_ref().is_some_and(|(answer, _)| answer.status.is_proven())
    }
}

/// A key by which answers are compared, lexicographically. Greater is better.
fn usefulness(answer: &ContinuousAnswer) -> [bool; 4] {
    let failed = answer.status == Status::NumericalFailure;
    [answer.status.is_proven(), answer.solution.is_some(), answer.bound.is_some(), !failed]
}

impl SolveStrategy for ConcurrentSolveStrategy {
    fn assign(&mut self, offer: &IdleThreadOffer, _: u64) -> Option<PlannedTask> {
        if offer.urgency == TaskUrgency::Needed && !self.running.is_empty() {
            return None;
        }
        let (method, failures) = self.waiting.pop_front()?;
        self.running.insert(offer.lease, (method, TaskProgress::default()));
        let unclaimed = offer.idle_siblings.saturating_sub(self.waiting.len() as u32);
        let threads = if unclaimed > 0 && uses_threads(&self.problem, method) { 1 + unclaimed } else { 1 };
        let task = self.finish_task.clone().map_or(Task::Continuous { method }, Task::Finish);
        Some(PlannedTask { threads, ..PlannedTask::new(task, None, failures) })
    }

    fn on_progress(&mut self, lease: LeaseId, progress: TaskProgress) {
        self.running.entry(lease).and_modify(|(_, latest)| *latest = progress);
    }

    fn on_report(&mut self, finished: FinishedTask) -> TaskFollowUp {
        let TaskOutcome::Continuous(answer) = finished.outcome else { return TaskFollowUp::Mismatch };
        if finished.stop == Some(StopReason::Interrupted) && !answer.status.is_proven() {
            self.abandon(finished.lease, 0);
            if self.best_interrupted.as_ref().is_none_or(|(earlier, _)| usefulness(&answer) >= usefulness(earlier)) {
                self.best_interrupted = Some((answer, finished.effort));
            }
            return TaskFollowUp::Continue;
        }
        self.running.remove(&finished.lease);
        // A method that runs into trouble falls back on the others by itself, so starting a waiting method now would
        // add nothing.
        self.waiting.clear();
        if !self.is_won() && self.best.as_ref().is_none_or(|(best, _)| usefulness(&answer) > usefulness(best)) {
            self.best = Some((answer, finished.effort));
        }
        TaskFollowUp::Continue
    }

    fn abandon(&mut self, lease: LeaseId, failures: u32) -> usize {
        // A method that keeps failing must not fail a job that another is solving.
        if let Some((method, _)) =
            self.running.remove(&lease).filter(|_| failures < MAX_METHOD_FAILURES || self.running.is_empty())
        {
            let position = self.waiting.partition_point(|&(other, _)| self.rank(other) < self.rank(method));
            self.waiting.insert(position, (method, failures));
        }
        0
    }

    fn final_status(&self) -> Option<Status> {
        let (answer, _) = self.best.as_ref()?;
        (self.is_won() || self.running.is_empty() && self.waiting.is_empty()).then_some(answer.status)
    }

    fn awaits_reports(&self) -> bool {
        !self.is_won() && !self.running.is_empty()
    }

    fn has_waiting_task(&self) -> bool {
        self.running.is_empty() && !self.waiting.is_empty()
    }

    fn speculative_leases(&self) -> Vec<LeaseId> {
        self.running.keys().skip(1).copied().collect()
    }

    fn demand(&self) -> u64 {
        1
    }

    fn fill_snapshot(&self, snapshot: &mut ProgressSnapshot) {
        if let Some((_, progress)) = self.running.values().next() {
            snapshot.iterations = progress.effort.iterations;
            snapshot.objective = progress.iterate.map(|(objective, _)| self.problem.model.sense.sign() * objective);
            snapshot.bound = progress.bound.map(|bound| self.problem.model.sense.sign() * bound);
            snapshot.infeasibility = progress.iterate.map(|(_, infeasibility)| infeasibility);
        }
    }

    fn answer(&mut self, status: Status, effort: SolveEffort) -> JobAnswer {
        let found = self.take_answer();
        let unanswered = || (Box::new(ContinuousAnswer::with_status_only(status, self.problem.options.method)), effort);
        let (answer, effort) = found.unwrap_or_else(unanswered);
        JobAnswer::of_continuous(&self.problem.model, status, answer, effort)
    }
}
