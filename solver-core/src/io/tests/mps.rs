//! The rules of MPS.

use super::*;

/// Nine lines, with columns x, y and z.
const HEAD: &str = "NAME t\nROWS\n N cost\n L a\n G b\nCOLUMNS\n x cost 1 a 2\n y b 3\n z a 4\n";

fn with(sections: &str) -> LoadedModel {
    load("m.mps", format!("{HEAD}{sections}\nENDATA\n"))
}

#[test]
fn each_bound_type_sets_its_own_bounds() {
    use ColKind::{Continuous, Integer, SemiContinuous, SemiInteger};
    let cases = [
        (" LO B x -2\n UP B x 1e30", (-2.0, INF), Continuous),
        (" FX x 2.5D+01", (25.0, 25.0), Continuous),
        (" UP B x 4\n MI B x", (-INF, 4.0), Continuous),
        (" LO B x 1\n UP B x 4\n PL x", (1.0, INF), Continuous),
        (" fr B x 0", (-INF, INF), Continuous),
        (" UP B x -1\n LO B x 0", (0.0, -1.0), Continuous),
        (" BV x 1", (0.0, 1.0), Integer),
        (" LI B x 2", (2.0, INF), Integer),
        (" UI B x 7", (0.0, 7.0), Integer),
        (" LO B x 5\n SC B x 12", (5.0, 12.0), SemiContinuous),
        (" LI B x 5\n SC B x", (5.0, INF), SemiInteger),
    ];
    for (lines, bounds, kind) in cases {
        let LoadedModel { model, warnings } = with(&format!("BOUNDS\n{lines}"));
        assert_eq!((col_bounds(&model)[0], model.kind[Col(0)], warnings), (bounds, kind, vec![]), "{lines}");
    }
}

#[test]
fn a_lone_negative_upper_bound_frees_the_lower_bound() {
    let LoadedModel { model, warnings } = with("BOUNDS\n UP B x -1\n UP B y -2\n UP B z 0");
    assert_eq!(col_bounds(&model), [(-INF, -1.0), (-INF, -2.0), (0.0, 0.0)]);
    assert!(warnings[0].starts_with("m.mps: line 11:") && warnings[0].ends_with("`x` and 1 more"), "{warnings:?}");
}

#[test]
fn a_column_that_occurs_only_in_q_need_not_be_declared() {
    let LoadedModel { model, warnings } = with("BOUNDS\n LO B v 3\nQUADOBJ\n v v 2\n w v 1\n w w 2");
    assert_eq!((&col_bounds(&model)[3..], model.quadratic.len()), (&[(3.0, INF), (0.0, INF)][..], 3));
    assert!(warnings[0].starts_with("m.mps: line 11:") && warnings[0].ends_with("`v` and 1 more"), "{warnings:?}");
}

#[test]
fn a_column_that_only_bounds_names_is_added() {
    let LoadedModel { model, warnings } = with("BOUNDS\n UP B v 3\n BV B w\n LO B v 1");
    assert_eq!((&col_bounds(&model)[3..], model.kind[Col(4)]), (&[(1.0, 3.0), (0.0, 1.0)][..], ColKind::Integer));
    assert!(warnings[0].starts_with("m.mps: line 11:") && warnings[0].ends_with("`v` and 1 more"), "{warnings:?}");

    let fixed = "ROWS\n N  cost\nCOLUMNS\n    van 1     cost                 2\nBOUNDS\n\
        \x20UP           van 2                6\n UP           van 1                5\nENDATA";
    let model = load("m", fixed).model;
    assert_eq!(*model.col_names, ["van 1", "van 2"]);
    assert_eq!(col_bounds(&model), [(0.0, 5.0), (0.0, 6.0)]);
}

#[test]
fn lazy_rows_and_user_cuts_are_ordinary_rows() {
    for section in ["LAZYCONS", "LAZYCONS 2", "USERCUTS", "DELAYEDROWS", "MODELCUTS"] {
        let text = format!("ROWS\n N cost\n G a\n{section}\n L b\nCOLUMNS\n x a 1 b 2\nRHS\n R b 5\nENDATA");
        let LoadedModel { model, warnings } = load("m", text);
        assert_eq!((dense(&model), row_bounds(&model)[1]), (vec![vec![1.0], vec![2.0]], (-INF, 5.0)), "{section}");
        assert!(warnings[0].contains("ordinary rows"), "{warnings:?}");
    }
}

#[test]
fn repeated_entries_of_q_are_summed_with_a_warning() {
    let forms = [
        ("QUADOBJ\n x x 4\n x y 0.25\n x y 0.75", "line 13: an entry of Q that is listed twice"),
        ("QSECTION cost\n x x 1 x 3\n y x 1", "line 11: an entry of Q that is listed twice"),
        ("QMATRIX\n x x 4\n x y 0.5\n x y 0.5\n y x 1", "line 13: an entry of Q that is listed twice"),
        ("QUADOBJ\n x x 4\n x y 0.5\n y x 0.5", "line 13: QUADOBJ lists one triangle"),
    ];
    for (form, warning) in forms {
        let LoadedModel { model, warnings } = with(form);
        assert_eq!(model.objective(&vec![3.0, 5.0, 0.0].into()), 3.0 + 18.0 + 15.0, "{form}");
        assert!(warnings.len() == 1 && warnings[0].contains(warning), "{warnings:?}");
    }
}

#[test]
fn the_default_threshold_is_one_only_in_a_file_from_xpress() {
    let bounds = "BOUNDS\n SC B x 8\n SC B y 8\n LO B y 3";
    assert_eq!(col_bounds(&with(bounds).model)[..2], [(0.0, 8.0), (3.0, 8.0)]);
    assert_eq!(col_bounds(&with(&format!("* FICO Xpress v9\n{bounds}")).model)[..2], [(1.0, 8.0), (3.0, 8.0)]);
}

#[test]
fn marked_integers_are_binary_only_without_bounds() {
    let model = with(" M 'MARKER' 'INTORG'\n i a 1\n j a 1\n M 'MARKER' 'INTEND'\n k a 1\nBOUNDS\n LO B j 2").model;
    assert_eq!(col_bounds(&model)[3..], [(0.0, 1.0), (2.0, INF), (0.0, INF)]);
    assert_eq!(model.kind.as_slice()[3..], [ColKind::Integer, ColKind::Integer, ColKind::Continuous]);
}

#[test]
fn a_range_lies_on_the_side_that_type_and_sign_give() {
    let text = "ROWS\n L a\n G b\n E c\n E d\n L e\nRHS\n a 9 b 9\n R c 9 d 9\n R e 1e30\n\
                RANGES\n R a -2 b -2\n R c 2 d -2\nENDATA";
    assert_eq!(row_bounds(&load("m", text).model), [(7.0, 9.0), (9.0, 11.0), (9.0, 11.0), (7.0, 9.0), (-INF, INF)]);
}

#[test]
fn the_objective_is_the_first_or_the_named_n_row() {
    let body = "rows\n N one\n N two\ncolumns\n x one 1 two 2\nrhs\n R one 10 two 20\nendata";
    let cases = [
        ("OBJSENSE MAX\n", ObjectiveSense::Maximise, 1.0),
        ("OBJSENSE\n    MAXIMIZE\n", ObjectiveSense::Maximise, 1.0),
        ("*SENSE:Maximize\n", ObjectiveSense::Maximise, 1.0),
        ("*SENSE:Maximize\nOBJSENSE\nMIN\nOBJNAME\n two\n", ObjectiveSense::Minimise, 2.0),
    ];
    for (head, sense, cost) in cases {
        let model = load("m", format!("{head}{body}")).model;
        assert_eq!((model.sense, model.cost[Col(0)], model.offset, model.num_rows()), (sense, cost, -10.0 * cost, 0));
    }
}

#[test]
fn fixed_fields_allow_spaces_blank_names_and_card_numbers() {
    let text = "ROWS\n N  cost\n G  need\nCOLUMNS\n\
        \x20   van 1     cost                 2                                    00000010\n\
        \x20             need                 3   $ the same column\n\
        RHS\n              need                 4\nBOUNDS\n UP           van 1                6\nENDATA";
    let model = load("m", text).model;
    assert_eq!((model.col_name(Col(0)), dense(&model)), ("van 1".into(), vec![vec![3.0]]));
    assert_eq!((row_bounds(&model), col_bounds(&model)), (vec![(4.0, INF)], vec![(0.0, 6.0)]));
}

#[test]
fn ambiguous_entries_are_read_with_a_warning() {
    let LoadedModel { model, warnings } = with(" z a 1\n x b 7\nRHS\n R a 1\n other b 5\nENDATA\nnotes");
    assert_eq!(dense(&model), [[2.0, 0.0, 5.0], [7.0, 3.0, 0.0]]);
    assert_eq!((row_bounds(&model), warnings.len()), (vec![(-INF, 1.0), (0.0, INF)], 3));
}

#[test]
fn every_form_of_q_gives_the_same_objective() {
    let forms = [
        "QUADOBJ\n x x 4\n x y 1",
        "QSECTION cost\n y x 1\n x x 4",
        "QMATRIX\n x x 4 y 1\n y x 1",
        "ENDATA\nNAME t\nQMATRIX\n x x 4\n x y 1\n y x 1",
    ];
    for form in forms {
        assert_eq!(with(form).model.objective(&vec![3.0, 5.0, 0.0].into()), 3.0 + 18.0 + 15.0, "{form}");
    }
}

#[test]
fn every_form_of_a_set_is_sorted_by_weight() {
    for form in [" S2 s\n    y 2\n    x 1", " S2 SOS s 9\n    s y 2\n    s x 1", " S2 s\n y:2\n x:1", " S2 s\n x\n y"] {
        let set = Sos { name: "s".into(), kind: SosKind::Two, members: vec![(Col(0), 1.0), (Col(1), 2.0)] };
        assert_eq!(with(&format!("SOS\n{form}")).model.sos, [set], "{form}");
    }
}

#[test]
fn errors_and_unsupported_features_are_rejected_at_their_line() {
    let cases = [
        (" w a NaN", 10, "not a number"),
        (" w a 1e999", 10, "not a finite"),
        (" w c 1", 10, "row `c` is not declared"),
        (" w a 1 b", 10, "expected a name"),
        (" M 'MARKER' 'SOSORG'", 10, "SOS markers"),
        ("RHS\n R a 6,5", 11, "decimal point"),
        ("BOUNDS\n UP B x 1\n UP B 4", 12, "a column and a value"),
        ("BOUNDS\n PI B x 1", 11, "partial integers"),
        ("BOUNDS\n UP B x", 11, "a value"),
        ("BOUNDS\n XX B x 1", 11, "bound type"),
        ("BUONDS", 10, "not a section"),
        ("ROWS", 10, "one model"),
        ("OBJSENSE UP", 10, "MIN or MAX"),
        ("QCMATRIX a", 10, "quadratic constraints"),
        ("QSECTION a", 10, "quadratic constraints"),
        ("CSECTION k 0 QUAD", 10, "cones"),
        ("QUADOBJ\n x x 1\nQMATRIX\n x x 1", 13, "both QUADOBJ and QMATRIX"),
        ("QUADOBJ\n x y 1\nQMATRIX\n y x 1", 14, "symmetric"),
        ("QMATRIX\n x y 1", 12, "symmetric"),
        ("SOS\n x 1", 11, "before a set's members"),
        ("SOS\n S1 s\n x 1\n x 2", 14, "twice"),
        ("INDICATORS\n IF a x 1", 12, "not binary"),
        ("INDICATORS\n IF a x 2", 11, "0 or 1"),
    ];
    for (sections, line, words) in cases {
        assert_rejected(parse_model(format!("{HEAD}{sections}\nENDATA").as_bytes(), "m", None), line, words);
    }
    assert_rejected(parse_model(HEAD.as_bytes(), "m", None), 9, "cut short");
    assert_rejected(parse_model(&b"ROWS\n L a\n G a"[..], "m", None), 3, "declared twice");
    assert_rejected(parse_model(&b"ROWS\n N a 2 1 0 0"[..], "m", None), 2, "multiple objectives");
}
