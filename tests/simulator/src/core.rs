//! One simulated core: a real thread that runs its task up to a given amount of counted work, while its caller waits.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use branchwork_core::budget::SimulationPacer;
use branchwork_proto::{TaskEvent, TaskFeedback};
use branchwork_worker::{PROGRESS_INTERVAL, PreparedTask, TaskRunner, ThreadCommand};

/// The stack size of the thread, the same as in a real worker.
const CORE_STACK_BYTES: usize = 16 << 20;

/// A message from a core's thread to the simulation. Each carries the work that the task has done so far.
enum SimulatedCoreMessage {
    /// The task has sent feedback.
    Feedback(u64, Box<TaskFeedback>),
    /// The task has done the work that it was allowed, and waits for more.
    Paused(u64),
}

/// The pacer that blocks a task whenever it has done the work that the simulation has allowed.
#[derive(Debug)]
struct SimulatedCorePacer {
    spent: AtomicU64,
    allowed: AtomicU64,
    /// Each permit is a new limit on the task's total work.
    permits: Mutex<Receiver<u64>>,
    messages: Sender<SimulatedCoreMessage>,
}

impl SimulatedCorePacer {
    /// Blocks until the next permit. Once the simulation has dropped the core, the task runs freely until it sees its
    /// stop flag.
    fn wait(&self) {
        let permit = self.permits.lock().ok().and_then(|permits| permits.recv().ok());
        self.allowed.store(permit.unwrap_or(u64::MAX), Ordering::Relaxed);
    }
}

impl SimulationPacer for SimulatedCorePacer {
    fn on_work_spent(&self, spent: u64) {
        self.spent.store(spent, Ordering::Relaxed);
        if spent >= self.allowed.load(Ordering::Relaxed) {
            let _ = self.messages.send(SimulatedCoreMessage::Paused(spent));
            self.wait();
        }
    }
}

/// A simulated processor core, which is a real thread that advances only when the simulation lets it.
pub struct SimulatedCore {
    tasks: Sender<Box<PreparedTask>>,
    permits: Sender<u64>,
    messages: Receiver<SimulatedCoreMessage>,
}

impl SimulatedCore {
    pub fn new() -> Self {
        let (tasks, queue) = channel::<Box<PreparedTask>>();
        let (permits, granted) = channel();
        let (sender, messages) = channel();
        let pacer = Arc::new(SimulatedCorePacer {
            spent: 0.into(),
            allowed: 0.into(),
            permits: Mutex::new(granted),
            messages: sender,
        });
        let work = move || {
            let mut runner = TaskRunner::new(PROGRESS_INTERVAL, Default::default());
            for mut task in queue {
                pacer.wait();
                pacer.spent.store(0, Ordering::Relaxed);
                task.set_pacer(pacer.clone());
                runner.run(ThreadCommand::Run(task), &mut |feedback| {
                    let spent = pacer.spent.load(Ordering::Relaxed);
                    let spent = if let TaskEvent::Report(report, _) = &feedback.event {
                        spent.max(report.effort.work)
                    } else {
                        spent
                    };
                    let _ = pacer.messages.send(SimulatedCoreMessage::Feedback(spent, Box::new(feedback)));
                });
            }
        };
        std::thread::Builder::new().stack_size(CORE_STACK_BYTES).spawn(work).expect("a thread can be started");
        Self { tasks, permits, messages }
    }

    pub fn start(&self, task: Box<PreparedTask>) {
        self.tasks.send(task).expect("the core is alive");
    }

    /// Lets the task run until it has done `work` in total. Returns the work that it has done, or `None` if it has
    /// ended.
    pub fn run_until(&self, work: u64, mut on_feedback: impl FnMut(u64, Box<TaskFeedback>)) -> Option<u64> {
        self.permits.send(work).expect("the core is alive");
        loop {
            match self.messages.recv().expect("the core is alive") {
                SimulatedCoreMessage::Paused(spent) => return Some(spent),
                SimulatedCoreMessage::Feedback(spent, feedback) => {
                    let ended = feedback.event.is_final();
                    on_feedback(spent, feedback);
                    if ended {
                        return None;
                    }
                }
            }
        }
    }
}
