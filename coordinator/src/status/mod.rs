//! What users see of a coordinator: its jobs with their histories, and its workers.
//!
//! The driver of the state machine writes the board, and clients and the dashboard read it. So a reader never makes
//! the state machine wait for more than a lock.

mod change_notifier;
mod cluster;
mod history;
mod job;
mod time_series;
mod view;

use std::time::SystemTime;

pub use self::change_notifier::{JobChangeNotifier, JobChangeSubscription};
pub use self::cluster::{ClusterCapacity, ClusterStatusView, WorkerMembershipEvent, WorkerStatusView};
pub use self::history::{Chronicle, IncumbentRecord, OpenNodeHistogram};
pub use self::job::{Page, Record};
pub use self::view::{Board, CoordinatorStatusView};

/// Rates are means over about this many seconds.
const RATE_SMOOTHING_SECONDS: f64 = 1.0;

/// In seconds since 1970.
fn unix_time() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0.0, |since| since.as_secs_f64())
}

/// The rate, now that `amount` more has come in `seconds`.
fn smoothed_rate(rate: f64, amount: f64, seconds: f64) -> f64 {
    let kept = (-seconds / RATE_SMOOTHING_SECONDS).exp();
    kept * rate + (1.0 - kept) * amount / seconds
}
