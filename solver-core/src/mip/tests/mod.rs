//! Tests the MIP engine against enumeration, with a small coordinator that passes nodes between two engines.

mod controls;
mod equations;
mod limits;
mod models;
mod oracle;
mod symmetric;

use std::collections::BTreeMap;
use std::sync::Arc;

use fastrand::Rng;

use super::RootPackage;
use super::knowledge::SharedKnowledge;
use super::tree::subtree::SubtreeTask;
use crate::budget::Budget;
use crate::engine::Engine;
use crate::link::{CoordinatorLink, SolveEffort, TaskProgress};
use crate::options::{LogDetail, NodeSelection, Options, SolveMethod};
use crate::problem::Problem;
use crate::solution::{FeasibleSolution, Status};
use crate::task::{Task, TaskOutcome};
use crate::verify;

/// A minimal coordinator that runs tasks in turn, and records their solutions, log and effort.
#[derive(Default)]
struct InlineTestCoordinator {
    best: Option<Arc<FeasibleSolution>>,
    sources: Vec<String>,
    log: Vec<String>,
    /// The bounds of the progress reports that it has received.
    bounds: Vec<f64>,
    effort: SolveEffort,
    work_limit: Option<u64>,
}

impl CoordinatorLink for InlineTestCoordinator {
    fn incumbent(&mut self) -> Option<Arc<FeasibleSolution>> {
        self.best.clone()
    }

    fn solution(&mut self, solution: &Arc<FeasibleSolution>) {
        self.sources.push(solution.source.clone());
        self.best = Some(solution.clone());
    }

    fn progress(&mut self, progress: TaskProgress) {
        self.bounds.extend(progress.bound);
    }

    fn log(&mut self, _: LogDetail, text: &str) {
        self.log.push(text.into());
    }
}

impl InlineTestCoordinator {
    fn task(&mut self, engine: &mut Engine, task: Task, package: Option<&Arc<RootPackage>>) -> TaskOutcome {
        let work = self.work_limit.map_or(u64::MAX, |limit| limit.saturating_sub(self.effort.work));
        let report = engine.run(task, package, self, &mut Budget::new(work, None, Arc::default()));
        self.effort += report.effort;
        report.outcome
    }

    fn is_out_of_work(&self) -> bool {
        self.work_limit.is_some_and(|limit| self.effort.work >= limit)
    }

    fn solve(&mut self, problem: &Problem, rng: &mut Rng) -> Status {
        let mut engines = [(); 2].map(|()| Engine::new(Arc::new(problem.clone())));
        let mut root = (Task::Root { restart: None, racer: 0, idle_threads: 0 }, None);
        'epochs: loop {
            let package = match self.task(&mut engines[0], root.0, root.1.as_ref()) {
                TaskOutcome::RootSolved(package) => package,
                TaskOutcome::Closed { .. } => break,
                TaskOutcome::Unbounded => return Status::Unbounded,
                _ if self.is_out_of_work() => return Status::WorkLimit,
                _ => return Status::NumericalFailure,
            };
            let (mut open, mut knowledge) = (vec![package.root_node()], SharedKnowledge::default());
            while !open.is_empty() {
                if self.is_out_of_work() {
                    return Status::WorkLimit;
                }
                // In a random order, a search of general integers need not end.
                let best = (0..open.len()).min_by(|&a, &b| open[a].bound.total_cmp(&open[b].bound));
                let next = best.filter(|_| self.work_limit.is_some()).unwrap_or_else(|| rng.usize(..open.len()));
                let nodes = vec![open.swap_remove(next)];
                let subtree = SubtreeTask {
                    nodes,
                    work: u64::MAX,
                    node_limit: rng.u64(1..8),
                    global_bound: package.bound,
                    knowledge,
                    ..SubtreeTask::default()
                };
                let searched = match self.task(&mut engines[rng.usize(..2)], Task::Subtree(subtree), Some(&package)) {
                    TaskOutcome::Searched(searched) if searched.failed_bound == f64::INFINITY => searched,
                    TaskOutcome::Unbounded => return Status::Unbounded,
                    _ => return Status::NumericalFailure,
                };
                if searched.wants_restart {
                    root = (Task::Root { restart: Some(searched.knowledge), racer: 0, idle_threads: 0 }, Some(package));
                    continue 'epochs;
                }
                open.extend(searched.open);
                knowledge = searched.knowledge;
            }
            break;
        }
        if self.best.is_some() { Status::Optimal } else { Status::Infeasible }
    }
}

/// Solves a MIP within a work limit. Returns the status, the best solution and the log.
pub(crate) fn solve_within(
    problem: &Problem,
    work: u64,
    rng: &mut Rng,
) -> (Status, Option<Arc<FeasibleSolution>>, Vec<String>) {
    let mut run = InlineTestCoordinator { work_limit: Some(work), ..InlineTestCoordinator::default() };
    (run.solve(problem, rng), run.best, run.log)
}

/// Small models rarely get past presolve and the heuristics, so those are often off.
fn random_options(rng: &mut Rng) -> Options {
    let mut options = Options { gap: 0.0, log: LogDetail::Verbose, ..Options::default() };
    let switches = "cuts gomory_cuts mir_cuts cover_cuts conflicts reduced_cost_fixing sub_mips diving fix_and_propagate \
                    feasibility_jump";
    switches.split(' ').for_each(|name| options.set(name, if rng.u8(..4) > 0 { "on" } else { "off" }).unwrap());
    Options {
        presolve: rng.bool(),
        heuristics: rng.u8(..3) == 0,
        reliability: [0, 4][rng.usize(..2)],
        supernode_depth: [0, 0, 0, 2][rng.usize(..4)],
        node_selection: NodeSelection::ALL[rng.usize(..4)],
        seed: rng.u64(..),
        method: if rng.u8(..8) == 0 { SolveMethod::Barrier } else { SolveMethod::Auto },
        ..options
    }
}

/// Solves seeded models of one family, and counts how often each technique shows in the log.
fn agree_with_enumeration(family: fn(&mut Rng) -> oracle::EnumerableModel, seeds: u64) -> BTreeMap<String, u64> {
    let mut seen = BTreeMap::new();
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let case = family(&mut rng);
        let (expected, optimum) = case.enumerate();
        let known_optimum = optimum.clone().filter(|_| rng.bool());
        let problem =
            Problem { model: case.model, options: random_options(&mut rng), known_optimum, ..Problem::default() };
        let mut run = InlineTestCoordinator::default();
        let status = run.solve(&problem, &mut rng);
        assert_eq!(run.log.iter().find(|note| note.starts_with("Lost")), None, "seed {seed}");
        assert_eq!(status, expected, "seed {seed}: {problem:?} {:#?}", run.log);
        if let (Some(best), Some(optimum)) = (&run.best, optimum) {
            let (found, wanted) =
                (verify::check_feasibility(&problem.model, &best.values).unwrap(), problem.model.objective(&optimum));
            assert!(
                (found - wanted).abs() <= 1e-5 * (1.0 + (wanted - problem.model.offset).abs()),
                "seed {seed}: {found} for {wanted}: {:#?}",
                run.log
            );
            assert!(
                problem
                    .model
                    .cols()
                    .all(|col| !problem.model.kind[col].is_integer() || best.values[col].fract() == 0.0)
            );
        }
        let cuts = run
            .log
            .iter()
            .filter_map(|note| note.trim().split_once(" cuts: "))
            .filter(|entry| !entry.1.starts_with("0 "));
        let events = run.log.iter().filter_map(|note| {
            ["Restarting", "Symmetry", "Solved independent", "Perspective"]
                .into_iter()
                .find(|start| note.starts_with(start))
        });
        let branched = (run.effort.nodes > 1).then_some("tree");
        for name in cuts
            .map(|entry| entry.0)
            .chain(events)
            .chain(run.sources.iter().map(String::as_str))
            .chain(branched)
            .chain([status.name()])
        {
            *seen.entry(name.to_string()).or_default() += 1;
        }
    }
    seen
}

fn assert_seen(seen: &BTreeMap<String, u64>, names: &[&str]) {
    assert!(names.iter().all(|&name| seen.contains_key(name)), "{names:?} in {seen:#?}");
}

#[test]
fn general_and_free_integers_agree_with_enumeration() {
    let seen = agree_with_enumeration(models::general, 8000);
    assert_seen(
        &seen,
        &[
            "optimal",
            "infeasible",
            "unbounded",
            "tree",
            "Gomory",
            "aggregation",
            "feasibility jump",
            "rounding",
            "fix-and-propagate",
        ],
    );
}

#[test]
fn knapsacks_and_packings_agree_with_enumeration() {
    let seen = agree_with_enumeration(models::binary, 6000);
    assert_seen(
        &seen,
        &["tree", "knapsack cover", "clique", "zero-half", "Restarting", "1-opt", "upward dive", "RENS", "RINS"],
    );
    assert_seen(&seen, &["feasibility pump", "strong branching", "supernode", "Solved independent"]);
}

#[test]
fn big_m_flows_agree_with_enumeration() {
    assert_seen(&agree_with_enumeration(models::fixed_charge, 3000), &["tree", "flow cover", "implied bound"]);
}

#[test]
fn huge_numbers_agree_with_enumeration() {
    assert_seen(&agree_with_enumeration(models::huge, 1000), &["tree"]);
}

#[test]
fn lot_sizing_agrees_with_enumeration() {
    assert_seen(&agree_with_enumeration(models::lot_sizing, 1000), &["path"]);
    assert_seen(&agree_with_enumeration(models::disguised_paths, 500), &["path", "tree"]);
}

#[test]
fn sets_indicators_and_semi_columns_agree_with_enumeration() {
    assert_seen(&agree_with_enumeration(models::special, 6000), &["optimal", "infeasible", "unbounded", "tree"]);
}

#[test]
fn symmetric_models_agree_with_enumeration() {
    assert_seen(&agree_with_enumeration(models::symmetric, 2000), &["tree", "Symmetry"]);
}

#[test]
fn quadratic_objectives_agree_with_enumeration() {
    let seen = agree_with_enumeration(models::quadratic, 2000);
    assert_seen(
        &seen,
        &["optimal", "infeasible", "unbounded", "tree", "knapsack cover", "aggregation", "upward dive", "Perspective"],
    );
}
