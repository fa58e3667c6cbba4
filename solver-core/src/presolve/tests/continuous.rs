//! Presolve of LPs and QPs: a postsolved solution satisfies the optimality conditions of the original, and its basis
//! needs no pivot.

use super::generate::PresolveModelGenerator;
use super::*;
use crate::basis::VarStatus;
use crate::index::{Col, ColVec};
use crate::model::QuadraticTerm;
use crate::solution::BasicSolution;
use crate::verify;

/// Whether a value and its dual agree with their basis status, in a minimisation.
fn is_complementary(status: VarStatus, (lower, upper): (f64, f64), value: f64, dual: f64) -> bool {
    match status {
        VarStatus::Basic => dual.abs() <= 1e-7,
        VarStatus::Free => dual.abs() <= 1e-7 && value == 0.0 && lower.is_infinite() && upper.is_infinite(),
        VarStatus::AtLower => is_close(value, lower) && (dual >= -1e-7 || lower == upper),
        VarStatus::AtUpper => is_close(value, upper) && (dual <= 1e-7 || lower == upper),
    }
}

fn assert_optimal(model: &Model, solution: &BasicSolution, seed: u64) {
    let BasicSolution { values, activities, duals, reduced_costs, basis } = solution;
    let sign = model.sense.sign();
    assert_eq!(verify::check_feasibility(model, values).err(), None, "seed {seed}");
    for col in model.cols() {
        let reduced_cost = model.cost[col] - model.matrix.entries(col).map(|(row, a)| a * duals[row]).sum::<f64>();
        let bounds = (model.col_lower[col], model.col_upper[col]);
        assert!(is_close(reduced_cost, reduced_costs[col]), "seed {seed}: {col:?}");
        assert!(is_complementary(basis.cols[col], bounds, values[col], sign * reduced_cost), "seed {seed}: {col:?}");
    }
    for row in model.rows() {
        let row_bounds = (model.row_lower[row], model.row_upper[row]);
        assert!(
            is_complementary(basis.rows[row], row_bounds, activities[row], sign * duals[row]),
            "seed {seed}: {row:?}"
        );
    }
    let basic = basis.cols.iter().chain(basis.rows.iter()).filter(|&&status| status == VarStatus::Basic);
    assert_eq!(basic.count(), model.num_rows(), "seed {seed}");
}

fn check_lp(seed: u64) -> Option<Box<PresolvedModel>> {
    let (model, minimisation) = rescaled_or_negated(PresolveModelGenerator::lp(seed), seed);
    let expected = solve_lp(&minimisation).0;
    let reduction = match presolved(&model) {
        PresolveOutcome::Reduced(reduction) => reduction,
        outcome => {
            let may_be_unbounded =
                matches!(outcome, PresolveOutcome::UnboundedOrInfeasible) && expected == LpStatus::Unbounded;
            assert!(may_be_unbounded || expected == LpStatus::Infeasible, "seed {seed}");
            return None;
        }
    };
    let (status, mut simplex) = solve_lp(&reduction.model);
    assert_eq!(status, expected, "seed {seed}");
    if status != LpStatus::Optimal {
        return None;
    }
    let solution = reduction.postsolve.basic(&model, &simplex.basic_solution());
    assert_optimal(&model, &solution, seed);
    assert!(is_close(minimisation.objective(&solution.values), simplex.objective()), "seed {seed}");

    let mut warm = Simplex::new(&minimisation, &Options::default());
    warm.set_basis(&solution.basis);
    let status = warm.solve(SimplexAlgorithm::Dual, &mut Budget::unlimited());
    assert_eq!((status, warm.iterations()), (LpStatus::Optimal, 0), "seed {seed}");
    Some(reduction)
}

/// The rules that can apply to an LP.
fn linear_rules() -> &'static [PresolveRule] {
    PresolveRule::ALL.split(|&rule| rule == PresolveRule::SosMember).next().unwrap()
}

#[test]
fn postsolved_bases_are_optimal() {
    check_seeds(0..10_000, linear_rules(), check_lp);
}

#[test]
#[ignore = "a million models"]
fn postsolved_bases_are_optimal_on_a_million_models() {
    check_seeds(10_000..1_000_000, linear_rules(), check_lp);
}

#[test]
fn a_presolve_cut_short_can_be_continued() {
    let mut partial = 0;
    for seed in 0..3000 {
        let model = PresolveModelGenerator::lp(seed);
        let mut budget = Budget::new(seed, None, Default::default());
        let PresolveOutcome::Reduced(first) = presolve(&model, &Options::default(), &mut budget) else { continue };
        let PresolveOutcome::Reduced(second) = presolved(&first.model) else { continue };
        let (LpStatus::Optimal, mut simplex) = solve_lp(&second.model) else { continue };
        let sizes = [&model, &first.model, &second.model].map(Model::num_rows);
        partial += usize::from(sizes[0] > sizes[1] && sizes[1] > sizes[2]);
        let postsolve = first.postsolve.then(second.postsolve);
        assert_optimal(&model, &postsolve.basic(&model, &simplex.basic_solution()), seed);
    }
    assert!(partial > 100, "{partial}");
}

/// The linear program whose costs are the gradient at a point.
fn linearised(model: &Model, at: &ColVec<f64>) -> Model {
    let without_rounding_error = |&slope: &f64| if slope.abs() < 1e-12 { 0.0 } else { slope };
    Model {
        cost: model.gradient(at).iter().map(without_rounding_error).collect(),
        quadratic: Vec::new(),
        ..model.clone()
    }
}

#[test]
fn quadratic_columns_keep_their_objective_and_duals() {
    let mut checked = 0;
    for seed in 0..5000 {
        // Any optimum of the LP is one of the QP whose gradient there is the LP's cost.
        let mut model = PresolveModelGenerator::lp(seed);
        let (LpStatus::Optimal, mut simplex) = solve_lp(&model) else { continue };
        let optimum = simplex.basic_solution().values;
        let term = |first, second, value| QuadraticTerm { first: Col(first), second: Col(second), value };
        model.quadratic = vec![term(0, 0, 2.0), term(1, 0, -1.0), term(1, 1, 3.0)];
        let gradient = linearised(&model, &optimum).cost;
        model.cols().for_each(|col| model.cost[col] += model.cost[col] - gradient[col]);

        let PresolveOutcome::Reduced(reduction) = presolved(&model) else { panic!("seed {seed}") };
        // The quadratic columns are the same at every optimum, so the gradient is too.
        let image = reduction.postsolve.reduce(&optimum);
        let (status, mut simplex) = solve_lp(&linearised(&reduction.model, &image));
        assert_eq!(status, LpStatus::Optimal, "seed {seed}");
        let reduced = simplex.basic_solution();
        let solution = reduction.postsolve.basic(&model, &reduced);
        let objective = model.objective(&solution.values);
        assert!(is_close(objective, reduction.model.objective(&reduced.values)), "seed {seed}");
        if (0..2).map(Col).all(|col| is_close(solution.values[col], optimum[col])) {
            assert_optimal(&linearised(&model, &optimum), &solution, seed);
            checked += 1;
        }
    }
    assert!(checked > 1000, "{checked}");
}
