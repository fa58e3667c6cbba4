//! Concurrent solves of LPs and QPs.

use branchwork_core::basis::{Basis, VarStatus};
use branchwork_core::budget::StopReason;
use branchwork_core::engine::racing_methods;
use branchwork_core::index::Col;
use branchwork_core::model::{ColKind, QuadraticTerm};
use branchwork_core::options::{Options, SolveMethod};
use branchwork_core::solution::{BasicSolution, ContinuousAnswer, Status};
use branchwork_core::task::Task;

use super::fake_solver::FakeCoveringSolver;
use super::*;
use crate::state::concurrent::ConcurrentSolveStrategy;
use crate::state::strategy::{FinishedTask, IdleThreadOffer, SolveStrategy, TaskUrgency};

/// Minimise `7x` with `x >= 1`.
pub fn problem() -> Arc<Problem> {
    let mut problem = Arc::unwrap_or_clone(FakeCoveringSolver::of_costs(&[7.0]).problem(Options::default()));
    problem.model.kind.fill(ColKind::Continuous);
    Arc::new(problem)
}

pub fn answer(status: Status, method: SolveMethod, x: Option<f64>) -> TaskOutcome {
    let solution = x.map(|x| BasicSolution {
        values: vec![x].into(),
        activities: vec![x].into(),
        duals: vec![7.0].into(),
        reduced_costs: vec![0.0].into(),
        basis: Basis { cols: vec![VarStatus::Basic].into(), rows: vec![VarStatus::AtLower].into() },
    });
    TaskOutcome::Continuous(Box::new(ContinuousAnswer {
        solution,
        ..ContinuousAnswer::with_status_only(status, method)
    }))
}

fn start(race: &mut ConcurrentSolveStrategy, lease: u64) -> Option<SolveMethod> {
    let thread = WorkerThreadId { worker: WorkerId(lease), index: 0 };
    let (now, latency, urgency) = (Duration::ZERO, Duration::ZERO, TaskUrgency::Speculative);
    let offer = IdleThreadOffer {
        lease: LeaseId(lease),
        thread,
        urgency,
        now,
        idle: 1,
        threads: 3,
        idle_siblings: 0,
        relative_speed: 1.0,
        latency,
        suspect_job: None,
    };
    let Task::Continuous { method } = race.assign(&offer, 0)?.task else { unreachable!() };
    Some(method)
}

fn end(race: &mut ConcurrentSolveStrategy, lease: u64, outcome: TaskOutcome) {
    race.on_report(FinishedTask {
        lease: LeaseId(lease),
        now: Duration::ZERO,
        effort: SolveEffort::default(),
        outcome,
        stop: None,
    });
}

fn three_racers() -> ConcurrentSolveStrategy {
    let methods = [SolveMethod::Dual, SolveMethod::Primal, SolveMethod::Barrier];
    let mut race = ConcurrentSolveStrategy::with_methods(methods.into(), problem());
    assert_eq!([0, 1, 2].map(|lease| start(&mut race, lease)), methods.map(Some));
    assert_eq!(start(&mut race, 3), None);
    race
}

#[test]
fn the_first_proven_answer_wins_without_waiting_for_the_rest() {
    let mut race = three_racers();
    end(&mut race, 0, answer(Status::NumericalFailure, SolveMethod::Dual, None));
    assert_eq!(race.final_status(), None);
    end(&mut race, 1, answer(Status::Optimal, SolveMethod::Primal, Some(1.0)));
    assert_eq!((race.final_status(), race.awaits_reports()), (Some(Status::Optimal), false));
    let answer = race.answer(Status::Optimal, SolveEffort::default());
    assert_eq!((answer.method.as_str(), answer.objective, answer.bound), ("primal", Some(7.0), Some(7.0)));
}

#[test]
fn a_lost_method_starts_again_and_a_limit_keeps_the_feasible_point() {
    let mut race = three_racers();
    race.abandon(LeaseId(1), 0);
    assert_eq!(start(&mut race, 3), Some(SolveMethod::Primal));
    end(&mut race, 0, answer(Status::IterationLimit, SolveMethod::Dual, None));
    end(&mut race, 3, answer(Status::IterationLimit, SolveMethod::Primal, Some(1.0)));
    end(&mut race, 2, answer(Status::NumericalFailure, SolveMethod::Barrier, None));
    assert_eq!(race.final_status(), Some(Status::IterationLimit));
    assert_eq!(race.answer(Status::IterationLimit, SolveEffort::default()).objective, Some(7.0));
}

#[test]
fn a_method_that_was_cut_short_runs_again_and_its_own_end_is_the_status() {
    for status in [Status::IterationLimit, Status::NumericalFailure] {
        let mut race = ConcurrentSolveStrategy::with_methods(vec![SolveMethod::Dual], problem());
        start(&mut race, 0);
        let (outcome, stop) = (answer(Status::Interrupted, SolveMethod::Dual, None), Some(StopReason::Interrupted));
        race.on_report(FinishedTask {
            lease: LeaseId(0),
            now: Duration::ZERO,
            effort: SolveEffort::default(),
            outcome,
            stop,
        });
        assert_eq!((race.final_status(), start(&mut race, 1)), (None, Some(SolveMethod::Dual)));
        end(&mut race, 1, answer(status, SolveMethod::Dual, None));
        assert_eq!(race.final_status(), Some(status));
    }
}

#[test]
fn a_method_that_keeps_failing_leaves_the_race_to_the_others() {
    let mut race = three_racers();
    race.abandon(LeaseId(2), 2);
    assert_eq!(start(&mut race, 3), None);
}

#[test]
fn an_optimum_counts_only_if_its_point_is_feasible() {
    for (x, status) in
        [(Some(1.0), Status::Optimal), (Some(0.5), Status::NumericalFailure), (None, Status::NumericalFailure)]
    {
        let mut coordinator = TestCoordinator::default();
        coordinator.join(1);
        coordinator.handle(CoordinatorEvent::JobSubmitted(JOB, JobSubmission::attended(problem())));
        let [task] = coordinator.tasks();
        assert!(matches!(task.assignment.task, Task::Continuous { method } if method == racing_methods(&problem())[0]));
        coordinator.send(&task, report(answer(Status::Optimal, SolveMethod::Dual, x)));
        assert_eq!(coordinator.answer().status, status);
        assert_eq!(coordinator.answer().values().is_none(), coordinator.has_logged("solution is rejected"));
    }
}

#[test]
fn a_job_that_waits_for_its_plugin_stops_no_racer_and_takes_the_first_worker_that_has_it() {
    let mut coordinator = TestCoordinator::default();
    coordinator.join(2);
    let mut quadratic = Problem::clone(&problem());
    quadratic.model.quadratic.push(QuadraticTerm { first: Col(0), second: Col(0), value: 1.0 });
    coordinator.handle(CoordinatorEvent::JobSubmitted(JOB, JobSubmission::attended(Arc::new(quadratic))));
    let racers: [TestAssignment; 2] = coordinator.tasks();
    let hooked = Problem { plugin: Some("mine".into()), ..Problem::clone(&problem()) };
    coordinator.handle(CoordinatorEvent::JobSubmitted(JobId(2), JobSubmission::attended(Arc::new(hooked))));
    coordinator.wait(0.1);
    assert!(
        coordinator.has_logged("Waiting for a worker with the plugin 'mine'") && !coordinator.was_stopped(&racers[1])
    );
    (0..5).for_each(|_| _ = coordinator.join_with(1, vec!["other".into()]));
    coordinator.tasks::<0>();
    let own = coordinator.join_with(1, vec!["mine".into(), "other".into()]);
    let [TestAssignment { worker, assignment: task }] = coordinator.tasks();
    assert_eq!((worker, task.job), (own, JobId(2)));
}
