//! The simulated cluster and its event loop.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use branchwork_coordinator::node_spill::NodeSpillFile;
use branchwork_coordinator::state::{CoordinatorEvent, DisconnectReason, TICK, WorkerId};
use branchwork_core::task::Problem;
use branchwork_proto::wire::CoordinatorCodec;
use branchwork_proto::{JobId, TaskFeedback};
use branchwork_server::store::JobStore;

use crate::coordinator::SimulatedCoordinator;
use crate::events::{SimulationEvent, SimulationEventQueue};
use crate::faults::SimulatedDisk;
use crate::network::{MessageDirection, SimulatedConnection};
use crate::worker::SimulatedWorker;
use crate::{SimulationResult, SimulationScenario, WorkerHardware};

/// The one job of a simulation.
pub const JOB: JobId = JobId(1);

/// How long a worker waits before it tries to reconnect.
pub const RECONNECT_DELAY: Duration = Duration::from_millis(2);

/// A simulation counts as stuck after this long with no events but ticks and checkpoints.
const STALL_TIMEOUT: Duration = Duration::from_secs(600);

/// The whole state of a simulation: the coordinator, the workers, the network, the disk and the event queue.
pub struct SimulatedCluster<'a> {
    pub scenario: &'a SimulationScenario,
    pub problem: Arc<Problem>,
    pub events: SimulationEventQueue,
    /// `None` while the coordinator is down.
    pub coordinator: Option<SimulatedCoordinator>,
    pub workers: BTreeMap<WorkerId, SimulatedWorker>,
    pub connections: BTreeMap<WorkerId, SimulatedConnection>,
    pub spill_file: Arc<NodeSpillFile>,
    pub disk: Option<SimulatedDisk>,
    /// How often the coordinator has started.
    pub generations: u32,
    pub outcome: SimulationResult,
    /// When the coordinator's own link is next free, by `MessageDirection`.
    pub link_free_at: [Duration; 2],
    pub rng: fastrand::Rng,
}

/// Solves the problem in the scenario. The outcome has no result if the solve got stuck.
pub fn simulate(problem: Arc<Problem>, scenario: &SimulationScenario) -> SimulationResult {
    let disk = scenario
        .checkpoint_interval
        .map(|_| SimulatedDisk::new(JobStore::temporary().expect("a temporary store opens")));
    let (events, coordinator, workers, connections, generations, outcome, link_free_at) = Default::default();
    let (spill_file, rng) = (NodeSpillFile::new(std::env::temp_dir()), fastrand::Rng::with_seed(scenario.seed));
    let mut cluster = SimulatedCluster {
        scenario,
        problem,
        events,
        coordinator,
        workers,
        connections,
        spill_file,
        disk,
        generations,
        outcome,
        link_free_at,
        rng,
    };
    cluster.restart();
    scenario.workers.iter().for_each(|&hardware| cluster.connect(hardware));
    scenario.faults.iter().for_each(|&(time, fault)| cluster.events.at(time, SimulationEvent::Fault(fault)));
    scenario
        .checkpoint_interval
        .into_iter()
        .for_each(|interval| cluster.events.at(interval, SimulationEvent::Checkpoint));
    cluster.events.at(TICK, SimulationEvent::Tick);
    let mut last_activity = Duration::ZERO;
    while cluster.outcome.result.is_none()
        && cluster.events.now < last_activity + STALL_TIMEOUT
        && let Some(event) = cluster.events.pop()
    {
        if !matches!(event, SimulationEvent::Tick | SimulationEvent::Checkpoint) {
            last_activity = cluster.events.now;
        }
        cluster.process_event(event);
    }
    cluster.outcome
}

impl SimulatedCluster<'_> {
    fn process_event(&mut self, event: SimulationEvent) {
        match event {
            SimulationEvent::Connect(hardware) => self.connect(hardware),
            SimulationEvent::Compute(worker, thread) => {
                let searched =
                    self.workers.get_mut(&worker).map(|simulated| simulated.compute(thread, &mut self.events));
                self.outcome.search_seconds += searched.unwrap_or(0.0);
            }
            SimulationEvent::SendFeedback(worker, feedback) => self.send_feedback(worker, *feedback),
            SimulationEvent::ToWorker(worker, message) => {
                if let Some(simulated) = self.workers.get_mut(&worker) {
                    simulated.receive(*message, &mut self.events);
                }
            }
            SimulationEvent::ToCoordinator(worker, message) => self.receive(worker, *message),
            SimulationEvent::ConnectionLost(worker, loss) => self.handle_connection_loss(worker, loss),
            SimulationEvent::Reconnect(worker) => self.reconnect(worker),
            SimulationEvent::Internal(generation, event) => {
                if self.coordinator.as_ref().is_some_and(|coordinator| coordinator.generation == generation) {
                    self.handle(*event);
                }
            }
            SimulationEvent::Tick => {
                self.handle(CoordinatorEvent::Tick);
                self.events.after(TICK, SimulationEvent::Tick);
            }
            SimulationEvent::Checkpoint => self.checkpoint(),
            SimulationEvent::Restart => self.restart(),
            SimulationEvent::Fault(fault) => self.inject(fault),
        }
    }

    fn connect(&mut self, hardware: WorkerHardware) {
        let Some(coordinator) = &mut self.coordinator else {
            return self.events.after(RECONNECT_DELAY, SimulationEvent::Connect(hardware));
        };
        let worker = WorkerId(self.connections.len() as u64 + 1);
        self.connections.insert(worker, SimulatedConnection::new(hardware.latency));
        self.workers.insert(worker, SimulatedWorker::new(worker, hardware));
        coordinator.codecs.insert(worker, CoordinatorCodec::new(coordinator.blob_caches.clone(), hardware.threads));
        coordinator.leases.insert(worker, Vec::new());
        self.handle(CoordinatorEvent::WorkerJoined {
            worker,
            name: "simulated".into(),
            threads: hardware.threads,
            plugins: Vec::new(),
        });
    }

    pub fn reconnect(&mut self, worker: WorkerId) {
        if let Some(simulated) = self.workers.remove(&worker).filter(|simulated| !simulated.leaving) {
            self.events.after(RECONNECT_DELAY, SimulationEvent::Connect(simulated.hardware));
        }
    }

    fn send_feedback(&mut self, worker: WorkerId, feedback: TaskFeedback) {
        let Some(simulated) = self.workers.get_mut(&worker) else { return };
        simulated.unreported -= usize::from(feedback.event.is_final());
        simulated.codec.encode(feedback).into_iter().for_each(|message| self.send_to_coordinator(worker, message));
        self.leave_if_done(worker);
    }

    pub fn leave_if_done(&mut self, worker: WorkerId) {
        if self.workers.get(&worker).is_some_and(|simulated| simulated.leaving && simulated.unreported == 0) {
            self.close(worker, DisconnectReason::Left);
        }
    }

    /// Removes the worker. The coordinator notices after it has received all that the worker sent.
    pub fn close(&mut self, worker: WorkerId, loss: DisconnectReason) {
        self.workers.remove(&worker);
        let arrival = self.arrival_time(worker, MessageDirection::ToCoordinator, self.events.now, 0);
        self.deliver(worker, MessageDirection::ToCoordinator, arrival, SimulationEvent::ConnectionLost(worker, loss));
    }
}
