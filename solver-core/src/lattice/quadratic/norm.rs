//! The norm of `Q`, with small weights for bounds and rows.
//!
//! The search stays in the region where the objective is within some gap of the relaxation's optimum. That gap is taken
//! to be the cost of a step along the shortest basis vector that `Q` touches, whose length is the norm's *unit*. Each
//! column and inequality is weighed by the inverse of its width in the region.

use dashu_int::IBig;

use super::null_space::NullSpaceSteps;
use super::squares::Square;
use crate::budget::Budget;
use crate::dense::{dot, norm as length};
use crate::exact::rounded;
use crate::lattice::basis::{AffineLattice, Norm, Vector};
use crate::lattice::blocks::VERY_WIDE;
use crate::lattice::bounds::{Bounds, WIDE};
use crate::lattice::exact::{common_step, to_float};
use crate::lattice::relaxation::Relaxation;
use crate::lattice::system::System;

/// A column, or the sum of an inequality's integer terms.
struct LinearCoordinate {
    /// The number of values that it can take.
    values: f64,
    /// The size of the reduced cost or dual.
    slope: f64,
    at_optimum: f64,
    near_zero: f64,
}

impl LinearCoordinate {
    /// One that nothing holds is centred near zero, since the relaxation may put it anywhere along the null space.
    fn centre(&self) -> f64 {
        if self.slope > 0.0 || self.values < VERY_WIDE { self.at_optimum } else { self.near_zero }
    }

    fn weight(&self, gap: f64) -> f64 {
        self.values.min(1.0 + gap / self.slope).recip()
    }
}

/// The form of a square, scaled to integer coefficients.
struct CurvedCoordinate {
    /// The length of a step of one, in the norm of `Q`.
    step_length: f64,
    centre: f64,
}

/// How the lattice's coordinates are measured: the columns, then the inequalities, and then the squares.
pub struct Metric {
    linear: Vec<LinearCoordinate>,
    curved: Vec<CurvedCoordinate>,
}

fn floats(integers: &[IBig]) -> Vec<f64> {
    integers.iter().map(to_float).collect()
}

/// What a step of this length in the norm of `Q` costs.
pub fn gap(unit: f64) -> f64 {
    0.5 * unit * unit
}

impl Metric {
    /// Appends a coordinate for each square to the lattice, so that a vector of the kernel has exact zeros there.
    pub fn new(
        system: &System,
        bounds: &Bounds,
        relaxation: &Relaxation,
        squares: &[Square],
        largest_width: f64,
        lattice: &mut AffineLattice,
    ) -> Self {
        let solution = &relaxation.solution;
        let optimum: Vec<_> = system.cols.iter().map(|&col| solution.values[col]).collect();
        let mut linear = Vec::new();
        for &col in &system.cols {
            let (values, slope) = (largest_width.min(bounds.width(col) + 1.0), solution.reduced_costs[col].abs());
            let (at_optimum, near_zero) = (solution.values[col], bounds.of(col).nearest(0.0));
            linear.push(LinearCoordinate { values, slope, at_optimum, near_zero });
        }
        let centre: Vec<_> = linear.iter().map(LinearCoordinate::centre).collect();
        for inequality in &system.inequalities {
            let coefficients = floats(&inequality.coefficients);
            let values = inequality.width.min(largest_width * length(&coefficients));
            let slope = (solution.duals[inequality.row].abs() + inequality.price) * inequality.step;
            let (at_optimum, near_zero) = (dot(&coefficients, &optimum), dot(&coefficients, &centre));
            linear.push(LinearCoordinate { values, slope, at_optimum, near_zero });
        }
        let mut curved = Vec::new();
        for square in squares {
            let (step, coefficients) = common_step(&square.coefficients);
            let step_length = square.curvature.sqrt() * rounded(&step);
            curved.push(CurvedCoordinate { step_length, centre: dot(&floats(&coefficients), &optimum) });
            lattice.append_coordinate(&coefficients);
        }
        Self { linear, curved }
    }

    /// Limits each column and inequality to its width along the null space, and a few steps off it.
    pub fn confine(&mut self, system: &System, steps: &NullSpaceSteps, budget: &mut Budget) {
        let of_cols = system.cols.iter().map(|&col| vec![(col, 1.0)]);
        let of_rows =
            system.inequalities.iter().map(|row| system.cols.iter().copied().zip(floats(&row.coefficients)).collect());
        for (coordinate, terms) in self.linear.iter_mut().zip(of_cols.chain(of_rows)) {
            let margin = WIDE * terms.iter().map(|(_, value)| value.abs()).fold(1.0, f64::max);
            coordinate.values = coordinate.values.min(steps.width(&terms, budget) + margin);
        }
    }

    /// The most values that a column can take.
    pub fn widest_col(&self, system: &System) -> f64 {
        self.linear[..system.cols.len()].iter().map(|own| own.values).fold(0.0, f64::max)
    }

    /// The least length in the norm of `Q` among the basis vectors outside its kernel.
    pub fn shortest_curved_length(&self, lattice: &AffineLattice) -> Option<f64> {
        let curved_length = |vector: &Vector| {
            let entries = vector[self.linear.len()..].iter().zip(&self.curved);
            length(&entries.map(|(entry, own)| own.step_length * to_float(entry)).collect::<Vec<_>>())
        };
        lattice.basis.iter().map(curved_length).filter(|&length| length > 0.0).reduce(f64::min)
    }

    pub fn norm(&self, unit: f64) -> Norm {
        let linear = self.linear.iter().map(|own| (own.weight(gap(unit)), own.centre()));
        let curved = self.curved.iter().map(|own| (own.step_length / unit, own.centre));
        let (weights, centre) = linear.chain(curved).unzip();
        Norm { weights, centre }
    }
}
