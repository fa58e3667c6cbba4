//! Solves a MIP inside another's task, with the same root and the same subtree search.

use std::sync::Arc;

use super::context::Context;
use super::instance::builder::ModelBuilder;
use super::root::{self, Root};
use super::solver::Solver;
use super::tree::subtree::SubtreeTask;
use crate::index::ColVec;
use crate::link::{CoordinatorLink, NoCoordinator};
use crate::model::Model;
use crate::options::Options;
use crate::problem::{BranchingHint, Problem};
use crate::solution::{BoundSide, FeasibleSolution};

/// How far a nested solve goes.
#[derive(Clone, Copy, Debug)]
pub struct Scope {
    nodes: u64,
    thorough: bool,
}

impl Scope {
    /// A heuristic's sub-MIP hurries through its root.
    pub const HEURISTIC: Scope = Scope { nodes: 300, thorough: false };

    /// With all the presolve and cuts of a main solve.
    pub fn thorough(nodes: u64) -> Self {
        Self { nodes, thorough: true }
    }
}

pub struct Nested {
    pub best: Option<Arc<FeasibleSolution>>,
    /// No solution is better than both this and `best`.
    pub bound: f64,
    /// Whether no node is left.
    pub finished: bool,
    nodes: u64,
}

/// The user's options, less those that speak of the user's objective.
pub fn options(context: &Context) -> Options {
    Options {
        cutoff: f64::INFINITY,
        target: f64::INFINITY,
        solution_pool: 1,
        supernode_depth: 0,
        ..context.options.clone()
    }
}

pub fn solve(problem: &Problem, parent: &mut Context, scope: Scope) -> Nested {
    let mut unlinked = NoCoordinator;
    let mut context =
        Context::new(problem, &mut unlinked as &mut dyn CoordinatorLink, parent.budget, parent.nesting + 1);
    context.iterations = parent.iterations;
    context.thorough = scope.thorough;
    let (bound, finished) = search(&mut context, scope.nodes);
    parent.iterations = context.iterations;
    Nested { best: context.best, bound, finished, nodes: context.nodes }
}

/// Solves the context's problem, and returns the bound and whether no node is left.
pub fn search(context: &mut Context, node_limit: u64) -> (f64, bool) {
    match root::solve(context, None) {
        Root::Closed(bound) => (bound, bound == f64::INFINITY || context.best.is_some()),
        Root::Stopped(bound) => (bound, false),
        Root::Unbounded => (f64::NEG_INFINITY, false),
        Root::Open(mut search, package) => {
            let subtree = SubtreeTask {
                nodes: vec![package.root_node()],
                work: u64::MAX,
                node_limit,
                global_bound: package.bound,
                ..SubtreeTask::default()
            };
            let Some(searched) = search.explore(context, subtree) else { return (f64::NEG_INFINITY, false) };
            let unsolved = searched.open.iter().map(|node| node.bound).fold(searched.failed_bound, f64::min);
            (unsolved.min(searched.dropped_bound), unsolved == f64::INFINITY)
        }
    }
}

/// Searches a restriction of the solver's model for improving solutions, and offers the best.
pub fn improve(solver: &mut Solver, context: &mut Context, model: Model, scope: Scope, source: &str) -> Nested {
    let options = Options { cutoff: solver.cutoff.improving, seed: solver.rng.u64(..), ..options(context) };
    let hint = |(col, _)| {
        let pseudocosts =
            Some([BoundSide::Upper, BoundSide::Lower].map(|side| solver.pseudocosts.unit_gain(col, side)));
        BranchingHint { col, pseudocosts, ..BranchingHint::default() }
    };
    let hints = solver
        .pseudocosts
        .histories()
        .filter(|entry| solver.pseudocosts.observations(entry.0) >= 1.0)
        .map(hint)
        .collect();
    let mut outcome = solve(&Problem { model, options, hints, ..Problem::default() }, context, scope);
    if let Some(best) = &outcome.best {
        outcome.bound = outcome.bound.min(best.objective);
        outcome.finished &= solver.offer(context, best.values.clone(), source).is_some();
    }
    outcome
}

/// A feasible point of a model, or none if it is proven to have none. Fails if that stays unknown.
pub fn feasible_point(model: &Model, options: Options, context: &mut Context) -> Result<Option<ColVec<f64>>, ()> {
    let mut draft = ModelBuilder::of(model);
    draft.model.cost.fill(0.0);
    draft.model.quadratic.clear();
    let outcome = solve(
        &Problem { model: draft.finish(), options, ..Problem::default() },
        context,
        Scope::thorough(context.options.node_limit),
    );
    context.nodes += outcome.nodes;
    match outcome.best {
        Some(best) => Ok(Some(best.values.clone())),
        None if outcome.finished => Ok(None),
        None => Err(()),
    }
}
