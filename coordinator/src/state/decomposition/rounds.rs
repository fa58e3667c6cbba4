//! The rounds of a decomposition: the driver runs a step of the master problem, the workers price the blocks, and this
//! repeats until the master is done. A last task then turns the master's point into an exact answer.
//!
//! A round ends when all its replies are in, or when the missing ones are overdue. Their blocks then go to other
//! threads in the next round, and late replies still contribute their columns.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use branchwork_core::budget::StopReason;
use branchwork_core::decomposition::{
    DantzigWolfeAction, DantzigWolfeCheckpoint, DantzigWolfeMaster, DecompositionProgress, PricingTaskResult,
};
use branchwork_core::options::{LogDetail, SolveMethod};
use branchwork_core::solution::Status;
use branchwork_core::task::{Problem, SolveEffort, Task, TaskOutcome, TaskProgress};
use branchwork_proto::{JobAnswer, LeaseId, ProgressSnapshot, counted};

use super::pricing_scheduler::{PricingBatch, PricingScheduler};
use crate::master_step::{MasterStepRequest, MasterStepResponse};
use crate::state::concurrent::ConcurrentSolveStrategy;
use crate::state::strategy::{FinishedTask, IdleThreadOffer, PlannedTask, SolveStrategy, TaskFollowUp};
use crate::state::{JobCheckpoint, WorkerId};

/// A pricing task is overdue once it has taken this many times as long as the slowest finished task of its round, or
/// proportionally longer if it has more work to do.
const MIN_OVERDUE_FACTOR: u32 = 4;

/// A pricing task is never overdue before it has taken this long.
const MIN_OVERDUE_PRICING_TIME: Duration = Duration::from_millis(50);

/// Whether a decomposition is pricing, waiting for a master step, computing its final answer, or stopped.
enum DecompositionRoundStage {
    /// The workers are pricing. The master is `None` before its first step.
    Pricing(Option<Box<DantzigWolfeMaster>>),
    /// The driver is running a step, and holds the master until it is done.
    MasterStep,
    Finishing(ConcurrentSolveStrategy),
    Stopped(Status),
}

/// The strategy that solves an LP or QP by decomposition, with the pricing spread over the worker threads.
pub(crate) struct DecompositionStrategy {
    problem: Arc<Problem>,
    stage: DecompositionRoundStage,
    /// When the current stage began.
    stage_started: Duration,
    /// The total times of the pricing rounds and of the master steps before the current stage.
    pricing_time: Duration,
    master_time: Duration,
    scheduler: PricingScheduler,
    /// The running pricing tasks. Some may belong to earlier rounds.
    running: BTreeMap<LeaseId, PricingBatch>,
    /// The results that have come in since the last master step.
    priced: Vec<PricingTaskResult>,
    /// The time and the expected work of the slowest finished task of this round.
    slowest: Option<(Duration, u64)>,
    /// The factor after which a pricing task is overdue, which is at least `MIN_OVERDUE_FACTOR`. It doubles whenever a
    /// round is cut short, because a round with missing replies gives no bound.
    overdue_factor: u32,
    /// The failure count of abandoned tasks, which the next task inherits.
    failures: u32,
    /// The master's bounds and counts as of its last step.
    master_progress: DecompositionProgress,
    /// The master's state as of its last step, for checkpoints.
    master_checkpoint: Option<DantzigWolfeCheckpoint>,
    /// The number of pricing requests in the current round.
    requests: usize,
}

impl DecompositionStrategy {
    pub fn new(problem: Arc<Problem>, record: Option<DantzigWolfeCheckpoint>) -> Self {
        Self {
            problem,
            stage: DecompositionRoundStage::Pricing(None),
            stage_started: Duration::ZERO,
            pricing_time: Duration::ZERO,
            master_time: Duration::ZERO,
            scheduler: PricingScheduler::default(),
            running: BTreeMap::new(),
            priced: Vec::new(),
            slowest: None,
            overdue_factor: MIN_OVERDUE_FACTOR,
            failures: 0,
            master_progress: Default::default(),
            master_checkpoint: record,
            requests: 1,
        }
    }

    /// Enters a stage, adds the time of the previous stage to its total, and returns the previous stage.
    fn enter(&mut self, stage: DecompositionRoundStage, now: Duration) -> DecompositionRoundStage {
        let total = if self.awaits_master_step() { &mut self.master_time } else { &mut self.pricing_time };
        *total += now.saturating_sub(std::mem::replace(&mut self.stage_started, now));
        std::mem::replace(&mut self.stage, stage)
    }

    /// Ends the round if it is complete or overdue, and returns the next master step. The caller sets its limits.
    pub fn due_master_step(&mut self, now: Duration, threads: usize) -> Option<MasterStepRequest> {
        if !matches!(self.stage, DecompositionRoundStage::Pricing(_)) || self.scheduler.waiting() > 0 {
            return None;
        }
        let (mut current, slowest) =
            (self.running.values().filter(|batch| self.scheduler.is_current(batch)).peekable(), self.slowest);
        let is_overdue = |batch: &PricingBatch| {
            let allowed =
                |(time, work): (Duration, u64)| time.as_secs_f64() * (batch.work as f64 / work as f64).max(1.0);
            let taken = now.saturating_sub(batch.started);
            taken >= MIN_OVERDUE_PRICING_TIME
                && slowest
                    .is_some_and(|slowest| taken.as_secs_f64() >= f64::from(self.overdue_factor) * allowed(slowest))
        };
        self.overdue_factor = match current.peek() {
            None => MIN_OVERDUE_FACTOR.max(self.overdue_factor - 1),
            Some(_) => current.all(is_overdue).then(|| self.overdue_factor.saturating_mul(2))?,
        };
        self.scheduler.start_round(Vec::new());
        let DecompositionRoundStage::Pricing(master) = self.enter(DecompositionRoundStage::MasterStep, now) else {
            return None;
        };
        if master.is_none() {
            (self.pricing_time, self.master_time) = Default::default();
        }
        let (record, priced) =
            (self.master_checkpoint.clone().filter(|_| master.is_none()), std::mem::take(&mut self.priced));
        Some(MasterStepRequest {
            problem: self.problem.clone(),
            master,
            resumed_checkpoint: record,
            priced,
            threads,
            work_left: u64::MAX,
            time_left: None,
        })
    }

    /// Starts the stage that the master has chosen, and returns lines for the log.
    pub fn apply_master_step(
        &mut self,
        MasterStepResponse { master, next_master_action: step, stop, .. }: MasterStepResponse,
        now: Duration,
    ) -> Vec<(LogDetail, String)> {
        let mut lines =
            Vec::from_iter((self.master_progress.rounds == 0).then(|| (LogDetail::Normal, master.describe())));
        let rounds = self.master_progress.rounds;
        (self.master_progress, self.master_checkpoint, self.slowest) =
            (master.progress(), Some(master.checkpoint()), None);
        lines.extend((rounds > 0).then(|| (LogDetail::Verbose, format!("Round {rounds}: {}", self.describe_bounds()))));
        let stage = match step {
            DantzigWolfeAction::Price(round) => {
                self.scheduler.start_round(round);
                self.requests = self.scheduler.waiting();
                DecompositionRoundStage::Pricing(Some(master))
            }
            DantzigWolfeAction::Finish(mut finish_task) => {
                finish_task.proof.iter_mut().for_each(|proof| self.scheduler.add_bases(proof));
                DecompositionRoundStage::Finishing(ConcurrentSolveStrategy::finishing(
                    finish_task,
                    self.problem.clone(),
                ))
            }
            DantzigWolfeAction::Stopped => {
                DecompositionRoundStage::Stopped(stop.map_or(Status::WorkLimit, Status::from))
            }
        };
        self.enter(stage, now);
        if let DecompositionRoundStage::Finishing(_) = self.stage {
            let rounds = counted(self.master_progress.rounds as usize, "round");
            let (pricing, master) = (self.pricing_time.as_secs_f64(), self.master_time.as_secs_f64());
            let summary = format!(
                "After {rounds}, {pricing:.3} s of pricing and {master:.3} s in the master: {}",
                self.describe_bounds()
            );
            lines.push((LogDetail::Normal, summary));
        }
        lines
    }

    fn describe_bounds(&self) -> String {
        let mut snapshot = ProgressSnapshot::default();
        self.fill_snapshot(&mut snapshot);
        let shown = |value: Option<f64>| value.map_or("none".into(), |value| format!("{value:.9e}"));
        format!(
            "objective {}, bound {}, {}",
            shown(snapshot.objective),
            shown(snapshot.bound),
            counted(self.master_progress.columns, "column")
        )
    }

    pub fn awaits_master_step(&self) -> bool {
        matches!(self.stage, DecompositionRoundStage::MasterStep)
    }

    pub fn is_finishing(&self) -> bool {
        self.finishing_strategy().is_some()
    }

    /// The strategy of the final task, unless that stage has not begun or the lease is a late pricing task's.
    fn finish_for_lease(&mut self, lease: LeaseId) -> Option<&mut ConcurrentSolveStrategy> {
        match &mut self.stage {
            DecompositionRoundStage::Finishing(finish) if !self.running.contains_key(&lease) => Some(finish),
            _ => None,
        }
    }

    fn finishing_strategy(&self) -> Option<&ConcurrentSolveStrategy> {
        if let DecompositionRoundStage::Finishing(finish) = &self.stage { Some(finish) } else { None }
    }
}

impl SolveStrategy for DecompositionStrategy {
    fn assign(&mut self, offer: &IdleThreadOffer, nodes_left: u64) -> Option<PlannedTask> {
        if let Some(finish) = self.finish_for_lease(offer.lease) {
            return finish.assign(offer, nodes_left);
        }
        let batch = self.scheduler.take_batch(offer.thread, offer.threads, offer.now)?;
        let task = Task::Pricing(batch.pricing.clone());
        self.running.insert(offer.lease, batch);
        Some(PlannedTask::new(task, None, std::mem::take(&mut self.failures)))
    }

    fn on_progress(&mut self, _: LeaseId, _: TaskProgress) {}

    fn on_report(&mut self, finished: FinishedTask) -> TaskFollowUp {
        if let Some(finish) = self.finish_for_lease(finished.lease) {
            return finish.on_report(finished);
        }
        let (Some(mut batch), TaskOutcome::Priced(priced)) = (self.running.remove(&finished.lease), finished.outcome)
        else {
            return TaskFollowUp::Mismatch;
        };
        let answered: BTreeSet<u32> = priced.replies.iter().map(|reply| reply.block).collect();
        batch.pricing.requests.retain(|request| !answered.contains(&request.block));
        if priced.point_id != batch.pricing.point_id || (!batch.pricing.requests.is_empty() && finished.stop.is_none())
        {
            return TaskFollowUp::Mismatch;
        }
        priced.replies.iter().for_each(|reply| self.scheduler.record_reply(&batch, reply));
        self.priced.push(priced);
        if self.scheduler.is_current(&batch) {
            self.slowest = self.slowest.max(Some((finished.now.saturating_sub(batch.started), batch.work)));
            self.scheduler.put_back(batch);
            if let Some(stop) = finished.stop.filter(|&stop| stop != StopReason::Interrupted) {
                self.scheduler.start_round(Vec::new());
                self.stage = DecompositionRoundStage::Stopped(stop.into());
            }
        }
        TaskFollowUp::Continue
    }

    fn abandon(&mut self, lease: LeaseId, failures: u32) -> usize {
        if let Some(finish) = self.finish_for_lease(lease) {
            return finish.abandon(lease, failures);
        }
        if let Some(batch) = self.running.remove(&lease) {
            self.failures = self.failures.max(failures);
            self.scheduler.put_back(batch);
        }
        0
    }

    fn forget_worker(&mut self, worker: WorkerId) {
        self.scheduler.forget_worker(worker);
    }

    fn final_status(&self) -> Option<Status> {
        if let DecompositionRoundStage::Stopped(status) = self.stage {
            Some(status)
        } else {
            self.finishing_strategy()?.final_status()
        }
    }

    fn awaits_reports(&self) -> bool {
        self.finishing_strategy().is_some_and(ConcurrentSolveStrategy::awaits_reports)
    }

    fn has_waiting_task(&self) -> bool {
        self.finishing_strategy().map_or(self.scheduler.waiting() > 0, ConcurrentSolveStrategy::has_waiting_task)
    }

    fn speculative_leases(&self) -> Vec<LeaseId> {
        self.running.iter().filter(|(_, batch)| !self.scheduler.is_current(batch)).map(|(&lease, _)| lease).collect()
    }

    fn demand(&self) -> u64 {
        self.finishing_strategy().map_or(self.requests as u64, ConcurrentSolveStrategy::demand)
    }

    fn fill_snapshot(&self, snapshot: &mut ProgressSnapshot) {
        let (sign, DecompositionProgress { lower, upper, infeasibility, .. }) =
            (self.problem.model.sense.sign(), &self.master_progress);
        snapshot.objective = upper.as_ref().map(|upper| sign * upper.0);
        snapshot.bound = lower.is_finite().then(|| sign * lower);
        snapshot.infeasibility = upper.as_ref().map(|_| 0.0).or(*infeasibility);
    }

    fn answer(&mut self, status: Status, effort: SolveEffort) -> JobAnswer {
        let finished =
            if let DecompositionRoundStage::Finishing(finish) = &mut self.stage { finish.take_answer() } else { None };
        let own = || Box::new(self.master_progress.answer(&self.problem.model, status, SolveMethod::Decomposition));
        let answer = finished
            .map(|(answer, _)| answer)
            .filter(|answer| answer.status.is_proven() || self.master_progress.upper.is_none())
            .unwrap_or_else(own);
        JobAnswer::of_continuous(&self.problem.model, status, answer, effort)
    }

    fn decomposition_mut(&mut self) -> Option<&mut DecompositionStrategy> {
        Some(self)
    }

    fn save(&self, checkpoint: &mut JobCheckpoint) {
        checkpoint.data.master = self.master_checkpoint.clone();
    }
}
