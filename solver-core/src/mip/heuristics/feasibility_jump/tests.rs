use std::sync::Arc;

use fastrand::Rng;

use super::*;
use crate::budget::Budget;
use crate::index::{ColVec, Row};
use crate::io::parse_model;
use crate::model::{ColKind, ColMatrix, Model};
use crate::verify::check_feasibility;

/// A mixed model whose rows, some of them equations, hold at a hidden point.
fn model_with_planted_solution(seed: u64, cols: usize, rows: u32) -> Model {
    let rng = &mut Rng::with_seed(seed);
    let mut model = Model { offset: f64::from(rng.i32(-9..9)), ..Model::default() };
    let mut hidden = ColVec::default();
    for _ in 0..cols {
        let (lower, upper) = [(0, 1), (0, 1), (-3, 6)][rng.usize(..3)];
        model.kind.push(if rng.u8(..4) == 0 { ColKind::Continuous } else { ColKind::Integer });
        model.cost.push(f64::from(rng.i32(-5..=5)));
        model.col_lower.push(f64::from(lower));
        model.col_upper.push(f64::from(upper));
        hidden.push(f64::from(rng.i32(lower..=upper)));
    }
    let column = |_| [(); 3].map(|()| (Row(rng.u32(..rows)), f64::from(rng.i32(-4..=4))));
    model.matrix = ColMatrix::from_lines(rows as usize, (0..cols).map(column));
    model.row_lower = vec![0.0; rows as usize].into();
    for (row, &activity) in model.activities(&hidden).indexed() {
        let (below, above) = [(0.0, 0.0), (1.0, 2.0), (0.0, f64::INFINITY), (f64::INFINITY, 1.0)][rng.usize(..4)];
        model.row_lower[row] = activity - below;
        model.row_upper.push(activity + above);
    }
    model
}

fn search(model: &Model, seed: u64) -> FeasibilityJump {
    FeasibilityJump::new(model, &model.matrix.transposed(), &model.col_lower, &model.col_upper, seed)
}

fn budget(work: u64) -> Budget {
    Budget::new(work, None, Arc::default())
}

fn lp(text: &str) -> Model {
    parse_model(text.as_bytes(), "m.lp", None).unwrap().model
}

#[test]
fn points_are_feasible_and_each_is_better_than_the_last() {
    let (mut solved, mut improved) = (0, 0);
    for seed in 0..100 {
        let model = model_with_planted_solution(seed, 40, 20);
        let (mut jump, mut budget) = (search(&model, seed), budget(300_000));
        let (mut best, mut count) = (f64::INFINITY, 0);
        while let Some(point) = jump.run(best, &mut budget) {
            let objective = check_feasibility(&model, &point.into()).unwrap();
            assert!(objective < best, "seed {seed}");
            (best, count) = (objective, count + 1);
        }
        assert!(budget.spent() < 310_000);
        solved += usize::from(count > 0);
        improved += usize::from(count > 1);
    }
    assert!(solved >= 90 && improved >= 80, "{solved} solved, {improved} improved");
}

#[test]
fn stopping_and_resuming_does_not_change_the_path() {
    let mut found = 0;
    for seed in 0..20 {
        let model = model_with_planted_solution(seed, 60, 30);
        let Some(at_once) = search(&model, seed).run(f64::INFINITY, &mut budget(300_000)) else { continue };
        let mut jump = search(&model, seed);
        assert_eq!((0..3000).find_map(|_| jump.run(f64::INFINITY, &mut budget(100))), Some(at_once));
        found += 1;
    }
    assert!(found >= 10);
}

#[test]
fn the_optimum_of_a_small_knapsack_is_reached() {
    let model = lp("min\n -10 a - 13 b - 7 c - 8 d + 100\nst\n 4 a + 6 b + 3 c + 5 d <= 10\nbin\n a b c d\nend");
    assert_eq!(search(&model, 1).run(77.5, &mut budget(100_000)), Some(vec![1.0, 1.0, 0.0, 0.0]));
    assert_eq!(search(&model, 1).run(77.0, &mut budget(100_000)), None);
}

#[test]
fn the_start_is_rounded_and_the_given_bounds_hold() {
    let model = lp("min\nst\n a + b + c >= 5\ngen\n a b c\nend");
    let mut jump = FeasibilityJump::new(&model, &model.matrix.transposed(), &[0.0, 1.0, 0.0], &[9.0, 1.0, 2.5], 1);
    jump.start_from(&[6.8, 0.0, 4.0]);
    assert_eq!(jump.run(f64::INFINITY, &mut budget(1000)), Some(vec![7.0, 1.0, 2.0]));
}

#[test]
fn a_search_of_a_trivially_infeasible_model_ends_without_a_limit() {
    for rest in ["x >= 2\nbounds\n x = 1", "x >= 0\nbounds\n 0.2 <= x <= 0.8\ngen\n x"] {
        let model = lp(&format!("min\n x\nst\n{rest}\nend"));
        assert_eq!(search(&model, 1).run(f64::INFINITY, &mut Budget::unlimited()), None);
    }
    assert_eq!(search(&lp("min\nst\n x >= 1\nend"), 1).run(0.0, &mut Budget::unlimited()), None);
}
