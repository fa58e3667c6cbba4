//! The board over HTTP: a page with no outside request, the same data as JSON, and metrics.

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
use branchwork_proto::{Action, JobId, Token};

pub use self::assets::report;
pub use self::event_stream::STREAM_INTERVAL;
pub use self::routes::spawn;
use crate::status::Board;

/// What the dashboard needs beyond the board. Both calls may block.
// RENAME: DashboardBackend
pub trait Office: Send + Sync {
    // RENAME: apply_action
    fn steer(&self, job: JobId, action: Action) -> Result<(), String>;

    /// The best solution so far as a file's content, if there is one.
    fn solution(&self, job: JobId) -> Result<Option<Vec<u8>>, String>;
}

// RENAME: DashboardContext
pub struct Site {
    // RENAME: status
    pub board: Arc<Board>,
    // RENAME: backend
    pub office: Arc<dyn Office>,
    pub token: Option<Token>,
    /// The command that adds a worker. A local solve has none.
    pub join_command: Option<String>,
    /// The name by which others know this machine.
    pub host: String,
}

type DashboardContextExtractor = State<Arc<Site>>;
