//! `convert` with `-` as its output.

use std::process::{Command, Stdio};

use crate::models::{DEPOTS, MarketSplit, Scratch, WORKSHOP};
use crate::process::run;

#[test]
fn standard_output_gets_exactly_what_a_file_would() {
    let scratch = Scratch::new();
    // Fixed MPS has to shorten names, and warns of that.
    for (model, format) in [(DEPOTS, "mps"), (DEPOTS, "fixed-mps"), (DEPOTS, "lp"), ("examples/canals.min", "min")] {
        let to_file = run(&["convert", model, &scratch.path("out"), "--format", format]);
        let to_stdout = run(&["convert", model, "-", "--format", format]);
        assert_eq!(to_stdout.log, to_file.log);
        assert_eq!(to_stdout.succeeded(), std::fs::read_to_string(scratch.path("out")).unwrap());
    }
}

#[test]
fn a_missing_or_unsuitable_format_prints_nothing() {
    run(&["convert", WORKSHOP, "-"]).assert_failed(2, "needs --format");
    run(&["convert", WORKSHOP, "-", "--format", "min"]).assert_failed(2, "cannot write to standard output");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let scratch = Scratch::new();
    let mut convert = Command::new(env!("CARGO_BIN_EXE_branchwork"));
    convert.args(["convert", &MarketSplit::new(100, 200).write(&scratch), "-", "--format", "mps"]);
    let mut child = convert.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let ended = child.wait_with_output().unwrap();
    assert!(ended.status.success() && ended.stderr.is_empty(), "{ended:?}");
}
