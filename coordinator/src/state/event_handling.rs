use std::cmp::Reverse;
use std::time::Duration;

use branchwork_proto::counted;

use super::job::ScheduledJob;
use super::strategy::TaskUrgency;
use super::{Effect, Event, EventContext, State, WorkerId};
use crate::verification::Vetted;

impl State {
    /// `now` counts from any fixed moment, and never goes back.
    pub fn handle(&mut self, event: Event, now: Duration) -> Vec<Effect> {
        self.removed_jobs.clear();
        let mut context = EventContext { now, threads: self.workers.threads(), effects: Vec::new() };
        let routine = matches!(event, Event::Heard(..) | Event::Moved(..));
        self.apply(event, &mut context);
        context.threads = self.workers.threads();
        if !routine {
            self.advance_queued_jobs(&mut context);
        }
        self.for_each_started_job(|job, roster| {
            job.advance(&mut context);
            job.request_master_step(roster.thread_counts(job.plugin()).threads, &mut context);
        });
        let (growing, limit) = (self.started_jobs().filter(|job| job.has_tree()).count(), self.memory_limit);
        self.for_each_started_job(|job, _| job.balance_node_spill(limit / growing.max(1) as u64, &mut context));
        self.assign_idle_threads(TaskUrgency::Needed, &mut context);
        self.for_each_started_job(|job, roster| job.recall_for(roster.thread_counts(job.plugin()).idle, &mut context));
        self.assign_idle_threads(TaskUrgency::Speculative, &mut context);
        if !routine {
            self.preempt_speculative_tasks(&mut context);
        }
        context.effects
    }

    fn apply(&mut self, event: Event, context: &mut EventContext) {
        match event {
            Event::Joined { worker, name, threads, plugins } => {
                let text = format!("Worker {} ({name}) joined with {}", worker.0, counted(threads as usize, "thread"));
                self.jobs.values().for_each(|job| job.log(&text, context));
                self.workers.join(worker, name, threads, plugins);
            }
            Event::Leaving(worker) => self.workers.retire(worker),
            Event::Lost(worker, loss) => {
                let Some(name) = self.workers.remove(worker) else { return };
                context.threads = self.workers.threads();
                for job in self.jobs.values_mut() {
                    job.on_worker_disconnected(worker, &name, loss, context);
                    job.log_if_no_worker(self.workers.thread_counts(job.plugin()).threads, context);
                }
            }
            Event::Heard(worker, vetted) => self.on_feedback(worker, vetted, context),
            Event::Submitted(id, submission) => {
                let job = ScheduledJob::new(id, *submission, context);
                job.log_if_no_worker(self.workers.thread_counts(job.plugin()).threads, context);
                self.started.extend(job.has_started().then_some(id));
                self.jobs.insert(id, job);
            }
            Event::Steered(id, action) => {
                let Some(job) = self.jobs.get_mut(&id) else { return };
                let was_running = job.is_running();
                job.apply_action(action, context);
                if !was_running {
                    job.log_if_no_worker(self.workers.thread_counts(job.plugin()).threads, context);
                }
            }
            Event::Sat(id, minutes) => {
                if let Some(job) = self.jobs.get_mut(&id) {
                    job.on_master_step_done(minutes, context);
                }
            }
            Event::Moved(id, moved) => {
                if let Some(job) = self.jobs.get_mut(&id) {
                    job.on_spill_done(moved, context);
                }
            }
            Event::JobRemoved(id) => {
                self.started.retain(|&started| started != id);
                self.removed_jobs.extend(self.jobs.remove(&id));
                self.removed_jobs.iter_mut().for_each(|job| job.release_workers(context));
            }
            Event::ShuttingDown => {
                self.workers.retire_all();
                self.for_each_started_job(|job, _| job.stop_tasks(context));
            }
            Event::Tick => {}
        }
    }

    fn on_feedback(&mut self, worker: WorkerId, vetted: Vetted, context: &mut EventContext) {
        self.workers.on_feedback(worker, &vetted.feedback, context.now);
        if let Some(job) = self.jobs.get_mut(&vetted.feedback.job) {
            job.on_feedback(worker, vetted, context);
        }
    }

    /// Looks after the jobs that have not started, whose limits run too.
    fn advance_queued_jobs(&mut self, context: &mut EventContext) {
        self.queue.clear();
        for (&id, job) in self.jobs.iter_mut().filter(|(_, job)| !job.has_started()) {
            job.advance(context);
            job.request_master_step(self.workers.thread_counts(job.plugin()).threads, context);
            self.queue.extend(job.is_running().then_some((Reverse(job.priority()), id)));
        }
    }
}
