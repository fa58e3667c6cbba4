//! The model as the barrier sees it: minimise `cost'x + x'Qx/2` subject to `Ax = rhs` and bounds on `x`.
//!
//! A row that is no equation gets a slack column, numbered after the model's own. A fixed column moves into the costs
//! and the right side, and stays behind as an empty free one, which never moves.

use crate::index::{Col, Idx, Row};
use crate::linalg::{Equilibrated, Lines};
use crate::model::Model;

/// A finite bound: `sign * (x[var] - value) >= 0`.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    pub var: u32,
    pub sign: f32,
    pub value: f64,
}

impl Bound {
    #[inline]
    pub fn parts(&self) -> (usize, f64) {
        (self.var as usize, f64::from(self.sign))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Form {
    pub cols: Lines,
    /// The diagonal of `Q`, and the rest of it. That has no lines if it is empty.
    pub curvature: Vec<f64>,
    pub coupling: Lines,
    pub cost: Vec<f64>,
    pub rhs: Vec<f64>,
    pub bounds: Vec<Bound>,
    /// The row of each slack column.
    pub slack_rows: Vec<Row>,
    /// As in `Equilibrated`, but the offset is scaled.
    pub scale: Vec<f64>,
    pub cost_scale: f64,
    pub offset: f64,
    pub is_quadratic: bool,
    /// About the work of a product with `A`, `A'` and `Q`.
    pub size: usize,
}

impl Form {
    pub fn new(model: &Model, scaling: bool) -> Self {
        let Equilibrated { cols, hessian, cost, scale, cost_scale, offset } = Equilibrated::new(model, scaling);
        let (rhs, offset) = (vec![0.0; model.num_rows()], offset * cost_scale);
        let mut form = Self { cost, rhs, scale, cost_scale, offset, ..Self::default() };
        form.cols.reset(model.num_rows());
        form.coupling.reset(model.num_cols());
        let is_fixed = |col: usize| model.col_lower[Col::new(col)] == model.col_upper[Col::new(col)];
        let coupled = model.quadratic.iter().any(|term| term.first != term.second);
        for col in 0..model.num_cols() {
            let (lower, upper) = (model.col_lower[Col::new(col)], model.col_upper[Col::new(col)]);
            let moving = hessian.entries(col).filter(|&(other, _)| !is_fixed(other) && !is_fixed(col));
            form.curvature.push(moving.clone().find(|entry| entry.0 == col).map_or(0.0, |entry| entry.1));
            if coupled {
                form.coupling.push_line(moving.filter(|entry| entry.0 != col));
            }
            let fixed = hessian.entries(col).filter(|entry| is_fixed(entry.0));
            let pull: f64 = fixed.map(|(at, value)| value * model.col_lower[Col::new(at)] / form.scale[at]).sum();
            if is_fixed(col) {
                let value = lower / form.scale[col];
                form.offset += (std::mem::take(&mut form.cost[col]) + 0.5 * pull) * value;
                cols.scatter(col, -value, &mut form.rhs);
                form.cols.push_line([]);
            } else {
                form.cost[col] += pull;
                form.add_variable(cols.entries(col), lower, upper, form.scale[col]);
            }
        }
        model.rows().for_each(|row| form.add_row(model, row));
        form.is_quadratic = form.curvature.iter().any(|&curvature| curvature != 0.0);
        form.size = 2 * (model.matrix.nonzeros() + model.quadratic.len()) + 4 * form.num_vars() + form.rhs.len();
        form
    }

    fn add_variable(&mut self, entries: impl Iterator<Item = (usize, f64)>, lower: f64, upper: f64, scale: f64) {
        let var = self.cols.count() as u32;
        self.cols.push_line(entries);
        for (sign, value) in [(1.0, lower), (-1.0, upper)].into_iter().filter(|side| side.1.is_finite()) {
            self.bounds.push(Bound { var, sign, value: value / scale });
        }
    }

    /// A slack is measured from the point of the row's range that is nearest to zero.
    fn add_row(&mut self, model: &Model, row: Row) {
        let (lower, upper) = (model.row_lower[row], model.row_upper[row]);
        let (origin, scale) = (0_f64.max(lower).min(upper), self.scale[model.num_cols() + row.index()]);
        self.rhs[row.index()] += origin / scale;
        if lower != upper {
            self.add_variable([(row.index(), -1.0)].into_iter(), lower - origin, upper - origin, scale);
            self.slack_rows.push(row);
            self.cost.push(0.0);
            self.curvature.push(0.0);
        }
    }

    pub fn num_vars(&self) -> usize {
        self.cost.len()
    }

    pub fn num_rows(&self) -> usize {
        self.rhs.len()
    }

    /// `product = (diagonal + coupling) x`.
    pub fn curve(&self, diagonal: &[f64], x: &[f64], product: &mut [f64]) {
        product.iter_mut().zip(diagonal).zip(x).for_each(|((product, diagonal), x)| *product = diagonal * x);
        (0..self.coupling.count()).for_each(|col| product[col] += self.coupling.dot(col, x));
    }

    /// Subtracts `A'y` from `dual`, and sets `primal = Ax`, in one pass over `A`.
    pub fn multiply(&self, x: &[f64], y: &[f64], dual: &mut [f64], primal: &mut [f64]) {
        primal.fill(0.0);
        for (var, (dual, &value)) in dual.iter_mut().zip(x).enumerate() {
            *dual -= self.cols.dot(var, y);
            self.cols.scatter(var, value, primal);
        }
    }
}
