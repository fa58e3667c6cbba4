//! Tests of the state machine against a fake solver: scripted situations, and complete solves under seeded faults.

mod admission;
mod branch_and_bound;
mod concurrent;
mod decomposition;
mod fake_solver;
mod jobs;
pub mod node_spill;
mod random_faults;
mod worker_failures;

use std::sync::Arc;

use branchwork_core::task::{Effort, Problem, TaskOutcome, TaskReport};
use branchwork_proto::{Action, Answer, Assignment, Feedback, LeaseId, LogEntry, News, Order};

use super::*;
use crate::node_spill::NodeSpillRequest;
use crate::verification::Vetted;

const JOB: JobId = JobId(1);

/// A task that the state machine under test has assigned, and the worker that has it.
#[derive(Clone, Debug)]
struct TestAssignment {
    worker: WorkerId,
    assignment: Assignment,
}

fn report(outcome: TaskOutcome) -> News {
    News::Report(TaskReport { effort: Effort::default(), solutions: Vec::new(), outcome }, None)
}

/// A state machine under test, with a manual clock and a record of its effects.
#[derive(Default)]
struct TestCoordinator {
    state: State,
    now: Duration,
    workers: u64,
    orders: Vec<(WorkerId, Order)>,
    log: Vec<LogEntry>,
    spill_requests: Vec<NodeSpillRequest>,
    results: BTreeMap<JobId, Result<Answer, String>>,
}

impl TestCoordinator {
    fn handle(&mut self, event: Event) {
        for effect in self.state.handle(event, self.now) {
            match effect {
                Effect::Order(worker, order) => self.orders.push((worker, order)),
                Effect::Log(job, entry) => {
                    assert!(!self.results.contains_key(&job), "a finished job logged {entry:?}");
                    self.log.push(entry);
                }
                Effect::Found(..) => {}
                Effect::Move(_, request) => self.spill_requests.push(request),
                Effect::Sit(job, request) => self.handle(Event::Sat(job, request.hold(Arc::default()))),
                Effect::Finished(job, result) => assert!(self.results.insert(job, result).is_none()),
            }
        }
    }

    fn join(&mut self, threads: u32) -> WorkerId {
        self.join_with(threads, Vec::new())
    }

    fn join_with(&mut self, threads: u32, plugins: Vec<String>) -> WorkerId {
        self.workers += 1;
        self.handle(Event::Joined { worker: WorkerId(self.workers), name: "test".into(), threads, plugins });
        WorkerId(self.workers)
    }

    fn send(&mut self, TestAssignment { worker, assignment }: &TestAssignment, message: News) {
        let feedback = Feedback {
            job: assignment.job,
            lease: assignment.lease,
            elapsed: Duration::from_millis(250),
            news: message,
        };
        self.handle(Event::Heard(*worker, Vetted::new(&assignment.problem.model, feedback)));
    }

    fn wait(&mut self, seconds: f64) {
        self.now += Duration::from_secs_f64(seconds);
        self.handle(Event::Tick);
    }

    /// Takes the assignments since the last call, and asserts that there are `N`.
    #[track_caller]
    fn tasks<const N: usize>(&mut self) -> [TestAssignment; N] {
        let assigned = self.orders.drain(..).filter_map(|(worker, order)| match order {
            Order::Assign(assignment) => Some(TestAssignment { worker, assignment }),
            _ => None,
        });
        let assigned: Vec<_> = assigned.collect();
        assert_eq!(assigned.len(), N);
        assigned.try_into().unwrap()
    }

    /// Reports a task as interrupted.
    fn interrupt(&mut self, task: &TestAssignment, outcome: TaskOutcome) {
        let report = TaskReport { effort: Effort::default(), solutions: Vec::new(), outcome };
        self.send(task, News::Report(report, Some(branchwork_core::budget::StopReason::Interrupted)));
    }

    fn progress(&self, job: JobId) -> JobProgress {
        self.state.standing(job, self.now).unwrap()
    }

    fn was_stopped(&self, TestAssignment { assignment, .. }: &TestAssignment) -> bool {
        self.orders.iter().any(|(_, order)| matches!(order, Order::Stop(lease) if *lease == assignment.lease))
    }

    fn has_logged(&self, text: &str) -> bool {
        self.log.iter().any(|entry| matches!(entry, LogEntry::Note(note) if note.contains(text)))
    }

    fn answer(&self) -> &Answer {
        self.results[&JOB].as_ref().unwrap()
    }
}
