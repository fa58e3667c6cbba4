//! Learns from dead ends: nogoods from failed propagation, and dual proofs from infeasible or cut-off LPs.
//!
//! Any multipliers `y` combine the rows into the valid `-y'Ax <= -y'side`. Those of a Farkas ray make it violated by
//! the node's bounds; so do the optimal duals of a cut-off node, once `cost'x <= cutoff` is added. A convex quadratic
//! objective lies above its tangent at the node's point, so there the tangent takes the place of `cost'x`.

use crate::index::{Col, Idx, Row};
use crate::mip::context::Context;
use crate::mip::cuts::sparse_sum::Sum;
use crate::mip::domain::Analyser;
use crate::mip::effort::Account;
use crate::mip::knowledge::Conflict;
use crate::mip::solver::Solver;
use crate::tolerance::SUM_NOISE;

/// The share of the work that learning may take: to begin with, and in addition if all of it pays off.
const SHARE: (f64, f64) = (0.02, 0.3);

/// A nogood may have this many bounds, and this share of the integer columns. A proof is kept up to twice that.
const LONGEST: (usize, f64) = (12, 0.1);
const MOST_TERMS: usize = 500;

/// Nogoods up to this length are passed on to other threads, up to so many a task.
const SHARED: (usize, usize) = (8, 200);

/// A proof's coefficient below this share of the largest is moved to the right side.
const NEGLIGIBLE: f64 = 1e-9;

#[derive(Clone, Debug, Default)]
pub struct Learning {
    analyser: Analyser,
    multipliers: Vec<(Row, f64)>,
    sum: Sum,
    proof: Vec<(Col, f64)>,
    /// A success is a later dead end that something learnt has found.
    pub account: Account,
}

impl Solver {
    fn may_learn(&self, context: &Context) -> bool {
        let account = &self.learning.account;
        let share = SHARE.0 + SHARE.1 * account.rate().min(1.0);
        context.options.conflicts && account.is_below(share, self.total_work(context) + 5_000_000)
    }

    fn longest(&self) -> usize {
        (LONGEST.0 + (LONGEST.1 * self.instance.branchables.len() as f64) as usize).min(MOST_TERMS)
    }

    pub(crate) fn learn_from_propagation(&mut self, context: &mut Context) {
        self.learning.account.successes += u64::from(self.domain.failed_in_learnt());
        if self.may_learn(context) {
            let longest = self.longest();
            let found = self.learning.analyser.explain_failure(&self.domain, longest);
            self.conclude_learning(context, found, 0);
        }
    }

    /// The last solve was infeasible or, if not, above the cutoff.
    pub(crate) fn learn_from_lp(&mut self, context: &mut Context, infeasible: bool) {
        if !self.may_learn(context) {
            return;
        }
        let (mut rhs, mut work) = self.combine_rows(infeasible);
        let longest = self.longest();
        let Learning { analyser, proof, .. } = &mut self.learning;
        let (local, global) = (&self.domain.local, &self.domain.global);
        let is_idle = |&(col, coefficient): &(Col, f64)| {
            global.is_fixed(col)
                || (!self.instance.branchable[col] && local.least(col, coefficient) == global.least(col, coefficient))
        };
        let largest = proof.iter().filter(|term| !is_idle(term)).fold(0.0, |largest, term| term.1.abs().max(largest));
        proof.retain_mut(|term| {
            let (least, tiny) = (term.1 * global.least(term.0, term.1), term.1.abs() <= NEGLIGIBLE * largest);
            let moved = is_idle(term) || (tiny && least.is_finite());
            rhs -= if moved { least - SUM_NOISE * least.abs() } else { 0.0 };
            term.1 /= largest;
            !moved
        });
        rhs /= largest;
        let mut found = false;
        if rhs.is_finite() {
            found = analyser.explain_row(&self.domain, proof, rhs, longest);
            self.watch.check_row(context, "a dual proof", proof, rhs);
            // A tangent says little away from its own point, and is not worth propagating.
            if proof.len() <= 2 * longest && (infeasible || self.instance.model.quadratic.is_empty()) {
                self.domain.add_row(proof.iter().copied(), rhs);
                work += 12 * proof.len();
            }
        }
        self.conclude_learning(context, found, work);
    }

    /// Leaves the terms in `proof`, and returns the right side and the work.
    fn combine_rows(&mut self, infeasible: bool) -> (f64, usize) {
        let Learning { multipliers, sum, proof, .. } = &mut self.learning;
        let model = &self.instance.model;
        let (mut rhs, mut work) = (0.0, 0);
        multipliers.clear();
        sum.grow(model.num_cols());
        if infeasible {
            multipliers.extend(self.lp.simplex.farkas_ray());
        } else {
            multipliers.extend(self.lp.simplex.duals());
            let (costs, offset) = self.lp.simplex.tangent(model);
            costs.iter().enumerate().filter(|term| *term.1 != 0.0).for_each(|(col, &cost)| sum.add(col, cost));
            rhs = self.cutoff.improving - offset;
            work = model.num_cols() + 4 * model.num_rows() + 2 * model.quadratic.len();
        }
        let global = &self.domain.global;
        let largest = multipliers.iter().fold(0.0, |largest, entry| entry.1.abs().max(largest));
        for &(row, multiplier) in multipliers.iter().filter(|entry| entry.1.abs() > SUM_NOISE * largest) {
            let (lower, upper) = self.lp.sides(row);
            let side = if multiplier > 0.0 { lower } else { upper };
            if side.is_finite() {
                rhs -= multiplier * side - SUM_NOISE * (multiplier * side).abs();
                work += 5 + self.lp.for_each_term(row, |col, value| {
                    let is_unbounded = || global.upper[col] - global.lower[col] == f64::INFINITY;
                    sum.add_cancelling(col.index(), -multiplier * value, is_unbounded);
                });
            }
        }
        proof.clear();
        sum.drain(|col, value| proof.push((Col::new(col), value)));
        (rhs, work + 4 * proof.len())
    }

    fn conclude_learning(&mut self, context: &mut Context, found: bool, mut work: usize) {
        let analyser = &mut self.learning.analyser;
        work += std::mem::take(&mut analyser.work) + 50;
        if found {
            let nogood = &analyser.nogood;
            self.watch.check_nogood(context, nogood);
            self.domain.add_nogood(nogood);
            nogood.iter().for_each(|&change| self.pseudocosts.note_conflict(change, nogood.len()));
            if (2..=SHARED.0).contains(&nogood.len()) && self.lessons.conflicts.len() < SHARED.1 {
                self.lessons.conflicts.push(Conflict(nogood.clone()));
            }
        }
        self.learning.account.charge(work as u64, false);
        context.budget.spend(work);
    }
}
