//! Several jobs, and what users do to them.

use branchwork_core::options::Options;
use branchwork_core::solution::Status;
use branchwork_proto::JobState;

use super::branch_and_bound::*;
use super::fake_solver::rooted;
use super::*;

fn submit(bench: &mut TestCoordinator, job: u64, priority: i32, options: Options) {
    let submission = Submission { problem: cover().problem(options), priority, ..Submission::default() };
    bench.handle(Event::Submitted(JobId(job), Box::new(submission)));
}

/// Answers the oldest task many times, each with more nodes than it had, and returns each job's threads.
fn threads_after_a_while<const N: usize>(bench: &mut TestCoordinator) -> [u64; N] {
    for _ in 0..200 {
        let place = bench.orders.iter().position(|(_, order)| matches!(order, Order::Assign(_))).unwrap();
        let (worker, Order::Assign(task)) = bench.orders.remove(place) else { unreachable!() };
        let held = (worker, task);
        match held.1.task {
            branchwork_core::task::Task::Root { .. } => bench.send(&held, report(rooted(10.0, 0.0))),
            branchwork_core::task::Task::Subtree(_) => hand_back(bench, &held, branched(&held, [10.0; 200])),
            _ => bench.send(&held, report(TaskOutcome::Done)),
        }
    }
    std::array::from_fn(|job| bench.progress(JobId(job as u64 + 1)).snapshot.busy_threads)
}

#[test]
fn equal_jobs_share_the_threads_and_a_higher_priority_takes_them_all() {
    let mut bench = TestCoordinator::default();
    bench.join(6);
    (1..=2).for_each(|job| submit(&mut bench, job, 0, Options::default()));
    assert_eq!(threads_after_a_while(&mut bench), [3, 3]);
    submit(&mut bench, 3, 0, Options::default());
    assert_eq!(threads_after_a_while(&mut bench), [2, 2, 2]);
    submit(&mut bench, 4, 1, Options::default());
    assert_eq!(threads_after_a_while(&mut bench), [0, 0, 0, 6]);
    bench.handle(Event::Steered(JobId(4), Action::Pause));
    assert_eq!(threads_after_a_while(&mut bench), [2, 2, 2, 0]);
}

#[test]
fn a_long_queue_starts_only_a_few_jobs_at_a_time() {
    let mut bench = TestCoordinator::default();
    bench.join(1);
    (1..=20).for_each(|job| submit(&mut bench, job, 0, Options::default()));
    threads_after_a_while::<0>(&mut bench);
    let running: Vec<_> = (1..=20).filter(|&job| bench.progress(JobId(job)).state == JobState::Running).collect();
    assert_eq!((running, bench.progress(JobId(20)).state), (vec![1, 2, 3, 4], JobState::Queued));
}

#[test]
fn a_new_job_takes_the_thread_of_a_speculative_task() {
    let (mut bench, root) = at_root(Options::default());
    bench.join(1);
    let [racer] = bench.tasks();
    submit(&mut bench, 2, 0, Options::default());
    assert!(bench.was_stopped(&racer) && !bench.was_stopped(&root));
    bench.interrupt(&racer, TaskOutcome::Stopped { bound: 0.0 });
    let [next] = bench.tasks();
    assert_eq!(next.1.job, JobId(2));
}

#[test]
fn a_submitted_jobs_clock_runs_only_between_its_first_task_and_a_pause() {
    let mut bench = TestCoordinator::default();
    submit(&mut bench, 1, 0, Options { time_limit: 10.0, ..Options::default() });
    bench.wait(100.0);
    assert_eq!(bench.progress(JOB).state, JobState::Waiting);
    bench.join(1);
    let [root] = bench.tasks();
    bench.wait(4.0);
    bench.handle(Event::Steered(JOB, Action::Pause));
    assert!(bench.was_stopped(&root));
    bench.interrupt(&root, TaskOutcome::Stopped { bound: 7.0 });
    bench.wait(100.0);
    let [] = bench.tasks();
    assert_eq!((bench.progress(JOB).state, bench.progress(JOB).demand), (JobState::Paused, 0));

    bench.handle(Event::Steered(JOB, Action::Resume));
    let [again] = bench.tasks();
    assert_eq!(again.1.time_left, Some(Duration::from_secs(6)));
    bench.handle(Event::Steered(JOB, Action::Pause));
    bench.interrupt(&again, TaskOutcome::Stopped { bound: 0.0 });
    bench.handle(Event::Steered(JOB, Action::Cancel));
    assert_eq!((bench.answer().status, bench.answer().bound), (Status::Interrupted, Some(7.0)));
}
