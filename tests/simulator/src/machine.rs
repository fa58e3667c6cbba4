//! A simulated worker, for the length of one connection.

use std::collections::BTreeMap;
use std::time::Duration;

use branchwork_coordinator::state::WorkerId;
use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::task::Task;
use branchwork_proto::wire::{WorkerEnd, pb};
use branchwork_worker::{Chore, Dispatcher};

use crate::Hardware;
use crate::agenda::{Agenda, Happening};
use crate::core::Core;

/// A thread may run this far ahead of the others, and so may see a signal this much late, but never early.
const QUANTUM: Duration = Duration::from_micros(500);

#[derive(Clone, Copy)]
struct Running {
    since: Duration,
    searches: bool,
}

pub struct Machine {
    id: WorkerId,
    pub hardware: Hardware,
    pub end: WorkerEnd,
    dispatcher: Dispatcher,
    cores: BTreeMap<u32, Core>,
    running: BTreeMap<u32, Running>,
    /// The tasks whose last word has not been sent.
    pub unreported: usize,
    pub leaving: bool,
}

impl Machine {
    pub fn new(id: WorkerId, hardware: Hardware) -> Self {
        let (end, dispatcher, cores, running) = Default::default();
        Self { id, hardware, end, dispatcher, cores, running, unreported: 0, leaving: false }
    }

    pub fn stop_all(&self) {
        self.dispatcher.stop_all();
    }

    pub fn receive(&mut self, message: pb::ToWorker, agenda: &mut Agenda) {
        let order = self.end.decode(message).expect("the coordinator's messages are well formed");
        if let Some(Chore::Run(errand)) = order.filter(|_| !self.leaving).and_then(|order| self.dispatcher.obey(order))
        {
            let (thread, searches) = (errand.assignment().thread, matches!(errand.assignment().task, Task::Subtree(_)));
            self.running.insert(thread, Running { since: agenda.now, searches });
            self.cores.entry(thread).or_insert_with(Core::new).start(errand);
            self.unreported += 1;
            agenda.after(Duration::ZERO, Happening::Compute(self.id, thread));
        }
    }

    /// Runs a thread up to the next happening, and returns the seconds that it has searched.
    pub fn compute(&mut self, thread: u32, agenda: &mut Agenda) -> f64 {
        let (Running { since, searches }, rate) = (self.running[&thread], self.hardware.speed * WORK_PER_SECOND as f64);
        let time_at = |work: u64| since + Duration::from_secs_f64(work as f64 / rate);
        let horizon = agenda.next_time().max(agenda.now + QUANTUM);
        let mut latest = agenda.now;
        let reached =
            self.cores[&thread].run_until(((horizon - since).as_secs_f64() * rate) as u64, |work, mut feedback| {
                (latest, feedback.elapsed) = (time_at(work), time_at(work) - since);
                agenda.at(latest, Happening::Say(self.id, feedback));
            });
        if let Some(work) = reached {
            latest = time_at(work);
            agenda.at(latest, Happening::Compute(self.id, thread));
        }
        if searches { latest.saturating_sub(agenda.now).as_secs_f64() } else { 0.0 }
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        self.stop_all();
    }
}
