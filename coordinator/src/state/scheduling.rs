//! Scheduling of worker threads among jobs: strict priorities, with a fair share of the threads within one priority.

use std::cmp::Reverse;

use branchwork_proto::JobId;

use super::job::ScheduledJob;
use super::strategy::{IdleThreadOffer, TaskUrgency};
use super::worker_registry::ThreadCounts;
use super::{CoordinatorState, EventContext};

/// Jobs of one priority share the threads. The number that run at once is limited to the number of threads or to this,
/// whichever is greater.
const MIN_CONCURRENT_JOBS: usize = 4;

/// Some tasks must not go to some workers, so one declined offer does not end the scheduling. Once the jobs have
/// declined threads of this many workers, the rest are left idle.
const MAX_DECLINED_WORKERS: usize = 3;

impl CoordinatorState {
    /// Offers idle threads to the jobs until no job takes one. Workers with different plugins may suit different jobs,
    /// so each set of plugins is handled separately.
    pub(super) fn assign_idle_threads(&mut self, urgency: TaskUrgency, context: &mut EventContext) {
        for plugin_set in 0..self.workers.plugin_sets() {
            let mut declined = Vec::new();
            while declined.len() < MAX_DECLINED_WORKERS
                && let Some(offer) = self.workers.offer(plugin_set, &declined, urgency, context.now)
            {
                let jobs = self.jobs_in_scheduling_order(&offer, plugin_set);
                if !jobs.into_iter().any(|id| self.offer_to_job(id, &offer, context)) {
                    declined.push(offer.thread.worker);
                }
            }
        }
    }

    /// The jobs to which a thread is offered, in the order of their `JobSchedulingKey`. The first queued job is among
    /// them, but it comes last while enough other jobs already share the threads.
    fn jobs_in_scheduling_order(&self, offer: &IdleThreadOffer, plugin_set: usize) -> Vec<JobId> {
        let suits = |job: &ScheduledJob| self.workers.provides(plugin_set, job.plugin());
        let mut keys: Vec<_> = self
            .started_jobs()
            .filter(|job| job.is_running() && suits(job))
            .map(ScheduledJob::scheduling_key)
            .collect();
        let mut last = None;
        if let Some(&(priority, head)) =
            self.queue.iter().find(|(_, id)| suits(&self.jobs[id]) && self.jobs[id].has_waiting_task())
        {
            let competitors = keys.iter().filter(|key| key.priority <= priority).count();
            match competitors < offer.threads.max(MIN_CONCURRENT_JOBS) {
                true => keys.push(self.jobs[&head].scheduling_key()),
                false => last = Some(head),
            }
        }
        keys.sort_unstable();
        keys.into_iter().map(|key| key.job).chain(last).collect()
    }

    /// Returns whether the job took the thread.
    fn offer_to_job(&mut self, id: JobId, offer: &IdleThreadOffer, context: &mut EventContext) -> bool {
        let Some(job) = self.jobs.get_mut(&id) else { return false };
        let ThreadCounts { threads, idle } = self.workers.thread_counts(job.plugin());
        let Some(threads) = job.assign_task(&IdleThreadOffer { threads, idle, ..*offer }, context) else {
            return false;
        };
        self.workers.reserve(offer, threads, job.is_suspect().then_some(id));
        if self.queue.remove(&(Reverse(job.priority()), id)) {
            self.started.push(id);
        }
        true
    }

    /// Stops all speculative tasks if some job has a needed task for which no thread is idle.
    pub(super) fn preempt_speculative_tasks(&mut self, context: &mut EventContext) {
        let lacks_thread = |job: &ScheduledJob| {
            let ThreadCounts { threads, idle } = self.workers.thread_counts(job.plugin());
            job.has_waiting_task() && threads > 0 && idle == 0
        };
        if self.queue.iter().map(|(_, id)| &self.jobs[id]).chain(self.started_jobs()).any(lacks_thread) {
            self.for_each_started_job(|job, _| job.stop_speculative_tasks(context));
        }
    }
}
