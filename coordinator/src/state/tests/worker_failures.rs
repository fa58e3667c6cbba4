//! Workers that are slow, frozen, leaving or dying.

use branchwork_core::options::{Options, SolveMethod};
use branchwork_core::solution::Status;
use branchwork_core::task::Task;

use super::branch_and_bound::*;
use super::fake_solver::{rooted, searched};
use super::*;

/// A job whose first worker has frozen, that worker's task, and the duplicate of it that a second worker has.
fn with_duplicate() -> (TestCoordinator, TestAssignment, TestAssignment) {
    let (mut coordinator, frozen) = in_tree();
    coordinator.join(1);
    coordinator.wait(0.01);
    let [] = coordinator.tasks();
    coordinator.wait(0.05);
    let [duplicate] = coordinator.tasks();
    assert_eq!((bounds(&duplicate), coordinator.progress(JOB).snapshot.open), (vec![10.0], 1));
    (coordinator, frozen, duplicate)
}

#[test]
fn the_first_of_two_duplicate_leases_to_report_replaces_the_nodes() {
    let (mut coordinator, frozen, duplicate) = with_duplicate();
    report_subtree(&mut coordinator, &duplicate, branched(&duplicate, [20.0]));
    assert!(coordinator.was_stopped(&frozen));
    let [next] = coordinator.tasks();
    report_subtree(&mut coordinator, &frozen, branched(&frozen, [11.0, 12.0]));
    assert_eq!((coordinator.progress(JOB).snapshot.open, coordinator.progress(JOB).snapshot.bound), (1, Some(20.0)));
    report_subtree(&mut coordinator, &next, searched(Vec::new()));
    assert_eq!(coordinator.answer().status, Status::Infeasible);
}

#[test]
fn a_duplicate_lease_ends_the_job_without_the_frozen_worker_and_either_may_be_lost() {
    let (mut coordinator, _, duplicate) = with_duplicate();
    report_subtree(&mut coordinator, &duplicate, searched(Vec::new()));
    assert_eq!(coordinator.answer().status, Status::Infeasible);

    let (mut coordinator, frozen, duplicate) = with_duplicate();
    for (lost, open) in [(frozen.worker, 1), (duplicate.worker, 1)] {
        coordinator.handle(CoordinatorEvent::WorkerDisconnected(lost, DisconnectReason::TimedOut));
        assert_eq!((coordinator.progress(JOB).snapshot.open, coordinator.results.len()), (open, 0));
    }
    coordinator.join(1);
    let [again] = coordinator.tasks();
    assert_eq!(bounds(&again), [10.0]);
}

#[test]
fn a_slow_worker_gets_a_smaller_budget() {
    let (mut coordinator, first) = in_tree();
    report_subtree(&mut coordinator, &first, branched(&first, [20.0; 5000]));
    let [mut fast] = coordinator.tasks();
    coordinator.join(1);
    let [mut slow] = coordinator.tasks();
    for (task, work) in [(&mut fast, 100_000_000), (&mut slow, 1_000_000)] {
        coordinator.now += Duration::from_millis(250);
        let effort = SolveEffort { work, iterations: 0, nodes: 1 };
        coordinator.send(
            task,
            TaskEvent::Report(
                TaskReport { effort, solutions: Vec::new(), outcome: TaskOutcome::Searched(branched(task, [20.0])) },
                None,
            ),
        );
        [*task] = coordinator.tasks();
    }
    assert!(10 * subtree(&slow).work < subtree(&fast).work);
}

#[test]
fn a_leaving_workers_root_and_lp_go_to_another() {
    let stopped_lp = concurrent::answer(Status::Interrupted, SolveMethod::Dual, None);
    for (problem, outcome) in [
        (solver().problem(Options::default()), TaskOutcome::Stopped { bound: 5.0 }),
        (concurrent::problem(), stopped_lp),
    ] {
        let mut coordinator = TestCoordinator::default();
        coordinator.join(1);
        coordinator.handle(CoordinatorEvent::JobSubmitted(JOB, JobSubmission::attended(problem)));
        let [first] = coordinator.tasks();
        coordinator.handle(CoordinatorEvent::WorkerLeaving(first.worker));
        coordinator.interrupt(&first, outcome);
        let [] = coordinator.tasks();
        coordinator.join(1);
        let [again] = coordinator.tasks();
        assert_eq!(format!("{:?}", again.assignment.task), format!("{:?}", first.assignment.task));
    }
}

#[test]
fn a_racing_root_wins_over_a_slow_one() {
    let (mut coordinator, slow) = at_root(Options::default());
    coordinator.join(1);
    let [racer] = coordinator.tasks();
    coordinator.send(&racer, report(rooted(10.0, 0.0)));
    assert!(coordinator.was_stopped(&slow));
    let [first] = coordinator.tasks();
    coordinator.send(&slow, report(rooted(99.0, 0.0)));
    assert_eq!((bounds(&first), coordinator.progress(JOB).snapshot.bound), (vec![10.0], Some(10.0)));
}

#[test]
fn a_task_that_keeps_panicking_fails_its_job_with_the_cause() {
    let (mut coordinator, mut task) = in_tree();
    for _ in 0..4 {
        coordinator.send(&task, TaskEvent::Failed("a task panicked: why".into()));
        [task] = coordinator.tasks();
        assert_eq!(bounds(&task), [10.0]);
    }
    coordinator.send(&task, TaskEvent::Failed("a task panicked: why".into()));
    assert_eq!(coordinator.results[&JOB], Err("a task failed 5 times in a row: a task panicked: why".into()));
}

#[test]
fn worker_deaths_with_progress_between_them_never_fail_the_job() {
    let (mut coordinator, mut task) = in_tree();
    for round in 0..40 {
        coordinator.handle(CoordinatorEvent::WorkerDisconnected(task.worker, DisconnectReason::Died));
        coordinator.wait(10.0);
        coordinator.join(1);
        [task] = coordinator.tasks();
        if round % 4 == 3 {
            report_subtree(&mut coordinator, &task, branched(&task, [11.0]));
            [task] = coordinator.tasks();
        }
    }
    assert!(coordinator.results.is_empty());
}

#[test]
fn the_death_of_many_workers_at_once_is_not_blamed_on_one_task() {
    let (mut coordinator, first) = in_tree();
    let mut dying: Vec<_> = (0..16).map(|_| coordinator.join(1)).collect();
    let mut holder = Some(first.worker);
    while let Some(worker) = holder.take().or_else(|| dying.pop()) {
        dying.retain(|&other| other != worker);
        coordinator.orders.clear();
        coordinator.handle(CoordinatorEvent::WorkerDisconnected(worker, DisconnectReason::Died));
        holder = coordinator
            .orders
            .iter()
            .find(|(_, order)| matches!(order, CommandToWorker::Assign(_)))
            .map(|&(worker, _)| worker);
    }
    coordinator.wait(1.0);
    coordinator.join(1);
    let [again] = coordinator.tasks();
    assert_eq!(bounds(&again), [10.0]);
}

#[test]
fn a_job_that_kills_its_workers_does_not_fail_another_job() {
    let (killer, bystander) = (JobId(1), JobId(2));
    let mut coordinator = TestCoordinator::default();
    for job in [killer, bystander] {
        coordinator
            .handle(CoordinatorEvent::JobSubmitted(job, JobSubmission::attended(solver().problem(Options::default()))));
    }
    while coordinator.results.is_empty() {
        coordinator.wait(10.0);
        let worker = coordinator.join(2);
        let runs_killer = coordinator
            .orders
            .drain(..)
            .any(|(_, order)| matches!(order, CommandToWorker::Assign(task) if task.job == killer));
        coordinator.handle(CoordinatorEvent::WorkerDisconnected(
            worker,
            if runs_killer { DisconnectReason::Died } else { DisconnectReason::Left },
        ));
    }
    assert!(coordinator.results[&killer].as_ref().unwrap_err().contains("5 times in a row: its worker died"));
    coordinator.wait(10.0);
    coordinator.join(1);
    let [root] = coordinator.tasks();
    assert!(root.assignment.job == bystander && matches!(root.assignment.task, Task::Root { .. }));
}
