//! A model's numbers as a minimisation, scaled so that each line of `[Q A'; A 0]` has a largest entry near one.
//!
//! Each pass divides every line by the square root of its largest entry (Ruiz's method). All factors are powers of
//! two, so scaling loses no digits.

use super::Lines;
use crate::index::Idx;
use crate::model::Model;

const PASSES: usize = 4;
const LARGEST_FACTOR: f64 = (1 << 20) as f64;

#[derive(Clone, Debug, Default)]
pub struct Equilibrated {
    pub cols: Lines,
    /// Both triangles.
    pub hessian: Lines,
    pub cost: Vec<f64>,
    /// The true value of a column, or after those of a row's activity, is the scaled one times this.
    pub scale: Vec<f64>,
    /// The scaled objective is the true one, less the offset, times this.
    pub cost_scale: f64,
    pub offset: f64,
}

/// The power of two that is nearest on a logarithmic scale.
pub fn power_of_two(value: f64) -> f64 {
    let value = value.clamp(LARGEST_FACTOR.powi(-2), LARGEST_FACTOR.powi(2));
    f64::from_bits((value * std::f64::consts::SQRT_2).to_bits() & 0x7ff << 52)
}

/// Of the sizes that are not zero; one if there are none.
fn geometric_mean(values: impl Iterator<Item = f64>) -> f64 {
    let logs = values.filter(|&value| value != 0.0).map(|value| (value.to_bits() >> 52 & 0x7ff) as f64 - 1022.5);
    let (sum, count) = logs.fold((0.0, 0.0), |(sum, count), log| (sum + log, count + 1.0));
    if count > 0.0 { f64::exp2(sum / count) } else { 1.0 }
}

/// The factors of the columns and then the rows.
fn factors(model: &Model) -> Vec<f64> {
    let cols = model.num_cols();
    let diagonal = model.quadratic.iter().filter(|term| term.first == term.second);
    let weight = geometric_mean(diagonal.map(|term| term.value)).recip();
    let (mut factors, mut largest) = (vec![1.0; cols + model.num_rows()], vec![0.0; cols + model.num_rows()]);
    for _ in 0..PASSES {
        let mut meet = |a: usize, b: usize, value: f64| {
            let size = value.abs() * factors[a] * factors[b];
            [a, b].into_iter().for_each(|line| largest[line] = size.max(largest[line]));
        };
        model.matrix.triplets().for_each(|(col, row, value)| meet(col.index(), cols + row.index(), value));
        model.quadratic.iter().for_each(|term| meet(term.first.index(), term.second.index(), weight * term.value));
        for (factor, size) in factors.iter_mut().zip(&mut largest).filter(|line| *line.1 > 0.0) {
            *factor = (*factor / std::mem::take(size).sqrt()).clamp(LARGEST_FACTOR.recip(), LARGEST_FACTOR);
        }
    }
    factors.into_iter().map(power_of_two).collect()
}

impl Equilibrated {
    pub fn new(model: &Model, scaling: bool) -> Self {
        let (count, sign) = (model.num_cols(), model.sense.sign());
        let mut scale = if scaling { factors(model) } else { vec![1.0; count + model.num_rows()] };
        let diagonal = model.quadratic.iter().filter(|term| term.first == term.second);
        let curvatures = diagonal.map(|term| term.value * scale[term.first.index()].powi(2));
        let costs = model.cost.iter().zip(&scale).map(|(cost, scale)| cost * scale);
        let cost_scale =
            if scaling { power_of_two(geometric_mean(costs.clone().chain(curvatures)).recip()) } else { 1.0 };
        let cost = costs.map(|cost| sign * cost_scale * cost).collect();
        let (mut cols, mut hessian, symmetric) = (Lines::default(), Lines::default(), model.hessian());
        cols.reset(model.num_rows());
        hessian.reset(count);
        for (col, own) in model.cols().zip(&scale) {
            let rows = model.matrix.entries(col).map(|(row, value)| (row.index(), value));
            cols.push_line(rows.map(|(row, value)| (row, value * own * scale[count + row])));
            let partners = symmetric.entries(col).map(|(other, value)| (other.index(), value));
            hessian.push_line(partners.map(|(other, value)| (other, value * own * scale[other] * cost_scale)));
        }
        scale[count..].iter_mut().for_each(|factor| *factor = factor.recip());
        Self { cols, hessian, cost, scale, cost_scale, offset: sign * model.offset }
    }
}
