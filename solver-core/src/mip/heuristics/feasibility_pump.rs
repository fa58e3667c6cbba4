//! The feasibility pump (Fischetti, Glover and Lodi): rounds the LP's point, finds the LP point nearest to that
//! rounding, and repeats until the two meet.
//!
//! As in the objective feasibility pump (Achterberg and Berthold), the distance includes the true objective with a
//! weight that decays. Rounding uses propagation, and a rounding that has come up recently is perturbed.

use fastrand::Rng;

use super::Heuristic;
use super::fix_and_propagate::{fix_and_solve, fix_near_targets};
use crate::index::{Col, ColVec};
use crate::mip::hooks::focus_node::FocusNode;
use crate::mip::relaxation::solution::fractionality;
use crate::mip::state::probing_mode::ProbingMode;
use crate::mip::state::search_state::SearchView;
use crate::simplex::LpStatus;

/// The pump gives up after this many rounds.
const MAX_PUMP_ROUNDS: usize = 60;
/// The objective's weight is multiplied by this in each round.
const OBJECTIVE_WEIGHT_DECAY: f64 = 0.8;
/// A perturbation flips about this many columns.
const MEAN_FLIPS: usize = 12;
/// A rounding is perturbed if it has come up within this many rounds before.
const CYCLE_WINDOW: usize = 5;

/// The feasibility pump heuristic.
pub struct FeasibilityPump;

/// Rounds at a random threshold, with propagation for as long as that stays feasible.
fn round_with_propagation(probing: &mut ProbingMode, x: &ColVec<f64>) -> ColVec<f64> {
    let (view, rng) = probing.view_and_rng();
    let (mut rounded, threshold) = (x.clone(), 0.35 + 0.3 * rng.f64());
    view.instance.branchables.iter().for_each(|&col| rounded[col] = (x[col] + threshold).floor());
    let mark = probing.domain().mark();
    fix_near_targets(probing, x, &rounded);
    let SearchView { instance, domain, .. } = probing.view();
    instance.branchables.iter().for_each(|&col| rounded[col] = domain.local.clamp(col, rounded[col]));
    probing.domain().backtrack(mark);
    rounded
}

/// Rounds the other way some of the columns whose rounded values are farthest from `x`.
fn perturb(branchables: &[Col], x: &ColVec<f64>, rounded: &mut ColVec<f64>, rng: &mut Rng) {
    let apart = branchables.iter().filter(|&&col| (x[col] - rounded[col]).abs() > 1e-6);
    let mut apart: Vec<(f64, Col)> = apart.map(|&col| ((x[col] - rounded[col]).abs() + 0.3 * rng.f64(), col)).collect();
    apart.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    for &(_, col) in apart.iter().take(rng.usize(MEAN_FLIPS / 2..=MEAN_FLIPS * 3 / 2)) {
        rounded[col] += (x[col] - rounded[col]).signum();
    }
}

/// The costs of the distance from `rounded`, linearised at `x`, plus `weight` times the true costs.
fn distance_costs(view: SearchView, x: &ColVec<f64>, rounded: &ColVec<f64>, weight: f64) -> ColVec<f64> {
    let mut costs: ColVec<f64> = view.instance.model.cost.iter().map(|cost| weight * cost).collect();
    for &col in &view.instance.branchables {
        costs[col] += match rounded[col] {
            value if value <= view.domain.local.lower[col] => 1.0,
            value if value >= view.domain.local.upper[col] => -1.0,
            value => (x[col] - value).clamp(-1.0, 1.0),
        };
    }
    costs
}

impl Heuristic for FeasibilityPump {
    fn name(&self) -> &'static str {
        "feasibility pump"
    }

    fn applies(&self, node: &FocusNode) -> bool {
        let SearchView { instance, incumbent, .. } = node.view();
        incumbent.values().is_none() && instance.model.quadratic.is_empty() && !instance.branchables.is_empty()
    }

    fn run(&mut self, node: &mut FocusNode) {
        let probing = &mut node.probing_mode();
        let (SearchView { instance, lp, .. }, tolerance) = (probing.view(), probing.options().integer_tolerance);
        let Some(mut simplex) = lp.relaxation_solver.clone_simplex() else { return };
        let mut x = lp.solution.values().clone();
        let squared_norm: f64 = instance.model.cost.iter().map(|cost| cost * cost).sum();
        let mut weight = (instance.branchables.len() as f64 / squared_norm.max(1e-9)).sqrt();
        let mut history: Vec<Vec<f64>> = Vec::new();
        for _ in 0..MAX_PUMP_ROUNDS {
            let mut rounded = round_with_propagation(probing, &x);
            let (view, rng) = probing.view_and_rng();
            let integers: Vec<f64> = view.instance.branchables.iter().map(|&col| rounded[col]).collect();
            if history.iter().rev().take(CYCLE_WINDOW).any(|earlier| *earlier == integers) {
                perturb(&view.instance.branchables, &x, &mut rounded, rng);
            }
            history.push(integers);
            weight *= OBJECTIVE_WEIGHT_DECAY;
            simplex.set_objective(&distance_costs(view, &x, &rounded, weight), 0.0);
            let (meter, before) = (probing.meter(), simplex.iterations());
            let status = simplex.resolve_primal(meter.iterations_left(), meter.budget());
            meter.count_iterations(simplex.iterations() - before);
            if status != LpStatus::Optimal {
                return;
            }
            simplex.write_values(&mut x);
            let branchables = &probing.view().instance.branchables;
            if branchables.iter().all(|&col| fractionality(x[col]) <= tolerance) {
                branchables.iter().for_each(|&col| x[col] = x[col].round());
                return fix_and_solve(probing, &x, &x, self.name());
            }
            // The clock is checked here because an LP that needs no pivot ends as optimal without checking the budget.
            if probing.meter().is_out_of_time() {
                return;
            }
        }
    }
}
