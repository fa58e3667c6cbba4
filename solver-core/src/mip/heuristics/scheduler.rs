//! Decides which primal heuristic runs when, and for how long.
//!
//! At the root, each heuristic runs once in its stage. In the tree, all heuristics together get a share of the work
//! that is larger the more recently the incumbent has improved. The next to run is the one that has had the least work
//! relative to its weight and success rate.

use super::Heuristic;
use super::diving::DivingRule;
use super::feasibility_jump::FeasibilityJump;
use super::feasibility_pump::FeasibilityPump;
use super::fix_and_propagate::FixAndPropagate;
use super::large_neighbourhood_search::LargeNeighbourhoodSearch;
use super::mutation::MutationNeighbourhood;
use super::one_opt::improve_by_one_opt;
use super::rens::Rens;
use super::rins::Rins;
use super::root_reduced_cost::RootReducedCostNeighbourhood;
use super::rounding::round_within_slacks;
use crate::mip::context::TaskContext;
use crate::mip::context::level::SolveLevel;
use crate::mip::hooks::focus_node::FocusNode;
use crate::mip::state::search_state::{SearchState, SearchView};
use crate::mip::statistics::TechniqueStatistics;
use crate::options::Options;

/// Sub-MIPs are nested no deeper than this.
const MAX_SUB_MIP_NESTING: u32 = 2;
/// One run of a heuristic in the main solve may always take this much work.
const RUN_BASE_WORK: u64 = 15_000_000;
/// The further work that one run of a heuristic in the main solve may always take, in passes over the model.
const RUN_MODEL_PASSES: u64 = 300;
/// Feasibility jump may take this much work before the first LP.
const JUMP_BASE_WORK: u64 = 100_000;
/// The further work that feasibility jump may take before the first LP, in passes over the model.
const JUMP_MODEL_PASSES: u64 = 20;
/// One run at the root may take this share of the root's work so far.
const ROOT_WORK_SHARE: f64 = 0.7;
/// The weight of a user's heuristic.
const USER_HEURISTIC_WEIGHT: f64 = 2.0;
/// The work of a user's heuristic cannot be counted, so each run is charged this many passes over the model.
const USER_HEURISTIC_PASSES: usize = 10;
/// Rounding may always take this share of the work.
const ROUNDING_WORK_SHARE: f64 = 0.005;

/// The point of the solve at which a heuristic first runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeuristicTiming {
    BeforeCuts,
    AfterCuts,
    /// The root's last stage, for sub-MIPs and the feasibility pump.
    RootExpensive,
    Tree,
}

/// A heuristic with its place in the schedule and its statistics.
struct ScheduledHeuristic {
    heuristic: Box<dyn Heuristic>,
    timing: HeuristicTiming,
    /// The heuristic's share of the work relative to the others, at equal success rates.
    weight: f64,
    is_from_user: bool,
    statistics: TechniqueStatistics,
}

impl ScheduledHeuristic {
    /// The heuristic for which this is least runs next.
    fn weighted_work(&self) -> f64 {
        (self.statistics.work() + 100_000) as f64 / (self.weight * self.statistics.success_rate().sqrt())
    }
}

/// Runs the primal heuristics of one search, and divides the work among them.
pub struct HeuristicScheduler {
    heuristics: Vec<ScheduledHeuristic>,
    /// The work of all runs in the tree. A successful run counts for a quarter.
    tree_work: u64,
    rounding: TechniqueStatistics,
    /// The objective of the last incumbent that 1-opt has seen.
    one_opt_objective: f64,
    /// The work of the whole search when the incumbent last improved.
    last_improvement: u64,
}

/// Looks for a first solution by feasibility jump, before there is an LP.
pub fn run_feasibility_jump(state: &mut SearchState, context: &mut TaskContext) {
    let (SearchView { instance, domain, incumbent, .. }, options) = (state.view(), context.options);
    if options.heuristics && options.feasibility_jump && instance.model.sos.is_empty() && incumbent.values().is_none() {
        let mut jump = FeasibilityJump::new(
            &instance.model,
            &instance.rows,
            &domain.local.lower,
            &domain.local.upper,
            options.seed,
        );
        let work = JUMP_BASE_WORK + JUMP_MODEL_PASSES * instance.size() as u64;
        if let Some(values) =
            context.meter.budget().within(work, |budget| jump.run(incumbent.cutoff().improving, budget))
        {
            state.offer(context, values.into(), "feasibility jump");
        }
    }
}

impl HeuristicScheduler {
    pub fn new(from_user: Vec<Box<dyn Heuristic>>, options: &Options, level: SolveLevel) -> Self {
        use HeuristicTiming::{AfterCuts, BeforeCuts, RootExpensive, Tree};

        let statistics = TechniqueStatistics::default();
        let of_user = |heuristic| ScheduledHeuristic {
            heuristic,
            timing: BeforeCuts,
            weight: USER_HEURISTIC_WEIGHT,
            is_from_user: true,
            statistics,
        };
        let mut heuristics: Vec<_> = from_user.into_iter().map(of_user).collect();
        let mut add = |is_enabled: bool, timing: HeuristicTiming, weight: f64, heuristic: Box<dyn Heuristic>| {
            if is_enabled && options.heuristics {
                heuristics.push(ScheduledHeuristic { heuristic, timing, weight, is_from_user: false, statistics });
            }
        };
        let (sub_mips, is_main) = (options.sub_mips && level.nesting() < MAX_SUB_MIP_NESTING, level.is_main());
        add(options.fix_and_propagate, BeforeCuts, 0.3, Box::<FixAndPropagate>::default());
        add(options.diving, BeforeCuts, 1.0, Box::new(DivingRule::Upward));
        add(options.diving, AfterCuts, 1.0, Box::new(DivingRule::Fractional));
        add(options.diving, AfterCuts, 0.5, Box::new(DivingRule::VectorLength));
        add(options.diving, Tree, 0.5, Box::new(DivingRule::Coefficient));
        add(options.diving, Tree, 1.0, Box::new(DivingRule::Pseudocost));
        add(options.diving, Tree, 1.0, Box::new(DivingRule::Guided));
        add(sub_mips, RootExpensive, 2.0, Box::new(LargeNeighbourhoodSearch::new(Rens)));
        add(
            sub_mips && is_main,
            RootExpensive,
            1.0,
            Box::new(LargeNeighbourhoodSearch::new(RootReducedCostNeighbourhood)),
        );
        add(sub_mips, RootExpensive, 5.0, Box::new(LargeNeighbourhoodSearch::new(Rins)));
        add(sub_mips && is_main, Tree, 1.5, Box::new(LargeNeighbourhoodSearch::new(MutationNeighbourhood)));
        add(options.feasibility_pump && is_main, RootExpensive, 1.0, Box::new(FeasibilityPump));
        Self { heuristics, tree_work: 0, rounding: statistics, one_opt_objective: f64::INFINITY, last_improvement: 0 }
    }

    /// Runs rounding on the LP's optimum if it is due, and 1-opt once on each new incumbent.
    pub fn run_rounding_and_one_opt(&mut self, state: &mut SearchState, context: &mut TaskContext) {
        if !context.options.heuristics {
            return;
        }
        let share = ROUNDING_WORK_SHARE + 0.1 * self.rounding.success_rate();
        if self.rounding.is_below_share(share, context.meter.total_work()) {
            let (before, best) = (context.meter.work(), context.solutions.best_objective());
            if let Some(values) = round_within_slacks(&state.lp, state.incumbent.cutoff(), &mut context.meter) {
                state.offer(context, values, "rounding");
            }
            self.rounding.record_call(context.meter.work() - before, context.solutions.has_improved_on(best));
        }
        if context.solutions.best_objective() < self.one_opt_objective {
            if context.options.one_opt
                && let Some(incumbent) = state.incumbent.values()
                && let Some(values) = improve_by_one_opt(&state.instance, incumbent, &mut context.meter)
            {
                state.offer(context, values, "1-opt");
            }
            if context.solutions.has_improved_on(self.one_opt_objective) {
                self.last_improvement = context.meter.total_work();
            }
            self.one_opt_objective = context.solutions.best_objective();
        }
    }

    /// Runs each heuristic with this timing once at the root, for as long as the LP's optimum leaves a gap.
    pub fn run_at_root(
        &mut self,
        timing: HeuristicTiming,
        root_work: u64,
        state: &mut SearchState,
        context: &mut TaskContext,
    ) {
        let mut work = (ROOT_WORK_SHARE * root_work as f64) as u64;
        for index in 0..self.heuristics.len() {
            let scheduled = &self.heuristics[index];
            if scheduled.timing == timing
                && scheduled.heuristic.applies(&FocusNode::new(state, context))
                && !state.incumbent.prunes(state.lp.solution.objective())
                && !context.meter.must_stop()
            {
                let (used, success) = self.run(index, work, state, context);
                if context.solutions.best().is_some() && !success {
                    work -= used.min(work) / 2;
                }
            }
        }
    }

    /// Runs the next heuristic at a node of the tree, unless heuristics have had their share of the work.
    pub fn run_if_due(&mut self, state: &mut SearchState, context: &mut TaskContext) {
        let total = context.meter.total_work();
        let recency =
            if state.incumbent.values().is_none() { 1.0 } else { self.last_improvement as f64 / total.max(1) as f64 };
        let share = context.options.heuristic_effort * (0.3 + 1.7 * recency);
        let is_due = (self.tree_work as f64) < share * total as f64;
        if !is_due {
            return;
        }
        let node = FocusNode::new(state, context);
        let applicable = self.heuristics.iter().enumerate().filter(|(_, scheduled)| scheduled.heuristic.applies(&node));
        if let Some((next, _)) = applicable.min_by(|(_, a), (_, b)| a.weighted_work().total_cmp(&b.weighted_work())) {
            let was_optional = context.meter.budget().set_optional(true);
            let (used, success) = self.run(next, total / 10, state, context);
            self.tree_work += if success { used / 4 } else { used };
            context.meter.budget().set_optional(was_optional);
        }
    }

    /// Runs one heuristic with about `work`. Returns the work that it used, and whether it improved the incumbent.
    fn run(&mut self, index: usize, work: u64, state: &mut SearchState, context: &mut TaskContext) -> (u64, bool) {
        let (scheduled, size) = (&mut self.heuristics[index], state.instance.size());
        let min_work = (RUN_BASE_WORK + RUN_MODEL_PASSES * size as u64) / u64::from(1 + 4 * context.level.nesting());
        let (before, best) = (context.meter.work(), context.solutions.best_objective());
        context.with_work_limit(work.max(min_work), |context| {
            scheduled.heuristic.run(&mut FocusNode::new(state, context))
        });
        if scheduled.is_from_user {
            context.meter.spend(USER_HEURISTIC_PASSES * size);
            context.meter.budget().check_clock_next();
        }
        let (used, success) = (context.meter.work() - before, context.solutions.has_improved_on(best));
        scheduled.statistics.record_call(used, success);
        if success {
            self.last_improvement = context.meter.total_work();
        }
        (used, success)
    }

    /// A log line for each heuristic that has run.
    pub fn statistics(&self) -> impl Iterator<Item = String> {
        let used = self.heuristics.iter().filter(|scheduled| scheduled.statistics.has_run());
        used.map(|scheduled| format!("{}: {}", scheduled.heuristic.name(), scheduled.statistics))
    }
}
