//! Workers that are slow, frozen, leaving or dying.

use branchwork_core::options::{Method, Options};
use branchwork_core::solution::Status;
use branchwork_core::task::Task;

use super::branch_and_bound::*;
use super::fake_solver::{rooted, searched};
use super::*;

/// A job whose only worker has frozen, and the twin that a second worker has of its task.
fn with_twin() -> (TestCoordinator, TestAssignment, TestAssignment) {
    let (mut bench, frozen) = in_tree();
    bench.join(1);
    bench.wait(0.01);
    let [] = bench.tasks();
    bench.wait(0.05);
    let [twin] = bench.tasks();
    assert_eq!((bounds(&twin), bench.progress(JOB).snapshot.open), (vec![10.0], 1));
    (bench, frozen, twin)
}

#[test]
fn the_first_twin_to_report_replaces_the_nodes() {
    let (mut bench, frozen, twin) = with_twin();
    hand_back(&mut bench, &twin, branched(&twin, [20.0]));
    assert!(bench.was_stopped(&frozen));
    let [next] = bench.tasks();
    hand_back(&mut bench, &frozen, branched(&frozen, [11.0, 12.0]));
    assert_eq!((bench.progress(JOB).snapshot.open, bench.progress(JOB).snapshot.bound), (1, Some(20.0)));
    hand_back(&mut bench, &next, searched(Vec::new()));
    assert_eq!(bench.answer().status, Status::Infeasible);
}

#[test]
fn a_twin_ends_the_job_without_the_frozen_worker_and_either_may_be_lost() {
    let (mut bench, _, twin) = with_twin();
    hand_back(&mut bench, &twin, searched(Vec::new()));
    assert_eq!(bench.answer().status, Status::Infeasible);

    let (mut bench, frozen, twin) = with_twin();
    for (lost, open) in [(frozen.0, 1), (twin.0, 1)] {
        bench.handle(Event::Lost(lost, Loss::Silent));
        assert_eq!((bench.progress(JOB).snapshot.open, bench.results.len()), (open, 0));
    }
    bench.join(1);
    let [again] = bench.tasks();
    assert_eq!(bounds(&again), [10.0]);
}

#[test]
fn a_slow_worker_gets_a_smaller_budget() {
    let (mut bench, first) = in_tree();
    hand_back(&mut bench, &first, branched(&first, [20.0; 5000]));
    let [mut fast] = bench.tasks();
    bench.join(1);
    let [mut slow] = bench.tasks();
    for (held, work) in [(&mut fast, 100_000_000), (&mut slow, 1_000_000)] {
        bench.now += Duration::from_millis(250);
        let effort = Effort { work, iterations: 0, nodes: 1 };
        bench.send(
            held,
            News::Report(
                TaskReport { effort, solutions: Vec::new(), outcome: TaskOutcome::Searched(branched(held, [20.0])) },
                None,
            ),
        );
        [*held] = bench.tasks();
    }
    assert!(10 * subtree(&slow).work < subtree(&fast).work);
}

#[test]
fn a_leaving_workers_root_and_lp_go_to_another() {
    let stopped_lp = concurrent::answer(Status::Interrupted, Method::Dual, None);
    for (problem, outcome) in [
        (cover().problem(Options::default()), TaskOutcome::Stopped { bound: 5.0 }),
        (concurrent::problem(), stopped_lp),
    ] {
        let mut bench = TestCoordinator::default();
        bench.join(1);
        bench.handle(Event::Submitted(JOB, Submission::attended(problem)));
        let [first] = bench.tasks();
        bench.handle(Event::Leaving(first.0));
        bench.interrupt(&first, outcome);
        let [] = bench.tasks();
        bench.join(1);
        let [again] = bench.tasks();
        assert_eq!(format!("{:?}", again.1.task), format!("{:?}", first.1.task));
    }
}

#[test]
fn a_racing_root_wins_over_a_slow_one() {
    let (mut bench, slow) = at_root(Options::default());
    bench.join(1);
    let [racer] = bench.tasks();
    bench.send(&racer, report(rooted(10.0, 0.0)));
    assert!(bench.was_stopped(&slow));
    let [first] = bench.tasks();
    bench.send(&slow, report(rooted(99.0, 0.0)));
    assert_eq!((bounds(&first), bench.progress(JOB).snapshot.bound), (vec![10.0], Some(10.0)));
}

#[test]
fn a_task_that_keeps_panicking_fails_its_job_with_the_cause() {
    let (mut bench, mut task) = in_tree();
    for _ in 0..4 {
        bench.send(&task, News::Failed("a task panicked: why".into()));
        [task] = bench.tasks();
        assert_eq!(bounds(&task), [10.0]);
    }
    bench.send(&task, News::Failed("a task panicked: why".into()));
    assert_eq!(bench.results[&JOB], Err("a task failed 5 times in a row: a task panicked: why".into()));
}

#[test]
fn deaths_between_which_the_search_gets_on_never_fail_it() {
    let (mut bench, mut task) = in_tree();
    for round in 0..40 {
        bench.handle(Event::Lost(task.0, Loss::Died));
        bench.wait(10.0);
        bench.join(1);
        [task] = bench.tasks();
        if round % 4 == 3 {
            hand_back(&mut bench, &task, branched(&task, [11.0]));
            [task] = bench.tasks();
        }
    }
    assert!(bench.results.is_empty());
}

#[test]
fn the_death_of_many_workers_at_once_is_not_laid_to_one_task() {
    let (mut bench, first) = in_tree();
    let mut doomed: Vec<_> = (0..16).map(|_| bench.join(1)).collect();
    let mut holder = Some(first.0);
    while let Some(worker) = holder.take().or_else(|| doomed.pop()) {
        doomed.retain(|&other| other != worker);
        bench.orders.clear();
        bench.handle(Event::Lost(worker, Loss::Died));
        holder = bench.orders.iter().find(|(_, order)| matches!(order, Order::Assign(_))).map(|&(worker, _)| worker);
    }
    bench.wait(1.0);
    bench.join(1);
    let [again] = bench.tasks();
    assert_eq!(bounds(&again), [10.0]);
}

#[test]
fn a_job_that_kills_its_workers_does_not_take_its_neighbour_down() {
    let (killer, bystander) = (JobId(1), JobId(2));
    let mut bench = TestCoordinator::default();
    for job in [killer, bystander] {
        bench.handle(Event::Submitted(job, Submission::attended(cover().problem(Options::default()))));
    }
    while bench.results.is_empty() {
        bench.wait(10.0);
        let worker = bench.join(2);
        let runs_killer =
            bench.orders.drain(..).any(|(_, order)| matches!(order, Order::Assign(task) if task.job == killer));
        bench.handle(Event::Lost(worker, if runs_killer { Loss::Died } else { Loss::Left }));
    }
    assert!(bench.results[&killer].as_ref().unwrap_err().contains("5 times in a row: its worker died"));
    bench.wait(10.0);
    bench.join(1);
    let [root] = bench.tasks();
    assert!(root.1.job == bystander && matches!(root.1.task, Task::Root { .. }));
}
