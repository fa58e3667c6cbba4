//! What an LP user gets back.

use serde_json::json;

use crate::models::{Scratch, WORKSHOP, WORKSHOP_OPTIMUM, assert_near, assert_optimal};
use crate::process::{run, solve};

#[test]
fn the_json_answer_has_every_promised_field() {
    for flags in [["--threads", "1"], ["--threads", "3"], ["--method", "primal"]] {
        let answer = solve(WORKSHOP, &flags);
        assert_optimal(&answer, WORKSHOP_OPTIMUM);
        assert_near(&answer["bound"], WORKSHOP_OPTIMUM);
        assert!(answer["method"] == "dual" || answer["method"] == "primal", "{answer}");
        assert!(["iterations", "nodes", "read_seconds", "solve_seconds"].iter().all(|key| answer[key].is_number()));
        assert!(answer.get("columns").is_none());
        for kind in ["bound", "row", "integrality", "dual", "duality_gap"] {
            assert!((0.0..1e-9).contains(&answer["violations"][kind].as_f64().unwrap()), "{answer}");
        }
    }
}

#[test]
fn details_give_duals_and_ranges_by_name() {
    let answer = solve(WORKSHOP, &["--ranging"]);
    let (shelves, timber) = (&answer["columns"][2], &answer["rows"][0]);
    assert_eq!((&shelves["name"], &shelves["basis"]), (&json!("shelves"), &json!("lower")));
    assert_near(&shelves["reduced_cost"], -25.0 / 3.0);
    assert!(shelves["cost_range"][0].is_null());
    assert_near(&shelves["cost_range"][1], 85.0 / 3.0);
    assert_eq!((&timber["name"], &timber["basis"]), (&json!("timber"), &json!("upper")));
    assert_near(&timber["activity"], 190.0);
    assert_near(&timber["dual"], 20.0 / 3.0);
    assert_near(&timber["side_range"][0], 100.0);
    assert_near(&timber["side_range"][1], 220.0);

    let text = run(&["solve", WORKSHOP, "--details"]).succeeded();
    let words = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
    for expected in ["Objective 2100", "chairs 20 0 basic", "timber 190 6.666666667 upper"] {
        assert!(text.lines().any(|line| words(line) == expected), "{text}");
    }
}

#[test]
fn a_written_basis_needs_no_further_pivot() {
    let scratch = Scratch::new();
    let basis = scratch.path("workshop.bas");
    assert!(solve(WORKSHOP, &["--write-basis", &basis, "--set", "presolve=off"])["iterations"] != 0);
    let again = solve(WORKSHOP, &["--read-basis", &basis]);
    assert_optimal(&again, WORKSHOP_OPTIMUM);
    assert_eq!(again["iterations"], 0);
}

#[test]
fn an_infeasible_model_gets_a_ray_and_a_subset() {
    let scratch = Scratch::new();
    let rows = " need: x + y >= 10\n spare: x - y + z <= 50\n room: 2 x + y <= 4\n";
    let model = scratch.file("tight.lp", &format!("Minimize\n x + y + z\nSubject To\n{rows}Bounds\n y free\nEnd\n"));
    let answer = solve(&model, &["--iis", "--details"]);
    assert_eq!((&answer["status"], &answer["objective"]), (&json!("infeasible"), &json!(null)));
    let multiplier = |row: usize| answer["rows"][row]["farkas_ray"].as_f64().unwrap();
    assert!(multiplier(0) > 0.0 && multiplier(2) < 0.0, "{answer}");
    let rows = json!([{"name": "need", "side": "lower"}, {"name": "room", "side": "upper"}]);
    let subset = json!({"irreducible": true, "rows": rows, "columns": [{"name": "x", "side": "lower"}]});
    assert_eq!(answer["infeasible_subset"], subset);
}

#[test]
fn an_unbounded_model_gets_a_ray_and_no_objective() {
    let scratch = Scratch::new();
    let model = scratch.file("open.lp", "Maximize\n x + y\nSubject To\n tie: x - 2 y = 3\nEnd\n");
    let answer = solve(&model, &["--details"]);
    assert_eq!((&answer["status"], &answer["objective"]), (&json!("unbounded"), &json!(null)));
    let step = |col: usize| answer["columns"][col]["improving_ray"].as_f64().unwrap();
    assert!(step(1) > 0.0 && (step(0) / step(1) - 2.0).abs() < 1e-9, "{answer}");
}

#[test]
fn a_log_that_is_off_is_empty() {
    let ended = run(&["solve", WORKSHOP, "--set", "log=off"]);
    assert_eq!(ended.log, "");
    assert!(ended.succeeded().starts_with("Status      optimal\n"));
}
