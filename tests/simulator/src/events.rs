//! The simulation's events, and the queue that orders them by virtual time.

use std::collections::BTreeMap;
use std::time::Duration;

use branchwork_coordinator::state::{CoordinatorEvent, DisconnectReason, WorkerId};
use branchwork_proto::TaskFeedback;
use branchwork_proto::wire::pb;

use crate::{InjectedFault, WorkerHardware};

/// An event of the simulation. A `WorkerId` identifies one connection, so a worker that reconnects gets a new one.
pub enum SimulationEvent {
    /// A worker tries to connect.
    Connect(WorkerHardware),
    /// A thread of a worker continues its task.
    Compute(WorkerId, u32),
    /// A worker sends a task's feedback.
    SendFeedback(WorkerId, Box<TaskFeedback>),
    /// A message arrives at a worker.
    ToWorker(WorkerId, Box<pb::ToWorker>),
    /// A message arrives at the coordinator.
    ToCoordinator(WorkerId, Box<pb::FromWorker>),
    /// The coordinator notices that a connection has ended.
    ConnectionLost(WorkerId, DisconnectReason),
    /// The worker notices that its connection has ended, drops its state and reconnects.
    Reconnect(WorkerId),
    /// An event of the state machine, for the coordinator of that generation. It is dropped after a crash.
    Internal(u32, Box<CoordinatorEvent>),
    Tick,
    Checkpoint,
    /// The coordinator starts again after a crash.
    Restart,
    Fault(InjectedFault),
}

/// The virtual clock, and the pending events in order of time. Simultaneous events keep the order of their insertion.
#[derive(Default)]
pub struct SimulationEventQueue {
    pub now: Duration,
    entries: BTreeMap<(Duration, u64), SimulationEvent>,
    serial: u64,
}

impl SimulationEventQueue {
    pub fn at(&mut self, time: Duration, event: SimulationEvent) {
        self.serial += 1;
        self.entries.insert((time.max(self.now), self.serial), event);
    }

    pub fn after(&mut self, wait: Duration, event: SimulationEvent) {
        self.at(self.now + wait, event);
    }

    pub fn next_time(&self) -> Duration {
        self.entries.first_key_value().map_or(self.now, |(&(time, _), _)| time)
    }

    pub fn pop(&mut self) -> Option<SimulationEvent> {
        let ((time, _), event) = self.entries.pop_first()?;
        self.now = time;
        Some(event)
    }
}
