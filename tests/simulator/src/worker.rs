//! A simulated worker, which lives as long as one connection.

use std::collections::BTreeMap;
use std::time::Duration;

use branchwork_coordinator::state::WorkerId;
use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::task::Task;
use branchwork_proto::wire::{WorkerCodec, pb};
use branchwork_worker::{CommandDispatcher, ThreadCommand};

use crate::WorkerHardware;
use crate::core::SimulatedCore;
use crate::events::{SimulationEvent, SimulationEventQueue};

/// A thread may run this far ahead of the others, so it may see a signal this much late, but never early.
const MAX_RUN_AHEAD: Duration = Duration::from_micros(500);

/// When a simulated thread started its task, and whether that is a subtree search.
#[derive(Clone, Copy)]
struct SimulatedTaskStart {
    started_at: Duration,
    is_subtree: bool,
}

/// A simulated worker: the real codec and dispatcher, with a simulated core for each thread.
pub struct SimulatedWorker {
    id: WorkerId,
    pub hardware: WorkerHardware,
    pub codec: WorkerCodec,
    dispatcher: CommandDispatcher,
    cores: BTreeMap<u32, SimulatedCore>,
    running: BTreeMap<u32, SimulatedTaskStart>,
    /// The number of tasks whose final event has not been sent.
    pub unreported: usize,
    /// Whether it is shutting down gracefully.
    pub leaving: bool,
}

impl SimulatedWorker {
    pub fn new(id: WorkerId, hardware: WorkerHardware) -> Self {
        let (codec, dispatcher, cores, running) = Default::default();
        Self { id, hardware, codec, dispatcher, cores, running, unreported: 0, leaving: false }
    }

    pub fn stop_all(&self) {
        self.dispatcher.stop_all();
    }

    pub fn receive(&mut self, message: pb::ToWorker, events: &mut SimulationEventQueue) {
        let command = self.codec.decode(message).expect("the coordinator's messages are well formed");
        if let Some(ThreadCommand::Run(task)) =
            command.filter(|_| !self.leaving).and_then(|command| self.dispatcher.dispatch(command))
        {
            let (thread, is_subtree) = (task.assignment().thread, matches!(task.assignment().task, Task::Subtree(_)));
            self.running.insert(thread, SimulatedTaskStart { started_at: events.now, is_subtree });
            self.cores.entry(thread).or_insert_with(SimulatedCore::new).start(task);
            self.unreported += 1;
            events.after(Duration::ZERO, SimulationEvent::Compute(self.id, thread));
        }
    }

    /// Runs a thread up to the next event, and returns the seconds that it spent in tree search.
    pub fn compute(&mut self, thread: u32, events: &mut SimulationEventQueue) -> f64 {
        let (SimulatedTaskStart { started_at, is_subtree }, rate) =
            (self.running[&thread], self.hardware.speed * WORK_PER_SECOND as f64);
        let time_at = |work: u64| started_at + Duration::from_secs_f64(work as f64 / rate);
        let horizon = events.next_time().max(events.now + MAX_RUN_AHEAD);
        let mut latest = events.now;
        let reached = self.cores[&thread].run_until(
            ((horizon - started_at).as_secs_f64() * rate) as u64,
            |work, mut feedback| {
                (latest, feedback.elapsed) = (time_at(work), time_at(work) - started_at);
                events.at(latest, SimulationEvent::SendFeedback(self.id, feedback));
            },
        );
        if let Some(work) = reached {
            latest = time_at(work);
            events.at(latest, SimulationEvent::Compute(self.id, thread));
        }
        if is_subtree { latest.saturating_sub(events.now).as_secs_f64() } else { 0.0 }
    }
}

impl Drop for SimulatedWorker {
    fn drop(&mut self) {
        self.stop_all();
    }
}
