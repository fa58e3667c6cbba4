//! `--options-file`.

use crate::coordinator::Coordinator;
use crate::models::*;
use crate::process::{run, solve};

#[test]
fn the_syntax_of_highs_and_of_gurobi_is_read() {
    let scratch = Scratch::new();
    for text in [
        "method = primal\nranging = on\n",
        "# A comment\n\n  method\tprimal # and another\nranging 1",
        "\u{feff}method=dual\r\nmethod= \"Primal\"\r\nranging =True\r\n",
    ] {
        let answer = solve(WORKSHOP, &["--options-file", &scratch.file("solve.opt", text)]);
        assert!(answer["method"] == "primal" && answer["columns"][0]["cost_range"].is_array(), "{text}: {answer}");
    }
}

#[test]
fn flags_and_set_override_the_file_in_any_order() {
    let scratch = Scratch::new();
    let file = scratch.file("solve.opt", "method barrier\ncrossover off\n");
    let from_file = ["--options-file", &file];
    for flags in [["--method", "primal"], ["--set", "method=primal"]] {
        assert_eq!(solve(WORKSHOP, &[flags, from_file].concat())["method"], "primal");
        assert_eq!(solve(WORKSHOP, &[from_file, flags].concat())["method"], "primal");
    }
    let with_blocks = solve("examples/yards.lp", &[from_file, ["--blocks", "examples/yards.dec"]].concat());
    assert_eq!(with_blocks["method"], "decomposition");
    solve(WORKSHOP, &[from_file, ["--write-basis", &scratch.path("x.bas")]].concat());
    assert!(std::fs::exists(scratch.path("x.bas")).unwrap());
}

#[test]
fn submit_and_parametric_take_a_file_too() {
    let (scratch, coordinator) = (Scratch::new(), Coordinator::start(&[]));
    let from_file = ["--options-file", &scratch.file("solve.opt", "time_limit 0\n")];
    let job = coordinator.submit(DEPOTS, &from_file);
    assert_eq!(coordinator.command(&["wait", &job, "--json"]).json()["status"], "time_limit");
    let parametric = ["parametric", "examples/portfolio.lp", "examples/portfolio.sweep", "--format", "json"];
    assert_eq!(run(&[&parametric[..], &from_file].concat()).json()["status"], "time_limit");
}

#[test]
fn errors_name_the_file_the_line_and_the_cause() {
    let scratch = Scratch::new();
    for (line, cause) in [
        ("gap = -1", "option gap cannot be '-1'"),
        ("gap 1 2", "option gap cannot be '1 2'"),
        ("gap", "expected `name = value` or `name value`, not 'gap'"),
        ("gap = # none", "expected `name = value`"),
        ("= 1", "expected `name = value`"),
        ("MIPGap 0", "there is no option 'MIPGap'; `branchwork options` lists them. Did you mean 'gap'?"),
    ] {
        let file = scratch.file("solve.opt", &format!("# Limits\nseed 1\n{line}\n"));
        run(&["solve", DEPOTS, "--options-file", &file]).assert_failed(2, &format!("solve.opt: line 3: {cause}"));
    }
    run(&["solve", DEPOTS, "--options-file", "missing.opt"]).assert_failed(2, "cannot read missing.opt");
    let huge = scratch.file("huge.opt", &"#\n".repeat(1 << 20));
    run(&["solve", DEPOTS, "--options-file", &huge]).assert_failed(2, "too large to be an options file");
}
