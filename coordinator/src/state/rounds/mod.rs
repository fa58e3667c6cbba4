//! The plan for decomposition: the master sits, the workers price its blocks, and so on in rounds until one of them
//! finishes.
//!
//! A round ends when all its replies are in, or when the last are overdue. Their blocks then go to other threads in
//! the next round, and what they report late still counts as columns.

mod seats;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use branchwork_core::budget::StopReason;
use branchwork_core::decomposition::{Master, Priced, Record, Standing, Step};
use branchwork_core::options::{LogDetail, Method};
use branchwork_core::solution::Status;
use branchwork_core::task::{Effort, Problem, Task, TaskOutcome, TaskProgress};
use branchwork_proto::{Answer, LeaseId, Snapshot, counted};

use self::seats::{Batch, Seats};
use super::plan::{Ending, Offer, Plan, Sequel, Work};
use super::race::Race;
use super::{Checkpoint, WorkerId};
use crate::sitting::{Minutes, Sitting};

/// A task is overdue once it has taken this many times as long as the round's slowest that has ended, more if it has
/// more to do, and at least this long.
/// Each round that is cut short doubles the first, since a round without all its replies gives no bound.
const PATIENCE: (u32, Duration) = (4, Duration::from_millis(50));

enum Stage {
    /// There is no master before the first sitting.
    Pricing(Option<Box<Master>>),
    Sitting,
    Finishing(Race),
    Stopped(Status),
}

pub(super) struct Rounds {
    problem: Arc<Problem>,
    stage: Stage,
    /// When the stage began, and the time in pricing and in sittings before that.
    since: Duration,
    times: [Duration; 2],
    seats: Seats,
    /// Some may belong to earlier rounds.
    running: BTreeMap<LeaseId, Batch>,
    priced: Vec<Priced>,
    /// The time and the expected work of the longest task of this round that has ended.
    slowest: Option<(Duration, u64)>,
    patience: u32,
    /// For the next task, since the last one that came back unfinished.
    strikes: u32,
    /// As of the last sitting.
    standing: Standing,
    record: Option<Record>,
    requests: usize,
}

impl Rounds {
    pub fn new(problem: Arc<Problem>, record: Option<Record>) -> Self {
        let (since, times, seats, running, priced, slowest, standing) = Default::default();
        let (stage, patience) = (Stage::Pricing(None), PATIENCE.0);
        Self {
            problem,
            stage,
            since,
            times,
            seats,
            running,
            priced,
            slowest,
            patience,
            strikes: 0,
            standing,
            record,
            requests: 1,
        }
    }

    /// Enters a stage, and books the time of the last under `account`.
    fn enter(&mut self, stage: Stage, account: usize, now: Duration) -> Stage {
        self.times[account] += now.saturating_sub(std::mem::replace(&mut self.since, now));
        std::mem::replace(&mut self.stage, stage)
    }

    /// The sitting that is due, without limits.
    pub fn sitting(&mut self, now: Duration, threads: usize) -> Option<Sitting> {
        if !matches!(self.stage, Stage::Pricing(_)) || self.seats.waiting() > 0 {
            return None;
        }
        let (mut current, slowest) =
            (self.running.values().filter(|batch| self.seats.is_current(batch)).peekable(), self.slowest);
        let is_overdue = |batch: &Batch| {
            let allowed =
                |(time, work): (Duration, u64)| time.as_secs_f64() * (batch.work as f64 / work as f64).max(1.0);
            let taken = now.saturating_sub(batch.since);
            taken >= PATIENCE.1
                && slowest.is_some_and(|slowest| taken.as_secs_f64() >= f64::from(self.patience) * allowed(slowest))
        };
        self.patience = match current.peek() {
            None => PATIENCE.0.max(self.patience - 1),
            Some(_) => current.all(is_overdue).then(|| self.patience.saturating_mul(2))?,
        };
        self.seats.open(Vec::new());
        let Stage::Pricing(master) = self.enter(Stage::Sitting, 0, now) else { return None };
        if master.is_none() {
            self.times = Default::default();
        }
        let (record, priced) = (self.record.clone().filter(|_| master.is_none()), std::mem::take(&mut self.priced));
        Some(Sitting {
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
    pub fn adjourn(&mut self, Minutes { master, step, stop, .. }: Minutes, now: Duration) -> Vec<(LogDetail, String)> {
        let mut lines = Vec::from_iter((self.standing.rounds == 0).then(|| (LogDetail::Normal, master.describe())));
        let rounds = self.standing.rounds;
        (self.standing, self.record, self.slowest) = (master.standing(), Some(master.record()), None);
        lines.extend((rounds > 0).then(|| (LogDetail::Verbose, format!("Round {rounds}: {}", self.bounds()))));
        let stage = match step {
            Step::Price(round) => {
                self.seats.open(round);
                self.requests = self.seats.waiting();
                Stage::Pricing(Some(master))
            }
            Step::Finish(mut handover) => {
                handover.proof.iter_mut().for_each(|proof| self.seats.add_bases(proof));
                Stage::Finishing(Race::finishing(handover, self.problem.clone()))
            }
            Step::Stopped => Stage::Stopped(stop.map_or(Status::WorkLimit, Status::from)),
        };
        self.enter(stage, 1, now);
        if let Stage::Finishing(_) = self.stage {
            let (rounds, [pricing, master]) =
                (counted(self.standing.rounds as usize, "round"), self.times.map(|time| time.as_secs_f64()));
            let summary =
                format!("After {rounds}, {pricing:.3} s of pricing and {master:.3} s in the master: {}", self.bounds());
            lines.push((LogDetail::Normal, summary));
        }
        lines
    }

    fn bounds(&self) -> String {
        let mut snapshot = Snapshot::default();
        self.observe(&mut snapshot);
        let shown = |value: Option<f64>| value.map_or("none".into(), |value| format!("{value:.9e}"));
        format!(
            "objective {}, bound {}, {}",
            shown(snapshot.objective),
            shown(snapshot.bound),
            counted(self.standing.columns, "column")
        )
    }

    pub fn is_sitting(&self) -> bool {
        matches!(self.stage, Stage::Sitting)
    }

    pub fn is_finishing(&self) -> bool {
        self.finish().is_some()
    }

    /// The finish, if the lease can be its own.
    fn race(&mut self, lease: LeaseId) -> Option<&mut Race> {
        match &mut self.stage {
            Stage::Finishing(race) if !self.running.contains_key(&lease) => Some(race),
            _ => None,
        }
    }

    fn finish(&self) -> Option<&Race> {
        if let Stage::Finishing(race) = &self.stage { Some(race) } else { None }
    }
}

impl Plan for Rounds {
    fn assign(&mut self, offer: &Offer, nodes_left: u64) -> Option<Work> {
        if let Some(race) = self.race(offer.lease) {
            return race.assign(offer, nodes_left);
        }
        let batch = self.seats.take(offer.thread, offer.threads, offer.now)?;
        let task = Task::Pricing(batch.pricing.clone());
        self.running.insert(offer.lease, batch);
        Some(Work::new(task, None, std::mem::take(&mut self.strikes)))
    }

    fn progress(&mut self, _: LeaseId, _: TaskProgress) {}

    fn report(&mut self, ending: Ending) -> Sequel {
        if let Some(race) = self.race(ending.lease) {
            return race.report(ending);
        }
        let (Some(mut batch), TaskOutcome::Priced(priced)) = (self.running.remove(&ending.lease), ending.outcome)
        else {
            return Sequel::Mismatch;
        };
        let answered: BTreeSet<u32> = priced.replies.iter().map(|reply| reply.block).collect();
        batch.pricing.requests.retain(|request| !answered.contains(&request.block));
        if priced.probe != batch.pricing.probe || (!batch.pricing.requests.is_empty() && ending.stop.is_none()) {
            return Sequel::Mismatch;
        }
        priced.replies.iter().for_each(|reply| self.seats.note(&batch, reply));
        self.priced.push(priced);
        if self.seats.is_current(&batch) {
            self.slowest = self.slowest.max(Some((ending.now.saturating_sub(batch.since), batch.work)));
            self.seats.put_back(batch);
            if let Some(stop) = ending.stop.filter(|&stop| stop != StopReason::Interrupted) {
                self.seats.open(Vec::new());
                self.stage = Stage::Stopped(stop.into());
            }
        }
        Sequel::CarryOn
    }

    fn abandon(&mut self, lease: LeaseId, strikes: u32) -> usize {
        if let Some(race) = self.race(lease) {
            return race.abandon(lease, strikes);
        }
        if let Some(batch) = self.running.remove(&lease) {
            self.strikes = self.strikes.max(strikes);
            self.seats.put_back(batch);
        }
        0
    }

    fn forget(&mut self, worker: WorkerId) {
        self.seats.evict(worker);
    }

    fn verdict(&self) -> Option<Status> {
        if let Stage::Stopped(status) = self.stage { Some(status) } else { self.finish()?.verdict() }
    }

    fn awaits_reports(&self) -> bool {
        self.finish().is_some_and(Race::awaits_reports)
    }

    fn is_starved(&self) -> bool {
        self.finish().map_or(self.seats.waiting() > 0, Race::is_starved)
    }

    fn spare_leases(&self) -> Vec<LeaseId> {
        self.running.iter().filter(|(_, batch)| !self.seats.is_current(batch)).map(|(&lease, _)| lease).collect()
    }

    fn demand(&self) -> u64 {
        self.finish().map_or(self.requests as u64, Race::demand)
    }

    fn observe(&self, snapshot: &mut Snapshot) {
        let (sign, Standing { lower, upper, infeasibility, .. }) = (self.problem.model.sense.sign(), &self.standing);
        snapshot.objective = upper.as_ref().map(|upper| sign * upper.0);
        snapshot.bound = lower.is_finite().then(|| sign * lower);
        snapshot.infeasibility = upper.as_ref().map(|_| 0.0).or(*infeasibility);
    }

    fn answer(&mut self, status: Status, effort: Effort) -> Answer {
        let finished = if let Stage::Finishing(race) = &mut self.stage { race.take_answer() } else { None };
        let own = || Box::new(self.standing.answer(&self.problem.model, status, Method::Decomposition));
        let answer = finished
            .map(|(answer, _)| answer)
            .filter(|answer| answer.status.is_proven() || self.standing.upper.is_none())
            .unwrap_or_else(own);
        Answer::of_continuous(&self.problem.model, status, answer, effort)
    }

    fn rounds(&mut self) -> Option<&mut Rounds> {
        Some(self)
    }

    fn save(&self, checkpoint: &mut Checkpoint) {
        checkpoint.facts.master = self.record.clone();
    }
}
