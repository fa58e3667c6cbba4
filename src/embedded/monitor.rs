//! The dashboard and the report of a local solve.

use std::sync::Arc;
use std::time::Duration;

use branchwork_coordinator::state::{CoordinatorEffect, CoordinatorEvent, CoordinatorState};
use branchwork_coordinator::status::{JobHistory, JobRecord, JobStatusView, SharedStatusView};
use branchwork_core::io::solution_text;
use branchwork_core::task::Problem;
use branchwork_proto::wire::network_runtime;
use branchwork_proto::{AuthToken, JobAction, JobAnswer, JobId, LogEntry};
use branchwork_server::dashboard::{self, DashboardBackend, DashboardContext, STREAM_INTERVAL};
use crossbeam_channel::Sender;
use tokio::runtime::Runtime;

use super::{LOCAL_JOB, LOCAL_WORKER};
use crate::{Error, SolveSettings};

/// Records a local solve's progress for its dashboard and report, and serves the dashboard.
pub struct LocalMonitor {
    status: Arc<SharedStatusView>,
    server: Option<Runtime>,
    wants_report: bool,
}

impl LocalMonitor {
    /// Returns `None` unless the settings ask for a dashboard or a report.
    pub fn start(
        problem: &Arc<Problem>,
        threads: u32,
        settings: &SolveSettings,
        events: Sender<CoordinatorEvent>,
        log: &mut dyn FnMut(LogEntry),
    ) -> Result<Option<Self>, Error> {
        if settings.dashboard.is_none() && !settings.report {
            return Ok(None);
        }
        let (status, mut record) = (Arc::<SharedStatusView>::default(), JobRecord::new(problem, &settings.name));
        let host = crate::worker::host_name();
        record.info.id = LOCAL_JOB.0;
        status.lock().jobs.insert(LOCAL_JOB, JobStatusView::new(record, JobHistory::default(), Some(problem.clone())));
        status.lock().cluster.join(LOCAL_WORKER, host.clone(), std::process::id(), threads);
        let token = settings.dashboard_token.as_deref().map(AuthToken::new).transpose().map_err(Error::refused)?;
        let serve = |listener: &std::net::TcpListener| {
            let runtime = network_runtime()?;
            let backend = Arc::new(LocalJobControl { status: status.clone(), events });
            let site = DashboardContext {
                status: status.clone(),
                backend,
                token: token.clone(),
                join_command: None,
                host: host.clone(),
            };
            let url = runtime.block_on(async { dashboard::spawn(site, listener.try_clone()?, None) })?;
            log(LogEntry::Note(format!("The dashboard is at {url}")));
            Ok::<_, std::io::Error>(runtime)
        };
        let server = settings.dashboard.as_ref().map(serve).transpose();
        let server = server.map_err(|error| Error::Failed(format!("cannot serve the dashboard: {error}")))?;
        Ok(Some(Self { status, server, wants_report: settings.report }))
    }

    pub fn record(&self, effect: &CoordinatorEffect) {
        self.status.lock().record_effect(effect);
    }

    pub fn refresh(&self, state: &CoordinatorState, now: Duration) {
        self.status.lock().refresh(state, now);
    }

    /// Records the result, and returns the report if one is wanted.
    pub fn finish(self, state: &CoordinatorState, now: Duration, result: &Result<JobAnswer, String>) -> Option<String> {
        let mut status = self.status.lock();
        status.refresh_job(state, LOCAL_JOB, now);
        let view = status.jobs.get_mut(&LOCAL_JOB)?;
        view.end(view.record.clone().ended(result.as_ref().map_err(String::as_str)));
        let has_viewers = view.follower_notifier.follower_count() > 0;
        drop(status);
        if has_viewers {
            // Open dashboards get time to receive the result.
            std::thread::sleep(2 * STREAM_INTERVAL);
        }
        self.server.into_iter().for_each(Runtime::shutdown_background);
        dashboard::report(&self.status, LOCAL_JOB).filter(|_| self.wants_report)
    }
}

/// Carries out the dashboard's requests on a local solve.
struct LocalJobControl {
    status: Arc<SharedStatusView>,
    events: Sender<CoordinatorEvent>,
}

impl DashboardBackend for LocalJobControl {
    fn apply_action(&self, job: JobId, action: JobAction) -> Result<(), String> {
        self.events.send(CoordinatorEvent::ActionRequested(job, action)).map_err(|_| "the solve has ended".into())
    }

    fn solution(&self, job: JobId) -> Result<Option<Vec<u8>>, String> {
        let found = self.status.lock().jobs.get(&job).and_then(|view| view.problem.clone().zip(view.best.clone()));
        Ok(found.map(|(problem, best)| solution_text(&problem.model, &best.values)))
    }
}
