//! The driver that joins a coordinator and one worker in this process, with nothing serialised.

mod resume;
mod watch;

use std::any::Any;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use branchwork_coordinator::cellar::Cellar;
use branchwork_coordinator::state::{Effect, Event, State, Submission, TICK, WorkerId};
use branchwork_coordinator::{Admission, Vetted};
use branchwork_core::hooks::Registry;
use branchwork_core::task::{FeasibleSolution, Problem};
use branchwork_proto::{Action, Answer, JobId, LogEntry, Order};
use branchwork_worker::{Crew, Dispatcher, Runner};
use crossbeam_channel::{Receiver, Sender};

use self::resume::CheckpointFile;
use self::watch::Watch;
use crate::Error;
use crate::driver::{Call, Outcome};
use crate::settings::threads_or_cores;

const JOB: JobId = JobId(1);
const WORKER: WorkerId = WorkerId(1);

pub fn solve(
    Call { problem, settings, interrupt, plugins, log, found }: Call,
    admission: Admission,
) -> Result<Outcome, Error> {
    let threads = threads_or_cores(settings.threads)?;
    let (sender, inbox) = crossbeam_channel::unbounded();
    let mut submission = Submission::attended(problem.clone());
    submission.admission = admission;
    let folder = settings.checkpoint.as_ref().and_then(|path| Some(std::path::absolute(path).ok()?.parent()?.into()));
    let cellar = Cellar::new(folder.unwrap_or_else(std::env::temp_dir));
    let open = |path| CheckpointFile::open(path, settings.checkpoint_interval, &cellar, &mut submission, log);
    let checkpoints = settings.checkpoint.as_deref().map(open).transpose()?;
    let watch = Watch::start(&problem, threads, settings, sender.clone(), log)?;

    let mut state = State::new(settings.memory_limit);
    state.handle(
        Event::Joined { worker: WORKER, name: "local".into(), threads, plugins: plugins.keys().cloned().collect() },
        Duration::ZERO,
    );
    let mut host =
        Host { state, started: Instant::now(), interrupt, log, found, cellar, checkpoints, watch, result: None };
    let first = Event::Submitted(JOB, submission);
    // A lone thread cannot be paused from inside its own task.
    let engines: Box<dyn Any> = match threads == 1 && settings.dashboard.is_none() {
        true => Box::new(inline(&mut host, first, &problem, plugins)),
        false => Box::new(threaded(&mut host, first, problem, plugins, sender, &inbox)),
    };
    let result = host.result.unwrap_or_else(|| Err("the solve ran out of tasks before it reached a status".into()));
    host.checkpoints.into_iter().for_each(|file| file.close(&host.state, host.started.elapsed(), host.log));
    let report = host.watch.and_then(|watch| watch.end(&host.state, host.started.elapsed(), &result));
    Ok(Outcome { answer: result.map_err(Error::Failed)?, report, _remains: Box::new((host.state, engines)) })
}

/// The state machine with its clock and its one client.
struct Host<'a> {
    state: State,
    started: Instant,
    interrupt: &'a Arc<AtomicBool>,
    log: &'a mut dyn FnMut(LogEntry),
    found: Option<&'a mut dyn FnMut(&FeasibleSolution)>,
    cellar: Arc<Cellar>,
    checkpoints: Option<CheckpointFile>,
    watch: Option<Watch>,
    result: Option<Result<Answer, String>>,
}

impl Host<'_> {
    fn handle(&mut self, event: Event, obey: &mut dyn FnMut(Order)) {
        // The interrupt goes first, so that a task cut short by it is not handed out again.
        let interrupted = self.interrupt.load(Ordering::Relaxed).then_some(Event::Steered(JOB, Action::Cancel));
        let mut events: VecDeque<_> = interrupted.into_iter().chain([event]).collect();
        while let Some(event) = events.pop_front() {
            for effect in self.state.handle(event, self.started.elapsed()) {
                self.watch.iter().for_each(|watch| watch.hear(&effect));
                match effect {
                    Effect::Order(_, order) => obey(order),
                    Effect::Log(_, entry) => (self.log)(entry),
                    Effect::Found(_, finding) => self.found.iter_mut().for_each(|found| found(&finding.solution)),
                    Effect::Sit(job, sitting) => {
                        events.push_back(Event::Sat(job, sitting.hold(self.interrupt.clone())))
                    }
                    Effect::Move(job, way) => events.push_back(Event::Moved(job, self.cellar.perform(way))),
                    Effect::Finished(_, result) => self.result = Some(result),
                }
            }
        }
        self.watch.iter().for_each(|watch| watch.survey(&self.state, self.started.elapsed()));
        self.checkpoints.iter_mut().for_each(|file| file.tend(&self.state, self.started.elapsed(), self.log));
    }
}

/// Runs each task on this thread, and the state machine from inside it whenever the task has news.
fn inline(host: &mut Host, first: Event, problem: &Problem, plugins: Registry) -> Runner {
    let mut dispatcher = Dispatcher::with_stop_flag(host.interrupt.clone());
    let mut runner = Runner::new(Duration::from_millis(1), plugins);
    let mut chores = Vec::new();
    host.handle(first, &mut |order| chores.extend(dispatcher.obey(order)));
    while let Some(chore) = chores.pop() {
        runner.run(chore, &mut |feedback| {
            let heard = Event::Heard(WORKER, Vetted::new(&problem.model, feedback));
            host.handle(heard, &mut |order| chores.extend(dispatcher.obey(order)));
        });
    }
    runner
}

/// Runs the state machine on this thread, which sleeps between reports, and the tasks on a crew.
fn threaded(
    host: &mut Host,
    first: Event,
    problem: Arc<Problem>,
    plugins: Registry,
    sender: Sender<Event>,
    inbox: &Receiver<Event>,
) -> Crew {
    // Sending fails once the solve is over, when nobody needs to hear of a task any more.
    let mut crew = Crew::new(plugins, move |feedback| {
        drop(sender.send(Event::Heard(WORKER, Vetted::new(&problem.model, feedback))))
    });
    host.handle(first, &mut |order| crew.obey(order));
    while host.result.is_none() {
        host.handle(inbox.recv_timeout(TICK).unwrap_or(Event::Tick), &mut |order| crew.obey(order));
    }
    crew
}
