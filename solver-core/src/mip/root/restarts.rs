//! The root's outer loop, with restarts: presolves the model and processes its root node, and starts over whenever that
//! has fixed many integer columns.

use std::sync::Arc;

use super::components::{ComponentOutcome, solve_small_components};
use super::package::RootPackage;
use super::presolve::{MipPresolveInput, MipPresolveVerdict};
use super::root_node::{RootNode, RootNodeExit, RootNodeSettings, RootRestartHistory};
use crate::budget::WORK_PER_SECOND;
use crate::index::ColVec;
use crate::mip::context::TaskContext;
use crate::mip::instance::ReducedMip;
use crate::mip::knowledge::SharedKnowledge;
use crate::mip::sub_mip;
use crate::mip::sub_mip::FeasibilitySearchResult;
use crate::mip::tree::search::TreeSearch;
use crate::model::Model;
use crate::options::{LogDetail, Options};
use crate::tolerance::BOUND_ATTAINED_TOLERANCE;

/// One root task restarts at most this often.
const MAX_ROOT_RESTARTS: u32 = 6;
/// The search that double-checks presolve's claim of infeasibility gets this much work, plus as much as the task has
/// taken so far.
const INFEASIBILITY_CHECK_WORK: u64 = WORK_PER_SECOND / 50;

/// How the processing of a MIP's root has ended.
pub enum RootOutcome {
    /// No tree is needed: no solution is better than both the best known and this bound.
    Closed(f64),
    /// A limit has ended the root, which has proven this bound.
    Stopped(f64),
    Unbounded,
    /// The tree has to be searched.
    Open(Box<TreeSearch>, Arc<RootPackage>),
}

/// Solves the root of the context's problem. After a restart from the tree, `restart` holds the last root package and
/// all that was learnt under it. `idle_threads` other threads are waiting for the tree.
pub fn solve_root(
    context: &mut TaskContext,
    restart: Option<(&RootPackage, SharedKnowledge)>,
    idle_threads: u32,
) -> RootOutcome {
    let mut history = RootRestartHistory {
        bound: f64::NEG_INFINITY,
        first_lp_objective: f64::INFINITY,
        sub_mips_promising: restart.is_none(),
    };
    let mut input = match restart {
        None => MipPresolveInput::of(context.problem),
        Some((package, knowledge)) => {
            history.bound = package.bound;
            let bounds = package.bounds.iter().chain(&knowledge.bounds).copied();
            MipPresolveInput::for_restart(&package.reduced, bounds, knowledge.pseudocosts)
        }
    };
    let options = context.options;
    let (mut restarts, mut with_presolve, mut with_components) = (0, options.presolve, options.components);
    loop {
        if context.meter.is_out_of_time() {
            return RootOutcome::Stopped(history.bound);
        }
        let work_at_start = context.meter.work();
        let presolved = match if with_presolve { input.presolve(context) } else { Ok(input.without_presolve()) } {
            Ok(presolved) => presolved,
            Err(MipPresolveVerdict::Infeasible) if input.is_original() => match try_to_refute_infeasibility(context) {
                Some(true) => {
                    with_presolve = false;
                    continue;
                }
                Some(false) => return RootOutcome::Closed(f64::INFINITY),
                None => return RootOutcome::Stopped(history.bound),
            },
            Err(MipPresolveVerdict::Infeasible) => return RootOutcome::Closed(f64::INFINITY),
            Err(MipPresolveVerdict::UnboundedOrInfeasible) => return unbounded_or_infeasible(input.model(), context),
        };
        if presolved.reduced.model.num_cols() == 0 && with_presolve {
            if offer_presolve_optimum(&presolved.reduced, context) {
                // Nothing is better than the solution that was just offered.
                return RootOutcome::Closed(f64::INFINITY);
            }
            with_presolve = false;
            continue;
        }
        if context.meter.is_out_of_time() {
            return RootOutcome::Stopped(history.bound);
        }
        if with_presolve && std::mem::take(&mut with_components) {
            match solve_small_components(&presolved.reduced.model, context) {
                ComponentOutcome::Infeasible => return RootOutcome::Closed(f64::INFINITY),
                ComponentOutcome::Reduced(model) => {
                    context
                        .reporter
                        .log(LogDetail::Normal, || "Solved independent parts of the model on their own".into());
                    input = MipPresolveInput::from_presolved_columns(&presolved.reduced, *model, presolved.histories);
                    continue;
                }
                ComponentOutcome::Unchanged => {}
            }
        }
        let may_restart = with_presolve && options.restarts && restarts < MAX_ROOT_RESTARTS;
        let settings = RootNodeSettings { work_at_start, may_restart, idle_threads };
        let mut root = RootNode::new(presolved, history, settings, context);
        let exit = root.process(context);
        history = root.history();
        match exit {
            Err(RootNodeExit::Closed(bound)) => return RootOutcome::Closed(bound),
            Err(RootNodeExit::Stopped) => return RootOutcome::Stopped(history.bound),
            Err(RootNodeExit::Restart) => input = root.into_restart(context),
            Ok(()) | Err(RootNodeExit::NoOptimum) => {
                let presolve_failed = options.presolve && !with_presolve;
                let (search, package) = root.into_tree(context, presolve_failed);
                return RootOutcome::Open(search, Arc::new(package));
            }
        }
        restarts += 1;
        with_components = options.components;
    }
}

/// Offers the solution of a model that presolve has emptied. Returns whether it attains the objective that presolve has
/// proven. A point that had to be repaired may not.
fn offer_presolve_optimum(reduced: &ReducedMip, context: &mut TaskContext) -> bool {
    let objective = context.offer(reduced.to_original(&ColVec::default()), "presolve");
    objective.is_some_and(|objective| {
        (objective - reduced.model.offset).abs() <= BOUND_ATTAINED_TOLERANCE * objective.abs().max(1.0)
    })
}

/// Whether a verified solution refutes presolve's claim that the user's model is infeasible. Where a wide range of
/// numbers makes that claim doubtful, a short search without presolve looks for one. Returns `None` if a limit of the
/// task cuts that search short.
fn try_to_refute_infeasibility(context: &mut TaskContext) -> Option<bool> {
    let model = &context.problem.model;
    if context.solutions.best().is_none() && context.level.is_thorough() && model.is_badly_scaled() {
        let options = Options { presolve: false, ..sub_mip::inherited_options(context.options) };
        let work = INFEASIBILITY_CHECK_WORK + context.meter.work();
        match context.with_work_limit(work, |context| sub_mip::find_feasible_point(model, options, context)) {
            FeasibilitySearchResult::Feasible(point) => {
                return Some(context.offer(point, "search without presolve").is_some());
            }
            FeasibilitySearchResult::Unknown if context.meter.must_stop() => return None,
            FeasibilitySearchResult::Infeasible | FeasibilitySearchResult::Unknown => {}
        }
    }
    Some(context.solutions.best().is_some())
}

/// A model with an improving ray is unbounded if it has any feasible point.
fn unbounded_or_infeasible(model: &Model, context: &mut TaskContext) -> RootOutcome {
    match sub_mip::find_feasible_point(model, sub_mip::inherited_options(context.options), context) {
        FeasibilitySearchResult::Feasible(_) => RootOutcome::Unbounded,
        FeasibilitySearchResult::Infeasible => RootOutcome::Closed(f64::INFINITY),
        FeasibilitySearchResult::Unknown => RootOutcome::Stopped(f64::NEG_INFINITY),
    }
}
