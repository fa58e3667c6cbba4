//! Property tests: seeded models, rich in the structures that the rules look for, are solved with and without presolve.

mod continuous;
mod generate;
mod mip;

use std::ops::Range;

use super::{PresolveOutcome, PresolveRule, PresolvedModel, presolve};
use crate::budget::Budget;
use crate::model::Model;
use crate::options::Options;
use crate::simplex::{LpStatus, Simplex, SimplexAlgorithm};

fn solve_lp(model: &Model) -> (LpStatus, Simplex) {
    let mut simplex = Simplex::new(model, &Options::default());
    (simplex.solve(SimplexAlgorithm::Dual, &mut Budget::unlimited()), simplex)
}

fn presolved(model: &Model) -> PresolveOutcome {
    presolve(model, &Options::default(), &mut Budget::unlimited())
}

/// The model to presolve for a seed, and the same problem as a minimisation.
fn rescaled_or_negated(model: Model, seed: u64) -> (Model, Model) {
    let minimisation = if seed.is_multiple_of(2) { generate::rescaled(&model, seed) } else { model };
    (if seed.is_multiple_of(3) { generate::negated(&minimisation) } else { minimisation.clone() }, minimisation)
}

fn is_close(first: f64, second: f64) -> bool {
    (first - second).abs() <= 1e-6 * first.abs().max(1.0)
}

/// Runs a check for each seed, and asserts that each of the rules took part in several of them.
fn check_seeds(seeds: Range<u64>, rules: &[PresolveRule], check: impl Fn(u64) -> Option<Box<PresolvedModel>>) {
    let mut fired = vec![0; rules.len()];
    for reduction in seeds.filter_map(check) {
        rules.iter().zip(&mut fired).for_each(|(&rule, n)| *n += usize::from(reduction.statistics.applied(rule) > 0));
    }
    let fired: Vec<_> = rules.iter().zip(fired).collect();
    assert!(fired.iter().all(|&(_, models)| models >= 5), "a rule hardly fires: {fired:?}");
}
