//! What outlives a process.

use crate::coordinator::Coordinator;
use crate::models::*;
use crate::process::{eventually, run, solve, start_solve};

#[test]
fn a_solve_rides_out_a_killed_coordinator_which_goes_on_from_its_checkpoint() {
    let scratch = Scratch::new();
    let mut coordinator = Coordinator::start(&[
        "--state-dir",
        &scratch.path("state"),
        "--checkpoint-interval",
        "0.05",
        "--memory-limit",
        "64KiB",
    ]);
    let ((model, optimum), worker) = (MarketSplit::middling(&scratch), coordinator.add_worker("1"));
    let mut solve = coordinator.start_solve(&model, &[]);
    solve.wait_for("Root:");
    // The worker stands still meanwhile, so that the solve cannot end first.
    eventually(|| (coordinator.metric("checkpoints_total") > 1.0).then_some(()));
    worker.signal("STOP");
    coordinator.restart();
    solve.wait_for("Going on from a checkpoint");
    worker.signal("CONT");
    assert_optimal(&solve.end().json(), optimum);
}

#[test]
fn every_acknowledged_job_survives_kills_at_any_moment() {
    let (scratch, mut rng) = (Scratch::new(), fastrand::Rng::with_seed(1));
    let mut coordinator = Coordinator::start(&["--state-dir", &scratch.path("state"), "--checkpoint-interval", "0.01"]);
    let (model, optimum) = MarketSplit::middling(&scratch);
    let paused = coordinator.submit(DEPOTS, &[]);
    coordinator.command(&["pause", &paused]).succeeded();
    let mut jobs = vec![(coordinator.submit(&model, &[]), optimum)];
    for _ in 0..8 {
        let _worker = coordinator.add_worker("1");
        jobs.push((coordinator.submit(WORKSHOP, &[]), WORKSHOP_OPTIMUM));
        std::thread::sleep(std::time::Duration::from_millis(rng.u64(..200)));
        coordinator.restart();
    }
    let _worker = coordinator.add_worker("1");
    jobs.iter()
        .for_each(|(job, optimum)| assert_optimal(&coordinator.command(&["wait", job, "--json"]).json(), *optimum));
    assert_eq!(coordinator.status(&paused)["state"], "paused");
}

#[test]
fn a_stopped_coordinator_loses_no_node_and_two_cannot_share_a_directory() {
    let scratch = Scratch::new();
    let state = scratch.path("state");
    let mut coordinator = Coordinator::start(&["--state-dir", &state]);
    let (job, worker) = (coordinator.submit(&MarketSplit::endless().write(&scratch), &[]), coordinator.add_worker("1"));
    coordinator.status_once(&job, |job| job["open"].as_u64() > Some(10));
    run(&["coordinator", "--listen", "127.0.0.1:0", "--no-dashboard", "--state-dir", &state])
        .assert_failed(1, "another process has it open");

    let before = coordinator.status(&job);
    (0..2).for_each(|_| coordinator.process.signal("TERM"));
    assert_eq!(coordinator.process.wait_for_exit(), Some(0));
    drop(worker);
    coordinator.restart();
    let after = coordinator.status(&job);
    assert!(
        after["nodes"].as_u64() >= before["nodes"].as_u64() && after["bound"].as_f64() >= before["bound"].as_f64(),
        "{before} {after}"
    );
    assert!(after["objective"].as_f64().unwrap() <= before["objective"].as_f64().unwrap(), "{before} {after}");
}

#[test]
fn a_full_disk_is_reported_refuses_new_jobs_and_destroys_no_old_one() {
    let scratch = Scratch::new();
    let mut coordinator =
        Coordinator::start_cramped(200, &["--state-dir", &scratch.path("state"), "--checkpoint-interval", "0.05"]);
    let small = coordinator.submit(DEPOTS, &["--priority", "1"]);
    let endless = coordinator.submit(&MarketSplit::endless().write(&scratch), &[]);
    let large = MarketSplit::new(300, 1000).write(&scratch);
    coordinator.command(&["submit", &large]).assert_failed(1, "cannot store the job");
    let _worker = coordinator.add_worker("1");
    coordinator.process.wait_for("A checkpoint cannot be stored");
    assert_optimal(&coordinator.command(&["wait", &small, "--json"]).json(), DEPOTS_OPTIMUM);

    coordinator.restart();
    assert_optimal(&coordinator.command(&["wait", &small, "--json"]).json(), DEPOTS_OPTIMUM);
    coordinator.status_once(&endless, |job| job["state"] == "running");
}

#[test]
fn a_local_solve_goes_on_from_its_checkpoint_after_a_limit_or_a_kill() {
    let scratch = Scratch::new();
    let ((model, optimum), checkpoint) = (MarketSplit::middling(&scratch), scratch.path("search.checkpoint"));
    let flags = ["--threads", "1", "--checkpoint", &checkpoint, "--memory-limit", "64KiB"];
    let in_steps = [&flags[..], &["--set", "node_limit=4000"]].concat();
    let runs: Vec<_> =
        (0..100).map(|_| solve(&model, &in_steps)).take_while(|run| run["status"] == "node_limit").collect();
    assert!((2..100).contains(&runs.len()) && runs.is_sorted_by(|a, b| a["bound"].as_f64() <= b["bound"].as_f64()));
    let again = solve(&model, &flags);
    assert_optimal(&again, optimum);
    assert_eq!(again["nodes"], 0);
    start_solve(DEPOTS, &flags).end().assert_failed(2, "was made for another model");
    start_solve(&model, &[&flags[..], &["--gap", "0"]].concat())
        .end()
        .assert_failed(2, "was made with the default gap");

    let (model, checkpoint) = (MarketSplit::endless().write(&scratch), scratch.path("killed.checkpoint"));
    let flags = ["--threads", "1", "--checkpoint", &checkpoint, "--checkpoint-interval", "0.01"];
    eventually(|| {
        let mut killed = start_solve(&model, &flags);
        killed.wait_until(|line| line.starts_with(' ') && shows_the_tree(line));
        killed.log().contains("Going on from a checkpoint").then_some(())
    });
}

/// The store holds a finished LP, a finished MIP, and a paused search of `MarketSplit::middling` with a checkpoint.
#[test]
fn a_store_of_format_1_opens_whole() {
    let scratch = Scratch::new();
    std::fs::copy("tests/fixtures/store-1.db", scratch.path("branchwork.db")).unwrap();
    let mut coordinator = Coordinator::start(&["--state-dir", &scratch.path("")]);
    assert!(
        coordinator.process.log().contains("Going on from a checkpoint") && !coordinator.process.log().contains("WARN")
    );
    let lp = coordinator.command(&["wait", "1", "--json", "--details"]).json();
    assert!(lp["rows"][0]["dual"].is_number());
    assert_optimal(&lp, WORKSHOP_OPTIMUM);
    assert_optimal(&coordinator.command(&["wait", "2", "--json"]).json(), DEPOTS_OPTIMUM);
    assert!(coordinator.command(&["resume", "3", "--json"]).json()["open"].as_u64() > Some(10));
    let _worker = coordinator.add_worker("1");
    assert_optimal(&coordinator.command(&["wait", "3", "--json"]).json(), MarketSplit::middling(&scratch).1);
}
