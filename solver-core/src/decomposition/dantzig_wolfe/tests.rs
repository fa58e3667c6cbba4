//! Tests decomposition against the other methods, and against the definitions, on random models with blocks.

use std::sync::Arc;

use fastrand::Rng;

use super::*;
use crate::budget::Budget;
use crate::decomposition::structure::BlockStructure;
use crate::index::{Col, Idx, Row};
use crate::link::NoCoordinator;
use crate::model::{ColMatrix, Model, RowBlockAssignment};
use crate::options::{Options, SolveMethod};
use crate::problem::Problem;
use crate::solution::{ContinuousAnswer, Status};
use crate::testing::*;
use crate::{lp, verify};

const INF: f64 = f64::INFINITY;

/// Random LPs side by side, with some columns in no block, some linking rows and often a `Q` that couples them all.
fn random_problem(rng: &mut Rng) -> Problem {
    let (mut model, mut owners, mut columns) = (Model::default(), Vec::new(), Vec::new());
    let are_blocks_solvable = rng.u8(..3) > 0;
    for block in 0..rng.u32(1..5) {
        let has_optimum =
            |part: &Model| reference(&Problem { model: part.clone(), ..Problem::default() }).status == Status::Optimal;
        let part = std::iter::repeat_with(|| random_lp(rng, 6))
            .find(|part| !are_blocks_solvable || has_optimum(part))
            .unwrap();
        let shifted =
            |col| part.matrix.entries(col).map(|(row, value)| (Row::new(owners.len() + row.index()), value)).collect();
        columns.extend(part.cols().map(|col| -> Vec<_> { shifted(col) }));
        owners.extend(part.rows().map(|_| Some(block)));
        model.cost.extend(part.cost.iter().map(|cost| part.sense.sign() * cost));
        model.col_lower.extend(part.col_lower.iter());
        model.col_upper.extend(part.col_upper.iter());
        model.kind.extend(part.kind.iter());
        model.row_lower.extend(part.row_lower.iter());
        model.row_upper.extend(part.row_upper.iter());
    }
    for _ in 0..rng.usize(..4) {
        let (row, mut activity) = (Row::new(owners.len()), 0.0);
        for (col, column) in model.cols().zip(&mut columns).filter(|_| rng.bool()).collect::<Vec<_>>() {
            column.push((row, f64::from(rng.i8(-2..4))));
            activity += column[column.len() - 1].1 * 0_f64.max(model.col_lower[col]).min(model.col_upper[col]);
        }
        let (lower, upper) = bounds_around(rng, activity);
        model.row_lower.push(lower);
        model.row_upper.push(upper);
        owners.push(None);
    }
    (model.matrix, model.offset) = (ColMatrix::from_lines(owners.len(), columns), 3.0);
    if rng.bool() {
        model.sense = crate::model::ObjectiveSense::Maximise;
        model.cost.iter_mut().for_each(|cost| *cost = -*cost);
    }
    if rng.bool() {
        add_squares(rng, &mut model);
    }
    Problem { model, blocks: (rng.u8(..4) > 0).then(|| RowBlockAssignment(owners.into())), ..Problem::default() }
}

fn reference(problem: &Problem) -> ContinuousAnswer {
    lp::solve(problem, SolveMethod::Dual, &mut NoCoordinator, &mut Budget::unlimited()).0
}

/// The course of a decomposition: its progress after each master step, and how it ended.
struct DecompositionTrace {
    history: Vec<DecompositionProgress>,
    finish_task: DecompositionFinishTask,
    answer: ContinuousAnswer,
}

/// With `faults`, some replies arrive a round late, and the master is sometimes restored from its checkpoint.
fn trace(problem: &Problem, threads: usize, mut faults: Option<&mut Rng>) -> DecompositionTrace {
    let (problem, budget) = (Arc::new(problem.clone()), &mut Budget::unlimited());
    let (mut master, mut pricers) =
        (DantzigWolfeMaster::new(problem.clone(), None), PricerPool::new(problem.clone(), None));
    let (mut results, mut late, mut history) = (Vec::new(), Vec::new(), Vec::new());
    loop {
        let (action, _) = master.step(std::mem::take(&mut results), threads, budget);
        history.push(master.progress());
        let round = match action {
            DantzigWolfeAction::Price(round) => round,
            DantzigWolfeAction::Finish(finish_task) => {
                let (answer, _) = finish(
                    &problem,
                    &mut pricers,
                    &finish_task,
                    SolveMethod::Decomposition,
                    &mut NoCoordinator,
                    budget,
                );
                return DecompositionTrace { history, finish_task, answer };
            }
            DantzigWolfeAction::Stopped => unreachable!("the budget has no limit"),
        };
        results.append(&mut late);
        for task in round {
            let mut replies = pricers.price(&task, budget).0;
            if faults.as_mut().is_some_and(|rng| rng.u8(..4) == 0) {
                late.push(PricingTaskResult {
                    point_id: replies.point_id,
                    replies: replies.replies.pop().into_iter().collect(),
                });
            }
            results.push(replies);
        }
        if faults.as_mut().is_some_and(|rng| rng.u8(..6) == 0) {
            (master, results, late) =
                (DantzigWolfeMaster::new(problem.clone(), Some(&master.checkpoint())), Vec::new(), Vec::new());
        }
    }
}

#[test]
fn every_answer_is_certified_and_every_round_encloses_the_optimum() {
    // Counts the optima that the rounds closed by themselves, the infeasibility that they proved, and unbounded models.
    let (mut closed, mut refuted, mut unbounded) = (0, 0, 0);
    for seed in 0..3000 {
        let mut rng = Rng::with_seed(seed);
        let problem = random_problem(&mut rng);
        let (model, expected) = (&problem.model, reference(&problem));
        let DecompositionTrace { history, finish_task, answer } =
            trace(&problem, [1, 9][seed as usize % 2], (seed % 3 == 0).then_some(&mut rng));
        assert_eq!(answer.status, expected.status, "seed {seed}");
        assert_certified(model, &answer, seed);
        let optimum = match expected.status {
            Status::Optimal => model.sense.sign() * expected.bound.unwrap(),
            Status::Infeasible => INF,
            _ => -INF,
        };
        let tolerance = 1e-6 * (1.0 + optimum.abs().min(1e9));
        for DecompositionProgress { lower, upper, .. } in &history {
            assert!(*lower <= optimum + tolerance, "seed {seed}: the bound {lower} is above {optimum}");
            if let Some((upper, point)) = upper {
                assert!(*upper >= optimum - tolerance, "seed {seed}: {upper} is below {optimum}");
                assert_close(model.sense.sign() * verify::check_feasibility(model, point).unwrap(), *upper, seed);
            }
        }
        assert!(history.len() < 200, "seed {seed}");
        if optimum.is_finite() && history.len() > 1 {
            let last = history.last().unwrap();
            assert_close(last.upper.as_ref().unwrap().0, optimum, seed);
            // A ray along which the objective is constant but for rounding may leave a QP without a bound.
            assert!(last.lower >= optimum - tolerance || !model.quadratic.is_empty(), "seed {seed}: {last:?}");
            closed += usize::from(last.lower >= optimum - tolerance);
        }
        refuted += usize::from(finish_task.point.is_none() && finish_task.proof.is_some());
        unbounded += usize::from(optimum == -INF && finish_task.point.is_some());
    }
    assert!(closed > 500 && refuted > 100 && unbounded > 50, "{closed}, {refuted}, {unbounded}");
}

/// Two blocks, `x1 - x2 <= 1` and `x3 >= 1`, and one linking row over all three columns.
fn two_block_problem(cost: [f64; 3], (lower, upper): (f64, f64)) -> Problem {
    let rows = [(-INF, vec![1.0, -1.0, 0.0], 1.0), (1.0, vec![0.0, 0.0, 1.0], INF), (lower, vec![1.0; 3], upper)];
    Problem {
        model: dense_model(&cost, &rows),
        blocks: Some(RowBlockAssignment(vec![Some(7), Some(3), None].into())),
        ..Problem::default()
    }
}

#[test]
fn rays_of_unbounded_blocks_reach_an_optimum_that_the_linking_row_sets() {
    let DecompositionTrace { history, .. } = trace(&two_block_problem([-2.0, 1.0, 0.0], (-INF, 10.0)), 1, None);
    let last = history.last().unwrap();
    assert_eq!(history[1].lower, -INF);
    assert_close(last.lower, -6.0, 0);
    assert_close(last.upper.as_ref().unwrap().0, -6.0, 0);
}

#[test]
fn an_infeasible_block_and_an_infeasible_master_are_proven_by_the_blocks_duals() {
    let mut infeasible_block = two_block_problem([1.0; 3], (-INF, 10.0));
    infeasible_block.model.col_upper[Col(2)] = 0.5;
    for (problem, blocks_in_proof) in [(infeasible_block, 1), (two_block_problem([1.0; 3], (-INF, 0.5)), 2)] {
        let DecompositionTrace { finish_task, answer, .. } = trace(&problem, 1, None);
        assert_eq!((finish_task.proof.unwrap().requests.len(), answer.status), (blocks_in_proof, Status::Infeasible));
        assert!(verify::proves_infeasibility(&problem.model, &answer.farkas_ray.unwrap()));
    }
}

#[test]
fn a_qp_is_unbounded_only_along_a_ray_without_curvature() {
    for (quadratic_col, status) in [(Col(2), Status::Unbounded), (Col(1), Status::Optimal)] {
        let mut problem = two_block_problem([-2.0, 1.0, 0.0], (0.0, INF));
        problem.model.quadratic.push(crate::model::QuadraticTerm {
            first: quadratic_col,
            second: quadratic_col,
            value: 1.0,
        });
        let answer = trace(&problem, 1, None).answer;
        assert_eq!(answer.status, status);
        assert_certified(&problem.model, &answer, 0);
    }
}

#[test]
fn rounds_that_end_early_still_give_the_exact_answer() {
    // For each of the three options, the solves that it shortened.
    let mut shortened = [0; 3];
    for seed in 0..900 {
        let mut problem = random_problem(&mut Rng::with_seed(seed));
        let full = trace(&problem, 1, None);
        let lenient = full.answer.bound.unwrap_or(0.0) + 50.0 * problem.model.sense.sign();
        problem.options = match seed % 3 {
            0 => Options { decomposition_rounds: 2, ..Options::default() },
            1 => Options { decomposition_gap: 10.0, ..Options::default() },
            _ => Options { decomposition_cutoff: lenient, ..Options::default() },
        };
        let short = trace(&problem, 1, None);
        shortened[seed as usize % 3] += usize::from(short.history.len() < full.history.len());
        assert_eq!(short.answer.status, full.answer.status, "seed {seed}");
        assert_certified(&problem.model, &short.answer, seed);
    }
    assert!(shortened.iter().all(|&count| count > 10), "{shortened:?}");
}

#[test]
fn the_finish_never_worsens_the_point_however_soon_it_is_stopped() {
    let mut stopped = 0;
    for seed in 0..1500 {
        let mut problem = random_problem(&mut Rng::with_seed(seed));
        problem.options.decomposition_rounds = 2;
        let DecompositionTrace { finish_task, answer, .. } = trace(&problem, 1, None);
        let Some(point) = finish_task.point.as_ref().filter(|_| answer.status == Status::Optimal) else { continue };
        let (model, mut pricers) = (problem.model.clone(), PricerPool::new(Arc::new(problem.clone()), None));
        problem.options.iteration_limit = 1 + seed % 4;
        let budget = &mut Budget::unlimited();
        let (answer, _) =
            finish(&problem, &mut pricers, &finish_task, SolveMethod::Decomposition, &mut NoCoordinator, budget);
        // A crossover that is stopped early leaves no point, and the master's point is then the answer.
        if let Some(solution) =
            answer.solution.filter(|_| answer.status == Status::IterationLimit && !model.quadratic.is_empty())
        {
            assert!(
                model.sense.sign() * (model.objective(&solution.values) - model.objective(point)) <= 1e-6,
                "seed {seed}"
            );
            stopped += 1;
        }
    }
    assert!(stopped > 20, "{stopped}");
}

#[test]
fn a_descending_crossover_ends_at_a_vertex_no_worse_than_its_point() {
    use crate::simplex::{PrimalPushDirection, Simplex};
    let mut pushed = 0;
    for seed in 0..1500 {
        let mut problem = random_problem(&mut Rng::with_seed(seed));
        (problem.options.decomposition_rounds, problem.model.quadratic) = (3, Vec::new());
        let DecompositionTrace { finish_task, answer, .. } = trace(&problem, 1, None);
        let Some(point) = finish_task.point.filter(|_| answer.status == Status::Optimal) else { continue };
        let (model, mut simplex) = (&problem.model, Simplex::new(&problem.model, &problem.options));
        let start = finish::SubproblemDuals::new(model).start_at(model, crate::index::ColVec::clone(&point));
        pushed += simplex.cross_over(&start, PrimalPushDirection::Improving, &mut Budget::unlimited())[1];
        let objective = verify::check_feasibility(model, &simplex.basic_solution().values).unwrap();
        assert!(model.sense.sign() * (objective - model.objective(&point)) <= 1e-6, "seed {seed}");
    }
    assert!(pushed > 50, "{pushed}");
}

#[test]
fn the_crash_leads_the_active_set_method_to_the_same_optimum() {
    for seed in 0..200 {
        let problem = Arc::new(random_problem(&mut Rng::with_seed(seed)));
        let mut pricers = PricerPool::new(problem.clone(), None);
        let (answer, _) =
            solve(&problem, &mut pricers, SolveMethod::ActiveSet, &mut NoCoordinator, &mut Budget::unlimited());
        assert_eq!((answer.status, answer.method), (reference(&problem).status, SolveMethod::ActiveSet), "seed {seed}");
        assert_certified(&problem.model, &answer, seed);
    }
}

#[test]
fn blocks_and_linking_rows_are_detected_in_any_order_of_the_rows() {
    // Each block is a ring of nodes, and each linking row caps one arc of all rings.
    let (nodes, rng) = (12, &mut Rng::with_seed(1));
    for (blocks, links) in [(5, 0), (5, 4), (2, 3), (30, 12)] {
        let mut positions: Vec<usize> = (0..blocks * nodes + links).collect();
        rng.shuffle(&mut positions);
        let mut rows = vec![(0.0, vec![0.0; blocks * nodes], 0.0); positions.len()];
        for col in 0..blocks * nodes {
            rows[positions[col]].1[col] = 1.0;
            rows[positions[col - col % nodes + (col + 1) % nodes]].1[col] = -1.0;
            if col % nodes < links {
                let (lower, coefficients, _) = &mut rows[positions[blocks * nodes + col % nodes]];
                (*lower, coefficients[col]) = (-INF, 1.0);
            }
        }
        let model = dense_model(&vec![1.0; blocks * nodes], &rows);
        let structure = BlockStructure::new(&Problem { model, ..Problem::default() });
        assert_eq!((structure.blocks.len(), structure.linking_rows.len()), (blocks, links));
    }
}
