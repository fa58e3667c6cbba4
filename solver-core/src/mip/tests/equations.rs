//! Equations in general integers, which the lattice reformulation solves, against dynamic programming.

use super::*;
use crate::index::{Col, ColVec};
use crate::model::{ColKind, Model};
use crate::problem::BranchingHint;
use crate::testing::dense_model;

/// The least cost of items that weigh exactly `total`.
fn cheapest(weights: &[usize], costs: &[f64], total: usize) -> f64 {
    let mut best = vec![f64::INFINITY; total + 1];
    best[0] = 0.0;
    for (&weight, cost) in weights.iter().zip(costs) {
        (weight..=total).for_each(|sum| best[sum] = best[sum].min(best[sum - weight] + cost));
    }
    best[total]
}

fn integer_model(costs: &[f64], rows: &[(f64, Vec<f64>, f64)]) -> Model {
    Model { kind: ColVec::filled(costs.len(), ColKind::Integer), ..dense_model(costs, rows) }
}

#[test]
fn equality_knapsacks_agree_with_dynamic_programming() {
    let (mut reformulated, mut infeasible) = (0, 0);
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let weights: Vec<_> = (0..rng.usize(3..7)).map(|_| rng.usize(1500..6000)).collect();
        let costs: Vec<_> = weights.iter().map(|_| f64::from(rng.u8(1..50))).collect();
        let (total, scale) = (rng.usize(80_000..200_000), [1.0, 4.0, 10.0][rng.usize(..3)]);
        let (row, rhs): (Vec<_>, _) = (weights.iter().map(|&a| a as f64 / scale).collect(), total as f64 / scale);
        let rows = match rng.bool() {
            true => vec![(rhs, row, rhs)],
            false => vec![(rhs, row.clone(), f64::INFINITY), (f64::NEG_INFINITY, row, rhs)],
        };
        let options = Options { presolve: true, ..random_options(&mut rng) };
        let mut problem = Problem { model: integer_model(&costs, &rows), options, ..Problem::default() };
        let mut run = InlineTestCoordinator::default();
        let status = run.solve(&problem, &mut rng);
        let expected = cheapest(&weights, &costs, total);
        assert_eq!(status, if expected.is_finite() { Status::Optimal } else { Status::Infeasible }, "seed {seed}");
        reformulated += usize::from(run.log.iter().any(|note| note.starts_with("Lattice reformulation")));
        let Some(best) = run.best else {
            infeasible += 1;
            continue;
        };
        assert_eq!(verify::check_feasibility(&problem.model, &best.values), Ok(expected), "seed {seed}");

        problem.known_optimum = Some(best.values.clone());
        let mut watched = InlineTestCoordinator::default();
        watched.solve(&problem, &mut rng);
        assert_eq!(watched.log.iter().find(|note| note.starts_with("Lost")), None, "seed {seed}");
    }
    assert!(reformulated > 150 && infeasible > 5, "{reformulated} {infeasible}");
}

#[test]
fn multipliers_take_the_highest_priority_of_their_block() {
    let weights = vec![40_009.0, 51_001.0, 63_029.0, 70_001.0, 88_007.0];
    let model = integer_model(&[5.0, 7.0, 9.0, 11.0, 13.0], &[(3e7, weights, 3e7)]);
    let options = Options { heuristics: false, cuts: false, ..Options::default() };
    let hints = vec![BranchingHint { col: Col(3), priority: 4, ..BranchingHint::default() }];
    let mut engine = Engine::new(Arc::new(Problem { model, options, hints, ..Problem::default() }));
    let task = Task::Root { restart: None, racer: 0, idle_threads: 0 };
    let TaskOutcome::RootSolved(package) = InlineTestCoordinator::default().task(&mut engine, task, None) else {
        panic!("no tree")
    };
    assert_eq!(package.reduced.branching_preferences.iter().map(|guide| guide.priority).collect::<Vec<_>>(), [4; 4]);
}
