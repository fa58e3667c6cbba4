//! The last optimum of the relaxation, with its fractional columns and proven bounds.

use super::solver::RelaxationSolver;
use super::verification::ProvenLpBound;
use crate::index::{Col, ColVec};
use crate::mip::domain::DomainBounds;
use crate::mip::instance::PresolvedMip;
use crate::model::Model;
use crate::verify;

/// The distance of a value from the nearest integer.
#[inline]
pub fn fractionality(value: f64) -> f64 {
    // Adding this leaves no bit for a fraction, which rounds without a call into the maths library.
    const ROUNDING_SHIFT: f64 = 1.5 * (1_u64 << 52) as f64;
    if value.abs() < 1e15 { (value - (value + ROUNDING_SHIFT - ROUNDING_SHIFT)).abs() } else { 0.0 }
}

/// The last optimum of a node's relaxation.
#[derive(Clone)]
pub struct NodeLpSolution {
    values: ColVec<f64>,
    objective: f64,
    dual_objective: f64,
    fractional: Vec<Col>,
    matches_basis: bool,
}

impl NodeLpSolution {
    pub(super) fn new(cols: usize) -> Self {
        Self {
            values: ColVec::filled(cols, 0.0),
            objective: f64::NEG_INFINITY,
            dual_objective: f64::NEG_INFINITY,
            fractional: Vec::new(),
            matches_basis: false,
        }
    }

    /// The point. Its integer columns lie within the bounds that the node had when it was solved.
    #[inline]
    pub fn values(&self) -> &ColVec<f64> {
        &self.values
    }

    /// The objective, as far as it is proven to be a bound.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The bound that the duals alone prove, from which reduced-cost fixing starts. It may be lower than `objective`.
    pub fn dual_objective(&self) -> f64 {
        self.dual_objective
    }

    /// The branchable columns whose values are fractional.
    #[inline]
    pub fn fractional(&self) -> &[Col] {
        &self.fractional
    }

    /// Whether the point meets the integrality requirements and the special ordered sets.
    pub fn is_integral(&self, model: &Model) -> bool {
        self.fractional.is_empty() && model.sos.iter().all(|set| verify::is_sos_satisfied(set, &self.values))
    }

    /// Whether this is the current node's optimum, and the LP solver still holds its basis.
    pub fn matches_basis(&self) -> bool {
        self.matches_basis
    }

    /// Declares that the node, the LP's rows or the basis have changed since this optimum was found.
    pub fn mark_outdated(&mut self) {
        self.matches_basis = false;
    }

    /// Takes the optimum that `solver` has just found.
    pub(super) fn read(
        &mut self,
        solver: &RelaxationSolver,
        instance: &PresolvedMip,
        local: &DomainBounds,
        proven: ProvenLpBound,
        integer_tolerance: f64,
    ) {
        (self.objective, self.dual_objective) = (proven.bound, proven.bound.min(proven.by_duals));
        self.matches_basis = true;
        solver.write_values(&mut self.values);
        self.fractional.clear();
        for (col, value) in solver.basic_cols().filter(|&(col, _)| instance.integer[col]) {
            self.values[col] = local.clamp(col, value);
            if instance.branchable[col] && fractionality(self.values[col]) > integer_tolerance {
                self.fractional.push(col);
            }
        }
    }

    /// Takes an optimum that a user's node solver has found.
    pub fn replace(&mut self, instance: &PresolvedMip, values: ColVec<f64>, objective: f64, integer_tolerance: f64) {
        let branchables = instance.branchables.iter().copied();
        self.fractional = branchables.filter(|&col| fractionality(values[col]) > integer_tolerance).collect();
        (self.values, self.objective, self.matches_basis) = (values, objective, false);
    }

    /// Takes the point of a careful solve, and keeps the objective and the list of fractional columns.
    pub fn replace_values(&mut self, values: &ColVec<f64>) {
        self.values.clone_from(values);
        self.matches_basis = false;
    }
}
