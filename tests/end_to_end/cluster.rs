//! A coordinator, workers and clients as processes of their own.

use std::io::Write;
use std::time::{Duration, Instant};

use crate::coordinator::Coordinator;
use crate::models::*;
use crate::process::{Process, solve};

/// A solve that is deep in its tree, on one worker.
fn under_way(coordinator: &mut Coordinator, model: &str) -> (Process, Process) {
    let worker = coordinator.add_worker("1");
    let mut solve = coordinator.start_solve(model, &["--set", "log=verbose"]);
    solve.wait_for("Worker 1 has its first nodes");
    (solve, worker)
}

#[test]
fn a_solve_survives_the_killing_of_all_its_workers() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&[]));
    let (model, optimum) = MarketSplit::middling(&scratch);
    let (mut solve, worker) = under_way(&mut coordinator, &model);
    drop(worker);
    assert!(solve.wait_for("was lost").ends_with("returned to the pool"));
    solve.wait_for("Waiting for a worker");

    let [second, _third] = [(); 2].map(|()| coordinator.add_worker("1"));
    solve.wait_for("Worker 2 has its first nodes");
    drop(second);
    assert_optimal(&solve.end().json(), optimum);
}

#[test]
fn a_frozen_worker_is_dropped_and_joins_again_when_it_thaws() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&["--worker-timeout", "3"]));
    let (model, optimum) = MarketSplit::middling(&scratch);
    let (mut solve, worker) = under_way(&mut coordinator, &model);
    worker.signal("STOP");
    assert!(solve.wait_for("missed its heartbeats").ends_with("returned to the pool"));
    worker.signal("CONT");
    assert_optimal(&solve.end().json(), optimum);
}

#[test]
fn a_frozen_worker_holds_nobody_up_even_before_it_is_dropped() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&["--worker-timeout", "1000"]));
    let (model, optimum) = MarketSplit::middling(&scratch);
    let (solve, frozen) = under_way(&mut coordinator, &model);
    frozen.signal("STOP");
    let _other = coordinator.add_worker("1");
    let ended = solve.end();
    assert!(!ended.log.contains("was lost"));
    assert_optimal(&ended.json(), optimum);
}

#[test]
fn a_terminated_worker_hands_back_its_nodes_and_exits_within_two_seconds() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&[]));
    let (mut solve, worker) = under_way(&mut coordinator, &MarketSplit::endless().write(&scratch));
    worker.signal("TERM");
    assert!(worker.end().succeeded().is_empty());
    solve.wait_for(") left");

    // It keeps its promise even if the coordinator does not answer.
    let mut worker = coordinator.add_worker("1");
    worker.wait_for("Working for");
    coordinator.process.signal("STOP");
    worker.signal("TERM");
    let signalled = Instant::now();
    worker.end().succeeded();
    assert!(signalled.elapsed() < Duration::from_secs(2));
}

#[test]
fn a_worker_waits_for_its_coordinator_and_a_solve_starts_over_on_one_that_has_no_state() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&[]));
    let (model, optimum) = MarketSplit::middling(&scratch);
    let mut solve = coordinator.start_solve(&model, &[]);
    solve.wait_for("Waiting for a worker");
    coordinator.kill();
    let mut worker = Process::start(&["worker", "--coordinator", &coordinator.address, "--threads", "1"]);
    worker.wait_for("cannot reach the coordinator");
    coordinator.restart();
    solve.wait_for("lost the job");
    assert_optimal(&solve.end().json(), optimum);
}

#[test]
fn a_solve_waits_for_its_first_worker() {
    let mut coordinator = Coordinator::start(&[]);
    let environment = [("BRANCHWORK_COORDINATOR", coordinator.address.as_str())];
    let mut solve = Process::start_with(&["solve", DEPOTS, "--json"], &environment);
    solve.wait_for("Waiting for a worker");
    let _worker = coordinator.add_worker("2");
    assert_optimal(&solve.end().json(), DEPOTS_OPTIMUM);
}

#[test]
fn short_solves_pass_a_long_one_which_an_interrupt_then_ends() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&[]));
    let _worker = coordinator.add_worker("1");
    let mut long = coordinator.start_solve(&MarketSplit::endless().write(&scratch), &[]);
    long.wait_until(shows_the_tree);

    assert_optimal(&coordinator.start_solve(DEPOTS, &[]).end().json(), DEPOTS_OPTIMUM);
    let remote = coordinator.start_solve(WORKSHOP, &["--ranging"]).end().json();
    let local = solve(WORKSHOP, &["--ranging", "--threads", "1"]);
    assert_optimal(&remote, WORKSHOP_OPTIMUM);
    assert_eq!((&remote["columns"], &remote["rows"]), (&local["columns"], &local["rows"]));

    long.signal("INT");
    assert_cut_short(&long.end().json(), "interrupted");
}

#[test]
fn limits_hold_with_and_without_workers() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&[]));
    let model = MarketSplit::endless().write(&scratch);
    assert_eq!(coordinator.start_solve(&model, &["--time-limit", "0.1"]).end().json()["status"], "time_limit");
    let _workers = [coordinator.add_worker("1"), coordinator.add_worker("2")];
    let answer = coordinator.start_solve(&model, &["--set", "node_limit=500"]).end().json();
    assert_cut_short(&answer, "node_limit");
    assert_eq!(answer["nodes"], 500);
}

#[test]
fn a_solves_job_is_cancelled_when_its_client_stays_away() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&["--client-timeout", "2"]));
    let model = MarketSplit::endless().write(&scratch);
    let submitted = coordinator.submit(&model, &[]);
    let [_stayer, leaver] = [(); 2].map(|()| {
        let mut solve = coordinator.start_solve(&model, &[]);
        solve.wait_for("Waiting for a worker");
        solve
    });
    drop(leaver);
    coordinator.process.wait_for("Job 3 ended: interrupted");
    assert!([&submitted, "2"].iter().all(|job| coordinator.status(job)["state"] == "waiting"));
}

/// Each row asks for one of its columns, of which the first is the cheapest.
#[test]
#[ignore = "needs a release build to be quick"]
fn a_model_of_200_megabytes_goes_through() {
    const ROWS: usize = 320_000;
    let (scratch, mut coordinator, mut rng) = (Scratch::new(), Coordinator::start(&[]), fastrand::Rng::with_seed(1));
    let model = scratch.path("large.mps");
    let mut out = std::io::BufWriter::new(std::fs::File::create(&model).unwrap());
    writeln!(out, "NAME large\nROWS\n N cost").unwrap();
    (0..ROWS).for_each(|row| writeln!(out, " G demand{row}").unwrap());
    writeln!(out, "COLUMNS").unwrap();
    for (row, offer) in (0..ROWS).flat_map(|row| (0..10).map(move |offer| (row, offer))) {
        let (cost, yields) = if offer == 0 { (1.0, 1.0) } else { (2.0 + rng.f64(), 0.5 + rng.f64()) };
        writeln!(out, " offer{row}_{offer} cost {cost} demand{row} {yields}").unwrap();
    }
    writeln!(out, "RHS").unwrap();
    (0..ROWS).for_each(|row| writeln!(out, " rhs demand{row} 1").unwrap());
    writeln!(out, "ENDATA").unwrap();
    assert!(out.into_inner().unwrap().metadata().unwrap().len() > 200_000_000);
    let _worker = coordinator.add_worker("1");
    assert_optimal(&coordinator.start_solve(&model, &[]).end().json(), ROWS as f64);
}
