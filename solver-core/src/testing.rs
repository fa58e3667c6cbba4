//! Seeded random models for the tests.

use fastrand::Rng;

use crate::index::{Idx, Row};
use crate::model::{ColKind, ColMatrix, Model, Sense};

const INF: f64 = f64::INFINITY;

/// A model from dense rows `(lower, coefficients, upper)`, with continuous columns in `0..inf`.
pub fn dense_model(cost: &[f64], rows: &[(f64, Vec<f64>, f64)]) -> Model {
    let column = |col: usize| rows.iter().enumerate().map(move |(row, line)| (Row::new(row), line.1[col]));
    Model {
        cost: cost.to_vec().into(),
        col_lower: vec![0.0; cost.len()].into(),
        col_upper: vec![INF; cost.len()].into(),
        kind: vec![ColKind::Continuous; cost.len()].into(),
        row_lower: rows.iter().map(|row| row.0).collect(),
        row_upper: rows.iter().map(|row| row.2).collect(),
        matrix: ColMatrix::from_lines(rows.len(), (0..cost.len()).map(column)),
        ..Model::default()
    }
}

/// Bounds of any kind around a value, often touching it.
pub fn bounds_around(rng: &mut Rng, value: f64) -> (f64, f64) {
    let (below, above) = (value - f64::from(rng.u8(..3)), value + f64::from(rng.u8(..4)));
    match rng.u8(..12) {
        0 => (-INF, INF),
        1 | 2 => (value, value),
        3..6 => (below, INF),
        6..8 => (-INF, above),
        _ => (below, above),
    }
}

/// A degenerate LP with every kind of bound. Most are feasible; some of those are unbounded.
pub fn random_lp(rng: &mut Rng, size: usize) -> Model {
    let (cols, rows) = (rng.usize(1..=size), rng.usize(0..=size));
    let density = 0.1 + rng.f64() * 4.0 / (size as f64).max(5.0);
    let point: Vec<f64> = (0..cols).map(|_| f64::from(rng.i8(-3..5))).collect();
    let disturbed = rng.u8(..4) == 0;
    let row = |_| {
        let scale = [1.0, 1.0, 0.125, 50.0][rng.usize(..4)];
        let line: Vec<f64> =
            (0..cols).map(|_| if rng.f64() < density { scale * f64::from(rng.i8(-4..6)) } else { 0.0 }).collect();
        let shift = if disturbed { scale * f64::from(rng.i8(-4..5)) } else { 0.0 };
        let (lower, upper) = bounds_around(rng, shift + line.iter().zip(&point).map(|(a, x)| a * x).sum::<f64>());
        (lower, line, upper)
    };
    let rows: Vec<_> = (0..rows).map(row).collect();
    let cost: Vec<f64> = (0..cols).map(|_| if rng.u8(..4) == 0 { 0.0 } else { f64::from(rng.i8(-5..6)) }).collect();
    let mut model = dense_model(&cost, &rows);
    (model.col_lower, model.col_upper) = {
        let (lower, upper): (Vec<f64>, Vec<f64>) = point.iter().map(|&value| bounds_around(rng, value)).unzip();
        (lower.into(), upper.into())
    };
    model.sense = if rng.bool() { Sense::Maximise } else { Sense::Minimise };
    model.offset = f64::from(rng.i8(-9..9));
    model
}
