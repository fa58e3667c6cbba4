//! What is written reads back as the same model, or a warning says why not.

use super::*;
use crate::io::{ModelFormat, read_model};

fn long_number(rng: &mut Rng) -> f64 {
    (rng.f64() - 0.5) * 10f64.powi(rng.i32(-30..19))
}

fn through_file(model: &Model, name: &str, format: Option<ModelFormat>) -> (Model, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    let warnings = write_model(&path, model, format).unwrap();
    let loaded = read_model(&path).unwrap();
    assert_eq!(loaded.warnings, [""; 0]);
    (loaded.model, warnings)
}

#[test]
fn free_mps_and_lp_keep_every_bit() {
    for seed in 0..300 {
        let model = random_model(&mut Rng::with_seed(seed), long_number, |kind, k| format!("{kind}_längere({k},#)"));
        for name in ["m.mps", "m.lp", ["m.QPS.GZ", "m.lp.gz"][seed as usize % 2]] {
            assert_eq!(through_file(&model, name, None), (model.clone(), vec![]), "seed {seed}, {name}");
        }
    }
}

#[test]
fn fixed_mps_keeps_names_with_spaces() {
    for seed in 0..300 {
        let model = random_model(&mut Rng::with_seed(seed), short_number, |kind, k| format!("{kind} {k}"));
        assert_eq!(through_file(&model, "m", Some(ModelFormat::FixedMps)), (model.clone(), vec![]), "seed {seed}");
    }
}

#[test]
fn mps_keeps_names_that_look_like_numbers_and_codes() {
    const NAMES: [&str; 12] = ["1", "2", "RHS", "BOUND", "S1", "SOS", "0", "ENDATA", "*", "MARKER", "1e30", "a:1"];
    for seed in 0..300 {
        let name = |kind, k: u32| if kind == 'o' { "N".into() } else { NAMES[k as usize].into() };
        let model = random_model(&mut Rng::with_seed(seed), short_number, name);
        assert_eq!(through_file(&model, "m.mps", None), (model.clone(), vec![]), "seed {seed}");
    }
}

#[test]
fn fixed_mps_rounds_to_its_fields_and_says_so() {
    let mut model = plain_model(3);
    model.offset = -std::f64::consts::PI * 1e-7;
    let (back, warnings) = through_file(&model, "m.mps", Some(ModelFormat::FixedMps));
    assert_eq!((back.offset, warnings), (-3.1415927e-7, vec!["1 numbers were rounded to fit the format".into()]));
}

#[test]
fn names_that_a_format_cannot_hold_are_replaced_with_a_warning() {
    const NAMES: [&str; 12] = ["a b", "x1", "end", "3d", "a-b", "x1", "inf", "", "$x", "free", "c~upper", "a\nb"];
    for seed in 0..100 {
        let model = random_model(&mut Rng::with_seed(seed), short_number, |_, k| NAMES[k as usize].into());
        for name in ["m.mps", "m.lp"] {
            let (mut back, warnings) = through_file(&model, name, None);
            assert!(warnings[0].contains("column names") && warnings[0].contains("`a b`"), "{warnings:?}");
            assert!(back.col_names.get(1).is_none_or(|name| name == "x1"));
            back.sos.iter_mut().zip(&model.sos).for_each(|(set, own)| set.name.clone_from(&own.name));
            let Model { col_names, row_names, objective_name, .. } = model.clone();
            assert_eq!(Model { col_names, row_names, objective_name, ..back }, model, "seed {seed}, {name}");
        }
    }
}

#[test]
fn a_model_without_names_or_content_is_written() {
    let nameless = Model { col_names: vec![].into(), row_names: vec![].into(), ..plain_model(5) };
    for name in ["m.mps", "m.lp"] {
        let (back, warnings) = through_file(&nameless, name, None);
        assert_eq!((&back.matrix, back.col_name(Col(0)), warnings), (&nameless.matrix, "x1".into(), vec![]));
        assert_eq!(through_file(&Model::default(), name, None).0.num_cols(), 0);
    }
}

#[test]
fn ranges_are_exact_or_reported() {
    let mut rng = Rng::with_seed(1);
    let mut model = load("m.lp", "min\n x\nst\n c: x >= 0\nend").model;
    for _ in 0..300 {
        let (a, b) = (long_number(&mut rng), long_number(&mut rng));
        (model.row_lower[Row(0)], model.row_upper[Row(0)]) = (a.min(b), a.max(b));
        assert_eq!(row_bounds(&through_file(&model, "m.lp", None).0), row_bounds(&model));
        let (back, warnings) = through_file(&model, "m.mps", None);
        assert_eq!(row_bounds(&back) == row_bounds(&model), warnings.is_empty());
    }
}

#[test]
fn a_range_that_would_read_back_as_infinite_is_not_written_as_mps() {
    let folder = tempfile::tempdir().unwrap();
    let model = load("m.lp", "min\n x\nst\n c: -6e19 <= x <= 6e19\nend").model;
    let error = write_model(&folder.path().join("m.mps"), &model, None).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("row `c`, whose range"), "{error}");
}

#[test]
fn a_row_with_two_indicators_is_repeated_in_lp() {
    let mut model = load("m.lp", "min\n x\nst\n c: a = 1 -> x >= 2\n b >= 0\nbin\n a b\nend").model;
    model.indicators.push(IndicatorConstraint { row: Row(0), col: Col(2), active: false });
    assert_eq!(through_file(&model, "m.mps", None).0.indicators, model.indicators);
    let (back, warnings) = through_file(&model, "m.lp", None);
    assert_eq!((row_bounds(&back), warnings.len()), (vec![(2.0, INF), (2.0, INF), (0.0, INF)], 1));
    assert_eq!(back.indicators[1], IndicatorConstraint { row: Row(1), col: Col(2), active: false });
}

#[test]
fn what_cannot_be_written_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let crossed = load("m.lp", "min\n x\nst\n c: 3 <= x <= 2\nend").model;
    let error = |name: &str| write_model(&folder.path().join(name), &crossed, None).unwrap_err();
    assert!(error("m.mps").to_string().contains("row `c`") && error("m.txt").is_bad_input());
    assert!(!error("absent/m.lp").is_bad_input());
    assert!(read_model(&folder.path().join("m.mps")).unwrap_err().is_bad_input());
}
