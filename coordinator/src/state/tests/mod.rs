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

use branchwork_core::task::{Problem, SolveEffort, TaskOutcome, TaskReport};
use branchwork_proto::{
    CommandToWorker, JobAction, JobAnswer, LeaseId, LogEntry, TaskAssignment, TaskEvent, TaskFeedback,
};

use super::*;
use crate::node_spill::NodeSpillRequest;
use crate::verification::VerifiedFeedback;

const JOB: JobId = JobId(1);

/// A task that the state machine under test has assigned, and the worker that has it.
#[derive(Clone, Debug)]
struct TestAssignment {
    worker: WorkerId,
    assignment: TaskAssignment,
}

fn report(outcome: TaskOutcome) -> TaskEvent {
    TaskEvent::Report(TaskReport { effort: SolveEffort::default(), solutions: Vec::new(), outcome }, None)
}

/// A state machine under test, with a manual clock and a record of its effects.
#[derive(Default)]
struct TestCoordinator {
    state: CoordinatorState,
    now: Duration,
    workers: u64,
    orders: Vec<(WorkerId, CommandToWorker)>,
    log: Vec<LogEntry>,
    spill_requests: Vec<NodeSpillRequest>,
    results: BTreeMap<JobId, Result<JobAnswer, String>>,
}

impl TestCoordinator {
    fn handle(&mut self, event: CoordinatorEvent) {
        for effect in self.state.handle(event, self.now) {
            match effect {
                CoordinatorEffect::SendToWorker(worker, order) => self.orders.push((worker, order)),
                CoordinatorEffect::Log(job, entry) => {
                    assert!(!self.results.contains_key(&job), "a finished job logged {entry:?}");
                    self.log.push(entry);
                }
                CoordinatorEffect::NewIncumbent(..) => {}
                CoordinatorEffect::Spill(_, request) => self.spill_requests.push(request),
                CoordinatorEffect::RunMasterStep(job, request) => {
                    self.handle(CoordinatorEvent::MasterStepDone(job, request.run(Arc::default())))
                }
                CoordinatorEffect::JobFinished(job, result) => assert!(self.results.insert(job, result).is_none()),
            }
        }
    }

    fn join(&mut self, threads: u32) -> WorkerId {
        self.join_with(threads, Vec::new())
    }

    fn join_with(&mut self, threads: u32, plugins: Vec<String>) -> WorkerId {
        self.workers += 1;
        self.handle(CoordinatorEvent::WorkerJoined {
            worker: WorkerId(self.workers),
            name: "test".into(),
            threads,
            plugins,
        });
        WorkerId(self.workers)
    }

    fn send(&mut self, TestAssignment { worker, assignment }: &TestAssignment, message: TaskEvent) {
        let feedback = TaskFeedback {
            job: assignment.job,
            lease: assignment.lease,
            elapsed: Duration::from_millis(250),
            event: message,
        };
        self.handle(CoordinatorEvent::TaskFeedback(
            *worker,
            VerifiedFeedback::new(&assignment.problem.model, feedback),
        ));
    }

    fn wait(&mut self, seconds: f64) {
        self.now += Duration::from_secs_f64(seconds);
        self.handle(CoordinatorEvent::Tick);
    }

    /// Takes the assignments since the last call, and asserts that there are `N`.
    #[track_caller]
    fn tasks<const N: usize>(&mut self) -> [TestAssignment; N] {
        let assigned = self.orders.drain(..).filter_map(|(worker, order)| match order {
            CommandToWorker::Assign(assignment) => Some(TestAssignment { worker, assignment }),
            _ => None,
        });
        let assigned: Vec<_> = assigned.collect();
        assert_eq!(assigned.len(), N);
        assigned.try_into().unwrap()
    }

    /// Reports a task as interrupted.
    fn interrupt(&mut self, task: &TestAssignment, outcome: TaskOutcome) {
        let report = TaskReport { effort: SolveEffort::default(), solutions: Vec::new(), outcome };
        self.send(task, TaskEvent::Report(report, Some(branchwork_core::budget::StopReason::Interrupted)));
    }

    fn progress(&self, job: JobId) -> JobProgress {
        self.state.job_progress(job, self.now).unwrap()
    }

    fn was_stopped(&self, TestAssignment { assignment, .. }: &TestAssignment) -> bool {
        self.orders.iter().any(|(_, order)| matches!(order, CommandToWorker::Stop(lease) if *lease == assignment.lease))
    }

    fn has_logged(&self, text: &str) -> bool {
        self.log.iter().any(|entry| matches!(entry, LogEntry::Note(note) if note.contains(text)))
    }

    fn answer(&self) -> &JobAnswer {
        self.results[&JOB].as_ref().unwrap()
    }
}
