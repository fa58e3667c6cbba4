//! The web dashboard: the status views over HTTP, as a self-contained page, as JSON, and as Prometheus metrics.
//!
//! `routes` lists everything that is served.

mod access_control;
mod api;
mod assets;
mod event_stream;
mod json;
mod metrics;
mod routes;
mod tls;

use std::sync::Arc;

use axum::extract::State;
use branchwork_coordinator::status::SharedStatusView;
use branchwork_proto::{AuthToken, JobAction, JobId};

pub use self::assets::report;
pub use self::event_stream::STREAM_INTERVAL;
pub use self::routes::spawn;

/// The operations that the dashboard needs besides reading the status views. Both calls may block.
pub trait DashboardBackend: Send + Sync {
    /// Pauses, resumes or cancels the job.
    fn apply_action(&self, job: JobId, action: JobAction) -> Result<(), String>;

    /// The best solution so far as the content of a solution file, if there is one.
    fn solution(&self, job: JobId) -> Result<Option<Vec<u8>>, String>;
}

/// The data and settings that the dashboard's request handlers share.
pub struct DashboardContext {
    pub status: Arc<SharedStatusView>,
    pub backend: Arc<dyn DashboardBackend>,
    pub token: Option<AuthToken>,
    /// The shell command that adds a worker. A local solve has none.
    pub join_command: Option<String>,
    /// The host name under which other machines reach this one.
    pub host: String,
}

/// The axum extractor through which a request handler gets the `DashboardContext`.
type DashboardContextExtractor = State<Arc<DashboardContext>>;
