use branchwork_core::budget::StopReason;
use branchwork_core::io::parse_model;
use branchwork_core::options::{Options, SolveMethod};
use branchwork_core::task::{FeasibleSolution, Problem, SolveEffort, TaskOutcome, TaskProgress};
use branchwork_proto::{CommandToWorker, JobId, LeaseId};

use super::*;
use crate::{CommandDispatcher, TaskRunner, ThreadCommand};

const JOB: JobId = JobId(1);

fn assign(dispatcher: &mut CommandDispatcher, thread: u32) -> PreparedTask {
    let assignment = TaskAssignment {
        job: JOB,
        lease: LeaseId(thread.into()),
        thread,
        threads: 3,
        problem: Arc::default(),
        root: None,
        task: Task::Heuristic { round: 0 },
        work_left: u64::MAX,
        time_left: None,
    };
    let Some(ThreadCommand::Run(prepared)) = dispatcher.dispatch(CommandToWorker::Assign(assignment)) else {
        panic!("no task")
    };
    *prepared
}

/// The events of a task whose solver is `solve`, which returns the solutions for the report.
fn events_of(
    prepared: PreparedTask,
    solve: impl FnOnce(&mut dyn CoordinatorLink) -> Vec<Arc<FeasibleSolution>>,
) -> Vec<TaskEvent> {
    let mut events = Vec::new();
    prepared.run(Duration::ZERO, &mut |feedback| events.push(feedback.event), |_, _, link, _| TaskReport {
        effort: SolveEffort::default(),
        solutions: solve(link),
        outcome: TaskOutcome::Done,
    });
    events
}

fn solution(objective: f64) -> Arc<FeasibleSolution> {
    Arc::new(FeasibleSolution { objective, values: Vec::new().into(), source: "test".into() })
}

#[test]
fn a_panic_becomes_a_failure_with_its_message() {
    let events = events_of(assign(&mut CommandDispatcher::default(), 0), |_| panic!("row {} is missing", 7));
    assert!(
        matches!(&events[..], [TaskEvent::Failed(cause)] if cause == "a task panicked: row 7 is missing"),
        "{events:?}"
    );
}

#[test]
fn a_solution_is_sent_once_and_shared_with_the_other_threads() {
    let mut dispatcher = CommandDispatcher::default();
    let (finder, other) = (assign(&mut dispatcher, 0), assign(&mut dispatcher, 1));
    let events = events_of(finder, |link| {
        let found = vec![solution(5.0), solution(7.0)];
        link.solution(&found[0]);
        found
    });
    let [TaskEvent::Solution(early), TaskEvent::Report(report, None)] = &events[..] else { panic!("{events:?}") };
    assert_eq!((early, &report.solutions), (&solution(5.0), &vec![solution(7.0)]));

    dispatcher.dispatch(CommandToWorker::Incumbent(JOB, solution(6.0)));
    let mut seen = None;
    events_of(other, |link| {
        seen = link.incumbent();
        Vec::new()
    });
    assert_eq!(seen, Some(solution(5.0)));
}

#[test]
fn progress_is_rate_limited_unless_it_brings_a_better_bound() {
    let mut sent = Vec::new();
    let mut send = |feedback: TaskFeedback| {
        if let TaskEvent::Progress(progress) = feedback.event {
            sent.push(progress.bound);
        }
    };
    assign(&mut CommandDispatcher::default(), 0).run(Duration::MAX, &mut send, |_, _, link, _| {
        for bound in [None, Some(1.0), None, Some(1.0), Some(0.5), Some(2.0)] {
            link.progress(TaskProgress { bound, ..TaskProgress::default() });
        }
        TaskReport { effort: SolveEffort::default(), solutions: Vec::new(), outcome: TaskOutcome::Done }
    });
    assert_eq!(sent, [Some(1.0), Some(2.0)]);
}

#[test]
fn a_task_knows_how_many_threads_are_reserved_for_it() {
    let mut threads = 0;
    events_of(assign(&mut CommandDispatcher::default(), 0), |link| {
        threads = link.threads();
        Vec::new()
    });
    assert_eq!(threads, 3);
}

#[test]
fn signals_reach_only_the_lease_that_they_name() {
    let mut dispatcher = CommandDispatcher::default();
    let tasks = [assign(&mut dispatcher, 0), assign(&mut dispatcher, 1)];
    dispatcher.dispatch(CommandToWorker::Stop(LeaseId(0)));
    dispatcher.dispatch(CommandToWorker::Recall(LeaseId(1)));
    let signals = tasks.map(|prepared| {
        let (mut events, mut recalled) = (Vec::new(), false);
        prepared.run(Duration::ZERO, &mut |feedback| events.push(feedback.event), |_, _, _, budget| {
            recalled = budget.is_recalled();
            TaskReport { effort: SolveEffort::default(), solutions: Vec::new(), outcome: TaskOutcome::Done }
        });
        (matches!(events[0], TaskEvent::Report(_, Some(StopReason::Interrupted))), recalled)
    });
    assert_eq!(signals, [(true, false), (false, true)]);
}

#[test]
fn a_maximisations_progress_is_that_of_a_minimisation() {
    let text = "Maximize\n x + y\nSubject To\n x + 2 y <= 9\n 2 x + y <= 9\nEnd\n";
    let model = parse_model(text.as_bytes(), "peak.lp", None).unwrap().model;
    let options = Options { presolve: false, ..Options::default() };
    let mut prepared = assign(&mut CommandDispatcher::default(), 0);
    prepared.assignment.problem = Arc::new(Problem { model, options, ..Problem::default() });
    prepared.assignment.task = Task::Continuous { method: SolveMethod::Barrier };
    let mut last = None;
    TaskRunner::new(Duration::ZERO, Default::default()).run(ThreadCommand::Run(Box::new(prepared)), &mut |feedback| {
        if let TaskEvent::Progress(progress) = feedback.event {
            last = progress.iterate.or(last);
        }
    });
    assert!((last.unwrap().0 + 6.0).abs() < 0.1, "{last:?}");
}
