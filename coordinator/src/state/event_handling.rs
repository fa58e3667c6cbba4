//! The state machine's transition function: it applies one event, advances the jobs, and gives out the idle threads.

use std::cmp::Reverse;
use std::time::Duration;

use branchwork_proto::counted;

use super::job::ScheduledJob;
use super::strategy::TaskUrgency;
use super::{CoordinatorEffect, CoordinatorEvent, CoordinatorState, EventContext, WorkerId};
use crate::verification::VerifiedFeedback;

impl CoordinatorState {
    /// Handles one event and returns its effects. `now` counts from any fixed moment, and never decreases.
    pub fn handle(&mut self, event: CoordinatorEvent, now: Duration) -> Vec<CoordinatorEffect> {
        self.removed_jobs.clear();
        let mut context = EventContext { now, threads: self.workers.threads(), effects: Vec::new() };
        // These events come at a high rate, so they skip the steps that visit every queued job.
        let is_frequent = matches!(event, CoordinatorEvent::TaskFeedback(..) | CoordinatorEvent::SpillDone(..));
        self.apply(event, &mut context);
        context.threads = self.workers.threads();
        if !is_frequent {
            self.advance_queued_jobs(&mut context);
        }
        self.for_each_started_job(|job, workers| {
            job.advance(&mut context);
            job.request_master_step(workers.thread_counts(job.plugin()).threads, &mut context);
        });
        let (trees, limit) = (self.started_jobs().filter(|job| job.has_tree()).count(), self.memory_limit);
        self.for_each_started_job(|job, _| job.balance_node_spill(limit / trees.max(1) as u64, &mut context));
        self.assign_idle_threads(TaskUrgency::Needed, &mut context);
        self.for_each_started_job(|job, workers| {
            job.recall_for(workers.thread_counts(job.plugin()).idle, &mut context)
        });
        self.assign_idle_threads(TaskUrgency::Speculative, &mut context);
        if !is_frequent {
            self.preempt_speculative_tasks(&mut context);
        }
        context.effects
    }

    fn apply(&mut self, event: CoordinatorEvent, context: &mut EventContext) {
        match event {
            CoordinatorEvent::WorkerJoined { worker, name, threads, plugins } => {
                let text = format!("Worker {} ({name}) joined with {}", worker.0, counted(threads as usize, "thread"));
                self.jobs.values().for_each(|job| job.log(&text, context));
                self.workers.join(worker, name, threads, plugins);
            }
            CoordinatorEvent::WorkerLeaving(worker) => self.workers.retire(worker),
            CoordinatorEvent::WorkerDisconnected(worker, reason) => {
                let Some(name) = self.workers.remove(worker) else { return };
                context.threads = self.workers.threads();
                for job in self.jobs.values_mut() {
                    job.on_worker_disconnected(worker, &name, reason, context);
                    job.log_if_no_worker(self.workers.thread_counts(job.plugin()).threads, context);
                }
            }
            CoordinatorEvent::TaskFeedback(worker, verified) => self.on_feedback(worker, verified, context),
            CoordinatorEvent::JobSubmitted(id, submission) => {
                let job = ScheduledJob::new(id, *submission, context);
                job.log_if_no_worker(self.workers.thread_counts(job.plugin()).threads, context);
                self.started.extend(job.has_started().then_some(id));
                self.jobs.insert(id, job);
            }
            CoordinatorEvent::ActionRequested(id, action) => {
                let Some(job) = self.jobs.get_mut(&id) else { return };
                let was_running = job.is_running();
                job.apply_action(action, context);
                if !was_running {
                    job.log_if_no_worker(self.workers.thread_counts(job.plugin()).threads, context);
                }
            }
            CoordinatorEvent::MasterStepDone(id, response) => {
                if let Some(job) = self.jobs.get_mut(&id) {
                    job.on_master_step_done(response, context);
                }
            }
            CoordinatorEvent::SpillDone(id, result) => {
                if let Some(job) = self.jobs.get_mut(&id) {
                    job.on_spill_done(result, context);
                }
            }
            CoordinatorEvent::JobRemoved(id) => {
                self.started.retain(|&started| started != id);
                self.removed_jobs.extend(self.jobs.remove(&id));
                self.removed_jobs.iter_mut().for_each(|job| job.release_workers(context));
            }
            CoordinatorEvent::ShuttingDown => {
                self.workers.retire_all();
                self.for_each_started_job(|job, _| job.stop_tasks(context));
            }
            CoordinatorEvent::Tick => {}
        }
    }

    fn on_feedback(&mut self, worker: WorkerId, verified: VerifiedFeedback, context: &mut EventContext) {
        self.workers.on_feedback(worker, &verified.feedback, context.now);
        if let Some(job) = self.jobs.get_mut(&verified.feedback.job) {
            job.on_feedback(worker, verified, context);
        }
    }

    /// Advances the jobs that have not started, since their limits apply too, and rebuilds the queue.
    fn advance_queued_jobs(&mut self, context: &mut EventContext) {
        self.queue.clear();
        for (&id, job) in self.jobs.iter_mut().filter(|(_, job)| !job.has_started()) {
            job.advance(context);
            job.request_master_step(self.workers.thread_counts(job.plugin()).threads, context);
            self.queue.extend(job.is_running().then_some((Reverse(job.priority()), id)));
        }
    }
}
