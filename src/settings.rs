//! The settings that say how a solve is run and monitored. What it computes depends on the options instead.

use std::net::TcpListener;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use branchwork_coordinator::state::DEFAULT_MEMORY_LIMIT;
use branchwork_proto::MAX_WORKER_THREADS;
use branchwork_server::store::DEFAULT_CHECKPOINT_INTERVAL;

use crate::Error;

/// How a solve is run and monitored. The fields from `threads` on apply only to a local solve. On a cluster, the
/// coordinator and the workers have their own settings.
#[non_exhaustive]
pub struct SolveSettings {
    /// The solve's name in job lists, dashboards and reports. If it is empty, they use the model's name.
    pub name: String,
    /// On a cluster, solves of a higher priority get threads first.
    pub priority: i32,
    /// Whether [`Solution::report`](crate::Solution::report) is wanted.
    pub report: bool,
    /// The maximum number of compute threads; by default, the cores available. With one, the solve runs on the calling
    /// thread and is the same on every run.
    pub threads: Option<NonZeroU32>,
    /// The memory for open nodes, in bytes. Beyond it, nodes are moved to disk.
    pub memory_limit: u64,
    /// A file that the search is saved to, periodically and at its end. If the file exists, the search resumes from it.
    pub checkpoint: Option<PathBuf>,
    /// The longest time between checkpoints.
    pub checkpoint_interval: Duration,
    /// Where the dashboard is served during the solve.
    pub dashboard: Option<TcpListener>,
    /// The secret that the dashboard asks for. Without one, whoever can reach it can read and control the solve.
    pub dashboard_token: Option<String>,
}

/// A shorter name for [`SolveSettings`].
pub type Settings = SolveSettings;

impl Default for SolveSettings {
    fn default() -> Self {
        Self {
            name: String::new(),
            priority: 0,
            report: false,
            threads: None,
            memory_limit: DEFAULT_MEMORY_LIMIT,
            checkpoint: None,
            checkpoint_interval: DEFAULT_CHECKPOINT_INTERVAL,
            dashboard: None,
            dashboard_token: None,
        }
    }
}

/// The number of compute threads to use, given the number asked for.
pub(crate) fn threads_or_cores(threads: Option<NonZeroU32>) -> Result<u32, Error> {
    let cores =
        || std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MAX_WORKER_THREADS as usize) as u32);
    let threads = Some(threads.map_or_else(cores, NonZeroU32::get)).filter(|&threads| threads <= MAX_WORKER_THREADS);
    threads.ok_or_else(|| Error::Refused(format!("a process may have at most {MAX_WORKER_THREADS} threads")))
}
