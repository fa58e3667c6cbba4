//! The settings that an operator chooses for a coordinator.

use std::path::PathBuf;
use std::time::Duration;

use branchwork_proto::AuthToken;

use super::ServerTlsSettings;

/// The configuration of a coordinator's server.
#[derive(Clone)]
pub struct CoordinatorSettings {
    pub token: Option<AuthToken>,
    pub tls: Option<ServerTlsSettings>,
    /// The directory of the job store. Without it, no job survives the process.
    pub state_dir: Option<PathBuf>,
    pub checkpoint_interval: Duration,
    /// The limit on the memory for the open nodes of all jobs, in bytes.
    pub memory_limit: u64,
    /// A worker that sends nothing for this long is disconnected.
    pub worker_timeout: Duration,
    /// A job whose client waits for the answer (an *attended* job) is cancelled if no client follows it for this long.
    pub client_timeout: Duration,
    pub quotas: JobQuotas,
    /// The shell command that adds a worker, for the dashboard to show.
    pub join_command: String,
    /// The host name under which other machines reach this one.
    pub advertised_host: String,
}

/// A coordinator's limits on the size and the number of jobs.
#[derive(Clone, Copy)]
pub struct JobQuotas {
    /// The largest compressed size of one problem.
    pub upload_bytes: u64,
    /// The largest uncompressed size of one problem.
    pub unpacked_bytes: u64,
    /// The limit on the jobs that have not ended.
    pub open_jobs: usize,
    /// How many ended jobs are kept. Beyond this number, the oldest are removed.
    pub ended_jobs: usize,
}
