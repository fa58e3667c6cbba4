//! One simulated core: a real thread that runs its task only as far as it is told to, while its caller waits.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use branchwork_core::budget::Pacer;
use branchwork_proto::{Feedback, News};
use branchwork_worker::{Chore, Errand, PROGRESS_INTERVAL, Runner};

const STACK_BYTES: usize = 16 << 20;

/// What the thread has to say, each with the work of its task so far.
enum Step {
    Said(u64, Box<Feedback>),
    Reached(u64),
}

#[derive(Debug)]
struct Gate {
    spent: AtomicU64,
    allowed: AtomicU64,
    permits: Mutex<Receiver<u64>>,
    steps: Sender<Step>,
}

impl Gate {
    /// Once the simulation has let go of the core, its task runs on freely to its stop flag.
    fn wait(&self) {
        let permit = self.permits.lock().ok().and_then(|permits| permits.recv().ok());
        self.allowed.store(permit.unwrap_or(u64::MAX), Ordering::Relaxed);
    }
}

impl Pacer for Gate {
    fn reach(&self, spent: u64) {
        self.spent.store(spent, Ordering::Relaxed);
        if spent >= self.allowed.load(Ordering::Relaxed) {
            let _ = self.steps.send(Step::Reached(spent));
            self.wait();
        }
    }
}

pub struct Core {
    errands: Sender<Box<Errand>>,
    permits: Sender<u64>,
    steps: Receiver<Step>,
}

impl Core {
    pub fn new() -> Self {
        let ((errands, queue), (permits, granted), (told, steps)) = (channel::<Box<Errand>>(), channel(), channel());
        let gate = Arc::new(Gate { spent: 0.into(), allowed: 0.into(), permits: Mutex::new(granted), steps: told });
        let work = move || {
            let mut runner = Runner::new(PROGRESS_INTERVAL, Default::default());
            for mut errand in queue {
                gate.wait();
                gate.spent.store(0, Ordering::Relaxed);
                errand.pace(gate.clone());
                runner.run(Chore::Run(errand), &mut |feedback| {
                    let spent = gate.spent.load(Ordering::Relaxed);
                    let spent = if let News::Report(report, _) = &feedback.news {
                        spent.max(report.effort.work)
                    } else {
                        spent
                    };
                    let _ = gate.steps.send(Step::Said(spent, Box::new(feedback)));
                });
            }
        };
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work).expect("a thread can be started");
        Self { errands, permits, steps }
    }

    pub fn start(&self, errand: Box<Errand>) {
        self.errands.send(errand).expect("the core is alive");
    }

    /// Lets the task run until it has done `work` in all. Returns how far it has come, unless it has ended.
    pub fn run_until(&self, work: u64, mut hear: impl FnMut(u64, Box<Feedback>)) -> Option<u64> {
        self.permits.send(work).expect("the core is alive");
        loop {
            match self.steps.recv().expect("the core is alive") {
                Step::Reached(spent) => return Some(spent),
                Step::Said(spent, feedback) => {
                    let ended = feedback.news.is_final();
                    hear(spent, feedback);
                    if ended {
                        return None;
                    }
                }
            }
        }
    }
}
