//! Small badly scaled models: bounds up to 1e12, coefficients from 1e-9 to 1e10, singular Q and big M.
//!
//! All data are short decimal numbers, as in a user's file. The rows are built around a point, so most models are
//! feasible.

use fastrand::Rng;

use crate::index::{Col, Idx};
use crate::model::{ColKind, Model, ObjectiveSense, QuadraticTerm};
use crate::testing::dense_model;

const INF: f64 = f64::INFINITY;

/// The class of a generated model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModelClass {
    Lp,
    Qp,
    Mip,
    Miqp,
}

/// The nearest number of at most 15 digits, which takes away the rounding errors of a few operations on decimals.
fn decimal(value: f64) -> f64 {
    format!("{value:.14e}").parse().unwrap()
}

fn power_of_ten(rng: &mut Rng, exponents: std::ops::RangeInclusive<i32>) -> f64 {
    decimal(10_f64.powi(rng.i32(exponents)))
}

fn small_integer(rng: &mut Rng) -> f64 {
    f64::from(rng.i8(1..10)) * if rng.bool() { 1.0 } else { -1.0 }
}

/// Bounds of any kind around a value, often touching it.
fn around(rng: &mut Rng, value: f64, unit: f64) -> (f64, f64) {
    let (lower, upper) = crate::testing::bounds_around(rng, 0.0);
    (decimal(value + unit * lower), decimal(value + unit * upper))
}

/// A random badly scaled model under construction, with the point around which its rows are built.
struct BadlyScaledModelBuilder<'a> {
    rng: &'a mut Rng,
    point: Vec<f64>,
    bounds: Vec<(f64, f64)>,
    integer: Vec<bool>,
    cost: Vec<f64>,
    /// The lower bound, the coefficients and the upper bound of each row, as `dense_model` takes them.
    rows: Vec<(f64, Vec<f64>, f64)>,
    /// The objective has half the square of each of these forms.
    squares: Vec<Vec<f64>>,
}

impl<'a> BadlyScaledModelBuilder<'a> {
    fn new(rng: &'a mut Rng, class: ModelClass, cols: usize, has_large_values: bool) -> Self {
        let is_mip = matches!(class, ModelClass::Mip | ModelClass::Miqp);
        let integer: Vec<bool> = (0..cols).map(|col| is_mip && (col == 0 || rng.u8(..3) > 0)).collect();
        let (mut point, mut bounds) = (Vec::new(), Vec::new());
        for &integer in &integer {
            let is_binary = integer && rng.u8(..3) == 0;
            let shift =
                if has_large_values && rng.bool() { small_integer(rng) * power_of_ten(rng, 5..=11) } else { 0.0 };
            let value = if is_binary { f64::from(rng.u8(..2)) } else { shift + f64::from(rng.i8(-3..6)) };
            point.push(value);
            bounds.push(if is_binary { (0.0, 1.0) } else { around(rng, value, 1.0) });
        }
        let cost = (0..cols).map(|_| if rng.u8(..4) == 0 { 0.0 } else { small_integer(rng) }).collect();
        Self { rng, point, bounds, integer, cost, rows: Vec::new(), squares: Vec::new() }
    }

    /// The coefficients of a random linear form.
    fn form(&mut self) -> Vec<f64> {
        (0..self.point.len()).map(|_| if self.rng.u8(..5) < 3 { small_integer(self.rng) } else { 0.0 }).collect()
    }

    fn add_row(&mut self, coefficients: Vec<f64>) {
        let activity: f64 = coefficients.iter().zip(&self.point).map(|(a, x)| a * x).sum();
        let miss = if self.rng.u8(..8) == 0 { small_integer(self.rng) / 2.0 } else { 0.0 };
        let (lower, upper) = around(self.rng, activity + miss, 1.0);
        self.rows.push((lower, coefficients, upper));
    }

    /// Adds random rows, in which the fraction `outliers` of the coefficients is made tiny or huge.
    fn add_rows(&mut self, outliers: f64) {
        for _ in 0..self.rng.usize(1..=self.point.len()) {
            let mut coefficients = self.form();
            self.make_outliers(&mut coefficients, outliers);
            self.add_row(coefficients);
        }
    }

    fn make_outliers(&mut self, numbers: &mut [f64], share: f64) {
        for number in numbers {
            if self.rng.f64() < share {
                *number = decimal(*number * power_of_ten(self.rng, -9..=9));
            }
        }
    }

    /// Amounts of money: ten or so digits, with cents, under a limit that some choice just meets or just misses.
    fn add_budget(&mut self) {
        let mut amount = |_| f64::from(self.rng.u32(1..1000)) * 1e9 + f64::from(self.rng.u32(..1000));
        let cents: Vec<f64> = (0..self.point.len()).map(&mut amount).collect();
        let spent: f64 = cents.iter().zip(&self.point).map(|(a, x)| a * x).sum();
        let limit = decimal((spent - f64::from(self.rng.u8(..2))) / 100.0);
        self.rows.push((-INF, cents.iter().map(|cents| decimal(cents / 100.0)).collect(), limit));
    }

    /// Some rows hold only if a new column, which is binary in a MIP, is zero.
    fn add_big_m(&mut self) {
        for row in 0..self.rows.len().min(self.rng.usize(1..=3)) {
            let big_m = power_of_ten(self.rng, 6..=10);
            let (lower, _, upper) = self.rows[row];
            self.rows
                .iter_mut()
                .map(|(_, coefficients, _)| coefficients)
                .chain(&mut self.squares)
                .for_each(|coefficients| coefficients.push(0.0));
            let (sign, rhs) = if upper.is_finite() { (-1.0, upper) } else { (1.0, lower) };
            let is_complemented = self.rng.bool();
            let rhs =
                decimal(if is_complemented { rhs - sign * big_m } else { rhs } + sign * f64::from(self.rng.u8(..3)));
            let (_, coefficients, _) = &mut self.rows[row];
            let mut coefficients = std::mem::take(coefficients);
            *coefficients.last_mut().unwrap() = if is_complemented { -sign * big_m } else { sign * big_m };
            self.rows[row] = if sign < 0.0 { (-INF, coefficients, rhs) } else { (rhs, coefficients, INF) };
            self.point.push(f64::from(!is_complemented));
            self.bounds.push((0.0, 1.0));
            self.integer.push(self.integer[0]);
            self.cost.push(f64::from(self.rng.u8(..30)) * if is_complemented { -1.0 } else { 1.0 });
        }
    }

    /// Fewer squares than columns, so Q is singular. Half of the time the objective is a least-squares fit.
    fn add_squares(&mut self) {
        let is_fit = self.rng.bool();
        if is_fit {
            self.cost.fill(0.0);
        }
        for _ in 0..self.rng.usize(1..self.point.len()) {
            let (form, target) = (self.form(), if is_fit { small_integer(self.rng) } else { 0.0 });
            self.cost.iter_mut().zip(&form).for_each(|(cost, a)| *cost -= target * a);
            self.squares.push(form);
        }
    }

    /// Changes the units of the rows, of the continuous columns and of the objective.
    fn rescale(&mut self, model: &mut Model) {
        let scale = |factor: f64, number: &mut f64| *number = decimal(*number * factor);
        let units: Vec<f64> =
            self.integer.iter().map(|&fixed| if fixed { 1.0 } else { power_of_ten(self.rng, -4..=4) }).collect();
        for (lower, coefficients, upper) in &mut self.rows {
            let factor = power_of_ten(self.rng, -5..=5);
            [lower, upper].into_iter().for_each(|rhs| scale(factor, rhs));
            coefficients.iter_mut().zip(&units).for_each(|(value, unit)| scale(factor * unit, value));
        }
        let factor = power_of_ten(self.rng, -1..=1);
        for (col, unit) in units.iter().enumerate() {
            let (lower, upper) = &mut self.bounds[col];
            [lower, upper].into_iter().for_each(|bound| scale(unit.recip(), bound));
            scale(factor * unit, &mut self.cost[col]);
        }
        for term in &mut model.quadratic {
            scale(factor * units[term.first.index()] * units[term.second.index()], &mut term.value);
        }
    }

    fn replace_infinite_bounds(&mut self) {
        let far = power_of_ten(self.rng, 6..=12);
        for ((lower, upper), value) in self.bounds.iter_mut().zip(&self.point) {
            if value.abs() < 10.0 {
                (*lower, *upper) =
                    (if *lower == -INF { -far } else { *lower }, if *upper == INF { far } else { *upper });
            }
        }
    }

    fn quadratic(&self) -> Vec<QuadraticTerm> {
        let pairs = (0..self.point.len()).flat_map(|first| (0..=first).map(move |second| (first, second)));
        let term = |(first, second): (usize, usize)| {
            let value = self.squares.iter().map(|form| form[first] * form[second]).sum();
            QuadraticTerm { first: Col::new(first), second: Col::new(second), value }
        };
        QuadraticTerm::merged(pairs.map(term).collect())
    }

    fn finish(self, quadratic: Vec<QuadraticTerm>) -> Model {
        let sense = if self.rng.bool() { ObjectiveSense::Minimise } else { ObjectiveSense::Maximise };
        let cost: Vec<f64> = self.cost.iter().map(|cost| sense.sign() * cost).collect();
        Model {
            sense,
            quadratic: quadratic
                .iter()
                .map(|term| QuadraticTerm { value: sense.sign() * term.value, ..*term })
                .collect(),
            col_lower: self.bounds.iter().map(|&(lower, _)| lower).collect(),
            col_upper: self.bounds.iter().map(|&(_, upper)| upper).collect(),
            kind: self
                .integer
                .iter()
                .map(|&integer| if integer { ColKind::Integer } else { ColKind::Continuous })
                .collect(),
            ..dense_model(&cost, &self.rows)
        }
    }
}

/// The kind of bad scaling in a model's coefficients or right-hand sides. Large column bounds may be added to any.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BadScalingKind {
    Plain,
    Outliers,
    Rescaled,
    BigM,
    LargeValues,
    Budget,
}

pub fn wide_model(rng: &mut Rng, class: ModelClass) -> (Model, BadScalingKind) {
    use BadScalingKind::*;
    let family = [Plain, Outliers, Rescaled, BigM, LargeValues, Budget][rng.usize(..6)];
    let cols = if rng.u8(..8) == 0 { rng.usize(7..=10) } else { rng.usize(2..=6) };
    let mut builder = BadlyScaledModelBuilder::new(rng, class, cols, family == LargeValues);
    if matches!(class, ModelClass::Qp | ModelClass::Miqp) {
        builder.add_squares();
    }
    builder.add_rows(if family == Outliers { 0.25 } else { 0.0 });
    match family {
        Outliers => {
            let mut cost = std::mem::take(&mut builder.cost);
            builder.make_outliers(&mut cost, 0.25);
            builder.cost = cost;
        }
        BigM => builder.add_big_m(),
        Budget => builder.add_budget(),
        Plain | Rescaled | LargeValues => {}
    }
    let mut objective = Model { quadratic: builder.quadratic(), ..Model::default() };
    if family == Rescaled {
        builder.rescale(&mut objective);
    }
    if family == Plain || builder.rng.bool() {
        builder.replace_infinite_bounds();
    }
    (builder.finish(objective.quadratic), family)
}

/// A tiny network with fractional flows of about 1e10, whose rounding errors exceed the simplex method's tolerance.
pub fn huge_flows(rng: &mut Rng) -> Model {
    let (nodes, arcs) = (rng.usize(2..=6), rng.usize(2..=9));
    let mut tenths = vec![0.0; nodes];
    let mut lines = vec![Vec::new(); nodes];
    let mut capacities = Vec::new();
    for _ in 0..arcs {
        let (tail, flow) =
            (rng.usize(..nodes), f64::from(rng.u8(..4)) * power_of_ten(rng, 10..=12) + f64::from(rng.u8(..50)));
        let head = (tail + rng.usize(1..nodes)) % nodes;
        for (node, coefficients) in lines.iter_mut().enumerate() {
            coefficients.push(f64::from(node == tail) - f64::from(node == head));
        }
        (tenths[tail], tenths[head]) = (tenths[tail] + flow, tenths[head] - flow);
        capacities.push([INF, decimal(flow / 10.0), decimal(flow / 5.0)][rng.usize(..3)]);
    }
    let row = |(coefficients, tenths): (Vec<f64>, f64)| (decimal(tenths / 10.0), coefficients, decimal(tenths / 10.0));
    let rows: Vec<_> = lines.into_iter().zip(tenths).map(row).collect();
    let cost: Vec<f64> = (0..arcs).map(|_| f64::from(rng.i8(-2..10))).collect();
    Model { col_upper: capacities.into(), ..dense_model(&cost, &rows) }
}
