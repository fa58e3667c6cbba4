//! The rules of the LP format.

use super::*;

/// Three lines, with columns x and y.
const HEAD: &str = "Minimize\n cost: x + y\nSubject To\n";

fn with(sections: &str) -> Model {
    load("m.lp", format!("{HEAD}{sections}\nEnd\n")).model
}

#[test]
fn rows_may_be_spelt_in_many_ways() {
    let cases = [
        ("c: x + y + 2 x >= 14", [3.0, 1.0], (14.0, INF)),
        ("c\n :\n 2 \\ + 9 y\n x\n -\n y\n =<\n -\n 7", [2.0, -1.0], (-INF, -7.0)),
        ("2x-.5e1y=>1E+1", [2.0, -5.0], (10.0, INF)),
        ("x - - 2 * y + 3 < 5", [1.0, 2.0], (-INF, 2.0)),
        ("12: -2 <= x - y <= 1e30", [1.0, -1.0], (-2.0, INF)),
        ("end: 4 >= y >= -inf", [0.0, 1.0], (-INF, 4.0)),
        ("-infinity <= x + 1 <= 3", [1.0, 0.0], (-INF, 2.0)),
        ("3 = 2 y", [0.0, 2.0], (3.0, 3.0)),
        ("c: >= 1", [0.0, 0.0], (1.0, INF)),
        ("c: x >= 1\nc~upper: x <= 2", [1.0, 0.0], (1.0, 2.0)),
    ];
    for (row, coefficients, sides) in cases {
        let model = with(row);
        assert_eq!((dense(&model), row_sides(&model)), (vec![coefficients.to_vec()], vec![sides]), "{row}");
    }
    assert_eq!(with("c: x >= 1\nc~upper: y <= 2").num_rows(), 2);
    assert_eq!(*with("x >= 1 r1: y >= 1\n r1: x <= 4").row_names, ["r2", "r1", "r3"]);
}

#[test]
fn bounds_change_only_the_sides_that_they_name() {
    let cases = [
        ("x <= -2", (0.0, -2.0)),
        ("x Free", (-INF, INF)),
        ("x <= 5\n x Free", (-INF, 5.0)),
        ("-Infinity <= x <= +inf", (-INF, INF)),
        ("inf >= x >= -3", (-3.0, INF)),
        ("2 <= x\n 3 <= y", (2.0, INF)),
        ("x >= -1e30 x <= 4", (-INF, 4.0)),
        ("x = 1\nBinary\n x", (1.0, 1.0)),
        ("bin\n x\nbound\n x <= 5", (0.0, 1.0)),
    ];
    for (lines, bounds) in cases {
        assert_eq!(col_bounds(&with(&format!("Bounds\n{lines}")))[0], bounds, "{lines}");
    }
}

#[test]
fn keywords_are_not_reserved() {
    let text = "MAXIMUM\n 2 e1 + 1e1 stock + 3 free + 4 bin +\nend + 5 v[1,-2] + 40\nsuch that\n max + bin <= 2\n\
                bounds\n free free\nbin <= 7\ngen\n bin\nsemi-continuous\n bin e1\nEND";
    let model = load("m", text).model;
    assert_eq!(*model.col_names, ["e1", "stock", "free", "bin", "end", "v[1,-2]", "max"]);
    assert_eq!(*model.cost, [2.0, 10.0, 3.0, 4.0, 1.0, 5.0, 0.0]);
    assert_eq!((model.sense, model.offset), (Sense::Maximise, 40.0));
    assert_eq!(col_bounds(&model)[2..4], [(-INF, INF), (0.0, 7.0)]);
    assert_eq!((model.kind[Col(0)], model.kind[Col(3)]), (ColKind::SemiContinuous, ColKind::SemiInteger));
}

#[test]
fn the_manuals_example_is_read() {
    let example = include_str!("../../../../docs/formats.md").split("```").nth(1).unwrap();
    let model = load("m", example).model;
    assert_eq!((model.num_rows(), model.quadratic.len(), model.sos.len(), model.indicators.len()), (3, 3, 1, 1));
}

#[test]
fn an_objective_may_be_empty() {
    for text in ["min\nst\n x >= 1\nend", "Minimize\n nothing:\nSubject To\n x >= 1\nEnd"] {
        assert_eq!(*load("m", text).model.cost, [0.0]);
    }
}

#[test]
fn the_quadratic_bracket_is_halved() {
    let model = load("m", "min\n x - [ 2 x ^2 + 2 x * y\n - y^2 + y*x]/2\nend").model;
    assert_eq!(model.objective(&vec![3.0, 5.0].into()), 3.0 - (18.0 + 30.0 - 25.0 + 15.0) / 2.0);
}

#[test]
fn indicators_sets_and_lazy_rows_are_kept() {
    let model =
        with("c: y = 0 -> 2 x <= 3\nLazy Constraints\n x >= 1\nBinary\n y\nSOS\n a: S2:: y:2\n x:-1\n S1:: x:1");
    assert_eq!(model.indicators, [Indicator { row: Row(0), col: Col(1), active: false }]);
    assert_eq!(dense(&model), [[2.0, 0.0], [1.0, 0.0]]);
    assert_eq!(
        model.sos[0],
        Sos { name: "a".into(), kind: SosKind::Two, members: vec![(Col(0), -1.0), (Col(1), 2.0)] }
    );
    assert_eq!((model.sos[1].kind, model.sos[1].members.len()), (SosKind::One, 1));
}

#[test]
fn a_column_that_first_appears_in_a_list_is_reported() {
    let warnings = load("m.lp", format!("{HEAD}General\n x\nBinarie\n y\nEnd\nnotes")).warnings;
    assert!(warnings[0].starts_with("m.lp: line 6") && warnings[0].ends_with("`Binarie`"), "{warnings:?}");
    assert!(warnings[1].contains("skipped"));
}

#[test]
fn faults_and_unsupported_features_are_refused_at_their_line() {
    let cases = [
        ("c: x >=\n d: y <= 1", 5, "expected a number"),
        ("c: x y >= 1", 4, "found `y`"),
        ("c: x + >= 1", 4, "expected a column"),
        ("c: x >= 2 - y\n - x >= 0", 4, "one number"),
        ("c: 6,5 x >= 1", 4, "decimal point"),
        ("c: 1e999 x >= 1", 4, "not a finite"),
        ("c: x + [ x^2 ] <= 1", 4, "quadratic constraints"),
        ("c: x * y <= 1", 4, "product"),
        ("c: x = 2 -> y <= 1", 4, "before ->"),
        ("c: x = 1 <-> y <= 1", 4, "two-way"),
        ("c: x = 1 -> y <= 1", 5, "not binary"),
        ("Bounds\n x", 6, "or free"),
        ("Bounds\n 1 <= x >= 2", 5, "expected a number"),
        ("SOS\n s: S4:: x:1", 5, "set type"),
        ("General Constraints", 4, "general constraints"),
        ("User Cuts", 4, "user cuts"),
        ("Maximize\n x", 4, "multiple objectives"),
    ];
    for (sections, line, words) in cases {
        assert_refused(parse_model(format!("{HEAD}{sections}\nEnd").as_bytes(), "m", None), line, words);
    }
    let files = [("a note", "Minimize or"), ("min [ x^2 ] + x", "/ 2"), ("Minimize multi-objectives", "multiple")];
    files.iter().for_each(|(text, words)| assert_refused(parse_model(text.as_bytes(), "m.lp", None), 1, words));
}
