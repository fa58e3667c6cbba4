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
    for (row, coefficients, bounds) in cases {
        let model = with(row);
        assert_eq!((dense(&model), row_bounds(&model)), (vec![coefficients.to_vec()], vec![bounds]), "{row}");
    }
    assert_eq!(with("c: x >= 1\nc~upper: y <= 2").num_rows(), 2);
    assert_eq!(*with("x >= 1 r1: y >= 1\n r1: x <= 4").row_names, ["r2", "r1", "r3"]);
}

#[test]
fn bound_statements_change_only_the_bounds_that_they_name() {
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
    assert_eq!((model.sense, model.offset), (ObjectiveSense::Maximise, 40.0));
    assert_eq!(col_bounds(&model)[2..4], [(-INF, INF), (0.0, 7.0)]);
    assert_eq!((model.kind[Col(0)], model.kind[Col(3)]), (ColKind::SemiContinuous, ColKind::SemiInteger));
}

#[test]
fn the_manuals_example_is_read() {
    let (_, section) = include_str!("../../../../docs/formats.md").split_once("\n## LP\n").unwrap();
    let example = section.split("```").nth(1).unwrap();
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
    assert_eq!(model.indicators, [IndicatorConstraint { row: Row(0), col: Col(1), active: false }]);
    assert_eq!(dense(&model), [[2.0, 0.0], [1.0, 0.0]]);
    assert_eq!(
        model.sos[0],
        Sos { name: "a".into(), kind: SosKind::Two, members: vec![(Col(0), -1.0), (Col(1), 2.0)] }
    );
    assert_eq!((model.sos[1].kind, model.sos[1].members.len()), (SosKind::One, 1));
}

#[test]
fn lazy_rows_and_user_cuts_are_ordinary_rows() {
    let cases = [
        ("Lazy Constraints 2\n x + y <= 7", 1.0),
        ("Lazy Constraints 3 \\ eager\n c: x + y <= 7", 1.0),
        ("Lazy Constraints 1 c: x + y <= 7", 1.0),
        ("Lazy Constraints 1st: x + y <= 7", 1.0),
        ("Lazy Constraints 2 x + y <= 7", 2.0),
        ("Lazy Constraints\n 2\n x + y <= 7", 2.0),
        ("User Cuts\n 3 x + y <= 7", 3.0),
        ("Delayed rows\n x + y <= 7", 1.0),
        ("Model cuts\n x + y <= 7", 1.0),
    ];
    for (section, coefficient) in cases {
        let LoadedModel { model, warnings } = load("m.lp", format!("{HEAD}{section}\nEnd"));
        assert_eq!((dense(&model), row_bounds(&model)), (vec![vec![coefficient, 1.0]], vec![(-INF, 7.0)]), "{section}");
        assert!(warnings[0].contains("ordinary rows"), "{warnings:?}");
    }
}

#[test]
fn a_label_may_start_with_a_digit() {
    for label in ["7", "3_rd", "2x", "1e5", "1e5b", "1.2.3", "4,5", "2031-04", "9[1,2]", ".top"] {
        let model = with(&format!("{label}: x >= 1 {label}b : 2 y <= 3"));
        assert_eq!(*model.row_names, [label.to_owned(), format!("{label}b")]);
        assert_eq!(dense(&model), [[1.0, 0.0], [0.0, 2.0]], "{label}");
    }
    let model = load("m", "max\n 1st: 2x\nsos\n 2nd: S1:: x:1\nend").model;
    assert_eq!((&*model.objective_name, model.cost[Col(0)], &*model.sos[0].name), ("1st", 2.0, "2nd"));
}

#[test]
fn a_row_that_ends_in_a_set_type_is_a_set() {
    let model = with("curve: 3 x + 0 y\n - z = S2\n y + 2 z = s1 c: x >= 1");
    let members = vec![(Col(2), -1.0), (Col(1), 0.0), (Col(0), 3.0)];
    assert_eq!(model.sos[0], Sos { name: "curve".into(), kind: SosKind::Two, members });
    assert_eq!((model.sos[1].kind, model.num_rows(), model.num_cols()), (SosKind::One, 1, 3));

    assert_eq!(dense(&with("c: 4 = S1")), [[0.0, 0.0, 1.0]]);
    let ambiguous = load("m", format!("{HEAD} S1 <= 1\n x + 2 y = S1\nEnd"));
    assert!(ambiguous.model.sos.len() == 1 && ambiguous.warnings[0].contains("also names a column"));
}

#[test]
fn a_threshold_is_the_least_nonzero_value() {
    use ColKind::{Continuous, SemiContinuous, SemiInteger};
    let cases = [
        ("Bounds\n x <= 9\nSemi Continuous\n x > 4", (4.0, 9.0), SemiContinuous),
        ("s.c.\n y x >= 4\nBounds\n 0 <= x <= 9", (4.0, 9.0), SemiContinuous),
        ("S.C. x>4", (4.0, INF), SemiContinuous),
        ("Bounds\n 3 <= x <= 9\nSemi Continuous\n x", (3.0, 9.0), SemiContinuous),
        ("Bounds\n -3 <= x <= 9\nsemis\n x > 4", (4.0, 9.0), SemiContinuous),
        ("Bounds\n 1 <= x <= 9\nsemis\n x > 4", (4.0, 9.0), Continuous),
        ("Semi Integers\n x > 4", (4.0, INF), SemiInteger),
        ("s.i.\n x >= 4", (4.0, INF), SemiInteger),
        ("gens\n x\nsemi\n x >= 4", (4.0, INF), SemiInteger),
    ];
    for (sections, bounds, kind) in cases {
        let model = with(sections);
        assert_eq!((col_bounds(&model)[0], model.kind[Col(0)], model.num_cols()), (bounds, kind, 2), "{sections}");
    }
}

#[test]
fn columns_may_be_named_like_the_keywords_of_xpress() {
    let model = load("m", "min\nbins\nst\ngens + model + cuts >= 1\ngeneral\nbins\nmodel cuts\nend").model;
    assert_eq!(*model.col_names, ["bins", "gens", "model", "cuts"]);
    assert_eq!(model.kind.iter().map(|kind| kind.is_integer()).collect::<Vec<_>>(), [true, false, true, true]);
}

#[test]
fn a_column_that_first_appears_in_a_list_is_reported() {
    let warnings = load("m.lp", format!("{HEAD}General\n x\nBinarie\n y\nEnd\nnotes")).warnings;
    assert!(warnings[0].starts_with("m.lp: line 6") && warnings[0].ends_with("`Binarie`"), "{warnings:?}");
    assert!(warnings[1].contains("skipped"));
}

#[test]
fn errors_and_unsupported_features_are_rejected_at_their_line() {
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
        ("Partial Integers\n x > 3", 4, "partial integers"),
        ("p.i.\n x > 3", 4, "partial integers"),
        ("Semis\n x <= 3", 5, ">= before a threshold"),
        ("c: x + 2 y + 1 = S1", 4, "cannot hold a constant"),
        ("c: x + 2 y = S2 + 1", 4, "one number"),
        ("c: x + y = s1\n d: s1 <= 4", 6, "line 4 has column `s1` on its right"),
        ("Maximize\n x", 4, "multiple objectives"),
    ];
    for (sections, line, words) in cases {
        assert_rejected(parse_model(format!("{HEAD}{sections}\nEnd").as_bytes(), "m", None), line, words);
    }
    let files = [("a note", "Minimize or"), ("min [ x^2 ] + x", "/ 2"), ("Minimize multi-objectives", "multiple")];
    files.iter().for_each(|(text, words)| assert_rejected(parse_model(text.as_bytes(), "m.lp", None), 1, words));
}
