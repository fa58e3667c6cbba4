//! The active-set method's warm starts, each compared with a solve from scratch.

use super::*;
use crate::active_set::{ActiveSetSnapshot, ActiveSetSolver};
use crate::basis::VarStatus;
use crate::simplex::LpStatus;
use crate::testing::{assert_optimal, bounds_around};

fn assert_same_as_fresh(model: &Model, solver: &ActiveSetSolver, status: LpStatus, seed: u64) {
    let fresh = run(model, &Options { method: SolveMethod::Barrier, ..Options::default() }).0;
    let expected = [LpStatus::Optimal, LpStatus::Infeasible, LpStatus::Unbounded][fresh.status as usize];
    assert_eq!(status, expected, "seed {seed}");
    if let Some(optimum) = fresh.bound {
        assert_close(model.sense.sign() * solver.objective(), optimum, seed);
        assert_optimal(model, &solver.basic_solution().in_sense(model.sense), seed);
    }
}

fn solver_for(model: &Model, rng: &mut Rng) -> ActiveSetSolver {
    ActiveSetSolver::new(model, &random_options(rng, SolveMethod::ActiveSet))
}

#[test]
fn any_basis_is_a_valid_start() {
    let statuses = [VarStatus::Basic, VarStatus::AtLower, VarStatus::AtUpper, VarStatus::Free];
    for seed in 0..2000 {
        let mut rng = Rng::with_seed(seed);
        let model = random_qp(&mut rng, if seed % 10 == 0 { 40 } else { 10 });
        let mut solver = solver_for(&model, &mut rng);
        solver.set_statuses(std::iter::repeat_with(|| statuses[rng.usize(..4)]));
        let status = solver.solve(&mut Budget::unlimited());
        assert_same_as_fresh(&model, &solver, status, seed);
    }
}

#[test]
fn from_a_feasible_point_every_iterate_is_feasible() {
    let mut tried = 0;
    for seed in 0..1000 {
        let mut rng = Rng::with_seed(seed);
        let model = random_qp(&mut rng, 12);
        let vertex = |rng: &mut Rng| {
            let other =
                Model { cost: model.cols().map(|_| rng.f64() - 0.5).collect(), quadratic: Vec::new(), ..model.clone() };
            run(&other, &Options::default()).0.solution.map(|solution| solution.values)
        };
        let Some((first, second)) = vertex(&mut rng).zip(vertex(&mut rng)) else { continue };
        let start = first.iter().zip(second.iter()).map(|(a, b)| 0.25 * a + 0.75 * b).collect();
        let unused = solver_for(&model, &mut rng);
        for limit in 0.. {
            let mut solver = unused.clone();
            solver.start_from(&start);
            solver.limit_iterations(limit);
            let status = solver.solve(&mut Budget::unlimited());
            let values = solver.basic_solution().values;
            assert!(verify::check_feasibility(&model, &values).is_ok(), "seed {seed}");
            if status != LpStatus::IterationLimit {
                assert_same_as_fresh(&model, &solver, status, seed);
                break;
            } else if limit == 0 {
                values.iter().zip(start.iter()).for_each(|(&value, &start)| assert_close(value, start, seed));
            }
        }
        tried += 1;
    }
    assert!(tried > 500, "{tried}");
}

#[test]
fn warm_starts_are_right_after_bounds_costs_and_rows_change_or_are_restored() {
    let (mut cutoffs, mut snapshot) = (0, ActiveSetSnapshot::default());
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        let mut model = random_qp(&mut rng, 12);
        let (mut solver, budget, sign) = (solver_for(&model, &mut rng), &mut Budget::unlimited(), model.sense.sign());
        solver.solve(budget);
        for _ in 0..6 {
            let (col, around) = (Col(rng.u32(..model.num_cols() as u32)), f64::from(rng.i8(-3..5)));
            let (old, new) = ((model.col_lower[col], model.col_upper[col]), bounds_around(&mut rng, around));
            solver.save(&mut snapshot);
            (model.col_lower[col], model.col_upper[col]) = new;
            solver.set_col_bounds(col, new.0, new.1);
            let cutoff = solver.objective() + 1.0;
            if solver.probe(cutoff, u64::MAX, budget) == LpStatus::Cutoff {
                let optimum = run(&model, &Options::default()).0;
                let least = optimum.bound.map_or(INF, |bound| sign * bound);
                assert!(optimum.status != Status::Unbounded && least >= solver.objective() - 1e-5, "seed {seed}");
                cutoffs += 1;
            }
            match rng.u8(..4) {
                0 => {
                    (model.col_lower[col], model.col_upper[col]) = old;
                    solver.set_col_bounds(col, old.0, old.1);
                    solver.restore(&mut snapshot);
                }
                1 => {
                    model.cost[col] += around;
                    solver.set_costs(&model.cost.iter().map(|cost| sign * cost).collect::<Vec<_>>());
                }
                2 => {
                    solver.add_rows([([(col, 3.0)].as_slice(), around)].into_iter());
                    solver.resolve(INF, u64::MAX, budget);
                    solver.retain_rows(|row| (row.0 as usize) < model.num_rows());
                }
                _ => {}
            }
            let status = solver.resolve(INF, u64::MAX, budget);
            assert_same_as_fresh(&model, &solver, status, seed);
        }
    }
    assert!(cutoffs > 100, "{cutoffs}");
}
