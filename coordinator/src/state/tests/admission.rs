//! How a job treats the result of the admission checks, and a MIP start.

use branchwork_core::index::Col;
use branchwork_core::io::parse_model;
use branchwork_core::options::Options;
use branchwork_core::solution::Status;

use super::*;
use crate::AdmissionResult;

fn knapsack(options: Options) -> Problem {
    let text = "Maximize\n 3 x + 4 y + 5 z\nSubject To\n 2 x + 3 y + 4 z <= 6\nBinaries\n x y z\nEnd\n";
    Problem { model: parse_model(text.as_bytes(), "knapsack.lp", None).unwrap().model, options, ..Problem::default() }
}

fn admitted(problem: Problem, admission: AdmissionResult) -> TestCoordinator {
    let (mut coordinator, mut submission) = (TestCoordinator::default(), JobSubmission::attended(Arc::new(problem)));
    submission.admission = admission;
    coordinator.join(1);
    coordinator.handle(CoordinatorEvent::JobSubmitted(JOB, submission));
    coordinator
}

#[test]
fn the_checks_count_against_the_time_limit() {
    let problem = knapsack(Options { time_limit: 10.0, ..Options::default() });
    let [TestAssignment { assignment: root, .. }] =
        admitted(problem, AdmissionResult { elapsed: Duration::from_secs(4), stopped: None }).tasks();
    assert_eq!(root.time_left, Some(Duration::from_secs(6)));
}

#[test]
fn a_job_whose_checks_were_cut_short_runs_no_task() {
    let admission = AdmissionResult { stopped: Some(Status::TimeLimit), ..AdmissionResult::default() };
    let mut coordinator = admitted(knapsack(Options::default()), admission);
    let [] = coordinator.tasks();
    assert_eq!((coordinator.answer().status, coordinator.answer().bound), (Status::TimeLimit, None));
}

fn zero_limits() -> [(Options, Status); 4] {
    [
        (Options { time_limit: 0.0, ..Options::default() }, Status::TimeLimit),
        (Options { work_limit: 0.0, ..Options::default() }, Status::WorkLimit),
        (Options { node_limit: 0, ..Options::default() }, Status::NodeLimit),
        (Options { iteration_limit: 0, ..Options::default() }, Status::IterationLimit),
    ]
}

#[test]
fn a_start_solution_is_returned_at_a_limit_of_zero_if_it_is_feasible_and_meets_the_cutoff() {
    for (options, status) in zero_limits() {
        let answer = |chosen: [u32; 2], cutoff: f64| {
            let start = chosen.map(|col| (Col(col), 1.0)).into();
            let problem = Problem { start, ..knapsack(Options { cutoff, ..options.clone() }) };
            let answer = admitted(problem, AdmissionResult::default()).answer().clone();
            (answer.status, answer.objective)
        };
        assert_eq!(answer([0, 1], options.cutoff), (status, Some(7.0)));
        assert_eq!(answer([1, 2], options.cutoff), (status, None));
        assert_eq!(answer([0, 1], 7.5), (status, None));
    }
}

#[test]
fn under_a_plugin_a_worker_checks_the_start_before_a_limit_ends_the_job() {
    for (options, status) in zero_limits() {
        let problem = Problem { start: vec![(Col(0), 1.0)], plugin: Some("lazy".into()), ..knapsack(options) };
        let start = Arc::new(branchwork_core::mip::feasible_start(&problem).unwrap());

        let mut without_plugin = admitted(problem.clone(), AdmissionResult::default());
        without_plugin.wait(2.0);
        assert_eq!((without_plugin.answer().status, without_plugin.answer().objective), (status, None));

        let mut with_plugin = admitted(problem, AdmissionResult::default());
        with_plugin.join_with(1, vec!["lazy".into()]);
        let [root] = with_plugin.tasks();
        with_plugin.send(&root, TaskEvent::Solution(start));
        with_plugin.interrupt(&root, TaskOutcome::Stopped { bound: f64::NEG_INFINITY });
        assert_eq!((with_plugin.answer().status, with_plugin.answer().objective), (status, Some(3.0)));
    }
}
