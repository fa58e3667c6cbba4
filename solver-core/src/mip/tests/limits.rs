//! What a root reports and spends when a limit ends it.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::*;
use crate::budget::SimulationPacer;
use crate::model::Model;
use crate::testing::dense_model;

fn root_within(problem: &Problem, budget: &mut Budget) -> (InlineTestCoordinator, TaskOutcome) {
    let (mut run, task) = (InlineTestCoordinator::default(), Task::Root { restart: None, racer: 0, idle_threads: 0 });
    let report = Engine::new(Arc::new(problem.clone())).run(task, None, &mut run, budget);
    run.effort = report.effort;
    (run, report.outcome)
}

#[test]
fn an_unfinished_first_lp_gives_a_bound_that_rises_to_its_optimum() {
    let model = models::knapsack(&mut Rng::with_seed(5), 400, 120);
    let best_bound = |iteration_limit: u64| {
        let options =
            Options { presolve: false, cuts: false, heuristics: false, iteration_limit, ..Options::default() };
        let problem = Problem { model: model.clone(), options, ..Problem::default() };
        let (run, _) = root_within(&problem, &mut Budget::unlimited());
        (run.bounds.into_iter().reduce(f64::max).unwrap(), run.effort.iterations)
    };
    let (optimum, iterations) = best_bound(u64::MAX);
    let [early, late] = [1, iterations - 2].map(|limit| best_bound(limit).0);
    assert!(early < late && late <= optimum && optimum - late < 0.1 * (optimum - early), "{early} {late} {optimum}");
}

#[test]
fn a_long_first_lp_reports_valid_bounds_on_its_way() {
    let model = models::knapsack(&mut Rng::with_seed(5), 1200, 500);
    for method in [SolveMethod::Dual, SolveMethod::Barrier] {
        let options = Options { presolve: false, cuts: false, heuristics: false, method, ..Options::default() };
        let problem = Problem { model: model.clone(), options, ..Problem::default() };
        let (run, outcome) = root_within(&problem, &mut Budget::unlimited());
        let TaskOutcome::RootSolved(package) = outcome else { panic!("{outcome:?}") };
        assert!(run.bounds.iter().all(|&bound| bound <= package.bound), "{method}: {:?}", run.bounds);
        let is_near = |bound: f64| bound < package.bound && package.bound - bound < 0.2 * package.bound.abs();
        assert!(run.bounds.iter().any(|&bound| is_near(bound)), "{method}: {:?}", run.bounds);
    }
}

/// Sets the stop flag once a task has spent so much work, and records when.
#[derive(Debug, Default)]
struct InterruptAfterWork {
    after: u64,
    flag: Arc<AtomicBool>,
    set_at: OnceLock<u64>,
}

impl SimulationPacer for InterruptAfterWork {
    fn on_work_spent(&self, spent: u64) {
        if spent >= self.after {
            self.set_at.get_or_init(|| spent);
            self.flag.store(true, Ordering::Relaxed);
        }
    }
}

/// Interrupts the root at many points. Each time it has to end within a few passes over the model, and claim no more
/// than the whole root does.
fn assert_stops_promptly(model: Model) {
    const INTERRUPT_POINTS: u64 = 16;
    // A separator that has just begun uses up its allowance, which on these models is about a hundred passes.
    const MAX_PASSES: u64 = 150;
    let size = (model.matrix.nonzeros() + model.num_rows() + model.num_cols()) as u64;
    let problem = Problem { model, ..Problem::default() };
    let (uninterrupted, outcome) = root_within(&problem, &mut Budget::unlimited());
    let TaskOutcome::RootSolved(package) = outcome else { panic!("{outcome:?}") };
    let early = (1..INTERRUPT_POINTS).map(|halvings| uninterrupted.effort.work >> halvings);
    for after in early.chain((0..INTERRUPT_POINTS).map(|point| uninterrupted.effort.work * point / INTERRUPT_POINTS)) {
        let interrupter = Arc::new(InterruptAfterWork { after, ..InterruptAfterWork::default() });
        let mut budget = Budget::new(u64::MAX, None, interrupter.flag.clone()).with_pacer(Some(interrupter.clone()));
        let (run, outcome) = root_within(&problem, &mut budget);
        let passes = (run.effort.work - interrupter.set_at.get().unwrap()) / size;
        assert!(passes <= MAX_PASSES, "{passes} passes after an interrupt at {after}");
        let bound = match outcome {
            TaskOutcome::Stopped { bound } => bound,
            TaskOutcome::RootSolved(package) => package.bound,
            outcome => panic!("{outcome:?} after an interrupt at {after}"),
        };
        assert!(run.bounds.iter().chain([&bound]).all(|&bound| bound <= package.bound));
    }
}

#[test]
fn an_interrupt_soon_ends_the_root_of_one_long_equation() {
    const COLS: usize = 6000;
    let rng = &mut Rng::with_seed(1);
    let weights = (0..COLS).map(|_| f64::from(rng.u32(1_000_000..2_000_000))).collect();
    let costs: Vec<f64> = (0..COLS).map(|_| f64::from(rng.u32(1..1000))).collect();
    let model = dense_model(&costs, &[(4_500_001.0, weights, 4_500_001.0)]);
    assert_stops_promptly(models::with_binaries(model, COLS).model);
}

#[test]
fn an_interrupt_soon_ends_the_root_of_a_symmetric_model() {
    assert_stops_promptly(models::colouring(&mut Rng::with_seed(1), 30, 12));
}
