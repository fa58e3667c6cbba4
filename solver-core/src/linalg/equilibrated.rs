//! Ruiz equilibration: scales a model so that each row and column of `[Q A'; A 0]` has a largest entry near one.
//!
//! Each pass divides every row and column by the square root of its largest entry. All factors are powers of two, so
//! scaling loses no digits.

use super::DynamicSparseMatrix;
use crate::index::Idx;
use crate::model::Model;

/// The number of passes over the matrix.
const RUIZ_PASSES: usize = 4;

/// No row or column is scaled up or down by more than this.
const MAX_RUIZ_FACTOR: f64 = (1 << 20) as f64;

/// The matrix and objective of an LP or QP, as a minimisation and scaled by Ruiz equilibration.
#[derive(Clone, Debug, Default)]
pub struct EquilibratedModel {
    /// The constraint matrix, by columns.
    pub cols: DynamicSparseMatrix,
    /// `Q`, with both of its triangles.
    pub hessian: DynamicSparseMatrix,
    pub cost: Vec<f64>,
    /// For the columns and then the rows: the true value or activity is the scaled one times this.
    pub scale: Vec<f64>,
    /// The scaled objective is the true one, less the offset, times this.
    pub cost_scale: f64,
    pub offset: f64,
}

/// The power of two between 2^-40 and 2^40 that is nearest on a logarithmic scale.
pub fn nearest_power_of_two(value: f64) -> f64 {
    let value = value.clamp(MAX_RUIZ_FACTOR.powi(-2), MAX_RUIZ_FACTOR.powi(2));
    f64::from_bits((value * std::f64::consts::SQRT_2).to_bits() & 0x7ff << 52)
}

/// The approximate geometric mean of the absolute values that are not zero, or one if there are none.
fn geometric_mean(values: impl Iterator<Item = f64>) -> f64 {
    let logs = values.filter(|&value| value != 0.0).map(|value| (value.to_bits() >> 52 & 0x7ff) as f64 - 1022.5);
    let (sum, count) = logs.fold((0.0, 0.0), |(sum, count), log| (sum + log, count + 1.0));
    if count > 0.0 { f64::exp2(sum / count) } else { 1.0 }
}

/// The factors of the columns and then the rows.
fn ruiz_factors(model: &Model) -> Vec<f64> {
    let cols = model.num_cols();
    let diagonal = model.quadratic.iter().filter(|term| term.first == term.second);
    let weight = geometric_mean(diagonal.map(|term| term.value)).recip();
    let (mut factors, mut largest) = (vec![1.0; cols + model.num_rows()], vec![0.0; cols + model.num_rows()]);
    for _ in 0..RUIZ_PASSES {
        let mut record_entry = |a: usize, b: usize, value: f64| {
            let size = value.abs() * factors[a] * factors[b];
            [a, b].into_iter().for_each(|line| largest[line] = size.max(largest[line]));
        };
        model.matrix.triplets().for_each(|(col, row, value)| record_entry(col.index(), cols + row.index(), value));
        model
            .quadratic
            .iter()
            .for_each(|term| record_entry(term.first.index(), term.second.index(), weight * term.value));
        for (factor, size) in factors.iter_mut().zip(&mut largest).filter(|(_, size)| **size > 0.0) {
            *factor = (*factor / std::mem::take(size).sqrt()).clamp(MAX_RUIZ_FACTOR.recip(), MAX_RUIZ_FACTOR);
        }
    }
    factors.into_iter().map(nearest_power_of_two).collect()
}

impl EquilibratedModel {
    pub fn new(model: &Model, scaling: bool) -> Self {
        let (count, sign) = (model.num_cols(), model.sense.sign());
        let mut scale = if scaling { ruiz_factors(model) } else { vec![1.0; count + model.num_rows()] };
        let diagonal = model.quadratic.iter().filter(|term| term.first == term.second);
        let curvatures = diagonal.map(|term| term.value * scale[term.first.index()].powi(2));
        let costs = model.cost.iter().zip(&scale).map(|(cost, scale)| cost * scale);
        let cost_scale =
            if scaling { nearest_power_of_two(geometric_mean(costs.clone().chain(curvatures)).recip()) } else { 1.0 };
        let cost = costs.map(|cost| sign * cost_scale * cost).collect();
        // `Model::hessian` is already that of a minimisation, so `sign` is not applied to it.
        let (mut cols, mut hessian, symmetric) =
            (DynamicSparseMatrix::default(), DynamicSparseMatrix::default(), model.hessian());
        cols.reset(model.num_rows());
        hessian.reset(count);
        for (col, col_scale) in model.cols().zip(&scale) {
            let rows = model.matrix.entries(col).map(|(row, value)| (row.index(), value));
            cols.push_line(rows.map(|(row, value)| (row, value * col_scale * scale[count + row])));
            let hessian_column = symmetric.entries(col).map(|(other, value)| (other.index(), value));
            hessian
                .push_line(hessian_column.map(|(other, value)| (other, value * col_scale * scale[other] * cost_scale)));
        }
        scale[count..].iter_mut().for_each(|factor| *factor = factor.recip());
        Self { cols, hessian, cost, scale, cost_scale, offset: sign * model.offset }
    }
}
