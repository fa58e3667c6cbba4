//! The barrier, quadratic objectives and parametric paths, as a user meets them.

use serde_json::{Value, json};

use crate::coordinator::Coordinator;
use crate::models::{Scratch, WORKSHOP, WORKSHOP_OPTIMUM, assert_near, assert_optimal};
use crate::process::{run, solve};

/// The point nearest to (2, 3) with `x + y <= 4` is (1.5, 2.5), and the nearest whole ones are at distance 1.
fn nearest_point(scratch: &Scratch, ending: &str) -> String {
    let objective = "13 - 4 x - 6 y + [ 2 x ^ 2 + 2 y ^ 2 ] / 2";
    scratch.file("nearest.lp", &format!("Minimize\n {objective}\nSubject To\n room: x + y <= 4\n{ending}End\n"))
}

#[test]
fn a_quadratic_program_gets_duals_from_each_method_and_restarts_from_its_basis() {
    let scratch = Scratch::new();
    let (model, basis) = (nearest_point(&scratch, ""), scratch.path("nearest.bas"));
    for method in ["barrier", "active-set"] {
        let answer = solve(&model, &["--method", method, "--details", "--write-basis", &basis]);
        assert_optimal(&answer, 0.5);
        assert_near(&answer["rows"][0]["dual"], -1.0);
        assert_eq!((&answer["method"], &answer["columns"][1]["basis"]), (&json!(method), &json!("basic")));
        assert_eq!(solve(&model, &["--read-basis", &basis])["iterations"], 0);
    }
}

#[test]
fn a_discrete_quadratic_program_is_solved_here_and_on_a_cluster() {
    let scratch = Scratch::new();
    let model = nearest_point(&scratch, "General\n x y\n");
    assert_optimal(&solve(&model, &["--method", "barrier"]), 1.0);
    let mut cluster = Coordinator::start(&[]);
    let _workers = [cluster.add_worker("1"), cluster.add_worker("1")];
    assert_optimal(&cluster.start_solve(&model, &["--set", "heuristics=off"]).end().json(), 1.0);
}

#[test]
fn a_non_convex_objective_is_refused() {
    let scratch = Scratch::new();
    let model = scratch.file("saddle.lp", "Minimize\n [ x ^ 2 + 6 x * y + y ^ 2 ] / 2\nSubject To\n x + y <= 1\nEnd\n");
    run(&["solve", &model]).assert_failed(2, "the objective is non-convex");
}

#[test]
fn the_barrier_gives_a_basis_unless_crossover_is_off() {
    let answer = |setting| solve(WORKSHOP, &["--method", "barrier", "--details", "--set", setting]);
    let (vertex, interior) = (answer("crossover=auto"), answer("crossover=off"));
    assert_optimal(&vertex, WORKSHOP_OPTIMUM);
    assert!((interior["objective"].as_f64().unwrap() / WORKSHOP_OPTIMUM - 1.0).abs() < 1e-7, "{interior}");
    assert_eq!((&vertex["rows"][0]["basis"], &interior["rows"][0]["basis"]), (&json!("upper"), &Value::Null));
}

#[test]
fn an_ordering_is_saved_and_loaded() {
    let scratch = Scratch::new();
    let file = scratch.path("workshop.order");
    solve(WORKSHOP, &["--method", "barrier", "--write-ordering", &file]);
    assert!(std::fs::read_to_string(&file).unwrap().contains("\nrow timber\n"));
    let ended = run(&["solve", WORKSHOP, "--method", "barrier", "--read-ordering", &file, "--json"]);
    assert!(ended.log.contains("in the given order"), "{}", ended.log);
    assert_optimal(&ended.json(), WORKSHOP_OPTIMUM);
}

#[test]
fn a_parametric_path_comes_as_text_csv_and_json() {
    let scratch = Scratch::new();
    let (model, sweep) = (nearest_point(&scratch, ""), scratch.file("room.sweep", "side room -1\n"));
    let path = |format| run(&["parametric", &model, &sweep, "--from", "-2", "--to", "5", "--format", format]);
    let document = path("json").json();
    let points = document["breakpoints"].as_array().unwrap();
    let expected = [(-2.0, 0.0), (-1.0, 0.0), (3.0, 8.0), (4.0, 13.0)];
    assert_eq!(points.len(), expected.len(), "{document}");
    for (point, (parameter, objective)) in points.iter().zip(expected) {
        assert_near(&point["parameter"], parameter);
        assert_near(&point["objective"], objective);
    }
    assert_eq!(document["gaps"], json!([{"from": 4.0, "to": 5.0, "status": "infeasible"}]));
    let csv = path("csv").succeeded();
    assert!(
        csv.starts_with("parameter,objective,\"value:x\",\"value:y\",\"dual:room\"\n-2.0,0.0,2.0,3.0,0.0\n"),
        "{csv}"
    );
    assert!(path("text").succeeded().contains("From 4 to 5: infeasible\n\nAt -2: objective 0\n  x "));
    run(&["parametric", &model, &sweep, "--to", "-1"]).assert_failed(2, "must not end before it starts");
    run(&["parametric", &nearest_point(&scratch, "General\n x\n"), &sweep])
        .assert_failed(2, "needs a continuous model");
}
