//! The task that owns the state machine, and routes its effects to the streams, the board and the disk.

use std::collections::HashMap;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use branchwork_core::task::FeasibleSolution;
use branchwork_proto::wire::{Blob, offload, pb};
use branchwork_proto::{Action, Answer, JobId, Order, counted};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};
use tokio::task::{JoinSet, spawn_blocking};
use tokio::time::MissedTickBehavior;

use super::job_service::{HISTORY_BLOB, INCUMBENT_BLOB, JobService};
use crate::master_step::MasterStepRequest;
use crate::node_spill::NodeSpillRequest;
use crate::state::{Effect, Event, Loss, State, TICK, WorkerId};
use crate::store::{Archive, Checkpointer};

/// How often new incumbents are stored, failed writes tried again and forsaken jobs looked for.
const MAINTENANCE_INTERVAL: Duration = Duration::from_secs(1);

/// How long a stopping coordinator waits for the nodes that are out.
const SHUTDOWN_REPORT_TIMEOUT: Duration = Duration::from_secs(1);

#[allow(clippy::large_enum_variant)]
pub(super) enum EventLoopInput {
    WorkerConnected {
        worker: WorkerId,
        hello: pb::Hello,
        orders: UnboundedSender<Order>,
    },
    /// An event that a client waits for. A new job brings its archive.
    JobEvent {
        job: JobId,
        event: Event,
        archive: Option<Archive>,
        done: mpsc::Sender<()>,
    },
    Event(Event),
    /// The job's answer is stored, so its checkpoints can go.
    AnswerStored(JobId),
    /// The stored jobs are back, and clients can connect.
    Serving,
    Stop,
}

pub(super) struct CoordinatorEventLoop {
    desk: Arc<JobService>,
    state: State,
    started: Instant,
    workers: HashMap<WorkerId, UnboundedSender<Order>>,
    checkpointer: Checkpointer,
    spill_requests: mpsc::Sender<(JobId, NodeSpillRequest)>,
    /// For each job that has had a sitting, the flag that ends them.
    master_stop_flags: HashMap<JobId, Arc<AtomicBool>>,
    /// The incumbents that are not stored yet.
    unsaved_incumbents: HashMap<JobId, Arc<FeasibleSolution>>,
    /// The results that are being stored.
    result_writes: JoinSet<()>,
    next_maintenance: Duration,
    serving: bool,
}

impl CoordinatorEventLoop {
    pub fn new(desk: Arc<JobService>) -> io::Result<Self> {
        let ((moves, queue), mover) = (mpsc::channel(), desk.clone());
        std::thread::Builder::new().name("cellar".into()).spawn(move || {
            for (job, way) in queue {
                mover.send(EventLoopInput::Event(Event::Moved(job, mover.spill_file.perform(way))));
            }
        })?;
        let (state, checkpointer) =
            (State::new(desk.settings.memory_limit), Checkpointer::start(desk.settings.checkpoint_interval)?);
        let (workers, sittings, incumbents, conclusions, next_chores, serving) = Default::default();
        Ok(Self {
            desk,
            state,
            started: Instant::now(),
            workers,
            checkpointer,
            spill_requests: moves,
            master_stop_flags: sittings,
            unsaved_incumbents: incumbents,
            result_writes: conclusions,
            next_maintenance: next_chores,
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
        self.handle(Event::ShuttingDown);
        self.master_stop_flags.values().for_each(|ended| ended.store(true, Ordering::Relaxed));
        let deadline = tokio::time::Instant::now() + SHUTDOWN_REPORT_TIMEOUT;
        while self.state.has_leased_nodes()
            && let Ok(Some(input)) = tokio::time::timeout_at(deadline, inputs.recv()).await
        {
            if !matches!(input, EventLoopInput::WorkerConnected { .. }) {
                self.on_input(input);
            }
        }
        // Whoever waits for the hub is let go.
        drop(inputs);
        self.store_incumbents();
        self.state.jobs().for_each(|job| self.store_history(job));
        for written in offload(true, || self.checkpointer.finish(&self.state, self.started.elapsed())) {
            written.result.unwrap_or_else(|error| {
                tracing::error!("The last checkpoint of job {} failed: {error}", written.job.0)
            });
        }
        self.result_writes.join_all().await;
        self.desk.store.flush_write_ahead_log();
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
                self.desk.status.open().staff.join(worker, host, process, threads);
                self.handle(Event::Joined { worker, name, threads, plugins });
            }
            EventLoopInput::JobEvent { job, event, archive, done } => {
                if let Some(archive) = archive.filter(|_| self.desk.is_durable()) {
                    self.checkpointer.adopt(job, archive, self.started.elapsed());
                }
                self.handle(event);
                self.desk.status.open().survey_job(&self.state, job, self.started.elapsed());
                drop(done);
            }
            EventLoopInput::Event(event) => {
                self.track_workers(&event);
                self.handle(event);
            }
            EventLoopInput::AnswerStored(job) if self.desk.is_durable() => {
                let archive = Archive::new(self.desk.store.clone(), job);
                // What is left over now goes at the next start.
                self.checkpointer.enqueue(move || drop(archive.discard()));
            }
            EventLoopInput::Serving => self.serving = true,
            EventLoopInput::AnswerStored(_) | EventLoopInput::Stop => {}
        }
    }

    fn track_workers(&mut self, event: &Event) {
        match *event {
            Event::Leaving(worker) => {
                self.desk.status.open().staff.workers.entry(worker).and_modify(|view| view.leaving = true);
            }
            Event::Lost(worker, loss) if self.workers.remove(&worker).is_some() => {
                self.desk.status.open().staff.disconnect(worker, loss);
                let worker = worker.0;
                match loss {
                    Loss::Left => tracing::info!(worker, "Worker {worker} left"),
                    Loss::Silent => tracing::warn!(worker, "Worker {worker} was lost, having missed its heartbeats"),
                    Loss::Died => tracing::warn!(worker, "Worker {worker} was lost"),
                }
            }
            _ => {}
        }
    }

    fn handle(&mut self, event: Event) {
        let mut finished = Vec::new();
        for effect in self.state.handle(event, self.started.elapsed()) {
            match effect {
                // A send fails only if the stream has ended, and then the event that says so is on its way.
                Effect::Order(worker, order) => _ = self.workers.get(&worker).map(|orders| orders.send(order).ok()),
                Effect::Move(job, way) => drop(self.spill_requests.send((job, way))),
                Effect::Sit(job, sitting) => self.spawn_master_step(job, *sitting),
                Effect::Log(..) => self.desk.status.open().hear(&effect),
                Effect::Found(job, ref finding) => {
                    self.unsaved_incumbents.insert(job, finding.solution.clone());
                    self.desk.status.open().hear(&effect);
                }
                Effect::Finished(job, result) => finished.push((job, result)),
            }
        }
        finished.into_iter().for_each(|(job, result)| self.finish_job(job, result));
    }

    fn spawn_master_step(&mut self, job: JobId, sitting: MasterStepRequest) {
        let (desk, ended) = (self.desk.clone(), self.master_stop_flags.entry(job).or_default().clone());
        spawn_blocking(move || {
            let minutes = sitting.hold(ended.clone());
            // A job that has failed may be back under the same name, with a master of its own.
            if !ended.load(Ordering::Relaxed) {
                desk.send(EventLoopInput::Event(Event::Sat(job, minutes)));
            }
        });
    }

    fn finish_job(&mut self, job: JobId, result: Result<Answer, String>) {
        self.desk.status.open().survey_job(&self.state, job, self.started.elapsed());
        self.checkpointer.remove_job(job);
        self.master_stop_flags.remove(&job).into_iter().for_each(|ended| ended.store(true, Ordering::Relaxed));
        // A failed job has no answer to hold its best solution.
        if let Some(best) = self.unsaved_incumbents.remove(&job).filter(|_| result.is_err()) {
            let desk = self.desk.clone();
            self.checkpointer.enqueue(move || store_incumbent(&desk, job, &best));
        }
        let desk = self.desk.clone();
        self.result_writes.spawn_blocking(move || desk.finish_job(job, result));
        self.handle(Event::JobRemoved(job));
        let remains = self.state.take_removed_jobs();
        spawn_blocking(move || drop(remains));
    }

    fn tick(&mut self) {
        self.handle(Event::Tick);
        let now = self.started.elapsed();
        self.desk.status.open().survey(&self.state, now);
        for written in self.checkpointer.tend(&self.state, now) {
            match written.result {
                Ok(()) => {
                    self.desk.status.open().checkpoints += 1;
                    self.store_history(written.job);
                }
                Err(error) => self.desk.report_store_error(written.job, "A checkpoint", &error),
            }
        }
        if now >= self.next_maintenance {
            self.next_maintenance = now + MAINTENANCE_INTERVAL;
            self.run_maintenance();
        }
    }

    fn run_maintenance(&mut self) {
        self.desk.blob_caches.problems.tidy();
        self.desk.blob_caches.roots.tidy();
        self.store_incumbents();
        while self.result_writes.try_join_next().is_some() {}
        if self.result_writes.is_empty() && self.desk.has_unsaved() {
            let desk = self.desk.clone();
            self.result_writes.spawn_blocking(move || desk.retry_unsaved());
        }
        let step = if self.serving { MAINTENANCE_INTERVAL } else { Duration::ZERO };
        let orphans = self.desk.status.open().abandoned_jobs(step, self.desk.settings.client_timeout);
        for job in orphans {
            self.desk.warn(job, "Cancelled, because its client has gone");
            self.handle(Event::Steered(job, Action::Cancel));
        }
    }

    fn store_incumbents(&mut self) {
        for (job, best) in self.unsaved_incumbents.drain() {
            let desk = self.desk.clone();
            self.checkpointer.enqueue(move || store_incumbent(&desk, job, &best));
        }
    }

    /// A failure goes unmentioned, since the next checkpoint meets it too.
    fn store_history(&self, job: JobId) {
        let desk = self.desk.clone();
        self.checkpointer.enqueue(move || drop(desk.store.put(job, &[(HISTORY_BLOB, &desk.packed_history(job))])));
    }
}

fn store_incumbent(desk: &JobService, job: JobId, best: &FeasibleSolution) {
    if let Err(error) = desk.store.put(job, &[(INCUMBENT_BLOB, &Blob::pack(best))]) {
        desk.report_store_error(job, "A solution", &error);
    }
}
