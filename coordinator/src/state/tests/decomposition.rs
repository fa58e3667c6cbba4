//! Decomposition's rounds, with real engines behind scripted workers.

use branchwork_core::budget::Budget;
use branchwork_core::engine::Engine;
use branchwork_core::io::parse_model;
use branchwork_core::options::Method;
use branchwork_core::solution::Status;
use branchwork_core::task::{NoCoordinator, Task};

use super::*;

const BLOCKS: usize = 6;

/// Each block splits one unit between two columns, and `Q` ties each to the next.
fn submit(bench: &mut TestCoordinator, checkpoint: Option<JobCheckpoint>) {
    let pairs = (0..BLOCKS).map(|k| (k, (k + 1) % BLOCKS));
    let squares: String =
        pairs.clone().map(|(k, next)| format!(" + 4 a{k}^2 + 2 a{k} * a{next} + {} b{k}^2", k + 1)).collect();
    let rows: String = pairs.map(|(k, _)| format!(" a{k} + b{k} = 1\n")).collect();
    let model = parse_model(format!("min\n [{squares} ] / 2\nst\n{rows}end\n").as_bytes(), "m.lp", None).unwrap().model;
    let mut problem = Problem { model, ..Problem::default() };
    problem.options.method = Method::Decomposition;
    bench
        .handle(Event::Submitted(JOB, Box::new(Submission { checkpoint, ..*Submission::attended(Arc::new(problem)) })));
}

fn assigned(bench: &mut TestCoordinator) -> Vec<TestAssignment> {
    let assignment = |(worker, order)| if let Order::Assign(task) = order { Some((worker, task)) } else { None };
    bench.orders.drain(..).filter_map(assignment).collect()
}

fn perform(bench: &mut TestCoordinator, held: &TestAssignment) {
    let report = Engine::new(held.1.problem.clone()).run(
        held.1.task.clone(),
        None,
        &mut NoCoordinator,
        &mut Budget::unlimited(),
    );
    bench.send(held, News::Report(report, None));
}

/// Each block with whether its basis comes along.
fn blocks(held: &TestAssignment) -> Vec<(u32, bool)> {
    let Task::Pricing(pricing) = &held.1.task else { return Vec::new() };
    pricing.requests.iter().map(|request| (request.block, request.basis.is_some())).collect()
}

/// Performs tasks until the job ends, and counts them.
fn run_out(bench: &mut TestCoordinator, mut held: Vec<TestAssignment>) -> usize {
    let mut count = 0;
    while let Some(task) = held.pop() {
        perform(bench, &task);
        held.extend(assigned(bench));
        count += 1;
    }
    assert_eq!((bench.answer().status, bench.answer().method.as_str()), (Status::Optimal, "decomposition"));
    count
}

#[test]
fn blocks_stay_with_their_thread_and_a_lost_workers_move_with_their_bases() {
    let mut bench = TestCoordinator::default();
    let first = bench.join(1);
    submit(&mut bench, None);
    for _ in 0..2 {
        let [task] = bench.tasks();
        assert_eq!(blocks(&task), Vec::from_iter((0..BLOCKS as u32).map(|block| (block, false))));
        perform(&mut bench, &task);
    }
    bench.tasks::<1>();
    bench.handle(Event::Lost(first, Loss::Died));
    bench.join(1);
    let [moved] = bench.tasks();
    assert_eq!(blocks(&moved), Vec::from_iter((0..BLOCKS as u32).map(|block| (block, true))));
    run_out(&mut bench, vec![moved]);
}

#[test]
fn a_round_does_not_wait_for_a_straggler() {
    let mut bench = TestCoordinator::default();
    bench.join(1);
    bench.join(1);
    submit(&mut bench, None);
    let [straggler, mut task] = bench.tasks();
    loop {
        perform(&mut bench, &task);
        let Some(next) = assigned(&mut bench).pop() else { break };
        task = next;
    }
    bench.wait(0.01);
    bench.tasks::<0>();
    bench.wait(0.1);
    let held = assigned(&mut bench);
    assert!(held.iter().all(|task| task.0 != straggler.0));
    run_out(&mut bench, held);
}

#[test]
fn a_master_goes_on_from_its_checkpoint_and_a_cancelled_one_keeps_its_bounds() {
    let mut bench = TestCoordinator::default();
    bench.join(1);
    submit(&mut bench, None);
    for _ in 0..2 {
        let [task] = bench.tasks();
        perform(&mut bench, &task);
    }
    let (checkpoint, before) = (bench.state.checkpoint(JOB, bench.now), bench.progress(JOB).snapshot);
    bench.handle(Event::Steered(JOB, Action::Cancel));
    let answer = bench.answer();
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
    let held = assigned(&mut resumed);
    run_out(&mut resumed, held);
}

#[test]
fn spare_threads_price_at_points_of_their_own() {
    let mut bench = TestCoordinator::default();
    bench.join(3 * BLOCKS as u32);
    submit(&mut bench, None);
    assigned(&mut bench).iter().for_each(|task| perform(&mut bench, task));
    assigned(&mut bench).iter().for_each(|task| perform(&mut bench, task));
    let held = assigned(&mut bench);
    let probe =
        |held: &TestAssignment| if let Task::Pricing(pricing) = &held.1.task { Some(pricing.probe) } else { None };
    assert_eq!(held.iter().filter_map(probe).collect::<BTreeSet<_>>().len(), 3);
    run_out(&mut bench, held);
}
