//! The workers: which threads are idle, and how fast and how far away each worker is.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use branchwork_core::task::TaskOutcome;
use branchwork_proto::{Feedback, JobId, LeaseId, News};

use super::strategy::{IdleThreadOffer, TaskUrgency};
use super::{WorkerId, WorkerLoad};

/// A worker below this share of the mean speed counts as slow. Less than that is within the noise of counted work.
const SLOW_WORKER_SPEED_RATIO: f64 = 0.5;

/// What each new task leaves of a worker's measured speed and latency, and of the cluster's speed.
const WORKER_AVERAGE_DECAY: f64 = 0.7;
const CLUSTER_AVERAGE_DECAY: f64 = 0.99;

/// One thread of one worker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct WorkerThreadId {
    pub worker: WorkerId,
    pub index: u32,
}

pub(crate) struct ThreadCounts {
    pub threads: usize,
    pub idle: usize,
}

/// Work over time, with older tasks counting less.
#[derive(Default)]
struct AverageWorkRate {
    work: f64,
    seconds: f64,
}

impl AverageWorkRate {
    fn add(&mut self, work: u64, elapsed: Duration, memory: f64) {
        self.work = memory * self.work + work as f64;
        self.seconds = memory * self.seconds + elapsed.as_secs_f64();
    }

    /// One, unless it is slow beside `all`.
    fn relative_to(&self, all: &AverageWorkRate) -> f64 {
        Some(self.work * all.seconds / (self.seconds * all.work))
            .filter(|&relative_speed| relative_speed < SLOW_WORKER_SPEED_RATIO)
            .unwrap_or(1.0)
    }
}

#[derive(Default)]
struct RegisteredWorker {
    name: String,
    plugin_set: usize,
    threads: u32,
    idle: u32,
    leaving: bool,
    speed: AverageWorkRate,
    /// The part of a lease's time that is not computing: the network, and waiting for the coordinator.
    latency: Duration,
    /// The job under suspicion that has tasks here, and how many.
    suspect_tasks: Option<(JobId, usize)>,
    /// Of the tasks that have ended.
    busy: Duration,
    nodes: u64,
}

/// A lease outlives its job until the thread has reported.
struct ThreadReservation {
    /// The first runs the task, and the others are kept free for its kernels.
    threads: Vec<WorkerThreadId>,
    since: Duration,
    suspect: bool,
}

#[derive(Default)]
pub(crate) struct WorkerRegistry {
    workers: BTreeMap<WorkerId, RegisteredWorker>,
    /// The lists of plugins that workers have come with.
    kinds: Vec<Vec<String>>,
    /// The last to report is the first to be served, so that it can go on where it stopped. Slow threads come last.
    idle: VecDeque<WorkerThreadId>,
    reservations: BTreeMap<LeaseId, ThreadReservation>,
    leases_granted: u64,
    threads: usize,
    speed: AverageWorkRate,
}

impl WorkerRegistry {
    /// Of the workers that are not leaving.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Of the workers that have this plugin, or of all.
    pub fn thread_counts(&self, plugin: Option<&str>) -> ThreadCounts {
        if plugin.is_none() {
            return ThreadCounts { threads: self.threads, idle: self.idle.len() };
        }
        let able = self.workers.values().filter(|member| !member.leaving && self.provides(member.plugin_set, plugin));
        let (threads, idle) = able.fold((0, 0), |sums, member| (sums.0 + member.threads, sums.1 + member.idle));
        ThreadCounts { threads: threads as usize, idle: idle as usize }
    }

    pub fn kinds(&self) -> usize {
        self.kinds.len()
    }

    pub fn provides(&self, kind: usize, plugin: Option<&str>) -> bool {
        plugin.is_none_or(|plugin| self.kinds[kind].iter().any(|own| own == plugin))
    }

    pub fn join(&mut self, worker: WorkerId, name: String, threads: u32, plugins: Vec<String>) {
        let is_unused = |kind: &usize| self.workers.values().all(|member| member.plugin_set != *kind);
        let known = self.kinds.iter().position(|known| *known == plugins);
        let kind = known.or_else(|| (0..self.kinds.len()).find(is_unused)).unwrap_or(self.kinds.len());
        self.kinds.resize(self.kinds.len().max(kind + 1), Vec::new());
        self.kinds[kind] = plugins;
        self.idle.extend((0..threads).rev().map(|index| WorkerThreadId { worker, index }));
        self.workers.insert(
            worker,
            RegisteredWorker { name, plugin_set: kind, threads, idle: threads, ..RegisteredWorker::default() },
        );
        self.threads += threads as usize;
    }

    /// Offers none of the worker's threads again.
    pub fn retire(&mut self, worker: WorkerId) {
        if let Some(member) = self.workers.get_mut(&worker).filter(|member| !member.leaving) {
            member.leaving = true;
            self.threads -= member.threads as usize;
            self.idle.retain(|thread| thread.worker != worker);
        }
    }

    pub fn retire_all(&mut self) {
        self.workers.keys().copied().collect::<Vec<_>>().into_iter().for_each(|worker| self.retire(worker));
    }

    /// Returns its name.
    pub fn remove(&mut self, worker: WorkerId) -> Option<String> {
        self.retire(worker);
        self.reservations.retain(|_, grant| grant.threads[0].worker != worker);
        self.workers.remove(&worker).map(|member| member.name)
    }

    /// The next idle thread of a worker of this kind that is not among the `refused`.
    pub fn offer(
        &self,
        kind: usize,
        refused: &[WorkerId],
        urgency: TaskUrgency,
        now: Duration,
    ) -> Option<IdleThreadOffer> {
        let suits =
            |worker| !refused.contains(worker) && (self.kinds.len() == 1 || self.workers[worker].plugin_set == kind);
        let thread = *self.idle.iter().rev().find(|thread| suits(&thread.worker))?;
        let member = &self.workers[&thread.worker];
        Some(IdleThreadOffer {
            lease: LeaseId(self.leases_granted),
            thread,
            urgency,
            now,
            idle: self.idle.len(),
            threads: self.threads,
            idle_siblings: member.idle - 1,
            relative_speed: self.relative_speed(member),
            latency: member.latency,
            suspect_job: member.suspect_tasks.map(|(job, _)| job),
        })
    }

    fn relative_speed(&self, member: &RegisteredWorker) -> f64 {
        if self.workers.len() > 1 { member.speed.relative_to(&self.speed) } else { 1.0 }
    }

    /// The offered thread is taken, with as many of its neighbours as make `count`.
    pub fn reserve(&mut self, offer: &IdleThreadOffer, count: u32, suspect: Option<JobId>) {
        let mut threads = Vec::new();
        while threads.len() < count as usize
            && let Some(place) = self.idle.iter().rposition(|thread| thread.worker == offer.thread.worker)
        {
            threads.extend(self.idle.remove(place));
        }
        self.workers.entry(offer.thread.worker).and_modify(|member| {
            member.idle -= threads.len() as u32;
            suspect.into_iter().for_each(|job| member.suspect_tasks.get_or_insert((job, 0)).1 += 1);
        });
        self.reservations
            .insert(offer.lease, ThreadReservation { threads, since: offer.now, suspect: suspect.is_some() });
        self.leases_granted += 1;
    }

    /// Frees the threads of a task that has ended.
    pub fn on_feedback(&mut self, worker: WorkerId, feedback: &Feedback, now: Duration) {
        let holds_lease = self.reservations.get(&feedback.lease).is_some_and(|grant| grant.threads[0].worker == worker);
        if !holds_lease || !feedback.news.is_final() {
            return;
        }
        let Some((grant, member)) = self.reservations.remove(&feedback.lease).zip(self.workers.get_mut(&worker)) else {
            return;
        };
        let (held, count) = (now.saturating_sub(grant.since), grant.threads.len() as u32);
        let computing = feedback.elapsed.min(held);
        member.busy += computing * count;
        member.idle += count;
        if grant.suspect {
            member.suspect_tasks =
                member.suspect_tasks.map(|(job, tasks)| (job, tasks - 1)).filter(|&(_, tasks)| tasks > 0);
        }
        if let News::Report(report, _) = &feedback.news
            && let TaskOutcome::Searched(_) = report.outcome
        {
            member.nodes = member.nodes.saturating_add(report.effort.nodes);
            member.speed.add(report.effort.work, computing, WORKER_AVERAGE_DECAY);
            self.speed.add(report.effort.work, computing, CLUSTER_AVERAGE_DECAY);
            // A single long wait, as for a model to arrive, says little of the next.
            let wait = (held - computing).min(4 * member.latency + Duration::from_millis(1));
            member.latency = member.latency.mul_f64(WORKER_AVERAGE_DECAY) + wait.mul_f64(1.0 - WORKER_AVERAGE_DECAY);
        }
        let member = &self.workers[&worker];
        match (member.leaving, self.relative_speed(member) < 1.0) {
            (true, _) => {}
            (false, true) => grant.threads.into_iter().for_each(|thread| self.idle.push_front(thread)),
            (false, false) => self.idle.extend(grant.threads.into_iter().rev()),
        }
    }

    pub fn loads(&self, now: Duration) -> BTreeMap<WorkerId, WorkerLoad> {
        let load = |member: &RegisteredWorker| WorkerLoad { busy: member.busy, nodes: member.nodes };
        let mut loads: BTreeMap<_, _> = self.workers.iter().map(|(&worker, member)| (worker, load(member))).collect();
        for grant in self.reservations.values() {
            let busy = now.saturating_sub(grant.since) * grant.threads.len() as u32;
            loads.entry(grant.threads[0].worker).and_modify(|load| load.busy += busy);
        }
        loads
    }
}
