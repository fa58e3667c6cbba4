//! Spilling nodes to disk, and checkpoints.

use branchwork_core::index::ColVec;
use branchwork_core::mip::RootPackage;
use branchwork_core::options::Options;
use branchwork_core::solution::Status;
use branchwork_proto::JobState;

use super::branch_and_bound::*;
use super::fake_solver::searched;
use super::*;
use crate::node_spill::NodeSpillFile;

const OPEN_NODE_COUNT: usize = 3000;

/// A job whose open nodes have the bounds 10, 11 and so on. About a fifth of them fit in memory.
fn over_memory_limit(submission: JobSubmission) -> TestCoordinator {
    let mut coordinator = TestCoordinator { state: CoordinatorState::new(300_000), ..TestCoordinator::default() };
    let problem = solver().problem(Options::default());
    let mut package = RootPackage { bound: 10.0, ..RootPackage::default() };
    Arc::make_mut(&mut package.reduced).model = problem.model.clone();
    package.root_costs.point = ColVec::filled(2, 0.5);
    coordinator.join(1);
    coordinator.handle(CoordinatorEvent::JobSubmitted(JOB, Box::new(JobSubmission { problem, ..submission })));
    let [root] = coordinator.tasks();
    coordinator.send(&root, report(TaskOutcome::RootSolved(Arc::new(package))));
    let [first] = coordinator.tasks();
    report_subtree(&mut coordinator, &first, branched(&first, (10..).map(f64::from).take(OPEN_NODE_COUNT)));
    coordinator
}

fn attended() -> JobSubmission {
    JobSubmission { attended: true, ..JobSubmission::default() }
}

fn run_spill_requests(coordinator: &mut TestCoordinator, spill_file: &Arc<NodeSpillFile>) {
    while let Some(request) = coordinator.spill_requests.pop() {
        coordinator.handle(CoordinatorEvent::SpillDone(JOB, spill_file.perform(request)));
    }
}

/// Closes every node that is handed out until the job ends, and returns their bounds in order.
fn close_all(coordinator: &mut TestCoordinator, spill_file: &Arc<NodeSpillFile>) -> Vec<f64> {
    let mut seen = Vec::new();
    while coordinator.results.is_empty() {
        run_spill_requests(coordinator, spill_file);
        let [task] = coordinator.tasks();
        let least = bounds(&task).into_iter().fold(f64::INFINITY, f64::min);
        assert!(coordinator.progress(JOB).snapshot.bound.unwrap() <= least);
        seen.extend(bounds(&task));
        report_subtree(coordinator, &task, searched(Vec::new()));
    }
    seen.sort_by(f64::total_cmp);
    seen
}

fn all_bounds() -> Vec<f64> {
    (10..).map(f64::from).take(OPEN_NODE_COUNT).collect()
}

#[test]
fn every_spilled_node_is_read_back_once() {
    let (mut coordinator, spill_file) = (over_memory_limit(attended()), NodeSpillFile::new(std::env::temp_dir()));
    assert!(
        coordinator.spill_requests.len() > 1 && coordinator.orders.is_empty(),
        "the search has to wait for the disk"
    );
    assert_eq!(close_all(&mut coordinator, &spill_file), all_bounds());
    assert_eq!(coordinator.answer().status, Status::Infeasible);
}

#[test]
fn a_solution_prunes_bundles_without_fetching_them() {
    let (mut coordinator, spill_file) = (over_memory_limit(attended()), NodeSpillFile::new(std::env::temp_dir()));
    run_spill_requests(&mut coordinator, &spill_file);
    let [task] = coordinator.tasks();
    coordinator.send(&task, solution_message());
    assert!(coordinator.progress(JOB).snapshot.open < 100 && coordinator.spill_requests.is_empty());
}

#[test]
fn with_no_room_on_disk_a_solve_ends_at_the_limit_and_a_submitted_job_pauses_with_all_its_nodes() {
    let nowhere = NodeSpillFile::new(std::env::temp_dir().join("no such folder"));
    let mut coordinator = over_memory_limit(attended());
    run_spill_requests(&mut coordinator, &nowhere);
    coordinator.wait(2.0);
    assert_eq!((coordinator.answer().status, coordinator.answer().bound), (Status::MemoryLimit, Some(10.0)));

    let mut coordinator = over_memory_limit(JobSubmission::default());
    run_spill_requests(&mut coordinator, &nowhere);
    assert!(coordinator.has_logged("cannot go to disk") && coordinator.progress(JOB).state == JobState::Paused);
    coordinator.handle(CoordinatorEvent::ActionRequested(JOB, JobAction::Resume));
    assert_eq!(close_all(&mut coordinator, &NodeSpillFile::new(std::env::temp_dir())), all_bounds());
}

#[test]
fn a_checkpoint_is_unaffected_by_the_later_search() {
    let (mut coordinator, spill_file) = (over_memory_limit(attended()), NodeSpillFile::new(std::env::temp_dir()));
    run_spill_requests(&mut coordinator, &spill_file);
    let checkpoint = coordinator.state.checkpoint(JOB, coordinator.now);
    close_all(&mut coordinator, &spill_file);

    let mut coordinator = TestCoordinator::default();
    coordinator.join(1);
    let problem = solver().problem(Options::default());
    coordinator.handle(CoordinatorEvent::JobSubmitted(
        JOB,
        Box::new(JobSubmission { problem, checkpoint, ..JobSubmission::default() }),
    ));
    assert_eq!(close_all(&mut coordinator, &spill_file), all_bounds());
}
