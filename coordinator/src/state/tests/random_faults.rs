//! Complete solves on fake workers that join, die, delay and repeat messages at random. A failure prints its seed.

use std::collections::VecDeque;

use branchwork_core::options::{NodeSelection, Options};
use branchwork_core::solution::Status;
use branchwork_core::task::{Cutoff, ObjectiveGranularity, Task};

use super::fake_solver::{FakeCoveringSolver, rooted};
use super::*;

/// Whether a test injects lost workers, repeated messages and restarts.
#[derive(Clone, Copy, PartialEq)]
enum FaultInjection {
    On,
    Off,
}

/// A simulated worker that runs its tasks with the `FakeCoveringSolver`.
struct FakeWorker {
    id: WorkerId,
    /// Each task with the number of nodes that it may still solve.
    tasks: Vec<(TaskAssignment, u64)>,
    outbox: VecDeque<(TestAssignment, TaskEvent)>,
    best: f64,
}

/// A state machine under test with fake workers, driven by seeded random choices.
struct FakeCluster {
    coordinator: TestCoordinator,
    rng: fastrand::Rng,
    solver: FakeCoveringSolver,
    workers: Vec<FakeWorker>,
    /// Messages that have already been delivered, or whose senders have been lost. They may be delivered again.
    stale_messages: Vec<(TestAssignment, TaskEvent)>,
    faults: FaultInjection,
}

impl FakeCluster {
    fn solve(seed: u64, faults: FaultInjection, options: Options) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let node_selection = NodeSelection::ALL[rng.usize(..NodeSelection::ALL.len())];
        let solver = FakeCoveringSolver::random(&mut rng);
        let mut cluster = Self {
            coordinator: TestCoordinator::default(),
            rng,
            solver,
            workers: Vec::new(),
            stale_messages: Vec::new(),
            faults,
        };
        cluster.coordinator.handle(CoordinatorEvent::JobSubmitted(
            JOB,
            JobSubmission::attended(cluster.solver.problem(Options { node_selection, ..options })),
        ));
        cluster.join();
        for _ in 0..1_000_000 {
            if !cluster.coordinator.results.is_empty() {
                return cluster;
            }
            cluster.step();
        }
        panic!("seed {seed} never ends");
    }

    fn join(&mut self) {
        let id = self.coordinator.join(self.rng.u32(1..4));
        self.workers.push(FakeWorker { id, tasks: Vec::new(), outbox: VecDeque::new(), best: f64::INFINITY });
    }

    fn step(&mut self) {
        self.coordinator.wait(0.01);
        self.deliver_orders();
        let chosen = self.rng.choice(0..self.workers.len());
        match (self.rng.u8(..100), chosen) {
            (0..3, _) if self.workers.len() < 4 => self.join(),
            (3..5, Some(chosen)) if self.faults == FaultInjection::On => {
                let lost = self.workers.swap_remove(chosen);
                self.stale_messages.extend(lost.outbox);
                self.coordinator.handle(CoordinatorEvent::WorkerDisconnected(lost.id, DisconnectReason::TimedOut));
            }
            (5..15, _) if self.faults == FaultInjection::On && !self.stale_messages.is_empty() => {
                let (task, message) = self.stale_messages.swap_remove(self.rng.usize(..self.stale_messages.len()));
                self.coordinator.send(&task, message);
            }
            (15..60, Some(chosen)) => self.run_a_task(chosen),
            (_, Some(chosen)) => {
                if let Some((task, message)) = self.workers[chosen].outbox.pop_front() {
                    self.coordinator.send(&task, message.clone());
                    self.stale_messages.push((task, message));
                }
            }
            (_, None) => {}
        }
    }

    fn deliver_orders(&mut self) {
        for (id, order) in self.coordinator.orders.drain(..) {
            let worker = self.workers.iter_mut().find(|worker| worker.id == id).expect("an order for a lost worker");
            let mut cut_short = |lease, nodes: u64| {
                worker
                    .tasks
                    .iter_mut()
                    .filter(|(task, _)| task.lease == lease)
                    .for_each(|(_, max_nodes)| *max_nodes = nodes.min(*max_nodes));
            };
            match order {
                CommandToWorker::Assign(assignment) => {
                    assert!(
                        worker.tasks.iter().all(|(task, _)| task.thread != assignment.thread),
                        "a busy thread's task"
                    );
                    worker.tasks.push((assignment, u64::MAX));
                }
                CommandToWorker::Incumbent(_, solution) => worker.best = worker.best.min(solution.objective),
                CommandToWorker::Recall(lease) => cut_short(lease, 1),
                CommandToWorker::Stop(lease) => cut_short(lease, 0),
                CommandToWorker::Forget(_) => {}
            }
        }
    }

    fn run_a_task(&mut self, chosen: usize) {
        let worker = &mut self.workers[chosen];
        let Some(position) = self.rng.choice(0..worker.tasks.len()) else { return };
        let (assignment, max_nodes) = worker.tasks.swap_remove(position);
        let message = match assignment.task.clone() {
            Task::Root { .. } => report(rooted(0.0, 1.0)),
            Task::Subtree(subtree) => {
                let cutoff =
                    |best| Cutoff::new(best, ObjectiveGranularity { step: 1.0, origin: 0.0 }, &assignment.problem);
                let mut report = self.solver.search(subtree, max_nodes, cutoff, worker.best);
                if let TaskOutcome::Searched(searched) = &mut report.outcome {
                    searched.wants_restart = self.faults == FaultInjection::On && self.rng.u8(..50) == 0;
                }
                report.solutions.iter().for_each(|solution| worker.best = solution.objective);
                TaskEvent::Report(report, None)
            }
            _ => report(TaskOutcome::Done),
        };
        worker.outbox.push_back((TestAssignment { worker: worker.id, assignment }, message));
    }

    /// Asserts that every bound that was logged is valid, and that none is weaker than the one before.
    fn check_bounds(&self, seed: u64) {
        let logged = self.coordinator.log.iter().filter_map(|entry| match entry {
            LogEntry::Row(snapshot, _) | LogEntry::Live(snapshot) => snapshot.bound,
            LogEntry::Note(_) => None,
        });
        let bounds: Vec<_> = logged.chain(self.coordinator.answer().bound).chain([self.solver.optimum()]).collect();
        assert!(bounds.is_sorted(), "seed {seed}: {bounds:?}");
    }
}

#[test]
fn every_fault_schedule_ends_at_the_optimum_with_valid_bounds() {
    let (mut losses, mut restarts, mut infeasible) = (0, 0, 0);
    for seed in 0..300 {
        let cluster = FakeCluster::solve(seed, FaultInjection::On, Options::default());
        let (answer, optimum) =
            (cluster.coordinator.answer(), Some(cluster.solver.optimum()).filter(|best| best.is_finite()));
        let status = if optimum.is_some() { Status::Optimal } else { Status::Infeasible };
        assert_eq!((answer.status, answer.objective, answer.bound), (status, optimum, optimum), "seed {seed}");
        cluster.check_bounds(seed);
        losses += usize::from(cluster.coordinator.has_logged("returned to the pool"));
        restarts += usize::from(cluster.coordinator.has_logged("Restarting"));
        infeasible += usize::from(optimum.is_none());
    }
    assert!(losses > 100 && restarts > 50 && infeasible > 10, "{losses} {restarts} {infeasible}");
}

#[test]
fn a_wide_gap_ends_early_with_a_bound_that_counts_the_dropped_nodes() {
    let mut short_of_optimum = 0;
    for seed in 0..100 {
        let cluster = FakeCluster::solve(seed, FaultInjection::On, Options { gap: 0.2, ..Options::default() });
        cluster.check_bounds(seed);
        let answer = cluster.coordinator.answer();
        if let Some(objective) = answer.objective {
            assert!(answer.status == Status::Optimal && answer.gap().unwrap() <= 0.2, "seed {seed}");
            short_of_optimum += usize::from(objective > cluster.solver.optimum());
        }
    }
    assert!(short_of_optimum > 10, "{short_of_optimum}");
}

#[test]
fn a_node_limit_is_met_exactly_by_any_number_of_threads() {
    for seed in 0..100 {
        let cluster = FakeCluster::solve(seed, FaultInjection::Off, Options { node_limit: seed, ..Options::default() });
        let answer = cluster.coordinator.answer();
        assert_eq!((answer.status, answer.effort.nodes), (Status::NodeLimit, seed));
        cluster.check_bounds(seed);
    }
}

#[test]
fn each_limit_gives_its_status_and_a_valid_bound() {
    for (name, value, status) in [
        ("time_limit", "0.3", Status::TimeLimit),
        ("work_limit", "0.02", Status::WorkLimit),
        ("iteration_limit", "100", Status::IterationLimit),
        ("solution_limit", "1", Status::SolutionLimit),
    ] {
        let mut reached = 0;
        for seed in 0..30 {
            let mut options = Options::default();
            options.set(name, value).unwrap();
            let cluster = FakeCluster::solve(seed, FaultInjection::On, options);
            cluster.check_bounds(seed);
            let ended = cluster.coordinator.answer().status;
            assert!(ended == status || ended.is_proven(), "{name}, seed {seed}: {ended}");
            reached += usize::from(ended == status);
        }
        assert!(reached > 20, "{name}: {reached}");
    }
}
