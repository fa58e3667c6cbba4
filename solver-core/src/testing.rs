//! Seeded random models for the tests, and checks of answers against the definitions of their certificates.

use fastrand::Rng;

use crate::dense::{dot, largest};
use crate::index::{Col, ColVec, Idx, Row, RowVec};
use crate::model::{ColKind, ColMatrix, Model, ObjectiveSense, QuadraticTerm};
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::verify;

const INF: f64 = f64::INFINITY;

/// A model from dense rows `(lower, coefficients, upper)`, with continuous columns in `0..inf`.
pub fn dense_model(cost: &[f64], rows: &[(f64, Vec<f64>, f64)]) -> Model {
    let column =
        |col: usize| rows.iter().enumerate().map(move |(row, (_, coefficients, _))| (Row::new(row), coefficients[col]));
    Model {
        cost: cost.to_vec().into(),
        col_lower: vec![0.0; cost.len()].into(),
        col_upper: vec![INF; cost.len()].into(),
        kind: vec![ColKind::Continuous; cost.len()].into(),
        row_lower: rows.iter().map(|&(lower, ..)| lower).collect(),
        row_upper: rows.iter().map(|&(.., upper)| upper).collect(),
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
    model.sense = if rng.bool() { ObjectiveSense::Maximise } else { ObjectiveSense::Minimise };
    model.offset = f64::from(rng.i8(-9..9));
    model
}

/// Adds a convex sum of a few squares of sparse linear forms, which is often singular.
pub fn add_squares(rng: &mut Rng, model: &mut Model) {
    let (cols, mut terms) = (model.num_cols(), std::collections::BTreeMap::new());
    for _ in 0..rng.usize(1..=2 * cols) {
        let weight = model.sense.sign() * [1.0, 1.0, 0.0625, 8.0][rng.usize(..4)];
        let form: Vec<_> =
            (0..rng.usize(1..4)).map(|_| (Col::new(rng.usize(..cols)), f64::from(rng.i8(-2..4)))).collect();
        for &(first, a) in &form {
            for &(second, b) in form.iter().filter(|&&(second, _)| second <= first) {
                *terms.entry((first, second)).or_insert(0.0) += weight * a * b;
            }
        }
    }
    let nonzero = terms.into_iter().filter(|&(_, value)| value != 0.0);
    model.quadratic = nonzero.map(|((first, second), value)| QuadraticTerm { first, second, value }).collect();
}

pub fn random_qp(rng: &mut Rng, size: usize) -> Model {
    let mut model = random_lp(rng, size);
    add_squares(rng, &mut model);
    model
}

/// The least value of `factor * x` within bounds.
fn least(factor: f64, lower: f64, upper: f64) -> f64 {
    if factor.abs() < 1e-7 { 0.0 } else { factor * if factor > 0.0 { lower } else { upper } }
}

fn column_product(model: &Model, col: Col, y: &RowVec<f64>) -> f64 {
    model.matrix.entries(col).map(|(row, value)| value * y[row]).sum()
}

/// The least value of `(cost - A'y)'x + y'r` for `x` and `r` within their bounds.
fn lagrangian(model: &Model, cost: impl Fn(Col) -> f64, y: &RowVec<f64>) -> f64 {
    let of_col = |col| least(cost(col) - column_product(model, col, y), model.col_lower[col], model.col_upper[col]);
    let of_row = |row| least(y[row], model.row_lower[row], model.row_upper[row]);
    model.cols().map(of_col).sum::<f64>() + model.rows().map(of_row).sum::<f64>()
}

pub fn assert_close(a: f64, b: f64, seed: u64) {
    assert!((a - b).abs() <= 1e-6 * (1.0 + b.abs()), "seed {seed}: {a} against {b}");
}

/// Checks optimality: a convex objective lies above its tangent at the point, and the duals prove that no feasible
/// point is lower on that tangent.
pub fn assert_optimal(model: &Model, solution: &BasicSolution, seed: u64) {
    let (objective, sign) = (verify::check_feasibility(model, &solution.values).unwrap(), model.sense.sign());
    let y = solution.duals.iter().map(|dual| sign * dual).collect();
    let gradient = model.gradient(&solution.values);
    // The barrier satisfies the dual equations only relative to their size.
    let residual_tolerance = if solution.has_basis() { 0.0 } else { 1e-7 * largest(&gradient) };
    let is_residual = |col: Col| solution.reduced_costs[col].abs() <= residual_tolerance;
    let tangent: ColVec<f64> = model
        .cols()
        .map(|col| gradient[col] - if is_residual(col) { solution.reduced_costs[col] } else { 0.0 })
        .collect();
    let at_zero = objective - dot(&tangent, &solution.values);
    assert_close(at_zero + sign * lagrangian(model, |col| sign * tangent[col], &y), objective, seed);
    for col in model.cols() {
        assert_close(solution.reduced_costs[col], gradient[col] - column_product(model, col, &solution.duals), seed);
    }
    model
        .activities(&solution.values)
        .indexed()
        .for_each(|(row, &activity)| assert_close(solution.activities[row], activity, seed));
}

fn assert_improving(model: &Model, ray: &ColVec<f64>, seed: u64) {
    let stays = |rate: f64, lower: f64, upper: f64| (rate < 1e-7 || upper == INF) && (rate > -1e-7 || lower == -INF);
    assert!(model.cols().all(|col| stays(ray[col], model.col_lower[col], model.col_upper[col])), "seed {seed}");
    assert!(
        model.activities(ray).indexed().all(|(row, &rate)| stays(rate, model.row_lower[row], model.row_upper[row])),
        "seed {seed}"
    );
    model.gradient(ray).indexed().for_each(|(col, &gradient)| assert_close(gradient, model.cost[col], seed));
    assert!(model.sense.sign() * (model.objective(ray) - model.offset) < -1e-9, "seed {seed}");
}

/// Checks an answer against the definition of the certificate that its status needs.
pub fn assert_certified(model: &Model, answer: &ContinuousAnswer, seed: u64) {
    match answer.status {
        Status::Optimal => assert_optimal(model, answer.solution.as_ref().unwrap(), seed),
        Status::Infeasible => {
            assert!(lagrangian(model, |_| 0.0, answer.farkas_ray.as_ref().unwrap()) > 1e-9, "seed {seed}")
        }
        Status::Unbounded => {
            verify::check_feasibility(model, &answer.solution.as_ref().unwrap().values).unwrap();
            assert_improving(model, answer.improving_ray.as_ref().unwrap(), seed);
        }
        status => panic!("seed {seed}: {status}"),
    }
}
