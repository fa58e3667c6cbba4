//! What the long-running commands share: their log and their signals.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use branchwork_proto::printable;
use clap::{Args, ValueEnum};
use signal_hook::consts::{SIGINT, SIGTERM};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::debug_fn;
use tracing_subscriber::prelude::*;

use super::Failure;

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(Args)]
pub struct Logging {
    /// The form of the log
    #[arg(long, value_name = "FORMAT", env = "BRANCHWORK_LOG_FORMAT", default_value = "text")]
    log_format: Format,
}

impl Logging {
    /// Only our own events are shown, so that no library can log a header.
    pub fn start(&self) {
        let ours = Targets::new().with_target("branchwork", Level::INFO);
        let log = tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false).log_internal_errors(false);
        // A message says all that its event's fields do.
        let message = debug_fn(|out, field, value| match field.name() {
            "message" => out.write_str(&printable(&format!("{value:?}"))),
            _ => Ok(()),
        });
        match self.log_format {
            Format::Text => log.fmt_fields(message).finish().with(ours).init(),
            Format::Json => log.json().flatten_event(true).finish().with(ours).init(),
        }
    }
}

/// The first SIGINT or SIGTERM sets the flag, and a second ends the process.
pub fn flag_signals(flag: &Arc<AtomicBool>) -> Result<(), Failure> {
    [SIGINT, SIGTERM].into_iter().try_for_each(|signal| {
        signal_hook::flag::register_conditional_default(signal, flag.clone())
            .and_then(|_| signal_hook::flag::register(signal, flag.clone()))
            .map(drop)
            .map_err(cannot_handle)
    })
}

/// A flag for SIGINT and SIGTERM. Schedulers repeat their signal, which must not cut an orderly end short.
pub fn stop_flag() -> Result<Arc<AtomicBool>, Failure> {
    let flag = Arc::default();
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&flag)).map_err(cannot_handle)?;
    }
    Ok(flag)
}

fn cannot_handle(error: std::io::Error) -> Failure {
    Failure::other(format!("cannot handle signals: {error}"))
}
