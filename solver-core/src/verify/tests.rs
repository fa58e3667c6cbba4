//! Tests that verification rejects corrupted certificates, and tests the row tolerance with large numbers.

use super::*;
use crate::budget::Budget;
use crate::index::{Col, Row};
use crate::link::NoCoordinator;
use crate::lp;
use crate::model::{ColKind, QuadraticTerm};
use crate::options::{Options, SolveMethod};
use crate::problem::Problem;
use crate::testing::dense_model;

const INF: f64 = f64::INFINITY;

fn solved(model: &Model) -> ContinuousAnswer {
    let problem = Problem { model: model.clone(), ..Problem::default() };
    let answer = lp::solve(&problem, SolveMethod::Auto, &mut NoCoordinator, &mut Budget::unlimited()).0;
    assert_eq!(accuracy(model, &answer), CertificateAccuracy::WithinRounding);
    answer
}

/// Checks that verification rejects the corrupted answer, and that `certify` replaces it by a right one.
#[track_caller]
fn assert_caught(model: &Model, corrupt: impl FnOnce(&mut ContinuousAnswer)) {
    let right = solved(model);
    let mut corrupted = right.clone();
    corrupt(&mut corrupted);
    assert_eq!(accuracy(model, &corrupted), CertificateAccuracy::Rejected);
    let (repaired, _) =
        lp::certify(model, &Options::default(), corrupted, &mut NoCoordinator, &mut Budget::unlimited());
    assert_eq!((repaired.status, accuracy(model, &repaired)), (right.status, CertificateAccuracy::WithinRounding));
    assert!((repaired.bound.unwrap_or_default() - right.bound.unwrap_or_default()).abs() < 1e-9);
}

/// Both rows are tight at the optimum, with both columns basic.
fn lp_and_qp() -> [Model; 2] {
    let linear = dense_model(&[2.0, 3.0], &[(4.0, vec![1.0, 2.0], INF), (5.0, vec![2.0, 1.0], INF)]);
    let square = QuadraticTerm { first: Col(0), second: Col(0), value: 0.25 };
    [Model { quadratic: vec![square], ..linear.clone() }, linear]
}

#[test]
fn a_corrupted_dual_is_caught_although_all_signs_fit() {
    for model in lp_and_qp() {
        assert_caught(&model, |answer| answer.solution.as_mut().unwrap().duals[Row(0)] *= 1.001);
        assert_caught(&model, |answer| answer.solution.as_mut().unwrap().duals[Row(1)] = 0.0);
    }
}

#[test]
fn a_corrupted_point_is_caught_whether_infeasible_or_merely_worse() {
    for model in lp_and_qp() {
        assert_caught(&model, |answer| answer.solution.as_mut().unwrap().values[Col(0)] -= 1e-4);
        assert_caught(&model, |answer| answer.solution.as_mut().unwrap().values[Col(1)] += 1e-4);
    }
}

#[test]
fn a_corrupted_ray_is_caught() {
    let infeasible = dense_model(&[1.0, 1.0], &[(3.0, vec![1.0, -1.0], INF), (-INF, vec![2.0, -2.0], 5.0)]);
    assert_caught(&infeasible, |answer| answer.farkas_ray.as_mut().unwrap()[Row(0)] *= 1.001);
    assert_caught(&infeasible, |answer| answer.farkas_ray = None);
    let unbounded = dense_model(&[-1.0, -4.0], &[(1.0, vec![2.0, -3.0], 1.0)]);
    assert_caught(&unbounded, |answer| answer.improving_ray.as_mut().unwrap()[Col(1)] *= 1.001);
    assert_caught(&unbounded, |answer| answer.solution.as_mut().unwrap().values[Col(0)] += 1.0);
}

#[test]
fn a_false_status_is_caught() {
    let [_, model] = lp_and_qp();
    assert_caught(&model, |answer| {
        (answer.status, answer.farkas_ray) = (Status::Infeasible, Some(vec![1.0, 1.0].into()));
    });
    assert_caught(&model, |answer| {
        (answer.status, answer.improving_ray) = (Status::Unbounded, Some(vec![1.0, 1.0].into()));
    });
}

fn integer_row(lower: f64, coefficients: &[f64], upper: f64) -> Model {
    let mut model = dense_model(&vec![0.0; coefficients.len()], &[(lower, coefficients.to_vec(), upper)]);
    model.kind.fill(ColKind::Integer);
    model
}

#[test]
fn a_row_over_integers_has_only_the_absolute_tolerance() {
    let budget = |limit| integer_row(-INF, &[17_000_000_000.41, 14_000_000_000.63], limit);
    assert!(check_feasibility(&budget(31_000_000_001.04), &vec![1.0, 1.0].into()).is_ok());
    assert!(matches!(
        check_feasibility(&budget(31_000_000_001.03), &vec![1.0, 1.0].into()),
        Err(FeasibilityViolation::Row(..))
    ));
    let equation = integer_row(9e14, &[3.0, 1.0], 9e14);
    assert!(check_feasibility(&equation, &vec![3e14 - 1.0, 3.0].into()).is_ok());
    assert_eq!(check_feasibility(&equation, &vec![3e14, 1.0].into()), Err(FeasibilityViolation::Row(Row(0), 1.0)));
}

#[test]
fn a_continuous_value_may_violate_a_row_only_by_its_rounding_error() {
    let model = dense_model(&[0.0], &[(1e13, vec![3.0], 1e13)]);
    assert!(check_feasibility(&model, &vec![1e13 / 3.0].into()).is_ok());
    assert!(check_feasibility(&model, &vec![1e13 / 3.0 + 0.01].into()).is_err());
    let difference = dense_model(&[0.0, 0.0], &[(1.0, vec![1.0, -1.0], 1.0)]);
    assert!(check_feasibility(&difference, &vec![1e18, 1e18].into()).is_err());
}

#[test]
fn the_largest_violations_are_reported() {
    let [_, model] = lp_and_qp();
    let found = Violations::new(&model, &vec![2.0, 0.75].into(), Some(&vec![2.0, 0.0].into()));
    assert_eq!((found.bound, found.row, found.integrality, found.dual), (0.0, 0.5, 0.0, Some(1.0)));
    assert_eq!(found.duality_gap, Some(1.0 / 6.25));
    let found = Violations::new(&integer_row(0.0, &[1.0, 1.0], INF), &vec![-0.125, 1.25].into(), None);
    assert_eq!((found.bound, found.row, found.integrality, found.dual), (0.125, 0.0, 0.25, None));
}

#[test]
fn a_big_m_does_not_widen_the_tolerance_for_other_terms_of_a_ray() {
    let mut model = dense_model(&[-1.0, 0.0], &[(-INF, vec![1.0, -1e10], 0.0)]);
    model.col_upper[Col(1)] = 1e9;
    assert_eq!(improving_ray_accuracy(&model, &vec![1.0, 1e-10].into()), CertificateAccuracy::Rejected);
    let model = dense_model(&[0.0], &[(1.0, vec![1.0], INF), (0.0, vec![1e10], INF)]);
    assert_eq!(farkas_ray_accuracy(&model, &vec![1.0, 0.0].into()), CertificateAccuracy::Rejected);
}
