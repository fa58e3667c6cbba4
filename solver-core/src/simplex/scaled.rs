//! The LP as the simplex method sees it: minimise `cost'x` subject to `Ax + s = 0` and bounds on `x` and `s`.
//!
//! A *variable* is a column or, numbered after them, a row's logical `s`, which is minus its activity. All scale
//! factors are powers of two, so scaling loses no digits.

use crate::index::{Col, Idx};
use crate::linalg::{Lines, power_of_two};
use crate::model::Model;

const LARGEST_SCALE: f64 = (1 << 20) as f64;

/// Entries that all lie within this factor of one are left as they are.
const WELL_SCALED: f64 = 4.0;

/// The costs are scaled until their geometric mean lies in this range.
const TYPICAL_COST: (f64, f64) = (1.0, 64.0);
const LARGEST_COST: f64 = 1e7;

/// No cost is scaled down below this, where the dual tolerance would begin to hide it.
const LEAST_COST: f64 = 0.1;

#[derive(Clone, Debug, Default)]
pub struct ScaledLp {
    /// Without the entries of sleeping rows.
    pub cols: Lines,
    pub rows: Lines,
    pub asleep: Vec<bool>,
    pub sleepers: usize,
    pub cost: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// A variable's true value is its scaled value times this.
    pub scale: Vec<f64>,
    /// The scaled objective is the true one, less the offset, times this.
    pub cost_scale: f64,
    pub offset: f64,
    scaling: bool,
}

impl ScaledLp {
    /// The relaxation of `model`, as a minimisation.
    pub fn new(model: &Model, scaling: bool) -> Self {
        let (col_factor, row_factor) = if scaling { factors(model) } else { unit_factors(model) };
        let mut lp = Self { scaling, offset: model.sense.sign() * model.offset, ..Self::default() };
        lp.cols.reset(model.num_rows());
        for (col, &factor) in model.cols().zip(&col_factor) {
            let scaled =
                |(row, value): (crate::index::Row, f64)| (row.index(), value * factor * row_factor[row.index()]);
            lp.cols.push_line(model.matrix.entries(col).map(scaled));
            lp.push_variable(model.col_lower[col], model.col_upper[col], factor);
        }
        for (row, factor) in model.rows().zip(&row_factor) {
            lp.push_variable(-model.row_upper[row], -model.row_lower[row], factor.recip());
        }
        lp.rows.transpose_from(&lp.cols, 0);
        lp.asleep.resize(model.num_rows(), false);
        lp.set_costs(model.cost.iter().map(|cost| model.sense.sign() * cost));
        lp
    }

    pub fn num_cols(&self) -> usize {
        self.cols.count()
    }

    pub fn num_rows(&self) -> usize {
        self.rows.count()
    }

    pub fn num_vars(&self) -> usize {
        self.scale.len()
    }

    fn push_variable(&mut self, lower: f64, upper: f64, scale: f64) {
        self.cost.push(0.0);
        self.lower.push(lower / scale);
        self.upper.push(upper / scale);
        self.scale.push(scale);
    }

    pub fn set_costs(&mut self, costs: impl Iterator<Item = f64>) {
        let (mut log_sum, mut count, mut spread) = (0.0, 0.0, Spread::EMPTY);
        for ((scaled, scale), cost) in self.cost.iter_mut().zip(&self.scale).zip(costs) {
            *scaled = cost * scale;
            if cost != 0.0 {
                log_sum += f64::from(exponent(*scaled));
                count += 1.0;
                spread = spread.with(scaled.abs());
            }
        }
        self.cost_scale = 1.0;
        if count > 0.0 && self.scaling {
            let typical = f64::exp2(log_sum / count);
            let wanted = typical.clamp(TYPICAL_COST.0, TYPICAL_COST.1) / typical;
            self.cost_scale =
                power_of_two(wanted.clamp((LEAST_COST / spread.0).min(1.0), (LARGEST_COST / spread.1).max(1.0)));
            self.cost.iter_mut().for_each(|cost| *cost *= self.cost_scale);
        }
    }

    pub fn add_row(&mut self, terms: &[(Col, f64)], lower: f64, upper: f64) {
        let row = self.num_rows();
        let largest =
            terms.iter().fold(0.0, |largest, &(col, value)| (value * self.scale[col.index()]).abs().max(largest));
        let scale = if self.scaling && largest > 0.0 { power_of_two(largest) } else { 1.0 };
        self.rows.push_line(terms.iter().map(|&(col, value)| (col.index(), value * self.scale[col.index()] / scale)));
        self.cols.widen(row + 1);
        self.rows.entries(row).for_each(|(col, value)| self.cols.append(col, row, value));
        self.push_variable(-upper, -lower, scale);
        self.asleep.push(false);
    }

    /// Keeps the rows whose logicals are marked in `kept`, which has an entry for each variable.
    pub fn retain_rows(&mut self, kept: &[bool]) {
        let cols = self.num_cols();
        self.cols.reset(cols);
        (0..self.rows.count())
            .filter(|row| kept[cols + row])
            .for_each(|row| self.cols.push_line(self.rows.entries(row)));
        std::mem::swap(&mut self.cols, &mut self.rows);
        for values in [&mut self.cost, &mut self.lower, &mut self.upper, &mut self.scale] {
            retain_marked(values, kept);
        }
        retain_marked(&mut self.asleep, &kept[cols..]);
        self.rebuild_columns();
    }

    /// Takes these rows out of the columns, and returns the work.
    pub fn put_to_sleep(&mut self, rows: &[usize]) -> usize {
        rows.iter().for_each(|&row| self.asleep[row] = true);
        self.rebuild_columns()
    }

    /// From the rows that are awake. Returns the work.
    fn rebuild_columns(&mut self) -> usize {
        self.sleepers = self.asleep.iter().filter(|&&asleep| asleep).count();
        4 * self.num_vars() + 4 * self.cols.transpose_some(&self.rows, 0, |row| !self.asleep[row])
    }

    /// Returns the work.
    pub fn wake(&mut self, row: usize) -> usize {
        (self.asleep[row], self.sleepers) = (false, self.sleepers - 1);
        10 * self.rows.entries(row).map(|(col, value)| self.cols.append(col, row, value)).count()
    }

    /// The product of a variable's column with `y`.
    #[inline]
    pub fn dot(&self, var: usize, y: &[f64]) -> f64 {
        match var.checked_sub(self.num_cols()) {
            None => self.cols.dot(var, y),
            Some(row) => y[row],
        }
    }

    /// Visits the entries of a variable's column, and returns their number.
    #[inline]
    pub fn for_each_entry(&self, var: usize, mut visit: impl FnMut(usize, f64)) -> usize {
        match var.checked_sub(self.num_cols()) {
            None => self.cols.entries(var).map(|(row, value)| visit(row, value)).count(),
            Some(row) => {
                visit(row, 1.0);
                1
            }
        }
    }

    pub fn true_objective(&self, scaled: f64) -> f64 {
        scaled / self.cost_scale + self.offset
    }
}

pub fn retain_marked<T>(values: &mut Vec<T>, kept: &[bool]) {
    let mut kept = kept.iter();
    values.retain(|_| kept.next() == Some(&true));
}

fn exponent(value: f64) -> i32 {
    (value.to_bits() >> 52 & 0x7ff) as i32 - 1023
}

fn unit_factors(model: &Model) -> (Vec<f64>, Vec<f64>) {
    (vec![1.0; model.num_cols()], vec![1.0; model.num_rows()])
}

/// The least and largest size among some entries.
#[derive(Clone, Copy)]
struct Spread(f64, f64);

impl Spread {
    const EMPTY: Spread = Spread(f64::INFINITY, 0.0);

    fn with(self, size: f64) -> Spread {
        Spread(if size < self.0 { size } else { self.0 }, if size > self.1 { size } else { self.1 })
    }

    /// The factor that brings the geometric mean of the ends, or else the upper end, to one.
    fn factor(self, geometric: bool) -> f64 {
        let size = if geometric { (self.0 * self.1).sqrt() } else { self.1 };
        if self.1 == 0.0 { 1.0 } else { size.recip().clamp(LARGEST_SCALE.recip(), LARGEST_SCALE) }
    }
}

/// The factors of the columns and the rows: one pass of geometric means, then the largest entries become one.
fn factors(model: &Model) -> (Vec<f64>, Vec<f64>) {
    let (mut col_factor, mut row_factor) = unit_factors(model);
    let all = model.matrix.triplets().fold(Spread::EMPTY, |spread, entry| spread.with(entry.2.abs()));

    if all.0 >= WELL_SCALED.recip() && all.1 <= WELL_SCALED {
        return (col_factor, row_factor);
    }
    let mut row_spread = vec![Spread::EMPTY; model.num_rows()];
    for geometric in [true, false] {
        for (col, row, value) in model.matrix.triplets() {
            row_spread[row.index()] = row_spread[row.index()].with(value.abs() * col_factor[col.index()]);
        }
        for (factor, spread) in row_factor.iter_mut().zip(&mut row_spread) {
            let exact = std::mem::replace(spread, Spread::EMPTY).factor(geometric);
            *factor = if geometric { exact } else { power_of_two(exact) };
        }
        for (col, factor) in model.cols().zip(&mut col_factor) {
            let sizes = model.matrix.entries(col).map(|(row, value)| value.abs() * row_factor[row.index()]);
            *factor = sizes.fold(Spread::EMPTY, Spread::with).factor(geometric);
        }
    }
    col_factor.iter_mut().for_each(|factor| *factor = power_of_two(*factor));
    (col_factor, row_factor)
}
