//! What a user gets back for a network, whichever format it comes in.

use serde_json::json;

use crate::models::{Scratch, WORKSHOP, assert_optimal};
use crate::process::{run, solve, start_solve};

const CANALS: &str = "examples/canals.min";
const CANALS_OPTIMUM: f64 = 200.0;

#[test]
fn a_network_is_recognised_in_every_format() {
    let scratch = Scratch::new();
    for name in ["canals.mps", "canals.lp", "canals.min.gz"] {
        let (model, solution) = (scratch.path(name), scratch.path("canals.sol"));
        run(&["convert", CANALS, &model]).succeeded();
        for (asked, used) in [("auto", "network"), ("network-dual", "network-dual"), ("dual", "dual")] {
            let answer = solve(&model, &["--method", asked, "--threads", "2", "--solution", &solution]);
            assert_optimal(&answer, CANALS_OPTIMUM);
            assert_eq!(answer["method"], used);
            run(&["check", CANALS, &solution]).succeeded();
        }
    }
}

#[test]
fn the_network_methods_name_the_column_that_spoils_a_model() {
    for method in ["network", "network-dual"] {
        run(&["solve", WORKSHOP, "--method", method]).assert_failed(2, "column chairs has");
    }
}

#[test]
fn bases_ranges_and_subsets_work_on_a_network() {
    let scratch = Scratch::new();
    let basis = scratch.path("canals.bas");
    let ranged = solve(CANALS, &["--ranging", "--write-basis", &basis]);
    assert_eq!((&ranged["method"], &ranged["columns"][1]["name"]), (&json!("network"), &json!("a2")));
    assert_eq!(ranged["columns"][1]["cost_range"], json!([3.0, null]));
    for method in ["auto", "network-dual", "dual"] {
        let again = solve(CANALS, &["--read-basis", &basis, "--method", method]);
        assert_optimal(&again, CANALS_OPTIMUM);
        assert_eq!(again["iterations"], 0);
    }
    let narrow = scratch.file("narrow.min", "p min 2 1\nn 1 5\nn 2 -5\na 1 2 0 3 1\n");
    let subset = &solve(&narrow, &["--iis"])["infeasible_subset"];
    assert_eq!(subset["columns"], json!([{"name": "a1", "side": "upper"}]));
}

#[test]
fn the_special_cases_give_duals_without_a_pivot() {
    let scratch = Scratch::new();
    let flow = scratch.file("flow.max", "p max 3 2\nn 1 s\nn 3 t\na 1 2 7\na 2 3 4\n");
    let paths = scratch.file("paths.sp", "p sp 3 3\nn 1 s\na 1 2 4\na 2 3 1\na 1 3 7\n");
    for (model, words, optimum, reduced_costs) in
        [(flow, "push-relabel", 4.0, &[0.0, 1.0][..]), (paths, "Dijkstra", 9.0, &[0.0, 0.0, 2.0])]
    {
        let ended = start_solve(&model, &["--details"]).end();
        assert!(ended.log.contains(words), "{}", ended.log);
        let answer = ended.json();
        assert_optimal(&answer, optimum);
        assert_eq!(answer["iterations"], 0);
        (0..).zip(reduced_costs).for_each(|(col, &cost)| assert_eq!(answer["columns"][col]["reduced_cost"], cost));
    }
}

#[test]
fn limits_stop_a_network_solve() {
    for (setting, status) in
        [("iteration_limit=1", "iteration_limit"), ("time_limit=0", "time_limit"), ("work_limit=1e-8", "work_limit")]
    {
        assert_eq!(solve(CANALS, &["--set", setting])["status"], status);
    }
}

#[test]
fn the_log_tells_of_each_kind_of_overflow() {
    let scratch = Scratch::new();
    let dear = "p min 2 1\nn 1 3\nn 2 -3\na 1 2 0 5 4000000000000001\n";
    let ended = start_solve(&scratch.file("dear.min", dear), &[]).end();
    assert!(
        ended.log.contains("exact sum is 12000000000000003") && ended.log.contains("duals beyond"),
        "{}",
        ended.log
    );
    assert_eq!(ended.json()["status"], "optimal");

    let supplies = "n 1 9007199254740992\nn 2 1\nn 3 -1\nn 4 -9007199254740992\n";
    let heavy = format!("p min 4 3\n{supplies}a 1 2 0 inf 1\na 2 3 0 inf 1\na 3 4 0 inf 1\n");
    let ended = start_solve(&scratch.file("heavy.min", &heavy), &[]).end();
    assert!(ended.log.contains("Overflow: flows"), "{}", ended.log);
    assert_eq!(ended.json()["status"], "numerical_failure");
}
