//! Tests solves from a basis: any basis, an optimal one, and the last one after the data has changed.

use super::*;
use crate::index::{Col, Row};
use crate::testing::bounds_around;

#[test]
fn any_statuses_are_a_valid_start() {
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let model = generate::network(&mut rng, 12);
        for method in METHODS {
            let mut solver = NetworkSolver::new(&model, &random_options(&mut rng)).unwrap();
            solver.set_basis(&random_basis(&model, &mut rng));
            assert_solves(&mut solver, method, &model, seed);
        }
    }
}

#[test]
fn an_optimal_basis_from_any_method_needs_no_pivot() {
    for seed in 0..1500 {
        let model = generate::network(&mut Rng::with_seed(seed), 12);
        for (found, _) in [solve_by_general_simplex(&model, None), answer(&model, &Options::default(), None)] {
            let (Status::Optimal, Some(solution)) = (found.status, found.solution) else { continue };
            for method in [SolveMethod::Auto, SolveMethod::Network, SolveMethod::NetworkDual] {
                let options = Options { method, ..Options::default() };
                let (again, iterations) = answer(&model, &options, Some(solution.basis.clone()));
                assert_eq!((again.status, iterations), (Status::Optimal, 0), "seed {seed}, {method}");
            }
        }
    }
}

#[test]
fn a_kept_solver_follows_changes_of_costs_and_bounds() {
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let mut model = generate::network(&mut rng, 12);
        let mut solver = NetworkSolver::new(&model, &random_options(&mut rng)).unwrap();
        for _ in 0..model.num_cols().min(8) {
            assert_solves(&mut solver, METHODS[rng.usize(..2)], &model, seed);
            let (col, row) = (Col(rng.u32(..model.num_cols() as u32)), Row(rng.u32(..model.num_rows() as u32)));
            let ((lower, upper), cost) = (bounds_around(&mut rng, 1.0), f64::from(rng.i8(-4..9)));
            match rng.u8(..5) {
                0 => {
                    (model.row_lower[row], model.row_upper[row]) = (lower, upper);
                    solver.set_row_bounds(row, lower, upper);
                }
                1 | 2 => {
                    (model.col_lower[col], model.col_upper[col]) = (lower, upper);
                    solver.set_col_bounds(col, lower, upper);
                }
                _ => {
                    model.cost[col] = cost;
                    solver.set_cost(col, cost);
                }
            }
        }
    }
}

#[test]
fn closing_a_used_arc_takes_the_dual_method_far_fewer_pivots_than_a_new_solve() {
    let mut rng = Rng::with_seed(1);
    let row_bounds: Vec<_> = (0..200).map(|node| if node < 100 { (7.0, 7.0) } else { (-7.0, -7.0) }).collect();
    let arc = |at: usize| (at % 100, rng.usize(100..200), 0.0, 5.0, f64::from(rng.u16(..1000)));
    let mut model = generate::model(&row_bounds, &(0..2000).map(arc).collect::<Vec<_>>());
    let (cold, cold_pivots) = answer(&model, &Options::default(), None);
    let solution = cold.solution.unwrap();
    let used = model.cols().find(|&col| solution.values[col] > 0.0).unwrap();
    model.col_upper[used] = 0.0;
    let (warm, warm_pivots) = answer(&model, &Options::default(), Some(solution.basis));
    assert_eq!(
        (warm.method, warm.bound),
        (SolveMethod::NetworkDual, answer(&model, &Options::default(), None).0.bound)
    );
    assert!(warm_pivots > 0 && 10 * warm_pivots < cold_pivots, "{warm_pivots} against {cold_pivots}");
}
