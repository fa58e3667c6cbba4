//! How a solve is run and watched. What it computes is up to the options.

use std::net::TcpListener;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use branchwork_coordinator::state::DEFAULT_MEMORY_LIMIT;
use branchwork_coordinator::store::DEFAULT_CHECKPOINT_INTERVAL;
use branchwork_proto::MOST_THREADS;

use crate::Error;

/// How a solve is run and watched. The fields from `threads` on are for a local solve: on a cluster, the settings of
/// the coordinator and the workers take their place.
#[non_exhaustive]
pub struct Settings {
    /// What lists, dashboards and reports call the solve. If it is empty, they use the model's name.
    pub name: String,
    /// On a cluster, solves of a higher priority get threads first.
    pub priority: i32,
    /// Whether [`Solution::report`](crate::Solution::report) is wanted.
    pub report: bool,
    /// The most compute threads; by default, the cores available. One means the caller's own, and the same path on
    /// every run.
    pub threads: Option<NonZeroU32>,
    /// The bytes that open nodes may take before some go to disk.
    pub memory_limit: u64,
    /// A file in which the search is saved now and then and at its end, and from which it goes on if it is there.
    pub checkpoint: Option<PathBuf>,
    /// The longest time between checkpoints.
    pub checkpoint_interval: Duration,
    /// Where the dashboard is served during the solve.
    pub dashboard: Option<TcpListener>,
    /// The secret that the dashboard asks for. Without one, whoever can reach it can read and steer the solve.
    pub dashboard_token: Option<String>,
}

impl Default for Settings {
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

pub(crate) fn threads_or_cores(threads: Option<NonZeroU32>) -> Result<u32, Error> {
    let cores =
        || std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MOST_THREADS as usize) as u32);
    let threads = Some(threads.map_or_else(cores, NonZeroU32::get)).filter(|&threads| threads <= MOST_THREADS);
    threads.ok_or_else(|| Error::Refused(format!("a process may have at most {MOST_THREADS} threads")))
}
