//! A coordinator, workers and clients as processes of their own.

use crate::models::*;
use crate::process::{Coordinator, Process, solve};

#[test]
fn a_solve_survives_one_worker_joining_and_another_being_killed() {
    let (scratch, split) = (Scratch::new(), MarketSplit::new(4, 24));
    let mut coordinator = Coordinator::start();
    let first = coordinator.add_worker("1");
    let mut solve = coordinator.start_solve(&split.write(&scratch), &["--set", "log=verbose"]);
    solve.wait_for("Worker 1 has its first nodes");
    let _second = coordinator.add_worker("1");
    solve.wait_for("Worker 2 has its first nodes");

    // Frozen first, the worker is sure to die holding nodes, and the solve cannot end before it does.
    first.signal("STOP");
    for _ in 0..2 {
        solve.wait_until(|line| line.starts_with(' ') && line.ends_with('s'));
    }
    first.signal("KILL");
    assert!(solve.wait_for("was lost").ends_with("returned to the pool"));
    assert_optimal(&solve.end().json(), split.optimum());
}

#[test]
fn a_solve_waits_for_its_first_worker() {
    let mut coordinator = Coordinator::start();
    let environment = [("BRANCHWORK_COORDINATOR", coordinator.address.as_str())];
    let mut solve = Process::start_with(&["solve", DEPOTS, "--json"], &environment);
    solve.wait_for("Waiting for a worker");
    let _worker = coordinator.add_worker("2");
    assert_optimal(&solve.end().json(), DEPOTS_OPTIMUM);
}

#[test]
fn short_solves_pass_a_long_one_which_an_interrupt_then_ends() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start());
    let _worker = coordinator.add_worker("1");
    let mut long = coordinator.start_solve(&MarketSplit::endless().write(&scratch), &[]);
    long.wait_until(shows_a_gap);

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
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start());
    let model = MarketSplit::endless().write(&scratch);
    assert_eq!(coordinator.start_solve(&model, &["--time-limit", "0.1"]).end().json()["status"], "time_limit");
    let _workers = [coordinator.add_worker("1"), coordinator.add_worker("2")];
    let answer = coordinator.start_solve(&model, &["--set", "node_limit=500"]).end().json();
    assert_cut_short(&answer, "node_limit");
    assert_eq!(answer["nodes"], 500);
}

#[test]
fn a_job_goes_with_its_client_and_everyone_with_the_coordinator() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start());
    let (model, worker) = (MarketSplit::endless().write(&scratch), coordinator.add_worker("1"));
    let [leaver, stayer] = [(); 2].map(|()| {
        let solve = coordinator.start_solve(&model, &[]);
        coordinator.process.wait_for("started");
        solve
    });
    drop(leaver);
    coordinator.process.wait_for("Job 1 was dropped");
    drop(coordinator);
    for orphan in [stayer, worker] {
        orphan.end().assert_failed(1, "the coordinator");
    }
}
