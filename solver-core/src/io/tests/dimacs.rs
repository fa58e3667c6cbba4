//! The three DIMACS problems, what is rejected, and what other networks become when written.

use super::*;
use crate::budget::Budget;
use crate::network::tests::generate;
use crate::network::{NetworkMethod, NetworkSolver};
use crate::options::Options;
use crate::solution::Status;

/// A minimum-cost flow problem.
const MIN: &str = "p min 3 4\nn 1 4\nn 3 -4\na 1 2 1 5 2\na 2 3 0 9 -3\na 1 3 -2 inf 0.5\na 3 3 0 1 7\n";
/// A maximum-flow problem.
const MAX: &str = "p max 4 4\nn 2 s\nn 1 t\na 2 3 5\na 3 1 4\na 3 2 8\na 4 4 2\n";
/// A shortest-path problem.
const SP: &str = "p sp 3 3\nn 1 s\nn 3 t\na 1 2 4\na 2 3 -1\na 1 3 5\n";

fn outcome(model: &Model) -> (Status, f64) {
    let mut solver = NetworkSolver::new(model, &Options::default()).unwrap();
    let status = solver.solve(NetworkMethod::Primal, &mut Budget::unlimited());
    (status, if status == Status::Optimal { model.objective(&solver.solution().values) } else { 0.0 })
}

#[test]
fn a_min_file_has_a_row_for_each_node_and_a_column_for_each_arc() {
    let LoadedModel { model, warnings } = load("m.min", MIN);
    assert_eq!(dense(&model), [[1.0, 0.0, 1.0, 0.0], [-1.0, 1.0, 0.0, 0.0], [0.0, -1.0, -1.0, 0.0]]);
    assert_eq!(col_bounds(&model), [(1.0, 5.0), (0.0, 9.0), (-2.0, INF), (0.0, 1.0)]);
    assert_eq!(row_bounds(&model), [(4.0, 4.0), (0.0, 0.0), (-4.0, -4.0)]);
    assert_eq!((model.cost.as_slice(), warnings.len()), (&[2.0, -3.0, 0.5, 7.0][..], 0));
    assert_eq!([model.col_name(Col(3)), model.row_name(Row(0))], ["a4", "n1"]);
    let as_mps = load("m.mps", written(&model, "m.mps").0).model;
    assert_eq!([as_mps.col_name(Col(3)), as_mps.row_name(Row(0))], ["a4", "n1"]);
}

#[test]
fn a_max_file_maximises_the_net_outflow_of_its_source() {
    let model = load("m.max", MAX).model;
    assert_eq!((model.sense, model.cost.as_slice()), (ObjectiveSense::Maximise, &[1.0, 0.0, -1.0, 0.0][..]));
    assert_eq!(row_bounds(&model), [(-INF, INF), (-INF, INF), (0.0, 0.0), (0.0, 0.0)]);
    assert_eq!(outcome(&model), (Status::Optimal, 4.0));
}

#[test]
fn an_sp_file_without_a_sink_asks_for_every_node() {
    assert_eq!(outcome(&load("m.sp", SP).model), (Status::Optimal, 3.0));
    let to_all = load("m.sp", SP.replace("n 3 t\n", "").replace("1 s", "1"));
    assert_eq!((outcome(&to_all.model), to_all.warnings.len()), ((Status::Optimal, 7.0), 0));
    let bare = load("m.gr", SP.replace("n 1 s\nn 3 t\n", ""));
    assert_eq!(bare.model, to_all.model);
    assert!(bare.warnings[0].contains("names a source"));
}

#[test]
fn the_content_and_not_the_layout_decides() {
    for text in [MIN, MAX, SP] {
        let loose = format!("\u{feff}\nc-- é\n{}c the end", text.replace(' ', " \t").replace('\n', " \r\n\r\nc\r\n"));
        for name in ["no extension", "m.max", "M.DIMACS"] {
            assert_eq!(load(name, &loose).model, load("m", text).model);
        }
    }
}

#[test]
fn errors_are_rejected_at_their_line() {
    let cases = [
        (MIN, "p min 3 4", "p asn 3 4", 1, "`asn` is not supported"),
        (MIN, "p min 3 4", "p min 3", 1, "expected `p KIND"),
        (MIN, "p min 3 4", "p min -3 4", 1, "not a number of nodes"),
        (MIN, "p min 3 4", "p min 2000000000 4", 7, "far more"),
        (MIN, "p min 3 4", "p min 3 2000000000", 7, "ends after 4 of"),
        (MIN, "p min 3 4", "p min 3 3", 7, "more arcs than the 3"),
        (MIN, "p min 3 4", "c", 2, "has to come first"),
        (MIN, "n 1 4", "p min 3 4", 2, "second problem line"),
        (MIN, "n 3 -4", "n 1 -4", 3, "second supply"),
        (MIN, "n 1 4", "n 1 9007199254740993", 2, "overflows"),
        (MIN, "n 1 4", "n 1 1e30", 2, "infinite"),
        (MIN, "a 1 2 1 5 2", "a 0 2 1 5 2", 4, "`0` is not a node"),
        (MIN, "a 1 2 1 5 2", "a 1 4 1 5 2", 4, "`4` is not a node"),
        (MIN, "a 1 2 1 5 2", "a 1 2 5 2", 4, "expected `a FROM TO LOWER"),
        (MIN, "a 1 2 1 5 2", "a 1 2 1 5 2 0 0 0", 4, "expected `a FROM TO LOWER"),
        (MIN, "a 1 2 1 5 2", "a 1 2 1 5 -9223372036854775807", 4, "overflows"),
        (MIN, "a 1 2 1 5 2", "a 1 2 1 5 inf", 4, "not a finite"),
        (MIN, "a 1 2 1 5 2", "e 1 2", 4, "not `e`"),
        (MIN, "0.5", "0,5", 6, "decimal point"),
        (MAX, "n 1 t", "n 2 t", 3, "both the source and the sink"),
        (MAX, "n 1 t", "n 1 s", 3, "second source"),
        (MAX, "n 1 t", "n 1 5", 3, "expected `n NODE s`"),
        (MAX, "n 1 t", "c", 7, "no sink"),
        (SP, "n 1 s", "c", 6, "no source"),
    ];
    for (text, old, new, line, words) in cases {
        assert_rejected(parse_model(text.replace(old, new).as_bytes(), "m.min", None), line, words);
    }
    assert_rejected(parse_model(&b"c nothing\n"[..], "m.min", None), 1, "no problem line");
}

#[test]
fn ambiguous_capacities_and_supplies_get_a_warning() {
    let cases = [
        ("0 9 -3", "0 -1 -3", INF, "there is none"),
        ("0 9 -3", "0 -2 -3", -2.0, "below its lower bound"),
        ("0 9 -3", "0 9223372036854775807 -3", 2_f64.powi(63), "rounded"),
        ("n 1 4", "n 1 5", 9.0, "do not add up"),
    ];
    for (old, new, capacity, words) in cases {
        let LoadedModel { model, warnings } = load("m.min", MIN.replace(old, new));
        assert_eq!(model.col_upper[Col(1)], capacity);
        assert!(warnings.len() == 1 && warnings[0].contains(words), "{warnings:?}");
    }
    assert!(load("m.min", MIN.replace("0 9 -3", "0 9007199254740992 -18014398509481984")).warnings.is_empty());
}

#[test]
fn each_kind_is_written_as_it_was_read() {
    for (name, text) in [("m.min", MIN), ("m.max", MAX), ("m.sp", SP), ("m.sp", &SP.replace("n 3 t\n", ""))] {
        assert_eq!(String::from_utf8(written(&load(name, text).model, name).0).unwrap(), text);
    }
}

#[test]
fn any_network_keeps_its_optimum_in_a_min_file() {
    for seed in 0..300 {
        let model = generate::network(&mut Rng::with_seed(seed), 6);
        let (bytes, warnings) = written(&model, "m.min");
        let ((status, optimum), (again, written_optimum)) = (outcome(&model), outcome(&load("m.min", bytes).model));
        assert_eq!(status, again, "seed {seed}");
        let expected = model.sense.sign() * (optimum - model.offset);
        assert!(status != Status::Optimal || (written_optimum - expected).abs() < 1e-9, "seed {seed}");
        assert_eq!(warnings.iter().any(|warning| warning.contains("negated")), model.sense == ObjectiveSense::Maximise);
    }
}

#[test]
fn a_return_arc_is_left_out_and_other_models_are_rejected() {
    let circulation = load("m.min", "p min 3 3\na 3 1 0 inf -1\na 1 2 0 4 0\na 2 3 0 6 0\n").model;
    let (bytes, warnings) = written(&circulation, "m.max");
    assert_eq!((bytes.as_slice(), warnings.len()), (&b"p max 3 2\nn 1 s\nn 3 t\na 1 2 4\na 2 3 6\n"[..], 2));

    let (folder, weighted) = (tempfile::tempdir().unwrap(), load("m.lp", "min\nx\nst\n2 x >= 1\nend").model);
    let network = load("m.min", MIN).model;
    let cases =
        [(&network, "m.max", "not a maximum flow"), (&network, "m.sp", "one unit"), (&weighted, "m.min", "column x")];
    for (model, name, words) in cases {
        let error = write_model(&folder.path().join(name), model, None).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(words), "{error}");
        assert!(!folder.path().join(name).exists());
    }
}
