//! Each rule of the formats on a small file, and seeded round trips and damage on random models.

mod damage;
mod dimacs;
mod fuzz;
mod lp;
#[cfg(target_os = "linux")]
mod memory;
mod mps;
mod results;
mod round_trip;
mod starts;
mod unsupported_formats;

use fastrand::Rng;

use super::{FileError, LoadedModel, parse_model, write_model};
use crate::index::{Col, Row};
use crate::model::{ColKind, ColMatrix, IndicatorConstraint, Model, ObjectiveSense, QuadraticTerm, Sos, SosKind};

const INF: f64 = f64::INFINITY;

fn load(name: &str, text: impl AsRef<[u8]>) -> LoadedModel {
    parse_model(text.as_ref(), name, None).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn assert_rejected<T: std::fmt::Debug>(result: Result<T, FileError>, at: usize, words: &str) {
    match result {
        Err(FileError::Parse { line, cause, .. }) if line == at && cause.contains(words) => {}
        other => panic!("expected `{words}` at line {at}, got {other:?}"),
    }
}

fn col_bounds(model: &Model) -> Vec<(f64, f64)> {
    model.cols().map(|col| (model.col_lower[col], model.col_upper[col])).collect()
}

fn row_bounds(model: &Model) -> Vec<(f64, f64)> {
    model.rows().map(|row| (model.row_lower[row], model.row_upper[row])).collect()
}

fn dense(model: &Model) -> Vec<Vec<f64>> {
    let mut rows = vec![vec![0.0; model.num_cols()]; model.num_rows()];
    model.matrix.triplets().for_each(|(col, row, value)| rows[row.0 as usize][col.0 as usize] = value);
    rows
}

fn written(model: &Model, name: &str) -> (Vec<u8>, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    let warnings = write_model(&folder.path().join(name), model, None).unwrap();
    (std::fs::read(folder.path().join(name)).unwrap(), warnings)
}

fn short_number(rng: &mut Rng) -> f64 {
    f64::from(rng.i32(-40..=40)) / 8.0
}

fn random_interval(rng: &mut Rng, number: fn(&mut Rng) -> f64) -> (f64, f64) {
    let (value, short) = (number(rng), short_number(rng));
    let choices = [(0.0, INF), (-INF, INF), (value, INF), (-INF, value), (value, value), (short, short + 2.5)];
    choices[rng.usize(..choices.len())]
}

/// About half of the indices, each with a number.
fn random_entries<I>(indices: impl Iterator<Item = I>, rng: &mut Rng, number: fn(&mut Rng) -> f64) -> Vec<(I, f64)> {
    let indices: Vec<I> = indices.filter(|_| rng.bool()).collect();
    indices.into_iter().map(|index| (index, number(rng))).collect()
}

/// A model that uses every feature now and then. `name` makes the name of a given kind and number.
fn random_model(rng: &mut Rng, number: fn(&mut Rng) -> f64, name: fn(char, u32) -> String) -> Model {
    let (cols, rows) = (rng.u32(1..12), rng.u32(0..8));
    let mut model = Model { name: "a model".into(), objective_name: name('o', 0), ..Model::default() };
    model.sense = if rng.bool() { ObjectiveSense::Minimise } else { ObjectiveSense::Maximise };
    model.offset = if rng.bool() { number(rng) } else { 0.0 };
    for col in 0..cols {
        let (lower, upper) = if rng.u8(..8) == 0 { (0.0, number(rng)) } else { random_interval(rng, number) };
        let kinds = [ColKind::Continuous, ColKind::Integer, ColKind::SemiContinuous, ColKind::SemiInteger];
        model.cost.push(if rng.bool() { number(rng) } else { 0.0 });
        model.col_lower.push(lower);
        model.col_upper.push(upper);
        model.kind.push(kinds[rng.usize(..4)]);
        model.col_names.push(name('x', col));
    }
    for row in 0..rows {
        let (lower, upper) = random_interval(rng, number);
        model.row_lower.push(lower);
        model.row_upper.push(upper);
        model.row_names.push(name('c', row));
    }
    let column = |_| random_entries(model.rows(), rng, number);
    model.matrix = ColMatrix::from_lines(rows as usize, (0..cols).map(column));
    add_extensions(&mut model, rng, number, name);
    model
}

fn add_extensions(model: &mut Model, rng: &mut Rng, number: fn(&mut Rng) -> f64, name: fn(char, u32) -> String) {
    let cols = model.cols();
    for (second, first) in cols.clone().flat_map(|a| cols.clone().map(move |b| (a, b))) {
        let value = number(rng);
        if first >= second && value != 0.0 && rng.u8(..20) == 0 {
            model.quadratic.push(QuadraticTerm { first, second, value });
        }
    }
    for set in 0..rng.u32(..3) {
        let mut members = random_entries(model.cols(), rng, number);
        members.sort_by(|a, b| a.1.total_cmp(&b.1));
        let kind = [SosKind::One, SosKind::Two, SosKind::Three][rng.usize(..3)];
        model.sos.push(Sos { name: name('s', set), kind, members });
    }
    for row in model.rows() {
        if rng.u8(..5) == 0 {
            let col = Col(rng.u32(..model.num_cols() as u32));
            (model.kind[col], model.col_lower[col], model.col_upper[col]) = (ColKind::Integer, 0.0, 1.0);
            model.indicators.push(IndicatorConstraint { row, col, active: rng.bool() });
        }
    }
}

fn plain_model(seed: u64) -> Model {
    random_model(&mut Rng::with_seed(seed), short_number, |kind, number| format!("{kind}{number}"))
}
