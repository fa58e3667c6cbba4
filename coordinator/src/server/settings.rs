//! What an operator decides about a coordinator.

use std::path::PathBuf;
use std::time::Duration;

use branchwork_proto::Token;

use super::Tls;

#[derive(Clone)]
// RENAME: CoordinatorSettings
pub struct Settings {
    pub token: Option<Token>,
    pub tls: Option<Tls>,
    /// Without it, nothing outlives the process.
    pub state_dir: Option<PathBuf>,
    pub checkpoint_interval: Duration,
    /// For the open nodes of all jobs, in bytes.
    pub memory_limit: u64,
    /// A worker that is silent for so long is dropped.
    pub worker_timeout: Duration,
    /// An attended job that nobody follows for so long is cancelled.
    pub client_timeout: Duration,
    pub quotas: Quotas,
    /// The command that adds a worker, for the dashboard to show.
    pub join_command: String,
    /// The name by which others know this machine.
    pub advertised_host: String,
}

#[derive(Clone, Copy)]
// RENAME: JobQuotas
pub struct Quotas {
    /// Of one problem.
    pub upload_bytes: u64,
    pub unpacked_bytes: u64,
    /// The jobs that have not ended, and those that have. Beyond the second, the oldest are removed.
    pub open_jobs: usize,
    pub ended_jobs: usize,
}
