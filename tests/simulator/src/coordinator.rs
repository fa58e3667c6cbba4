//! The simulated coordinator: one core that serves events in the order in which they come.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use branchwork_coordinator::Vetted;
use branchwork_coordinator::state::{Effect, Event, Loss, State, WorkerId};
use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::task::{SubtreeResult, Task, TaskOutcome, TaskReport};
use branchwork_proto::wire::{CoordinatorEnd, Heard, Shelves, pb};
use branchwork_proto::{Feedback, LeaseId, LogEntry, News, Order};
use cpu_time::ThreadTime;
use prost::Message;

use crate::agenda::Happening;
use crate::world::{Direction, JOB, World};

/// Moving a bundle to or from the disk takes this long.
const DISK_TIME: Duration = Duration::from_millis(1);

const REMEMBERED_MESSAGES: usize = 16;

/// All that goes when the coordinator crashes.
pub struct Coordinator {
    pub state: State,
    pub generation: u32,
    pub shelves: Arc<Shelves>,
    /// Those of lost workers are kept, so that their late reports reach the state machine.
    pub ends: BTreeMap<WorkerId, CoordinatorEnd>,
    /// The workers that are connected, each with its subtree tasks.
    pub leases: BTreeMap<WorkerId, Vec<LeaseId>>,
    pub latest: VecDeque<Event>,
    pub busy_until: Duration,
}

impl Coordinator {
    pub fn new(generation: u32, memory_limit: u64) -> Self {
        let (shelves, ends, leases, latest, busy_until) = Default::default();
        Self { state: State::new(memory_limit), generation, shelves, ends, leases, latest, busy_until }
    }
}

impl World<'_> {
    /// Runs the coordinator's code, and charges it the time if costs are measured.
    fn timed<T>(&mut self, code: impl FnOnce(&mut Coordinator) -> T) -> Option<T> {
        let start = self.scenario.costs.measured.then(ThreadTime::now);
        let result = code(self.coordinator.as_mut()?);
        self.charge(start.map_or(Duration::ZERO, |start| start.elapsed()));
        Some(result)
    }

    /// Returns when the coordinator is done with all that it has been charged.
    fn charge(&mut self, cost: Duration) -> Duration {
        let Some(coordinator) = &mut self.coordinator else { return self.agenda.now };
        coordinator.busy_until = coordinator.busy_until.max(self.agenda.now) + cost;
        self.outcome.coordinator_seconds += cost.as_secs_f64();
        coordinator.busy_until
    }

    fn charge_message(&mut self, bytes: usize) -> Duration {
        self.outcome.messages += 1;
        self.outcome.bytes += bytes as u64;
        self.charge(self.scenario.costs.of(bytes))
    }

    pub fn receive(&mut self, worker: WorkerId, message: pb::FromWorker) {
        self.charge_message(message.encoded_len());
        let heard = self.timed(|coordinator| Some(coordinator.ends.get_mut(&worker)?.decode(message))).flatten();
        let Some((heard, coordinator)) = heard.zip(self.coordinator.as_mut()) else { return };
        let event = match heard.expect("a worker's messages are well formed") {
            Heard::Nothing => return,
            Heard::Leaving => Event::Leaving(worker),
            Heard::Feedback(feedback, problem) => {
                match coordinator.leases.get_mut(&worker).filter(|_| feedback.news.is_final()) {
                    Some(leases) => leases.retain(|&lease| lease != feedback.lease),
                    None => self.outcome.late_reports += u64::from(feedback.news.is_final()),
                }
                let Some(vetted) = self.timed(|_| Vetted::new(&problem.model, *feedback)) else { return };
                Event::Heard(worker, vetted)
            }
        };
        if let Some(coordinator) = self.coordinator.as_mut().filter(|_| !self.scenario.faults.is_empty()) {
            coordinator.latest.push_front(event.clone());
            coordinator.latest.truncate(REMEMBERED_MESSAGES);
        }
        self.handle(event);
    }

    pub fn hang_up(&mut self, worker: WorkerId, loss: Loss) {
        let Some(leases) = self.coordinator.as_mut().and_then(|coordinator| coordinator.leases.remove(&worker)) else {
            return;
        };
        for lease in leases.into_iter().filter(|_| self.scenario.drop_lost_leases) {
            let (dropped_bound, failed_bound, open, lessons) =
                (f64::INFINITY, f64::INFINITY, Vec::new(), Default::default());
            let outcome = TaskOutcome::Searched(SubtreeResult {
                open,
                dropped_bound,
                failed_bound,
                knowledge: lessons,
                wants_restart: false,
            });
            let news = News::Report(TaskReport { effort: Default::default(), solutions: Vec::new(), outcome }, None);
            let feedback = Feedback { job: JOB, lease, elapsed: Duration::ZERO, news };
            self.handle(Event::Leaving(worker));
            self.handle(Event::Heard(worker, Vetted::new(&self.problem.model, feedback)));
        }
        self.handle(Event::Lost(worker, loss));
    }

    pub fn handle(&mut self, event: Event) {
        let now = self.charge(Duration::ZERO);
        let effects = self.timed(|coordinator| coordinator.state.handle(event, now));
        let Some((effects, coordinator)) = effects.zip(self.coordinator.as_ref()) else { return };
        let generation = coordinator.generation;
        if self.scenario.watch_bound {
            let bound = coordinator.state.standing(JOB, now).and_then(|standing| standing.snapshot.bound);
            self.outcome.greatest_bound = bound.into_iter().chain(self.outcome.greatest_bound).reduce(f64::max);
        }
        for effect in effects {
            match effect {
                Effect::Order(worker, order) => self.order(worker, order),
                Effect::Log(_, LogEntry::Note(text)) => self.outcome.notes.push(text),
                Effect::Log(..) | Effect::Found(..) => {}
                Effect::Move(job, way) => {
                    self.outcome.bundles_moved += 1;
                    let moved = Box::new(Event::Moved(job, self.cellar.perform(way)));
                    self.agenda.at(now + DISK_TIME, Happening::Internal(generation, moved));
                }
                Effect::Sit(job, sitting) => {
                    let minutes = sitting.hold(Arc::default());
                    let work = minutes.as_ref().map_or(0, |minutes| minutes.effort.work);
                    let (end, sat) =
                        (Duration::from_secs_f64(work as f64 / WORK_PER_SECOND as f64), Event::Sat(job, minutes));
                    self.agenda.at(now + end, Happening::Internal(generation, Box::new(sat)));
                }
                Effect::Finished(_, result) => {
                    (self.outcome.result, self.outcome.seconds) = (Some(result), now.as_secs_f64())
                }
            }
        }
    }

    fn order(&mut self, worker: WorkerId, order: Order) {
        let Some(coordinator) = &mut self.coordinator else { return };
        if let Order::Assign(assignment) = &order
            && matches!(assignment.task, Task::Subtree(_))
        {
            coordinator.leases.entry(worker).and_modify(|leases| leases.push(assignment.lease));
            if self.outcome.root_seconds == 0.0 {
                self.outcome.root_seconds = self.agenda.now.as_secs_f64();
            }
        }
        let encode = |coordinator: &mut Coordinator| coordinator.ends.get_mut(&worker).map(|end| end.encode(order));
        for message in self.timed(encode).flatten().expect("an order goes to a worker that joined") {
            let bytes = message.encoded_len();
            let sent = self.charge_message(bytes);
            let arrival = self.carry(worker, Direction::Out, sent, bytes) + self.scenario.costs.of(bytes);
            self.deliver(worker, Direction::Out, arrival, Happening::ToWorker(worker, Box::new(message)));
        }
    }
}
