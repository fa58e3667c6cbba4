//! Chooses the norm in which the basis of a block of equations is reduced.
//!
//! Branch-and-bound stays in the region where the objective is near the relaxation's optimum. Each column and
//! inequality is weighted by the inverse of its width in that region, so that the region looks round and a short basis
//! suits it. If each may worsen the objective by some `gap`, a reduced cost or dual `d` limits its width to
//! `gap / |d|`. The gap is not known yet, and is taken to be the one at which the region contains about one lattice
//! point.

use super::affine_lattice::{AffineLattice, WeightedNorm};
use super::col_bounds::PropagatedColBounds;
use super::diophantine::DiophantineSystem;
use super::fractions::to_float;
use super::relaxation::{MAX_CENTRE_MAGNITUDE, RelaxationOptimum};
use crate::dense::{dot, norm};
use crate::model::Model;

/// Larger widths are capped at this.
pub const MAX_COORDINATE_WIDTH: f64 = 1e9;

/// An unrestricted coordinate counts as this many times as wide as the restricted ones, which keeps the basis entries
/// modest.
const MAX_WIDTH_RATIO: f64 = 1e3;

/// The gap is sought among the powers of two with exponents up to this size.
const MAX_GAP_EXPONENT: i32 = 70;

/// One coordinate of the expected search region: a column, or the sum of an inequality's integer terms.
#[derive(Default)]
struct SearchRegionCoordinate {
    /// The number of values that its bounds allow.
    num_values: f64,
    /// The size of the objective's first derivative along it.
    slope: f64,
    /// The size of the objective's second derivative along it.
    curvature: f64,
    /// The length of its vector of coefficients.
    scale: f64,
    centre: f64,
    /// The distance from the relaxation's optimum to its nearer bound, in the units of the columns.
    distance_to_bound: f64,
}

impl SearchRegionCoordinate {
    fn affects_objective(&self) -> bool {
        self.slope > 0.0 || self.curvature > 0.0
    }

    /// Its range among the points within `gap` of the relaxation's optimum, in the units of the columns.
    fn width(&self, gap: f64) -> f64 {
        let affordable = (gap / self.slope).min((2.0 * gap / self.curvature).sqrt());
        (self.num_values.min(1.0 + affordable) / self.scale).min(MAX_COORDINATE_WIDTH)
    }
}

fn distance_to_bound(lower: f64, value: f64, upper: f64) -> f64 {
    (value - lower).min(upper - value)
}

/// An estimate of the region around the relaxation's optimum that branch-and-bound will explore in one block.
struct ExpectedSearchRegion {
    /// The columns, and then the inequalities.
    coordinates: Vec<SearchRegionCoordinate>,
    num_cols: usize,
    /// The most that a column moves among the relaxation's optima, if those are known.
    face_width: Option<f64>,
}

impl ExpectedSearchRegion {
    fn new(
        model: &Model,
        system: &DiophantineSystem,
        bounds: &PropagatedColBounds,
        relaxation: Option<&RelaxationOptimum>,
    ) -> Self {
        let mut coordinates = Vec::new();
        for &col in &system.cols {
            let (values, centre) = (bounds.width(col) + 1.0, bounds.of(col).clamp(0.0));
            let mut coordinate =
                SearchRegionCoordinate { num_values: values, centre, scale: 1.0, ..SearchRegionCoordinate::default() };
            if let Some(RelaxationOptimum { solution, curvatures, .. }) = relaxation {
                coordinate.centre = solution.values[col];
                coordinate.distance_to_bound =
                    distance_to_bound(model.col_lower[col], coordinate.centre, model.col_upper[col]);
                (coordinate.slope, coordinate.curvature) = (solution.reduced_costs[col].abs(), curvatures[col]);
            }
            coordinates.push(coordinate);
        }
        let point: Vec<_> = coordinates.iter().map(|coordinate| coordinate.centre).collect();
        for inequality in &system.inequalities {
            let coefficients: Vec<_> = inequality.coefficients.iter().map(to_float).collect();
            let (row, step, scale) = (inequality.row, inequality.step, norm(&coefficients));
            let (lower, upper, centre) = (model.row_lower[row], model.row_upper[row], dot(&coefficients, &point));
            let mut coordinate = SearchRegionCoordinate {
                num_values: inequality.num_values,
                centre,
                scale,
                ..SearchRegionCoordinate::default()
            };
            if let Some(RelaxationOptimum { solution, .. }) = relaxation {
                coordinate.slope = (solution.duals[row].abs() + inequality.compensation_cost) * step;
                coordinate.distance_to_bound =
                    distance_to_bound(lower, solution.activities[row], upper) / (step * scale);
            } else if inequality.num_values.is_finite() {
                coordinate.centre = lower.midpoint(upper) / step;
            }
            coordinates.push(coordinate);
        }
        let widest = |relaxation: &RelaxationOptimum| {
            system.cols.iter().map(|&col| relaxation.face_widths[col]).fold(0.0, f64::max)
        };
        Self { coordinates, num_cols: system.cols.len(), face_width: relaxation.map(widest) }
    }

    /// The width of each coordinate for a gap.
    ///
    /// A coordinate that does not affect the objective moves along the optimal face, and as far as the other
    /// coordinates push it. If its bounds are further away than that, it hardly shapes the region.
    fn widths(&self, gap: f64) -> Vec<f64> {
        let costly = self.coordinates.iter().filter(|coordinate| coordinate.affects_objective());
        let widest_in_objective = costly.map(|coordinate| coordinate.width(gap)).reduce(f64::max);
        let narrowest_col = self.coordinates[..self.num_cols]
            .iter()
            .map(|coordinate| coordinate.width(gap))
            .fold(f64::INFINITY, f64::min);
        let limit = |coordinate: &SearchRegionCoordinate| match (self.face_width, widest_in_objective) {
            (Some(face_width), Some(pushed)) => {
                (1.0 + face_width + pushed).max(coordinate.distance_to_bound.min(MAX_WIDTH_RATIO * pushed))
            }
            _ => MAX_WIDTH_RATIO * narrowest_col,
        };
        self.coordinates.iter().map(|coordinate| coordinate.width(gap).min(limit(coordinate))).collect()
    }

    /// The least gap at which the box on the narrowest coordinates has the volume that belongs to one lattice point.
    fn expected_gap(&self, dimension: usize, log_determinant: f64) -> f64 {
        let holds_a_point = |&gap: &f64| {
            let mut widths = self.widths(gap);
            widths.sort_by(f64::total_cmp);
            widths[..dimension].iter().map(|width| width.ln()).sum::<f64>() >= log_determinant
        };
        (-MAX_GAP_EXPONENT..=MAX_GAP_EXPONENT)
            .map(|exponent| 2_f64.powi(exponent))
            .find(holds_a_point)
            .unwrap_or(f64::INFINITY)
    }
}

/// The norm that suits the expected search region. The lattice must have a coordinate for each of the system's columns,
/// and then one for each inequality.
pub fn fit_to_region(
    model: &Model,
    system: &DiophantineSystem,
    lattice: &AffineLattice,
    bounds: &PropagatedColBounds,
    relaxation: Option<&RelaxationOptimum>,
) -> WeightedNorm {
    let is_near = |relaxation: &&RelaxationOptimum| {
        system.cols.iter().all(|&col| relaxation.solution.values[col].abs() < MAX_CENTRE_MAGNITUDE)
    };
    let region = ExpectedSearchRegion::new(model, system, bounds, relaxation.filter(is_near));
    let log_determinant = lattice.log_determinant(&WeightedNorm::euclidean(system.cols.len()));
    let widths = region.widths(region.expected_gap(lattice.basis.len(), log_determinant));
    WeightedNorm {
        weights: region
            .coordinates
            .iter()
            .zip(widths)
            .map(|(coordinate, width)| (width * coordinate.scale).recip())
            .collect(),
        centre: region.coordinates.iter().map(|coordinate| coordinate.centre).collect(),
    }
}
