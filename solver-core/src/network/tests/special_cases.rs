//! Tests maximum flows and shortest paths, which need no simplex pivot.

use super::*;

/// If the model had an optimum and was solved by the algorithm of this name, the simplex pivots that followed.
fn solved_by(name: &str, model: &Model, seed: u64) -> Option<u64> {
    let mut solver = NetworkSolver::new(model, &Options::default()).unwrap();
    let status = assert_solves(&mut solver, NetworkMethod::Primal, model, seed);
    let is_used = solver.special_case().is_some_and(|used| used.contains(name));
    (status == Status::Optimal && is_used).then(|| solver.iterations())
}

#[test]
fn push_relabel_ends_at_an_optimal_basis() {
    for seed in 0..3000 {
        let model = generate::max_flow(&mut Rng::with_seed(seed), if seed % 20 == 0 { 150 } else { 10 });
        let is_bounded = solve_by_general_simplex(&model, None).0.status == Status::Optimal;
        let is_integer = model.col_upper.iter().chain(model.col_lower.iter()).all(|bound| bound.floor() == *bound);
        let pivots = solved_by("push-relabel", &model, seed);
        assert_eq!(pivots.is_some(), is_bounded, "seed {seed}");
        assert!(!is_integer || pivots.unwrap_or(0) == 0, "seed {seed}");
    }
}

#[test]
fn dijkstra_ends_at_an_optimal_basis() {
    let mut solved = 0;
    for seed in 0..2000 {
        let model = generate::shortest_path(&mut Rng::with_seed(seed), 25, false);
        let pivots = solved_by("Dijkstra", &model, seed);
        assert_eq!(pivots.is_some(), solve_by_general_simplex(&model, None).0.status == Status::Optimal, "seed {seed}");
        let has_arcs_at_root = model.matrix.lines().any(|(rows, _)| rows.len() == 1);
        assert!(has_arcs_at_root || pivots.unwrap_or(0) == 0, "seed {seed}");
        solved += usize::from(pivots.is_some());
    }
    assert!(solved > 700, "{solved}");
}

#[test]
fn label_correcting_takes_negative_costs_and_finds_negative_cycles() {
    let paths = |seed| solved_by("label", &generate::shortest_path(&mut Rng::with_seed(seed), 25, true), seed);
    let pivots: Vec<u64> = (0..2000).filter_map(paths).collect();
    let without_pivot = pivots.iter().filter(|&&pivots| pivots == 0).count();
    assert!(pivots.len() > 500 && without_pivot > 200, "{without_pivot} of {}", pivots.len());
}

#[test]
fn huge_capacities_do_not_round_away_a_small_cut() {
    let arcs = [(0, 1, 0.0, 4e18, 0.0), (1, 2, 0.0, 7.0, 0.0), (2, 3, 0.0, 4e18, 0.0), (3, 0, 0.0, 4e18, -1.0)];
    let model = generate::model(&[(0.0, 0.0); 4], &arcs);
    let (found, pivots) = answer(&model, &Options::default(), None);
    assert_eq!((found.bound, found.method, pivots), (Some(-7.0), SolveMethod::Network, 0));
}
