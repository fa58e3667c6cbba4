//! How a solve is run and watched. What it computes is up to the problem's options.

use std::net::TcpListener;
use std::path::PathBuf;
use std::time::Duration;

use branchwork_coordinator::state::DEFAULT_MEMORY_LIMIT;
use branchwork_coordinator::store::DEFAULT_CHECKPOINT_INTERVAL;
use branchwork_proto::Token;

/// The last four are for a local solve. On a cluster, the coordinator's own settings take their place.
#[non_exhaustive]
pub struct Settings {
    /// What lists, dashboards and reports call the solve. If it is empty, they use the model's name.
    pub name: String,
    /// On a cluster, solves of a higher priority get threads first.
    pub priority: i32,
    /// Whether [`Solver::report`](crate::Solver::report) is wanted.
    pub report: bool,
    /// The bytes that open nodes may take before some go to disk.
    pub memory_limit: u64,
    /// A file in which the search is saved now and then and at its end, and from which it goes on if it is there.
    pub checkpoint: Option<PathBuf>,
    pub checkpoint_interval: Duration,
    /// Where the dashboard is served during the solve, and the token that it asks for.
    pub dashboard: Option<(TcpListener, Option<Token>)>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            name: String::new(),
            priority: 0,
            report: false,
            memory_limit: DEFAULT_MEMORY_LIMIT,
            checkpoint: None,
            checkpoint_interval: DEFAULT_CHECKPOINT_INTERVAL,
            dashboard: None,
        }
    }
}
