//! `--relax`.

use crate::coordinator::Coordinator;
use crate::models::*;
use crate::process::{run, solve};

/// The optimum of the LP relaxation of the depots model.
const DEPOTS_RELAXED_OPTIMUM: f64 = 2_454.607_24;

#[test]
fn a_relaxation_has_duals_and_a_basis_here_and_on_a_cluster() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&[]));
    let (basis, _worker) = (scratch.path("depots.bas"), coordinator.add_worker("1"));
    let job = coordinator.submit(DEPOTS, &["--relax"]);
    for answer in [
        solve(DEPOTS, &["--relax", "--ranging", "--write-basis", &basis]),
        coordinator.start_solve(DEPOTS, &["--relax", "--details"]).end().json(),
        coordinator.command(&["wait", &job, "--json", "--details"]).json(),
    ] {
        assert_optimal(&answer, DEPOTS_RELAXED_OPTIMUM);
        assert!(answer["nodes"] == 0 && answer["rows"][0]["dual"].is_number(), "{answer}");
        assert!(answer["columns"][0]["basis"].is_string(), "{answer}");
    }
    assert_eq!(solve(DEPOTS, &["--relax", "--read-basis", &basis])["iterations"], 0);
}

#[test]
fn each_discrete_feature_is_relaxed_as_documented() {
    let scratch = Scratch::new();
    let in_unit_box = "Bounds\n x <= 1\n y <= 1\n z <= 1\n";
    for (text, mip_optimum, relaxed_optimum) in [
        ("Max\n x\nst\n c: x <= 9\nBounds\n x <= 2.5\nGeneral\n x\n".into(), 2.0, 2.5),
        ("Max\n x\nst\n c: x <= 3\nBounds\n 5 <= x <= 9\nSemi-continuous\n x\n".into(), 0.0, 3.0),
        ("Min\n x\nst\n c: x >= -3.5\nBounds\n -9 <= x <= -5\nGeneral\n x\nSemi-continuous\n x\n".into(), 0.0, -3.5),
        ("Max\n x + 9 b\nst\n c: b = 1 -> x <= 1\nBounds\n x <= 4\nBinary\n b\n".into(), 10.0, 13.0),
        (format!("Max\n x + y + z\nst\n c: x <= 9\n{in_unit_box}SOS\n s: S1:: x:1 y:2 z:3\n"), 1.0, 3.0),
        (format!("Max\n x + y + z\nst\n c: x <= 9\n{in_unit_box}SOS\n s: S2:: x:1 y:2 z:3\n"), 2.0, 3.0),
        ("Max\n 3 x + y\nst\n s: x <= 0.5\nSOS\n s: S3:: x:1 y:2\n".into(), 1.0, 2.0),
        ("Min\n 1 - 2 x + [ 8 x ^ 2 ] / 2\nst\n c: x <= 9\nGeneral\n x\n".into(), 1.0, 0.75),
    ] {
        let (model, basis) = (scratch.file("model.lp", &(text + "End\n")), scratch.path("model.bas"));
        assert_near(&solve(&model, &[])["objective"], mip_optimum);
        assert_near(&solve(&model, &["--relax", "--write-basis", &basis])["objective"], relaxed_optimum);
        assert_near(&solve(&model, &["--relax", "--read-basis", &basis])["objective"], relaxed_optimum);
    }
}

#[test]
fn the_log_says_what_was_relaxed_and_a_continuous_model_is_unchanged() {
    assert!(run(&["solve", DEPOTS, "--relax"]).log.contains("Relaxed: 78 integer columns\n"));
    let ended = run(&["solve", WORKSHOP, "--relax", "--json"]);
    assert!(!ended.log.contains("Relaxed"));
    assert_optimal(&ended.json(), WORKSHOP_OPTIMUM);
}

#[test]
fn flags_for_the_other_kind_of_model_mention_relax() {
    run(&["solve", DEPOTS, "--relax", "--start", "x.sol"]).assert_failed(2, "--relax makes the model continuous");
    run(&["solve", DEPOTS, "--iis"]).assert_failed(2, "--relax solves its continuous relaxation");
}
