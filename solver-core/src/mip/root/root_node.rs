//! Processes the root node of one presolved model: the first LP, heuristics, rounds of cuts, and heuristics again.

use std::sync::Arc;

use super::cut_loop::{CutLoopProgress, max_cut_rounds};
use super::first_lp::solve_first_lp;
use super::package::RootPackage;
use super::presolve::{MipPresolveInput, MipPresolveOutput};
use crate::budget::WORK_PER_SECOND;
use crate::mip::context::TaskContext;
use crate::mip::cuts::separation::SeparationPlace;
use crate::mip::domain::reduced_cost_fixing::RootReducedCosts;
use crate::mip::heuristics::scheduler::{HeuristicTiming, run_feasibility_jump};
use crate::mip::instance::PresolvedMip;
use crate::mip::knowledge::Cut;
use crate::mip::state::search_state::{LpOutcome, SearchState, SearchView};
use crate::mip::symmetry;
use crate::mip::symmetry::SymmetryGroup;
use crate::mip::tree::search::TreeSearch;
use crate::model::Model;
use crate::options::LogDetail;

/// After the cut loop, the root restarts if this share of the integer columns is fixed.
const FINAL_RESTART_SHARE: f64 = 0.15;
/// The root restarts at once whenever this share of the integer columns is fixed.
const IMMEDIATE_RESTART_SHARE: f64 = 0.5;
/// A cut leaves the LP after it has been slack for this many rounds.
const MAX_SLACK_ROUNDS: u32 = 2;
/// With more than this many columns per row, the expensive heuristics also run before the cut loop, since a good
/// solution lets reduced-cost fixing fix most columns.
const WIDE_MODEL_COLS_PER_ROW: usize = 20;
/// For `WIDE_MODEL_COLS_PER_ROW`, a model counts as having at least this many rows.
const WIDE_MODEL_MIN_ROWS: usize = 50;
/// The work of setting up the root's search, in passes over the model.
const ROOT_SETUP_PASSES: usize = 20;
/// Once there is a solution, the root skips its sub-MIP heuristics if this many threads are idle, or if the last ones
/// found nothing better. They still run in the tree.
const IDLE_THREADS_TO_SKIP_SUB_MIPS: u32 = 15;

/// Why the processing of a root node ends early.
pub enum RootNodeExit {
    /// No solution is better than both the best known and this bound.
    Closed(f64),
    Stopped,
    Restart,
    /// The LP is unbounded or could not be solved, which the tree search will deal with.
    NoOptimum,
}

/// What a root task carries over from one restart to the next.
#[derive(Clone, Copy)]
pub struct RootRestartHistory {
    /// The best bound that has been proven.
    pub bound: f64,
    /// The objective of the very first LP.
    pub first_lp_objective: f64,
    /// Whether the last stage of sub-MIP heuristics found a better solution. Starts as true, except after a restart
    /// from the tree.
    pub sub_mips_promising: bool,
}

/// The conditions under which one root node is processed.
#[derive(Clone, Copy)]
pub struct RootNodeSettings {
    /// The task's work before this root's presolve.
    pub work_at_start: u64,
    pub may_restart: bool,
    /// How many other threads are waiting for the tree.
    pub idle_threads: u32,
}

/// The root node of one presolved model, while it is being processed.
pub struct RootNode {
    search: Box<TreeSearch>,
    history: RootRestartHistory,
    settings: RootNodeSettings,
}

impl RootNode {
    pub fn new(
        presolved: MipPresolveOutput,
        history: RootRestartHistory,
        settings: RootNodeSettings,
        context: &mut TaskContext,
    ) -> Self {
        let instance = Arc::new(PresolvedMip::new(Arc::new(presolved.reduced)));
        context.meter.spend(ROOT_SETUP_PASSES * instance.size());
        let mut search = Box::new(TreeSearch::new(instance, context));
        presolved.histories.into_iter().for_each(|(col, history)| search.state.pseudocosts.replace(col, history));
        Self { search, history, settings }
    }

    pub fn history(&self) -> RootRestartHistory {
        self.history
    }

    /// Ends with `Ok` if the root is done and has to be branched on.
    pub fn process(&mut self, context: &mut TaskContext) -> Result<(), RootNodeExit> {
        self.first_lp(context)?;
        self.run_heuristics(HeuristicTiming::BeforeCuts, context)?;
        let model = &self.search.state.instance.model;
        if model.num_cols() > WIDE_MODEL_COLS_PER_ROW * model.num_rows().max(WIDE_MODEL_MIN_ROWS) {
            self.run_heuristics(HeuristicTiming::RootExpensive, context)?;
        }
        self.run_cut_loop(context)?;
        self.run_heuristics(HeuristicTiming::AfterCuts, context)?;
        self.restart_if_fixed(FINAL_RESTART_SHARE)?;
        self.run_heuristics(HeuristicTiming::RootExpensive, context)?;
        self.restart_if_fixed(FINAL_RESTART_SHARE)
    }

    fn restart_if_fixed(&self, share: f64) -> Result<(), RootNodeExit> {
        if self.settings.may_restart && self.search.fixed_share() >= share {
            Err(RootNodeExit::Restart)
        } else {
            Ok(())
        }
    }

    fn first_lp(&mut self, context: &mut TaskContext) -> Result<(), RootNodeExit> {
        self.propagate(context)?;
        if context.level.is_main() {
            run_feasibility_jump(&mut self.search.state, context);
            self.propagate(context)?;
        }
        let before = context.meter.iterations();
        let outcome = solve_first_lp(&mut self.search.state, context);
        self.evaluate_lp(outcome, context)?;
        let objective = self.search.state.lp.solution.objective();
        self.history.first_lp_objective = self.history.first_lp_objective.min(objective);
        let (shown, iterations) = (context.problem.model.sense.sign() * objective, context.meter.iterations() - before);
        context
            .reporter
            .log(LogDetail::Normal, || format!("Root relaxation: {shown:.8e} after {iterations} iterations"));
        Ok(())
    }

    fn propagate(&mut self, context: &mut TaskContext) -> Result<(), RootNodeExit> {
        if context.meter.is_out_of_time() {
            return Err(RootNodeExit::Stopped);
        }
        if self.search.return_to_root(context) { Ok(()) } else { Err(RootNodeExit::Closed(f64::INFINITY)) }
    }

    /// Draws all conclusions from an LP solve (bound, solutions, reduced-cost fixing, propagation), and solves again
    /// until they leave the optimum as it is.
    fn evaluate_lp(&mut self, mut outcome: LpOutcome, context: &mut TaskContext) -> Result<(), RootNodeExit> {
        loop {
            let TreeSearch { state, heuristics, .. } = &mut *self.search;
            match outcome {
                LpOutcome::Optimal { .. } => {}
                LpOutcome::Pruned { bound } => {
                    state.debug_solution.check_prune(&mut context.reporter, "the root's LP");
                    return Err(RootNodeExit::Closed(state.incumbent.bound_after_pruning(bound)));
                }
                LpOutcome::Unfinished => return Err(RootNodeExit::Stopped),
                LpOutcome::Unbounded | LpOutcome::Failed => return Err(RootNodeExit::NoOptimum),
            }
            self.history.bound =
                self.history.bound.max(state.instance.granularity.round_up(state.lp.solution.objective()));
            context.reporter.report_progress(&context.meter, Some(self.history.bound));
            if state.lp.solution.is_integral(&state.instance.model) {
                state.offer_lp_solution(context, "relaxation");
                if state.enforce_lazy_rows(context) {
                    outcome = state.solve_lp(context);
                    continue;
                }
            } else {
                heuristics.run_rounding_and_one_opt(state, context);
            }
            state.sync_incumbent(context);
            if state.incumbent.prunes(self.history.bound) {
                return Err(RootNodeExit::Closed(state.incumbent.bound_after_pruning(self.history.bound)));
            }
            state.root_costs = RootReducedCosts::of(&state.lp);
            state.fix_by_root_reduced_costs(context);
            self.propagate(context)?;
            let state = &mut self.search.state;
            if state.lp.is_solution_within(&state.domain) {
                return if context.meter.must_stop() { Err(RootNodeExit::Stopped) } else { Ok(()) };
            }
            outcome = state.solve_lp(context);
        }
    }

    fn run_heuristics(&mut self, timing: HeuristicTiming, context: &mut TaskContext) -> Result<(), RootNodeExit> {
        let TreeSearch { state, heuristics, .. } = &mut *self.search;
        let (best, is_expensive) = (context.solutions.best_objective(), timing == HeuristicTiming::RootExpensive);
        let should_run_sub_mips = context.solutions.best().is_none()
            || (self.history.sub_mips_promising && self.settings.idle_threads < IDLE_THREADS_TO_SKIP_SUB_MIPS);
        if !is_expensive || should_run_sub_mips {
            heuristics.run_at_root(timing, context.meter.work() - self.settings.work_at_start, state, context);
        }
        if is_expensive {
            self.history.sub_mips_promising = context.solutions.has_improved_on(best);
        }
        self.propagate(context)?;
        let outcome = self.search.state.solve_lp(context);
        self.evaluate_lp(outcome, context)?;
        self.restart_if_fixed(IMMEDIATE_RESTART_SHARE)
    }

    fn run_cut_loop(&mut self, context: &mut TaskContext) -> Result<(), RootNodeExit> {
        let mut progress = CutLoopProgress::new(self.history.first_lp_objective, &self.search.state.lp.solution);
        for round in 0..max_cut_rounds(context.level) {
            let TreeSearch { state, separation, .. } = &mut *self.search;
            let before = state.lp.solution.objective();
            let added = separation.separate(state.separation_inputs(), SeparationPlace::Root, context).len();
            if added == 0 {
                break;
            }
            let outcome = state.solve_lp(context);
            state.lp.age_cuts();
            self.evaluate_lp(outcome, context)?;
            let SearchView { lp, incumbent, .. } = self.search.state.view();
            context.reporter.log(LogDetail::Verbose, || {
                let (rows, fractional) = (lp.cuts().len(), lp.solution.fractional().len());
                let shown = context.problem.model.sense.sign() * lp.solution.objective();
                let work = context.meter.work() as f64 / WORK_PER_SECOND as f64;
                format!(
                    "Round {round}: {added} cuts added, {rows} in the LP, bound {shown:.8e}, {fractional} fractional, \
                     {work:.3} work"
                )
            });
            progress.record_round(before, &lp.solution, incumbent.cutoff());
            self.restart_if_fixed(IMMEDIATE_RESTART_SHARE)?;
            if progress.has_stalled() {
                break;
            }
            self.remove_slack_cuts(MAX_SLACK_ROUNDS, context)?;
        }
        self.remove_slack_cuts(0, context)
    }

    fn remove_slack_cuts(&mut self, min_age: u32, context: &mut TaskContext) -> Result<(), RootNodeExit> {
        self.search.state.lp.remove_slack_cuts(min_age);
        let outcome = self.search.state.solve_lp(context);
        if outcome.is_optimal() { Ok(()) } else { self.evaluate_lp(outcome, context) }
    }

    /// The model for the next presolve, with the global bounds and pseudocosts of this root.
    pub fn into_restart<'a>(self, context: &mut TaskContext) -> MipPresolveInput<'a> {
        context.reporter.log(LogDetail::Normal, || {
            format!("Restarting with {:.0}% of the integer columns fixed", 100.0 * self.search.fixed_share())
        });
        self.search.log_statistics(&mut context.reporter);
        let SearchView { instance, domain, pseudocosts, .. } = self.search.state.view();
        MipPresolveInput::for_restart(instance.reduced(), domain.global_changes(), pseudocosts.histories().collect())
    }

    /// Builds the root package for all threads, and prepares this thread's search for the tree.
    pub fn into_tree(mut self, context: &mut TaskContext, presolve_failed: bool) -> (Box<TreeSearch>, RootPackage) {
        let SearchState { instance, domain, lp, pseudocosts, root_costs, debug_solution, .. } = &mut self.search.state;
        lp.remove_slack_cuts(0);
        let cuts: Vec<Cut> = lp.cuts().map(|entry| lp.pool.cut(entry).clone()).collect();
        context.reporter.log(LogDetail::Normal, || format!("Root: {} cuts kept", cuts.len()));
        lp.adopt_root_cuts(&cuts);
        // Mark all pseudocost observations as shared, because the package carries them.
        pseudocosts.take_unshared(0.0);
        // Symmetry is off with a debug solution, which orbital fixing could discard in favour of an equivalent one.
        let uses_symmetry = context.options.symmetry && context.level.is_thorough() && !debug_solution.is_active();
        let symmetry = if uses_symmetry { detect_symmetry(&instance.model, context) } else { SymmetryGroup::default() };
        let package = RootPackage {
            reduced: instance.reduced().clone(),
            basis: Arc::new(lp.pack_basis()),
            bound: self.history.bound,
            granularity: instance.granularity,
            pseudocosts: pseudocosts.histories().collect(),
            bounds: domain.global_changes().collect(),
            root_costs: root_costs.clone(),
            work: context.meter.work() - self.settings.work_at_start,
            cuts,
            symmetry,
            presolve_failed,
        };
        self.search.log_statistics(&mut context.reporter);
        self.search.start_tree(&package, context);
        (self.search, package)
    }
}

fn detect_symmetry(model: &Model, context: &mut TaskContext) -> SymmetryGroup {
    let found =
        context.meter.budget().within(symmetry::detection_work_limit(model), |budget| symmetry::detect(model, budget));
    if !found.is_empty() {
        context.reporter.log(LogDetail::Normal, || format!("Symmetry: {} generators", found.generators().count()));
    }
    found
}
