use std::cmp::Reverse;

use branchwork_proto::JobId;

use super::job::ScheduledJob;
use super::strategy::{IdleThreadOffer, TaskUrgency};
use super::worker_registry::ThreadCounts;
use super::{EventContext, State};

/// Jobs of one priority share the threads, but no more of them than there are threads, or than this.
const MIN_CONCURRENT_JOBS: usize = 4;

/// Some tasks must not go to some workers, so this many workers are offered before the rest are left idle.
const MAX_DECLINED_WORKERS: usize = 3;

impl State {
    /// Offers idle threads to the jobs until none is taken. Workers with other plugins may suit other jobs, so each
    /// kind has its own turn.
    pub(super) fn assign_idle_threads(&mut self, urgency: TaskUrgency, context: &mut EventContext) {
        for kind in 0..self.workers.kinds() {
            let mut refused = Vec::new();
            while refused.len() < MAX_DECLINED_WORKERS
                && let Some(offer) = self.workers.offer(kind, &refused, urgency, context.now)
            {
                if !self
                    .jobs_in_scheduling_order(&offer, kind)
                    .into_iter()
                    .any(|id| self.offer_to_job(id, &offer, context))
                {
                    refused.push(offer.thread.worker);
                }
            }
        }
    }

    /// By priority, then the job with the fewest threads, then the longest unserved. The head of the queue comes last
    /// while enough others share the threads.
    fn jobs_in_scheduling_order(&self, offer: &IdleThreadOffer, kind: usize) -> Vec<JobId> {
        let suits = |job: &ScheduledJob| self.workers.provides(kind, job.plugin());
        let mut claims: Vec<_> = self
            .started_jobs()
            .filter(|job| job.is_running() && suits(job))
            .map(ScheduledJob::scheduling_key)
            .collect();
        let mut last = None;
        if let Some(&(priority, head)) =
            self.queue.iter().find(|(_, id)| suits(&self.jobs[id]) && self.jobs[id].is_starved())
        {
            let sharers = claims.iter().filter(|claim| claim.priority <= priority).count();
            match sharers < offer.threads.max(MIN_CONCURRENT_JOBS) {
                true => claims.push(self.jobs[&head].scheduling_key()),
                false => last = Some(head),
            }
        }
        claims.sort_unstable();
        claims.into_iter().map(|claim| claim.job).chain(last).collect()
    }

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

    /// Ends speculative tasks while a job has work for which there is no thread.
    pub(super) fn preempt_speculative_tasks(&mut self, context: &mut EventContext) {
        let lacks_thread = |job: &ScheduledJob| {
            let ThreadCounts { threads, idle } = self.workers.thread_counts(job.plugin());
            job.is_starved() && threads > 0 && idle == 0
        };
        if self.queue.iter().map(|(_, id)| &self.jobs[id]).chain(self.started_jobs()).any(lacks_thread) {
            self.for_each_started_job(|job, _| job.stop_speculative_tasks(context));
        }
    }
}
