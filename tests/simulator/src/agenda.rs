//! What is going to happen, in order of time.

use std::collections::BTreeMap;
use std::time::Duration;

use branchwork_coordinator::state::{Event, Loss, WorkerId};
use branchwork_proto::Feedback;
use branchwork_proto::wire::pb;

use crate::{Fault, Hardware};

/// A worker's name stands for one connection. One that connects again gets another.
pub enum Happening {
    Connect(Hardware),
    /// A thread goes on with its task.
    Compute(WorkerId, u32),
    Say(WorkerId, Box<Feedback>),
    ToWorker(WorkerId, Box<pb::ToWorker>),
    ToCoordinator(WorkerId, Box<pb::FromWorker>),
    /// The coordinator finds that a connection has ended.
    Hangup(WorkerId, Loss),
    /// The worker does, and starts over.
    Redial(WorkerId),
    /// For the coordinator of that generation.
    Internal(u32, Box<Event>),
    Tick,
    Checkpoint,
    Restart,
    Fault(Fault),
}

#[derive(Default)]
pub struct Agenda {
    pub now: Duration,
    entries: BTreeMap<(Duration, u64), Happening>,
    serial: u64,
}

impl Agenda {
    pub fn at(&mut self, time: Duration, happening: Happening) {
        self.serial += 1;
        self.entries.insert((time.max(self.now), self.serial), happening);
    }

    pub fn after(&mut self, wait: Duration, happening: Happening) {
        self.at(self.now + wait, happening);
    }

    pub fn next_time(&self) -> Duration {
        self.entries.first_key_value().map_or(self.now, |(key, _)| key.0)
    }

    pub fn pop(&mut self) -> Option<Happening> {
        let ((time, _), happening) = self.entries.pop_first()?;
        self.now = time;
        Some(happening)
    }
}
