//! The dashboard and the report of a local solve.

use std::sync::Arc;
use std::time::Duration;

use branchwork_coordinator::board::{Board, Chronicle, Page, Record};
use branchwork_coordinator::dashboard::{self, Office, STREAM_INTERVAL, Site};
use branchwork_coordinator::state::{Effect, Event, State};
use branchwork_core::io::solution_text;
use branchwork_core::task::Problem;
use branchwork_proto::wire::network_runtime;
use branchwork_proto::{Action, Answer, JobId, LogEntry, Token};
use crossbeam_channel::Sender;
use tokio::runtime::Runtime;

use super::{LOCAL_JOB, LOCAL_WORKER};
use crate::{Error, SolveSettings};

/// Records a local solve's progress for its dashboard and report, and serves the dashboard.
pub struct LocalMonitor {
    board: Arc<Board>,
    server: Option<Runtime>,
    wants_report: bool,
}

impl LocalMonitor {
    /// Returns `None` unless the settings ask for a dashboard or a report.
    pub fn start(
        problem: &Arc<Problem>,
        threads: u32,
        settings: &SolveSettings,
        events: Sender<Event>,
        log: &mut dyn FnMut(LogEntry),
    ) -> Result<Option<Self>, Error> {
        if settings.dashboard.is_none() && !settings.report {
            return Ok(None);
        }
        let (board, mut record) = (Arc::<Board>::default(), Record::new(problem, &settings.name));
        let host = crate::worker::host_name();
        record.info.id = LOCAL_JOB.0;
        board.open().jobs.insert(LOCAL_JOB, Page::new(record, Chronicle::default(), Some(problem.clone())));
        board.open().staff.join(LOCAL_WORKER, host.clone(), std::process::id(), threads);
        let token = settings.dashboard_token.as_deref().map(Token::new).transpose().map_err(Error::refused)?;
        let serve = |listener: &std::net::TcpListener| {
            let runtime = network_runtime()?;
            let office = Arc::new(LocalJobControl { board: board.clone(), events });
            let site =
                Site { board: board.clone(), office, token: token.clone(), join_command: None, host: host.clone() };
            let url = runtime.block_on(async { dashboard::spawn(site, listener.try_clone()?, None) })?;
            log(LogEntry::Note(format!("The dashboard is at {url}")));
            Ok::<_, std::io::Error>(runtime)
        };
        let server = settings.dashboard.as_ref().map(serve).transpose();
        let server = server.map_err(|error| Error::Failed(format!("cannot serve the dashboard: {error}")))?;
        Ok(Some(Self { board, server, wants_report: settings.report }))
    }

    pub fn record(&self, effect: &Effect) {
        self.board.open().hear(effect);
    }

    pub fn refresh(&self, state: &State, now: Duration) {
        self.board.open().survey(state, now);
    }

    /// Records the result, and returns the report if one is wanted.
    pub fn finish(self, state: &State, now: Duration, result: &Result<Answer, String>) -> Option<String> {
        let mut view = self.board.open();
        view.survey_job(state, LOCAL_JOB, now);
        let page = view.jobs.get_mut(&LOCAL_JOB)?;
        page.end(page.record.clone().ended(result.as_ref().map_err(String::as_str)));
        let has_viewers = page.changed.receiver_count() > 0;
        drop(view);
        if has_viewers {
            // Open dashboards get time to receive the result.
            std::thread::sleep(2 * STREAM_INTERVAL);
        }
        self.server.into_iter().for_each(Runtime::shutdown_background);
        dashboard::report(&self.board, LOCAL_JOB).filter(|_| self.wants_report)
    }
}

/// Carries out the dashboard's requests on a local solve.
struct LocalJobControl {
    board: Arc<Board>,
    events: Sender<Event>,
}

impl Office for LocalJobControl {
    fn steer(&self, job: JobId, action: Action) -> Result<(), String> {
        self.events.send(Event::Steered(job, action)).map_err(|_| "the solve has ended".into())
    }

    fn solution(&self, job: JobId) -> Result<Option<Vec<u8>>, String> {
        let found = self.board.open().jobs.get(&job).and_then(|page| page.problem.clone().zip(page.best.clone()));
        Ok(found.map(|(problem, best)| solution_text(&problem.model, &best.values)))
    }
}
