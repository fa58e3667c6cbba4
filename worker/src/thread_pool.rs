//! The pool of a worker's compute threads.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::time::Duration;
use std::{io, thread};

use branchwork_core::hooks::PluginRegistry;
use branchwork_proto::{CommandToWorker, TaskEvent, TaskFeedback};
use crossbeam_channel::Sender;

use crate::dispatcher::{CommandDispatcher, ThreadCommand};
use crate::prepared_task::PreparedTask;
use crate::runner::TaskRunner;

/// The shortest time between two progress messages of a task, unless its bound improves.
pub const PROGRESS_INTERVAL: Duration = Duration::from_millis(50);

/// The stack size of a compute thread. It is no less than a main thread's, so that a model that solves on one thread
/// also solves on several.
const THREAD_STACK_BYTES: usize = 16 << 20;

/// The callback through which compute threads send their feedback.
type FeedbackSink = Arc<dyn Fn(TaskFeedback) + Send + Sync>;

/// A worker's compute threads, each of which starts at its first task. Dropping the pool stops their tasks and lets
/// them end, without waiting for them.
pub struct ComputeThreadPool {
    dispatcher: CommandDispatcher,
    threads: HashMap<u32, Sender<ThreadCommand>>,
    plugins: PluginRegistry,
    sink: FeedbackSink,
}

impl ComputeThreadPool {
    /// The threads call `sink` with all their feedback.
    pub fn new(plugins: PluginRegistry, sink: impl Fn(TaskFeedback) + Send + Sync + 'static) -> Self {
        Self { dispatcher: CommandDispatcher::default(), threads: HashMap::new(), plugins, sink: Arc::new(sink) }
    }

    /// Carries out a command of the coordinator.
    pub fn handle(&mut self, command: CommandToWorker) {
        match self.dispatcher.dispatch(command) {
            Some(ThreadCommand::Run(prepared)) => {
                let (job, lease) = (prepared.assignment.job, prepared.assignment.lease);
                if let Err(error) = self.start(prepared) {
                    let event = TaskEvent::Failed(format!("cannot start a task on its thread: {error}"));
                    (self.sink)(TaskFeedback { job, lease, elapsed: Duration::ZERO, event });
                }
            }
            Some(ThreadCommand::Forget(job)) => {
                self.threads.retain(|_, thread| thread.send(ThreadCommand::Forget(job)).is_ok())
            }
            None => {}
        }
    }

    /// Makes every running task stop and report at once.
    pub fn stop_all(&self) {
        self.dispatcher.stop_all();
    }

    fn start(&mut self, prepared: Box<PreparedTask>) -> io::Result<()> {
        let index = prepared.assignment.thread;
        let thread = match self.threads.entry(index) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(spawn(index, self.plugins.clone(), self.sink.clone())?),
        };
        thread.send(ThreadCommand::Run(prepared)).map_err(|_| io::Error::other("the thread has ended"))
    }
}

impl Drop for ComputeThreadPool {
    fn drop(&mut self) {
        self.stop_all();
    }
}

fn spawn(index: u32, plugins: PluginRegistry, sink: FeedbackSink) -> io::Result<Sender<ThreadCommand>> {
    let (sender, commands) = crossbeam_channel::unbounded();
    thread::Builder::new().name(format!("solver-{index}")).stack_size(THREAD_STACK_BYTES).spawn(move || {
        let mut runner = TaskRunner::new(PROGRESS_INTERVAL, plugins);
        for command in commands {
            runner.run(command, &mut |feedback| sink(feedback));
        }
    })?;
    Ok(sender)
}
