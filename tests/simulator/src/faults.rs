//! What goes wrong, and how the coordinator comes back from it.

use std::sync::Arc;
use std::time::Duration;

use branchwork_coordinator::state::{Event, Loss, Submission, WorkerId};
use branchwork_coordinator::store::{Archive, Store};
use branchwork_proto::wire::pb;

use crate::Fault;
use crate::agenda::Happening;
use crate::coordinator::Coordinator;
use crate::world::{JOB, REDIAL_WAIT, World};

/// The real store, which outlives the coordinator.
pub struct Disk {
    store: Arc<Store>,
    archive: Archive,
}

impl Disk {
    pub fn new(store: Store) -> Self {
        assert_eq!(store.add(&[]), Ok(JOB));
        let store = Arc::new(store);
        Self { archive: Archive::new(store.clone(), JOB), store }
    }
}

impl World<'_> {
    pub fn inflict(&mut self, fault: Fault) {
        match fault {
            Fault::Join(hardware) => self.agenda.after(Duration::ZERO, Happening::Connect(hardware)),
            Fault::Kill(which) => self.pick(which).into_iter().for_each(|worker| self.close(worker, Loss::Died)),
            Fault::Leave(which) => self.pick(which).into_iter().for_each(|worker| self.leave(worker)),
            Fault::Partition(which, length) => {
                self.pick(which).into_iter().for_each(|worker| self.cut_off(worker, length))
            }
            Fault::Repeat(which) => {
                let latest = self.coordinator.as_ref().map(|coordinator| &coordinator.latest);
                if let Some(event) = latest.and_then(|latest| latest.get(which % latest.len().max(1))).cloned() {
                    self.outcome.repeats += 1;
                    self.handle(event);
                }
            }
            Fault::Crash(length) => {
                if self.coordinator.take().is_some() {
                    self.machines
                        .keys()
                        .copied()
                        .collect::<Vec<_>>()
                        .into_iter()
                        .for_each(|worker| self.redial(worker));
                    self.agenda.after(length, Happening::Restart);
                }
            }
        }
    }

    fn pick(&self, which: usize) -> Option<WorkerId> {
        self.machines.keys().nth(which % self.machines.len().max(1)).copied()
    }

    fn leave(&mut self, worker: WorkerId) {
        self.machines.entry(worker).and_modify(|machine| {
            machine.leaving = true;
            machine.stop_all();
        });
        self.send_in(worker, pb::FromWorker { kind: Some(pb::from_worker::Kind::Leaving(pb::Empty {})) });
        self.leave_if_done(worker);
    }

    fn cut_off(&mut self, worker: WorkerId, length: Duration) {
        let healed = self.agenda.now + length;
        self.links.entry(worker).and_modify(|link| link.clear_at = link.clear_at.map(|time| time.max(healed)));
        if length > self.scenario.worker_timeout {
            self.agenda.after(self.scenario.worker_timeout, Happening::Hangup(worker, Loss::Silent));
            self.agenda.at(healed + REDIAL_WAIT, Happening::Redial(worker));
        }
    }

    pub fn checkpoint(&mut self) {
        let now = self.agenda.now;
        let checkpoint = self.coordinator.as_ref().and_then(|coordinator| coordinator.state.checkpoint(JOB, now));
        if let Some((disk, checkpoint)) = self.disk.as_mut().zip(checkpoint) {
            disk.archive.save(checkpoint).expect("the temporary store takes a checkpoint");
        }
        // The interval grows, so that a stuck scenario does not write for ever.
        let interval = self.scenario.checkpoint_interval.unwrap_or_default().max(now / 20);
        self.agenda.after(interval, Happening::Checkpoint);
    }

    /// Starts a coordinator with nothing but what is on disk.
    pub fn restart(&mut self) {
        let mut submission = Submission::attended(self.problem.clone());
        if let Some(disk) = &mut self.disk {
            disk.archive = Archive::new(disk.store.clone(), JOB);
            let loaded = disk.archive.load(&self.cellar, &mut |warning| panic!("{warning}"));
            submission.checkpoint = loaded.expect("the temporary store can be read");
        }
        self.outcome.restored_trees +=
            u64::from(submission.checkpoint.as_ref().is_some_and(|saved| saved.open_nodes() > 0));
        self.generations += 1;
        self.coordinator = Some(Coordinator::new(self.generations, self.scenario.memory_limit));
        self.handle(Event::Submitted(JOB, submission));
    }
}
