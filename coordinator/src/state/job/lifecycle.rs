//! A job's life cycle: it runs or is paused, then stops and waits for its last reports, and then finishes.

use std::collections::BTreeSet;
use std::time::Duration;

use branchwork_core::options::SolveMethod;
use branchwork_core::solution::Status;
use branchwork_proto::{CommandToWorker, JobAction, JobAnswer, JobId};

use super::limits::{JobClock, JobLimits};
use super::logger::JobLogger;
use super::tasks::JobTaskTable;
use super::{JobLifecycleStage, ScheduledJob};
use crate::state::branch_and_bound::BranchAndBoundStrategy;
use crate::state::concurrent::ConcurrentSolveStrategy;
use crate::state::decomposition::DecompositionStrategy;
use crate::state::{CoordinatorEffect, EventContext, JobSubmission, WorkerId};

/// How long a stopping job waits for its last reports, which can only improve its bound. A job with an unchecked MIP
/// start waits equally long for a worker.
const JOB_STOP_GRACE_PERIOD: Duration = Duration::from_secs(1);

impl ScheduledJob {
    pub fn new(id: JobId, submission: JobSubmission, context: &mut EventContext) -> Self {
        let JobSubmission { problem, admission, start, priority, attended, durable, paused, checkpoint } = submission;
        let (is_mip, checkpoint) = (problem.model.is_mip(), checkpoint.unwrap_or_default());
        let (elapsed, effort) = (checkpoint.data.elapsed + admission.elapsed, checkpoint.data.effort);
        let mut job = Self {
            id,
            priority,
            attended,
            pauses_when_spill_fails: durable || !attended,
            started: checkpoint.data.tree.is_some(),
            improvements: checkpoint.data.improvements,
            broadcast_objective: f64::INFINITY,
            strategy: match is_mip {
                true => Box::new(BranchAndBoundStrategy::new(problem.clone(), checkpoint)),
                false if problem.options.method == SolveMethod::Decomposition => {
                    Box::new(DecompositionStrategy::new(problem.clone(), checkpoint.data.master))
                }
                false => Box::new(ConcurrentSolveStrategy::new(problem.clone())),
            },
            limits: JobLimits::new(&problem),
            clock: JobClock::stopped_at(elapsed),
            logger: JobLogger::new(id, problem.options.log, context.now),
            stage: JobLifecycleStage::Paused,
            stop_request: admission.stopped,
            tasks: JobTaskTable::with_past_effort(effort),
            suspect: false,
            backoff_until: Duration::ZERO,
            start_awaited_until: (is_mip && problem.plugin.is_some() && !problem.start.is_empty())
                .then_some(context.now + JOB_STOP_GRACE_PERIOD),
            workers: BTreeSet::new(),
            workers_with_nodes: BTreeSet::new(),
            problem,
        };
        if !paused {
            job.run(context);
        }
        if let Some(start) = start {
            job.offer_solution(&start.0, WorkerId::NONE, context);
        }
        job
    }

    pub fn apply_action(&mut self, action: JobAction, context: &mut EventContext) {
        match (action, self.stage) {
            (JobAction::Cancel, _) => self.stop_request = Some(Status::Interrupted),
            (JobAction::Pause, JobLifecycleStage::Running) => {
                self.log("Paused", context);
                self.stage = JobLifecycleStage::Paused;
                self.clock.stop(context.now);
                self.tasks.stop_all(context);
            }
            (JobAction::Resume, JobLifecycleStage::Paused) => {
                self.log("Resumed", context);
                self.run(context);
            }
            (JobAction::Pause | JobAction::Resume, _) => {}
        }
    }

    fn run(&mut self, context: &mut EventContext) {
        self.stage = JobLifecycleStage::Running;
        if self.attended || self.has_started() {
            self.clock.start(context.now);
        }
    }

    /// Stops the job's tasks, and lets its workers free what they hold for it.
    pub fn release_workers(&mut self, context: &mut EventContext) {
        self.tasks.stop_all(context);
        context.effects.extend(
            self.workers
                .iter()
                .map(|&worker| CoordinatorEffect::SendToWorker(worker, CommandToWorker::Forget(self.id))),
        );
    }

    /// Moves to the next stage if that is due, and writes the periodic log line.
    pub fn advance(&mut self, context: &mut EventContext) {
        if matches!(self.stage, JobLifecycleStage::Running | JobLifecycleStage::Paused)
            && let Some(status) = self.reason_to_stop(context.now)
        {
            self.tasks.stop_all(context);
            self.stage = JobLifecycleStage::Stopping { status, until: context.now + JOB_STOP_GRACE_PERIOD };
        }
        if let JobLifecycleStage::Stopping { status, until } = self.stage
            && (!self.strategy.awaits_reports() || context.now >= until)
        {
            // The last reports may have completed the proof.
            let status = self.strategy.final_status().filter(|status| status.is_proven()).unwrap_or(status);
            let answer = self.strategy.answer(status, self.tasks.effort());
            self.finish(Ok(answer), context);
        }
        if self.is_running() && self.has_started() && self.logger.is_due(context.now) {
            self.logger.periodic(self.snapshot(context.now, context.threads), context);
        }
    }

    /// The status with which the job should stop now, if any. A proven status takes precedence, then a request to stop,
    /// then a limit, and last an unproven status.
    fn reason_to_stop(&self, now: Duration) -> Option<Status> {
        let status = self.strategy.final_status();
        let awaits_start = !self.has_started() && self.start_awaited_until.is_some_and(|until| now < until);
        let limit = self.limits.reached(self.tasks.effort(), self.improvements, self.clock.elapsed(now));
        (status.filter(|status| status.is_proven()))
            .or(self.stop_request)
            .or(limit.filter(|_| !awaits_start))
            .or(status)
    }

    pub(super) fn finish(&mut self, result: Result<JobAnswer, String>, context: &mut EventContext) {
        if self.stage != JobLifecycleStage::Finished {
            self.tasks.stop_all(context);
            self.stage = JobLifecycleStage::Finished;
            self.clock.stop(context.now);
            context.effects.push(CoordinatorEffect::JobFinished(self.id, result));
        }
    }
}
