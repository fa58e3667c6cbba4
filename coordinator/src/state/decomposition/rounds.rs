//! The plan for decomposition: the master sits, the workers price its blocks, and so on in rounds until one of them
//! finishes.
//!
//! A round ends when all its replies are in, or when the last are overdue. Their blocks then go to other threads in
//! the next round, and what they report late still counts as columns.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use branchwork_core::budget::StopReason;
use branchwork_core::decomposition::{Master, Priced, Record, Standing, Step};
use branchwork_core::options::{LogDetail, Method};
use branchwork_core::solution::Status;
use branchwork_core::task::{Effort, Problem, Task, TaskOutcome, TaskProgress};
use branchwork_proto::{Answer, LeaseId, Snapshot, counted};

use super::pricing_scheduler::{PricingBatch, PricingScheduler};
use crate::master_step::{MasterStepRequest, MasterStepResponse};
use crate::state::concurrent::ConcurrentSolveStrategy;
use crate::state::strategy::{FinishedTask, IdleThreadOffer, PlannedTask, SolveStrategy, TaskFollowUp};
use crate::state::{JobCheckpoint, WorkerId};

/// A task is overdue once it has taken this many times as long as the round's slowest that has ended, more if it has
/// more to do, and at least this long.
/// Each round that is cut short doubles the first, since a round without all its replies gives no bound.
const PATIENCE: (u32, Duration) = (4, Duration::from_millis(50));

enum DecompositionRoundStage {
    /// There is no master before the first sitting.
    Pricing(Option<Box<Master>>),
    MasterStep,
    Finishing(ConcurrentSolveStrategy),
    Stopped(Status),
}

pub(crate) struct DecompositionStrategy {
    problem: Arc<Problem>,
    stage: DecompositionRoundStage,
    /// When the stage began, and the time in pricing and in sittings before that.
    stage_started: Duration,
    times: [Duration; 2],
    scheduler: PricingScheduler,
    /// Some may belong to earlier rounds.
    running: BTreeMap<LeaseId, PricingBatch>,
    priced: Vec<Priced>,
    /// The time and the expected work of the longest task of this round that has ended.
    slowest: Option<(Duration, u64)>,
    overdue_factor: u32,
    /// For the next task, since the last one that came back unfinished.
    failures: u32,
    /// As of the last sitting.
    master_progress: Standing,
    record: Option<Record>,
    requests: usize,
}

impl DecompositionStrategy {
    pub fn new(problem: Arc<Problem>, record: Option<Record>) -> Self {
        let (since, times, seats, running, priced, slowest, standing) = Default::default();
        let (stage, patience) = (DecompositionRoundStage::Pricing(None), PATIENCE.0);
        Self {
            problem,
            stage,
            stage_started: since,
            times,
            scheduler: seats,
            running,
            priced,
            slowest,
            overdue_factor: patience,
            failures: 0,
            master_progress: standing,
            record,
            requests: 1,
        }
    }

    /// Enters a stage, and books the time of the last under `account`.
    fn enter(&mut self, stage: DecompositionRoundStage, account: usize, now: Duration) -> DecompositionRoundStage {
        self.times[account] += now.saturating_sub(std::mem::replace(&mut self.stage_started, now));
        std::mem::replace(&mut self.stage, stage)
    }

    /// The sitting that is due, without limits.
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
            taken >= PATIENCE.1
                && slowest
                    .is_some_and(|slowest| taken.as_secs_f64() >= f64::from(self.overdue_factor) * allowed(slowest))
        };
        self.overdue_factor = match current.peek() {
            None => PATIENCE.0.max(self.overdue_factor - 1),
            Some(_) => current.all(is_overdue).then(|| self.overdue_factor.saturating_mul(2))?,
        };
        self.scheduler.start_round(Vec::new());
        let DecompositionRoundStage::Pricing(master) = self.enter(DecompositionRoundStage::MasterStep, 0, now) else {
            return None;
        };
        if master.is_none() {
            self.times = Default::default();
        }
        let (record, priced) = (self.record.clone().filter(|_| master.is_none()), std::mem::take(&mut self.priced));
        Some(MasterStepRequest {
            problem: self.problem.clone(),
            master,
            record,
            priced,
            threads,
            work_left: u64::MAX,
            time_left: None,
        })
    }

    /// Returns lines for the log.
    pub fn apply_master_step(
        &mut self,
        MasterStepResponse { master, step, stop, .. }: MasterStepResponse,
        now: Duration,
    ) -> Vec<(LogDetail, String)> {
        let mut lines =
            Vec::from_iter((self.master_progress.rounds == 0).then(|| (LogDetail::Normal, master.describe())));
        let rounds = self.master_progress.rounds;
        (self.master_progress, self.record, self.slowest) = (master.standing(), Some(master.record()), None);
        lines.extend((rounds > 0).then(|| (LogDetail::Verbose, format!("Round {rounds}: {}", self.describe_bounds()))));
        let stage = match step {
            Step::Price(round) => {
                self.scheduler.start_round(round);
                self.requests = self.scheduler.waiting();
                DecompositionRoundStage::Pricing(Some(master))
            }
            Step::Finish(mut handover) => {
                handover.proof.iter_mut().for_each(|proof| self.scheduler.add_bases(proof));
                DecompositionRoundStage::Finishing(ConcurrentSolveStrategy::finishing(handover, self.problem.clone()))
            }
            Step::Stopped => DecompositionRoundStage::Stopped(stop.map_or(Status::WorkLimit, Status::from)),
        };
        self.enter(stage, 1, now);
        if let DecompositionRoundStage::Finishing(_) = self.stage {
            let (rounds, [pricing, master]) =
                (counted(self.master_progress.rounds as usize, "round"), self.times.map(|time| time.as_secs_f64()));
            let summary = format!(
                "After {rounds}, {pricing:.3} s of pricing and {master:.3} s in the master: {}",
                self.describe_bounds()
            );
            lines.push((LogDetail::Normal, summary));
        }
        lines
    }

    fn describe_bounds(&self) -> String {
        let mut snapshot = Snapshot::default();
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
        self.finish().is_some()
    }

    /// The finish, if the lease can be its own.
    fn finish_for_lease(&mut self, lease: LeaseId) -> Option<&mut ConcurrentSolveStrategy> {
        match &mut self.stage {
            DecompositionRoundStage::Finishing(race) if !self.running.contains_key(&lease) => Some(race),
            _ => None,
        }
    }

    fn finish(&self) -> Option<&ConcurrentSolveStrategy> {
        if let DecompositionRoundStage::Finishing(race) = &self.stage { Some(race) } else { None }
    }
}

impl SolveStrategy for DecompositionStrategy {
    fn assign(&mut self, offer: &IdleThreadOffer, nodes_left: u64) -> Option<PlannedTask> {
        if let Some(race) = self.finish_for_lease(offer.lease) {
            return race.assign(offer, nodes_left);
        }
        let batch = self.scheduler.take_batch(offer.thread, offer.threads, offer.now)?;
        let task = Task::Pricing(batch.pricing.clone());
        self.running.insert(offer.lease, batch);
        Some(PlannedTask::new(task, None, std::mem::take(&mut self.failures)))
    }

    fn on_progress(&mut self, _: LeaseId, _: TaskProgress) {}

    fn on_report(&mut self, ending: FinishedTask) -> TaskFollowUp {
        if let Some(race) = self.finish_for_lease(ending.lease) {
            return race.on_report(ending);
        }
        let (Some(mut batch), TaskOutcome::Priced(priced)) = (self.running.remove(&ending.lease), ending.outcome)
        else {
            return TaskFollowUp::Mismatch;
        };
        let answered: BTreeSet<u32> = priced.replies.iter().map(|reply| reply.block).collect();
        batch.pricing.requests.retain(|request| !answered.contains(&request.block));
        if priced.probe != batch.pricing.probe || (!batch.pricing.requests.is_empty() && ending.stop.is_none()) {
            return TaskFollowUp::Mismatch;
        }
        priced.replies.iter().for_each(|reply| self.scheduler.record_reply(&batch, reply));
        self.priced.push(priced);
        if self.scheduler.is_current(&batch) {
            self.slowest = self.slowest.max(Some((ending.now.saturating_sub(batch.started), batch.work)));
            self.scheduler.put_back(batch);
            if let Some(stop) = ending.stop.filter(|&stop| stop != StopReason::Interrupted) {
                self.scheduler.start_round(Vec::new());
                self.stage = DecompositionRoundStage::Stopped(stop.into());
            }
        }
        TaskFollowUp::Continue
    }

    fn abandon(&mut self, lease: LeaseId, failures: u32) -> usize {
        if let Some(race) = self.finish_for_lease(lease) {
            return race.abandon(lease, failures);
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
            self.finish()?.final_status()
        }
    }

    fn awaits_reports(&self) -> bool {
        self.finish().is_some_and(ConcurrentSolveStrategy::awaits_reports)
    }

    fn is_starved(&self) -> bool {
        self.finish().map_or(self.scheduler.waiting() > 0, ConcurrentSolveStrategy::is_starved)
    }

    fn speculative_leases(&self) -> Vec<LeaseId> {
        self.running.iter().filter(|(_, batch)| !self.scheduler.is_current(batch)).map(|(&lease, _)| lease).collect()
    }

    fn demand(&self) -> u64 {
        self.finish().map_or(self.requests as u64, ConcurrentSolveStrategy::demand)
    }

    fn fill_snapshot(&self, snapshot: &mut Snapshot) {
        let (sign, Standing { lower, upper, infeasibility, .. }) =
            (self.problem.model.sense.sign(), &self.master_progress);
        snapshot.objective = upper.as_ref().map(|upper| sign * upper.0);
        snapshot.bound = lower.is_finite().then(|| sign * lower);
        snapshot.infeasibility = upper.as_ref().map(|_| 0.0).or(*infeasibility);
    }

    fn answer(&mut self, status: Status, effort: Effort) -> Answer {
        let finished =
            if let DecompositionRoundStage::Finishing(race) = &mut self.stage { race.take_answer() } else { None };
        let own = || Box::new(self.master_progress.answer(&self.problem.model, status, Method::Decomposition));
        let answer = finished
            .map(|(answer, _)| answer)
            .filter(|answer| answer.status.is_proven() || self.master_progress.upper.is_none())
            .unwrap_or_else(own);
        Answer::of_continuous(&self.problem.model, status, answer, effort)
    }

    fn decomposition_mut(&mut self) -> Option<&mut DecompositionStrategy> {
        Some(self)
    }

    fn save(&self, checkpoint: &mut JobCheckpoint) {
        checkpoint.facts.master = self.record.clone();
    }
}
