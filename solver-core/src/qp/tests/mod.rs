//! Every answer is checked against the definition of its certificate, and the methods against each other.

mod parametric;
mod warm_start;

use fastrand::Rng;

use super::*;
use crate::budget::Budget;
use crate::index::Col;
use crate::link::NoCoordinator;
use crate::model::{Model, ObjectiveSense, QuadraticTerm};
use crate::options::{CrossoverMode, Options, OrderingMethod, SolveMethod};
use crate::problem::Problem;
use crate::solution::{ContinuousAnswer, Status};
use crate::testing::{assert_certified, assert_close, dense_model, random_lp, random_qp};
use crate::verify;

const INF: f64 = f64::INFINITY;

fn run(model: &Model, options: &Options) -> (ContinuousAnswer, u64) {
    let problem = Problem { model: model.clone(), options: options.clone(), ..Problem::default() };
    crate::lp::solve(&problem, options.method, &mut NoCoordinator, &mut Budget::unlimited())
}

fn random_options(rng: &mut Rng, method: SolveMethod) -> Options {
    Options {
        method,
        presolve: rng.bool(),
        scaling: rng.u8(..4) > 0,
        crossover: CrossoverMode::ALL[rng.usize(..3)],
        ordering: OrderingMethod::ALL[rng.usize(..3)],
        refactor_interval: [1, 3, 2000][rng.usize(..3)],
        seed: rng.u64(..),
        ..Options::default()
    }
}

/// Returns how often each status came up, and how often the first method answered by itself.
fn assert_methods_agree(family: fn(&mut Rng, usize) -> Model, methods: &[SolveMethod]) -> ([u32; 3], u32) {
    let (mut counts, mut by_itself) = ([0; 3], 0);
    for seed in 0..2500 {
        let mut rng = Rng::with_seed(seed);
        let model = family(&mut rng, if seed % 10 == 0 { 40 } else { 8 });
        let answers: Vec<_> = methods.iter().map(|&method| run(&model, &random_options(&mut rng, method)).0).collect();
        for answer in &answers {
            assert_certified(&model, answer, seed);
            assert_eq!(answer.status, answers[0].status, "seed {seed}");
            assert_close(answer.bound.unwrap_or(0.0), answers[0].bound.unwrap_or(0.0), seed);
        }
        counts[answers[0].status as usize] += 1;
        by_itself += u32::from(answers[0].status == Status::Optimal && answers[0].method == methods[0]);
    }
    (counts, by_itself)
}

#[test]
fn barrier_simplex_and_active_set_agree_on_linear_programs() {
    let (counts, by_barrier) =
        assert_methods_agree(random_lp, &[SolveMethod::Barrier, SolveMethod::Dual, SolveMethod::ActiveSet]);
    assert!(counts.iter().all(|&count| count > 200) && by_barrier > counts[0] * 98 / 100, "{counts:?} {by_barrier}");
}

#[test]
fn barrier_and_active_set_agree_on_quadratic_programs() {
    let (counts, by_barrier) = assert_methods_agree(random_qp, &[SolveMethod::Barrier, SolveMethod::ActiveSet]);
    assert!(counts.iter().all(|&count| count > 50) && by_barrier > counts[0] * 98 / 100, "{counts:?} {by_barrier}");
}

#[test]
fn crossover_and_the_active_set_end_at_a_basis_that_needs_no_further_pivot() {
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let model = if rng.bool() { random_lp(&mut rng, 12) } else { random_qp(&mut rng, 12) };
        let method = if rng.bool() { SolveMethod::Barrier } else { SolveMethod::ActiveSet };
        let options = Options { crossover: CrossoverMode::On, ..random_options(&mut rng, method) };
        if let ContinuousAnswer { status: Status::Optimal, solution: Some(solution), .. } = run(&model, &options).0 {
            assert!(verify::optimality_error(&model, &solution.values, &solution.duals) < 1e-9, "seed {seed}");
            let problem = Problem { model, start_basis: Some(solution.basis), ..Problem::default() };
            let (again, iterations) =
                crate::lp::solve(&problem, SolveMethod::Auto, &mut NoCoordinator, &mut Budget::unlimited());
            assert_eq!((again.status, iterations), (Status::Optimal, 0), "seed {seed}");
        }
    }
}

#[test]
fn without_crossover_the_answer_is_inside_the_optimal_face() {
    let model = dense_model(&[1.0, 1.0], &[(2.0, vec![1.0, 1.0], INF)]);
    let options = Options { method: SolveMethod::Barrier, presolve: false, ..Options::default() };
    let solution = |crossover| run(&model, &Options { crossover, ..options.clone() }).0.solution.unwrap();
    let (interior, vertex) = (solution(CrossoverMode::Off), solution(CrossoverMode::Auto));
    interior.values.iter().for_each(|&value| assert_close(value, 1.0, 0));
    assert!(!interior.has_basis() && vertex.has_basis() && vertex.values.contains(&0.0));
}

#[test]
fn the_barrier_proves_infeasibility_by_itself_and_handles_dependent_rows() {
    let rows = |last: f64| {
        [(1.0, vec![1.0, 1.0, 0.0], 1.0), (1.0, vec![0.0, 1.0, 1.0], 1.0), (last, vec![1.0, 2.0, 1.0], last)]
    };
    let options =
        Options { method: SolveMethod::Barrier, presolve: false, crossover: CrossoverMode::Off, ..Options::default() };
    for (last, status) in [(2.0, Status::Optimal), (3.0, Status::Infeasible)] {
        let model = dense_model(&[1.0, 3.0, 1.0], &rows(last));
        let answer = run(&model, &options).0;
        assert_eq!((answer.status, answer.method), (status, SolveMethod::Barrier));
        assert_certified(&model, &answer, 0);
    }
}

#[test]
fn a_kept_ordering_is_used_again_and_any_other_gives_the_same_optimum() {
    let mut compared = 0;
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let options = Options { keep_ordering: true, ..random_options(&mut rng, SolveMethod::Barrier) };
        let mut problem = Problem { model: random_qp(&mut rng, 30), options, ..Problem::default() };
        let solve = |problem: &Problem| {
            crate::lp::solve(problem, SolveMethod::Barrier, &mut NoCoordinator, &mut Budget::unlimited()).0
        };
        let first = solve(&problem);
        let Some(mut ordering) = first.ordering.filter(|_| first.status == Status::Optimal) else { continue };
        rng.shuffle(&mut ordering.0);
        problem.ordering = Some(ordering);
        let second = solve(&problem);
        assert_eq!(second.ordering, problem.ordering, "seed {seed}");
        assert_close(second.bound.unwrap(), first.bound.unwrap(), seed);
        compared += 1;
    }
    assert!(compared > 20, "{compared}");
}

#[test]
fn limits_stop_both_methods() {
    let model = (0..).map(|seed| random_qp(&mut Rng::with_seed(seed), 40)).find(|model| {
        let (answer, iterations) = run(model, &Options { method: SolveMethod::ActiveSet, ..Options::default() });
        answer.status == Status::Optimal && iterations > 10
    });
    for method in [SolveMethod::Barrier, SolveMethod::ActiveSet] {
        let options = Options { method, iteration_limit: 2, ..Options::default() };
        let (answer, iterations) = run(model.as_ref().unwrap(), &options);
        assert_eq!((answer.status, iterations), (Status::IterationLimit, 2));
        let problem = Problem { model: model.clone().unwrap(), ..Problem::default() };
        let mut budget = Budget::new(u64::MAX, Some(std::time::Instant::now()), Default::default());
        assert_eq!(crate::lp::solve(&problem, method, &mut NoCoordinator, &mut budget).0.status, Status::TimeLimit);
    }
}

fn with_hessian(lower_triangle: &[&[f64]], sense: ObjectiveSense) -> Model {
    let term = |first: u32| move |(second, &value)| QuadraticTerm { first: Col(first), second: Col(second), value };
    let quadratic = (0..).zip(lower_triangle).flat_map(|(first, row)| (0..).zip(*row).map(term(first))).collect();
    Model { quadratic, sense, ..dense_model(&vec![0.0; lower_triangle.len()], &[]) }
}

#[test]
fn a_non_convex_objective_is_rejected_and_a_rounded_convex_one_is_not() {
    let convex: [&[&[f64]]; 3] =
        [&[&[0.333333], &[0.666667, 1.33333]], &[&[1.0], &[0.0, -1e-17]], &[&[1e-6], &[1.0, 1e6], &[1e-3, 1e3, 1.0]]];
    let indefinite: [&[&[f64]]; 5] = [
        &[&[1.0], &[1.001, 1.0]],
        &[&[1e6], &[0.0, -1e-3]],
        &[&[0.0], &[1.0, 0.0]],
        &[&[1.0], &[-0.6, 1.0], &[-0.6, -0.6, 1.0]],
        &[&[1e9], &[0.0, 1e-3], &[0.0, 2e-3, 1e-3]],
    ];
    for hessian in convex {
        assert_eq!(check_convexity(&with_hessian(hessian, ObjectiveSense::Minimise)), Ok(()), "{hessian:?}");
        assert!(check_convexity(&with_hessian(hessian, ObjectiveSense::Maximise)).is_err(), "{hessian:?}");
    }
    for hessian in indefinite {
        let error = check_convexity(&with_hessian(hessian, ObjectiveSense::Minimise)).unwrap_err();
        assert!(error.to_string().contains("non-convex"), "{hessian:?}");
    }
    (0..300).for_each(|seed| assert_eq!(check_convexity(&random_qp(&mut Rng::with_seed(seed), 30)), Ok(())));
}

#[test]
fn the_optimality_check_notices_a_wrong_point_or_dual() {
    let model = Model {
        quadratic: with_hessian(&[&[2.0]], ObjectiveSense::Minimise).quadratic,
        ..dense_model(&[-4.0], &[(-INF, vec![1.0], 1.0)])
    };
    let error = |x: f64, y: f64| verify::optimality_error(&model, &vec![x].into(), &vec![y].into());
    assert!(error(1.0, -2.0) < 1e-15);
    assert!(
        [error(0.99, -2.02), error(1.0, -1.99), error(1.0, 2.0), error(1.0, f64::NAN)]
            .iter()
            .all(|&error| error > 1e-3)
    );
}

#[test]
fn a_point_far_along_a_flat_ray_is_not_taken_for_an_optimum() {
    let model =
        Model { cost: vec![1.0, -1.0].into(), ..with_hessian(&[&[72.0], &[-48.0, 32.0]], ObjectiveSense::Minimise) };
    let far = vec![2_f64.powi(61), 3.0 * 2_f64.powi(60)].into();
    assert!(verify::optimality_error(&model, &far, &Default::default()) > 1.0);
    let options = Options { method: SolveMethod::Barrier, presolve: false, ..Options::default() };
    assert_eq!(run(&model, &options).0.status, Status::Unbounded);
}
