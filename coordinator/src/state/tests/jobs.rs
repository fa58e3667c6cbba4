//! Scheduling of several jobs, and pausing, resuming and cancelling them.

use branchwork_core::options::Options;
use branchwork_core::solution::Status;
use branchwork_proto::JobState;

use super::branch_and_bound::*;
use super::fake_solver::rooted;
use super::*;

fn submit(coordinator: &mut TestCoordinator, job: u64, priority: i32, options: Options) {
    let submission = JobSubmission { problem: solver().problem(options), priority, ..JobSubmission::default() };
    coordinator.handle(CoordinatorEvent::JobSubmitted(JobId(job), Box::new(submission)));
}

/// Answers the oldest task many times, each with more nodes than it had, and returns each job's threads.
fn threads_after_a_while<const N: usize>(coordinator: &mut TestCoordinator) -> [u64; N] {
    for _ in 0..200 {
        let position =
            coordinator.orders.iter().position(|(_, order)| matches!(order, CommandToWorker::Assign(_))).unwrap();
        let (worker, CommandToWorker::Assign(task)) = coordinator.orders.remove(position) else { unreachable!() };
        let task = TestAssignment { worker, assignment: task };
        match task.assignment.task {
            branchwork_core::task::Task::Root { .. } => coordinator.send(&task, report(rooted(10.0, 0.0))),
            branchwork_core::task::Task::Subtree(_) => report_subtree(coordinator, &task, branched(&task, [10.0; 200])),
            _ => coordinator.send(&task, report(TaskOutcome::Done)),
        }
    }
    std::array::from_fn(|job| coordinator.progress(JobId(job as u64 + 1)).snapshot.busy_threads)
}

#[test]
fn equal_jobs_share_the_threads_and_a_higher_priority_takes_them_all() {
    let mut coordinator = TestCoordinator::default();
    coordinator.join(6);
    (1..=2).for_each(|job| submit(&mut coordinator, job, 0, Options::default()));
    assert_eq!(threads_after_a_while(&mut coordinator), [3, 3]);
    submit(&mut coordinator, 3, 0, Options::default());
    assert_eq!(threads_after_a_while(&mut coordinator), [2, 2, 2]);
    submit(&mut coordinator, 4, 1, Options::default());
    assert_eq!(threads_after_a_while(&mut coordinator), [0, 0, 0, 6]);
    coordinator.handle(CoordinatorEvent::ActionRequested(JobId(4), JobAction::Pause));
    assert_eq!(threads_after_a_while(&mut coordinator), [2, 2, 2, 0]);
}

#[test]
fn a_long_queue_starts_only_a_few_jobs_at_a_time() {
    let mut coordinator = TestCoordinator::default();
    coordinator.join(1);
    (1..=20).for_each(|job| submit(&mut coordinator, job, 0, Options::default()));
    threads_after_a_while::<0>(&mut coordinator);
    let running: Vec<_> = (1..=20).filter(|&job| coordinator.progress(JobId(job)).state == JobState::Running).collect();
    assert_eq!((running, coordinator.progress(JobId(20)).state), (vec![1, 2, 3, 4], JobState::Queued));
}

#[test]
fn a_new_job_takes_the_thread_of_a_speculative_task() {
    let (mut coordinator, root) = at_root(Options::default());
    coordinator.join(1);
    let [racer] = coordinator.tasks();
    submit(&mut coordinator, 2, 0, Options::default());
    assert!(coordinator.was_stopped(&racer) && !coordinator.was_stopped(&root));
    coordinator.interrupt(&racer, TaskOutcome::Stopped { bound: 0.0 });
    let [next] = coordinator.tasks();
    assert_eq!(next.assignment.job, JobId(2));
}

#[test]
fn a_submitted_jobs_clock_runs_only_between_its_first_task_and_a_pause() {
    let mut coordinator = TestCoordinator::default();
    submit(&mut coordinator, 1, 0, Options { time_limit: 10.0, ..Options::default() });
    coordinator.wait(100.0);
    assert_eq!(coordinator.progress(JOB).state, JobState::Waiting);
    coordinator.join(1);
    let [root] = coordinator.tasks();
    coordinator.wait(4.0);
    coordinator.handle(CoordinatorEvent::ActionRequested(JOB, JobAction::Pause));
    assert!(coordinator.was_stopped(&root));
    coordinator.interrupt(&root, TaskOutcome::Stopped { bound: 7.0 });
    coordinator.wait(100.0);
    let [] = coordinator.tasks();
    assert_eq!((coordinator.progress(JOB).state, coordinator.progress(JOB).demand), (JobState::Paused, 0));

    coordinator.handle(CoordinatorEvent::ActionRequested(JOB, JobAction::Resume));
    let [again] = coordinator.tasks();
    assert_eq!(again.assignment.time_left, Some(Duration::from_secs(6)));
    coordinator.handle(CoordinatorEvent::ActionRequested(JOB, JobAction::Pause));
    coordinator.interrupt(&again, TaskOutcome::Stopped { bound: 0.0 });
    coordinator.handle(CoordinatorEvent::ActionRequested(JOB, JobAction::Cancel));
    assert_eq!((coordinator.answer().status, coordinator.answer().bound), (Status::Interrupted, Some(7.0)));
}
