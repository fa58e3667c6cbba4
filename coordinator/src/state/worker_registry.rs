//! The connected workers: which of their threads are idle, and each worker's measured speed and latency.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use branchwork_core::task::TaskOutcome;
use branchwork_proto::{JobId, LeaseId, TaskEvent, TaskFeedback};

use super::strategy::{IdleThreadOffer, TaskUrgency};
use super::{WorkerId, WorkerLoad};

/// A worker counts as slow below this share of the mean speed. Smaller differences are within the noise of counted
/// work.
const SLOW_WORKER_SPEED_RATIO: f64 = 0.5;

/// The weight that a worker's past speed and latency keep with each new task.
const WORKER_AVERAGE_DECAY: f64 = 0.7;

/// The weight that the cluster's past speed keeps with each new task.
const CLUSTER_AVERAGE_DECAY: f64 = 0.99;

/// The identifier of one thread of one worker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct WorkerThreadId {
    pub worker: WorkerId,
    pub index: u32,
}

/// How many worker threads there are, and how many of them are idle.
pub(crate) struct ThreadCounts {
    pub threads: usize,
    pub idle: usize,
}

/// Counted work per second, as an exponential moving average over tasks.
#[derive(Default)]
struct AverageWorkRate {
    work: f64,
    seconds: f64,
}

impl AverageWorkRate {
    fn add(&mut self, work: u64, elapsed: Duration, decay: f64) {
        self.work = decay * self.work + work as f64;
        self.seconds = decay * self.seconds + elapsed.as_secs_f64();
    }

    /// The ratio of this rate to `all` if it counts as slow, and otherwise one.
    fn relative_to(&self, all: &AverageWorkRate) -> f64 {
        Some(self.work * all.seconds / (self.seconds * all.work))
            .filter(|&relative_speed| relative_speed < SLOW_WORKER_SPEED_RATIO)
            .unwrap_or(1.0)
    }
}

/// The scheduler's record of one connected worker.
#[derive(Default)]
struct RegisteredWorker {
    name: String,
    /// An index into `WorkerRegistry::plugin_sets`.
    plugin_set: usize,
    threads: u32,
    idle: u32,
    leaving: bool,
    speed: AverageWorkRate,
    /// The part of a lease's time that is spent on the network and in waiting for the coordinator.
    latency: Duration,
    /// The job on this worker that is suspected of crashing workers, and the number of its tasks here.
    suspect_tasks: Option<(JobId, usize)>,
    /// The thread time of the tasks that have ended.
    busy: Duration,
    nodes: u64,
}

/// The worker threads that one lease occupies. They stay reserved until the task reports, even if its job has ended.
struct ThreadReservation {
    /// The first runs the task, and the others are kept free for its parallel kernels.
    threads: Vec<WorkerThreadId>,
    since: Duration,
    /// The task's job is suspected of crashing workers.
    suspect: bool,
}

/// The connected workers, with their idle and reserved threads.
#[derive(Default)]
pub(crate) struct WorkerRegistry {
    workers: BTreeMap<WorkerId, RegisteredWorker>,
    /// The distinct lists of plugins that workers have.
    plugin_sets: Vec<Vec<String>>,
    /// The idle threads as a stack, so that the thread that reported last is served first and can continue where it
    /// stopped. Slow threads go to the bottom.
    idle: VecDeque<WorkerThreadId>,
    reservations: BTreeMap<LeaseId, ThreadReservation>,
    next_lease: u64,
    threads: usize,
    speed: AverageWorkRate,
}

impl WorkerRegistry {
    /// The number of threads on the workers that are not leaving.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Counts the threads of the workers that have this plugin, or of all workers if it is `None`.
    pub fn thread_counts(&self, plugin: Option<&str>) -> ThreadCounts {
        if plugin.is_none() {
            return ThreadCounts { threads: self.threads, idle: self.idle.len() };
        }
        let capable = self.workers.values().filter(|entry| !entry.leaving && self.provides(entry.plugin_set, plugin));
        let (threads, idle) =
            capable.fold((0, 0), |(threads, idle), entry| (threads + entry.threads, idle + entry.idle));
        ThreadCounts { threads: threads as usize, idle: idle as usize }
    }

    /// The number of distinct sets of plugins.
    pub fn plugin_sets(&self) -> usize {
        self.plugin_sets.len()
    }

    /// Whether workers with this set of plugins can run a job that needs `plugin`.
    pub fn provides(&self, plugin_set: usize, plugin: Option<&str>) -> bool {
        plugin.is_none_or(|plugin| self.plugin_sets[plugin_set].iter().any(|own| own == plugin))
    }

    pub fn join(&mut self, worker: WorkerId, name: String, threads: u32, plugins: Vec<String>) {
        let is_unused = |plugin_set: &usize| self.workers.values().all(|entry| entry.plugin_set != *plugin_set);
        let known = self.plugin_sets.iter().position(|known| *known == plugins);
        let plugin_set =
            known.or_else(|| (0..self.plugin_sets.len()).find(is_unused)).unwrap_or(self.plugin_sets.len());
        self.plugin_sets.resize(self.plugin_sets.len().max(plugin_set + 1), Vec::new());
        self.plugin_sets[plugin_set] = plugins;
        self.idle.extend((0..threads).rev().map(|index| WorkerThreadId { worker, index }));
        self.workers.insert(
            worker,
            RegisteredWorker { name, plugin_set, threads, idle: threads, ..RegisteredWorker::default() },
        );
        self.threads += threads as usize;
    }

    /// Stops offering the worker's threads to jobs.
    pub fn retire(&mut self, worker: WorkerId) {
        if let Some(entry) = self.workers.get_mut(&worker).filter(|entry| !entry.leaving) {
            entry.leaving = true;
            self.threads -= entry.threads as usize;
            self.idle.retain(|thread| thread.worker != worker);
        }
    }

    pub fn retire_all(&mut self) {
        self.workers.keys().copied().collect::<Vec<_>>().into_iter().for_each(|worker| self.retire(worker));
    }

    /// Removes the worker and returns its name.
    pub fn remove(&mut self, worker: WorkerId) -> Option<String> {
        self.retire(worker);
        self.reservations.retain(|_, reservation| reservation.threads[0].worker != worker);
        self.workers.remove(&worker).map(|entry| entry.name)
    }

    /// The next idle thread of a worker that has this set of plugins and is not among the `declined`.
    pub fn offer(
        &self,
        plugin_set: usize,
        declined: &[WorkerId],
        urgency: TaskUrgency,
        now: Duration,
    ) -> Option<IdleThreadOffer> {
        let suits = |worker| {
            !declined.contains(worker) && (self.plugin_sets.len() == 1 || self.workers[worker].plugin_set == plugin_set)
        };
        let thread = *self.idle.iter().rev().find(|thread| suits(&thread.worker))?;
        let entry = &self.workers[&thread.worker];
        Some(IdleThreadOffer {
            lease: LeaseId(self.next_lease),
            thread,
            urgency,
            now,
            idle: self.idle.len(),
            threads: self.threads,
            idle_siblings: entry.idle - 1,
            relative_speed: self.relative_speed(entry),
            latency: entry.latency,
            suspect_job: entry.suspect_tasks.map(|(job, _)| job),
        })
    }

    fn relative_speed(&self, entry: &RegisteredWorker) -> f64 {
        if self.workers.len() > 1 { entry.speed.relative_to(&self.speed) } else { 1.0 }
    }

    /// Reserves `count` threads for the offer's lease: the offered one, and other idle threads of its worker.
    pub fn reserve(&mut self, offer: &IdleThreadOffer, count: u32, suspect: Option<JobId>) {
        let mut threads = Vec::new();
        while threads.len() < count as usize
            && let Some(position) = self.idle.iter().rposition(|thread| thread.worker == offer.thread.worker)
        {
            threads.extend(self.idle.remove(position));
        }
        self.workers.entry(offer.thread.worker).and_modify(|entry| {
            entry.idle -= threads.len() as u32;
            suspect.into_iter().for_each(|job| entry.suspect_tasks.get_or_insert((job, 0)).1 += 1);
        });
        self.reservations
            .insert(offer.lease, ThreadReservation { threads, since: offer.now, suspect: suspect.is_some() });
        self.next_lease += 1;
    }

    /// If the feedback ends a task, frees the task's threads and updates the worker's speed and latency.
    pub fn on_feedback(&mut self, worker: WorkerId, feedback: &TaskFeedback, now: Duration) {
        let holds_lease =
            self.reservations.get(&feedback.lease).is_some_and(|reservation| reservation.threads[0].worker == worker);
        if !holds_lease || !feedback.event.is_final() {
            return;
        }
        let Some((reservation, entry)) = self.reservations.remove(&feedback.lease).zip(self.workers.get_mut(&worker))
        else {
            return;
        };
        let (held, count) = (now.saturating_sub(reservation.since), reservation.threads.len() as u32);
        let computing = feedback.elapsed.min(held);
        entry.busy += computing * count;
        entry.idle += count;
        if reservation.suspect {
            entry.suspect_tasks =
                entry.suspect_tasks.map(|(job, tasks)| (job, tasks - 1)).filter(|&(_, tasks)| tasks > 0);
        }
        if let TaskEvent::Report(report, _) = &feedback.event
            && let TaskOutcome::Searched(_) = report.outcome
        {
            entry.nodes = entry.nodes.saturating_add(report.effort.nodes);
            entry.speed.add(report.effort.work, computing, WORKER_AVERAGE_DECAY);
            self.speed.add(report.effort.work, computing, CLUSTER_AVERAGE_DECAY);
            // A single long wait, such as for the transfer of a model, says little about the next one.
            let wait = (held - computing).min(4 * entry.latency + Duration::from_millis(1));
            entry.latency = entry.latency.mul_f64(WORKER_AVERAGE_DECAY) + wait.mul_f64(1.0 - WORKER_AVERAGE_DECAY);
        }
        let entry = &self.workers[&worker];
        match (entry.leaving, self.relative_speed(entry) < 1.0) {
            (true, _) => {}
            (false, true) => reservation.threads.into_iter().for_each(|thread| self.idle.push_front(thread)),
            (false, false) => self.idle.extend(reservation.threads.into_iter().rev()),
        }
    }

    pub fn loads(&self, now: Duration) -> BTreeMap<WorkerId, WorkerLoad> {
        let load = |entry: &RegisteredWorker| WorkerLoad { busy: entry.busy, nodes: entry.nodes };
        let mut loads: BTreeMap<_, _> = self.workers.iter().map(|(&worker, entry)| (worker, load(entry))).collect();
        for reservation in self.reservations.values() {
            let busy = now.saturating_sub(reservation.since) * reservation.threads.len() as u32;
            loads.entry(reservation.threads[0].worker).and_modify(|load| load.busy += busy);
        }
        loads
    }
}
