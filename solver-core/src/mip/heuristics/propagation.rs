//! Fix-and-propagate: fixes the integer columns one by one near a guide point, letting propagation settle the rest,
//! and solves one LP at the end.

use super::Heuristic;
use super::diving::Dive;
use crate::index::{Col, ColVec};
use crate::mip::Node;
use crate::mip::context::Context;
use crate::mip::solver::{Solved, Solver, fractionality};

/// Fixes the columns as near to their targets as propagation allows. Returns false at a dead end, with the domain as
/// it was before the column that caused it.
pub fn fix_in_order(solver: &mut Solver, context: &mut Context, order: &[Col], targets: &ColVec<f64>) -> bool {
    context.budget.spend(2 * order.len());
    for &col in order {
        if solver.domain.local.is_fixed(col) {
            continue;
        }
        let (mark, wanted) = (solver.domain.mark(), solver.domain.local.clamp(col, targets[col]));
        let fixed = [wanted, wanted + 1.0, wanted - 1.0].into_iter().any(|value| {
            solver.domain.backtrack(mark);
            solver.domain.local.clamp(col, value) == value && {
                solver.domain.fix(col, value);
                solver.propagate(context)
            }
        });
        if !fixed || context.stopped() {
            solver.domain.backtrack(mark);
            return false;
        }
    }
    true
}

/// The open integer columns: first those whose target is off the lower bound, since they settle the most, and within
/// each part those that `guide` is surest of.
pub fn fixing_order(solver: &mut Solver, guide: &ColVec<f64>, targets: &ColVec<f64>) -> Vec<Col> {
    let local = &solver.domain.local;
    let mut order: Vec<Col> = solver.instance.branchables.iter().copied().filter(|&col| !local.is_fixed(col)).collect();
    solver.rng.shuffle(&mut order);
    let (mut first, rest): (Vec<Col>, Vec<Col>) = order.iter().partition(|&&col| targets[col] > local.lower[col]);
    first.sort_by(|&a, &b| (guide[a] - targets[a]).abs().total_cmp(&(guide[b] - targets[b]).abs()));
    let (whole, fractional): (Vec<Col>, Vec<Col>) = rest.iter().partition(|&&col| fractionality(guide[col]) < 1e-6);
    solver.domain.work += 10 * order.len();
    [first, whole, fractional].concat()
}

/// Finds the best values of the other columns for the integers of `point`.
pub fn complete(solver: &mut Solver, context: &mut Context, guide: &ColVec<f64>, point: &ColVec<f64>, source: &str) {
    solver.on_excursion(|solver| {
        let order = fixing_order(solver, guide, point);
        if fix_in_order(solver, context, &order, point) && solver.solve(context) == Solved::Optimal {
            Dive::Fractional.descend(solver, context, source);
        }
    });
}

/// Guided by the LP's optimum, rounded at a random threshold that leans away from the locks.
#[derive(Default)]
pub struct FixAndPropagate {
    runs: u32,
}

impl Heuristic for FixAndPropagate {
    fn name(&self) -> &'static str {
        "fix-and-propagate"
    }

    fn run(&mut self, Node { solver, context }: &mut Node) {
        let (guide, mut targets) = (solver.lp.x.clone(), solver.lp.x.clone());
        solver.instance.branchables.iter().for_each(|&col| targets[col] = guide[col].round());
        for &col in &solver.fractional {
            let [down, up] = solver.instance.locks[col];
            let lean = match self.runs % 3 {
                0 if down != up => f64::from(u8::from(down > up)).clamp(1e-3, 1.0 - 1e-3),
                0 | 1 => 0.5,
                _ => 0.1 + 0.8 * solver.rng.f64(),
            };
            targets[col] = (guide[col] + lean).floor();
        }
        self.runs += 1;
        complete(solver, context, &guide, &targets, self.name());
    }
}
