//! Tests the network methods against the general simplex method, and their answers against their own certificates.

mod edge_cases;
pub mod generate;
mod spanning_tree;
mod special_cases;
mod warm_start;

use fastrand::Rng;

use super::{NetworkMethod, NetworkSolver, certify};
use crate::basis::{Basis, VarStatus};
use crate::budget::Budget;
use crate::index::{ColVec, RowVec};
use crate::link::NoCoordinator;
use crate::lp;
use crate::model::Model;
use crate::options::{Options, SolveMethod};
use crate::problem::Problem;
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::verify::{self, CertificateAccuracy};

/// Both variants of the network simplex method.
const METHODS: [NetworkMethod; 2] = [NetworkMethod::Primal, NetworkMethod::Dual];

fn problem(model: &Model, options: &Options, start_basis: Option<Basis>) -> Problem {
    Problem { model: model.clone(), options: options.clone(), start_basis, ..Problem::default() }
}

fn solve_by_general_simplex(model: &Model, start_basis: Option<Basis>) -> (ContinuousAnswer, u64) {
    let problem = problem(model, &Options { presolve: false, ..Options::default() }, start_basis);
    lp::solve(&problem, SolveMethod::Dual, &mut NoCoordinator, &mut Budget::unlimited())
}

fn answer(model: &Model, options: &Options, start_basis: Option<Basis>) -> (ContinuousAnswer, u64) {
    crate::lp::network::solve(
        &problem(model, options, start_basis),
        options.method,
        &mut NoCoordinator,
        &mut Budget::unlimited(),
    )
    .unwrap()
}

fn random_options(rng: &mut Rng) -> Options {
    let network_sample = [0.0, 0.0, 0.01, 1.0][rng.usize(..4)];
    Options {
        crash: rng.bool(),
        network_special_cases: rng.bool(),
        network_sample,
        seed: rng.u64(..),
        ..Options::default()
    }
}

fn random_basis(model: &Model, rng: &mut Rng) -> Basis {
    let statuses = [VarStatus::Basic, VarStatus::AtLower, VarStatus::AtUpper, VarStatus::Free];
    let mut pick = || statuses[rng.usize(..4)];
    Basis { cols: model.cols().map(|_| pick()).collect(), rows: model.rows().map(|_| pick()).collect() }
}

fn is_optimal(model: &Model, solution: &BasicSolution) -> bool {
    verify::optimum_accuracy(model, &solution.values, &solution.duals) > CertificateAccuracy::Rejected
}

fn is_farkas_ray(model: &Model, ray: &RowVec<f64>) -> bool {
    verify::farkas_ray_accuracy(model, ray) == CertificateAccuracy::WithinRounding
}

fn is_improving(model: &Model, ray: &ColVec<f64>) -> bool {
    verify::improving_ray_accuracy(model, ray) == CertificateAccuracy::WithinRounding
}

#[track_caller]
fn assert_close(a: f64, b: f64, seed: u64) {
    assert!((a - b).abs() <= 1e-6 * (1.0 + b.abs()), "seed {seed}: {a} against {b}");
}

/// Solves with no other method to fall back on, and checks everything that the solver then reports.
#[track_caller]
fn assert_solves(solver: &mut NetworkSolver, method: NetworkMethod, model: &Model, seed: u64) -> Status {
    let (status, expected) = (solver.solve(method, &mut Budget::unlimited()), solve_by_general_simplex(model, None).0);
    assert_eq!(status, expected.status, "seed {seed}, {method:?}");
    if status == Status::Infeasible {
        assert!(is_farkas_ray(model, &solver.farkas_ray().unwrap()), "seed {seed}, {method:?}");
        return status;
    }
    let solution = solver.solution();
    let objective =
        verify::check_feasibility(model, &solution.values).unwrap_or_else(|error| panic!("seed {seed}: {error:?}"));
    if status == Status::Unbounded {
        assert!(is_improving(model, &solver.improving_ray().unwrap()), "seed {seed}, {method:?}");
        return status;
    }
    assert_close(objective, expected.bound.unwrap(), seed);
    assert_close(certify::lagrangian_bound(model, &solution.duals, 1e-7).unwrap(), objective, seed);
    assert!(is_optimal(model, &solution), "seed {seed}, {method:?}");
    assert!(!solver.has_integer_bounds() || solution.values.iter().all(|value| value.fract() == 0.0), "seed {seed}");
    let (again, iterations) = solve_by_general_simplex(model, Some(solution.basis.clone()));
    assert_eq!((again.status, iterations), (Status::Optimal, 0), "seed {seed}, {method:?}");
    let reference = again.solution.unwrap();
    let pairs = [
        (solution.duals.as_slice(), reference.duals.as_slice()),
        (&solution.reduced_costs, &reference.reduced_costs),
        (&solution.activities, &reference.activities),
    ];
    pairs.iter().flat_map(|&(ours, theirs)| ours.iter().zip(theirs)).for_each(|(&a, &b)| assert_close(a, b, seed));
    status
}

#[test]
fn both_methods_agree_with_the_general_simplex() {
    let mut counts = [0; 3];
    for seed in 0..4000 {
        let mut rng = Rng::with_seed(seed);
        let model = generate::network(&mut rng, if seed % 20 == 0 { 150 } else { 10 });
        for method in METHODS {
            let mut solver = NetworkSolver::new(&model, &random_options(&mut rng)).unwrap();
            counts[assert_solves(&mut solver, method, &model, seed) as usize] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count > 800), "{counts:?}");
}

#[test]
fn an_answer_needs_no_recovery_and_has_ranges_or_a_subset_on_request() {
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        let (model, method) =
            (generate::network(&mut rng, 8), [SolveMethod::Network, SolveMethod::NetworkDual][rng.usize(..2)]);
        let (found, _) = answer(&model, &Options { method, ranging: true, iis: true, ..Options::default() }, None);
        assert_eq!(
            (found.status, found.method),
            (solve_by_general_simplex(&model, None).0.status, method),
            "seed {seed}"
        );
        assert!(found.fits(&model));
        assert_eq!(found.ranging.is_some(), found.status == Status::Optimal, "seed {seed}");
        assert_eq!(
            found.infeasible_subset.is_some_and(|subset| subset.irreducible),
            found.status == Status::Infeasible
        );
        assert_eq!(found.improving_ray.is_some(), found.status == Status::Unbounded);
    }
}

#[test]
fn a_solve_stopped_by_a_limit_reports_only_feasible_points_and_valid_bounds() {
    let (mut points, mut bounds) = (0, 0);
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let model = [generate::network, generate::max_flow][usize::from(seed % 4 == 0)](&mut rng, 20);
        let Some(optimum) = solve_by_general_simplex(&model, None).0.bound else { continue };
        let method = [SolveMethod::Network, SolveMethod::NetworkDual][rng.usize(..2)];
        let options = Options { method, iteration_limit: rng.u64(..12), ..Options::default() };
        let mut budget = Budget::new(rng.u64(..6000), None, Default::default());
        let (found, iterations) =
            crate::lp::network::solve(&problem(&model, &options, None), method, &mut NoCoordinator, &mut budget)
                .unwrap();
        assert!(iterations <= options.iteration_limit);
        if found.status == Status::Optimal {
            assert_close(found.bound.unwrap(), optimum, seed);
            continue;
        }
        assert!([Status::IterationLimit, Status::WorkLimit].contains(&found.status), "seed {seed}");
        points += found
            .solution
            .inspect(|solution| assert!(verify::check_feasibility(&model, &solution.values).is_ok()))
            .iter()
            .count();
        let tolerance = 1e-9 * (1.0 + optimum.abs());
        bounds +=
            found.bound.inspect(|bound| assert!(model.sense.sign() * (bound - optimum) <= tolerance)).iter().count();
    }
    assert!(points > 30 && bounds > 30, "{points} points, {bounds} bounds");
}

#[test]
fn the_general_simplex_ends_where_rounding_exceeds_its_tolerance() {
    // The individually listed seeds cycle unless the tolerance allows for rounding.
    for seed in (15_000..19_000).chain([23_029, 41_711, 42_695, 43_201, 47_851, 55_331]) {
        let mut rng = Rng::with_seed(seed);
        let (mut model, power) = (generate::network(&mut rng, 8), [1e9, 1e10, 1e11, 1e13][rng.usize(..4)]);
        let factor = if seed % 2 == 0 { power } else { power * (1.0 + rng.f64()) };
        let Model { col_lower, col_upper, row_lower, row_upper, .. } = &mut model;
        let bounds = col_lower.iter_mut().chain(col_upper.iter_mut());
        bounds.chain(row_lower.iter_mut()).chain(row_upper.iter_mut()).for_each(|bound| *bound *= factor);
        let problem = problem(&model, &Options { presolve: false, ..Options::default() }, None);
        for method in [SolveMethod::Dual, SolveMethod::Primal] {
            let mut budget = Budget::new(20_000_000, None, Default::default());
            let status = lp::solve(&problem, method, &mut NoCoordinator, &mut budget).0.status;
            assert_ne!(status, Status::WorkLimit, "seed {seed}, {method:?}");
        }
    }
}
