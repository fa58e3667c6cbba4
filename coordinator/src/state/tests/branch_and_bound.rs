//! Scripted situations of a MIP solve, one in each test.

use branchwork_core::index::Col;
use branchwork_core::model::ObjectiveSense;
use branchwork_core::options::Options;
use branchwork_core::solution::Status;
use branchwork_core::task::{
    BoundChange, FeasibleSolution, Node, SharedKnowledge, SubtreeResult, SubtreeTask, Task, TaskProgress,
};

use super::fake_solver::{FakeCoveringSolver, child, rooted, searched};
use super::*;
use crate::state::branch_and_bound::SHORT_TASK_WORK;

pub fn solver() -> FakeCoveringSolver {
    FakeCoveringSolver::of_costs(&[100.0, 50.0])
}

/// The solution that costs 100.
pub fn solution_message() -> TaskEvent {
    TaskEvent::Solution(solver().solution(1))
}

/// A job on one thread, and its root task.
pub fn at_root(options: Options) -> (TestCoordinator, TestAssignment) {
    let mut coordinator = TestCoordinator::default();
    coordinator.join(1);
    coordinator.handle(CoordinatorEvent::JobSubmitted(JOB, JobSubmission::attended(solver().problem(options))));
    let [root] = coordinator.tasks();
    (coordinator, root)
}

/// A job on one thread, and its first subtree task, whose node has the bound 10.
pub fn in_tree() -> (TestCoordinator, TestAssignment) {
    let (mut coordinator, root) = at_root(Options::default());
    coordinator.send(&root, report(rooted(10.0, 0.0)));
    let [first] = coordinator.tasks();
    (coordinator, first)
}

pub fn subtree(TestAssignment { assignment, .. }: &TestAssignment) -> &SubtreeTask {
    let Task::Subtree(subtree) = &assignment.task else { panic!("{:?}", assignment.task) };
    subtree
}

pub fn bounds(task: &TestAssignment) -> Vec<f64> {
    subtree(task).nodes.iter().map(|node| node.bound).collect()
}

/// Children of the task's first node, with these bounds.
pub fn branched(task: &TestAssignment, bounds: impl IntoIterator<Item = f64>) -> SubtreeResult {
    let parent: &Node = &subtree(task).nodes[0];
    searched(bounds.into_iter().map(|bound| child(parent, BoundChange::lower(Col(0), 0.0), bound)).collect())
}

pub fn report_subtree(coordinator: &mut TestCoordinator, task: &TestAssignment, searched: SubtreeResult) {
    coordinator.send(task, report(TaskOutcome::Searched(searched)));
}

#[test]
fn a_joining_worker_gets_nodes_recalled_for_it() {
    let (mut coordinator, first) = in_tree();
    assert!(subtree(&first).work > 100 * SHORT_TASK_WORK);
    let newcomer = coordinator.join(1);
    coordinator.wait(0.0);
    assert!(matches!(coordinator.orders[..], [(_, CommandToWorker::Recall(lease))] if lease == first.assignment.lease));

    report_subtree(&mut coordinator, &first, branched(&first, [11.0]));
    let [short] = coordinator.tasks();
    assert_eq!((short.worker, subtree(&short).work), (first.worker, SHORT_TASK_WORK));
    report_subtree(&mut coordinator, &short, branched(&short, [12.0, 13.0]));
    let [_, shared] = coordinator.tasks();
    assert!(shared.worker == newcomer && subtree(&shared).work > SHORT_TASK_WORK);
}

#[test]
fn a_lost_workers_nodes_go_to_the_next_and_its_late_report_counts_only_for_its_solution() {
    let (mut coordinator, first) = in_tree();
    coordinator.handle(CoordinatorEvent::WorkerDisconnected(first.worker, DisconnectReason::TimedOut));
    assert!(coordinator.has_logged("1 node returned to the pool") && coordinator.has_logged("Waiting for a worker"));
    let outcome = TaskOutcome::Searched(searched(Vec::new()));
    let late = TaskReport { effort: SolveEffort::default(), solutions: vec![solver().solution(1)], outcome };
    coordinator.send(&first, TaskEvent::Report(late, None));
    assert!(coordinator.results.is_empty());

    coordinator.join(1);
    assert!(matches!(&coordinator.orders[0].1, CommandToWorker::Incumbent(_, solution) if solution.objective == 100.0));
    let [again] = coordinator.tasks();
    assert_eq!(bounds(&again), [10.0]);
}

#[test]
fn a_lost_root_task_is_run_again() {
    let (mut coordinator, root) = at_root(Options::default());
    coordinator.handle(CoordinatorEvent::WorkerDisconnected(root.worker, DisconnectReason::TimedOut));
    coordinator.join(1);
    let [again] = coordinator.tasks();
    assert!(matches!(again.assignment.task, Task::Root { restart: None, .. }));
}

#[test]
fn a_thread_gets_its_own_nodes_back_unless_they_are_much_worse() {
    for (own_bound, comes_back) in [(30.0, true), (60.0, false)] {
        let (mut coordinator, first) = in_tree();
        coordinator.send(&first, solution_message());
        report_subtree(&mut coordinator, &first, branched(&first, [20.0; 500]));
        let [second] = coordinator.tasks();
        report_subtree(&mut coordinator, &second, branched(&first, [own_bound]));
        let [third] = coordinator.tasks();
        assert_eq!(bounds(&third).contains(&own_bound), comes_back);
    }
}

#[test]
fn helper_tasks_start_as_the_root_work_grows_and_stop_when_it_ends() {
    let (mut coordinator, root) = at_root(Options::default());
    coordinator.join(3);
    let [racer] = coordinator.tasks();
    assert!(matches!(racer.assignment.task, Task::Root { racer: 1, .. }));
    let effort = SolveEffort { work: 10 * SHORT_TASK_WORK, ..SolveEffort::default() };
    coordinator.send(&root, TaskEvent::Progress(TaskProgress { effort, ..TaskProgress::default() }));
    let [second, third] = coordinator.tasks();
    coordinator.send(&root, report(rooted(10.0, 0.0)));
    for (expected, helper) in [second, third].iter().enumerate() {
        assert!(matches!(helper.assignment.task, Task::Heuristic { round } if round as usize == expected));
        assert!(coordinator.was_stopped(helper) && coordinator.was_stopped(&racer));
    }
}

#[test]
fn a_restart_passes_on_the_shared_knowledge_and_ignores_the_old_epoch() {
    let (mut coordinator, first) = in_tree();
    coordinator.join(1);
    report_subtree(&mut coordinator, &first, branched(&first, [11.0, 12.0]));
    let [fixer, other] = coordinator.tasks();
    let knowledge = SharedKnowledge { bounds: vec![BoundChange::upper(Col(1), 0.0)], ..SharedKnowledge::default() };
    let restart_request =
        SubtreeResult { knowledge: knowledge.clone(), wants_restart: true, ..branched(&fixer, [13.0]) };
    report_subtree(&mut coordinator, &fixer, restart_request);
    assert!(coordinator.was_stopped(&other));
    let [root] = coordinator.tasks();
    assert!(
        matches!(&root.assignment.task, Task::Root { restart: Some(all), .. } if *all == knowledge)
            && root.assignment.root.is_some()
    );

    coordinator.send(&root, report(rooted(5.0, 0.0)));
    let [fresh] = coordinator.tasks();
    assert_eq!(subtree(&fresh).global_bound, 12.0);
    report_subtree(&mut coordinator, &other, branched(&other, [14.0]));
    report_subtree(&mut coordinator, &fresh, searched(Vec::new()));
    assert_eq!(coordinator.answer().status, Status::Infeasible);
}

#[test]
fn a_failed_node_is_never_taken_for_an_infeasible_one() {
    for (solved, failed_bound, status) in [
        (false, 40.0, Status::NumericalFailure),
        (true, 40.0, Status::NumericalFailure),
        (true, 99.999, Status::Optimal),
    ] {
        let (mut coordinator, first) = in_tree();
        if solved {
            coordinator.send(&first, solution_message());
        }
        report_subtree(&mut coordinator, &first, SubtreeResult { failed_bound, ..searched(Vec::new()) });
        assert_eq!((coordinator.answer().status, coordinator.answer().bound), (status, Some(failed_bound)));
    }
}

#[test]
fn a_bound_that_is_not_a_number_proves_nothing() {
    let (mut coordinator, root) = at_root(Options::default());
    coordinator.send(&root, solution_message());
    coordinator.send(&root, TaskEvent::Progress(TaskProgress { bound: Some(f64::NAN), ..TaskProgress::default() }));
    coordinator.send(&root, report(rooted(f64::NAN, 0.0)));
    let [first] = coordinator.tasks();
    report_subtree(&mut coordinator, &first, SubtreeResult { failed_bound: f64::NAN, ..searched(Vec::new()) });
    assert_eq!((coordinator.answer().status, coordinator.answer().bound), (Status::NumericalFailure, None));
}

#[test]
fn the_root_task_can_solve_the_model() {
    for (solved, outcome, status, bound) in [
        (false, TaskOutcome::Closed { bound: f64::INFINITY }, Status::Infeasible, None),
        (true, TaskOutcome::Closed { bound: f64::INFINITY }, Status::Optimal, Some(100.0)),
        (true, TaskOutcome::Closed { bound: 70.0 }, Status::NumericalFailure, Some(70.0)),
        (true, rooted(99.5, 1.0), Status::Optimal, Some(100.0)),
        (true, TaskOutcome::Unbounded, Status::Unbounded, None),
    ] {
        let (mut coordinator, root) = at_root(Options::default());
        if solved {
            coordinator.send(&root, solution_message());
        }
        coordinator.send(&root, report(outcome));
        assert_eq!((coordinator.answer().status, coordinator.answer().bound), (status, bound));
    }
}

#[test]
fn a_target_ends_the_search_and_a_bound_beyond_the_cutoff_means_infeasible() {
    let (mut coordinator, root) = at_root(Options { target: 100.0, ..Options::default() });
    coordinator.send(&root, solution_message());
    coordinator.send(&root, report(TaskOutcome::Stopped { bound: 10.0 }));
    assert_eq!((coordinator.answer().status, coordinator.answer().bound), (Status::SolutionLimit, Some(10.0)));

    let (mut coordinator, root) = at_root(Options { cutoff: 40.0, ..Options::default() });
    coordinator.send(&root, report(TaskOutcome::Closed { bound: 50.0 }));
    assert_eq!((coordinator.answer().status, coordinator.answer().bound), (Status::Infeasible, None));
}

#[test]
fn an_interrupt_waits_for_the_last_bound_but_not_for_ever() {
    for (replies, bound) in [(true, 30.0), (false, 10.0)] {
        let (mut coordinator, first) = in_tree();
        coordinator.send(&first, solution_message());
        coordinator.handle(CoordinatorEvent::ActionRequested(JOB, JobAction::Cancel));
        assert!(coordinator.was_stopped(&first) && coordinator.results.is_empty());
        if replies {
            report_subtree(&mut coordinator, &first, branched(&first, [30.0]));
        }
        coordinator.wait(5.0);
        let answer = coordinator.answer();
        assert_eq!((answer.status, answer.objective, answer.bound), (Status::Interrupted, Some(100.0), Some(bound)));
    }
}

#[test]
fn a_maximisation_is_answered_in_its_own_sense() {
    let mut problem = Arc::unwrap_or_clone(solver().problem(Options { time_limit: 2.0, ..Options::default() }));
    problem.model.sense = ObjectiveSense::Maximise;
    let mut coordinator = TestCoordinator::default();
    coordinator.join(1);
    coordinator.handle(CoordinatorEvent::JobSubmitted(JOB, JobSubmission::attended(Arc::new(problem))));
    let [root] = coordinator.tasks();
    coordinator.send(
        &root,
        TaskEvent::Solution(Arc::new(FeasibleSolution { objective: -100.0, ..(*solver().solution(1)).clone() })),
    );
    coordinator.wait(2.0);
    coordinator.send(&root, report(TaskOutcome::Stopped { bound: -150.0 }));
    let answer = coordinator.answer();
    assert_eq!((answer.status, answer.objective, answer.bound), (Status::TimeLimit, Some(100.0), Some(150.0)));
}

#[test]
fn an_invalid_solution_or_a_mismatched_outcome_fails_the_job_with_its_cause() {
    let misstated = FeasibleSolution { objective: 1.0, ..(*solver().solution(1)).clone() };
    for (message, cause) in [
        (TaskEvent::Solution(solver().solution(0)), "row r1 is violated"),
        (TaskEvent::Solution(Arc::new(misstated)), "a solution has objective 100, not 1"),
        (report(TaskOutcome::Done), "does not answer its task"),
    ] {
        let (mut coordinator, first) = in_tree();
        coordinator.send(&first, message);
        assert!(coordinator.results[&JOB].as_ref().unwrap_err().contains(cause), "{:?}", coordinator.results);
    }
}

#[test]
fn jobs_alternate_on_one_thread_and_workers_forget_a_removed_job() {
    let (mut coordinator, first) = in_tree();
    coordinator.handle(CoordinatorEvent::JobSubmitted(
        JobId(2),
        JobSubmission::attended(solver().problem(Options::default())),
    ));
    report_subtree(&mut coordinator, &first, branched(&first, [11.0]));
    let [root] = coordinator.tasks();
    coordinator.send(&root, report(rooted(0.0, 0.0)));
    let [second] = coordinator.tasks();
    assert_eq!((root.assignment.job, second.assignment.job), (JobId(2), JOB));

    coordinator.handle(CoordinatorEvent::JobRemoved(JOB));
    assert!(matches!(coordinator.orders[..], [(_, CommandToWorker::Stop(_)), (_, CommandToWorker::Forget(JOB))]));
    report_subtree(&mut coordinator, &second, branched(&second, [12.0]));
    let [last] = coordinator.tasks();
    assert_eq!(last.assignment.job, JobId(2));
}
