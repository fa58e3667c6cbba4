//! The controls that a user has over the search, and the cost of solving a node on another thread.

use super::*;
use crate::index::{Col, ColVec};
use crate::mip::tree::node::Node;
use crate::model::{Sos, SosKind};
use crate::problem::BranchingHint;
use crate::solution::BoundSide;

fn knapsack(cols: usize, rows: usize, options: Options) -> Problem {
    Problem { model: models::knapsack(&mut Rng::with_seed(5), cols, rows), options, ..Problem::default() }
}

/// Nothing but the LP and branching.
fn plain() -> Options {
    Options { presolve: false, cuts: false, heuristics: false, reliability: 0, gap: 0.0, ..Options::default() }
}

fn solved(problem: &Problem) -> (Status, InlineTestCoordinator) {
    let mut run = InlineTestCoordinator::default();
    (run.solve(problem, &mut Rng::with_seed(1)), run)
}

fn root_of(problem: &Problem, run: &mut InlineTestCoordinator) -> Arc<RootPackage> {
    match run.task(
        &mut Engine::new(Arc::new(problem.clone())),
        Task::Root { restart: None, racer: 0, idle_threads: 0 },
        None,
    ) {
        TaskOutcome::RootSolved(package) => package,
        outcome => panic!("{outcome:?}"),
    }
}

/// Searches on an engine that has seen nothing but the package. Returns the open nodes and the iterations.
fn search_on_new_engine(
    problem: &Problem,
    package: &Arc<RootPackage>,
    node: Node,
    node_limit: u64,
) -> (Vec<Node>, u64) {
    let subtree = SubtreeTask {
        nodes: vec![node],
        work: u64::MAX,
        node_limit,
        global_bound: package.bound,
        ..SubtreeTask::default()
    };
    let mut run = InlineTestCoordinator::default();
    match run.task(&mut Engine::new(Arc::new(problem.clone())), Task::Subtree(subtree), Some(package)) {
        TaskOutcome::Searched(searched) => (searched.open, run.effort.iterations),
        outcome => panic!("{outcome:?}"),
    }
}

#[test]
fn a_node_sent_with_its_basis_takes_a_small_fraction_of_the_pivots() {
    let problem = knapsack(400, 120, plain());
    let package = root_of(&problem, &mut InlineTestCoordinator::default());
    let (nodes, _) = search_on_new_engine(&problem, &package, package.root_node(), 20);
    assert!(nodes.len() >= 15);
    let warm: u64 = nodes.iter().map(|node| search_on_new_engine(&problem, &package, node.clone(), 1).1).sum();
    let cold: u64 = nodes
        .iter()
        .map(|node| search_on_new_engine(&problem, &package, Node { basis: None, ..node.clone() }, 1).1)
        .sum();
    assert!(warm > 0 && 8 * warm < cold, "{warm} pivots against {cold}");
}

#[test]
fn priorities_and_directions_decide_the_first_branch() {
    let mut problem = knapsack(60, 12, plain());
    let package = root_of(&problem, &mut InlineTestCoordinator::default());
    let fractional: Vec<Col> =
        problem.model.cols().filter(|&col| (0.01..0.99).contains(&package.root_costs.point[col])).collect();
    assert!(fractional.len() > 3);
    for (col, side) in fractional.into_iter().zip([BoundSide::Lower, BoundSide::Upper].into_iter().cycle()) {
        problem.hints = vec![BranchingHint { col, priority: 1, direction: Some(side), pseudocosts: None }];
        let package = root_of(&problem, &mut InlineTestCoordinator::default());
        let first = search_on_new_engine(&problem, &package, package.root_node(), 1).0[0].branching.unwrap();
        assert_eq!((first.col, first.side), (col, side));
        problem.hints = vec![BranchingHint { col, pseudocosts: Some([1e6; 2]), ..BranchingHint::default() }];
        problem.hints.extend(problem.model.cols().filter(|&other| other != col).map(|col| BranchingHint {
            col,
            pseudocosts: Some([1.0; 2]),
            ..BranchingHint::default()
        }));
        let package = root_of(&problem, &mut InlineTestCoordinator::default());
        assert_eq!(search_on_new_engine(&problem, &package, package.root_node(), 1).0[0].branching.unwrap().col, col);
    }
}

#[test]
fn a_cutoff_admits_exactly_the_solutions_that_reach_it() {
    let optimum = solved(&knapsack(20, 4, plain())).1.best.unwrap().objective;
    let with_cutoff = |cutoff: f64| solved(&knapsack(20, 4, Options { cutoff, ..Options::default() }));
    assert_eq!(with_cutoff(optimum).1.best.unwrap().objective, optimum);
    assert_eq!(with_cutoff(optimum - 0.5).0, Status::Infeasible);
}

#[test]
fn a_start_is_taken_as_it_is_or_completed() {
    let mut problem = knapsack(20, 4, plain());
    let best = solved(&problem).1.best.unwrap();
    for given in [20, 9] {
        problem.start = best.values.indexed().take(given).map(|(col, &value)| (col, value)).collect();
        let (_, run) = solved(&problem);
        assert!(run.sources.iter().all(|source| source == "start"));
        assert_eq!(run.best.unwrap().objective, best.objective);
    }
    problem.start = problem.model.cols().map(|col| (col, 1.0)).collect();
    assert!(solved(&problem).1.log.iter().any(|note| note.contains("start solution is infeasible")));
}

#[test]
fn the_debug_solution_names_what_loses_the_optimum() {
    let mut problem = knapsack(20, 4, plain());
    let optimum: ColVec<f64> = solved(&problem).1.best.unwrap().values.clone();
    let lost = optimum.indexed().find(|entry| *entry.1 == 1.0).unwrap().0;
    problem.known_optimum = Some(optimum);
    let mut run = InlineTestCoordinator::default();
    let package = root_of(&problem, &mut run);
    let knowledge = SharedKnowledge {
        bounds: vec![crate::bound_change::BoundChange::upper(lost, 0.0)],
        ..SharedKnowledge::default()
    };
    let subtree = SubtreeTask {
        nodes: vec![package.root_node()],
        work: u64::MAX,
        node_limit: 1,
        global_bound: package.bound,
        knowledge,
        ..SubtreeTask::default()
    };
    run.task(&mut Engine::new(Arc::new(problem.clone())), Task::Subtree(subtree), Some(&package));
    let expected = format!("Lost the known optimum: propagation confines {} to 0..0", problem.model.col_name(lost));
    assert!(run.log.iter().any(|note| note.starts_with(&expected)), "{:?}", run.log);
}

#[test]
fn a_heuristic_task_finds_solutions_in_every_round() {
    let problem = knapsack(25, 4, Options::default());
    for round in 0..4 {
        let mut run = InlineTestCoordinator::default();
        run.task(&mut Engine::new(Arc::new(problem.clone())), Task::Heuristic { round }, None);
        verify::check_feasibility(&problem.model, &run.best.unwrap().values).unwrap();
    }
}

#[test]
fn a_member_that_is_barely_above_zero_ends_its_branch() {
    let mut model = crate::testing::dense_model(&[-1.0, -2.0], &[(0.0, vec![1.0, 1.0], 15.0)]);
    (model.col_lower[Col(0)], model.col_upper) = (1e-7, vec![10.0; 2].into());
    model.sos.push(Sos { name: String::new(), kind: SosKind::One, members: vec![(Col(0), 1.0), (Col(1), 2.0)] });
    let (status, run) = solved(&Problem { model, options: plain(), ..Problem::default() });
    assert!(status == Status::Optimal && run.effort.nodes <= 3 && run.best.unwrap().objective <= -10.0);
}
