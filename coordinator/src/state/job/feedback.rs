//! How a job handles feedback from its tasks, the loss of a worker, and the results of master steps and node spills.
//!
//! A task that panics, or whose worker dies, is retried. Its failures are counted, so that a task that crashes every
//! worker fails its own job and not the cluster.

use std::sync::Arc;
use std::time::Duration;

use branchwork_core::budget::{HookStopReason, StopReason};
use branchwork_core::options::LogDetail;
use branchwork_core::solution::Status;
use branchwork_core::task::{FeasibleSolution, TaskReport};
use branchwork_proto::{CommandToWorker, JobAction, LeaseId, TaskEvent, TaskFeedback, counted};

use super::{JobLifecycleStage, ScheduledJob};
use crate::master_step::MasterStepResponse;
use crate::node_spill::NodeSpillResult;
use crate::state::strategy::{FinishedTask, TaskFollowUp};
use crate::state::{CoordinatorEffect, DisconnectReason, EventContext, IncumbentUpdate, WorkerId};
use crate::verification::VerifiedFeedback;

/// A job fails once a task has panicked, or that task's worker has died, this many times in a row.
const MAX_TASK_FAILURES: u32 = 5;

/// A job is suspected of crashing workers while it has a task with this many failures.
const SUSPECT_TASK_FAILURES: u32 = 2;

/// A suspect job takes no thread for this long after a worker's death, and for twice as long with each further failure.
/// When many workers die at once, its task would otherwise be sent to one dead worker after another.
const INITIAL_SUSPECT_BACKOFF: Duration = Duration::from_secs(1);

/// A new incumbent is sent to all workers only if it improves the objective by more than this share. A smaller
/// improvement merely exploits the tolerances, and would prune no further node.
const MIN_BROADCAST_IMPROVEMENT: f64 = 1e-8;

/// `MIN_BROADCAST_IMPROVEMENT` is relative to the objective's magnitude, capped at this.
const MAX_BROADCAST_OBJECTIVE_SCALE: f64 = 1e3;

/// A panic or a worker's death that is counted against a task.
#[derive(Clone, Copy)]
struct TaskFailure<'a> {
    cause: &'a str,
    /// The delay before the retry if the job is suspect. It doubles with each further failure.
    backoff: Duration,
}

impl ScheduledJob {
    pub fn on_feedback(&mut self, worker: WorkerId, verified: VerifiedFeedback, context: &mut EventContext) {
        if self.stage == JobLifecycleStage::Finished {
            return;
        }
        verified.rejection_note.iter().for_each(|note| self.log(note, context));
        let TaskFeedback { lease, event, .. } = *verified.feedback;
        // A solution is valid whoever sends it and however late. Everything else counts only under a live lease.
        match (event, self.tasks.worker_of(lease) == Some(worker)) {
            (TaskEvent::Solution(solution), _) => self.offer_solution(&solution, worker, context),
            (TaskEvent::Report(report, stop), live) => {
                report.solutions.iter().for_each(|found| self.offer_solution(found, worker, context));
                if live {
                    self.end_task(lease, report, stop, context);
                }
            }
            (TaskEvent::Progress(progress), true) => {
                self.tasks.record_task_effort(lease, progress.effort);
                self.strategy.on_progress(lease, progress);
            }
            (TaskEvent::LogLine(detail, text), true) => {
                // A speculative task would repeat the log lines of the main one.
                let is_speculative = self.strategy.speculative_leases().contains(&lease);
                self.logger.note(if is_speculative { LogDetail::Verbose } else { detail }, &text, context);
            }
            (TaskEvent::HookStop(HookStopReason::Requested), true) => self.stop_request = Some(Status::Interrupted),
            (TaskEvent::HookStop(HookStopReason::Fault(cause)), true) => self.finish(Err(cause), context),
            (TaskEvent::Failed(cause), true) if verified.failed_verification => self.finish(Err(cause), context),
            (TaskEvent::Failed(cause), true) => {
                self.log(&format!("On worker {}, {cause}", worker.0), context);
                self.abandon(lease, Some(TaskFailure { cause: &cause, backoff: Duration::ZERO }), context);
                // The thread starts again with a new engine, which knows nothing of what the old one was sent.
                self.strategy.forget_worker(worker);
            }
            (_, false) => {}
        }
    }

    pub fn on_worker_disconnected(
        &mut self,
        worker: WorkerId,
        name: &str,
        reason: DisconnectReason,
        context: &mut EventContext,
    ) {
        self.workers.remove(&worker);
        self.workers_with_nodes.remove(&worker);
        if self.stage == JobLifecycleStage::Finished {
            return;
        }
        let cause = format!("its worker died, the last time worker {} ({name})", worker.0);
        let failure = (reason == DisconnectReason::Died)
            .then_some(TaskFailure { cause: &cause, backoff: INITIAL_SUSPECT_BACKOFF });
        let returned =
            match self.tasks.leases_of(worker).into_iter().map(|lease| self.abandon(lease, failure, context)).sum() {
                0 => String::new(),
                nodes => format!("; {} returned to the pool", counted(nodes, "node")),
            };
        self.strategy.forget_worker(worker);
        let what_happened = match reason {
            DisconnectReason::Left => "left",
            DisconnectReason::TimedOut => "was lost, having missed its heartbeats",
            DisconnectReason::Died => "was lost",
        };
        self.log(&format!("Worker {} ({name}) {what_happened}{returned}", worker.0), context);
    }

    pub fn on_master_step_done(
        &mut self,
        response: Result<Box<MasterStepResponse>, String>,
        context: &mut EventContext,
    ) {
        let Some(rounds) = self
            .strategy
            .decomposition_mut()
            .filter(|rounds| rounds.awaits_master_step() && self.stage != JobLifecycleStage::Finished)
        else {
            return;
        };
        match response {
            Ok(response) => {
                self.tasks.add(response.effort);
                rounds
                    .apply_master_step(*response, context.now)
                    .iter()
                    .for_each(|(detail, line)| self.logger.note(*detail, line, context));
                if rounds.is_finishing() {
                    self.tasks.stop_all(context);
                }
            }
            Err(cause) => self.finish(Err(cause), context),
        }
    }

    pub fn on_spill_done(&mut self, result: NodeSpillResult, context: &mut EventContext) {
        match &result {
            NodeSpillResult::Written(_, Err(cause)) if self.is_running() => {
                self.log(&format!("The open nodes exceed the memory limit, and cannot go to disk: {cause}"), context);
                match self.pauses_when_spill_fails {
                    true => self.apply_action(JobAction::Pause, context),
                    false => self.stop_request = Some(Status::MemoryLimit),
                }
            }
            NodeSpillResult::Read(_, Err(cause)) => {
                self.finish(Err(format!("cannot read open nodes back from disk: {cause}")), context)
            }
            NodeSpillResult::Written(..) | NodeSpillResult::Read(..) => {}
        }
        self.strategy.on_spill_done(result);
    }

    /// Takes back a task that will never report, and returns the number of nodes that it held. `failure` is `None` if
    /// the task is not to blame.
    fn abandon(&mut self, lease: LeaseId, failure: Option<TaskFailure>, context: &mut EventContext) -> usize {
        let Some(task) = self.tasks.end(lease, None) else { return 0 };
        let failures = task.failures + u32::from(failure.is_some());
        let nodes = self.strategy.abandon(lease, failures);
        self.suspect |= failures >= SUSPECT_TASK_FAILURES;
        match failure {
            Some(TaskFailure { cause, .. }) if failures >= MAX_TASK_FAILURES => {
                self.finish(Err(format!("a task failed {failures} times in a row: {cause}")), context);
            }
            Some(TaskFailure { backoff, .. }) if failures >= SUSPECT_TASK_FAILURES => {
                self.backoff_until =
                    self.backoff_until.max(context.now + backoff * (1 << (failures - SUSPECT_TASK_FAILURES)));
            }
            _ => {}
        }
        nodes
    }

    fn end_task(&mut self, lease: LeaseId, report: TaskReport, stop: Option<StopReason>, context: &mut EventContext) {
        let task = self.tasks.end(lease, Some(report.effort));
        self.suspect &= task.is_none_or(|task| task.failures < SUSPECT_TASK_FAILURES);
        let finished = FinishedTask { lease, now: context.now, effort: report.effort, outcome: report.outcome, stop };
        match self.strategy.on_report(finished) {
            TaskFollowUp::Continue => {}
            TaskFollowUp::Stop(other) => self.tasks.stop(other, context),
            TaskFollowUp::StopOthers(reason) => {
                reason.iter().for_each(|reason| self.log(reason, context));
                self.tasks.stop_all(context);
            }
            TaskFollowUp::Mismatch => self.finish(Err("a worker's report does not answer its task".into()), context),
        }
    }

    /// Adds a solution to the solution pool. If it is the new incumbent, it is broadcast, logged and reported.
    pub(super) fn offer_solution(
        &mut self,
        solution: &Arc<FeasibleSolution>,
        finder: WorkerId,
        context: &mut EventContext,
    ) {
        if self.strategy.add_solution(solution) {
            self.improvements += 1;
            if self.broadcast_objective - solution.objective
                > MIN_BROADCAST_IMPROVEMENT * solution.objective.abs().min(MAX_BROADCAST_OBJECTIVE_SCALE)
            {
                self.broadcast_objective = solution.objective;
                let order = |&worker| {
                    CoordinatorEffect::SendToWorker(worker, CommandToWorker::Incumbent(self.id, solution.clone()))
                };
                context.effects.extend(self.workers.iter().map(order));
            }
            let snapshot = self.snapshot(context.now, context.threads);
            self.logger.row(snapshot, Some(solution.source.clone()), context);
            let update = IncumbentUpdate { solution: solution.clone(), worker: finder, snapshot };
            context.effects.push(CoordinatorEffect::NewIncumbent(self.id, update));
        }
    }
}
