//! The rounds of a decomposition, with real solvers behind scripted workers.

use branchwork_core::budget::Budget;
use branchwork_core::engine::Engine;
use branchwork_core::io::parse_model;
use branchwork_core::options::SolveMethod;
use branchwork_core::solution::Status;
use branchwork_core::task::{NoCoordinator, Task};

use super::*;

const BLOCK_COUNT: usize = 6;

/// Each block splits one unit between two columns, and `Q` ties each to the next.
fn submit(coordinator: &mut TestCoordinator, checkpoint: Option<JobCheckpoint>) {
    let pairs = (0..BLOCK_COUNT).map(|k| (k, (k + 1) % BLOCK_COUNT));
    let squares: String =
        pairs.clone().map(|(k, next)| format!(" + 4 a{k}^2 + 2 a{k} * a{next} + {} b{k}^2", k + 1)).collect();
    let rows: String = pairs.map(|(k, _)| format!(" a{k} + b{k} = 1\n")).collect();
    let model = parse_model(format!("min\n [{squares} ] / 2\nst\n{rows}end\n").as_bytes(), "m.lp", None).unwrap().model;
    let mut problem = Problem { model, ..Problem::default() };
    problem.options.method = SolveMethod::Decomposition;
    coordinator.handle(CoordinatorEvent::JobSubmitted(
        JOB,
        Box::new(JobSubmission { checkpoint, ..*JobSubmission::attended(Arc::new(problem)) }),
    ));
}

fn assigned(coordinator: &mut TestCoordinator) -> Vec<TestAssignment> {
    let assignment = |(worker, order)| {
        if let CommandToWorker::Assign(task) = order { Some(TestAssignment { worker, assignment: task }) } else { None }
    };
    coordinator.orders.drain(..).filter_map(assignment).collect()
}

fn perform(coordinator: &mut TestCoordinator, task: &TestAssignment) {
    let report = Engine::new(task.assignment.problem.clone()).run(
        task.assignment.task.clone(),
        None,
        &mut NoCoordinator,
        &mut Budget::unlimited(),
    );
    coordinator.send(task, TaskEvent::Report(report, None));
}

/// The blocks of a pricing task, each with whether its basis is sent along.
fn blocks(task: &TestAssignment) -> Vec<(u32, bool)> {
    let Task::Pricing(pricing) = &task.assignment.task else { return Vec::new() };
    pricing.requests.iter().map(|request| (request.block, request.basis.is_some())).collect()
}

/// Performs tasks until the job ends, and counts them.
fn run_to_end(coordinator: &mut TestCoordinator, mut pending: Vec<TestAssignment>) -> usize {
    let mut count = 0;
    while let Some(task) = pending.pop() {
        perform(coordinator, &task);
        pending.extend(assigned(coordinator));
        count += 1;
    }
    assert_eq!((coordinator.answer().status, coordinator.answer().method.as_str()), (Status::Optimal, "decomposition"));
    count
}

#[test]
fn blocks_stay_with_their_thread_and_a_lost_workers_move_with_their_bases() {
    let mut coordinator = TestCoordinator::default();
    let first = coordinator.join(1);
    submit(&mut coordinator, None);
    for _ in 0..2 {
        let [task] = coordinator.tasks();
        assert_eq!(blocks(&task), Vec::from_iter((0..BLOCK_COUNT as u32).map(|block| (block, false))));
        perform(&mut coordinator, &task);
    }
    coordinator.tasks::<1>();
    coordinator.handle(CoordinatorEvent::WorkerDisconnected(first, DisconnectReason::Died));
    coordinator.join(1);
    let [moved] = coordinator.tasks();
    assert_eq!(blocks(&moved), Vec::from_iter((0..BLOCK_COUNT as u32).map(|block| (block, true))));
    run_to_end(&mut coordinator, vec![moved]);
}

#[test]
fn a_round_does_not_wait_for_a_straggler() {
    let mut coordinator = TestCoordinator::default();
    coordinator.join(1);
    coordinator.join(1);
    submit(&mut coordinator, None);
    let [straggler, mut task] = coordinator.tasks();
    loop {
        perform(&mut coordinator, &task);
        let Some(next) = assigned(&mut coordinator).pop() else { break };
        task = next;
    }
    coordinator.wait(0.01);
    coordinator.tasks::<0>();
    coordinator.wait(0.1);
    let pending = assigned(&mut coordinator);
    assert!(pending.iter().all(|task| task.worker != straggler.worker));
    run_to_end(&mut coordinator, pending);
}

#[test]
fn a_master_resumes_from_its_checkpoint_and_a_cancelled_one_keeps_its_bounds() {
    let mut coordinator = TestCoordinator::default();
    coordinator.join(1);
    submit(&mut coordinator, None);
    for _ in 0..2 {
        let [task] = coordinator.tasks();
        perform(&mut coordinator, &task);
    }
    let (checkpoint, before) = (coordinator.state.checkpoint(JOB, coordinator.now), coordinator.progress(JOB).snapshot);
    coordinator.handle(CoordinatorEvent::ActionRequested(JOB, JobAction::Cancel));
    let answer = coordinator.answer();
    assert_eq!(
        (answer.status, answer.method.as_str(), answer.bound),
        (Status::Interrupted, "decomposition", before.bound)
    );
    assert!(answer.values().is_some() && before.bound.unwrap() <= answer.objective.unwrap());

    let mut resumed = TestCoordinator::default();
    submit(&mut resumed, checkpoint);
    let after = resumed.progress(JOB).snapshot;
    assert!((after.objective.unwrap() - before.objective.unwrap()).abs() < 1e-9 && after.bound == before.bound);
    resumed.join(1);
    let pending = assigned(&mut resumed);
    run_to_end(&mut resumed, pending);
}

#[test]
fn spare_threads_price_at_points_of_their_own() {
    let mut coordinator = TestCoordinator::default();
    coordinator.join(3 * BLOCK_COUNT as u32);
    submit(&mut coordinator, None);
    assigned(&mut coordinator).iter().for_each(|task| perform(&mut coordinator, task));
    assigned(&mut coordinator).iter().for_each(|task| perform(&mut coordinator, task));
    let pending = assigned(&mut coordinator);
    let probe = |task: &TestAssignment| {
        if let Task::Pricing(pricing) = &task.assignment.task { Some(pricing.point_id) } else { None }
    };
    assert_eq!(pending.iter().filter_map(probe).collect::<BTreeSet<_>>().len(), 3);
    run_to_end(&mut coordinator, pending);
}
