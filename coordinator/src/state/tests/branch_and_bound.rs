//! One situation of a discrete solve each.

use branchwork_core::index::Col;
use branchwork_core::model::Sense;
use branchwork_core::options::Options;
use branchwork_core::solution::Status;
use branchwork_core::task::{
    BoundChange, FeasibleSolution, Node, SharedKnowledge, SubtreeResult, SubtreeTask, Task, TaskProgress,
};

use super::fake_solver::{FakeCoveringSolver, child, rooted, searched};
use super::*;
use crate::state::branch_and_bound::SHORT_TASK_WORK;

pub fn cover() -> FakeCoveringSolver {
    FakeCoveringSolver::of_costs(&[100.0, 50.0])
}

/// The solution that costs 100.
pub fn found() -> News {
    News::Solution(cover().solution(1))
}

/// A job on one thread, and its root task.
pub fn at_root(options: Options) -> (TestCoordinator, TestAssignment) {
    let mut bench = TestCoordinator::default();
    bench.join(1);
    bench.handle(Event::Submitted(JOB, Submission::attended(cover().problem(options))));
    let [root] = bench.tasks();
    (bench, root)
}

/// A job on one thread, and its first subtree task, whose node has the bound 10.
pub fn in_tree() -> (TestCoordinator, TestAssignment) {
    let (mut bench, root) = at_root(Options::default());
    bench.send(&root, report(rooted(10.0, 0.0)));
    let [first] = bench.tasks();
    (bench, first)
}

pub fn subtree((_, assignment): &TestAssignment) -> &SubtreeTask {
    let Task::Subtree(subtree) = &assignment.task else { panic!("{:?}", assignment.task) };
    subtree
}

pub fn bounds(held: &TestAssignment) -> Vec<f64> {
    subtree(held).nodes.iter().map(|node| node.bound).collect()
}

/// Children of the task's first node, with these bounds.
pub fn branched(held: &TestAssignment, bounds: impl IntoIterator<Item = f64>) -> SubtreeResult {
    let parent: &Node = &subtree(held).nodes[0];
    searched(bounds.into_iter().map(|bound| child(parent, BoundChange::lower(Col(0), 0.0), bound)).collect())
}

pub fn hand_back(bench: &mut TestCoordinator, held: &TestAssignment, searched: SubtreeResult) {
    bench.send(held, report(TaskOutcome::Searched(searched)));
}

#[test]
fn a_joining_worker_gets_nodes_recalled_for_it() {
    let (mut bench, first) = in_tree();
    assert!(subtree(&first).work > 100 * SHORT_TASK_WORK);
    let newcomer = bench.join(1);
    bench.wait(0.0);
    assert!(matches!(bench.orders[..], [(_, Order::Recall(lease))] if lease == first.1.lease));

    hand_back(&mut bench, &first, branched(&first, [11.0]));
    let [short] = bench.tasks();
    assert_eq!((short.0, subtree(&short).work), (first.0, SHORT_TASK_WORK));
    hand_back(&mut bench, &short, branched(&short, [12.0, 13.0]));
    let [_, shared] = bench.tasks();
    assert!(shared.0 == newcomer && subtree(&shared).work > SHORT_TASK_WORK);
}

#[test]
fn a_lost_workers_nodes_go_to_the_next_and_its_late_report_counts_only_for_its_solution() {
    let (mut bench, first) = in_tree();
    bench.handle(Event::Lost(first.0, Loss::Silent));
    assert!(bench.has_logged("1 node returned to the pool") && bench.has_logged("Waiting for a worker"));
    let outcome = TaskOutcome::Searched(searched(Vec::new()));
    let late = TaskReport { effort: Effort::default(), solutions: vec![cover().solution(1)], outcome };
    bench.send(&first, News::Report(late, None));
    assert!(bench.results.is_empty());

    bench.join(1);
    assert!(matches!(&bench.orders[0].1, Order::Incumbent(_, solution) if solution.objective == 100.0));
    let [again] = bench.tasks();
    assert_eq!(bounds(&again), [10.0]);
}

#[test]
fn a_lost_root_task_is_run_again() {
    let (mut bench, root) = at_root(Options::default());
    bench.handle(Event::Lost(root.0, Loss::Silent));
    bench.join(1);
    let [again] = bench.tasks();
    assert!(matches!(again.1.task, Task::Root { restart: None, .. }));
}

#[test]
fn a_thread_gets_its_own_nodes_back_unless_they_are_much_worse() {
    for (own_bound, comes_back) in [(30.0, true), (60.0, false)] {
        let (mut bench, first) = in_tree();
        bench.send(&first, found());
        hand_back(&mut bench, &first, branched(&first, [20.0; 500]));
        let [second] = bench.tasks();
        hand_back(&mut bench, &second, branched(&first, [own_bound]));
        let [third] = bench.tasks();
        assert_eq!(bounds(&third).contains(&own_bound), comes_back);
    }
}

#[test]
fn helpers_join_as_the_root_wears_on_and_stop_when_it_ends() {
    let (mut bench, root) = at_root(Options::default());
    bench.join(3);
    let [racer] = bench.tasks();
    assert!(matches!(racer.1.task, Task::Root { racer: 1, .. }));
    let effort = Effort { work: 10 * SHORT_TASK_WORK, ..Effort::default() };
    bench.send(&root, News::Progress(TaskProgress { effort, ..TaskProgress::default() }));
    let [second, third] = bench.tasks();
    bench.send(&root, report(rooted(10.0, 0.0)));
    for (expected, helper) in [second, third].iter().enumerate() {
        assert!(matches!(helper.1.task, Task::Heuristic { round } if round as usize == expected));
        assert!(bench.was_stopped(helper) && bench.was_stopped(&racer));
    }
}

#[test]
fn a_restart_hands_on_the_lessons_and_ignores_the_old_epoch() {
    let (mut bench, first) = in_tree();
    bench.join(1);
    hand_back(&mut bench, &first, branched(&first, [11.0, 12.0]));
    let [fixer, other] = bench.tasks();
    let lessons = SharedKnowledge { bounds: vec![BoundChange::upper(Col(1), 0.0)], ..SharedKnowledge::default() };
    let wish = SubtreeResult { knowledge: lessons.clone(), wants_restart: true, ..branched(&fixer, [13.0]) };
    hand_back(&mut bench, &fixer, wish);
    assert!(bench.was_stopped(&other));
    let [root] = bench.tasks();
    assert!(matches!(&root.1.task, Task::Root { restart: Some(all), .. } if *all == lessons) && root.1.root.is_some());

    bench.send(&root, report(rooted(5.0, 0.0)));
    let [fresh] = bench.tasks();
    assert_eq!(subtree(&fresh).global_bound, 12.0);
    hand_back(&mut bench, &other, branched(&other, [14.0]));
    hand_back(&mut bench, &fresh, searched(Vec::new()));
    assert_eq!(bench.answer().status, Status::Infeasible);
}

#[test]
fn a_failed_node_is_never_taken_for_an_infeasible_one() {
    for (solved, failed_bound, status) in [
        (false, 40.0, Status::NumericalFailure),
        (true, 40.0, Status::NumericalFailure),
        (true, 99.999, Status::Optimal),
    ] {
        let (mut bench, first) = in_tree();
        if solved {
            bench.send(&first, found());
        }
        hand_back(&mut bench, &first, SubtreeResult { failed_bound, ..searched(Vec::new()) });
        assert_eq!((bench.answer().status, bench.answer().bound), (status, Some(failed_bound)));
    }
}

#[test]
fn a_bound_that_is_not_a_number_proves_nothing() {
    let (mut bench, root) = at_root(Options::default());
    bench.send(&root, found());
    bench.send(&root, News::Progress(TaskProgress { bound: Some(f64::NAN), ..TaskProgress::default() }));
    bench.send(&root, report(rooted(f64::NAN, 0.0)));
    let [first] = bench.tasks();
    hand_back(&mut bench, &first, SubtreeResult { failed_bound: f64::NAN, ..searched(Vec::new()) });
    assert_eq!((bench.answer().status, bench.answer().bound), (Status::NumericalFailure, None));
}

#[test]
fn the_root_can_settle_the_model() {
    for (solved, outcome, status, bound) in [
        (false, TaskOutcome::Closed { bound: f64::INFINITY }, Status::Infeasible, None),
        (true, TaskOutcome::Closed { bound: f64::INFINITY }, Status::Optimal, Some(100.0)),
        (true, TaskOutcome::Closed { bound: 70.0 }, Status::NumericalFailure, Some(70.0)),
        (true, rooted(99.5, 1.0), Status::Optimal, Some(100.0)),
        (true, TaskOutcome::Unbounded, Status::Unbounded, None),
    ] {
        let (mut bench, root) = at_root(Options::default());
        if solved {
            bench.send(&root, found());
        }
        bench.send(&root, report(outcome));
        assert_eq!((bench.answer().status, bench.answer().bound), (status, bound));
    }
}

#[test]
fn a_target_ends_the_search_and_a_bound_beyond_the_cutoff_means_infeasible() {
    let (mut bench, root) = at_root(Options { target: 100.0, ..Options::default() });
    bench.send(&root, found());
    bench.send(&root, report(TaskOutcome::Stopped { bound: 10.0 }));
    assert_eq!((bench.answer().status, bench.answer().bound), (Status::SolutionLimit, Some(10.0)));

    let (mut bench, root) = at_root(Options { cutoff: 40.0, ..Options::default() });
    bench.send(&root, report(TaskOutcome::Closed { bound: 50.0 }));
    assert_eq!((bench.answer().status, bench.answer().bound), (Status::Infeasible, None));
}

#[test]
fn an_interrupt_waits_for_the_last_bound_but_not_for_ever() {
    for (replies, bound) in [(true, 30.0), (false, 10.0)] {
        let (mut bench, first) = in_tree();
        bench.send(&first, found());
        bench.handle(Event::Steered(JOB, Action::Cancel));
        assert!(bench.was_stopped(&first) && bench.results.is_empty());
        if replies {
            hand_back(&mut bench, &first, branched(&first, [30.0]));
        }
        bench.wait(5.0);
        let answer = bench.answer();
        assert_eq!((answer.status, answer.objective, answer.bound), (Status::Interrupted, Some(100.0), Some(bound)));
    }
}

#[test]
fn a_maximisation_is_answered_in_its_own_sense() {
    let mut problem = Arc::unwrap_or_clone(cover().problem(Options { time_limit: 2.0, ..Options::default() }));
    problem.model.sense = Sense::Maximise;
    let mut bench = TestCoordinator::default();
    bench.join(1);
    bench.handle(Event::Submitted(JOB, Submission::attended(Arc::new(problem))));
    let [root] = bench.tasks();
    bench.send(
        &root,
        News::Solution(Arc::new(FeasibleSolution { objective: -100.0, ..(*cover().solution(1)).clone() })),
    );
    bench.wait(2.0);
    bench.send(&root, report(TaskOutcome::Stopped { bound: -150.0 }));
    let answer = bench.answer();
    assert_eq!((answer.status, answer.objective, answer.bound), (Status::TimeLimit, Some(100.0), Some(150.0)));
}

#[test]
fn a_false_solution_or_a_stray_outcome_fails_the_job_with_its_cause() {
    let cheat = FeasibleSolution { objective: 1.0, ..(*cover().solution(1)).clone() };
    for (news, cause) in [
        (News::Solution(cover().solution(0)), "row r1 is violated"),
        (News::Solution(Arc::new(cheat)), "a solution is worth 100, not 1"),
        (report(TaskOutcome::Done), "does not answer its task"),
    ] {
        let (mut bench, first) = in_tree();
        bench.send(&first, news);
        assert!(bench.results[&JOB].as_ref().unwrap_err().contains(cause), "{:?}", bench.results);
    }
}

#[test]
fn jobs_take_turns_on_one_thread_and_a_dismissed_one_is_forgotten() {
    let (mut bench, first) = in_tree();
    bench.handle(Event::Submitted(JobId(2), Submission::attended(cover().problem(Options::default()))));
    hand_back(&mut bench, &first, branched(&first, [11.0]));
    let [root] = bench.tasks();
    bench.send(&root, report(rooted(0.0, 0.0)));
    let [second] = bench.tasks();
    assert_eq!((root.1.job, second.1.job), (JobId(2), JOB));

    bench.handle(Event::JobRemoved(JOB));
    assert!(matches!(bench.orders[..], [(_, Order::Stop(_)), (_, Order::Forget(JOB))]));
    hand_back(&mut bench, &second, branched(&second, [12.0]));
    let [last] = bench.tasks();
    assert_eq!(last.1.job, JobId(2));
}
