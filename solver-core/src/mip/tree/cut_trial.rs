//! Finds out whether the tree needs its cuts.
//!
//! Cuts slow every node's LP, and repay that only by pruning. So some of the nodes that the LP has pruned are solved
//! again without them. If nearly all are pruned anyway, the search does without cuts until the incumbent improves.

use crate::mip::context::Context;
use crate::mip::effort::Account;
use crate::mip::relaxation::Relaxation;
use crate::mip::solver::Solver;
use crate::options::LogDetail;
use crate::simplex::{Algorithm, LpStatus, Simplex};
use crate::tolerance::ANSWER_FEASIBILITY;

/// The share of the work that trials may take, and the most that one may.
const SHARE: f64 = 0.03;

/// Cuts stay if they make the difference in this many out of so many trials.
const VERDICT: (u32, u32) = (4, 20);

/// So many nodes lie between two trials, so that they do not all fall in one plunge.
const SPACING: u64 = 10;

#[derive(Default)]
pub struct CutTrial {
    /// The model's rows alone.
    plain: Option<Simplex>,
    /// The cutoff under which the counts were taken.
    cutoff: f64,
    trials: u32,
    needed: u32,
    next_node: u64,
    /// A success is a node that is pruned without cuts.
    pub account: Account,
}

impl CutTrial {
    fn does_without(&self) -> bool {
        self.trials >= VERDICT.1 && self.needed < VERDICT.0
    }

    /// Whether the next node is to have cuts. A better incumbent starts the trials over, and brings the root's cuts back.
    pub fn allows_cuts(&mut self, solver: &mut Solver) -> bool {
        let cutoff = solver.cutoff.close_enough;
        if (cutoff - self.cutoff).abs() > ANSWER_FEASIBILITY * cutoff.abs().max(1.0) {
            if self.does_without() {
                solver.lp.add_root_cuts();
            }
            (self.cutoff, self.trials, self.needed) = (cutoff, 0, 0);
        }
        !self.does_without()
    }

    /// The LP has just pruned the search's node of this number.
    pub fn observe(&mut self, node: u64, solver: &mut Solver, context: &mut Context) {
        let is_open = self.trials < VERDICT.1 && self.needed < VERDICT.0 && solver.cutoff.close_enough.is_finite();
        let total = solver.total_work(context);
        if !is_open || node < self.next_node || solver.lp.cuts().len() == 0 || !self.account.is_below(SHARE, total) {
            return;
        }
        let (before, cutoff, instance) = (context.work(), solver.cutoff.close_enough, &solver.instance);
        let plain = self.plain.get_or_insert_with(|| Simplex::new(&instance.model, context.options));
        for col in instance.model.cols() {
            let local = &solver.domain.local;
            let (lower, upper) = Relaxation::bounds(instance, col, local.lower[col], local.upper[col]);
            plain.set_col_bounds(col, lower, upper);
        }
        context.budget.spend(4 * instance.model.num_cols());
        let earlier = plain.iterations();
        plain.limit_iterations(earlier.saturating_add(context.iterations_left()));
        let status = context.budget.within((SHARE * total as f64) as u64, |budget| match earlier {
            0 => plain.solve(Algorithm::Dual, budget),
            _ => plain.resolve(cutoff, u64::MAX, budget),
        });
        context.iterations += plain.iterations() - earlier;
        let pruned = match status {
            LpStatus::Infeasible | LpStatus::Cutoff => true,
            LpStatus::Optimal => plain.objective() > cutoff,
            LpStatus::Unbounded | LpStatus::Failed | LpStatus::IterationLimit | LpStatus::Stopped => false,
        };
        self.account.charge(context.work() - before, pruned);
        self.next_node = node + SPACING;
        if status != LpStatus::Stopped {
            (self.trials, self.needed) = (self.trials + 1, self.needed + u32::from(!pruned));
        }
        if self.does_without() {
            context.note(LogDetail::Verbose, || "Going on without cuts, which hardly prune".into());
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::budget::{Budget, WORK_PER_SECOND};
    use crate::index::Col;
    use crate::link::NoCoordinator;
    use crate::mip::instance::PresolvedMip;
    use crate::mip::knowledge::Cut;
    use crate::mip::root::start::Start;
    use crate::mip::solver::Solved;
    use crate::model::ColKind;
    use crate::problem::Problem;
    use crate::testing::dense_model;

    /// Without the cut `x + y <= 1` the bound is -1.5 at the root, and -1 once `x` is 0.
    #[test]
    fn cuts_go_only_if_they_do_not_prune_and_return_with_a_better_cutoff() {
        let mut model = dense_model(&[-1.0; 2], &[(f64::NEG_INFINITY, vec![2.0; 2], 3.0)]);
        model.kind.fill(ColKind::Integer);
        model.col_upper.fill(1.0);
        let (problem, mut link, mut budget) =
            (Problem { model, ..Problem::default() }, NoCoordinator, Budget::unlimited());
        let context = &mut Context::new(&problem, &mut link, &mut budget, 0);
        for needed in [VERDICT.0, VERDICT.0 - 1] {
            let reduced = Start::of(&problem).reduce(context, false).ok().unwrap().reduced;
            let solver = &mut Solver::new(Arc::new(PresolvedMip::new(Arc::new(reduced))), context);
            (solver.cutoff.close_enough, solver.earlier_work) = (-1.2, WORK_PER_SECOND);
            solver.lp.adopt_root_cuts(&[Cut { terms: vec![(Col(0), 1.0), (Col(1), 1.0)], rhs: 1.0 }]);
            solver.lp.add_root_cuts();
            let (mut trial, root, before) = (CutTrial::default(), solver.domain.mark(), context.iterations);
            for count in 0..VERDICT.1 {
                assert!(trial.allows_cuts(solver));
                if count == needed {
                    solver.domain.fix(Col(0), 0.0);
                }
                trial.observe(u64::from(count) * SPACING, solver, context);
            }
            assert_eq!(context.iterations - before, trial.plain.as_ref().unwrap().iterations());
            assert_eq!(trial.allows_cuts(solver), needed == VERDICT.0);
            if !trial.allows_cuts(solver) {
                solver.domain.backtrack(root);
                solver.lp.drop_cuts();
                assert_eq!((solver.solve(context), solver.lp.objective), (Solved::Optimal, -1.5));
                solver.cutoff.close_enough = -1.3;
                assert!(trial.allows_cuts(solver));
                assert_eq!(solver.solve(context), Solved::Pruned);
            }
        }
    }
}
