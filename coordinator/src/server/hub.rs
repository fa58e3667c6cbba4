//! The task that owns the state machine, and routes its effects to the streams.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use branchwork_core::task::Problem;
use branchwork_proto::wire::Shelves;
use branchwork_proto::{Answer, JobId, LogEntry, Order, counted};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};
use tokio::time::MissedTickBehavior;

use crate::state::{Effect, Event, State, TICK, WorkerId};

pub(super) enum Input {
    Worker { worker: WorkerId, name: String, threads: u32, orders: UnboundedSender<Order> },
    Client { job: JobId, problem: Arc<Problem>, updates: UnboundedSender<Update> },
    Event(Event),
}

pub(super) enum Update {
    Log(LogEntry),
    Finished(Result<Answer, String>),
}

pub(super) struct Hub {
    state: State,
    started: Instant,
    workers: HashMap<WorkerId, UnboundedSender<Order>>,
    /// Of the jobs that have not finished.
    clients: HashMap<JobId, UnboundedSender<Update>>,
    shelves: Arc<Shelves>,
    log: fn(&str),
}

impl Hub {
    pub fn new(shelves: Arc<Shelves>, log: fn(&str)) -> Self {
        let (workers, clients) = Default::default();
        Self { state: State::default(), started: Instant::now(), workers, clients, shelves, log }
    }

    pub async fn run(mut self, mut inputs: UnboundedReceiver<Input>) {
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let event = tokio::select! {
                Some(input) = inputs.recv() => self.register(input),
                _ = ticks.tick() => {
                    self.shelves.problems.tidy();
                    self.shelves.roots.tidy();
                    Event::Tick
                }
            };
            for effect in self.state.handle(event, self.started.elapsed()) {
                self.route(effect);
            }
        }
    }

    /// Keeps the routes up to date with the streams that come and go.
    fn register(&mut self, input: Input) -> Event {
        match input {
            Input::Worker { worker, name, threads, orders } => {
                (self.log)(&format!(
                    "Worker {} ({name}) joined with {}",
                    worker.0,
                    counted(threads as usize, "thread")
                ));
                self.workers.insert(worker, orders);
                Event::Joined { worker, name, threads }
            }
            Input::Client { job, problem, updates } => {
                let (rows, cols) = (problem.model.num_rows(), problem.model.num_cols());
                (self.log)(&format!("Job {} started: {}, {}", job.0, counted(rows, "row"), counted(cols, "column")));
                self.clients.insert(job, updates);
                Event::Submitted(job, problem)
            }
            Input::Event(event) => {
                match event {
                    Event::Lost(worker) if self.workers.remove(&worker).is_some() => {
                        (self.log)(&format!("Worker {} left", worker.0));
                    }
                    Event::Dismissed(job) if self.clients.remove(&job).is_some() => {
                        (self.log)(&format!("Job {} was dropped, because its client left", job.0));
                    }
                    _ => {}
                }
                event
            }
        }
    }

    fn route(&mut self, effect: Effect) {
        match effect {
            Effect::Order(worker, order) => send(self.workers.get(&worker), order),
            Effect::Log(job, entry) => send(self.clients.get(&job), Update::Log(entry)),
            Effect::Finished(job, result) => {
                (self.log)(&match &result {
                    Ok(answer) => format!("Job {} ended: {}", job.0, answer.status),
                    Err(cause) => format!("Job {} failed: {cause}", job.0),
                });
                send(self.clients.remove(&job).as_ref(), Update::Finished(result));
            }
        }
    }
}

/// A send fails only if the stream has ended, and then the event that says so is on its way.
fn send<T>(stream: Option<&UnboundedSender<T>>, message: T) {
    if let Some(stream) = stream {
        let _ = stream.send(message);
    }
}
