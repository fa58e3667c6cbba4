//! Presolve of MIPs: the reduced model has the original's optimum, and its feasible points postsolve to feasible ones.

use super::generate::{PresolveModelGenerator, rescaled, translated};
use super::*;
use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec, Idx};
use crate::model::{ColKind, SosKind};
use crate::presolve::{PresolveLevel, presolve_with};
use crate::solution::BoundSide;
use crate::verify::{self, is_sos_satisfied};

/// The best objective over all integer points that agree with `point` before the column `col`.
fn enumerate(model: &Model, point: &mut ColVec<f64>, col: Col) -> f64 {
    if col.index() == point.len() {
        return verify::check_feasibility(model, point).unwrap_or(f64::INFINITY);
    }
    (model.col_lower[col] as i32..=model.col_upper[col] as i32).fold(f64::INFINITY, |best, value| {
        point[col] = f64::from(value);
        best.min(enumerate(model, point, Col(col.0 + 1)))
    })
}

/// The branches that exclude a point that violates integrality or a special ordered set. There are none if it violates
/// neither.
fn branches(model: &Model, x: &ColVec<f64>) -> Vec<Vec<BoundChange>> {
    if let Some(col) = model.cols().find(|&col| model.kind[col].is_integer() && (x[col] - x[col].round()).abs() > 1e-8)
    {
        return vec![vec![BoundChange::upper(col, x[col].floor())], vec![BoundChange::lower(col, x[col].ceil())]];
    }
    let Some(set) = model.sos.iter().find(|set| !is_sos_satisfied(set, x)) else { return Vec::new() };
    let zero_outside = |window: &[(Col, f64)]| {
        let outside = set.members.iter().filter(|member| !window.contains(member));
        outside.flat_map(|&(col, _)| [BoundChange::lower(col, 0.0), BoundChange::upper(col, 0.0)]).collect()
    };
    set.members.windows(if set.kind == SosKind::One { 1 } else { 2 }).map(zero_outside).collect()
}

/// Plain branch-and-bound, which lists each improving point. It fails on an unbounded relaxation.
fn search(model: &Model, found: &mut Vec<(f64, ColVec<f64>)>) -> Option<()> {
    if model.cols().any(|col| model.col_lower[col] > model.col_upper[col]) {
        return Some(());
    }
    let (status, mut simplex) = solve_lp(model);
    if status != LpStatus::Optimal || found.last().is_some_and(|best| simplex.objective() >= best.0 - 1e-9) {
        return (status != LpStatus::Unbounded).then_some(());
    }
    let values = simplex.basic_solution().values;
    let branches = branches(model, &values);
    if branches.is_empty() {
        found.push((simplex.objective(), values));
    }
    branches.into_iter().try_for_each(|changes| {
        let mut child = model.clone();
        for BoundChange { col, side, value } in changes {
            match side {
                BoundSide::Lower => child.col_lower[col] = child.col_lower[col].max(value),
                BoundSide::Upper => child.col_upper[col] = child.col_upper[col].min(value),
            }
        }
        search(&child, found)
    })
}

fn improving_points(model: &Model) -> Option<Vec<(f64, ColVec<f64>)>> {
    let mut found = Vec::new();
    search(model, &mut found).map(|()| found)
}

/// Infinite if the model is infeasible, and `None` if its relaxation is unbounded.
fn optimum(model: &Model) -> Option<f64> {
    let points: f64 = model.cols().map(|col| model.col_upper[col] - model.col_lower[col] + 1.0).product();
    if model.kind.contains(&ColKind::Continuous) || points > 500.0 {
        return Some(improving_points(model)?.last().map_or(f64::INFINITY, |best| best.0));
    }
    Some(enumerate(model, &mut model.col_lower.clone(), Col(0)))
}

fn assert_implications_hold(reduction: &PresolvedModel, x: &ColVec<f64>, seed: u64) {
    let is_true = |&(col, value): &(Col, bool)| (x[col] > 0.5) == value;
    assert!(reduction.cliques.iter().all(|clique| clique.iter().filter(|l| is_true(l)).count() <= 1), "seed {seed}");
    for (_, bound) in reduction.implications.iter().filter(|(literal, _)| is_true(literal)) {
        let excess =
            if bound.side == BoundSide::Upper { x[bound.col] - bound.value } else { bound.value - x[bound.col] };
        assert!(excess <= 1e-6, "seed {seed}");
    }
}

fn check_mip(seed: u64) -> Option<Box<PresolvedModel>> {
    let (model, minimisation) = rescaled_or_negated(PresolveModelGenerator::mip(seed), seed);
    let expected = optimum(&minimisation)?;
    let level = [PresolveLevel::Quick, PresolveLevel::SymmetryPreserving, PresolveLevel::OrderIndependent]
        .get(seed as usize % 11)
        .copied()
        .unwrap_or(PresolveLevel::Full);
    // Probing and dominance would leave little for the rules after them.
    let options =
        Options { probing: !seed.is_multiple_of(5), dominance: !seed.is_multiple_of(4), ..Options::default() };
    let PresolveOutcome::Reduced(reduction) = presolve_with(level, &model, &options, &mut Budget::unlimited()) else {
        assert_eq!(expected, f64::INFINITY, "seed {seed}");
        return None;
    };
    assert_eq!(reduction.model.validate(), Ok(()), "seed {seed}");
    let mut relaxed = reduction.model.clone();
    let implied = relaxed.cols().filter(|&col| reduction.implied_integer[col]);
    implied.for_each(|col| relaxed.kind[col] = ColKind::Continuous);
    let variants = if relaxed == reduction.model { vec![&relaxed] } else { vec![&reduction.model, &relaxed] };
    for (position, variant) in variants.into_iter().enumerate() {
        let points = improving_points(variant).unwrap_or_else(|| panic!("seed {seed}"));
        let best = points.last().map_or(f64::INFINITY, |best| best.0);
        assert!(best == expected || is_close(best.min(expected), best.max(expected)), "seed {seed}: {best} {expected}");
        for (objective, point) in points {
            let checked = verify::check_feasibility(&minimisation, &reduction.postsolve.primal(&point));
            assert!(checked.is_ok_and(|original| is_close(original, objective)), "seed {seed}: {checked:?}");
            if position == 0 {
                assert_implications_hold(&reduction, &point, seed);
            }
            let image = reduction.postsolve.reduce(&reduction.postsolve.primal(&point));
            assert!(image.iter().zip(point.iter()).all(|(&a, &b)| is_close(a, b)), "seed {seed}");
        }
    }
    Some(reduction)
}

#[test]
fn small_mips_keep_their_optimum() {
    check_seeds(0..20_000, PresolveRule::ALL, check_mip);
}

#[test]
fn rounding_errors_in_large_row_bounds_lose_no_optimum() {
    for seed in 0..5000 {
        let model = PresolveModelGenerator::mip(seed);
        let Some(expected) = optimum(&model).filter(|optimum| optimum.is_finite()) else { continue };
        let noisy = rescaled(&rescaled(&translated(&model, seed), seed), seed + 1);
        let PresolveOutcome::Reduced(reduction) = presolved(&noisy) else { panic!("seed {seed}") };
        let found = optimum(&reduction.model);
        assert!(found.is_some_and(|found| (found - expected).abs() < 1e-5), "seed {seed}: {found:?} {expected}");
    }
}

#[test]
#[ignore = "a million models"]
fn small_mips_keep_their_optimum_on_a_million_models() {
    check_seeds(20_000..1_000_000, PresolveRule::ALL, check_mip);
}
