//! Integer least squares with a singular `Q`: the change of variables point by point, and complete solves.

use fastrand::Rng;

use crate::budget::WORK_PER_SECOND;
use crate::dense::dot;
use crate::index::{Col, ColVec, Idx};
use crate::lattice::tests::{FeasiblePointCounts, INF, check_round_trips, reformulated};
use crate::mip::tests::solve_within;
use crate::model::{ColKind, Model, ObjectiveSense, QuadraticTerm};
use crate::problem::Problem;
use crate::solution::Status;
use crate::testing::dense_model;
use crate::verify;

/// Minimises the sum of `(form x - target)^2` over the integers of size up to `bound`.
fn least_squares(forms: &[Vec<f64>], targets: &[f64], rows: &[(f64, Vec<f64>, f64)], bound: f64) -> Model {
    let cols = forms[0].len();
    let column = |col: usize| forms.iter().map(|form| form[col]).collect::<Vec<_>>();
    let cost: Vec<_> = (0..cols).map(|col| -2.0 * dot(&column(col), targets)).collect();
    let pairs = (0..cols).flat_map(|first| (0..=first).map(move |second| (first, second)));
    let terms = pairs.map(|(first, second)| QuadraticTerm {
        first: Col::new(first),
        second: Col::new(second),
        value: 2.0 * dot(&column(first), &column(second)),
    });
    Model {
        offset: dot(targets, targets),
        quadratic: QuadraticTerm::merged(terms.collect()),
        kind: ColVec::filled(cols, ColKind::Integer),
        col_lower: ColVec::filled(cols, -bound),
        col_upper: ColVec::filled(cols, bound),
        ..dense_model(&cost, rows)
    }
}

fn random_vector(rng: &mut Rng, len: usize, size: i32) -> Vec<f64> {
    (0..len).map(|_| f64::from(rng.i32(-size..=size))).collect()
}

#[test]
fn the_kernel_splits_off_as_columns_without_quadratic_terms() {
    let model = least_squares(&[vec![6.0, -10.0, 14.0]], &[1.0], &[], 1e9);
    let new = reformulated(&model).unwrap().unwrap().model;
    let [term] = new.quadratic[..] else { panic!("{:?}", new.quadratic) };
    assert_eq!((term.first, term.value), (term.second, 8.0));
    assert!(new.cols().all(|col| col == term.first || new.cost[col] == 0.0));
    assert_eq!((new.num_cols(), new.num_rows()), (3, 3));
}

#[test]
fn narrow_well_conditioned_and_inexact_blocks_are_left_alone() {
    let narrow = least_squares(&[vec![2.0, -2.0]], &[1.0], &[], 50.0);
    let well_conditioned = least_squares(&[vec![5.0, 1.0], vec![2.0, -7.0]], &[1.0, 3.0], &[], INF);
    let singular_but_for_rounding = least_squares(&[vec![2_f64.sqrt(), 3_f64.ln()]], &[1.0], &[], INF);
    for model in [narrow, well_conditioned, singular_but_for_rounding] {
        assert!(reformulated(&model).unwrap().is_none());
    }
}

#[test]
fn a_null_space_that_the_bounds_cut_short_is_left_alone() {
    let forms = [vec![4.0, 6.0, -10.0], vec![1.0, 1.0, 8.0]];
    let mut model = least_squares(&forms, &[7.0, 30.0], &[], INF);
    assert!(reformulated(&model).unwrap().is_some());
    model.col_lower.fill(0.0);
    assert!(reformulated(&model).unwrap().is_none());
}

#[test]
fn points_map_in_both_directions_with_their_objective_and_feasibility() {
    let mut counts = FeasiblePointCounts::default();
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let cols = rng.usize(6..9);
        let forms: Vec<_> = (0..rng.usize(2..4)).map(|_| random_vector(&mut rng, cols, 9)).collect();
        let (targets, mut point) = (random_vector(&mut rng, forms.len(), 500), random_vector(&mut rng, cols, 20));
        point[1] = 1.0;
        let mut rows = Vec::new();
        for _ in 0..[0, 1, 2, 25][rng.usize(..4)] {
            let line = random_vector(&mut rng, cols, 5);
            rows.push((-INF, line.clone(), dot(&line, &point) + 10.0));
        }
        if rng.bool() {
            let mut line = random_vector(&mut rng, cols, 5);
            line[..2].fill(0.0);
            rows.push((dot(&line, &point), line.clone(), dot(&line, &point)));
        }
        let mut model = least_squares(&forms, &targets, &rows, [1e6, INF][rng.usize(..2)]);
        model.kind[Col(0)] = ColKind::Continuous;
        (model.col_lower[Col(1)], model.col_upper[Col(1)]) = (0.0, 1.0);
        if rng.bool() {
            (model.sense, model.offset) = (ObjectiveSense::Maximise, -model.offset);
            model.cost.iter_mut().for_each(|cost| *cost = -*cost);
            model.quadratic.iter_mut().for_each(|term| term.value = -term.value);
        }
        let Some(reformulation) = reformulated(&model).unwrap() else { continue };
        check_round_trips(&model, &reformulation, point.into(), || rng.i8(-1..=1), &mut counts, seed);
    }
    assert!(counts.feasible > 200 && counts.infeasible > 100, "{counts:?}");
}

/// A model with no or one continuous column, and its optimum.
///
/// Each form is even at integer points and its target is odd, so it costs at least one, as it does at a planted point.
/// The continuous column comes with one more form, which it can make vanish.
fn odd_targets(rng: &mut Rng, continuous_cols: usize) -> (Model, f64) {
    let integers = rng.usize(2..7);
    let cols = integers + continuous_cols;
    let (count, point) = (rng.usize(1..integers), random_vector(rng, cols, 20));
    let mut line = |size: i32, factor: f64, continuous: f64| -> Vec<f64> {
        random_vector(rng, integers, size).iter().map(|entry| factor * entry).chain([continuous]).take(cols).collect()
    };
    let mut forms: Vec<_> = (0..count).map(|_| line(6, 2.0, 0.0)).collect();
    if continuous_cols > 0 {
        forms.push(line(6, 1.0, 4.0));
    }
    let targets: Vec<_> = forms.iter().map(|form| dot(form, &point) + 1.0).collect();
    let row = line(3, 1.0, 0.0);
    let activity = dot(&row, &point);
    let rows = match rng.u8(..3) {
        0 => vec![],
        1 => vec![(activity, row, activity)],
        _ => vec![(activity - 5.0, row, INF)],
    };
    let mut model = least_squares(&forms, &targets, &rows, [1e6, 1e9, 1e12, INF][rng.usize(..4)]);
    model.kind.iter_mut().skip(integers).for_each(|kind| *kind = ColKind::Continuous);
    (model, count as f64)
}

/// How many of 200 seeded models are left unfinished, and how many end at a point with large values.
#[derive(Debug, Default)]
struct LeastSquaresFailureCounts {
    unfinished: usize,
    large: usize,
}

fn solve_odd_targets(continuous_cols: usize) -> LeastSquaresFailureCounts {
    let mut failures = LeastSquaresFailureCounts::default();
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let (model, optimum) = odd_targets(&mut rng, continuous_cols);
        let problem = Problem { model, ..Problem::default() };
        let (status, best, _) = solve_within(&problem, WORK_PER_SECOND / 10, &mut rng);
        if status == Status::WorkLimit {
            failures.unfinished += 1;
            continue;
        }
        assert_eq!(status, Status::Optimal, "seed {seed}");
        let values = &best.unwrap().values;
        let objective = verify::check_feasibility(&problem.model, values).unwrap();
        assert!((objective - optimum).abs() < 1e-6, "seed {seed}: {objective}");
        failures.large += usize::from(values.iter().any(|value| value.abs() >= 1e6));
    }
    failures
}

/// The optimum is not unique, and a few solves end with a column of the kernel at its far bound.
#[test]
fn nearly_all_singular_least_squares_in_integers_end_at_their_optimum() {
    let failures = solve_odd_targets(0);
    assert!(failures.unfinished <= 1 && failures.large <= 20, "{failures:?}");
}

/// A kernel vector that moves the continuous column keeps its quadratic terms, so a few of these do not end.
#[test]
fn nearly_all_singular_least_squares_with_a_continuous_column_end() {
    let failures = solve_odd_targets(1);
    assert!(failures.unfinished <= 6 && failures.large <= 20, "{failures:?}");
}
