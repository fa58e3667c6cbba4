//! Cuts at the nodes of the tree. The cut pool and the separators each get a share of the work that grows with their
//! success.

use crate::mip::context::TaskContext;
use crate::mip::cuts::separation::{SeparationPlace, SeparationScheduler};
use crate::mip::state::search_state::{LpOutcome, SearchState};
use crate::mip::statistics::TechniqueStatistics;

/// Cutting at a node is a success if it raises the bound by this share of the mean gain of a branching.
const SUCCESS_GAIN_SHARE: f64 = 0.5;
/// The mean gain of a branching is taken over about this many nodes.
const GAIN_AVERAGING_NODES: u64 = 100;

/// Where the cuts for a node come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NodeCutSource {
    Pool,
    Separators,
}

impl NodeCutSource {
    /// The share of the work that this source may take.
    fn work_share(self, success_rate: f64) -> f64 {
        match self {
            Self::Pool => 0.02 + 0.5 * success_rate,
            Self::Separators => 0.01 + 0.4 * success_rate,
        }
    }
}

/// The sources of cuts that may still be tried at the current node.
#[derive(Default)]
pub struct AllowedCutSources {
    pub pool: bool,
    pub separators: bool,
}

/// Decides whether to cut at a node of the tree, by how well that has worked so far.
#[derive(Default)]
pub struct NodeCutScheduler {
    pool: TechniqueStatistics,
    separators: TechniqueStatistics,
    /// A running mean of how much a branching raises the bound.
    mean_branching_gain: f64,
}

impl NodeCutScheduler {
    pub fn statistics(&self, source: NodeCutSource) -> TechniqueStatistics {
        if source == NodeCutSource::Pool { self.pool } else { self.separators }
    }

    /// Adds a branching's gain to the running mean. `nodes` is the number of nodes processed so far.
    pub fn record_branching_gain(&mut self, gain: f64, nodes: u64) {
        self.mean_branching_gain += (gain.max(0.0) - self.mean_branching_gain) / nodes.min(GAIN_AVERAGING_NODES) as f64;
    }

    /// Adds cuts from the first source that is due and has any, and solves the LP again. A source stays allowed at this
    /// node only if it was a success.
    pub fn add_cuts(
        &mut self,
        allowed: &mut AllowedCutSources,
        separation: &mut SeparationScheduler,
        state: &mut SearchState,
        context: &mut TaskContext,
    ) -> Option<LpOutcome> {
        let has_cuts = context.options.cuts || separation.has_user_separators();
        for source in [NodeCutSource::Pool, NodeCutSource::Separators] {
            let (statistics, is_allowed, is_enabled) = match source {
                NodeCutSource::Pool => (&mut self.pool, &mut allowed.pool, has_cuts),
                NodeCutSource::Separators => {
                    (&mut self.separators, &mut allowed.separators, has_cuts && context.options.tree_cuts)
                }
            };
            let is_due =
                statistics.is_below_share(source.work_share(statistics.success_rate()), context.meter.total_work());
            if !(std::mem::take(is_allowed) && is_enabled && is_due) {
                continue;
            }
            let (before, objective) = (context.meter.work(), state.lp.solution.objective());
            let added = match source {
                NodeCutSource::Pool => {
                    separation.separate_pool(&mut state.lp, &state.domain.global, &mut context.meter)
                }
                NodeCutSource::Separators => {
                    separation.separate(state.separation_inputs(), SeparationPlace::Tree, context)
                }
            };
            if source == NodeCutSource::Separators && context.level.is_main() {
                state.outbox.add_cuts(added.iter().map(|&entry| state.lp.pool.cut(entry)));
            }
            let outcome = (!added.is_empty()).then(|| state.solve_lp(context));
            let is_pruned = outcome.is_some_and(LpOutcome::is_pruned);
            let reached = if is_pruned { state.incumbent.cutoff().within_gap } else { state.lp.solution.objective() };
            let min_gain = (SUCCESS_GAIN_SHARE * self.mean_branching_gain).max(1e-6 * objective.abs().max(1.0));
            let success = reached - objective > min_gain;
            statistics.record_call(context.meter.work() - before, success);
            if outcome.is_some() {
                *is_allowed = success;
                return outcome;
            }
        }
        None
    }
}
