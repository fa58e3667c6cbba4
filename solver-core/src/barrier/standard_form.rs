//! The barrier's standard form: minimise `cost'x + x'Qx/2` subject to `Ax = rhs` and bounds on `x`.
//!
//! A row that is not an equation gets a slack column, numbered after the model's own columns. A fixed column is moved
//! into the costs and the right-hand side. It remains as an empty free column, whose value never changes.

use crate::index::{Col, Idx, Row};
use crate::linalg::{DynamicSparseMatrix, EquilibratedModel};
use crate::model::Model;

/// A finite bound of a variable in the standard form: `sign * (x[var] - value) >= 0`.
#[derive(Clone, Copy, Debug)]
pub struct BarrierVariableBound {
    pub var: u32,
    pub sign: f32,
    pub value: f64,
}

impl BarrierVariableBound {
    #[inline]
    pub fn var_and_sign(&self) -> (usize, f64) {
        (self.var as usize, f64::from(self.sign))
    }
}

/// A scaled model whose rows are all equations, as the barrier solves it.
#[derive(Clone, Debug, Default)]
pub struct BarrierStandardForm {
    /// The columns of `A`.
    pub cols: DynamicSparseMatrix,
    /// The diagonal of `Q`.
    pub q_diagonal: Vec<f64>,
    /// The rest of `Q`. It has no lines at all if `Q` is diagonal.
    pub q_off_diagonal: DynamicSparseMatrix,
    pub cost: Vec<f64>,
    pub rhs: Vec<f64>,
    /// In the order of the variables, a lower bound before an upper one.
    pub bounds: Vec<BarrierVariableBound>,
    /// The row of each slack column.
    pub slack_rows: Vec<Row>,
    /// The scale factors of the model's columns and then of its rows, and that of the objective.
    pub scale: Vec<f64>,
    pub cost_scale: f64,
    /// The objective's constant, which is scaled too.
    pub offset: f64,
    pub is_quadratic: bool,
    /// Roughly the work of one product with each of `A`, `A'` and `Q`.
    pub pass_work: usize,
}

impl BarrierStandardForm {
    pub fn new(model: &Model, scaling: bool) -> Self {
        let EquilibratedModel { cols, hessian, cost, scale, cost_scale, offset } =
            EquilibratedModel::new(model, scaling);
        let (rhs, offset) = (vec![0.0; model.num_rows()], offset * cost_scale);
        let mut form = Self { cost, rhs, scale, cost_scale, offset, ..Self::default() };
        form.cols.reset(model.num_rows());
        form.q_off_diagonal.reset(model.num_cols());
        let is_fixed = |col: usize| model.col_lower[Col::new(col)] == model.col_upper[Col::new(col)];
        let coupled = model.quadratic.iter().any(|term| term.first != term.second);
        for col in 0..model.num_cols() {
            let (lower, upper) = (model.col_lower[Col::new(col)], model.col_upper[Col::new(col)]);
            let unfixed = hessian.entries(col).filter(|&(other, _)| !is_fixed(other) && !is_fixed(col));
            form.q_diagonal.push(unfixed.clone().find(|&(other, _)| other == col).map_or(0.0, |(_, value)| value));
            if coupled {
                form.q_off_diagonal.push_line(unfixed.filter(|&(other, _)| other != col));
            }
            let fixed = hessian.entries(col).filter(|&(other, _)| is_fixed(other));
            let fixed_gradient: f64 =
                fixed.map(|(at, value)| value * model.col_lower[Col::new(at)] / form.scale[at]).sum();
            if is_fixed(col) {
                let value = lower / form.scale[col];
                form.offset += (std::mem::take(&mut form.cost[col]) + 0.5 * fixed_gradient) * value;
                cols.scatter(col, -value, &mut form.rhs);
                form.cols.push_line([]);
            } else {
                form.cost[col] += fixed_gradient;
                form.add_variable(cols.entries(col), lower, upper, form.scale[col]);
            }
        }
        model.rows().for_each(|row| form.add_row(model, row));
        form.is_quadratic = form.q_diagonal.iter().any(|&entry| entry != 0.0);
        form.pass_work = 2 * (model.matrix.nonzeros() + model.quadratic.len()) + 4 * form.num_vars() + form.rhs.len();
        form
    }

    fn add_variable(&mut self, entries: impl Iterator<Item = (usize, f64)>, lower: f64, upper: f64, scale: f64) {
        let var = self.cols.num_stored_lines() as u32;
        self.cols.push_line(entries);
        for (sign, value) in [(1.0, lower), (-1.0, upper)].into_iter().filter(|(_, value)| value.is_finite()) {
            self.bounds.push(BarrierVariableBound { var, sign, value: value / scale });
        }
    }

    /// Sets a row's right-hand side to the point of its range that is nearest to zero. A slack is measured from there.
    fn add_row(&mut self, model: &Model, row: Row) {
        let (lower, upper) = (model.row_lower[row], model.row_upper[row]);
        let (origin, scale) = (0_f64.max(lower).min(upper), self.scale[model.num_cols() + row.index()]);
        self.rhs[row.index()] += origin / scale;
        if lower != upper {
            self.add_variable([(row.index(), -1.0)].into_iter(), lower - origin, upper - origin, scale);
            self.slack_rows.push(row);
            self.cost.push(0.0);
            self.q_diagonal.push(0.0);
        }
    }

    pub fn num_vars(&self) -> usize {
        self.cost.len()
    }

    pub fn num_rows(&self) -> usize {
        self.rhs.len()
    }

    /// Sets `product` to `x` times `Q` with its diagonal replaced by `diagonal`.
    pub fn multiply_hessian(&self, diagonal: &[f64], x: &[f64], product: &mut [f64]) {
        product.iter_mut().zip(diagonal).zip(x).for_each(|((product, diagonal), x)| *product = diagonal * x);
        (0..self.q_off_diagonal.num_stored_lines()).for_each(|col| product[col] += self.q_off_diagonal.dot(col, x));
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
