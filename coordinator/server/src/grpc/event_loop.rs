//! The event loop: the async task that owns the state machine, and routes its effects to the workers' streams, the
//! status views and the disk.

use std::collections::HashMap;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use branchwork_coordinator::master_step::MasterStepRequest;
use branchwork_coordinator::node_spill::NodeSpillRequest;
use branchwork_coordinator::state::{
    CoordinatorEffect, CoordinatorEvent, CoordinatorState, DisconnectReason, TICK, WorkerId,
};
use branchwork_core::task::FeasibleSolution;
use branchwork_proto::wire::{Blob, block_in_place_if, pb};
use branchwork_proto::{CommandToWorker, JobAction, JobAnswer, JobId, counted};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};
use tokio::task::{JoinSet, spawn_blocking};
use tokio::time::MissedTickBehavior;

use super::job_service::{HISTORY_BLOB, INCUMBENT_BLOB, JobService};
use crate::store::{CheckpointArchive, Checkpointer};

/// How often new incumbents are stored, failed writes are retried, and abandoned jobs are looked for.
const MAINTENANCE_INTERVAL: Duration = Duration::from_secs(1);

/// How long a stopping coordinator waits for the reports of the tasks that hold nodes.
const SHUTDOWN_REPORT_TIMEOUT: Duration = Duration::from_secs(1);

/// A message to the coordinator's event loop.
#[allow(clippy::large_enum_variant)]
pub(super) enum EventLoopInput {
    WorkerConnected {
        worker: WorkerId,
        hello: pb::Hello,
        orders: UnboundedSender<CommandToWorker>,
    },
    /// An event that a client is waiting for. `done` is dropped once it has been handled. A new job comes with the
    /// archive for its checkpoints.
    JobEvent {
        job: JobId,
        event: CoordinatorEvent,
        archive: Option<CheckpointArchive>,
        done: mpsc::Sender<()>,
    },
    Event(CoordinatorEvent),
    /// The job's answer is stored, so its checkpoints can be deleted.
    AnswerStored(JobId),
    /// The stored jobs have been recovered, and clients can connect.
    Serving,
    Stop,
}

/// The gRPC server's driver of the state machine, which feeds it events and carries out its effects.
pub(super) struct CoordinatorEventLoop {
    service: Arc<JobService>,
    state: CoordinatorState,
    started: Instant,
    workers: HashMap<WorkerId, UnboundedSender<CommandToWorker>>,
    checkpointer: Checkpointer,
    /// The queue of the thread that reads and writes the node spill file.
    spill_requests: mpsc::Sender<(JobId, NodeSpillRequest)>,
    /// For each job that has had a master step, the flag that interrupts its steps.
    master_stop_flags: HashMap<JobId, Arc<AtomicBool>>,
    /// The latest incumbent of each job, if it has not been stored yet.
    unsaved_incumbents: HashMap<JobId, Arc<FeasibleSolution>>,
    /// The background tasks that are storing the results of ended jobs.
    result_writes: JoinSet<()>,
    next_maintenance: Duration,
    serving: bool,
}

impl CoordinatorEventLoop {
    pub fn new(service: Arc<JobService>) -> io::Result<Self> {
        let ((spill_requests, queue), spill_service) = (mpsc::channel(), service.clone());
        std::thread::Builder::new().name("node-spill".into()).spawn(move || {
            for (job, request) in queue {
                spill_service.send(EventLoopInput::Event(CoordinatorEvent::SpillDone(
                    job,
                    spill_service.spill_file.perform(request),
                )));
            }
        })?;
        let (state, checkpointer) = (
            CoordinatorState::new(service.settings.memory_limit),
            Checkpointer::start(service.settings.checkpoint_interval)?,
        );
        let (workers, master_stop_flags, unsaved_incumbents, result_writes, next_maintenance, serving) =
            Default::default();
        Ok(Self {
            service,
            state,
            started: Instant::now(),
            workers,
            checkpointer,
            spill_requests,
            master_stop_flags,
            unsaved_incumbents,
            result_writes,
            next_maintenance,
            serving,
        })
    }

    pub async fn run(mut self, mut inputs: UnboundedReceiver<EventLoopInput>) {
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                Some(input) = inputs.recv() => match input {
                    EventLoopInput::Stop => break,
                    input => self.on_input(input),
                },
                _ = ticks.tick() => self.tick(),
            }
        }
        self.handle(CoordinatorEvent::ShuttingDown);
        self.master_stop_flags.values().for_each(|ended| ended.store(true, Ordering::Relaxed));
        let deadline = tokio::time::Instant::now() + SHUTDOWN_REPORT_TIMEOUT;
        while self.state.has_leased_nodes()
            && let Ok(Some(input)) = tokio::time::timeout_at(deadline, inputs.recv()).await
        {
            if !matches!(input, EventLoopInput::WorkerConnected { .. }) {
                self.on_input(input);
            }
        }
        // Dropping the queued inputs releases the threads that are waiting for them to be handled.
        drop(inputs);
        self.store_incumbents();
        self.state.jobs().for_each(|job| self.store_history(job));
        for written in block_in_place_if(true, || self.checkpointer.finish(&self.state, self.started.elapsed())) {
            written.result.unwrap_or_else(|error| {
                tracing::error!("The last checkpoint of job {} failed: {error}", written.job.0)
            });
        }
        self.result_writes.join_all().await;
        self.service.store.flush_write_ahead_log();
        std::mem::forget(self.state);
    }

    fn on_input(&mut self, input: EventLoopInput) {
        match input {
            EventLoopInput::WorkerConnected {
                worker,
                hello: pb::Hello { host, threads, process, plugins },
                orders,
            } => {
                let (id, name) = (worker.0, format!("{host}, process {process}"));
                tracing::info!(
                    worker = id,
                    host,
                    threads,
                    "Worker {id} ({name}) joined with {}",
                    counted(threads as usize, "thread")
                );
                self.workers.insert(worker, orders);
                self.service.status.lock().cluster.join(worker, host, process, threads);
                self.handle(CoordinatorEvent::WorkerJoined { worker, name, threads, plugins });
            }
            EventLoopInput::JobEvent { job, event, archive, done } => {
                if let Some(archive) = archive.filter(|_| self.service.is_durable()) {
                    self.checkpointer.add_job(job, archive, self.started.elapsed());
                }
                self.handle(event);
                self.service.status.lock().refresh_job(&self.state, job, self.started.elapsed());
                drop(done);
            }
            EventLoopInput::Event(event) => {
                self.track_workers(&event);
                self.handle(event);
            }
            EventLoopInput::AnswerStored(job) if self.service.is_durable() => {
                let archive = CheckpointArchive::new(self.service.store.clone(), job);
                // If the deletion fails, it is repeated when the coordinator next starts.
                self.checkpointer.enqueue(move || drop(archive.discard()));
            }
            EventLoopInput::Serving => self.serving = true,
            EventLoopInput::AnswerStored(_) | EventLoopInput::Stop => {}
        }
    }

    fn track_workers(&mut self, event: &CoordinatorEvent) {
        match *event {
            CoordinatorEvent::WorkerLeaving(worker) => {
                self.service.status.lock().cluster.workers.entry(worker).and_modify(|view| view.leaving = true);
            }
            CoordinatorEvent::WorkerDisconnected(worker, reason) if self.workers.remove(&worker).is_some() => {
                self.service.status.lock().cluster.disconnect(worker, reason);
                let worker = worker.0;
                match reason {
                    DisconnectReason::Left => tracing::info!(worker, "Worker {worker} left"),
                    DisconnectReason::TimedOut => {
                        tracing::warn!(worker, "Worker {worker} was lost, having missed its heartbeats")
                    }
                    DisconnectReason::Died => tracing::warn!(worker, "Worker {worker} was lost"),
                }
            }
            _ => {}
        }
    }

    fn handle(&mut self, event: CoordinatorEvent) {
        let mut finished = Vec::new();
        for effect in self.state.handle(event, self.started.elapsed()) {
            match effect {
                // A send fails only if the stream has ended, and then the event that reports this is on its way.
                CoordinatorEffect::SendToWorker(worker, order) => {
                    _ = self.workers.get(&worker).map(|orders| orders.send(order).ok())
                }
                CoordinatorEffect::Spill(job, request) => drop(self.spill_requests.send((job, request))),
                CoordinatorEffect::RunMasterStep(job, request) => self.spawn_master_step(job, *request),
                CoordinatorEffect::Log(..) => self.service.status.lock().record_effect(&effect),
                CoordinatorEffect::NewIncumbent(job, ref update) => {
                    self.unsaved_incumbents.insert(job, update.solution.clone());
                    self.service.status.lock().record_effect(&effect);
                }
                CoordinatorEffect::JobFinished(job, result) => finished.push((job, result)),
            }
        }
        finished.into_iter().for_each(|(job, result)| self.finish_job(job, result));
    }

    fn spawn_master_step(&mut self, job: JobId, request: MasterStepRequest) {
        let (service, ended) = (self.service.clone(), self.master_stop_flags.entry(job).or_default().clone());
        spawn_blocking(move || {
            let response = request.run(ended.clone());
            // A failed job may have been resumed under the same identifier with a new master, which must not get this
            // result.
            if !ended.load(Ordering::Relaxed) {
                service.send(EventLoopInput::Event(CoordinatorEvent::MasterStepDone(job, response)));
            }
        });
    }

    fn finish_job(&mut self, job: JobId, result: Result<JobAnswer, String>) {
        self.service.status.lock().refresh_job(&self.state, job, self.started.elapsed());
        self.checkpointer.remove_job(job);
        self.master_stop_flags.remove(&job).into_iter().for_each(|ended| ended.store(true, Ordering::Relaxed));
        // A failed job has no answer to hold its best solution, so that is stored separately.
        let mut best = self.unsaved_incumbents.remove(&job).filter(|_| result.is_err());
        // In a durable store, that solution is queued behind the job's earlier incumbents, so that they cannot
        // overwrite it.
        if let Some(best) = best.take_if(|_| self.service.is_durable()) {
            let service = self.service.clone();
            self.checkpointer.enqueue(move || store_incumbent(&service, job, &best));
        }
        let service = self.service.clone();
        self.result_writes.spawn_blocking(move || {
            best.into_iter().for_each(|best| store_incumbent(&service, job, &best));
            service.finish_job(job, result);
        });
        self.handle(CoordinatorEvent::JobRemoved(job));
        let removed = self.state.take_removed_jobs();
        spawn_blocking(move || drop(removed));
    }

    fn tick(&mut self) {
        self.handle(CoordinatorEvent::Tick);
        let now = self.started.elapsed();
        self.service.status.lock().refresh(&self.state, now);
        for written in self.checkpointer.poll(&self.state, now) {
            match written.result {
                Ok(()) => {
                    self.service.status.lock().checkpoints += 1;
                    self.store_history(written.job);
                }
                Err(error) => self.service.report_store_error(written.job, "A checkpoint", &error),
            }
        }
        if now >= self.next_maintenance {
            self.next_maintenance = now + MAINTENANCE_INTERVAL;
            self.run_maintenance();
        }
    }

    fn run_maintenance(&mut self) {
        self.service.blob_caches.problems.drop_unused();
        self.service.blob_caches.roots.drop_unused();
        self.store_incumbents();
        while self.result_writes.try_join_next().is_some() {}
        if self.result_writes.is_empty() && self.service.has_unsaved() {
            let service = self.service.clone();
            self.result_writes.spawn_blocking(move || service.retry_unsaved());
        }
        let step = if self.serving { MAINTENANCE_INTERVAL } else { Duration::ZERO };
        let abandoned = self.service.status.lock().abandoned_jobs(step, self.service.settings.client_timeout);
        for job in abandoned {
            self.service.warn(job, "Cancelled, because its client has gone");
            self.handle(CoordinatorEvent::ActionRequested(job, JobAction::Cancel));
        }
    }

    /// Queues the writes of the unsaved incumbents. Without a state directory it does nothing, because nothing survives
    /// a crash. An incumbent is then stored only if its job fails.
    fn store_incumbents(&mut self) {
        if !self.service.is_durable() {
            return;
        }
        for (job, best) in self.unsaved_incumbents.drain() {
            let service = self.service.clone();
            self.checkpointer.enqueue(move || store_incumbent(&service, job, &best));
        }
    }

    /// Queues a write of the job's history. A failure is not reported, because the next checkpoint will run into it
    /// too.
    fn store_history(&self, job: JobId) {
        let service = self.service.clone();
        self.checkpointer
            .enqueue(move || drop(service.store.put(job, &[(HISTORY_BLOB, &service.packed_history(job))])));
    }
}

fn store_incumbent(service: &JobService, job: JobId, best: &FeasibleSolution) {
    if let Err(error) = service.store.put(job, &[(INCUMBENT_BLOB, &Blob::pack(best))]) {
        service.report_store_error(job, "A solution", &error);
    }
}
