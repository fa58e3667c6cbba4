//! Regression tests: single models, each of a kind that has led to a false answer.

use super::*;
use crate::io::{ModelFormat, parse_model};

fn solved(text: &str, options: Options) -> SolverAnswerUnderTest {
    let model = parse_model(text.as_bytes(), "case", Some(ModelFormat::Lp)).unwrap().model;
    solve_problem(
        Problem { model, options: Options { gap: 0.0, ..options }, ..Problem::default() },
        &mut Rng::with_seed(0),
    )
}

/// `minimum` is the optimum as that of a minimisation. Returns the points, with and without presolve and heuristics.
#[track_caller]
fn assert_optimum(text: &str, minimum: f64) -> [ColVec<f64>; 2] {
    [true, false].map(|on| {
        let claimed = solved(text, Options { presolve: on, heuristics: on, ..Options::default() });
        assert_eq!(claimed.status, Status::Optimal);
        let (values, objective) = claimed.point.unwrap();
        assert!((objective - minimum).abs() <= 1e-6 * minimum.abs().max(1.0), "{objective}, not {minimum}");
        values
    })
}

#[test]
fn a_singular_objective_ends_at_a_small_point_between_large_bounds() {
    // (2a - b - 5)^2 - 25
    let objective = "Minimize\n - 20 a + 10 b + [ 8 a^2 - 8 a * b + 2 b^2 ] / 2\nSubject To\n a + b <= 5e9\n";
    for (bound, integers) in [("1e9", ""), ("1e12", ""), ("1e9", "General\n a b\n"), ("1e12", "General\n a\n")] {
        let text = format!("{objective}Bounds\n -{bound} <= a <= {bound}\n -{bound} <= b <= {bound}\n{integers}End");
        for values in assert_optimum(&text, -25.0) {
            assert!(values.iter().all(|value| value.abs() < 1e4), "{values:?}");
        }
    }
}

#[test]
fn a_tiny_cost_counts_over_a_large_range() {
    let text = "Maximize\n 1e-9 x + z\nSubject To\n x - y + z <= 1\n y - x + z <= 5\nBounds\n x <= 1e11\n z <= 1\n";
    assert_optimum(&format!("{text}End"), -101.0);
    assert_optimum(&format!("{text}General\n z\nEnd"), -101.0);
}

#[test]
fn a_cut_keeps_the_tiny_term_of_an_unbounded_column() {
    let text = "Maximize\n 100000 x + 60000 w - 7e-9 y\nSubject To\n 20000 x + 14000 w - 1e-9 y <= 10000\n y - v >= 0\n\
                Binary\n x w\nEnd";
    assert_optimum(text, -32000.0);
}

#[test]
fn a_budget_is_met_to_the_cent() {
    let text = |limit| {
        format!(
            "Maximize\n 7 a + 6 b + 2 c\nSubject To\n 17000000000.41 a + 14000000000.63 b + 9000000000.07 c <= {limit}\nBinary\n a b c\nEnd"
        )
    };
    assert_optimum(&text("31000000001.04"), -13.0);
    assert_optimum(&text("31000000001.03"), -9.0);
}

#[test]
fn presolve_leaves_a_row_whose_errors_it_would_magnify() {
    let text = "Maximize\n - 7 a + 5 y\nSubject To\n 1000 a + 4 b + 5e8 y >= 1499998998\n 1000 a + 4 b + 5e8 y <= 1499999001\n\
                3 a - 3 b - 3e-6 y + 700000 f = 699996.999991\nBounds\n a >= -1\n b <= 1\n y <= 6\n f = 1\nGeneral\n a b\nEnd";
    assert_optimum(text, -22.0);
}

#[test]
fn a_constant_that_cancels_the_objective_hides_no_better_solution() {
    let text = "Maximize\n 15 b - 40 n - 5 y + 10 f + [ - 9 b^2 + 48 b * n + 6 b * y - 12 b * f - 64 n^2 - 16 n * y\n\
                + 32 n * f - y^2 + 4 y * f - 4 f^2 ] / 2\nSubject To\n 4 a + y + 8 f = 10000000023\n\
                Bounds\n -1 <= a <= 0\n b <= 1\n n free\n -inf <= y <= -69999999997\n f = 10000000003\nGeneral\n a b n\nEnd";
    assert_optimum(text, -12.0);
}

#[test]
fn a_big_m_model_keeps_its_optimum_after_a_restart() {
    let text = "Minimize\n 9 a + k + 8 p + 16 q\nSubject To\n - 8 a - y + 4 n - 1e9 f >= -999999994\n\
                3 a + 5 n - 8 k - 1e9 p <= -9\n - 8 a + 3 y - 8 n + 1e6 q >= -9\n\
                Bounds\n 2 <= y <= 1e12\n 2 <= n <= 200000003\n 1 <= k <= 3\n f = 1\nBinary\n a p q\nGeneral\n n k f\nEnd";
    assert_optimum(text, 3.0);
}

#[test]
fn a_nearly_integer_big_m_binary_is_branched_on() {
    // `y` is `x` clipped to [-1, 1] by two big-M binaries, for which a value of 1e-9 already relaxes the rows.
    // Branching on the other binaries does not help.
    let others: Vec<String> = (0..40).map(|place| format!("n{place}")).collect();
    let text = format!(
        "Maximize\n 0 {} + y\nSubject To\n {} <= 39\n x = 0.25\n y - x - 1e9 a <= 0\n y - x + 1e9 b >= 0\n\
         y + 1e9 a <= 999999999\n y - 1e9 b >= -999999999\n x + 1e9 a <= 999999999\n x - 1e9 b >= -999999999\n\
         Bounds\n x free\n -1 <= y <= 1\nBinary\n {} a b\nEnd",
        others.join(" + 0 "),
        others.join(" + "),
        others.join(" ")
    );
    assert_optimum(&text, -0.25);
    let unscaled = solved(&text, Options { presolve: false, scaling: false, ..Options::default() });
    assert_eq!((unscaled.status, unscaled.point.unwrap().1), (Status::Optimal, -0.25));
}

#[test]
fn the_active_set_method_ends_where_the_curvature_is_tiny() {
    let text = "Minimize\n - 0.002 a - 0.004 b - 700 c - 0.007 d + [ 3.6e-6 a^2 - 9.6e-6 a * b + 0.24 a * c + 0.0000108 a * d\n\
                + 6.4e-6 b^2 - 0.32 b * c - 0.0000144 b * d + 4000 c^2 + 0.36 c * d + 8.1e-6 d^2 ] / 2\nSubject To\n\
                1200000 <= 80 b + 4000000 c - 60 d <= 1700000\n 0.005 <= - 6e-7 a - 0.02 c <= 0.007\n\
                Bounds\n -inf <= a <= -10000\n -inf <= b <= 50000\n c <= 0.2\n 20000 <= d <= 30000\nEnd";
    let claimed =
        solved(text, Options { method: SolveMethod::ActiveSet, presolve: false, scaling: false, ..Options::default() });
    assert_eq!(claimed.status, Status::Optimal);
    assert!((claimed.point.unwrap().1 + 431.25).abs() < 1e-6);
}
