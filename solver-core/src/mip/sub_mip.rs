//! Sub-MIPs: solves another MIP inside the current task, with the same code for root and tree as the main solve.

use std::sync::Arc;

use super::branching::disjunction::CHILD_SIDES;
use super::branching::pseudocosts::Pseudocosts;
use super::context::TaskContext;
use super::context::level::SolveThoroughness;
use super::instance::builder::ModelBuilder;
use super::root::restarts::{RootOutcome, solve_root};
use super::state::search_state::SearchState;
use super::tree::subtree::SubtreeTask;
use crate::index::ColVec;
use crate::link::NoCoordinator;
use crate::model::Model;
use crate::options::Options;
use crate::problem::{BranchingHint, Problem};
use crate::solution::FeasibleSolution;

/// The node limit and thoroughness of a sub-MIP solve.
#[derive(Clone, Copy, Debug)]
pub struct SubMipLimits {
    nodes: u64,
    thoroughness: SolveThoroughness,
}

impl SubMipLimits {
    /// A heuristic's sub-MIP gets few nodes, and little presolve and separation.
    pub const HEURISTIC: Self = Self { nodes: 300, thoroughness: SolveThoroughness::Quick };

    /// The limits for a sub-MIP of at most `nodes` nodes, with all the presolve and cuts of a main solve.
    pub fn thorough(nodes: u64) -> Self {
        Self { nodes, thoroughness: SolveThoroughness::Full }
    }
}

/// The best solution and the bound that a sub-MIP solve has reached.
pub struct SubMipResult {
    pub best: Option<Arc<FeasibleSolution>>,
    /// No solution is better than both this and `best`.
    pub bound: f64,
    /// Whether no node is left.
    pub finished: bool,
    nodes: u64,
}

/// What a search for any feasible point has found.
pub enum FeasibilitySearchResult {
    Feasible(ColVec<f64>),
    Infeasible,
    /// A limit or a numerical failure ended the search.
    Unknown,
}

/// The parent's options, without those that refer to the parent's objective or tree.
pub fn inherited_options(parent: &Options) -> Options {
    Options { cutoff: f64::INFINITY, target: f64::INFINITY, solution_pool: 1, supernode_depth: 0, ..parent.clone() }
}

/// Solves `problem` on the parent's budget. Its iterations count for the parent, but its nodes do not.
pub fn solve(problem: &Problem, parent: &mut TaskContext, limits: SubMipLimits) -> SubMipResult {
    let (mut link, level) = (NoCoordinator, parent.level.nested(limits.thoroughness));
    let earlier_iterations = parent.meter.iterations();
    let mut context = TaskContext::new(problem, &mut link, parent.meter.budget(), level);
    // The iteration limit applies to the parent and the sub-MIP together.
    context.meter.count_iterations(earlier_iterations);
    let (bound, finished) = search(&mut context, limits.nodes);
    let (best, effort) = (context.solutions.best().cloned(), context.meter.effort());
    parent.meter.count_iterations(effort.iterations - earlier_iterations);
    SubMipResult { best, bound, finished, nodes: effort.nodes }
}

/// Solves the context's problem on this thread alone. Returns the bound, and whether no node is left.
pub fn search(context: &mut TaskContext, node_limit: u64) -> (f64, bool) {
    match solve_root(context, None, 0) {
        RootOutcome::Closed(bound) => (bound, bound == f64::INFINITY || context.solutions.best().is_some()),
        RootOutcome::Stopped(bound) => (bound, false),
        RootOutcome::Unbounded => (f64::NEG_INFINITY, false),
        RootOutcome::Open(mut search, package) => {
            let subtree = SubtreeTask {
                nodes: vec![package.root_node()],
                work: u64::MAX,
                node_limit,
                global_bound: package.bound,
                ..SubtreeTask::default()
            };
            let Some(searched) = search.run_subtree_task(context, subtree) else { return (f64::NEG_INFINITY, false) };
            let unsolved = searched.open.iter().map(|node| node.bound).fold(searched.failed_bound, f64::min);
            (unsolved.min(searched.dropped_bound), unsolved == f64::INFINITY)
        }
    }
}

/// Searches a restriction of the presolved model for improving solutions, and offers the best.
pub fn search_restriction(
    state: &mut SearchState,
    context: &mut TaskContext,
    model: Model,
    limits: SubMipLimits,
    source: &str,
) -> SubMipResult {
    let (cutoff, seed) = (state.incumbent.cutoff().improving, state.rng.u64(..));
    let options = Options { cutoff, seed, ..inherited_options(context.options) };
    let hints = branching_hints(&state.pseudocosts);
    let mut result = solve(&Problem { model, options, hints, ..Problem::default() }, context, limits);
    if let Some(best) = &result.best {
        result.bound = result.bound.min(best.objective);
        result.finished &= state.offer(context, best.values.clone(), source).is_some();
    }
    result
}

/// The pseudocosts of the columns that have been observed in both directions, for a sub-MIP to start with.
fn branching_hints(pseudocosts: &Pseudocosts) -> Vec<BranchingHint> {
    let observed = pseudocosts.histories().map(|(col, _)| col).filter(|&col| pseudocosts.observations(col) >= 1.0);
    let hint = |col| {
        let gains = CHILD_SIDES.map(|side| pseudocosts.unit_gain(col, side));
        BranchingHint { col, pseudocosts: Some(gains), ..BranchingHint::default() }
    };
    observed.map(hint).collect()
}

/// Looks for any feasible point of `model`. The nodes count for the parent.
pub fn find_feasible_point(model: &Model, options: Options, context: &mut TaskContext) -> FeasibilitySearchResult {
    let mut builder = ModelBuilder::of(model);
    builder.model.cost.fill(0.0);
    builder.model.quadratic.clear();
    let problem = Problem { model: builder.finish(), options, ..Problem::default() };
    let result = solve(&problem, context, SubMipLimits::thorough(context.options.node_limit));
    context.meter.count_nodes(result.nodes);
    match result.best {
        Some(best) => FeasibilitySearchResult::Feasible(best.values.clone()),
        None if result.finished => FeasibilitySearchResult::Infeasible,
        None => FeasibilitySearchResult::Unknown,
    }
}
