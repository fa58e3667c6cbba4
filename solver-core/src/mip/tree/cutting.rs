//! Cuts at the nodes, for as long as they earn their work.

use super::Search;
use super::process::Visit;
use crate::mip::context::Context;
use crate::mip::solver::Solved;

/// Cutting at a node has paid if it raises the bound by this share of what a branch does.
const MARKED_GAIN: f64 = 0.5;

/// The share of the work for separating and for the pool: to begin with, and in addition if every call pays.
const CUT_SHARE: [(f64, f64); 2] = [(0.01, 0.4), (0.02, 0.5)];
const MOST_SHARED_CUTS: usize = 200;

impl Search {
    /// Adds cuts from the pool or new ones, if they have earned the work, and solves again.
    pub(super) fn cut(&mut self, context: &mut Context, visit: &mut Visit) -> Option<Solved> {
        let solver = &mut self.solver;
        for kind in [1, 0] {
            let (account, (least, most)) = (&mut self.tree_cuts[kind], CUT_SHARE[kind]);
            let share = least + most * account.rate();
            let due = account.is_below(share, solver.total_work(context))
                && (context.options.cuts || self.separation.has_users())
                && (kind == 1 || context.options.tree_cuts);
            if !std::mem::take(&mut visit.may_cut[kind]) || !due {
                continue;
            }
            let (work, objective) = (context.work(), solver.lp.objective);
            let added = if kind == 0 {
                self.separation.separate(solver, context, true)
            } else {
                self.separation.recall_cuts(solver, context)
            };
            if kind == 0 && context.nesting == 0 {
                let room = MOST_SHARED_CUTS.saturating_sub(solver.lessons.cuts.len());
                solver.lessons.cuts.extend(added.iter().take(room).map(|&entry| solver.lp.pool.cut(entry).clone()));
            }
            let solved = (!added.is_empty()).then(|| solver.solve(context));
            let reached = if solved == Some(Solved::Pruned) { solver.cutoff.close_enough } else { solver.lp.objective };
            let paid = reached - objective > (MARKED_GAIN * self.typical_gain).max(1e-6 * objective.abs().max(1.0));
            account.charge(context.work() - work, paid);
            if solved.is_some() {
                visit.may_cut[kind] = paid;
                return solved;
            }
        }
        None
    }
}
