//! Fault injection, and the checkpoints from which the coordinator recovers.

use std::sync::Arc;
use std::time::Duration;

use branchwork_coordinator::state::{CoordinatorEvent, DisconnectReason, JobSubmission, WorkerId};
use branchwork_proto::wire::pb;
use branchwork_server::store::{CheckpointArchive, JobStore};

use crate::InjectedFault;
use crate::cluster::{JOB, RECONNECT_DELAY, SimulatedCluster};
use crate::coordinator::SimulatedCoordinator;
use crate::events::SimulationEvent;

/// The simulated coordinator's disk: a real store, which survives a crash.
pub struct SimulatedDisk {
    store: Arc<JobStore>,
    archive: CheckpointArchive,
}

impl SimulatedDisk {
    pub fn new(store: JobStore) -> Self {
        assert_eq!(store.add(&[]), Ok(JOB));
        let store = Arc::new(store);
        Self { archive: CheckpointArchive::new(store.clone(), JOB), store }
    }
}

impl SimulatedCluster<'_> {
    pub fn inject(&mut self, fault: InjectedFault) {
        match fault {
            InjectedFault::Join(hardware) => self.events.after(Duration::ZERO, SimulationEvent::Connect(hardware)),
            InjectedFault::Kill(selector) => {
                self.select_worker(selector).into_iter().for_each(|worker| self.close(worker, DisconnectReason::Died))
            }
            InjectedFault::Leave(selector) => {
                self.select_worker(selector).into_iter().for_each(|worker| self.leave(worker))
            }
            InjectedFault::Partition(selector, duration) => {
                self.select_worker(selector).into_iter().for_each(|worker| self.partition(worker, duration))
            }
            InjectedFault::Repeat(selector) => {
                let recent_messages = self.coordinator.as_ref().map(|coordinator| &coordinator.recent_messages);
                if let Some(event) = recent_messages
                    .and_then(|recent_messages| recent_messages.get(selector % recent_messages.len().max(1)))
                    .cloned()
                {
                    self.outcome.repeats += 1;
                    self.handle(event);
                }
            }
            InjectedFault::Crash(duration) => {
                if self.coordinator.take().is_some() {
                    self.workers
                        .keys()
                        .copied()
                        .collect::<Vec<_>>()
                        .into_iter()
                        .for_each(|worker| self.reconnect(worker));
                    self.events.after(duration, SimulationEvent::Restart);
                }
            }
        }
    }

    /// The worker that a fault's number selects among those that are up.
    fn select_worker(&self, selector: usize) -> Option<WorkerId> {
        self.workers.keys().nth(selector % self.workers.len().max(1)).copied()
    }

    /// Starts a worker's graceful shutdown.
    fn leave(&mut self, worker: WorkerId) {
        self.workers.entry(worker).and_modify(|simulated| {
            simulated.leaving = true;
            simulated.stop_all();
        });
        self.send_to_coordinator(worker, pb::FromWorker { kind: Some(pb::from_worker::Kind::Leaving(pb::Empty {})) });
        self.leave_if_done(worker);
    }

    /// Delays all messages to and from a worker. After the worker timeout, both ends also drop the connection.
    fn partition(&mut self, worker: WorkerId, duration: Duration) {
        let healed = self.events.now + duration;
        self.connections
            .entry(worker)
            .and_modify(|link| link.earliest_arrival = link.earliest_arrival.map(|time| time.max(healed)));
        if duration > self.scenario.worker_timeout {
            self.events.after(
                self.scenario.worker_timeout,
                SimulationEvent::ConnectionLost(worker, DisconnectReason::TimedOut),
            );
            self.events.at(healed + RECONNECT_DELAY, SimulationEvent::Reconnect(worker));
        }
    }

    pub fn checkpoint(&mut self) {
        let now = self.events.now;
        let checkpoint = self.coordinator.as_ref().and_then(|coordinator| coordinator.state.checkpoint(JOB, now));
        if let Some((disk, checkpoint)) = self.disk.as_mut().zip(checkpoint) {
            disk.archive.save(checkpoint).expect("the temporary store takes a checkpoint");
        }
        // The interval grows, so that a scenario that is stuck does not write checkpoints for ever.
        let interval = self.scenario.checkpoint_interval.unwrap_or_default().max(now / 20);
        self.events.after(interval, SimulationEvent::Checkpoint);
    }

    /// Starts a coordinator with nothing but what is on disk.
    pub fn restart(&mut self) {
        let mut submission = JobSubmission::attended(self.problem.clone());
        if let Some(disk) = &mut self.disk {
            disk.archive = CheckpointArchive::new(disk.store.clone(), JOB);
            let loaded = disk.archive.load(&self.spill_file, &mut |warning| panic!("{warning}"));
            submission.checkpoint = loaded.expect("the temporary store can be read");
        }
        self.outcome.restored_trees +=
            u64::from(submission.checkpoint.as_ref().is_some_and(|saved| saved.open_nodes() > 0));
        self.generations += 1;
        self.coordinator = Some(SimulatedCoordinator::new(self.generations, self.scenario.memory_limit));
        self.handle(CoordinatorEvent::JobSubmitted(JOB, submission));
    }
}
