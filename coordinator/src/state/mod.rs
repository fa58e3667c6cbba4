//! The coordinator as a state machine: events and the time go in, effects come out, and nothing here does I/O.
//!
//! `State` matches idle threads with jobs. A `Job` keeps one solve's limits and log around its plan, which is a `Race`
//! of methods for a continuous model or a `Search` for a discrete one. Each epoch of a search has its own `Tree`.

mod job;
mod library;
mod limits;
mod plan;
mod podium;
mod pool;
mod portion;
mod race;
mod reporter;
mod search;
mod tree;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use branchwork_core::task::Problem;
use branchwork_proto::{Answer, JobId, LeaseId, LogEntry, Order, counted};

use self::job::Job;
use self::plan::{Offer, Urgency};
use crate::vet::Vetted;

/// How often a driver should send `Event::Tick` when nothing else happens.
pub const TICK: Duration = Duration::from_millis(50);

/// Names one connection of one worker. A driver never uses a name twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct WorkerId(pub u64);

#[derive(Clone, Debug)]
pub enum Event {
    Joined {
        worker: WorkerId,
        name: String,
        threads: u32,
    },
    Lost(WorkerId),
    Heard(WorkerId, Vetted),
    /// The problem has passed `admit`.
    Submitted(JobId, Arc<Problem>),
    /// End the job with the best that is known.
    Interrupted(JobId),
    /// Nobody waits for the job any more. Only now is its memory freed, which a process about to exit can skip.
    Dismissed(JobId),
    Tick,
}

#[derive(Clone, Debug)]
pub enum Effect {
    Order(WorkerId, Order),
    Log(JobId, LogEntry),
    /// The job's answer, or the cause of its failure. Nothing is logged after it.
    Finished(JobId, Result<Answer, String>),
}

/// One thread of one worker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Thread {
    worker: WorkerId,
    index: u32,
}

/// What every part needs while one event is handled.
struct Turn {
    now: Duration,
    /// The threads of all workers.
    threads: usize,
    effects: Vec<Effect>,
}

#[derive(Default)]
pub struct State {
    /// Each worker's name.
    workers: BTreeMap<WorkerId, String>,
    /// The last to report is the first to be served, so that it can go on where it stopped.
    idle: Vec<Thread>,
    /// A lease outlives its job until the thread has reported.
    busy: BTreeMap<LeaseId, Thread>,
    jobs: BTreeMap<JobId, Job>,
    leases_granted: u64,
}

impl State {
    /// `now` counts from any fixed moment, and never goes back.
    pub fn handle(&mut self, event: Event, now: Duration) -> Vec<Effect> {
        let mut turn = Turn { now, threads: self.threads(), effects: Vec::new() };
        match event {
            Event::Joined { worker, name, threads } => self.join(worker, name, threads, &mut turn),
            Event::Lost(worker) => self.lose(worker, &mut turn),
            Event::Heard(worker, vetted) => self.hear(worker, vetted, &mut turn),
            Event::Submitted(id, problem) => drop(self.jobs.insert(id, Job::new(id, problem, &mut turn))),
            Event::Interrupted(id) => self.jobs.get_mut(&id).into_iter().for_each(Job::interrupt),
            Event::Dismissed(id) => self.jobs.remove(&id).into_iter().for_each(|job| job.dismiss(&mut turn)),
            Event::Tick => {}
        }
        turn.threads = self.threads();
        self.jobs.values_mut().for_each(|job| job.advance(&mut turn));
        self.employ(Urgency::Needed, &mut turn);
        self.employ(Urgency::Speculative, &mut turn);
        self.jobs.values_mut().for_each(|job| job.recall_for(self.idle.len(), &mut turn));
        turn.effects
    }

    fn threads(&self) -> usize {
        self.idle.len() + self.busy.len()
    }

    fn join(&mut self, worker: WorkerId, name: String, threads: u32, turn: &mut Turn) {
        self.idle.extend((0..threads).rev().map(|index| Thread { worker, index }));
        let text = format!("Worker {} ({name}) joined with {}", worker.0, counted(threads as usize, "thread"));
        self.jobs.values().for_each(|job| job.note(&text, turn));
        self.workers.insert(worker, name);
    }

    fn lose(&mut self, worker: WorkerId, turn: &mut Turn) {
        let Some(name) = self.workers.remove(&worker) else { return };
        self.idle.retain(|thread| thread.worker != worker);
        self.busy.retain(|_, thread| thread.worker != worker);
        turn.threads = self.threads();
        self.jobs.values_mut().for_each(|job| job.lose(worker, &name, turn));
    }

    fn hear(&mut self, worker: WorkerId, vetted: Vetted, turn: &mut Turn) {
        let feedback = &vetted.feedback;
        let holds_lease = self.busy.get(&feedback.lease).is_some_and(|thread| thread.worker == worker);
        if holds_lease && feedback.news.is_final() {
            self.idle.extend(self.busy.remove(&feedback.lease));
        }
        if let Some(job) = self.jobs.get_mut(&feedback.job) {
            job.hear(worker, vetted, turn);
        }
    }

    /// Gives each idle thread to the job that has the fewest threads among those with a task for it.
    fn employ(&mut self, urgency: Urgency, turn: &mut Turn) {
        while let Some(&thread) = self.idle.last() {
            let lease = LeaseId(self.leases_granted);
            let offer = Offer { lease, thread, urgency, idle: self.idle.len(), threads: turn.threads };
            let mut jobs: Vec<_> = self.jobs.values_mut().collect();
            jobs.sort_by_key(|job| job.claim());
            if !jobs.into_iter().any(|job| job.take(&offer, turn)) {
                return;
            }
            self.idle.pop();
            self.busy.insert(lease, thread);
            self.leases_granted += 1;
        }
    }
}

#[cfg(test)]
mod tests;
