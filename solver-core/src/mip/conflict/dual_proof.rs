//! Dual proofs (Farkas proofs): one globally valid row that the bounds of a pruned node violate.
//!
//! Any multipliers `y` combine the rows into the valid inequality `-y'Ax <= -y'b`, where `b` holds the row bounds that
//! the signs of `y` select. With the multipliers of a Farkas ray, the node's bounds violate it. The same goes for the
//! optimal duals of a cut-off node, once `cost'x <= cutoff` is added. A convex quadratic objective lies above its
//! tangent at the node's point, so there the tangent takes the place of `cost'x`.

use crate::index::{Col, Idx, Row};
use crate::linalg::sparse_accumulator::SparseAccumulator;
use crate::mip::domain::{DomainBounds, PropagationDomain};
use crate::mip::instance::PresolvedMip;
use crate::mip::relaxation::lp::NodeRelaxation;
use crate::tolerance::SUM_ROUNDING_ERROR;

/// A coefficient below this share of the largest is moved to the right-hand side.
const NEGLIGIBLE_COEFFICIENT_SHARE: f64 = 1e-9;

/// The last dual proof `terms <= rhs`, with the scratch space for deriving the next.
#[derive(Default)]
pub struct DualProof {
    terms: Vec<(Col, f64)>,
    rhs: f64,
    multipliers: Vec<(Row, f64)>,
    sum: SparseAccumulator,
}

impl DualProof {
    /// Derives the proof from the duals if the LP has exceeded a `cutoff`, and otherwise from the Farkas ray. Returns
    /// the work.
    pub fn derive(&mut self, lp: &mut NodeRelaxation, domain: &PropagationDomain, cutoff: Option<f64>) -> usize {
        let work = self.combine_rows(lp, &domain.global, cutoff);
        self.simplify(lp.instance(), domain);
        work
    }

    /// The terms and the right-hand side, unless that is not finite.
    pub fn row(&self) -> Option<(&[(Col, f64)], f64)> {
        self.rhs.is_finite().then_some((&self.terms, self.rhs))
    }

    fn combine_rows(&mut self, lp: &mut NodeRelaxation, global: &DomainBounds, cutoff: Option<f64>) -> usize {
        let Self { multipliers, sum, terms, .. } = self;
        let (mut rhs, mut work) = (0.0, 0);
        multipliers.clear();
        sum.grow(lp.instance().model.num_cols());
        if let Some(cutoff) = cutoff {
            multipliers.extend(lp.relaxation_solver.duals());
            let model = &lp.instance().model;
            let (costs, offset) = lp.relaxation_solver.tangent(model);
            costs.iter().enumerate().filter(|&(_, &cost)| cost != 0.0).for_each(|(col, &cost)| sum.add(col, cost));
            rhs = cutoff - offset;
            work = model.num_cols() + 4 * model.num_rows() + 2 * model.quadratic.len();
        } else {
            multipliers.extend(lp.relaxation_solver.farkas_ray());
        }
        let largest = multipliers.iter().fold(0.0, |largest, (_, multiplier)| multiplier.abs().max(largest));
        for &(row, multiplier) in
            multipliers.iter().filter(|(_, multiplier)| multiplier.abs() > SUM_ROUNDING_ERROR * largest)
        {
            let (lower, upper) = lp.row_bounds(row);
            let bound = if multiplier > 0.0 { lower } else { upper };
            if bound.is_finite() {
                rhs -= multiplier * bound - SUM_ROUNDING_ERROR * (multiplier * bound).abs();
                work += 5 + lp.for_each_term(row, |col, value| {
                    let is_unbounded = || global.upper[col] - global.lower[col] == f64::INFINITY;
                    sum.add_cancelling(col.index(), -multiplier * value, is_unbounded);
                });
            }
        }
        terms.clear();
        sum.drain(|col, value| terms.push((Col::new(col), value)));
        self.rhs = rhs;
        work + 4 * self.terms.len()
    }

    /// Replaces tiny terms, and those that play no part in the conflict, by their global minima. Scales the largest
    /// remaining coefficient to one.
    fn simplify(&mut self, instance: &PresolvedMip, domain: &PropagationDomain) {
        let (local, global) = (&domain.local, &domain.global);
        let is_irrelevant = |col: Col, coefficient: f64| {
            global.is_fixed(col)
                || (!instance.branchable[col]
                    && local.minimising_bound(col, coefficient) == global.minimising_bound(col, coefficient))
        };
        let relevant = self.terms.iter().filter(|&&(col, coefficient)| !is_irrelevant(col, coefficient));
        let largest = relevant.fold(0.0, |largest, (_, coefficient)| coefficient.abs().max(largest));
        self.terms.retain_mut(|(col, coefficient)| {
            let minimum = *coefficient * global.minimising_bound(*col, *coefficient);
            let is_tiny = coefficient.abs() <= NEGLIGIBLE_COEFFICIENT_SHARE * largest;
            let is_removed = is_irrelevant(*col, *coefficient) || (is_tiny && minimum.is_finite());
            self.rhs -= if is_removed { minimum - SUM_ROUNDING_ERROR * minimum.abs() } else { 0.0 };
            *coefficient /= largest;
            !is_removed
        });
        self.rhs /= largest;
    }
}
