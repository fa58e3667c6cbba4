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

use super::desk::{CHRONICLE, Desk, INCUMBENT};
use crate::cellar::Move;
use crate::sitting::Sitting;
use crate::state::{Effect, Event, Loss, State, TICK, WorkerId};
use crate::store::{Archive, Checkpointer};

/// How often new incumbents are stored, failed writes tried again and forsaken jobs looked for.
const CHORE_INTERVAL: Duration = Duration::from_secs(1);

/// How long a stopping coordinator waits for the nodes that are out.
const LAST_REPORTS: Duration = Duration::from_secs(1);

#[allow(clippy::large_enum_variant)]
pub(super) enum Input {
    Worker {
        worker: WorkerId,
        hello: pb::Hello,
        orders: UnboundedSender<Order>,
    },
    /// An event that a client waits for. A new job brings its archive.
    Job {
        job: JobId,
        event: Event,
        archive: Option<Archive>,
        done: mpsc::Sender<()>,
    },
    Event(Event),
    /// The job's answer is stored, so its checkpoints can go.
    Settled(JobId),
    /// The stored jobs are back, and clients can connect.
    Serving,
    Stop,
}

pub(super) struct Hub {
    desk: Arc<Desk>,
    state: State,
    started: Instant,
    workers: HashMap<WorkerId, UnboundedSender<Order>>,
    checkpointer: Checkpointer,
    moves: mpsc::Sender<(JobId, Move)>,
    /// For each job that has had a sitting, the flag that ends them.
    sittings: HashMap<JobId, Arc<AtomicBool>>,
    /// The incumbents that are not stored yet.
    incumbents: HashMap<JobId, Arc<FeasibleSolution>>,
    /// The results that are being stored.
    conclusions: JoinSet<()>,
    next_chores: Duration,
    serving: bool,
}

impl Hub {
    pub fn new(desk: Arc<Desk>) -> io::Result<Self> {
        let ((moves, queue), mover) = (mpsc::channel(), desk.clone());
        std::thread::Builder::new().name("cellar".into()).spawn(move || {
            for (job, way) in queue {
                mover.tell(Input::Event(Event::Moved(job, mover.cellar.perform(way))));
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
            moves,
            sittings,
            incumbents,
            conclusions,
            next_chores,
            serving,
        })
    }

    pub async fn run(mut self, mut inputs: UnboundedReceiver<Input>) {
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                Some(input) = inputs.recv() => match input {
                    Input::Stop => break,
                    input => self.take(input),
                },
                _ = ticks.tick() => self.tick(),
            }
        }
        self.handle(Event::Closing);
        self.sittings.values().for_each(|ended| ended.store(true, Ordering::Relaxed));
        let deadline = tokio::time::Instant::now() + LAST_REPORTS;
        while self.state.has_leased_nodes()
            && let Ok(Some(input)) = tokio::time::timeout_at(deadline, inputs.recv()).await
        {
            if !matches!(input, Input::Worker { .. }) {
                self.take(input);
            }
        }
        // Whoever waits for the hub is let go.
        drop(inputs);
        self.store_incumbents();
        self.state.jobs().for_each(|job| self.store_chronicle(job));
        for written in offload(true, || self.checkpointer.finish(&self.state, self.started.elapsed())) {
            written.result.unwrap_or_else(|error| {
                tracing::error!("The last checkpoint of job {} failed: {error}", written.job.0)
            });
        }
        self.conclusions.join_all().await;
        self.desk.store.settle();
        std::mem::forget(self.state);
    }

    fn take(&mut self, input: Input) {
        match input {
            Input::Worker { worker, hello: pb::Hello { host, threads, process, plugins }, orders } => {
                let (id, name) = (worker.0, format!("{host}, process {process}"));
                tracing::info!(
                    worker = id,
                    host,
                    threads,
                    "Worker {id} ({name}) joined with {}",
                    counted(threads as usize, "thread")
                );
                self.workers.insert(worker, orders);
                self.desk.board.open().staff.join(worker, host, process, threads);
                self.handle(Event::Joined { worker, name, threads, plugins });
            }
            Input::Job { job, event, archive, done } => {
                if let Some(archive) = archive.filter(|_| self.desk.is_durable()) {
                    self.checkpointer.adopt(job, archive, self.started.elapsed());
                }
                self.handle(event);
                self.desk.board.open().survey_job(&self.state, job, self.started.elapsed());
                drop(done);
            }
            Input::Event(event) => {
                self.follow_workers(&event);
                self.handle(event);
            }
            Input::Settled(job) if self.desk.is_durable() => {
                let archive = Archive::new(self.desk.store.clone(), job);
                // What is left over now goes at the next start.
                self.checkpointer.later(move || drop(archive.discard()));
            }
            Input::Serving => self.serving = true,
            Input::Settled(_) | Input::Stop => {}
        }
    }

    fn follow_workers(&mut self, event: &Event) {
        match *event {
            Event::Leaving(worker) => {
                self.desk.board.open().staff.workers.entry(worker).and_modify(|view| view.leaving = true);
            }
            Event::Lost(worker, loss) if self.workers.remove(&worker).is_some() => {
                self.desk.board.open().staff.part(worker, loss);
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
                Effect::Move(job, way) => drop(self.moves.send((job, way))),
                Effect::Sit(job, sitting) => self.hold(job, *sitting),
                Effect::Log(..) => self.desk.board.open().hear(&effect),
                Effect::Found(job, ref finding) => {
                    self.incumbents.insert(job, finding.solution.clone());
                    self.desk.board.open().hear(&effect);
                }
                Effect::Finished(job, result) => finished.push((job, result)),
            }
        }
        finished.into_iter().for_each(|(job, result)| self.conclude(job, result));
    }

    fn hold(&mut self, job: JobId, sitting: Sitting) {
        let (desk, ended) = (self.desk.clone(), self.sittings.entry(job).or_default().clone());
        spawn_blocking(move || {
            let minutes = sitting.hold(ended.clone());
            // A job that has failed may be back under the same name, with a master of its own.
            if !ended.load(Ordering::Relaxed) {
                desk.tell(Input::Event(Event::Sat(job, minutes)));
            }
        });
    }

    fn conclude(&mut self, job: JobId, result: Result<Answer, String>) {
        self.desk.board.open().survey_job(&self.state, job, self.started.elapsed());
        self.checkpointer.release(job);
        self.sittings.remove(&job).into_iter().for_each(|ended| ended.store(true, Ordering::Relaxed));
        // A failed job has no answer to hold its best solution.
        if let Some(best) = self.incumbents.remove(&job).filter(|_| result.is_err()) {
            let desk = self.desk.clone();
            self.checkpointer.later(move || store_incumbent(&desk, job, &best));
        }
        let desk = self.desk.clone();
        self.conclusions.spawn_blocking(move || desk.conclude(job, result));
        self.handle(Event::Dismissed(job));
        let remains = self.state.take_remains();
        spawn_blocking(move || drop(remains));
    }

    fn tick(&mut self) {
        self.handle(Event::Tick);
        let now = self.started.elapsed();
        self.desk.board.open().survey(&self.state, now);
        for written in self.checkpointer.tend(&self.state, now) {
            match written.result {
                Ok(()) => {
                    self.desk.board.open().checkpoints += 1;
                    self.store_chronicle(written.job);
                }
                Err(error) => self.desk.note_store_error(written.job, "A checkpoint", &error),
            }
        }
        if now >= self.next_chores {
            self.next_chores = now + CHORE_INTERVAL;
            self.do_chores();
        }
    }

    fn do_chores(&mut self) {
        self.desk.shelves.problems.tidy();
        self.desk.shelves.roots.tidy();
        self.store_incumbents();
        while self.conclusions.try_join_next().is_some() {}
        if self.conclusions.is_empty() && self.desk.has_unsaved() {
            let desk = self.desk.clone();
            self.conclusions.spawn_blocking(move || desk.retry_unsaved());
        }
        let step = if self.serving { CHORE_INTERVAL } else { Duration::ZERO };
        let orphans = self.desk.board.open().orphans(step, self.desk.settings.client_timeout);
        for job in orphans {
            self.desk.warn(job, "Cancelled, because its client has gone");
            self.handle(Event::Steered(job, Action::Cancel));
        }
    }

    fn store_incumbents(&mut self) {
        for (job, best) in self.incumbents.drain() {
            let desk = self.desk.clone();
            self.checkpointer.later(move || store_incumbent(&desk, job, &best));
        }
    }

    /// A failure goes unmentioned, since the next checkpoint meets it too.
    fn store_chronicle(&self, job: JobId) {
        let desk = self.desk.clone();
        self.checkpointer.later(move || drop(desk.store.put(job, &[(CHRONICLE, &desk.packed_chronicle(job))])));
    }
}

fn store_incumbent(desk: &Desk, job: JobId, best: &FeasibleSolution) {
    if let Err(error) = desk.store.put(job, &[(INCUMBENT, &Blob::pack(best))]) {
        desk.note_store_error(job, "A solution", &error);
    }
}
