//! Finds out whether the tree needs its cuts.
//!
//! Cuts slow down every node's LP, and make up for that only by pruning. So some of the nodes that the LP has pruned
//! are solved again without them. If nearly all are pruned anyway, the search goes on without cuts until the incumbent
//! improves.
//!
//! These solves count towards the task's work and iterations. They are left out of the iterations at nodes, which the
//! verbose log shows and from which strong branching takes its iteration limit.

use crate::mip::context::TaskContext;
use crate::mip::cutoff::Cutoff;
use crate::mip::domain::DomainBounds;
use crate::mip::relaxation::lp::NodeRelaxation;
use crate::mip::statistics::TechniqueStatistics;
use crate::options::LogDetail;
use crate::simplex::{LpStatus, Simplex, SimplexAlgorithm};
use crate::tolerance::ANSWER_FEASIBILITY;

/// All samples together may take this share of the work, and so may a single one.
const SAMPLE_WORK_SHARE: f64 = 0.03;
/// The decision is made after this many samples.
const SAMPLES_PER_DECISION: u32 = 20;
/// Cuts stay if this many of the sampled nodes are not pruned without them.
const MIN_SAMPLES_NEEDING_CUTS: u32 = 4;
/// At least this many nodes lie between two samples, so that the samples do not all fall in one plunge.
const NODES_BETWEEN_SAMPLES: u64 = 10;

/// Tests on a sample of pruned nodes whether the LP would have pruned them without its cuts too.
#[derive(Default)]
pub struct CutUsefulnessTest {
    /// An LP of the model's rows alone.
    lp_without_cuts: Option<Simplex>,
    /// The cutoff under which the samples were taken.
    cutoff: f64,
    samples: u32,
    samples_needing_cuts: u32,
    next_node: u64,
    /// A success is a node that is pruned without cuts.
    statistics: TechniqueStatistics,
}

impl CutUsefulnessTest {
    pub fn statistics(&self) -> TechniqueStatistics {
        self.statistics
    }

    fn finds_cuts_useless(&self) -> bool {
        self.samples >= SAMPLES_PER_DECISION && self.samples_needing_cuts < MIN_SAMPLES_NEEDING_CUTS
    }

    /// Whether the next node is to have cuts. A better incumbent starts the test over, and brings the root's cuts back.
    pub fn allows_cuts(&mut self, cutoff: Cutoff, lp: &mut NodeRelaxation) -> bool {
        let cutoff = cutoff.within_gap;
        if (cutoff - self.cutoff).abs() > ANSWER_FEASIBILITY * cutoff.abs().max(1.0) {
            if self.finds_cuts_useless() {
                lp.add_root_cuts();
            }
            (self.cutoff, self.samples, self.samples_needing_cuts) = (cutoff, 0, 0);
        }
        !self.finds_cuts_useless()
    }

    /// Solves the current node without cuts, if a sample is due. `lp` has just pruned it, and `node` is its number.
    pub fn sample(
        &mut self,
        node: u64,
        lp: &NodeRelaxation,
        local: &DomainBounds,
        cutoff: Cutoff,
        context: &mut TaskContext,
    ) {
        let (cutoff, meter) = (cutoff.within_gap, &mut context.meter);
        let is_undecided = self.samples < SAMPLES_PER_DECISION && self.samples_needing_cuts < MIN_SAMPLES_NEEDING_CUTS;
        let total = meter.total_work();
        let is_due = node >= self.next_node && self.statistics.is_below_share(SAMPLE_WORK_SHARE, total);
        if !is_undecided || !is_due || !cutoff.is_finite() || lp.cuts().len() == 0 {
            return;
        }
        let (before, instance) = (meter.work(), lp.instance());
        let simplex = self.lp_without_cuts.get_or_insert_with(|| Simplex::new(&instance.model, context.options));
        for col in instance.model.cols() {
            let (lower, upper) = instance.lp_bounds(col, local);
            simplex.set_col_bounds(col, lower, upper);
        }
        meter.spend(4 * instance.model.num_cols());
        let earlier = simplex.iterations();
        simplex.limit_iterations(earlier.saturating_add(meter.iterations_left()));
        let status = meter.budget().within((SAMPLE_WORK_SHARE * total as f64) as u64, |budget| match earlier {
            0 => simplex.solve(SimplexAlgorithm::Dual, budget),
            _ => simplex.resolve(cutoff, u64::MAX, budget),
        });
        meter.count_iterations(simplex.iterations() - earlier);
        let pruned = match status {
            LpStatus::Infeasible | LpStatus::Cutoff => true,
            LpStatus::Optimal => simplex.objective() > cutoff,
            LpStatus::Unbounded | LpStatus::Failed | LpStatus::IterationLimit | LpStatus::Stopped => false,
        };
        self.statistics.record_call(meter.work() - before, pruned);
        self.next_node = node + NODES_BETWEEN_SAMPLES;
        if status != LpStatus::Stopped {
            self.samples += 1;
            self.samples_needing_cuts += u32::from(!pruned);
        }
        if self.finds_cuts_useless() {
            context.reporter.log(LogDetail::Verbose, || "Going on without cuts, which hardly prune".into());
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
    use crate::mip::context::level::SolveLevel;
    use crate::mip::instance::PresolvedMip;
    use crate::mip::knowledge::Cut;
    use crate::mip::root::presolve::MipPresolveInput;
    use crate::mip::state::search_state::{LpOutcome, SearchState};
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
        let context = &mut TaskContext::new(&problem, &mut link, &mut budget, SolveLevel::MAIN);
        context.meter.continue_after(WORK_PER_SECOND);
        let [cutoff, better] = [-1.2, -1.3].map(|value| Cutoff { improving: value, within_gap: value });
        for needing_cuts in [MIN_SAMPLES_NEEDING_CUTS, MIN_SAMPLES_NEEDING_CUTS - 1] {
            let reduced = MipPresolveInput::of(&problem).without_presolve().reduced;
            let state = &mut SearchState::new(Arc::new(PresolvedMip::new(Arc::new(reduced))), context);
            state.lp.adopt_root_cuts(&[Cut { terms: vec![(Col(0), 1.0), (Col(1), 1.0)], rhs: 1.0 }]);
            state.lp.add_root_cuts();
            let (mut test, root, before) =
                (CutUsefulnessTest::default(), state.domain.mark(), context.meter.iterations());
            for count in 0..SAMPLES_PER_DECISION {
                assert!(test.allows_cuts(cutoff, &mut state.lp));
                if count == needing_cuts {
                    state.domain.fix(Col(0), 0.0);
                }
                test.sample(u64::from(count) * NODES_BETWEEN_SAMPLES, &state.lp, &state.domain.local, cutoff, context);
            }
            assert_eq!(context.meter.iterations() - before, test.lp_without_cuts.as_ref().unwrap().iterations());
            let keeps_cuts = test.allows_cuts(cutoff, &mut state.lp);
            assert_eq!(keeps_cuts, needing_cuts == MIN_SAMPLES_NEEDING_CUTS);
            if !keeps_cuts {
                state.domain.backtrack(root);
                state.lp.remove_all_cuts();
                assert_eq!(state.solve_lp(context), LpOutcome::Optimal { bound: -1.5 });
                assert!(test.allows_cuts(better, &mut state.lp));
                assert_eq!(state.solve_lp(context), LpOutcome::Optimal { bound: -1.0 });
            }
        }
    }
}
