//! `--quiet` and `--log-file`.

use std::fs::read_to_string;

use crate::coordinator::Coordinator;
use crate::models::*;
use crate::process::run;

#[test]
fn the_log_file_holds_the_log_and_the_summary() {
    let scratch = Scratch::new();
    let file = scratch.file("solve.log", "an earlier run\n");
    let text = run(&["solve", DEPOTS, "--log-file", &file]);
    assert_eq!(read_to_string(&file).unwrap(), text.log.clone() + &text.succeeded());
    let json = run(&["solve", DEPOTS, "--log-file", &file, "--json"]);
    assert_eq!(read_to_string(&file).unwrap(), json.log);
}

#[test]
fn quiet_hides_the_log_here_and_on_a_cluster_but_not_from_the_file() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&[]));
    let (file, _worker) = (scratch.path("solve.log"), coordinator.add_worker("1"));
    let (job, remote) = (coordinator.submit(DEPOTS, &[]), ["--coordinator", &coordinator.address]);
    for (command, place) in [(["solve", DEPOTS], &[][..]), (["solve", DEPOTS], &remote), (["wait", &job], &remote)] {
        let ended = run(&[&command, place, &["--json", "--quiet", "--log-file", &file]].concat());
        assert_eq!(ended.log, "");
        assert_optimal(&ended.json(), DEPOTS_OPTIMUM);
        let log = read_to_string(&file).unwrap();
        assert!(["Presolved", "Incumbent", "Objective   2827"].iter().all(|text| log.contains(text)), "{log}");
    }
}

#[test]
fn warnings_and_errors_pass_quiet_and_reach_the_file() {
    let scratch = Scratch::new();
    let (file, solution) = (scratch.path("solve.log"), scratch.path("best.sol"));
    let warned = run(&["solve", DEPOTS, "-q", "--log-file", &file, "--time-limit", "0", "--solution", &solution]);
    assert_eq!(warned.log, format!("warning: there is no solution to write to {solution}\n"));
    assert!(read_to_string(&file).unwrap().contains(&warned.log));

    let failed = run(&["solve", "no-such-model.mps", "--quiet", "--log-file", &file]);
    failed.assert_failed(2, "error: cannot read no-such-model.mps");
    assert_eq!(read_to_string(&file).unwrap(), failed.log);
}

#[test]
fn a_log_file_never_replaces_another_file_of_the_command() {
    let (scratch, text) = (Scratch::new(), read_to_string(WORKSHOP).unwrap());
    let (model, solution) = (scratch.file("model.lp", &text), scratch.path("best.sol"));
    run(&["solve", &model, "--log-file", &scratch.path("./model.lp")]).assert_failed(2, "for something else");
    run(&["solve", &model, "--solution", &solution, "--log-file", &solution]).assert_failed(2, "for something else");
    run(&["solve", &model, "--log-file", &scratch.path("missing/x.log")]).assert_failed(2, "does not exist");
    assert_eq!(read_to_string(&model).unwrap(), text);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_gives_one_warning_and_the_solve_goes_on() {
    let ended = run(&["solve", WORKSHOP, "--json", "--quiet", "--log-file", "/dev/full"]);
    assert!(ended.log.lines().count() == 1 && ended.log.contains("is incomplete"), "{}", ended.log);
    assert_optimal(&ended.json(), WORKSHOP_OPTIMUM);
}
