//! The norm in which a quadratic block is reduced: the norm of `Q`, with small weights for bounds and rows.
//!
//! Branch-and-bound stays in the region where the objective is within some gap of the relaxation's optimum. That gap is
//! taken to be the cost of a step along the shortest basis vector outside the kernel of `Q`, whose length is the norm's
//! *unit*. Each column and inequality is weighted by the inverse of its width in the region.

use dashu_int::IBig;

use super::null_space::NullSpaceLp;
use super::squares::SquaredLinearForm;
use crate::budget::Budget;
use crate::dense::{dot, norm as length};
use crate::exact::nearest_double;
use crate::lattice::affine_lattice::{AffineLattice, BigIntVector, WeightedNorm};
use crate::lattice::col_bounds::{PropagatedColBounds, VERY_WIDE_DOMAIN, WIDE_DOMAIN};
use crate::lattice::diophantine::DiophantineSystem;
use crate::lattice::fractions::{rational_gcd, to_float};
use crate::lattice::relaxation::RelaxationOptimum;

/// A coordinate of a quadratic block's lattice that is a column, or the sum of an inequality's integer terms.
struct LinearLatticeCoordinate {
    /// The number of values that it can take.
    num_values: f64,
    /// The size of the reduced cost or dual.
    slope: f64,
    /// Its value at the relaxation's optimum.
    at_optimum: f64,
    /// Its value when the unrestricted columns are as near to zero as their bounds allow.
    near_zero: f64,
}

impl LinearLatticeCoordinate {
    /// An unrestricted coordinate is centred near zero, since the relaxation may put it anywhere along the null space.
    fn centre(&self) -> f64 {
        if self.slope > 0.0 || self.num_values < VERY_WIDE_DOMAIN { self.at_optimum } else { self.near_zero }
    }

    fn weight(&self, gap: f64) -> f64 {
        self.num_values.min(1.0 + gap / self.slope).recip()
    }
}

/// A coordinate of a quadratic block's lattice that is the linear form of a square, scaled to integer coefficients.
struct SquaredFormCoordinate {
    /// The length of a step of one, in the norm of `Q`.
    step_length: f64,
    centre: f64,
}

/// The data from which the norm of a quadratic block's lattice is built. The coordinates are the columns, then the
/// inequalities, and then the squares.
pub struct QuadraticLatticeMetric {
    linear: Vec<LinearLatticeCoordinate>,
    squares: Vec<SquaredFormCoordinate>,
}

fn floats(integers: &[IBig]) -> Vec<f64> {
    integers.iter().map(to_float).collect()
}

/// What a step of this length in the norm of `Q` costs.
pub fn gap(unit: f64) -> f64 {
    0.5 * unit * unit
}

impl QuadraticLatticeMetric {
    /// Appends a coordinate for each square to the lattice, so that a vector of the kernel has exact zeros there.
    pub fn new(
        system: &DiophantineSystem,
        bounds: &PropagatedColBounds,
        relaxation: &RelaxationOptimum,
        squares: &[SquaredLinearForm],
        largest_width: f64,
        lattice: &mut AffineLattice,
    ) -> Self {
        let solution = &relaxation.solution;
        let optimum: Vec<_> = system.cols.iter().map(|&col| solution.values[col]).collect();
        let mut linear = Vec::new();
        for &col in &system.cols {
            let (values, slope) = (largest_width.min(bounds.width(col) + 1.0), solution.reduced_costs[col].abs());
            let (at_optimum, near_zero) = (solution.values[col], bounds.of(col).clamp(0.0));
            linear.push(LinearLatticeCoordinate { num_values: values, slope, at_optimum, near_zero });
        }
        let centre: Vec<_> = linear.iter().map(LinearLatticeCoordinate::centre).collect();
        for inequality in &system.inequalities {
            let coefficients = floats(&inequality.coefficients);
            let values = inequality.num_values.min(largest_width * length(&coefficients));
            let slope = (solution.duals[inequality.row].abs() + inequality.compensation_cost) * inequality.step;
            let (at_optimum, near_zero) = (dot(&coefficients, &optimum), dot(&coefficients, &centre));
            linear.push(LinearLatticeCoordinate { num_values: values, slope, at_optimum, near_zero });
        }
        let mut curved = Vec::new();
        for square in squares {
            let (step, coefficients) = rational_gcd(&square.coefficients);
            let step_length = square.curvature.sqrt() * nearest_double(&step);
            curved.push(SquaredFormCoordinate { step_length, centre: dot(&floats(&coefficients), &optimum) });
            lattice.append_coordinate(&coefficients);
        }
        Self { linear, squares: curved }
    }

    /// Limits each column and inequality to its width along the null space, plus a margin for a few steps off it.
    pub fn limit_to_null_space_widths(&mut self, system: &DiophantineSystem, steps: &NullSpaceLp, budget: &mut Budget) {
        let of_cols = system.cols.iter().map(|&col| vec![(col, 1.0)]);
        let of_rows =
            system.inequalities.iter().map(|row| system.cols.iter().copied().zip(floats(&row.coefficients)).collect());
        for (coordinate, terms) in self.linear.iter_mut().zip(of_cols.chain(of_rows)) {
            let margin = WIDE_DOMAIN * terms.iter().map(|(_, value)| value.abs()).fold(1.0, f64::max);
            coordinate.num_values = coordinate.num_values.min(steps.width(&terms, budget) + margin);
        }
    }

    /// The most values that a column can take.
    pub fn max_col_values(&self, system: &DiophantineSystem) -> f64 {
        self.linear[..system.cols.len()].iter().map(|coordinate| coordinate.num_values).fold(0.0, f64::max)
    }

    /// The least length in the norm of `Q` among the basis vectors outside its kernel.
    pub fn shortest_q_length(&self, lattice: &AffineLattice) -> Option<f64> {
        let q_length = |vector: &BigIntVector| {
            let entries = vector[self.linear.len()..].iter().zip(&self.squares);
            length(&entries.map(|(entry, coordinate)| coordinate.step_length * to_float(entry)).collect::<Vec<_>>())
        };
        lattice.basis.iter().map(q_length).filter(|&length| length > 0.0).reduce(f64::min)
    }

    pub fn norm(&self, unit: f64) -> WeightedNorm {
        let linear = self.linear.iter().map(|coordinate| (coordinate.weight(gap(unit)), coordinate.centre()));
        let curved = self.squares.iter().map(|coordinate| (coordinate.step_length / unit, coordinate.centre));
        let (weights, centre) = linear.chain(curved).unzip();
        WeightedNorm { weights, centre }
    }
}
