//! What a job makes of the checks that its driver has run.

use branchwork_core::io::parse_model;
use branchwork_core::options::Options;
use branchwork_core::solution::Status;

use super::*;
use crate::Admission;

fn knapsack(options: Options) -> Problem {
    let text = "Maximize\n 3 x + 4 y + 5 z\nSubject To\n 2 x + 3 y + 4 z <= 6\nBinaries\n x y z\nEnd\n";
    Problem { model: parse_model(text.as_bytes(), "knapsack.lp", None).unwrap().model, options, ..Problem::default() }
}

fn admitted(problem: Problem, admission: Admission) -> Bench {
    let (mut bench, mut submission) = (Bench::default(), Submission::attended(Arc::new(problem)));
    submission.admission = admission;
    bench.join(1);
    bench.handle(Event::Submitted(JOB, submission));
    bench
}

#[test]
fn the_checks_count_against_the_time_limit() {
    let problem = knapsack(Options { time_limit: 10.0, ..Options::default() });
    let [(_, root)] = admitted(problem, Admission { elapsed: Duration::from_secs(4), stopped: None }).tasks();
    assert_eq!(root.time_left, Some(Duration::from_secs(6)));
}

#[test]
fn a_job_whose_checks_were_cut_short_runs_no_task() {
    let admission = Admission { stopped: Some(Status::TimeLimit), ..Admission::default() };
    let mut bench = admitted(knapsack(Options::default()), admission);
    let [] = bench.tasks();
    assert_eq!((bench.answer().status, bench.answer().bound), (Status::TimeLimit, None));
}
