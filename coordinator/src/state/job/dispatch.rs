//! What a job sends out: tasks and recalls to workers, and node spill requests and master steps to the driver.

use branchwork_core::options::LogDetail;
use branchwork_core::task::Task;
use branchwork_proto::{CommandToWorker, TaskAssignment};

use super::ScheduledJob;
use crate::state::strategy::{IdleThreadOffer, PlannedTask};
use crate::state::{CoordinatorEffect, EventContext};

impl ScheduledJob {
    /// Gives the offered thread a task if there is one, and returns how many of the worker's threads the task takes.
    ///
    /// Two jobs that are suspected of crashing workers never share a worker, so that the one that does crash it does
    /// not make the other fail.
    pub fn assign_task(&mut self, offer: &IdleThreadOffer, context: &mut EventContext) -> Option<u32> {
        if !self.is_running()
            || self.stop_request.is_some()
            || context.now < self.backoff_until
            || self.suspect && offer.suspect_job.is_some_and(|other| other != self.id)
        {
            return None;
        }
        let nodes_left = self.limits.nodes_left(self.tasks.ended_effort());
        let PlannedTask { task, root, failures, threads } = self.strategy.assign(offer, nodes_left)?;
        let worker = offer.thread.worker;
        if self.workers.insert(worker) {
            let incumbent = self.strategy.incumbent().map(|best| CommandToWorker::Incumbent(self.id, best.clone()));
            context.effects.extend(incumbent.map(|order| CoordinatorEffect::SendToWorker(worker, order)));
        }
        if matches!(task, Task::Subtree(_)) && self.workers_with_nodes.insert(worker) {
            self.logger.note(LogDetail::Verbose, &format!("Worker {} has its first nodes", worker.0), context);
        }
        self.started = true;
        self.clock.start(context.now);
        let assignment = TaskAssignment {
            job: self.id,
            lease: offer.lease,
            thread: offer.thread.index,
            threads,
            problem: self.problem.clone(),
            root,
            task,
            work_left: self.limits.work_left(self.tasks.effort()),
            time_left: self.limits.time_left(self.clock.elapsed(context.now)),
        };
        context.effects.push(CoordinatorEffect::SendToWorker(worker, CommandToWorker::Assign(assignment)));
        self.tasks.start(offer.lease, worker, failures, threads);
        Some(threads)
    }

    /// Asks running subtree tasks to return their open nodes, so that `idle` threads get work.
    pub fn recall_for(&mut self, idle: usize, context: &mut EventContext) {
        if self.is_running()
            && let Some(tree) = self.strategy.tree_mut()
        {
            let order = |lease| {
                Some(CoordinatorEffect::SendToWorker(self.tasks.worker_of(lease)?, CommandToWorker::Recall(lease)))
            };
            context.effects.extend(tree.select_recalls(idle, context.now).into_iter().filter_map(order));
        }
    }

    pub fn has_leased_nodes(&self) -> bool {
        self.strategy.tree().is_some_and(|tree| tree.has_leases())
    }

    pub fn stop_tasks(&mut self, context: &mut EventContext) {
        self.tasks.stop_all(context);
    }

    pub fn stop_speculative_tasks(&mut self, context: &mut EventContext) {
        self.strategy.speculative_leases().into_iter().for_each(|lease| self.tasks.stop(lease, context));
    }

    /// Spills open nodes to disk or reads them back, so that those in memory take at most about `bytes`.
    pub fn balance_node_spill(&mut self, bytes: u64, context: &mut EventContext) {
        if self.is_running()
            && let Some(tree) = self.strategy.tree_mut()
        {
            let requests = tree.balance_node_spill(bytes, context.threads);
            context.effects.extend(requests.into_iter().map(|request| CoordinatorEffect::Spill(self.id, request)));
        }
    }

    /// Asks the driver to run a step of the decomposition's master, if one is due. `threads` are available for the
    /// pricing round that follows.
    pub fn request_master_step(&mut self, threads: usize, context: &mut EventContext) {
        if self.is_running()
            && let Some(mut request) =
                self.strategy.decomposition_mut().and_then(|rounds| rounds.due_master_step(context.now, threads))
        {
            request.work_left = self.limits.work_left(self.tasks.effort());
            request.time_left = self.limits.time_left(self.clock.elapsed(context.now));
            context.effects.push(CoordinatorEffect::RunMasterStep(self.id, Box::new(request)));
        }
    }
}
