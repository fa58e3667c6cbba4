//! Tests models that are not networks, numbers at the limits of an `f64`, and answers that the checks have to reject.

use super::*;
use crate::index::Col;
use crate::model::ColKind;
use crate::network::recognise;
use crate::testing::dense_model;

const INF: f64 = f64::INFINITY;

fn fixed(supplies: &[f64]) -> Vec<(f64, f64)> {
    supplies.iter().map(|&supply| (supply, supply)).collect()
}

fn both_answers(model: &Model) -> [ContinuousAnswer; 2] {
    [SolveMethod::Network, SolveMethod::NetworkDual]
        .map(|method| answer(model, &Options { method, ..Options::default() }, None).0)
}

#[test]
fn the_error_names_the_column_that_is_not_an_arc() {
    let of_rows = |rows: [[f64; 3]; 3]| dense_model(&[1.0; 3], &rows.map(|row| (1.0, row.to_vec(), INF)));
    let mut integer = of_rows([[1.0, 0.0, 0.0]; 3]);
    integer.kind[Col(1)] = ColKind::Integer;
    let cases = [
        (of_rows([[1.0, 1.0, 0.0], [0.0, -1.0, 1.0], [0.0, 1.0, 0.0]]), "column x2 has 3 entries"),
        (of_rows([[1.0, 0.0, 0.0], [0.0, 1.0, -0.5], [0.0, 0.0, 1.0]]), "column x3 has the coefficient -0.5"),
        (of_rows([[1.0, 0.0, 1.0], [1.0, 1.0, 0.0], [0.0, 1.0, 1.0]]), "column x3 closes a cycle"),
        (integer, "column x2 is integer"),
    ];
    for (model, words) in cases {
        assert!(recognise(&model).unwrap_err().to_string().contains(words), "{words}");
    }
    let even = of_rows([[1.0, 0.0, 1.0], [1.0, 1.0, 0.0], [0.0, 1.0, -1.0]]);
    assert_eq!(recognise(&even).unwrap().as_slice(), [false, true, false]);
}

#[test]
fn integer_flows_are_exact_up_to_the_range_of_an_f64() {
    let supply = 2_f64.powi(52) - 1.0;
    let arcs = [(0, 1, 0.0, 3.0, 1.0), (0, 1, 0.0, INF, 1025.0), (1, 2, 0.0, 9e18, 0.0)];
    let model = generate::model(&fixed(&[supply, -2.0, 2.0 - supply]), &arcs);
    for found in both_answers(&model) {
        let values = found.solution.unwrap().values;
        assert_eq!(values.as_slice(), [3.0, supply - 3.0, supply - 2.0]);
        assert_eq!(certify::exact_objective(&model, &values), Some(3 + 1025 * ((1 << 52) - 4)));
    }
    let short = generate::model(&fixed(&[1e15, 1.0 - 1e15]), &[(0, 1, 0.0, INF, 1.0)]);
    assert!(both_answers(&short).iter().all(|found| found.status == Status::Infeasible));
}

#[test]
fn flows_that_overflow_are_not_called_optimal() {
    let large = 2_f64.powi(53);
    let arcs = [(0, 2, 0.0, INF, 1.0), (1, 2, 0.0, INF, 1.0), (2, 3, 0.0, INF, 1.0), (3, 4, 0.0, INF, 1.0)];
    let model = generate::model(&fixed(&[large, 1.0, 0.0, -1.0, -large]), &arcs);
    for found in both_answers(&model) {
        assert_eq!((found.status, found.solution), (Status::NumericalFailure, None));
    }
}

#[test]
fn huge_costs_and_bounds_do_not_hide_small_numbers() {
    let arcs = [(0, 1, 0.0, INF, 1e15), (0, 1, 0.0, 2.5, 0.003), (0, 1, 0.0, 2.5, 0.001), (1, 2, -1e18, 1e18, 0.002)];
    let model = generate::model(&fixed(&[3.3, 0.0, -3.3]), &arcs);
    for found in both_answers(&model) {
        assert_close(found.bound.unwrap(), 0.0025 + 0.0024 + 0.0066, 0);
    }
    let tiny = generate::model(&fixed(&[1.0, -1.0]), &[(0, 1, 0.0, 1.0, 3e-12), (0, 1, 0.0, 1.0, 2e-12)]);
    assert!(both_answers(&tiny).iter().all(|found| found.bound == Some(2e-12)));
}

#[test]
fn rounding_in_large_real_supplies_stays_out_of_the_rows_of_small_flows() {
    let supplies = [0.0, 700_000_000_000.1, 200_000_000_000.3, -900_000_000_000.4];
    assert_ne!(supplies.iter().sum::<f64>(), 0.0);
    let model =
        generate::model(&fixed(&supplies), &[(1, 3, 0.0, INF, 1.0), (2, 3, 0.0, INF, 2.0), (3, 0, 0.0, 1.0, 1.0)]);
    let mut solver = NetworkSolver::new(&model, &Options::default()).unwrap();
    solver.set_basis(&Basis { cols: vec![VarStatus::Basic; 3].into(), rows: vec![VarStatus::AtLower; 4].into() });
    assert_eq!(solver.solve(NetworkMethod::Primal, &mut Budget::unlimited()), Status::Optimal);
    assert_eq!(solver.solution().values.as_slice(), [supplies[1], supplies[2], 0.0]);
}

#[test]
fn crossed_bounds_and_empty_models_have_their_status() {
    for (lower, upper) in [(2.0, 1.0), (INF, INF), (-INF, -INF)] {
        let model = generate::model(&fixed(&[0.0, 0.0]), &[(0, 1, lower, upper, 1.0)]);
        assert!(both_answers(&model).iter().all(|found| found.status == Status::Infeasible));
    }
    assert!(both_answers(&Model::default()).iter().all(|found| found.bound == Some(0.0)));
}

#[test]
fn the_checks_reject_false_claims() {
    let model =
        generate::model(&fixed(&[1.0, -1.0]), &[(0, 1, 0.0, INF, 3.0), (0, 1, 0.0, INF, 2.0), (1, 0, 0.0, INF, 1.0)]);
    let mut solver = NetworkSolver::new(&model, &Options::default()).unwrap();
    let cols = vec![VarStatus::Basic, VarStatus::AtLower, VarStatus::AtLower];
    solver.set_basis(&Basis { cols: cols.into(), rows: vec![VarStatus::AtLower; 2].into() });
    assert!(verify::check_feasibility(&model, &solver.solution().values).is_ok());
    assert!(!is_optimal(&model, &solver.solution()));
    for ray in [[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]] {
        assert!(!is_farkas_ray(&model, &ray.to_vec().into()));
    }
    for ray in [[1.0, 0.0, 1.0], [-1.0, 1.0, 0.0], [0.0, 0.0, -1.0]] {
        assert!(!is_improving(&model, &ray.to_vec().into()));
    }
}
