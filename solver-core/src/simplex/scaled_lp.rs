//! The LP in computational form: minimise `cost'x` subject to `Ax + s = 0` and bounds on `x` and `s`.
//!
//! A *variable* is a column or, numbered after them, a row's logical `s`, which is minus its activity. The LP is scaled
//! by geometric-mean scaling and then equilibration. All factors are powers of two, so scaling loses no digits.

use super::indices::{SimplexVar, SimplexVarVec};
use crate::index::{Col, Idx, Row, indices};
use crate::linalg::{DynamicSparseMatrix, nearest_power_of_two};
use crate::model::Model;
use crate::tolerance::HUGE_NONBASIC_BOUND;

/// No row or column is scaled up or down by more than this.
const MAX_LP_SCALE_FACTOR: f64 = (1 << 20) as f64;

/// A matrix whose entries all lie within this factor of one is not scaled.
const WELL_SCALED_ENTRY_RANGE: f64 = 4.0;

/// The costs are scaled up until their geometric mean is at least this.
const MIN_MEAN_SCALED_COST: f64 = 1.0;

/// The costs are scaled down until their geometric mean is at most this.
const MAX_MEAN_SCALED_COST: f64 = 64.0;

/// No cost is scaled up beyond this.
const MAX_SCALED_COST: f64 = 1e7;

/// No cost is scaled down below this, where the dual tolerance would begin to hide it.
const MIN_SCALED_COST: f64 = 0.1;

/// The scaled LP that the simplex method solves, with its matrix by columns and by rows.
#[derive(Clone, Debug, Default)]
pub struct ScaledLp {
    /// The matrix by columns, without the entries of inactive rows.
    pub cols: DynamicSparseMatrix,
    pub rows: DynamicSparseMatrix,
    pub cost: SimplexVarVec<f64>,
    pub lower: SimplexVarVec<f64>,
    pub upper: SimplexVarVec<f64>,
    /// A variable's true value is its scaled value times this.
    pub scale: SimplexVarVec<f64>,
    /// The scaled objective is the true one, less the offset, times this.
    pub cost_scale: f64,
    pub offset: f64,
    /// Whether each row is inactive; see `inactive_rows`.
    inactive: Vec<bool>,
    num_inactive: usize,
    /// Whether new costs and rows are scaled.
    scaling: bool,
}

impl ScaledLp {
    /// The relaxation of `model`, as a minimisation.
    pub fn new(model: &Model, scaling: bool) -> Self {
        let (col_factor, row_factor) = if scaling { scale_factors(model) } else { unit_factors(model) };
        let mut lp = Self { scaling, offset: model.sense.sign() * model.offset, ..Self::default() };
        lp.cols.reset(model.num_rows());
        for (col, &factor) in model.cols().zip(&col_factor) {
            let scaled = |(row, value): (Row, f64)| (row.index(), value * factor * row_factor[row.index()]);
            lp.cols.push_line(model.matrix.entries(col).map(scaled));
            lp.push_variable(model.col_lower[col], model.col_upper[col], factor);
        }
        for (row, factor) in model.rows().zip(&row_factor) {
            lp.push_variable(-model.row_upper[row], -model.row_lower[row], factor.recip());
        }
        lp.rows.transpose_from(&lp.cols, 0);
        lp.inactive.resize(model.num_rows(), false);
        lp.set_costs(model.cost.iter().map(|cost| model.sense.sign() * cost));
        lp
    }

    #[inline]
    pub fn num_cols(&self) -> usize {
        self.cols.num_stored_lines()
    }

    #[inline]
    pub fn num_rows(&self) -> usize {
        self.rows.num_stored_lines()
    }

    #[inline]
    pub fn num_vars(&self) -> usize {
        self.scale.len()
    }

    /// All variables: the columns and then the logicals.
    #[inline]
    pub fn vars(&self) -> impl DoubleEndedIterator<Item = SimplexVar> + ExactSizeIterator + use<> {
        indices(self.num_vars())
    }

    #[inline]
    pub fn is_column(&self, var: SimplexVar) -> bool {
        var.index() < self.num_cols()
    }

    /// The logical variable of a row.
    #[inline]
    pub fn logical(&self, row: usize) -> SimplexVar {
        SimplexVar::new(self.num_cols() + row)
    }

    /// The row whose logical `var` is, or `None` for a column.
    #[inline]
    pub fn row_of_logical(&self, var: SimplexVar) -> Option<usize> {
        var.index().checked_sub(self.num_cols())
    }

    /// The scales of the logicals, by row.
    pub fn row_scales(&self) -> &[f64] {
        &self.scale.as_slice()[self.num_cols()..]
    }

    #[inline]
    pub fn is_inactive(&self, row: usize) -> bool {
        self.inactive[row]
    }

    /// Whether each row is inactive.
    pub fn inactive_flags(&self) -> &[bool] {
        &self.inactive
    }

    #[inline]
    pub fn num_inactive_rows(&self) -> usize {
        self.num_inactive
    }

    fn push_variable(&mut self, lower: f64, upper: f64, scale: f64) {
        self.cost.push(0.0);
        self.lower.push(lower / scale);
        self.upper.push(upper / scale);
        self.scale.push(scale);
    }

    /// Replaces the costs of the columns by these unscaled ones, and chooses the cost scale anew.
    pub fn set_costs(&mut self, costs: impl Iterator<Item = f64>) {
        let (mut log_sum, mut count, mut range) = (0.0, 0.0, MagnitudeRange::EMPTY);
        for ((scaled, scale), cost) in self.cost.iter_mut().zip(self.scale.iter()).zip(costs) {
            *scaled = cost * scale;
            if cost != 0.0 {
                log_sum += f64::from(exponent(*scaled));
                count += 1.0;
                range = range.with(scaled.abs());
            }
        }
        self.cost_scale = 1.0;
        if count > 0.0 && self.scaling {
            let mean = f64::exp2(log_sum / count);
            let wanted = mean.clamp(MIN_MEAN_SCALED_COST, MAX_MEAN_SCALED_COST) / mean;
            self.cost_scale = nearest_power_of_two(
                wanted.clamp((MIN_SCALED_COST / range.smallest).min(1.0), (MAX_SCALED_COST / range.largest).max(1.0)),
            );
            self.cost.iter_mut().for_each(|cost| *cost *= self.cost_scale);
        }
    }

    /// Scales and appends a row, and returns its logical.
    pub fn add_row(&mut self, terms: &[(Col, f64)], lower: f64, upper: f64) -> SimplexVar {
        let row = self.num_rows();
        let largest =
            terms.iter().fold(0.0, |largest, &(col, value)| (value * self.scale[col.into()]).abs().max(largest));
        let scale = if self.scaling && largest > 0.0 { nearest_power_of_two(largest) } else { 1.0 };
        self.rows.push_line(terms.iter().map(|&(col, value)| (col.index(), value * self.scale[col.into()] / scale)));
        self.cols.widen(row + 1);
        self.rows.entries(row).for_each(|(col, value)| self.cols.append(col, row, value));
        self.push_variable(-upper, -lower, scale);
        self.inactive.push(false);
        self.logical(row)
    }

    /// Keeps the rows whose logicals are marked in `kept`, which has an entry for each variable.
    pub fn retain_rows(&mut self, kept: &[bool]) {
        let cols = self.num_cols();
        self.cols.reset(cols);
        (0..self.rows.num_stored_lines())
            .filter(|row| kept[cols + row])
            .for_each(|row| self.cols.push_line(self.rows.entries(row)));
        std::mem::swap(&mut self.cols, &mut self.rows);
        for values in [&mut self.cost, &mut self.lower, &mut self.upper, &mut self.scale] {
            retain_marked(values, kept);
        }
        retain_marked(&mut self.inactive, &kept[cols..]);
        self.rebuild_columns();
    }

    /// Takes these rows out of the columns, and returns the work.
    pub fn deactivate_rows(&mut self, rows: &[usize]) -> usize {
        rows.iter().for_each(|&row| self.inactive[row] = true);
        self.rebuild_columns()
    }

    /// Rebuilds the columns from the active rows, and returns the work.
    fn rebuild_columns(&mut self) -> usize {
        self.num_inactive = self.inactive.iter().filter(|&&inactive| inactive).count();
        4 * self.num_vars() + 4 * self.cols.transpose_selected(&self.rows, 0, |row| !self.inactive[row])
    }

    /// Puts an inactive row back into the columns, and returns the work.
    pub fn activate_row(&mut self, row: usize) -> usize {
        (self.inactive[row], self.num_inactive) = (false, self.num_inactive - 1);
        10 * self.rows.entries(row).map(|(col, value)| self.cols.append(col, row, value)).count()
    }

    /// The product of a variable's column with `y`.
    #[inline]
    pub fn dot(&self, var: SimplexVar, y: &[f64]) -> f64 {
        match self.row_of_logical(var) {
            None => self.cols.dot(var.index(), y),
            Some(row) => y[row],
        }
    }

    /// Visits the entries of a variable's column, and returns their number.
    #[inline]
    pub fn for_each_entry(&self, var: SimplexVar, mut visit: impl FnMut(usize, f64)) -> usize {
        match self.row_of_logical(var) {
            None => self.cols.entries(var.index()).map(|(row, value)| visit(row, value)).count(),
            Some(row) => {
                visit(row, 1.0);
                1
            }
        }
    }

    /// The least value of the sum of `coefficient(var) * var` within the bounds, and the size of its largest term. A
    /// term with a huge or infinite bound is left out if `is_negligible` is true for its variable and absolute
    /// coefficient.
    pub fn minimum_within_bounds(
        &self,
        coefficient: impl Fn(SimplexVar) -> f64,
        is_negligible: impl Fn(SimplexVar, f64) -> bool,
    ) -> (f64, f64) {
        let (mut sum, mut largest_term) = (0.0, 0.0_f64);
        for var in self.vars() {
            let coefficient = coefficient(var);
            let bound = if coefficient > 0.0 { self.lower[var] } else { self.upper[var] };
            if coefficient != 0.0 && (bound.abs() < HUGE_NONBASIC_BOUND || !is_negligible(var, coefficient.abs())) {
                sum += coefficient * bound;
                largest_term = largest_term.max((coefficient * bound).abs());
            }
        }
        (sum, largest_term)
    }

    pub fn unscaled_objective(&self, scaled: f64) -> f64 {
        scaled / self.cost_scale + self.offset
    }
}

/// Keeps the values at whose indices `kept` is true.
pub fn retain_marked<T>(values: &mut Vec<T>, kept: &[bool]) {
    let mut kept = kept.iter();
    values.retain(|_| kept.next() == Some(&true));
}

/// The binary exponent of a double.
fn exponent(value: f64) -> i32 {
    (value.to_bits() >> 52 & 0x7ff) as i32 - 1023
}

fn unit_factors(model: &Model) -> (Vec<f64>, Vec<f64>) {
    (vec![1.0; model.num_cols()], vec![1.0; model.num_rows()])
}

/// What a pass of LP scaling brings to one in each row and column.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ScalingPass {
    /// The geometric mean of the smallest and the largest entry.
    GeometricMean,
    /// The largest entry.
    Equilibration,
}

/// The smallest and the largest absolute value among some coefficients.
#[derive(Clone, Copy)]
struct MagnitudeRange {
    smallest: f64,
    largest: f64,
}

impl MagnitudeRange {
    const EMPTY: Self = Self { smallest: f64::INFINITY, largest: 0.0 };

    fn with(self, size: f64) -> Self {
        Self {
            smallest: if size < self.smallest { size } else { self.smallest },
            largest: if size > self.largest { size } else { self.largest },
        }
    }

    /// The scale factor for a row or column with this range.
    fn factor(self, pass: ScalingPass) -> f64 {
        let size = match pass {
            ScalingPass::GeometricMean => (self.smallest * self.largest).sqrt(),
            ScalingPass::Equilibration => self.largest,
        };
        if self.largest == 0.0 { 1.0 } else { size.recip().clamp(MAX_LP_SCALE_FACTOR.recip(), MAX_LP_SCALE_FACTOR) }
    }
}

/// The factors of the columns and the rows: one pass of geometric means, then the largest entries become one.
fn scale_factors(model: &Model) -> (Vec<f64>, Vec<f64>) {
    let (mut col_factor, mut row_factor) = unit_factors(model);
    let all = model.matrix.triplets().fold(MagnitudeRange::EMPTY, |range, (_, _, value)| range.with(value.abs()));

    if all.smallest >= WELL_SCALED_ENTRY_RANGE.recip() && all.largest <= WELL_SCALED_ENTRY_RANGE {
        return (col_factor, row_factor);
    }
    let mut row_ranges = vec![MagnitudeRange::EMPTY; model.num_rows()];
    for pass in [ScalingPass::GeometricMean, ScalingPass::Equilibration] {
        for (col, row, value) in model.matrix.triplets() {
            row_ranges[row.index()] = row_ranges[row.index()].with(value.abs() * col_factor[col.index()]);
        }
        for (factor, range) in row_factor.iter_mut().zip(&mut row_ranges) {
            let exact = std::mem::replace(range, MagnitudeRange::EMPTY).factor(pass);
            *factor = if pass == ScalingPass::GeometricMean { exact } else { nearest_power_of_two(exact) };
        }
        for (col, factor) in model.cols().zip(&mut col_factor) {
            let sizes = model.matrix.entries(col).map(|(row, value)| value.abs() * row_factor[row.index()]);
            *factor = sizes.fold(MagnitudeRange::EMPTY, MagnitudeRange::with).factor(pass);
        }
    }
    col_factor.iter_mut().for_each(|factor| *factor = nearest_power_of_two(*factor));
    (col_factor, row_factor)
}
