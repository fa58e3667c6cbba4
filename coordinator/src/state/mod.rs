//! The coordinator as a state machine: events and the time go in, effects come out, and nothing here does I/O.
//!
//! `State` matches the `Roster`'s idle threads with jobs. A `Job` keeps one solve's limits and log around its plan,
//! which is a `Race` of methods for a continuous model, the `Rounds` of its decomposition, or a `Search` for a discrete
//! one. Each epoch of a search has its own `Root` and `Tree`.

mod checkpoint;
mod job;
mod leases;
mod library;
mod limits;
mod message;
mod plan;
mod podium;
mod pool;
mod portion;
mod race;
mod reporter;
mod root;
mod roster;
mod rounds;
mod search;
mod survey;
mod tree;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use branchwork_proto::{JobId, counted};

pub use self::checkpoint::{Checkpoint, Facts};
use self::job::Job;
pub use self::message::{Effect, Event, Finding, Loss, Submission, WorkerId};
use self::plan::{Offer, Urgency};
use self::roster::{Census, Roster, Thread};
pub use self::survey::{Load, Picture, Sample, Standing};
use crate::vet::Vetted;

/// How often a driver should send `Event::Tick`.
pub const TICK: Duration = Duration::from_millis(50);

/// The memory for open nodes, unless the user says otherwise.
pub const DEFAULT_MEMORY_LIMIT: u64 = 2 << 30;

/// Jobs of one priority share the threads, but no more of them than there are threads, or than this.
const LEAST_SHARERS: usize = 4;

/// Some tasks must not go to some workers, so this many workers are offered before the rest are left idle.
const MOST_REFUSALS: usize = 3;

/// What every part needs while one event is handled.
struct Turn {
    now: Duration,
    /// The threads of all workers.
    threads: usize,
    effects: Vec<Effect>,
}

pub struct State {
    roster: Roster,
    jobs: BTreeMap<JobId, Job>,
    /// The jobs that have never had a thread and are not paused, most urgent first.
    queue: BTreeSet<(Reverse<i32>, JobId)>,
    /// The jobs that have had one. Only these are looked at on every event.
    started: Vec<JobId>,
    memory_limit: u64,
    remains: Vec<Job>,
}

impl Default for State {
    fn default() -> Self {
        Self::new(DEFAULT_MEMORY_LIMIT)
    }
}

impl State {
    /// The open nodes of all jobs keep within about `memory_limit` bytes.
    pub fn new(memory_limit: u64) -> Self {
        let (roster, jobs, queue, started, remains) = Default::default();
        Self { roster, jobs, queue, started, memory_limit, remains }
    }

    /// `now` counts from any fixed moment, and never goes back.
    pub fn handle(&mut self, event: Event, now: Duration) -> Vec<Effect> {
        self.remains.clear();
        let mut turn = Turn { now, threads: self.roster.threads(), effects: Vec::new() };
        let routine = matches!(event, Event::Heard(..) | Event::Moved(..));
        self.apply(event, &mut turn);
        turn.threads = self.roster.threads();
        if !routine {
            self.review(&mut turn);
        }
        self.each_started(|job, roster| {
            job.advance(&mut turn);
            job.convene(roster.census(job.plugin()).threads, &mut turn);
        });
        let (growing, limit) = (self.started_jobs().filter(|job| job.has_tree()).count(), self.memory_limit);
        self.each_started(|job, _| job.keep_within(limit / growing.max(1) as u64, &mut turn));
        self.employ(Urgency::Needed, &mut turn);
        self.each_started(|job, roster| job.recall_for(roster.census(job.plugin()).idle, &mut turn));
        self.employ(Urgency::Speculative, &mut turn);
        if !routine {
            self.make_room(&mut turn);
        }
        turn.effects
    }

    /// The job that the last event dismissed. Freeing a large tree takes time, which a driver can spend elsewhere.
    pub fn take_remains(&mut self) -> impl Send + use<> {
        std::mem::take(&mut self.remains)
    }

    /// Whether a thread holds nodes, whose subtrees a checkpoint would miss.
    pub fn has_leased_nodes(&self) -> bool {
        self.started_jobs().any(Job::has_leased_nodes)
    }

    fn apply(&mut self, event: Event, turn: &mut Turn) {
        match event {
            Event::Joined { worker, name, threads, plugins } => {
                let text = format!("Worker {} ({name}) joined with {}", worker.0, counted(threads as usize, "thread"));
                self.jobs.values().for_each(|job| job.note(&text, turn));
                self.roster.join(worker, name, threads, plugins);
            }
            Event::Leaving(worker) => self.roster.retire(worker),
            Event::Lost(worker, loss) => {
                let Some(name) = self.roster.remove(worker) else { return };
                turn.threads = self.roster.threads();
                for job in self.jobs.values_mut() {
                    job.lose(worker, &name, loss, turn);
                    job.note_if_unstaffed(self.roster.census(job.plugin()).threads, turn);
                }
            }
            Event::Heard(worker, vetted) => self.hear(worker, vetted, turn),
            Event::Submitted(id, submission) => {
                let job = Job::new(id, *submission, turn);
                job.note_if_unstaffed(self.roster.census(job.plugin()).threads, turn);
                self.started.extend(job.has_started().then_some(id));
                self.jobs.insert(id, job);
            }
            Event::Steered(id, action) => {
                let Some(job) = self.jobs.get_mut(&id) else { return };
                let was_running = job.is_running();
                job.steer(action, turn);
                if !was_running {
                    job.note_if_unstaffed(self.roster.census(job.plugin()).threads, turn);
                }
            }
            Event::Sat(id, minutes) => {
                if let Some(job) = self.jobs.get_mut(&id) {
                    job.sat(minutes, turn);
                }
            }
            Event::Moved(id, moved) => {
                if let Some(job) = self.jobs.get_mut(&id) {
                    job.moved(moved, turn);
                }
            }
            Event::Dismissed(id) => {
                self.started.retain(|&started| started != id);
                self.remains.extend(self.jobs.remove(&id));
                self.remains.iter_mut().for_each(|job| job.dismiss(turn));
            }
            Event::Closing => {
                self.roster.retire_all();
                self.each_started(|job, _| job.stop_tasks(turn));
            }
            Event::Tick => {}
        }
    }

    fn hear(&mut self, worker: WorkerId, vetted: Vetted, turn: &mut Turn) {
        self.roster.hear(worker, &vetted.feedback, turn.now);
        if let Some(job) = self.jobs.get_mut(&vetted.feedback.job) {
            job.hear(worker, vetted, turn);
        }
    }

    /// Looks after the jobs that have not started, whose limits run too.
    fn review(&mut self, turn: &mut Turn) {
        self.queue.clear();
        for (&id, job) in self.jobs.iter_mut().filter(|(_, job)| !job.has_started()) {
            job.advance(turn);
            job.convene(self.roster.census(job.plugin()).threads, turn);
            self.queue.extend(job.is_running().then_some((Reverse(job.priority()), id)));
        }
    }

    fn started_jobs(&self) -> impl Iterator<Item = &Job> {
        self.started.iter().filter_map(|id| self.jobs.get(id))
    }

    fn each_started(&mut self, mut visit: impl FnMut(&mut Job, &Roster)) {
        self.started.iter().for_each(|id| self.jobs.get_mut(id).into_iter().for_each(|job| visit(job, &self.roster)));
    }

    /// Offers idle threads to the jobs until none is taken. Workers with other plugins may suit other jobs, so each
    /// kind has its own turn.
    fn employ(&mut self, urgency: Urgency, turn: &mut Turn) {
        for kind in 0..self.roster.kinds() {
            let mut refused = Vec::new();
            while refused.len() < MOST_REFUSALS
                && let Some(offer) = self.roster.offer(kind, &refused, urgency, turn.now)
            {
                if !self.candidates(&offer, kind).into_iter().any(|id| self.try_job(id, &offer, turn)) {
                    refused.push(offer.thread.worker);
                }
            }
        }
    }

    /// By priority, then the job with the fewest threads, then the longest unserved. The head of the queue comes last
    /// while enough others share the threads.
    fn candidates(&self, offer: &Offer, kind: usize) -> Vec<JobId> {
        let suits = |job: &Job| self.roster.has(kind, job.plugin());
        let mut claims: Vec<_> =
            self.started_jobs().filter(|job| job.is_running() && suits(job)).map(Job::claim).collect();
        let mut last = None;
        if let Some(&(priority, head)) =
            self.queue.iter().find(|(_, id)| suits(&self.jobs[id]) && self.jobs[id].is_starved())
        {
            let sharers = claims.iter().filter(|claim| claim.priority <= priority).count();
            match sharers < offer.threads.max(LEAST_SHARERS) {
                true => claims.push(self.jobs[&head].claim()),
                false => last = Some(head),
            }
        }
        claims.sort_unstable();
        claims.into_iter().map(|claim| claim.job).chain(last).collect()
    }

    fn try_job(&mut self, id: JobId, offer: &Offer, turn: &mut Turn) -> bool {
        let Some(job) = self.jobs.get_mut(&id) else { return false };
        let Census { threads, idle } = self.roster.census(job.plugin());
        let Some(threads) = job.take(&Offer { threads, idle, ..*offer }, turn) else { return false };
        self.roster.grant(offer, threads, job.is_suspect().then_some(id));
        if self.queue.remove(&(Reverse(job.priority()), id)) {
            self.started.push(id);
        }
        true
    }

    /// Ends speculative tasks while a job has work for which there is no thread.
    fn make_room(&mut self, turn: &mut Turn) {
        let lacks_thread = |job: &Job| {
            let Census { threads, idle } = self.roster.census(job.plugin());
            job.is_starved() && threads > 0 && idle == 0
        };
        if self.queue.iter().map(|(_, id)| &self.jobs[id]).chain(self.started_jobs()).any(lacks_thread) {
            self.each_started(|job, _| job.stop_spare_tasks(turn));
        }
    }
}

#[cfg(test)]
pub(crate) mod tests;
