//! The driver that joins a coordinator and one worker in this process, with nothing serialised.

use std::any::Any;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use branchwork_coordinator::Vetted;
use branchwork_coordinator::state::{Effect, Event, State, TICK, WorkerId};
use branchwork_core::task::Problem;
use branchwork_proto::{Answer, JobId, LogEntry, Order};
use branchwork_worker::{Crew, Dispatcher, Runner};

const JOB: JobId = JobId(1);
const WORKER: WorkerId = WorkerId(1);

/// The result, and the memory that the solve leaves behind.
type Ended = (Result<Answer, String>, Box<dyn Any>);

pub fn solve(
    problem: Arc<Problem>,
    threads: NonZeroU32,
    interrupt: &Arc<AtomicBool>,
    log: &mut dyn FnMut(LogEntry),
) -> Ended {
    let mut state = State::default();
    state.handle(Event::Joined { worker: WORKER, name: "local".into(), threads: threads.get() }, Duration::ZERO);
    let host = Host { state, started: Instant::now(), interrupt, log, result: None };
    if threads.get() == 1 { inline(host, problem, interrupt.clone()) } else { threaded(host, problem) }
}

/// The state machine with its clock and its one client.
struct Host<'a> {
    state: State,
    started: Instant,
    interrupt: &'a AtomicBool,
    log: &'a mut dyn FnMut(LogEntry),
    result: Option<Result<Answer, String>>,
}

impl Host<'_> {
    fn handle(&mut self, event: Event, obey: &mut dyn FnMut(Order)) {
        // The interrupt goes first, so that a task cut short by it is not taken for a finished one.
        let interrupted = self.interrupt.load(Ordering::Relaxed).then_some(Event::Interrupted(JOB));
        for event in interrupted.into_iter().chain([event]) {
            for effect in self.state.handle(event, self.started.elapsed()) {
                match effect {
                    Effect::Order(_, order) => obey(order),
                    Effect::Log(_, entry) => (self.log)(entry),
                    Effect::Finished(_, result) => self.result = Some(result),
                }
            }
        }
    }
}

/// Runs each task on this thread, and the state machine from inside it whenever the task has news.
fn inline(mut host: Host, problem: Arc<Problem>, interrupt: Arc<AtomicBool>) -> Ended {
    let mut dispatcher = Dispatcher::with_stop_flag(interrupt);
    let mut runner = Runner::new(Duration::from_millis(1));
    let mut chores = Vec::new();
    host.handle(Event::Submitted(JOB, problem.clone()), &mut |order| chores.extend(dispatcher.obey(order)));
    while let Some(chore) = chores.pop() {
        runner.run(chore, &mut |feedback| {
            let heard = Event::Heard(WORKER, Vetted::new(&problem.model, feedback));
            host.handle(heard, &mut |order| chores.extend(dispatcher.obey(order)));
        });
    }
    let result = host.result.unwrap_or_else(|| Err("the solve ran out of tasks before it reached a status".into()));
    (result, Box::new((host.state, runner)))
}

/// Runs the state machine on this thread, which sleeps between reports, and the tasks on a crew.
fn threaded(mut host: Host, problem: Arc<Problem>) -> Ended {
    let (sender, inbox) = crossbeam_channel::unbounded();
    let mut event = Event::Submitted(JOB, problem.clone());
    // Sending fails once the solve is over, when nobody needs to hear of a task any more.
    let mut crew = Crew::new(move |feedback| drop(sender.send(Vetted::new(&problem.model, feedback))));
    loop {
        host.handle(event, &mut |order| crew.obey(order));
        if let Some(result) = host.result {
            return (result, Box::new((host.state, crew)));
        }
        event = inbox.recv_timeout(TICK).map_or(Event::Tick, |vetted| Event::Heard(WORKER, vetted));
    }
}
