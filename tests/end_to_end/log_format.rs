//! The log, the summary and the lists of jobs fit 80 columns, and have one number format.

use branchwork::{Col, Model};

use crate::coordinator::Coordinator;
use crate::models::*;
use crate::process::{run, start_solve};

#[track_caller]
fn assert_well_formatted(text: &str) {
    for line in text.lines() {
        assert!(line.chars().count() <= 80, "too long: {line}\n{text}");
        for word in line.split([' ', ',', '[', ']', ':']).filter(|word| word.parse::<f64>().is_ok()) {
            let Some((mantissa, exponent)) = word.split_once('e') else { continue };
            let is_needed = !(-4..6).contains(&exponent.parse::<i32>().unwrap());
            assert!(is_needed && !mantissa.ends_with('0'), "another number format: {word}\n{text}");
        }
    }
}

/// A copy of a model whose linear objective is multiplied by `factor`.
fn scaled(scratch: &Scratch, path: &str, factor: f64) -> String {
    let mut model = Model::read(path).unwrap();
    (0..).zip(model.costs().to_vec()).for_each(|(col, cost)| model.set_cost(Col(col), factor * cost));
    model.set_offset(-factor);
    model.write(scratch.path("scaled.mps")).unwrap();
    scratch.path("scaled.mps")
}

#[test]
fn every_kind_of_solve_fits_with_ordinary_huge_and_tiny_objectives() {
    let scratch = Scratch::new();
    let solves: [(&str, &[&str]); 6] = [
        (WORKSHOP, &[]),
        (WORKSHOP, &["--method", "barrier"]),
        ("examples/portfolio.lp", &[]),
        ("examples/canals.min", &[]),
        (DEPOTS, &["--set", "solution_pool=20"]),
        ("examples/yards.lp", &["--blocks", "examples/yards.dec"]),
    ];
    for (model, flags) in solves {
        for factor in [1.0, 1.234567890123e14, 1.234567890123e-11] {
            for detail in ["log=normal", "log=verbose"] {
                let model = scaled(&scratch, model, factor);
                let ended = run(&[&["solve", &model, "--threads", "1", "--set", detail], flags].concat());
                assert_well_formatted(&(ended.log.clone() + &ended.succeeded()));
            }
        }
    }
}

#[test]
fn the_rows_of_a_tree_search_line_up_with_their_header() {
    let scratch = Scratch::new();
    let model = scaled(&scratch, &MarketSplit::endless().write(&scratch), 1.234567890123e9);
    let mut solve = start_solve(&model, &["--threads", "2"]);
    let (header, row) = (solve.wait_for("Incumbent"), solve.wait_until(shows_the_tree));
    assert_eq!(header.find("Gap ").map(|start| start + 2), row.find('%'), "{header}\n{row}");
    assert_well_formatted(solve.log());
}

#[test]
fn long_names_and_notes_are_wrapped() {
    let scratch = Scratch::new();
    let text = format!("NAME {}\nROWS\n N cost\nCOLUMNS\n x cost 1\nENDATA\n", "é".repeat(200));
    let log = run(&["solve", &scratch.file("named.mps", &text)]).log;
    assert_eq!(log.matches('é').count(), 200);
    assert_well_formatted(&log);
}

#[test]
fn the_lists_of_jobs_fit() {
    let (scratch, mut coordinator) = (Scratch::new(), Coordinator::start(&[]));
    let (name, _worker) = ("a long name ".repeat(20), coordinator.add_worker("1"));
    let job = coordinator.submit(&scaled(&scratch, DEPOTS, 1.234567890123e14), &["--name", &name]);
    coordinator.submit(WORKSHOP, &["--priority", "-2147483648"]);
    for command in [&["wait", &job][..], &["status", &job], &["jobs"]] {
        let ended = coordinator.command(command);
        assert_well_formatted(&(ended.log.clone() + &ended.succeeded()));
    }
    assert_eq!(coordinator.command(&["jobs"]).succeeded().lines().count(), 3);
}
