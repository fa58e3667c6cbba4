//! Nodes that go to disk, and checkpoints.

use branchwork_core::index::ColVec;
use branchwork_core::mip::RootPackage;
use branchwork_core::options::Options;
use branchwork_core::solution::Status;
use branchwork_proto::JobState;

use super::branch_and_bound::*;
use super::fake_solver::searched;
use super::*;
use crate::node_spill::Cellar;

const NODES: usize = 3000;

/// A job with open nodes of the bounds 10, 11 and so on, of which memory holds a fifth or so.
fn crowded(attended: bool) -> TestCoordinator {
    let mut bench = TestCoordinator { state: State::new(300_000), ..TestCoordinator::default() };
    let problem = cover().problem(Options::default());
    let mut package = RootPackage { bound: 10.0, ..RootPackage::default() };
    Arc::make_mut(&mut package.reduced).model = problem.model.clone();
    package.root_costs.point = ColVec::filled(2, 0.5);
    bench.join(1);
    bench.handle(Event::Submitted(JOB, Box::new(Submission { problem, attended, ..Submission::default() })));
    let [root] = bench.tasks();
    bench.send(&root, report(TaskOutcome::Rooted(Arc::new(package))));
    let [first] = bench.tasks();
    hand_back(&mut bench, &first, branched(&first, (10..).map(f64::from).take(NODES)));
    bench
}

fn move_all(bench: &mut TestCoordinator, cellar: &Arc<Cellar>) {
    while let Some(way) = bench.spill_requests.pop() {
        bench.handle(Event::Moved(JOB, cellar.perform(way)));
    }
}

/// Closes every node that is handed out until the job ends, and returns their bounds in order.
fn close_all(bench: &mut TestCoordinator, cellar: &Arc<Cellar>) -> Vec<f64> {
    let mut seen = Vec::new();
    while bench.results.is_empty() {
        move_all(bench, cellar);
        let [task] = bench.tasks();
        let least = bounds(&task).into_iter().fold(f64::INFINITY, f64::min);
        assert!(bench.progress(JOB).snapshot.bound.unwrap() <= least);
        seen.extend(bounds(&task));
        hand_back(bench, &task, searched(Vec::new()));
    }
    seen.sort_by(f64::total_cmp);
    seen
}

fn all_bounds() -> Vec<f64> {
    (10..).map(f64::from).take(NODES).collect()
}

#[test]
fn every_node_that_goes_to_disk_comes_back_once() {
    let (mut bench, cellar) = (crowded(true), Cellar::new(std::env::temp_dir()));
    assert!(bench.spill_requests.len() > 1 && bench.orders.is_empty(), "the search has to wait for the disk");
    assert_eq!(close_all(&mut bench, &cellar), all_bounds());
    assert_eq!(bench.answer().status, Status::Infeasible);
}

#[test]
fn a_solution_prunes_bundles_without_fetching_them() {
    let (mut bench, cellar) = (crowded(true), Cellar::new(std::env::temp_dir()));
    move_all(&mut bench, &cellar);
    let [task] = bench.tasks();
    bench.send(&task, found());
    assert!(bench.progress(JOB).snapshot.open < 100 && bench.spill_requests.is_empty());
}

#[test]
fn with_no_room_on_disk_a_solve_ends_at_the_limit_and_a_submitted_job_pauses_with_all_its_nodes() {
    let nowhere = Cellar::new(std::env::temp_dir().join("no such folder"));
    let mut bench = crowded(true);
    move_all(&mut bench, &nowhere);
    bench.wait(2.0);
    assert_eq!((bench.answer().status, bench.answer().bound), (Status::MemoryLimit, Some(10.0)));

    let mut bench = crowded(false);
    move_all(&mut bench, &nowhere);
    assert!(bench.has_logged("cannot go to disk") && bench.progress(JOB).state == JobState::Paused);
    bench.handle(Event::Steered(JOB, Action::Resume));
    assert_eq!(close_all(&mut bench, &Cellar::new(std::env::temp_dir())), all_bounds());
}

#[test]
fn a_checkpoint_keeps_the_nodes_of_its_moment_whatever_the_search_does_next() {
    let (mut bench, cellar) = (crowded(true), Cellar::new(std::env::temp_dir()));
    move_all(&mut bench, &cellar);
    let checkpoint = bench.state.checkpoint(JOB, bench.now);
    close_all(&mut bench, &cellar);

    let mut bench = TestCoordinator::default();
    bench.join(1);
    let problem = cover().problem(Options::default());
    bench.handle(Event::Submitted(JOB, Box::new(Submission { problem, checkpoint, ..Submission::default() })));
    assert_eq!(close_all(&mut bench, &cellar), all_bounds());
}

/// For the store's tests.
pub fn sample_checkpoint(nodes_solved: u64) -> JobCheckpoint {
    let mut bench = crowded(true);
    move_all(&mut bench, &Cellar::new(std::env::temp_dir()));
    let mut checkpoint = bench.state.checkpoint(JOB, bench.now).unwrap();
    checkpoint.facts.effort.nodes = nodes_solved;
    checkpoint
}
