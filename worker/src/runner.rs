//! One thread's engines.

use std::collections::HashMap;
use std::time::Duration;

use branchwork_core::engine::Engine;
use branchwork_core::hooks::Registry;
use branchwork_proto::{Feedback, JobId};

use crate::dispatcher::Chore;

/// Keeps an engine for each job until the job is forgotten, since a task tells it only what is new.
pub struct Runner {
    engines: HashMap<JobId, Engine>,
    plugins: Registry,
    progress_interval: Duration,
}

impl Runner {
    /// A task's progress is passed on at most once in `progress_interval`, and whenever its bound improves.
    pub fn new(progress_interval: Duration, plugins: Registry) -> Self {
        Self { engines: HashMap::new(), plugins, progress_interval }
    }

    pub fn run(&mut self, chore: Chore, send: &mut dyn FnMut(Feedback)) {
        match chore {
            Chore::Run(errand) => {
                let (job, problem) = (errand.assignment.job, errand.assignment.problem.clone());
                let factory = problem.plugin.as_ref().and_then(|name| self.plugins.get(name)).cloned();
                let entry = self.engines.entry(job);
                let reported = errand.run(self.progress_interval, send, |task, root, link, budget| {
                    entry.or_insert_with(|| Engine::with_hooks(problem, factory)).run(task, root, link, budget)
                });
                if !reported {
                    // A panic may have left it in any state.
                    self.engines.remove(&job);
                }
            }
            Chore::Forget(job) => drop(self.engines.remove(&job)),
        }
    }
}
