//! A worker's compute threads.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::time::Duration;
use std::{io, thread};

use branchwork_core::hooks::Registry;
use branchwork_proto::{Feedback, News, Order};
use crossbeam_channel::Sender;

use crate::dispatcher::{Chore, Dispatcher};
use crate::errand::Errand;
use crate::runner::Runner;

pub const PROGRESS_INTERVAL: Duration = Duration::from_millis(50);

/// No less than a main thread has, so that what solves on one thread solves on several.
const STACK_BYTES: usize = 16 << 20;

type Outlet = Arc<dyn Fn(Feedback) + Send + Sync>;

/// Threads start at their first task. Dropping the crew stops their tasks and lets them end, without waiting.
pub struct Crew {
    dispatcher: Dispatcher,
    threads: HashMap<u32, Sender<Chore>>,
    plugins: Registry,
    outlet: Outlet,
}

impl Crew {
    /// The threads call `outlet` with all that they have to say.
    pub fn new(plugins: Registry, outlet: impl Fn(Feedback) + Send + Sync + 'static) -> Self {
        Self { dispatcher: Dispatcher::default(), threads: HashMap::new(), plugins, outlet: Arc::new(outlet) }
    }

    pub fn obey(&mut self, order: Order) {
        match self.dispatcher.obey(order) {
            Some(Chore::Run(errand)) => {
                let (job, lease) = (errand.assignment.job, errand.assignment.lease);
                if let Err(error) = self.start(errand) {
                    let news = News::Failed(format!("cannot start a task on its thread: {error}"));
                    (self.outlet)(Feedback { job, lease, elapsed: Duration::ZERO, news });
                }
            }
            Some(Chore::Forget(job)) => self.threads.retain(|_, thread| thread.send(Chore::Forget(job)).is_ok()),
            None => {}
        }
    }

    /// Has every running task report at once.
    pub fn stop_all(&self) {
        self.dispatcher.stop_all();
    }

    fn start(&mut self, errand: Box<Errand>) -> io::Result<()> {
        let index = errand.assignment.thread;
        let thread = match self.threads.entry(index) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(spawn(index, self.plugins.clone(), self.outlet.clone())?),
        };
        thread.send(Chore::Run(errand)).map_err(|_| io::Error::other("the thread has ended"))
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.stop_all();
    }
}

fn spawn(index: u32, plugins: Registry, outlet: Outlet) -> io::Result<Sender<Chore>> {
    let (sender, chores) = crossbeam_channel::unbounded();
    thread::Builder::new().name(format!("solver-{index}")).stack_size(STACK_BYTES).spawn(move || {
        let mut runner = Runner::new(PROGRESS_INTERVAL, plugins);
        for chore in chores {
            runner.run(chore, &mut |feedback| outlet(feedback));
        }
    })?;
    Ok(sender)
}
