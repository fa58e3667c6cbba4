//! Turns the coordinator's commands into work for threads, and into signals for the tasks that are running.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use branchwork_proto::{CommandToWorker, JobId, LeaseId, TaskAssignment};

use crate::incumbent::SharedIncumbent;
use crate::prepared_task::PreparedTask;

/// The flags through which a running task is stopped, or asked to return its open nodes.
#[derive(Clone, Default)]
pub(crate) struct TaskSignals {
    pub(crate) stop: Arc<AtomicBool>,
    pub(crate) recall: Arc<AtomicBool>,
}

/// Work that the dispatcher passes on to compute threads.
pub enum ThreadCommand {
    /// Run this task, on the thread that its assignment names.
    Run(Box<PreparedTask>),
    /// Drop the engine of this job, on every thread.
    Forget(JobId),
}

/// The part of a worker that receives the coordinator's commands, prepares tasks and signals the running ones.
#[derive(Default)]
pub struct CommandDispatcher {
    incumbents: HashMap<JobId, Arc<SharedIncumbent>>,
    /// Each thread's latest lease.
    leases: HashMap<u32, (LeaseId, TaskSignals)>,
    shared_stop: Option<Arc<AtomicBool>>,
}

impl CommandDispatcher {
    /// Makes all tasks share this stop flag. A solve on a single thread needs that, since no other thread is free to
    /// forward an interrupt.
    pub fn with_stop_flag(stop: Arc<AtomicBool>) -> Self {
        Self { incumbents: HashMap::new(), leases: HashMap::new(), shared_stop: Some(stop) }
    }

    /// Applies a command, and returns the work that it leaves for the compute threads.
    pub fn dispatch(&mut self, command: CommandToWorker) -> Option<ThreadCommand> {
        match command {
            CommandToWorker::Assign(assignment) => return Some(ThreadCommand::Run(Box::new(self.prepare(assignment)))),
            CommandToWorker::Incumbent(job, solution) => self.incumbents.entry(job).or_default().offer(&solution),
            CommandToWorker::Recall(lease) => self.signals(lease)?.recall.store(true, Ordering::Relaxed),
            CommandToWorker::Stop(lease) => self.signals(lease)?.stop.store(true, Ordering::Relaxed),
            CommandToWorker::Forget(job) => {
                self.incumbents.remove(&job);
                return Some(ThreadCommand::Forget(job));
            }
        }
        None
    }

    pub fn stop_all(&self) {
        self.leases.values().for_each(|(_, signals)| signals.stop.store(true, Ordering::Relaxed));
    }

    fn signals(&self, lease: LeaseId) -> Option<&TaskSignals> {
        self.leases.values().find(|(held, _)| *held == lease).map(|(_, signals)| signals)
    }

    fn prepare(&mut self, assignment: TaskAssignment) -> PreparedTask {
        let signals = TaskSignals { stop: self.shared_stop.clone().unwrap_or_default(), recall: Arc::default() };
        self.leases.insert(assignment.thread, (assignment.lease, signals.clone()));
        PreparedTask {
            deadline: assignment.time_left.and_then(|left| Instant::now().checked_add(left)),
            incumbent: self.incumbents.entry(assignment.job).or_default().clone(),
            signals,
            pacer: None,
            assignment,
        }
    }
}
