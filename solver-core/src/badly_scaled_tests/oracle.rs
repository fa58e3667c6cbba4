//! The true answer, in exact rational arithmetic.
//!
//! Relaxations go to the exact solver, which is not trusted: each certificate is checked here against its
//! definition. Integers are handled by plain branch-and-bound.

use crate::budget::{Budget, WORK_PER_SECOND};
use crate::exact::{self, ExactSolveOutcome, Rational, exact_value, nearest_double};
use crate::index::{Col, ColVec, RowVec};
use crate::model::Model;

/// The oracle gives up on a model that takes more nodes.
const MAX_ORACLE_NODES: usize = 400;

/// The true outcome of a model.
#[derive(Clone, Debug, PartialEq)]
pub enum OracleOutcome {
    /// With the objective of a minimisation, and a point.
    Optimal(Rational, ColVec<Rational>),
    Infeasible,
    Unbounded,
}

fn sum(terms: impl Iterator<Item = Rational>) -> Rational {
    terms.fold(Rational::ZERO, |sum, term| sum + term)
}

/// A reference solver in exact arithmetic. It reads a model's doubles either as the decimal numbers in the user's file,
/// or exactly as they are stored.
#[derive(Clone, Copy)]
pub struct ExactOracle {
    read: fn(f64) -> Rational,
}

pub fn stored_value(value: f64) -> Rational {
    Rational::try_from(value).unwrap()
}

impl ExactOracle {
    /// Reads each double as the short decimal number that rounds to it, if there is one.
    pub const DECIMAL: Self = Self { read: exact_value };
    /// Reads each double as the binary fraction that it is.
    pub const STORED: Self = Self { read: stored_value };

    fn activities(self, model: &Model, x: &ColVec<Rational>) -> RowVec<Rational> {
        let mut activities = RowVec::filled(model.num_rows(), Rational::ZERO);
        model.matrix.triplets().for_each(|(col, row, value)| activities[row] += (self.read)(value) * &x[col]);
        activities
    }

    fn hessian_times(self, model: &Model, x: &ColVec<Rational>) -> ColVec<Rational> {
        let hessian = model.hessian();
        model.cols().map(|col| sum(hessian.entries(col).map(|(other, value)| (self.read)(value) * &x[other]))).collect()
    }

    fn cost(self, model: &Model, col: Col) -> Rational {
        (self.read)(model.sense.sign() * model.cost[col])
    }

    /// As that of a minimisation.
    pub fn objective(self, model: &Model, x: &ColVec<Rational>) -> Rational {
        let curved = self.hessian_times(model, x);
        let terms = model.cols().map(|col| (self.cost(model, col) + &curved[col] / Rational::from(2)) * &x[col]);
        (self.read)(model.sense.sign() * model.offset) + sum(terms)
    }

    /// The columns' and then the rows' bounds.
    fn all_bounds(self, model: &Model) -> impl Iterator<Item = [Option<Rational>; 2]> {
        let cols = model.cols().map(|col| [model.col_lower[col], model.col_upper[col]]);
        let rows = model.rows().map(|row| [model.row_lower[row], model.row_upper[row]]);
        cols.chain(rows).map(move |bounds| bounds.map(|bound| bound.is_finite().then(|| (self.read)(bound))))
    }

    /// For each column and then each row, how far it lies outside its bounds, or zero.
    pub fn violations(self, model: &Model, x: &ColVec<Rational>) -> Vec<Rational> {
        let activities = self.activities(model, x);
        let violation = |([lower, upper], value): ([Option<Rational>; 2], &Rational)| {
            let excesses = [lower.map(|lower| lower - value), upper.map(|upper| value - upper)];
            excesses.into_iter().flatten().fold(Rational::ZERO, Ord::max)
        };
        self.all_bounds(model).zip(x.iter().chain(activities.iter())).map(violation).collect()
    }

    /// The least value of `(slope - A'y)'x + y'r` within the bounds, which has to be finite.
    fn lagrangian(self, model: &Model, slope: &ColVec<Rational>, y: &RowVec<Rational>) -> Rational {
        let reduced =
            |col| &slope[col] - sum(model.matrix.entries(col).map(|(row, value)| (self.read)(value) * &y[row]));
        let factors = model.cols().map(reduced).chain(y.iter().cloned());
        let terms = factors.zip(self.all_bounds(model)).filter(|(factor, _)| !factor.is_zero());
        sum(terms.map(|(factor, [lower, upper])| if factor > Rational::ZERO { lower } else { upper }.unwrap() * factor))
    }

    fn assert_improving(self, model: &Model, ray: &ColVec<Rational>) {
        for (rate, [lower, upper]) in ray.iter().chain(self.activities(model, ray).iter()).zip(self.all_bounds(model)) {
            assert!(rate.is_zero() || if *rate > Rational::ZERO { upper } else { lower }.is_none());
        }
        assert!(self.hessian_times(model, ray).iter().all(Rational::is_zero));
        assert!(sum(model.cols().map(|col| self.cost(model, col) * &ray[col])) < Rational::ZERO);
    }

    fn relaxation(self, model: &Model) -> OracleOutcome {
        if model.has_crossed_bounds() {
            return OracleOutcome::Infeasible;
        }
        let mut budget = Budget::new(10 * WORK_PER_SECOND, None, Default::default());
        match exact::solve(model, None, self.read, &mut budget).expect("the exact solver ends") {
            ExactSolveOutcome::Optimal { objective: claimed, values, duals, .. } => {
                assert!(self.violations(model, &values).iter().all(Rational::is_zero));
                let slope: ColVec<_> =
                    self.hessian_times(model, &values).indexed().map(|(col, q)| self.cost(model, col) + q).collect();
                assert_eq!(
                    self.lagrangian(model, &slope, &duals),
                    sum(model.cols().map(|col| &slope[col] * &values[col]))
                );
                assert_eq!(claimed, self.objective(model, &values));
                OracleOutcome::Optimal(claimed, values)
            }
            ExactSolveOutcome::Infeasible { farkas_ray, .. } => {
                assert!(
                    self.lagrangian(model, &ColVec::filled(model.num_cols(), Rational::ZERO), &farkas_ray)
                        > Rational::ZERO
                );
                OracleOutcome::Infeasible
            }
            ExactSolveOutcome::Unbounded { values, ray } => {
                assert!(self.violations(model, &values).iter().all(Rational::is_zero));
                self.assert_improving(model, &ray);
                OracleOutcome::Unbounded
            }
        }
    }

    /// Returns `None` if the search is too long, or needs a branching bound that a double cannot hold.
    pub fn solve(self, model: &Model) -> Option<OracleOutcome> {
        let (mut best, mut open) = (OracleOutcome::Infeasible, std::collections::VecDeque::from([model.clone()]));
        for _ in 0..MAX_ORACLE_NODES {
            let Some(node) = open.pop_front() else { return Some(best) };
            let (value, x) = match self.relaxation(&node) {
                OracleOutcome::Optimal(value, x) => (value, x),
                OracleOutcome::Infeasible => continue,
                OracleOutcome::Unbounded => {
                    // With rational data, the model is unbounded as soon as it has a point.
                    let feasibility_model =
                        Model { cost: ColVec::filled(model.num_cols(), 0.0), quadratic: Vec::new(), ..node };
                    return self.solve(&feasibility_model).map(|truth| {
                        if truth == OracleOutcome::Infeasible { truth } else { OracleOutcome::Unbounded }
                    });
                }
            };
            if matches!(&best, OracleOutcome::Optimal(incumbent, _) if *incumbent <= value) {
                continue;
            }
            let Some(col) = model.cols().find(|&col| model.kind[col].is_integer() && !x[col].is_int()) else {
                best = OracleOutcome::Optimal(value, x);
                continue;
            };
            let below = Some(nearest_double(&x[col].floor().into())).filter(|below| below.abs() < 1e15)?;
            let (mut down, mut up) = (node.clone(), node);
            (down.col_upper[col], up.col_lower[col]) = (below, below + 1.0);
            open.extend([down, up]);
        }
        None
    }
}
