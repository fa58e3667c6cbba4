//! Every answer is checked against the definition of its certificate, which needs no second solver.

use fastrand::Rng;

use super::*;
use crate::basis::{Basis, VarStatus};
use crate::budget::Budget;
use crate::index::Col;
use crate::link::NoCoordinator;
use crate::model::{Model, ObjectiveSense};
use crate::options::{Options, SimplexPricingRule, SolveMethod};
use crate::problem::Problem;
use crate::solution::{BoundSide, ContinuousAnswer, InfeasibleSubset, RangingInterval, Status};
use crate::testing::{assert_certified, assert_close, dense_model, random_lp};

const INF: f64 = f64::INFINITY;

fn run(model: &Model, options: &Options, start_basis: Option<Basis>) -> (ContinuousAnswer, u64) {
    let problem = Problem { model: model.clone(), options: options.clone(), start_basis, ..Problem::default() };
    solve(&problem, options.method, &mut NoCoordinator, &mut Budget::unlimited())
}

fn random_options(rng: &mut Rng) -> Options {
    Options {
        method: if rng.bool() { SolveMethod::Primal } else { SolveMethod::Dual },
        pricing: SimplexPricingRule::ALL[rng.usize(..SimplexPricingRule::ALL.len())],
        presolve: rng.bool(),
        scaling: rng.bool(),
        crash: rng.bool(),
        phase1_weight: [0.0, 0.1, 10.0][rng.usize(..3)],
        refactor_interval: [1, 3, 2000][rng.usize(..3)],
        seed: rng.u64(..),
        ..Options::default()
    }
}

#[test]
fn every_answer_carries_a_valid_certificate() {
    let mut counts = [0; 3];
    for seed in 0..6000 {
        let mut rng = Rng::with_seed(seed);
        let model = random_lp(&mut rng, if seed % 10 == 0 { 40 } else { 8 });
        let (answer, _) = run(&model, &random_options(&mut rng), None);
        assert_certified(&model, &answer, seed);
        counts[answer.status as usize] += 1;
    }
    assert!(counts.iter().all(|&count| count > 500), "{counts:?}");
}

#[test]
fn a_returned_basis_is_optimal_without_a_pivot() {
    for seed in 0..2000 {
        let mut rng = Rng::with_seed(seed);
        let (model, options) = (random_lp(&mut rng, 12), Options { presolve: true, ..random_options(&mut rng) });
        let (answer, _) = run(&model, &options, None);
        if let (Status::Optimal, Some(solution)) = (answer.status, answer.solution) {
            let (again, iterations) = run(&model, &options, Some(solution.basis));
            assert_eq!((again.status, iterations), (Status::Optimal, 0), "seed {seed}");
        }
    }
}

#[test]
fn any_basis_is_a_valid_start() {
    let statuses = [VarStatus::Basic, VarStatus::AtLower, VarStatus::AtUpper, VarStatus::Free];
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let (model, options) = (random_lp(&mut rng, 10), random_options(&mut rng));
        let mut pick = || statuses[rng.usize(..4)];
        let basis =
            Basis { cols: model.cols().map(|_| pick()).collect(), rows: model.rows().map(|_| pick()).collect() };
        let ((warm, _), (cold, _)) = (run(&model, &options, Some(basis)), run(&model, &options, None));
        assert_eq!(warm.status, cold.status, "seed {seed}");
        assert_close(warm.bound.unwrap_or(0.0), cold.bound.unwrap_or(0.0), seed);
    }
}

/// Factorising in every iteration makes the simplex method slow on a model that it otherwise finds easy.
#[test]
fn a_small_model_goes_to_the_barrier_only_if_the_simplex_method_is_slow() {
    let mut rng = Rng::with_seed(1);
    let mut numbers = || (0..200).map(|_| rng.f64()).collect::<Vec<_>>();
    let through_ones = |row: Vec<f64>| (row.iter().sum(), row.clone(), row.iter().sum());
    let rows: Vec<_> = (0..150).map(|_| through_ones(numbers())).collect();
    let model = dense_model(&numbers(), &rows);
    for (refactor_interval, method) in
        [(Options::default().refactor_interval, SolveMethod::Dual), (1, SolveMethod::Barrier)]
    {
        let (answer, _) = run(&model, &Options { refactor_interval, ..Options::default() }, None);
        assert_eq!((answer.status, answer.method), (Status::Optimal, method));
        assert_certified(&model, &answer, 1);
    }
}

/// Values just inside a range and just outside its finite ends, each with whether it is inside.
fn values_around_range(range: RangingInterval, current: f64) -> Vec<(f64, bool)> {
    let end = |end: f64, outwards: f64| match end.is_finite() {
        true => vec![(end + 0.01 * (current - end), true), (end + 0.05 * outwards, false)],
        false => vec![(current + 1000.0 * outwards, true)],
    };
    [end(range.lower, -1.0), end(range.upper, 1.0)].concat()
}

#[test]
fn the_basis_stays_optimal_exactly_within_each_range() {
    let mut ends = 0;
    for seed in 0..700 {
        let mut rng = Rng::with_seed(seed);
        let (model, options) = (random_lp(&mut rng, 6), random_options(&mut rng));
        let (answer, _) = run(&model, &Options { ranging: true, ..options.clone() }, None);
        let (Some(ranging), Some(solution)) = (answer.ranging, answer.solution) else {
            assert_ne!(answer.status, Status::Optimal);
            continue;
        };
        let mut check = |changed: Model, inside: bool| {
            let (again, iterations) = run(
                &changed,
                &Options { method: SolveMethod::Primal, ..options.clone() },
                Some(solution.basis.clone()),
            );
            let same = again.status == Status::Optimal
                && iterations == 0
                && again.solution.is_some_and(|found| {
                    let moved = |(a, b): (&VarStatus, &VarStatus)| (*a == VarStatus::Basic) != (*b == VarStatus::Basic);
                    !found.basis.cols.iter().zip(solution.basis.cols.iter()).any(moved)
                });
            assert_eq!(same, inside, "seed {seed}");
            ends += usize::from(!inside);
        };
        for col in model.cols() {
            for (cost, inside) in values_around_range(ranging.costs[col], model.cost[col]) {
                let mut changed = model.clone();
                changed.cost[col] = cost;
                check(changed, inside);
            }
        }
        for row in model.rows().filter(|&row| model.row_lower[row].is_finite() || model.row_upper[row].is_finite()) {
            let (lower, upper, activity) = (model.row_lower[row], model.row_upper[row], solution.activities[row]);
            let at_upper = upper - activity <= activity - lower;
            for (side, inside) in values_around_range(ranging.rhs[row], if at_upper { upper } else { lower }) {
                let mut changed = model.clone();
                changed.row_lower[row] = if at_upper && lower < upper { lower } else { side };
                changed.row_upper[row] = if at_upper || lower == upper { side } else { upper };
                check(changed, inside);
            }
        }
    }
    assert!(ends > 1000);
}

/// Whether the bounds of a subset are feasible without the one at position `skipped`.
fn is_feasible_without(model: &Model, subset: &InfeasibleSubset, skipped: usize) -> bool {
    let mut kept = model.clone();
    [&mut *kept.row_lower, &mut *kept.col_lower].into_iter().for_each(|bounds| bounds.fill(-INF));
    [&mut *kept.row_upper, &mut *kept.col_upper].into_iter().for_each(|bounds| bounds.fill(INF));
    for (_, &(row, side)) in subset.rows.iter().enumerate().filter(|entry| entry.0 != skipped) {
        match side {
            BoundSide::Lower => kept.row_lower[row] = model.row_lower[row],
            BoundSide::Upper => kept.row_upper[row] = model.row_upper[row],
        }
    }
    for (_, &(col, side)) in (subset.rows.len()..).zip(&subset.cols).filter(|entry| entry.0 != skipped) {
        match side {
            BoundSide::Lower => kept.col_lower[col] = model.col_lower[col],
            BoundSide::Upper => kept.col_upper[col] = model.col_upper[col],
        }
    }
    run(&kept, &Options::default(), None).0.status != Status::Infeasible
}

#[test]
fn an_infeasible_subset_needs_each_of_its_members() {
    let mut found = 0;
    for seed in 0..3000 {
        let mut rng = Rng::with_seed(seed);
        let model = random_lp(&mut rng, 10);
        let (answer, _) = run(&model, &Options { iis: true, ..random_options(&mut rng) }, None);
        assert_eq!(answer.infeasible_subset.is_some(), answer.status == Status::Infeasible);
        if let Some(subset) = answer.infeasible_subset {
            assert!(subset.irreducible && !is_feasible_without(&model, &subset, usize::MAX), "seed {seed}");
            assert!(
                (0..subset.rows.len() + subset.cols.len()).all(|at| is_feasible_without(&model, &subset, at)),
                "seed {seed}"
            );
            found += 1;
        }
    }
    assert!(found > 300);
}

#[test]
fn crossed_bounds_are_their_own_infeasible_subset() {
    let mut model = dense_model(&[1.0, 1.0], &[(1.0, vec![1.0, 1.0], INF)]);
    model.col_upper[Col(1)] = -1.0;
    let (answer, _) = run(&model, &Options { iis: true, ..Options::default() }, None);
    assert_eq!(answer.infeasible_subset.unwrap().cols, [(Col(1), BoundSide::Lower), (Col(1), BoundSide::Upper)]);
}

#[test]
fn an_iteration_limit_leaves_a_valid_bound() {
    let rows = [(-INF, vec![1.0, 2.0, 1.0], 4.0), (-INF, vec![3.0, 1.0, 1.0], 6.0), (-INF, vec![1.0, 1.0, 4.0], 5.0)];
    let model = Model {
        sense: ObjectiveSense::Maximise,
        col_upper: vec![9.0; 3].into(),
        ..dense_model(&[3.0, 2.0, 2.0], &rows)
    };
    let options = Options { presolve: false, ..Options::default() };
    let (stopped, iterations) = run(&model, &Options { iteration_limit: 1, ..options.clone() }, None);
    assert_eq!((stopped.status, iterations), (Status::IterationLimit, 1));
    assert!(stopped.bound.unwrap() > run(&model, &options, None).0.bound.unwrap());
}

/// Checks the optimum under each simplex method, with and without presolve.
fn assert_optimum_everywhere(model: &Model, optimum: f64) {
    for (method, presolve) in [(SolveMethod::Dual, true), (SolveMethod::Dual, false), (SolveMethod::Primal, false)] {
        let (answer, _) = run(model, &Options { method, presolve, ..Options::default() }, None);
        assert_eq!(answer.status, Status::Optimal, "{method}, presolve {presolve}");
        assert_close(answer.bound.unwrap(), optimum, 0);
    }
}

#[test]
fn large_penalties_do_not_hide_small_costs() {
    let cost = [vec![-0.01, -0.02], vec![1e9; 12]].concat();
    let row = |row: usize| {
        let mut line = vec![0.0; cost.len()];
        (line[row % 2], line[1 - row % 2], line[2 + row]) = (1.0, 0.5, -1.0);
        (-INF, line, 3000.0 + (row / 2) as f64)
    };
    assert_optimum_everywhere(&dense_model(&cost, &(0..12).map(row).collect::<Vec<_>>()), -60.0);
}

#[test]
fn a_long_chain_of_halvings_is_neither_unbounded_nor_infeasible() {
    let link =
        |at: usize| (0.0, (0..32).map(|col| if col == at { -0.5 } else { f64::from(col == at + 1) }).collect(), 0.0);
    let mut model = dense_model(&[0.0; 32], &(0..31).map(link).collect::<Vec<_>>());
    (model.cost[Col(0)], model.col_upper[Col(31)]) = (-1.0, 1.0);
    assert_optimum_everywhere(&model, -2_f64.powi(31));
    (model.cost[Col(0)], model.col_lower[Col(31)], model.col_upper[Col(31)]) = (1.0, 1.0, INF);
    assert_optimum_everywhere(&model, 2_f64.powi(31));
}

#[test]
fn huge_bounds_neither_cost_accuracy_nor_are_ignored() {
    let mut model =
        dense_model(&[1.0, 1.0, 2.0], &[(1.1, vec![1.0, 1.0, 0.3], INF), (-INF, vec![1.0, 1.0, -0.7], 3.3)]);
    (model.col_lower, model.col_upper) = (vec![-1e18, -1e18, 0.0].into(), vec![1e18, 1e18, 9.0].into());
    assert_optimum_everywhere(&model, 1.1);
    (model.cost[Col(1)], model.col_upper[Col(1)]) = (-1.0, 1e11);
    assert_optimum_everywhere(&model, 1.1 - 2e11);
}
