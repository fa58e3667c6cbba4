//! Runs tasks on one thread, with one solver engine for each job.

use std::collections::HashMap;
use std::time::Duration;

use branchwork_core::engine::Engine;
use branchwork_core::hooks::PluginRegistry;
use branchwork_proto::{JobId, TaskFeedback};

use crate::dispatcher::ThreadCommand;

/// The task runner of one thread. It keeps each job's engine until the job is forgotten, since a task carries only the
/// shared knowledge that the engine lacks.
pub struct TaskRunner {
    engines: HashMap<JobId, Engine>,
    plugins: PluginRegistry,
    progress_interval: Duration,
}

impl TaskRunner {
    /// A task's progress is passed on at most once in `progress_interval`, and whenever its bound improves.
    pub fn new(progress_interval: Duration, plugins: PluginRegistry) -> Self {
        Self { engines: HashMap::new(), plugins, progress_interval }
    }

    pub fn run(&mut self, command: ThreadCommand, send: &mut dyn FnMut(TaskFeedback)) {
        match command {
            ThreadCommand::Run(prepared) => {
                let (job, problem) = (prepared.assignment.job, prepared.assignment.problem.clone());
                let factory = problem.plugin.as_ref().and_then(|name| self.plugins.get(name)).cloned();
                let entry = self.engines.entry(job);
                let reported = prepared.run(self.progress_interval, send, |task, root, link, budget| {
                    entry.or_insert_with(|| Engine::with_hooks(problem, factory)).run(task, root, link, budget)
                });
                if !reported {
                    // A panic may have left the engine in any state.
                    self.engines.remove(&job);
                }
            }
            ThreadCommand::Forget(job) => drop(self.engines.remove(&job)),
        }
    }
}
