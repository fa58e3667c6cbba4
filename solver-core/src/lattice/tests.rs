//! Checks the lattice algorithms against their definitions, and the reformulation point by point.

use dashu_int::IBig;
use fastrand::Rng;

use super::affine_lattice::{AffineLattice, BigIntVector, WeightedNorm, product};
use super::fractions::fraction;
use super::lll::LOVASZ_FACTOR;
use super::*;
use crate::exact::{Rational, nearest_double};
use crate::index::{Col, ColVec};
use crate::model::{ColKind, ObjectiveSense, QuadraticTerm, Sos, SosKind};
use crate::testing::dense_model;
use crate::verify;

/// A short name for an infinite bound.
pub(super) const INF: f64 = f64::INFINITY;

fn random_vector(rng: &mut Rng, len: usize, size: i64) -> BigIntVector {
    (0..len).map(|_| rng.i64(-size..=size).into()).collect()
}

fn solved(equations: &[BigIntVector], values: &[IBig]) -> Result<AffineLattice, LatticeFailure> {
    let (dimension, budget) = (equations[0].len(), &mut Budget::unlimited());
    let mut lattice = AffineLattice::all_integer_points(dimension);
    for (coefficients, value) in equations.iter().zip(values) {
        lattice.intersect(coefficients, value, budget)?;
        lattice.lll_reduce(&WeightedNorm::euclidean(dimension), budget)?;
    }
    Ok(lattice)
}

/// A vector's Gram-Schmidt coefficients, orthogonal component and squared height, in exact arithmetic.
struct ExactGramSchmidtVector {
    coefficients: Vec<Rational>,
    rest: Vec<Rational>,
    squared_height: Rational,
}

fn project(vector: &BigIntVector, before: &[ExactGramSchmidtVector]) -> ExactGramSchmidtVector {
    let dot = |a: &[Rational], b: &[Rational]| a.iter().zip(b).fold(Rational::ZERO, |sum, (a, b)| sum + a * b);
    let (mut rest, mut coefficients): (Vec<Rational>, _) = (vector.iter().cloned().map(Into::into).collect(), vec![]);
    for other in before {
        let coefficient = dot(&rest, &other.rest) / &other.squared_height;
        rest.iter_mut().zip(&other.rest).for_each(|(own, other)| *own -= &coefficient * other);
        coefficients.push(coefficient);
    }
    ExactGramSchmidtVector { coefficients, squared_height: dot(&rest, &rest), rest }
}

fn orthogonalised(basis: &[BigIntVector]) -> Vec<ExactGramSchmidtVector> {
    let mut projections = Vec::new();
    for vector in basis {
        projections.push(project(vector, &projections));
    }
    projections
}

fn contains(lattice: &AffineLattice, point: &BigIntVector) -> bool {
    let projections = orthogonalised(&lattice.basis);
    let mut rest: BigIntVector = point.iter().zip(&lattice.origin).map(|(a, b)| a - b).collect();
    for (position, vector) in lattice.basis.iter().enumerate().rev() {
        let multiple = project(&rest, &projections).coefficients[position].trunc();
        rest.iter_mut().zip(vector).for_each(|(own, other)| *own -= &multiple * other);
    }
    rest.iter().all(IBig::is_zero)
}

#[test]
fn the_basis_spans_all_solutions_and_is_reduced() {
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let (count, size) = (rng.usize(1..4), [3, 100, 1_000_000][rng.usize(..3)]);
        let dimension = count + rng.usize(..5);
        let equations: Vec<_> = (0..count).map(|_| random_vector(&mut rng, dimension, size)).collect();
        let point = random_vector(&mut rng, dimension, 1_000_000_000_000);
        let values: Vec<_> = equations.iter().map(|equation| product(equation, &point)).collect();
        let lattice = solved(&equations, &values).unwrap();
        for (equation, value) in equations.iter().zip(&values) {
            assert_eq!(product(equation, &lattice.origin), *value, "seed {seed}");
            assert!(lattice.basis.iter().all(|vector| product(equation, vector).is_zero()), "seed {seed}");
        }
        assert!(contains(&lattice, &point), "seed {seed}");
        let projections = orthogonalised(&lattice.basis);
        let origin = project(&lattice.origin, &projections);
        let mut coefficients = projections.iter().chain([&origin]).flat_map(|projection| &projection.coefficients);
        assert!(coefficients.all(|coefficient| nearest_double(coefficient).abs() < 0.52), "seed {seed}");
        for pair in projections.windows(2) {
            let share = nearest_double(&(&pair[1].squared_height / &pair[0].squared_height))
                + nearest_double(pair[1].coefficients.last().unwrap()).powi(2);
            assert!(share.sqrt() > LOVASZ_FACTOR - 1e-6, "seed {seed}");
        }
    }
}

#[test]
fn a_congruence_hidden_in_a_combination_of_equations_is_found() {
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let (dimension, modulus) = (rng.usize(4..20), rng.i64(2..1000));
        let mut equations: Vec<_> = (0..3).map(|_| random_vector(&mut rng, dimension, 1_000_000)).collect();
        equations[2] =
            (0..dimension).map(|j| modulus * &equations[2][j] - &equations[0][j] + &equations[1][j]).collect();
        let point = random_vector(&mut rng, dimension, 1000);
        let mut values: Vec<_> = equations.iter().map(|equation| product(equation, &point)).collect();
        assert!(solved(&equations, &values).is_ok(), "seed {seed}");
        values[rng.usize(..3)] += rng.i64(1..modulus);
        assert_eq!(solved(&equations, &values).err(), Some(LatticeFailure::Infeasible), "seed {seed}");
    }
}

#[test]
fn numbers_are_read_as_the_fractions_that_were_meant() {
    let cases: [(f64, i64, i64); 7] = [
        (1.1, 11, 10),
        (-0.25, -1, 4),
        (0.333333, 333_333, 1_000_000),
        (1.0 / 3.0, 1, 3),
        (0.1 + 0.2, 3, 10),
        (-12_345.0 / 7.0, -12_345, 7),
        (1e18, 1_000_000_000_000_000_000, 1),
    ];
    for (value, numerator, denominator) in cases {
        assert_eq!(fraction(value), Rational::from_parts_signed(numerator.into(), denominator.into()));
    }
}

fn integer_model(cost: &[f64], rows: &[(f64, Vec<f64>, f64)], lower: f64, upper: f64) -> Model {
    let mut model = dense_model(cost, rows);
    model.kind.fill(ColKind::Integer);
    model.col_lower.fill(lower);
    model.col_upper.fill(upper);
    model
}

fn equation(coefficients: &[f64], rhs: f64) -> (f64, Vec<f64>, f64) {
    (rhs, coefficients.to_vec(), rhs)
}

pub(super) fn reformulated(model: &Model) -> Result<Option<LatticeReformulation>, NoIntegerSolution> {
    reformulate(model, LatticeScope::All, &mut Budget::unlimited())
}

#[test]
fn infeasibility_is_declared_only_beyond_the_tolerance() {
    let is_infeasible = |coefficients: &[f64], rhs: f64| {
        reformulated(&integer_model(&[0.0; 2], &[equation(coefficients, rhs)], -INF, INF)).is_err()
    };
    assert!(is_infeasible(&[6.0, 10.0], 7.0));
    assert!(is_infeasible(&[0.25, 1.1], 0.12));
    assert!(is_infeasible(&[6.0, 10.0], 1e13 + 1.0));
    assert!(!is_infeasible(&[6.0, 10.0], 8.000_000_1));
    assert!(!is_infeasible(&[6.0, 10.0], 8.000_001));
    assert!(!is_infeasible(&[0.333_333, 0.666_666], 1.0));
    assert!(!is_infeasible(&[1.1, 3.3], 1.1 * 123_456_789_012.0));
}

#[test]
fn a_point_that_meets_a_row_only_within_the_tolerance_is_kept() {
    for (coefficients, rhs) in [([0.333_333_3, 0.5], 1.5), ([2.0, 7.0], 13.000_000_1)] {
        let model = integer_model(&[1.0; 2], &[equation(&coefficients, rhs)], -INF, INF);
        let LatticeReformulation { model: new, postsolve, .. } = reformulated(&model).unwrap().unwrap();
        let point = ColVec::from(vec![3.0, 1.0]);
        assert_eq!(verify::check_feasibility(&new, &postsolve.reduce(&point)), Ok(4.0));
        assert_eq!(postsolve.primal(&postsolve.reduce(&point)), point);
    }
}

#[test]
fn continuous_columns_are_eliminated_exactly() {
    let rows = |rhs: f64| [equation(&[4.0, 10.0, 3.0], 1.0), equation(&[14.0, 6.0, -3.0], rhs)];
    for (rhs, is_feasible) in [(5.0, true), (6.0, false)] {
        let mut model = integer_model(&[0.0; 3], &rows(rhs), -INF, INF);
        model.kind[Col(2)] = ColKind::Continuous;
        assert_eq!(reformulated(&model).is_ok(), is_feasible);
    }
}

#[test]
fn equations_that_branching_handles_are_left_alone() {
    let flows = [equation(&[1.0, -1.0, 0.0, 1.0], 5.0), equation(&[0.0, 1.0, -1.0, 0.0], 7.0)];
    let definition = [equation(&[1.0, -24.0, -168.0, -7.0], 0.0)];
    let small_box = [equation(&[1009.0, 2003.0, 3001.0, 4999.0], 11_012.0)];
    for (rows, upper) in [(&flows[..], INF), (&definition[..], INF), (&small_box[..], 3.0)] {
        assert!(reformulated(&integer_model(&[1.0; 4], rows, 0.0, upper)).unwrap().is_none());
    }
}

#[test]
fn a_spent_budget_leaves_the_model_as_it_is() {
    let model = integer_model(&[1.0; 3], &[equation(&[1009.0, 2003.0, 3001.0], 1e7)], 0.0, INF);
    assert!(reformulated(&model).unwrap().is_some());
    assert!(Budget::unlimited().within(0, |budget| reformulate(&model, LatticeScope::All, budget)).unwrap().is_none());
}

#[test]
fn solutions_too_large_for_floating_point_are_not_rounded() {
    let moduli = [1_000_003.0, 1_000_033.0, 1_000_037.0];
    let row = |position: usize| {
        let mut coefficients = [1.0, 0.0, 0.0, 0.0];
        coefficients[position + 1] = -moduli[position];
        equation(&coefficients, [17.0, 400_001.0, 123.0][position])
    };
    let rows = [row(0), row(1), row(2)];
    assert!(reformulated(&integer_model(&[1.0, 0.0, 0.0, 0.0], &rows, 0.0, INF)).unwrap().is_none());
    assert!(reformulated(&integer_model(&[1.0, 0.0, 0.0, 0.0], &rows, 0.0, 1e9)).is_err());
}

/// How many of the points that a test has visited were feasible, and how many were not.
#[derive(Debug, Default)]
pub(super) struct FeasiblePointCounts {
    pub feasible: usize,
    pub infeasible: usize,
}

/// Checks that points keep their objective and feasibility when they are mapped to the reformulation and back. It
/// starts at the feasible `point`, and changes each multiplier in turn by a random step.
pub(super) fn check_round_trips(
    model: &Model,
    reformulation: &LatticeReformulation,
    point: ColVec<f64>,
    mut random_step: impl FnMut() -> i8,
    counts: &mut FeasiblePointCounts,
    seed: u64,
) {
    let LatticeReformulation { model: new, postsolve, .. } = reformulation;
    assert_eq!(new.validate(), Ok(()), "seed {seed}");
    let mut image = postsolve.reduce(&point);
    assert_eq!(postsolve.primal(&image), point, "seed {seed}");
    assert_eq!(verify::check_feasibility(new, &image), Ok(model.objective(&point)), "seed {seed}");
    for col in new.cols().filter(|&col| postsolve.lattice_block(col).is_some()) {
        image[col] += f64::from(random_step());
        let moved = postsolve.primal(&image);
        let objective = verify::check_feasibility(model, &moved).ok();
        assert_eq!(verify::check_feasibility(new, &postsolve.reduce(&moved)).ok(), objective, "seed {seed}");
        assert_eq!(postsolve.reduce(&moved)[col], image[col], "seed {seed}");
        *if objective.is_some() { &mut counts.feasible } else { &mut counts.infeasible } += 1;
    }
}

#[test]
fn points_map_in_both_directions_with_their_objective_and_feasibility() {
    let mut counts = FeasiblePointCounts::default();
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let cols = rng.usize(4..10);
        let mut draw = |size: i32| (0..cols).map(|_| f64::from(rng.i32(-size..=size))).collect::<Vec<_>>();
        let (cost, point, first, second) = (draw(20), draw(100), draw(50_000), draw(9));
        let activity = |row: &[f64]| row.iter().zip(&point).map(|(a, x)| a * x).sum::<f64>();
        let window = if seed % 3 == 0 { 2.0 } else { 0.0 };
        let rows =
            [(activity(&first), first.clone(), activity(&first) + window), (-INF, second.clone(), activity(&second))];
        let mut model = integer_model(&cost, &rows, -2000.0, 2000.0);
        model.sense = if seed % 2 == 0 { ObjectiveSense::Minimise } else { ObjectiveSense::Maximise };
        if seed % 5 == 0 {
            model.quadratic = vec![QuadraticTerm { first: Col(1), second: Col(1), value: model.sense.sign() }];
        }
        if seed % 7 == 0 {
            model.sos =
                vec![Sos { name: String::new(), kind: SosKind::Two, members: vec![(Col(0), 1.0), (Col(2), 2.0)] }];
        }
        let reformulation = reformulated(&model).unwrap().unwrap();
        check_round_trips(&model, &reformulation, point.into(), || rng.i8(-2..3), &mut counts, seed);
    }
    assert!(counts.feasible > 100 && counts.infeasible > 100, "{counts:?}");
}
