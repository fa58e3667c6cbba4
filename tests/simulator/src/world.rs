//! The main loop, and the network between the coordinator and its machines.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use branchwork_coordinator::cellar::Cellar;
use branchwork_coordinator::state::{Event, Loss, TICK, WorkerId};
use branchwork_coordinator::store::Store;
use branchwork_core::task::Problem;
use branchwork_proto::wire::{CoordinatorEnd, pb};
use branchwork_proto::{Feedback, JobId};
use prost::Message;

use crate::agenda::{Agenda, Happening};
use crate::coordinator::Coordinator;
use crate::faults::Disk;
use crate::machine::Machine;
use crate::{Hardware, Outcome, Scenario};

pub const JOB: JobId = JobId(1);

/// How long a worker waits before it tries a coordinator that was down again.
pub const REDIAL_WAIT: Duration = Duration::from_millis(2);

/// A scenario in which nothing but the clock has moved for this long is stuck.
const LONGEST_STANDSTILL: Duration = Duration::from_secs(600);

/// As the coordinator sees it.
#[derive(Clone, Copy)]
pub enum Direction {
    In,
    Out,
}

pub struct Link {
    latency: Duration,
    /// No message arrives before this, in each direction.
    pub clear_at: [Duration; 2],
}

pub struct World<'a> {
    pub scenario: &'a Scenario,
    pub problem: Arc<Problem>,
    pub agenda: Agenda,
    pub coordinator: Option<Coordinator>,
    pub machines: BTreeMap<WorkerId, Machine>,
    pub links: BTreeMap<WorkerId, Link>,
    pub cellar: Arc<Cellar>,
    pub disk: Option<Disk>,
    pub generations: u32,
    pub outcome: Outcome,
    /// When the coordinator's own link is free, in each direction.
    link_free: [Duration; 2],
    rng: fastrand::Rng,
}

/// Solves the problem in the scenario. The outcome has no result if the solve got stuck.
pub fn simulate(problem: Arc<Problem>, scenario: &Scenario) -> Outcome {
    let disk = scenario.checkpoint_interval.map(|_| Disk::new(Store::scratch().expect("a temporary store opens")));
    let (agenda, coordinator, machines, links, generations, outcome, link_free) = Default::default();
    let (cellar, rng) = (Cellar::new(std::env::temp_dir()), fastrand::Rng::with_seed(scenario.seed));
    let mut world = World {
        scenario,
        problem,
        agenda,
        coordinator,
        machines,
        links,
        cellar,
        disk,
        generations,
        outcome,
        link_free,
        rng,
    };
    world.restart();
    scenario.machines.iter().for_each(|&hardware| world.connect(hardware));
    scenario.faults.iter().for_each(|&(time, fault)| world.agenda.at(time, Happening::Fault(fault)));
    scenario.checkpoint_interval.into_iter().for_each(|interval| world.agenda.at(interval, Happening::Checkpoint));
    world.agenda.at(TICK, Happening::Tick);
    let mut last_move = Duration::ZERO;
    while world.outcome.result.is_none()
        && world.agenda.now < last_move + LONGEST_STANDSTILL
        && let Some(happening) = world.agenda.pop()
    {
        if !matches!(happening, Happening::Tick | Happening::Checkpoint) {
            last_move = world.agenda.now;
        }
        world.play(happening);
    }
    world.outcome
}

impl World<'_> {
    fn play(&mut self, happening: Happening) {
        match happening {
            Happening::Connect(hardware) => self.connect(hardware),
            Happening::Compute(worker, thread) => {
                let searched = self.machines.get_mut(&worker).map(|machine| machine.compute(thread, &mut self.agenda));
                self.outcome.search_seconds += searched.unwrap_or(0.0);
            }
            Happening::Say(worker, feedback) => self.say(worker, *feedback),
            Happening::ToWorker(worker, message) => {
                if let Some(machine) = self.machines.get_mut(&worker) {
                    machine.receive(*message, &mut self.agenda);
                }
            }
            Happening::ToCoordinator(worker, message) => self.receive(worker, *message),
            Happening::Hangup(worker, loss) => self.hang_up(worker, loss),
            Happening::Redial(worker) => self.redial(worker),
            Happening::Internal(generation, event) => {
                if self.coordinator.as_ref().is_some_and(|coordinator| coordinator.generation == generation) {
                    self.handle(*event);
                }
            }
            Happening::Tick => {
                self.handle(Event::Tick);
                self.agenda.after(TICK, Happening::Tick);
            }
            Happening::Checkpoint => self.checkpoint(),
            Happening::Restart => self.restart(),
            Happening::Fault(fault) => self.inflict(fault),
        }
    }

    fn connect(&mut self, hardware: Hardware) {
        let Some(coordinator) = &mut self.coordinator else {
            return self.agenda.after(REDIAL_WAIT, Happening::Connect(hardware));
        };
        let worker = WorkerId(self.links.len() as u64 + 1);
        self.links.insert(worker, Link { latency: hardware.latency, clear_at: Default::default() });
        self.machines.insert(worker, Machine::new(worker, hardware));
        coordinator.ends.insert(worker, CoordinatorEnd::new(coordinator.shelves.clone(), hardware.threads));
        coordinator.leases.insert(worker, Vec::new());
        self.handle(Event::Joined { worker, name: "simulated".into(), threads: hardware.threads, plugins: Vec::new() });
    }

    pub fn redial(&mut self, worker: WorkerId) {
        if let Some(machine) = self.machines.remove(&worker).filter(|machine| !machine.leaving) {
            self.agenda.after(REDIAL_WAIT, Happening::Connect(machine.hardware));
        }
    }

    fn say(&mut self, worker: WorkerId, feedback: Feedback) {
        let Some(machine) = self.machines.get_mut(&worker) else { return };
        machine.unreported -= usize::from(feedback.news.is_final());
        machine.end.encode(feedback).into_iter().for_each(|message| self.send_in(worker, message));
        self.leave_if_done(worker);
    }

    pub fn leave_if_done(&mut self, worker: WorkerId) {
        if self.machines.get(&worker).is_some_and(|machine| machine.leaving && machine.unreported == 0) {
            self.close(worker, Loss::Left);
        }
    }

    /// The machine is gone, and the coordinator finds out after all that it has sent.
    pub fn close(&mut self, worker: WorkerId, loss: Loss) {
        self.machines.remove(&worker);
        let arrival = self.carry(worker, Direction::In, self.agenda.now, 0);
        self.deliver(worker, Direction::In, arrival, Happening::Hangup(worker, loss));
    }

    pub fn send_in(&mut self, worker: WorkerId, message: pb::FromWorker) {
        let bytes = message.encoded_len();
        let arrival = self.carry(worker, Direction::In, self.agenda.now, bytes) + self.scenario.costs.of(bytes);
        self.deliver(worker, Direction::In, arrival, Happening::ToCoordinator(worker, Box::new(message)));
    }

    /// When a message that is ready at `sent` has crossed the network.
    pub fn carry(&mut self, worker: WorkerId, direction: Direction, sent: Duration, bytes: usize) -> Duration {
        let free = &mut self.link_free[direction as usize];
        *free = sent.max(*free) + Duration::from_secs_f64(self.scenario.costs.per_byte_on_link * bytes as f64);
        *free + self.links[&worker].latency.mul_f64(1.0 + 0.5 * self.rng.f64())
    }

    /// A connection keeps its messages in order.
    pub fn deliver(&mut self, worker: WorkerId, direction: Direction, arrival: Duration, happening: Happening) {
        if let Some(link) = self.links.get_mut(&worker) {
            let clear_at = &mut link.clear_at[direction as usize];
            *clear_at = arrival.max(*clear_at);
            self.agenda.at(*clear_at, happening);
        }
    }
}
