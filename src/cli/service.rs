//! The log of the `coordinator` and `worker` commands, and the signal handlers of all long-running commands.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use branchwork_proto::printable;
use clap::{Args, ValueEnum};
use signal_hook::consts::{SIGINT, SIGTERM};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::debug_fn;
use tracing_subscriber::prelude::*;

use super::CommandError;

/// The format of a coordinator's or worker's log.
#[derive(Clone, Copy, ValueEnum)]
enum ServiceLogFormat {
    Text,
    Json,
}

/// The flags for a coordinator's or worker's log.
#[derive(Args)]
pub struct ServiceLogFlags {
    /// The format of the log
    #[arg(long, value_name = "FORMAT", env = "BRANCHWORK_LOG_FORMAT", default_value = "text")]
    log_format: ServiceLogFormat,
}

impl ServiceLogFlags {
    /// Starts the log. It shows only our own events, so that no library can log a header that holds the token.
    pub fn start(&self) {
        let ours = Targets::new().with_target("branchwork", Level::INFO);
        let log = tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false).log_internal_errors(false);
        // The text log omits an event's other fields, because its message repeats them.
        let message = debug_fn(|out, field, value| match field.name() {
            "message" => out.write_str(&printable(&format!("{value:?}"))),
            _ => Ok(()),
        });
        match self.log_format {
            ServiceLogFormat::Text => log.fmt_fields(message).finish().with(ours).init(),
            ServiceLogFormat::Json => log.json().flatten_event(true).finish().with(ours).init(),
        }
    }
}

/// The first SIGINT or SIGTERM sets the flag, and a second ends the process.
pub fn interrupt_on_signals(flag: &Arc<AtomicBool>) -> Result<(), CommandError> {
    [SIGINT, SIGTERM].into_iter().try_for_each(|signal| {
        signal_hook::flag::register_conditional_default(signal, flag.clone())
            .and_then(|_| signal_hook::flag::register(signal, flag.clone()))
            .map(drop)
            .map_err(cannot_handle)
    })
}

/// A flag that SIGINT and SIGTERM set. Further signals do nothing, because schedulers repeat theirs during an orderly
/// shutdown.
pub fn stop_flag() -> Result<Arc<AtomicBool>, CommandError> {
    let flag = Arc::default();
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&flag)).map_err(cannot_handle)?;
    }
    Ok(flag)
}

fn cannot_handle(error: std::io::Error) -> CommandError {
    CommandError::other(format!("cannot handle signals: {error}"))
}
