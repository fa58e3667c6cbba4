//! `check --json`.

use serde_json::{Value, json};

use crate::models::{DEPOTS, Scratch, WORKSHOP};
use crate::process::run;

/// The exit code and the verdict.
fn check(model: &str, solution: &str) -> (Option<i32>, Value) {
    let scratch = Scratch::new();
    let ended = run(&["check", model, &scratch.file("x.sol", solution), "--json"]);
    (ended.code, serde_json::from_str(&ended.output).unwrap())
}

#[test]
fn an_accepted_solution_has_every_field() {
    let violations = json!({"bound": 0.0, "row": 0.0, "integrality": 0.0, "dual": null, "duality_gap": null});
    let verdict = json!({
        "accepted": true, "feasible": true, "objective": 800.0, "stated_objective": 800.0,
        "violations": violations, "missing_values": 0, "cause": null,
    });
    assert_eq!(check(WORKSHOP, "=obj= 800\nchairs 10\ntables 10\n"), (Some(0), verdict));
}

#[test]
fn a_rejected_solution_gets_its_verdict_and_exit_code_1() {
    let (code, verdict) = check(WORKSHOP, "=obj= 900\nchairs 10\ntables 10\n");
    assert!(code == Some(1) && verdict["accepted"] == false && verdict["feasible"] == true, "{verdict}");
    assert!(verdict["objective"] == 800.0 && verdict["stated_objective"] == 900.0, "{verdict}");

    let (code, verdict) = check(WORKSHOP, "=obj= 2000\ntables 40\n");
    assert!(code == Some(1) && verdict["feasible"] == false, "{verdict}");
    assert!(verdict["violations"]["row"].as_f64() > Some(1.0), "{verdict}");
    assert!(verdict["cause"].as_str().unwrap().contains("row timber"), "{verdict}");

    let (_, verdict) = check(DEPOTS, "open_mill 0.25\n");
    assert!(verdict["violations"]["integrality"] == 0.25 && verdict["missing_values"] == 77, "{verdict}");
}

#[test]
fn a_file_that_cannot_be_read_gives_no_verdict() {
    let scratch = Scratch::new();
    run(&["check", WORKSHOP, &scratch.file("x.sol", "=obj= 0\nstools 1\n"), "--json"]).assert_failed(2, "stools");
}
