//! The feasibility pump: rounds the LP's point, finds the LP point nearest to that, and repeats until the two meet.
//! The true objective fades out of the distance, and a repeated rounding is shaken.

use super::Heuristic;
use super::propagation::{complete, fix_in_order, fixing_order};
use crate::index::{Col, ColVec};
use crate::mip::Node;
use crate::mip::context::Context;
use crate::mip::solver::{Solver, fractionality};
use crate::simplex::LpStatus;

const MOST_ROUNDS: usize = 60;
const FADE: f64 = 0.8;
const SHAKEN: usize = 12;

pub struct Pump;

/// Rounds with propagation, as far as that gets.
fn round(solver: &mut Solver, context: &mut Context, x: &ColVec<f64>) -> ColVec<f64> {
    let mut rounded = x.clone();
    let threshold = 0.35 + 0.3 * solver.rng.f64();
    solver.instance.branchables.iter().for_each(|&col| rounded[col] = (x[col] + threshold).floor());
    let (mark, order) = (solver.domain.mark(), fixing_order(solver, x, &rounded));
    fix_in_order(solver, context, &order, &rounded);
    solver.instance.branchables.iter().for_each(|&col| rounded[col] = solver.domain.local.clamp(col, rounded[col]));
    solver.domain.backtrack(mark);
    rounded
}

/// Moves the roundings that are farthest from the point to its other side.
fn shake(solver: &mut Solver, x: &ColVec<f64>, rounded: &mut ColVec<f64>) {
    let apart = solver.instance.branchables.iter().filter(|&&col| (x[col] - rounded[col]).abs() > 1e-6);
    let mut apart: Vec<(f64, Col)> =
        apart.map(|&col| ((x[col] - rounded[col]).abs() + 0.3 * solver.rng.f64(), col)).collect();
    apart.sort_by(|a, b| b.0.total_cmp(&a.0));
    for &(_, col) in apart.iter().take(solver.rng.usize(SHAKEN / 2..=SHAKEN * 3 / 2)) {
        rounded[col] += (x[col] - rounded[col]).signum();
    }
}

impl Heuristic for Pump {
    fn name(&self) -> &'static str {
        "feasibility pump"
    }

    fn applies(&self, Node { solver, .. }: &Node) -> bool {
        solver.incumbent.is_none()
            && solver.instance.model.quadratic.is_empty()
            && !solver.instance.branchables.is_empty()
    }

    fn run(&mut self, Node { solver, context }: &mut Node) {
        let instance = solver.instance.clone();
        let Some(mut simplex) = solver.lp.simplex.linear().cloned() else { return };
        let (mut x, cost) = (solver.lp.x.clone(), &instance.model.cost);
        let mut weight =
            (instance.branchables.len() as f64 / cost.iter().map(|cost| cost * cost).sum::<f64>().max(1e-9)).sqrt();
        let mut seen: Vec<Vec<f64>> = Vec::new();
        for _ in 0..MOST_ROUNDS {
            let mut rounded = round(solver, context, &x);
            let integers: Vec<f64> = instance.branchables.iter().map(|&col| rounded[col]).collect();
            if seen.iter().rev().take(5).any(|earlier| *earlier == integers) {
                shake(solver, &x, &mut rounded);
            }
            seen.push(integers);
            weight *= FADE;
            let mut distance: ColVec<f64> = cost.iter().map(|cost| weight * cost).collect();
            for &col in &instance.branchables {
                let local = &solver.domain.local;
                distance[col] += match rounded[col] {
                    value if value <= local.lower[col] => 1.0,
                    value if value >= local.upper[col] => -1.0,
                    value => (x[col] - value).clamp(-1.0, 1.0),
                };
            }
            simplex.set_objective(&distance, 0.0);
            let before = simplex.iterations();
            let status = simplex.resolve_primal(context.iterations_left(), context.budget);
            context.iterations += simplex.iterations() - before;
            if status != LpStatus::Optimal {
                return;
            }
            simplex.write_values(&mut x);
            if instance.branchables.iter().all(|&col| fractionality(x[col]) <= context.options.integer_tolerance) {
                instance.branchables.iter().for_each(|&col| x[col] = x[col].round());
                return complete(solver, context, &x, &x, self.name());
            }
            // An LP that needs no pivot is optimal whatever the budget says.
            if context.budget.is_out_of_time() {
                return;
            }
        }
    }
}
