//! The simulated coordinator: one core that handles events in the order of their arrival.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use branchwork_coordinator::VerifiedFeedback;
use branchwork_coordinator::state::{
    CoordinatorEffect, CoordinatorEvent, CoordinatorState, DisconnectReason, WorkerId,
};
use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::task::{SubtreeResult, Task, TaskOutcome, TaskReport};
use branchwork_proto::wire::{CoordinatorCodec, DecodedWorkerMessage, SharedBlobCaches, pb};
use branchwork_proto::{CommandToWorker, LeaseId, LogEntry, TaskEvent, TaskFeedback};
use cpu_time::ThreadTime;
use prost::Message;

use crate::cluster::{JOB, SimulatedCluster};
use crate::events::SimulationEvent;
use crate::network::MessageDirection;

/// The time to move a bundle of nodes to or from the disk.
const BUNDLE_TRANSFER_TIME: Duration = Duration::from_millis(1);

/// How many of the latest messages are kept for `InjectedFault::Repeat`.
const MAX_RECENT_MESSAGES: usize = 16;

/// The simulated coordinator's volatile state, all of which is lost in a crash.
pub struct SimulatedCoordinator {
    pub state: CoordinatorState,
    /// Counts the starts of the coordinator.
    pub generation: u32,
    pub blob_caches: Arc<SharedBlobCaches>,
    /// The codec of each stream. Those of lost workers are kept, so that their late reports reach the state machine.
    pub codecs: BTreeMap<WorkerId, CoordinatorCodec>,
    /// The connected workers, each with the leases of its subtree tasks.
    pub leases: BTreeMap<WorkerId, Vec<LeaseId>>,
    /// The latest messages from workers, newest first.
    pub recent_messages: VecDeque<CoordinatorEvent>,
    pub busy_until: Duration,
}

impl SimulatedCoordinator {
    pub fn new(generation: u32, memory_limit: u64) -> Self {
        let (blob_caches, codecs, leases, recent_messages, busy_until) = Default::default();
        Self {
            state: CoordinatorState::new(memory_limit),
            generation,
            blob_caches,
            codecs,
            leases,
            recent_messages,
            busy_until,
        }
    }
}

impl SimulatedCluster<'_> {
    /// Runs the coordinator's code, and charges it the processor time if costs are measured. Returns `None` while the
    /// coordinator is down.
    fn timed<T>(&mut self, code: impl FnOnce(&mut SimulatedCoordinator) -> T) -> Option<T> {
        let start = self.scenario.costs.measured.then(ThreadTime::now);
        let result = code(self.coordinator.as_mut()?);
        self.charge(start.map_or(Duration::ZERO, |start| start.elapsed()));
        Some(result)
    }

    /// Keeps the coordinator busy for `cost` more, and returns the time at which it will be idle again.
    fn charge(&mut self, cost: Duration) -> Duration {
        let Some(coordinator) = &mut self.coordinator else { return self.events.now };
        coordinator.busy_until = coordinator.busy_until.max(self.events.now) + cost;
        self.outcome.coordinator_seconds += cost.as_secs_f64();
        coordinator.busy_until
    }

    fn charge_message(&mut self, bytes: usize) -> Duration {
        self.outcome.messages += 1;
        self.outcome.bytes += bytes as u64;
        self.charge(self.scenario.costs.processing_time(bytes))
    }

    pub fn receive(&mut self, worker: WorkerId, message: pb::FromWorker) {
        self.charge_message(message.encoded_len());
        let decoded = self.timed(|coordinator| Some(coordinator.codecs.get_mut(&worker)?.decode(message))).flatten();
        let Some((decoded, coordinator)) = decoded.zip(self.coordinator.as_mut()) else { return };
        let event = match decoded.expect("a worker's messages are well formed") {
            DecodedWorkerMessage::Nothing => return,
            DecodedWorkerMessage::Leaving => CoordinatorEvent::WorkerLeaving(worker),
            DecodedWorkerMessage::Feedback(feedback, problem) => {
                match coordinator.leases.get_mut(&worker).filter(|_| feedback.event.is_final()) {
                    Some(leases) => leases.retain(|&lease| lease != feedback.lease),
                    None => self.outcome.late_reports += u64::from(feedback.event.is_final()),
                }
                let Some(verified) = self.timed(|_| VerifiedFeedback::new(&problem.model, *feedback)) else { return };
                CoordinatorEvent::TaskFeedback(worker, verified)
            }
        };
        if let Some(coordinator) = self.coordinator.as_mut().filter(|_| !self.scenario.faults.is_empty()) {
            coordinator.recent_messages.push_front(event.clone());
            coordinator.recent_messages.truncate(MAX_RECENT_MESSAGES);
        }
        self.handle(event);
    }

    pub fn handle_connection_loss(&mut self, worker: WorkerId, loss: DisconnectReason) {
        let Some(leases) = self.coordinator.as_mut().and_then(|coordinator| coordinator.leases.remove(&worker)) else {
            return;
        };
        for lease in leases.into_iter().filter(|_| self.scenario.drop_lost_leases) {
            // The deliberate bug: report the lost subtree as fully searched.
            let outcome = TaskOutcome::Searched(SubtreeResult {
                open: Vec::new(),
                dropped_bound: f64::INFINITY,
                failed_bound: f64::INFINITY,
                knowledge: Default::default(),
                wants_restart: false,
            });
            let report =
                TaskEvent::Report(TaskReport { effort: Default::default(), solutions: Vec::new(), outcome }, None);
            let feedback = TaskFeedback { job: JOB, lease, elapsed: Duration::ZERO, event: report };
            self.handle(CoordinatorEvent::WorkerLeaving(worker));
            self.handle(CoordinatorEvent::TaskFeedback(worker, VerifiedFeedback::new(&self.problem.model, feedback)));
        }
        self.handle(CoordinatorEvent::WorkerDisconnected(worker, loss));
    }

    pub fn handle(&mut self, event: CoordinatorEvent) {
        let now = self.charge(Duration::ZERO);
        let effects = self.timed(|coordinator| coordinator.state.handle(event, now));
        let Some((effects, coordinator)) = effects.zip(self.coordinator.as_ref()) else { return };
        let generation = coordinator.generation;
        if self.scenario.record_bound {
            let bound = coordinator.state.job_progress(JOB, now).and_then(|status| status.snapshot.bound);
            self.outcome.greatest_bound = bound.into_iter().chain(self.outcome.greatest_bound).reduce(f64::max);
        }
        for effect in effects {
            match effect {
                CoordinatorEffect::SendToWorker(worker, command) => self.send_command(worker, command),
                CoordinatorEffect::Log(_, LogEntry::Note(text)) => self.outcome.notes.push(text),
                CoordinatorEffect::Log(..) | CoordinatorEffect::NewIncumbent(..) => {}
                CoordinatorEffect::Spill(job, transfer) => {
                    self.outcome.bundles_moved += 1;
                    let moved = Box::new(CoordinatorEvent::SpillDone(job, self.spill_file.perform(transfer)));
                    self.events.at(now + BUNDLE_TRANSFER_TIME, SimulationEvent::Internal(generation, moved));
                }
                CoordinatorEffect::RunMasterStep(job, master_step) => {
                    let step_result = master_step.run(Arc::default());
                    let work = step_result.as_ref().map_or(0, |step_result| step_result.effort.work);
                    let duration = Duration::from_secs_f64(work as f64 / WORK_PER_SECOND as f64);
                    let done = CoordinatorEvent::MasterStepDone(job, step_result);
                    self.events.at(now + duration, SimulationEvent::Internal(generation, Box::new(done)));
                }
                CoordinatorEffect::JobFinished(_, result) => {
                    (self.outcome.result, self.outcome.seconds) = (Some(result), now.as_secs_f64())
                }
            }
        }
    }

    fn send_command(&mut self, worker: WorkerId, command: CommandToWorker) {
        let Some(coordinator) = &mut self.coordinator else { return };
        if let CommandToWorker::Assign(assignment) = &command
            && matches!(assignment.task, Task::Subtree(_))
        {
            coordinator.leases.entry(worker).and_modify(|leases| leases.push(assignment.lease));
            if self.outcome.root_seconds == 0.0 {
                self.outcome.root_seconds = self.events.now.as_secs_f64();
            }
        }
        let encode = |coordinator: &mut SimulatedCoordinator| {
            coordinator.codecs.get_mut(&worker).map(|codec| codec.encode(command))
        };
        for message in self.timed(encode).flatten().expect("a command goes to a worker that joined") {
            let bytes = message.encoded_len();
            let sent = self.charge_message(bytes);
            let arrival = self.arrival_time(worker, MessageDirection::ToWorker, sent, bytes)
                + self.scenario.costs.processing_time(bytes);
            self.deliver(
                worker,
                MessageDirection::ToWorker,
                arrival,
                SimulationEvent::ToWorker(worker, Box::new(message)),
            );
        }
    }
}
