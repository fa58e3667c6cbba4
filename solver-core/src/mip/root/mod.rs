//! The root task: presolve, the first LP, rounds of cuts and the first heuristics, again and again while that fixes
//! many columns.

pub(crate) mod components;
pub(crate) mod first_lp;
pub(crate) mod package;
pub(crate) mod start;

use std::sync::Arc;

use self::components::{Parts, solve_small_parts};
use self::start::{Epoch, Start, Verdict};
use super::context::Context;
use super::heuristics::{Heuristics, Stage};
use super::instance::PresolvedMip;
use super::knowledge::{Cut, SharedKnowledge};
use super::solver::Solved;
use super::tree::Search;
use super::{RootPackage, sub_mip};
use crate::budget::WORK_PER_SECOND;
use crate::index::ColVec;
use crate::options::{LogDetail, Options};
use crate::tolerance::ATTAINED;

/// The root starts again once this share of the integer columns is fixed: at its end, and at any time.
const RESTART_SHARE: (f64, f64) = (0.15, 0.5);
const MOST_RESTARTS: u32 = 6;

/// The most rounds of cuts: in a main solve, and in a heuristic's.
const MOST_ROUNDS: [u32; 2] = [100, 6];

/// A round stalls if it gains less than this share of what all have gained, and cutting ends after so many in a row.
const STALL: (f64, u32) = (0.005, 3);

/// A cut leaves the LP after it has been slack for this many rounds.
const IDLE_ROUNDS: u32 = 2;

/// A model with this many columns for each row looks for a good solution before it cuts, to fix most of them.
const WIDE: usize = 20;

/// With a solution in hand and this many threads waiting, the root leaves its sub-MIPs to them.
const CROWD: u32 = 15;

/// The search that tests presolve's verdict of infeasibility gets this much work, and as much as presolve has taken.
const SECOND_OPINION_WORK: u64 = WORK_PER_SECOND / 50;

pub enum Root {
    /// No solution is better than both the best known and this.
    Closed(f64),
    Stopped(f64),
    Unbounded,
    Open(Box<Search>, Arc<RootPackage>),
}

/// Why an epoch's root ends early.
enum Exit {
    Closed(f64),
    Stopped,
    Restart,
    /// The LP has no optimum to work with, which the tree search will deal with.
    Branch,
}

pub fn solve(context: &mut Context, restart: Option<(&RootPackage, SharedKnowledge)>) -> Root {
    let promising = restart.is_none();
    let (mut start, bound) = match restart {
        None => (Start::of(context.problem), f64::NEG_INFINITY),
        Some((package, lessons)) => {
            let bounds = package.bounds.iter().chain(&lessons.bounds).copied();
            (Start::restart(&package.reduced, bounds, lessons.pseudocosts), package.bound)
        }
    };
    let (mut restarts, mut with_presolve, mut with_parts) = (0, context.options.presolve, context.options.components);
    let mut history = History { bound, first_bound: f64::INFINITY, promising };
    loop {
        if context.budget.is_out_of_time() {
            return Root::Stopped(history.bound);
        }
        let before = context.work();
        let epoch = match start.reduce(context, with_presolve) {
            Ok(epoch) => epoch,
            Err(Verdict::Infeasible) if start.is_original() => match is_known_feasible(context) {
                Some(true) => {
                    with_presolve = false;
                    continue;
                }
                Some(false) => return Root::Closed(f64::INFINITY),
                None => return Root::Stopped(history.bound),
            },
            Err(Verdict::Infeasible) => return Root::Closed(f64::INFINITY),
            Err(Verdict::UnboundedOrInfeasible) => return unbounded_or_infeasible(&start, context),
        };
        if epoch.reduced.model.num_cols() == 0 && with_presolve {
            // A point that had to be repaired may have lost the value that presolve has proven.
            let optimum = epoch.reduced.model.offset;
            let objective = context.offer(epoch.reduced.lift(&ColVec::default()), "presolve");
            if objective.is_some_and(|objective| (objective - optimum).abs() <= ATTAINED * objective.abs().max(1.0)) {
                return Root::Closed(f64::INFINITY);
            }
            with_presolve = false;
            continue;
        }
        if context.budget.is_out_of_time() {
            return Root::Stopped(history.bound);
        }
        if with_presolve && std::mem::take(&mut with_parts) {
            match solve_small_parts(&epoch.reduced.model, context) {
                Parts::Infeasible => return Root::Closed(f64::INFINITY),
                Parts::Settled(model) => {
                    context.note(LogDetail::Normal, || "Solved independent parts of the model on their own".into());
                    start = Start::after(&epoch.reduced, *model, epoch.histories);
                    continue;
                }
                Parts::Whole => {}
            }
        }
        let may_restart = with_presolve && context.options.restarts && restarts < MOST_RESTARTS;
        let mut run = RootRun::new(epoch, context, history, before, may_restart);
        let exit = run.process(context);
        history = run.history;
        match exit {
            Err(Exit::Closed(bound)) => return Root::Closed(bound),
            Err(Exit::Stopped) => return Root::Stopped(history.bound),
            Err(Exit::Restart) => start = run.restart(context),
            Ok(()) | Err(Exit::Branch) => return run.open(context, context.options.presolve && !with_presolve),
        }
        restarts += 1;
        with_parts = context.options.components;
    }
}

/// Whether a verified solution refutes presolve's verdict on the user's model. Where wide numbers make that verdict
/// doubtful, a short search without presolve looks for one. Gives nothing if a limit cuts that short.
fn is_known_feasible(context: &mut Context) -> Option<bool> {
    let problem = context.problem;
    if context.best.is_none() && context.thorough && problem.model.has_wide_numbers() {
        let unpresolved = Options { presolve: false, ..sub_mip::options(context) };
        let work = SECOND_OPINION_WORK + context.work();
        match context.within(work, |context| sub_mip::feasible_point(&problem.model, unpresolved, context)) {
            Ok(Some(point)) => return Some(context.offer(point, "search without presolve").is_some()),
            Err(()) if context.stopped() => return None,
            Ok(None) | Err(()) => {}
        }
    }
    Some(context.best.is_some())
}

fn unbounded_or_infeasible(start: &Start, context: &mut Context) -> Root {
    match sub_mip::feasible_point(start.model(), sub_mip::options(context), context) {
        Ok(Some(_)) => Root::Unbounded,
        Ok(None) => Root::Closed(f64::INFINITY),
        Err(()) => Root::Stopped(f64::NEG_INFINITY),
    }
}

/// What the roots of earlier epochs have left.
#[derive(Clone, Copy)]
struct History {
    bound: f64,
    /// The objective of the very first LP.
    first_bound: f64,
    /// Whether the last sub-MIPs found a better solution, or none has run.
    promising: bool,
}

struct RootRun {
    search: Box<Search>,
    history: History,
    /// The task's work when the epoch began.
    start: u64,
    may_restart: bool,
}

impl RootRun {
    fn new(epoch: Epoch, context: &mut Context, history: History, start: u64, may_restart: bool) -> Self {
        let instance = Arc::new(PresolvedMip::new(Arc::new(epoch.reduced)));
        context.budget.spend(20 * instance.size());
        let mut search = Box::new(Search::new(instance, context));
        epoch.histories.into_iter().for_each(|(col, history)| search.solver.pseudocosts.replace(col, history));
        Self { search, history, start, may_restart }
    }

    fn process(&mut self, context: &mut Context) -> Result<(), Exit> {
        self.first_lp(context)?;
        self.heuristics(Stage::BeforeCuts, context)?;
        let model = &self.search.solver.instance.model;
        let wide = model.num_cols() > WIDE * model.num_rows().max(50);
        if wide {
            self.heuristics(Stage::Thorough, context)?;
        }
        self.cut(context)?;
        self.heuristics(Stage::AfterCuts, context)?;
        self.restart_at(RESTART_SHARE.0)?;
        self.heuristics(Stage::Thorough, context)?;
        self.restart_at(RESTART_SHARE.0)
    }

    fn restart_at(&self, share: f64) -> Result<(), Exit> {
        if self.may_restart && self.search.solver.fixed_share() >= share { Err(Exit::Restart) } else { Ok(()) }
    }

    fn first_lp(&mut self, context: &mut Context) -> Result<(), Exit> {
        self.propagate(context)?;
        if context.nesting == 0 {
            Heuristics::jump(&mut self.search.solver, context);
            self.propagate(context)?;
        }
        let before = context.iterations;
        let solved = self.search.solver.solve_first(context);
        self.settle(solved, context)?;
        self.history.first_bound = self.history.first_bound.min(self.search.solver.lp.objective);
        let objective = context.problem.model.sense.sign() * self.search.solver.lp.objective;
        let iterations = context.iterations - before;
        context.note(LogDetail::Normal, || format!("Root relaxation: {objective:.8e} after {iterations} iterations"));
        Ok(())
    }

    fn propagate(&mut self, context: &mut Context) -> Result<(), Exit> {
        if context.budget.is_out_of_time() {
            return Err(Exit::Stopped);
        }
        if self.search.return_to_root(context) { Ok(()) } else { Err(Exit::Closed(f64::INFINITY)) }
    }

    /// Draws all conclusions from a solve, and solves again until they leave the optimum as it is.
    fn settle(&mut self, mut solved: Solved, context: &mut Context) -> Result<(), Exit> {
        loop {
            let Search { solver, heuristics, .. } = &mut *self.search;
            match solved {
                Solved::Optimal => {}
                Solved::Pruned => {
                    solver.watch.check_prune(context, "the root's LP");
                    return Err(Exit::Closed(solver.forgone(solver.proven)));
                }
                Solved::Unfinished => return Err(Exit::Stopped),
                Solved::Unbounded | Solved::Failed => return Err(Exit::Branch),
            }
            self.history.bound = self.history.bound.max(solver.instance.granularity.round_up(solver.lp.objective));
            context.report_progress(Some(self.history.bound));
            if solver.is_integral() {
                solver.offer(context, solver.lp.x.clone(), "relaxation");
                if solver.enforce_lazy_rows(context) {
                    solved = solver.solve(context);
                    continue;
                }
            } else {
                heuristics.round(solver, context);
            }
            solver.follow_incumbent(context);
            if self.history.bound > solver.cutoff.close_enough {
                return Err(Exit::Closed(solver.forgone(self.history.bound)));
            }
            solver.note_root_costs(context);
            self.propagate(context)?;
            let solver = &mut self.search.solver;
            if solver.lp_holds() {
                return if context.stopped() { Err(Exit::Stopped) } else { Ok(()) };
            }
            solved = solver.solve(context);
        }
    }

    fn heuristics(&mut self, stage: Stage, context: &mut Context) -> Result<(), Exit> {
        let Search { solver, heuristics, .. } = &mut *self.search;
        let (best, hopeful) = (context.best_objective(), self.history.promising || context.best.is_none());
        let left_to_others = context.crowd >= CROWD && context.best.is_some();
        if hopeful && !left_to_others || stage != Stage::Thorough {
            heuristics.run_stage(stage, context.work() - self.start, solver, context);
        }
        if stage == Stage::Thorough {
            self.history.promising = context.has_gained_on(best);
        }
        self.propagate(context)?;
        let solved = self.search.solver.solve(context);
        self.settle(solved, context)?;
        self.restart_at(RESTART_SHARE.1)
    }

    fn cut(&mut self, context: &mut Context) -> Result<(), Exit> {
        let (first, mut stalls) = (self.history.first_bound, 0);
        let mut fewest = self.search.solver.fractional.len();

        for round in 0..MOST_ROUNDS[usize::from(!context.thorough)] {
            let Search { solver, separation, .. } = &mut *self.search;
            let before = solver.lp.objective;
            let added = separation.separate(solver, context, false).len();
            if added == 0 {
                break;
            }
            let solved = solver.solve(context);
            solver.lp.age_cuts();
            self.settle(solved, context)?;
            let solver = &mut self.search.solver;
            let (objective, fractional, rows) = (solver.lp.objective, solver.fractional.len(), solver.lp.cuts().len());
            let shown = context.problem.model.sense.sign() * objective;
            let work = context.work() as f64 / WORK_PER_SECOND as f64;
            context.note(LogDetail::Verbose, || format!("Round {round}: {added} cuts added, {rows} in the LP, bound {shown:.8e}, {fractional} fractional, {work:.3} work"));
            let gap = solver.cutoff.improving - objective;
            let least = STALL.0
                * (objective - first).max(if gap.is_finite() { (0.2 * gap).min(0.01 * objective.abs()) } else { 0.0 });
            let gained = objective - before > least.max(1e-7 * objective.abs()).max(1e-9);
            stalls = if gained || (fractional as f64) < 0.9 * fewest as f64 { 0 } else { stalls + 1 };
            fewest = fewest.min(fractional);
            self.restart_at(RESTART_SHARE.1)?;
            if stalls == STALL.1 {
                break;
            }
            self.retire_cuts(IDLE_ROUNDS, context)?;
        }
        self.retire_cuts(0, context)
    }

    fn retire_cuts(&mut self, idle: u32, context: &mut Context) -> Result<(), Exit> {
        let solver = &mut self.search.solver;
        solver.lp.retire_cuts(idle);
        match solver.solve(context) {
            Solved::Optimal => Ok(()),
            solved => self.settle(solved, context),
        }
    }

    fn restart<'a>(self, context: &mut Context) -> Start<'a> {
        let solver = &self.search.solver;
        context.note(LogDetail::Normal, || {
            format!("Restarting with {:.0}% of the integer columns fixed", 100.0 * solver.fixed_share())
        });
        self.search.log_statistics(context);
        let histories = solver.pseudocosts.histories().collect();
        Start::restart(solver.instance.reduced(), solver.domain.global_changes(), histories)
    }

    fn open(mut self, context: &mut Context, presolve_failed: bool) -> Root {
        let solver = &mut self.search.solver;
        solver.lp.retire_cuts(0);
        let cuts: Vec<Cut> = solver.lp.cuts().map(|entry| solver.lp.pool.cut(entry).clone()).collect();
        context.note(LogDetail::Normal, || format!("Root: {} cuts kept", cuts.len()));
        solver.lp.adopt_root_cuts(&cuts);
        solver.pseudocosts.take_fresh(0.0);
        let symmetry = super::tree::detect_symmetry(solver, context);
        let package = RootPackage {
            reduced: solver.instance.reduced().clone(),
            basis: Arc::new(solver.lp.pack_basis()),
            bound: self.history.bound,
            granularity: solver.instance.granularity,
            pseudocosts: solver.pseudocosts.histories().collect(),
            bounds: solver.domain.global_changes().collect(),
            root_costs: solver.root_costs.clone(),
            work: context.work() - self.start,
            cuts,
            symmetry,
            presolve_failed,
        };
        self.search.log_statistics(context);
        self.search.open(&package, context);
        Root::Open(self.search, Arc::new(package))
    }
}
