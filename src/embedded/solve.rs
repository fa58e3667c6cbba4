//! The event loop of a local solve, on the calling thread alone or with a pool of compute threads.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use branchwork_coordinator::node_spill::NodeSpillFile;
use branchwork_coordinator::state::{CoordinatorEffect, CoordinatorEvent, CoordinatorState, JobSubmission, TICK};
use branchwork_coordinator::{AdmissionResult, VerifiedFeedback};
use branchwork_core::hooks::PluginRegistry;
use branchwork_core::task::{FeasibleSolution, Problem};
use branchwork_proto::{CommandToWorker, JobAction, JobAnswer, LogEntry};
use branchwork_worker::{CommandDispatcher, ComputeThreadPool, TaskRunner};
use crossbeam_channel::{Receiver, Sender};

use super::checkpoint::CheckpointFile;
use super::monitor::LocalMonitor;
use super::{LOCAL_JOB, LOCAL_WORKER};
use crate::Error;
use crate::driver::{SolveOutcome, SolveRequest};
use crate::settings::threads_or_cores;

/// A task on the calling thread reports its progress at most this often.
const INLINE_PROGRESS_INTERVAL: Duration = Duration::from_millis(1);

pub fn solve(
    SolveRequest { problem, settings, interrupt, plugins, log, on_incumbent }: SolveRequest,
    admission: AdmissionResult,
) -> Result<SolveOutcome, Error> {
    let threads = threads_or_cores(settings.threads)?;
    let (sender, inbox) = crossbeam_channel::unbounded();
    let mut submission = JobSubmission::attended(problem.clone());
    submission.admission = admission;
    let directory =
        settings.checkpoint.as_ref().and_then(|path| Some(std::path::absolute(path).ok()?.parent()?.into()));
    let spill_store = NodeSpillFile::new(directory.unwrap_or_else(std::env::temp_dir));
    let open = |path| CheckpointFile::open(path, settings.checkpoint_interval, &spill_store, &mut submission, log);
    let checkpoints = settings.checkpoint.as_deref().map(open).transpose()?;
    let monitor = LocalMonitor::start(&problem, threads, settings, sender.clone(), log)?;

    let mut state = CoordinatorState::new(settings.memory_limit);
    state.handle(
        CoordinatorEvent::WorkerJoined {
            worker: LOCAL_WORKER,
            name: "local".into(),
            threads,
            plugins: plugins.keys().cloned().collect(),
        },
        Duration::ZERO,
    );
    let mut coordinator = LocalCoordinator {
        state,
        started: Instant::now(),
        interrupt,
        log,
        on_incumbent,
        node_spill_file: spill_store,
        checkpoints,
        monitor,
        result: None,
    };
    let submitted = CoordinatorEvent::JobSubmitted(LOCAL_JOB, submission);
    // The dashboard can pause a solve, which is impossible while its only thread is inside a task.
    let engines: Box<dyn Any> = match threads == 1 && settings.dashboard.is_none() {
        true => Box::new(run_inline(&mut coordinator, submitted, &problem, plugins)),
        false => Box::new(run_on_threads(&mut coordinator, submitted, problem, plugins, sender, &inbox)),
    };
    let result =
        coordinator.result.unwrap_or_else(|| Err("the solve ran out of tasks before it reached a status".into()));
    coordinator
        .checkpoints
        .into_iter()
        .for_each(|file| file.close(&coordinator.state, coordinator.started.elapsed(), coordinator.log));
    let report = coordinator
        .monitor
        .and_then(|monitor| monitor.finish(&coordinator.state, coordinator.started.elapsed(), &result));
    Ok(SolveOutcome {
        answer: result.map_err(Error::Failed)?,
        report,
        _solver_state: Box::new((coordinator.state, engines)),
    })
}

/// The coordinator's state machine for a local solve, with its clock and the callbacks of its only client.
struct LocalCoordinator<'a> {
    state: CoordinatorState,
    started: Instant,
    interrupt: &'a Arc<AtomicBool>,
    log: &'a mut dyn FnMut(LogEntry),
    on_incumbent: Option<&'a mut dyn FnMut(&FeasibleSolution)>,
    node_spill_file: Arc<NodeSpillFile>,
    checkpoints: Option<CheckpointFile>,
    monitor: Option<LocalMonitor>,
    result: Option<Result<JobAnswer, String>>,
}

impl LocalCoordinator<'_> {
    /// Applies an event and all that follow from it, and carries out their effects.
    fn handle(&mut self, event: CoordinatorEvent, send_order: &mut dyn FnMut(CommandToWorker)) {
        // The interrupt goes first, so that a task cut short by it is not handed out again.
        let interrupted = self
            .interrupt
            .load(Ordering::Relaxed)
            .then_some(CoordinatorEvent::ActionRequested(LOCAL_JOB, JobAction::Cancel));
        let mut events: VecDeque<_> = interrupted.into_iter().chain([event]).collect();
        while let Some(event) = events.pop_front() {
            for effect in self.state.handle(event, self.started.elapsed()) {
                self.monitor.iter().for_each(|monitor| monitor.record(&effect));
                match effect {
                    CoordinatorEffect::SendToWorker(_, order) => send_order(order),
                    CoordinatorEffect::Log(_, entry) => (self.log)(entry),
                    CoordinatorEffect::NewIncumbent(_, finding) => {
                        self.on_incumbent.iter_mut().for_each(|on_incumbent| on_incumbent(&finding.solution))
                    }
                    CoordinatorEffect::RunMasterStep(job, step) => {
                        events.push_back(CoordinatorEvent::MasterStepDone(job, step.run(self.interrupt.clone())))
                    }
                    CoordinatorEffect::Spill(job, transfer) => {
                        events.push_back(CoordinatorEvent::SpillDone(job, self.node_spill_file.perform(transfer)))
                    }
                    CoordinatorEffect::JobFinished(_, result) => self.result = Some(result),
                }
            }
        }
        self.monitor.iter().for_each(|monitor| monitor.refresh(&self.state, self.started.elapsed()));
        self.checkpoints.iter_mut().for_each(|file| file.write_if_due(&self.state, self.started.elapsed(), self.log));
    }
}

/// Runs each task on this thread, and the state machine from inside the task whenever it reports.
fn run_inline(
    coordinator: &mut LocalCoordinator,
    submitted: CoordinatorEvent,
    problem: &Problem,
    plugins: PluginRegistry,
) -> TaskRunner {
    let mut dispatcher = CommandDispatcher::with_stop_flag(coordinator.interrupt.clone());
    let mut runner = TaskRunner::new(INLINE_PROGRESS_INTERVAL, plugins);
    let mut tasks = Vec::new();
    coordinator.handle(submitted, &mut |order| tasks.extend(dispatcher.dispatch(order)));
    while let Some(task) = tasks.pop() {
        runner.run(task, &mut |feedback| {
            let event = CoordinatorEvent::TaskFeedback(LOCAL_WORKER, VerifiedFeedback::new(&problem.model, feedback));
            coordinator.handle(event, &mut |order| tasks.extend(dispatcher.dispatch(order)));
        });
    }
    runner
}

/// Runs the state machine on this thread, which sleeps between reports, and the tasks on a thread pool.
fn run_on_threads(
    coordinator: &mut LocalCoordinator,
    submitted: CoordinatorEvent,
    problem: Arc<Problem>,
    plugins: PluginRegistry,
    sender: Sender<CoordinatorEvent>,
    inbox: &Receiver<CoordinatorEvent>,
) -> ComputeThreadPool {
    // Sending fails once the solve is over, when a task's reports no longer matter.
    let mut pool = ComputeThreadPool::new(plugins, move |feedback| {
        drop(sender.send(CoordinatorEvent::TaskFeedback(LOCAL_WORKER, VerifiedFeedback::new(&problem.model, feedback))))
    });
    coordinator.handle(submitted, &mut |order| pool.handle(order));
    while coordinator.result.is_none() {
        coordinator.handle(inbox.recv_timeout(TICK).unwrap_or(CoordinatorEvent::Tick), &mut |order| pool.handle(order));
    }
    pool
}
