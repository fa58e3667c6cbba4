//! The commands that submit, watch and steer jobs.

use crate::coordinator::Coordinator;
use crate::models::*;
use crate::process::run;

#[test]
fn a_submitted_job_waits_for_a_worker_and_its_result_can_be_had_again_and_again() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&[]));
    let job = coordinator.submit(DEPOTS, &["--name", "two\nlines", "--priority", "-3"]);
    let text = coordinator.command(&["status", &job]).succeeded();
    assert!(text.contains("waiting for a worker") && text.contains("two\\nlines") && text.contains("-3"), "{text}");

    let _worker = coordinator.add_worker("1");
    let solution = scratch.path("best.sol");
    for _ in 0..2 {
        let ended = coordinator.command(&["wait", &job, "--json", "--solution", &solution]);
        assert!(ended.log.contains("Waiting for a worker") && ended.log.contains("Root relaxation"), "{}", ended.log);
        assert_optimal(&ended.json(), DEPOTS_OPTIMUM);
    }
    run(&["check", DEPOTS, &solution]).succeeded();
    let listed = coordinator.command(&["jobs", "--json"]).json();
    assert_eq!((&listed[0]["state"], &listed[0]["name"]), (&"finished".into(), &"two\nlines".into()));
    assert_optimal(&listed[0], DEPOTS_OPTIMUM);
    assert_eq!(coordinator.command(&["jobs"]).succeeded().lines().count(), 2);
    coordinator.command(&["pause", &job]).assert_failed(2, "job 1 has finished already");
    coordinator.command(&["wait", "7"]).assert_failed(2, "there is no job 7");
}

#[test]
fn a_job_is_paused_resumed_and_cancelled_with_its_best_solution_at_hand() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&[]));
    let (model, solution, _worker) =
        (MarketSplit::endless().write(&scratch), scratch.path("now.sol"), coordinator.add_worker("1"));
    let job = coordinator.submit(&model, &[]);
    coordinator.status_once(&job, |job| job["gap"].is_number() && job["nodes"] != 0);
    coordinator.command(&["status", &job, "--solution", &solution]).succeeded();
    run(&["check", &model, &solution]).succeeded();

    assert_eq!(coordinator.command(&["pause", &job]).succeeded(), "Job 1: paused\n");
    let paused = coordinator.status_once(&job, |job| job["busy_threads"] == 0);
    assert_optimal(&coordinator.start_solve(DEPOTS, &["--priority", "-1"]).end().json(), DEPOTS_OPTIMUM);
    assert_eq!(coordinator.status(&job), paused);

    assert_eq!(coordinator.command(&["resume", &job, "--json"]).json()["state"], "running");
    coordinator.status_once(&job, |job| job["nodes"].as_u64() > paused["nodes"].as_u64());
    assert_eq!(coordinator.command(&["cancel", &job]).succeeded(), "Job 1: interrupted\n");
    assert_cut_short(&coordinator.command(&["wait", &job, "--json"]).json(), "interrupted");
}

#[test]
fn quotas_refuse_with_the_flag_that_sets_them_and_old_jobs_make_way() {
    let scratch = Scratch::new();
    let large = MarketSplit::new(60, 200).write(&scratch);
    for flag in ["--max-upload", "--max-unpacked"] {
        Coordinator::start(&[flag, "4KiB"]).command(&["submit", &large]).assert_failed(1, &format!("{flag} is 4 KiB"));
    }
    let coordinator = Coordinator::start(&["--max-jobs", "2", "--keep-jobs", "1"]);
    let jobs = [(); 2].map(|()| coordinator.submit(DEPOTS, &[]));
    coordinator.command(&["submit", DEPOTS]).assert_failed(1, "has 2 unfinished jobs, which is its --max-jobs");
    jobs.iter().for_each(|job| drop(coordinator.command(&["cancel", job]).succeeded()));
    coordinator.submit(DEPOTS, &[]);
    coordinator.command(&["status", "1"]).assert_failed(2, "there is no job 1");
}
