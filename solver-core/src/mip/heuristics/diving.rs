//! Dives: round some fractional columns, propagate, solve the LP, and repeat. A dead end tries the other way once.

use super::Heuristic;
use crate::bound_change::BoundChange;
use crate::index::Col;
use crate::mip::Node;
use crate::mip::branching::split_set;
use crate::mip::context::Context;
use crate::mip::solver::{Solved, Solver};
use crate::tolerance::ANSWER_FEASIBILITY;
use crate::verify::set_holds;

/// One in so many fractional columns is rounded between two solves, until that first fails.
const BATCH_DIVISOR: usize = 12;
const MOST_BACKTRACKS: u32 = 10;

/// Which column a dive rounds next, and which way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dive {
    /// The one nearest to a whole number.
    Fractional,
    /// The one that can violate the fewest rows.
    Locks,
    Pseudocost,
    /// The one that costs least for each row that it is in, against the objective.
    VectorLength,
    /// The one nearest to the incumbent.
    Guided,
    /// The largest fraction, upwards, which settles the most in assignment rows.
    Upward,
}

impl Dive {
    /// Low is first. The flag says up.
    fn rank(self, solver: &Solver, col: Col) -> (f64, bool) {
        let (value, instance) = (solver.lp.x[col], &solver.instance);
        let down = value - value.floor();
        let distance = |up: bool| if up { 1.0 - down } else { down };
        // Rounding a column that is almost whole changes too little to be worth a solve.
        let nearest = |up: bool| (distance(up) + if distance(up) < 0.01 { 0.3 } else { 0.0 }, up);
        match self {
            Dive::Locks => {
                let locks = instance.locks[col];
                let up = if locks[0] == locks[1] { down > 0.5 } else { locks[1] < locks[0] };
                let up = up != (locks[usize::from(up)] == 0);
                (f64::from(locks[usize::from(up)]) + nearest(up).0, up)
            }
            Dive::Pseudocost => {
                let gains = solver.pseudocosts.gains(col, [down, 1.0 - down]).map(|gain| gain + 1e-6);
                let up = if (0.3..0.7).contains(&down) { gains[1] < gains[0] } else { down > 0.5 };
                (distance(up).sqrt() * gains[usize::from(up)] / gains[usize::from(!up)], up)
            }
            Dive::VectorLength => {
                let (cost, rows) = (instance.model.cost[col], instance.model.matrix.entries(col).len());
                (distance(cost >= 0.0) * (cost.abs() + 1e-6) / (rows + 1) as f64, cost >= 0.0)
            }
            Dive::Guided => nearest(solver.incumbent.as_ref().map_or(down > 0.5, |incumbent| incumbent[col] > value)),
            Dive::Fractional => nearest(down > 0.5),
            Dive::Upward => (1.0 - down, true),
        }
    }

    /// The roundings in order, each with its alternative.
    fn steps(self, solver: &mut Solver) -> Vec<[Vec<BoundChange>; 2]> {
        let mut ranked: Vec<((f64, bool), Col)> =
            solver.fractional.iter().map(|&col| (self.rank(solver, col), col)).collect();
        solver.rng.shuffle(&mut ranked);
        ranked.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        let x = &solver.lp.x;
        let rounding = |&((_, up), col): &((f64, bool), Col)| {
            let change =
                if up { BoundChange::lower(col, x[col].ceil()) } else { BoundChange::upper(col, x[col].floor()) };
            [vec![change], vec![solver.domain.negation(change)]]
        };
        let mut steps: Vec<_> = ranked.iter().take(1 + ranked.len() / BATCH_DIVISOR).map(rounding).collect();
        if steps.is_empty() {
            let size = |col: Col| if x[col].abs() > ANSWER_FEASIBILITY { x[col].abs() } else { 0.0 };
            let violated = solver.instance.model.sos.iter().filter(|set| !set_holds(set, x));
            let splits = violated.filter_map(|set| split_set(&solver.instance, &solver.domain.local, set, size));
            let clearest = splits.max_by(|a, b| size(a.key).total_cmp(&size(b.key)));
            steps.extend(clearest.map(|split| split.children).map(|[without_key, with_key]| [with_key, without_key]));
        }
        steps
    }

    /// Dives from the LP's optimum. The caller restores the solver.
    pub fn descend(self, solver: &mut Solver, context: &mut Context, source: &str) {
        let (mut backtracks, mut batches) = (0, true);
        while !solver.is_integral() {
            let steps = self.steps(solver);
            context.budget.spend(60 * solver.fractional.len() + 4 * solver.instance.model.sos.len());
            let Some([first, other]) = steps.first() else { return };
            let batch = if batches { &steps[1..] } else { &[] };
            let mut solved = try_step(solver, context, first, batch);
            if solved == Solved::Pruned && !batch.is_empty() {
                batches = false;
                solved = try_step(solver, context, first, &[]);
            }
            if solved == Solved::Pruned && backtracks < MOST_BACKTRACKS {
                backtracks += 1;
                solved = try_step(solver, context, other, &[]);
            }
            if solved != Solved::Optimal || context.stopped() {
                return;
            }
        }
        solver.offer(context, solver.lp.x.clone(), source);
    }
}

/// Takes a step, and as much of the batch as propagation allows. Takes all back unless the LP then has an optimum.
fn try_step(
    solver: &mut Solver,
    context: &mut Context,
    step: &[BoundChange],
    batch: &[[Vec<BoundChange>; 2]],
) -> Solved {
    let start = solver.domain.mark();
    solver.domain.decide(step);
    let mut solved = Solved::Pruned;
    if solver.propagate(context) {
        for [change, _] in batch {
            if context.budget.exhausted() && context.budget.is_out_of_time() {
                break;
            }
            let mark = solver.domain.mark();
            let excluded = |&change: &BoundChange| solver.domain.local.implies(solver.domain.negation(change));
            if !change.iter().any(excluded) {
                solver.domain.decide(change);
                if !solver.propagate(context) {
                    solver.domain.backtrack(mark);
                }
            }
        }
        solved = solver.solve(context);
    }
    if solved != Solved::Optimal {
        solver.domain.backtrack(start);
    }
    solved
}

impl Heuristic for Dive {
    fn name(&self) -> &'static str {
        match self {
            Dive::Fractional => "fractional dive",
            Dive::Locks => "lock dive",
            Dive::Pseudocost => "pseudocost dive",
            Dive::VectorLength => "vector length dive",
            Dive::Guided => "guided dive",
            Dive::Upward => "upward dive",
        }
    }

    fn applies(&self, Node { solver, .. }: &Node) -> bool {
        *self != Dive::Guided || solver.incumbent.is_some()
    }

    fn run(&mut self, Node { solver, context }: &mut Node) {
        solver.on_excursion(|solver| self.descend(solver, context, self.name()));
    }
}
