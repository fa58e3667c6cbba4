//! The status views: what users see of a coordinator's jobs, their histories, and its workers.
//!
//! The driver of the state machine updates the views, and clients and the dashboard read them. So a reader never delays
//! the state machine by more than a lock.

mod change_notifier;
mod cluster;
mod history;
mod job;
mod time_series;
mod view;

use std::time::SystemTime;

pub use self::change_notifier::{JobChangeNotifier, JobChangeSubscription};
pub use self::cluster::{ClusterCapacity, ClusterStatusView, WorkerMembershipEvent, WorkerStatusView};
pub use self::history::{IncumbentRecord, JobHistory, OpenNodeHistogram};
pub use self::job::{JobRecord, JobStatusView};
pub use self::view::{CoordinatorStatusView, SharedStatusView};

/// The time constant of the moving averages of rates.
const RATE_SMOOTHING_SECONDS: f64 = 1.0;

/// The current time in seconds since 1970.
fn unix_time() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0.0, |since| since.as_secs_f64())
}

/// Updates the moving average `rate` after `amount` more has accumulated in `seconds`.
fn smoothed_rate(rate: f64, amount: f64, seconds: f64) -> f64 {
    let kept = (-seconds / RATE_SMOOTHING_SECONDS).exp();
    kept * rate + (1.0 - kept) * amount / seconds
}
