//! Compares each quantity that the iterations update with the same quantity recomputed from its definition.

use fastrand::Rng;

use super::SimplexState;
use crate::budget::Budget;
use crate::index::{Col, indices};
use crate::linalg::lu::LuSolveMode;
use crate::options::{Options, SimplexPricingRule};
use crate::simplex::{LpStatus, Simplex, SimplexSnapshot};
use crate::testing::{assert_close, dense_model};

const COLS: usize = 40;
const ROWS: usize = 15;
const SEEDS: u64 = 10;

/// A packing LP at the slack basis. That is primal feasible, and dual feasible after bound flips, so that neither
/// method has to change the costs.
fn packing_lp(rng: &mut Rng) -> Simplex {
    let mut entry = |_| if rng.u8(..3) == 0 { 1.0 + 8.0 * rng.f64() } else { 0.0 };
    let rows: Vec<_> = (0..ROWS).map(|_| (f64::NEG_INFINITY, (0..COLS).map(&mut entry).collect(), 15.0)).collect();
    let mut model = dense_model(&[(); COLS].map(|()| -1.0 - rng.f64()), &rows);
    model.col_upper.fill(1.0);
    Simplex::new(&model, &Options { pricing: SimplexPricingRule::Steepest, ..Options::default() })
}

/// Calls `check` with a copy of the state after each iteration of some dual solves, none of which refactorises.
pub fn after_each_dual_iteration(check: impl Fn(SimplexState, u64)) {
    for seed in 0..SEEDS {
        let mut simplex = packing_lp(&mut Rng::with_seed(seed));
        while simplex.probe(f64::INFINITY, 1, &mut Budget::unlimited()) == LpStatus::IterationLimit {
            assert!(!simplex.state.reduced_costs.is_stale() && simplex.factorisations() == 1, "seed {seed}");
            check(simplex.state.clone(), seed);
        }
        assert!(simplex.iterations() > 5, "seed {seed}");
    }
}

/// Calls `check` with primal solves that have been stopped after various numbers of iterations.
pub fn after_primal_iterations(check: impl Fn(Simplex, u64)) {
    for seed in 0..SEEDS {
        for iterations in [1, 4, 10] {
            let mut simplex = packing_lp(&mut Rng::with_seed(seed));
            assert_eq!(simplex.resolve_primal(iterations, &mut Budget::unlimited()), LpStatus::IterationLimit);
            check(simplex, seed);
        }
    }
}

fn after_iterations_of_both_methods(check: impl Fn(SimplexState, u64)) {
    after_each_dual_iteration(&check);
    after_primal_iterations(|simplex, seed| check(simplex.state, seed));
}

fn recomputed(state: &SimplexState) -> SimplexState {
    let mut state = state.clone();
    assert!(!state.refactorise(), "the basis is singular");
    state.refresh();
    state
}

fn assert_values_match_recomputed(state: &SimplexState, seed: u64) {
    let expected = recomputed(state);
    state.lp.vars().for_each(|var| assert_close(state.value(var), expected.value(var), seed));
}

fn assert_reduced_costs_match_recomputed(state: &SimplexState, seed: u64) {
    let expected = recomputed(state);
    for var in state.lp.vars().filter(|&var| state.basis.status(var).is_movable()) {
        assert_close(state.reduced_costs.get(var), expected.reduced_costs.get(var), seed);
    }
}

#[test]
fn updated_primal_values_match_recomputed_ones() {
    after_iterations_of_both_methods(|state, seed| assert_values_match_recomputed(&state, seed));
}

#[test]
fn updated_reduced_costs_match_recomputed_ones() {
    after_iterations_of_both_methods(|state, seed| assert_reduced_costs_match_recomputed(&state, seed));
}

#[test]
fn the_updated_basis_has_consistent_positions_and_factors() {
    after_iterations_of_both_methods(|mut state, seed| {
        assert_eq!(state.lp.vars().filter(|&var| state.basis.is_basic(var)).count(), ROWS);
        for position in state.basis.positions() {
            let var = state.basis.var_at(position);
            assert!(state.basis.is_basic(var) && state.basis.position_of(var) == position, "seed {seed}");
            state.compute_pivot_column(var, LuSolveMode::Plain);
            for other in state.basis.positions() {
                assert_close(state.pivot.column_at(other), f64::from(other == position), seed);
            }
        }
    });
}

#[test]
fn the_pivot_row_holds_the_products_with_exactly_the_movable_variables() {
    after_each_dual_iteration(|mut state, seed| {
        for position in state.basis.positions() {
            state.compute_rho(position, LuSolveMode::Plain);
            state.compute_pivot_row();
            for var in state.lp.vars() {
                let entry = state.pivot.row().entries().iter().find(|&&(other, _)| other == var);
                let product = state.lp.dot(var, &state.pivot.rho().value);
                let expected = if state.basis.status(var).is_movable() { product } else { 0.0 };
                assert_close(entry.map_or(0.0, |&(_, alpha)| alpha), expected, seed);
            }
        }
    });
}

#[test]
fn perturbed_costs_keep_the_reduced_costs_consistent_and_can_be_restored() {
    after_each_dual_iteration(|mut state, seed| {
        state.costs.perturb(&state.lp, &state.basis, &mut state.reduced_costs, 0.01, &mut Rng::with_seed(seed));
        assert!(state.costs.is_modified() && state.is_dual_feasible(), "seed {seed}");
        assert_reduced_costs_match_recomputed(&state, seed);
        state.restore_costs();
        assert!(*state.costs.all() == state.lp.cost && state.reduced_costs.is_stale(), "seed {seed}");
    });
}

#[test]
fn restoring_the_bounds_after_dual_phase_one_restores_the_values() {
    after_each_dual_iteration(|original, seed| {
        let mut state = original.clone();
        state.bounds.set_for_dual_phase_one();
        state.move_nonbasics_to_bounds();
        state.refresh();
        // Phase 1 fixes the boxed columns at zero, so they forget at which bound they were.
        state.restore_bounds();
        for var in state.lp.vars() {
            assert_eq!((state.bounds.lower(var), state.bounds.upper(var)), (state.lp.lower[var], state.lp.upper[var]));
            if !state.basis.is_basic(var) {
                state.move_to_bound(var, original.basis.status(var));
            }
        }
        state.refresh();
        state.lp.vars().for_each(|var| assert_close(state.value(var), original.value(var), seed));
    });
}

#[test]
fn the_solution_follows_new_bounds_new_rows_and_a_restored_snapshot() {
    for seed in 0..SEEDS {
        let (rng, budget, mut snapshot) =
            (&mut Rng::with_seed(seed), &mut Budget::unlimited(), SimplexSnapshot::default());
        let mut simplex = packing_lp(rng);
        let assert_consistent = |simplex: &mut Simplex| {
            simplex.state.refresh();
            assert_values_match_recomputed(&simplex.state, seed);
            assert_reduced_costs_match_recomputed(&simplex.state, seed);
        };
        simplex.probe(f64::INFINITY, 5, budget);
        indices::<Col>(COLS).for_each(|col| simplex.set_col_bounds(col, 0.1 * rng.f64(), 0.5 + rng.f64()));
        assert_consistent(&mut simplex);
        let terms: Vec<(Col, f64)> = indices(COLS).map(|col| (col, rng.f64())).collect();
        simplex.add_rows([(terms.as_slice(), 3.0)].into_iter());
        assert_consistent(&mut simplex);
        simplex.save(&mut snapshot);
        simplex.probe(f64::INFINITY, 5, budget);
        simplex.restore(&mut snapshot);
        assert_consistent(&mut simplex);
        assert_eq!(simplex.factorisations(), 1);
    }
}
