//! What a job makes of its tasks' news, and of tasks that end without any.

use std::sync::Arc;
use std::time::Duration;

use branchwork_core::budget::{HookStop, StopReason};
use branchwork_core::options::LogDetail;
use branchwork_core::solution::Status;
use branchwork_core::task::{FeasibleSolution, TaskReport};
use branchwork_proto::{Action, Feedback, LeaseId, News, Order, counted};

use super::{JobLifecycleStage, ScheduledJob};
use crate::master_step::MasterStepResponse;
use crate::node_spill::NodeSpillResult;
use crate::state::strategy::{FinishedTask, TaskFollowUp};
use crate::state::{Effect, EventContext, IncumbentUpdate, Loss, WorkerId};
use crate::verification::Vetted;

/// A task fails its job once it has panicked, or its worker has died, this many times in a row.
const MAX_TASK_FAILURES: u32 = 5;

/// A job is a suspect while it has a task with this many strikes.
const SUSPECT_TASK_FAILURES: u32 = 2;

/// A suspect takes no thread for this long after a worker's death, and twice as long with each further strike. When
/// many workers go at once, its task would otherwise meet one dead worker after another.
const INITIAL_SUSPECT_BACKOFF: Duration = Duration::from_secs(1);

/// A solution that is better by only this share, of an objective of up to 1000, has merely used up the tolerances. It
/// would prune nothing more, so it is not worth a message to every worker.
const MIN_BROADCAST_IMPROVEMENT: f64 = 1e-8;

impl ScheduledJob {
    pub fn on_feedback(&mut self, worker: WorkerId, vetted: Vetted, context: &mut EventContext) {
        if self.stage == JobLifecycleStage::Finished {
            return;
        }
        vetted.rejection_note.iter().for_each(|remark| self.log(remark, context));
        let Feedback { lease, news, .. } = *vetted.feedback;
        // A solution is good whoever sends it and however late. All else counts only under a live lease.
        match (news, self.tasks.worker_of(lease) == Some(worker)) {
            (News::Solution(solution), _) => self.offer_solution(&solution, worker, context),
            (News::Report(report, stop), live) => {
                report.solutions.iter().for_each(|found| self.offer_solution(found, worker, context));
                if live {
                    self.end_task(lease, report, stop, context);
                }
            }
            (News::Progress(progress), true) => {
                self.tasks.progress(lease, progress.effort);
                self.strategy.on_progress(lease, progress);
            }
            (News::Note(detail, text), true) => {
                // A racer would say again what the first has said.
                let is_racer = self.strategy.speculative_leases().contains(&lease);
                self.logger.note(if is_racer { LogDetail::Verbose } else { detail }, &text, context);
            }
            (News::Halt(HookStop::Requested), true) => self.stop_request = Some(Status::Interrupted),
            (News::Halt(HookStop::Fault(cause)), true) => self.finish(Err(cause), context),
            (News::Failed(cause), true) if vetted.failed_verification => self.finish(Err(cause), context),
            (News::Failed(cause), true) => {
                self.log(&format!("On worker {}, {cause}", worker.0), context);
                self.abandon(lease, Some((&cause, Duration::ZERO)), context);
                // The thread starts over with a new engine.
                self.strategy.forget_worker(worker);
            }
            (_, false) => {}
        }
    }

    pub fn on_worker_disconnected(&mut self, worker: WorkerId, name: &str, loss: Loss, context: &mut EventContext) {
        self.workers.remove(&worker);
        self.workers_with_nodes.remove(&worker);
        if self.stage == JobLifecycleStage::Finished {
            return;
        }
        let blame = format!("its worker died, the last time worker {} ({name})", worker.0);
        let blame = (loss == Loss::Died).then_some((blame.as_str(), INITIAL_SUSPECT_BACKOFF));
        let returned =
            match self.tasks.leases_of(worker).into_iter().map(|lease| self.abandon(lease, blame, context)).sum() {
                0 => String::new(),
                nodes => format!("; {} returned to the pool", counted(nodes, "node")),
            };
        self.strategy.forget_worker(worker);
        let fate = match loss {
            Loss::Left => "left",
            Loss::Silent => "was lost, having missed its heartbeats",
            Loss::Died => "was lost",
        };
        self.log(&format!("Worker {} ({name}) {fate}{returned}", worker.0), context);
    }

    pub fn on_master_step_done(
        &mut self,
        minutes: Result<Box<MasterStepResponse>, String>,
        context: &mut EventContext,
    ) {
        let Some(rounds) = self
            .strategy
            .decomposition_mut()
            .filter(|rounds| rounds.awaits_master_step() && self.stage != JobLifecycleStage::Finished)
        else {
            return;
        };
        match minutes {
            Ok(minutes) => {
                self.tasks.add(minutes.effort);
                rounds
                    .apply_master_step(*minutes, context.now)
                    .iter()
                    .for_each(|(detail, line)| self.logger.note(*detail, line, context));
                if rounds.is_finishing() {
                    self.tasks.stop_all(context);
                }
            }
            Err(cause) => self.finish(Err(cause), context),
        }
    }

    pub fn on_spill_done(&mut self, moved: NodeSpillResult, context: &mut EventContext) {
        match &moved {
            NodeSpillResult::Written(_, Err(cause)) if self.is_running() => {
                self.log(&format!("The open nodes exceed the memory limit, and cannot go to disk: {cause}"), context);
                match self.pauses_when_full {
                    true => self.apply_action(Action::Pause, context),
                    false => self.stop_request = Some(Status::MemoryLimit),
                }
            }
            NodeSpillResult::Read(_, Err(cause)) => {
                self.finish(Err(format!("cannot read open nodes back from disk: {cause}")), context)
            }
            NodeSpillResult::Written(..) | NodeSpillResult::Read(..) => {}
        }
        self.strategy.on_spill_done(moved);
    }

    /// Takes back a task, and says how many nodes it held. `blame` is the cause of a strike, and the hold that it earns.
    fn abandon(&mut self, lease: LeaseId, blame: Option<(&str, Duration)>, context: &mut EventContext) -> usize {
        let Some(task) = self.tasks.end(lease, None) else { return 0 };
        let failures = task.failures + u32::from(blame.is_some());
        let nodes = self.strategy.abandon(lease, failures);
        self.suspect |= failures >= SUSPECT_TASK_FAILURES;
        match blame {
            Some((cause, _)) if failures >= MAX_TASK_FAILURES => {
                self.finish(Err(format!("a task failed {failures} times in a row: {cause}")), context);
            }
            Some((_, hold)) if failures >= SUSPECT_TASK_FAILURES => {
                self.backoff_until =
                    self.backoff_until.max(context.now + hold * (1 << (failures - SUSPECT_TASK_FAILURES)));
            }
            _ => {}
        }
        nodes
    }

    fn end_task(&mut self, lease: LeaseId, report: TaskReport, stop: Option<StopReason>, context: &mut EventContext) {
        let task = self.tasks.end(lease, Some(report.effort));
        self.suspect &= task.is_none_or(|task| task.failures < SUSPECT_TASK_FAILURES);
        match self.strategy.on_report(FinishedTask {
            lease,
            now: context.now,
            effort: report.effort,
            outcome: report.outcome,
            stop,
        }) {
            TaskFollowUp::Continue => {}
            TaskFollowUp::Stop(other) => self.tasks.stop(other, context),
            TaskFollowUp::StopOthers(reason) => {
                reason.iter().for_each(|reason| self.log(reason, context));
                self.tasks.stop_all(context);
            }
            TaskFollowUp::Mismatch => self.finish(Err("a worker's report does not answer its task".into()), context),
        }
    }

    pub(super) fn offer_solution(
        &mut self,
        solution: &Arc<FeasibleSolution>,
        finder: WorkerId,
        context: &mut EventContext,
    ) {
        if self.strategy.add_solution(solution) {
            self.improvements += 1;
            if self.broadcast_objective - solution.objective
                > MIN_BROADCAST_IMPROVEMENT * solution.objective.abs().min(1e3)
            {
                self.broadcast_objective = solution.objective;
                let order = |&worker| Effect::Order(worker, Order::Incumbent(self.id, solution.clone()));
                context.effects.extend(self.workers.iter().map(order));
            }
            let snapshot = self.snapshot(context.now, context.threads);
            self.logger.row(snapshot, Some(solution.source.clone()), context);
            context
                .effects
                .push(Effect::Found(self.id, IncumbentUpdate { solution: solution.clone(), worker: finder, snapshot }));
        }
    }
}
