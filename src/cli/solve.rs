//! The `solve` command.

use std::num::NonZeroU32;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use branchwork_proto::{AuthToken, CoordinatorAccess};
use clap::Args;

use super::credentials::{CredentialFlags, listen};
use super::files::check_destination;
use super::input::ProblemFlags;
use super::log::{LogFlags, LogPrinter};
use super::output::ResultFlags;
use super::service::interrupt_on_signals;
use super::summary::SolveTimes;
use super::{CommandError, console, flag_values};
use crate::SolveSettings;
use crate::driver::SolveRequest;

/// The arguments of `branchwork solve`.
#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct SolveCommand {
    #[command(flatten)]
    input: ProblemFlags,
    #[command(flatten)]
    output: ResultFlags,
    #[command(flatten)]
    log: LogFlags,
    /// The maximum number of compute threads of a local solve [default: the cores available]
    #[arg(long, value_name = "N", value_parser = flag_values::thread_count)]
    threads: Option<NonZeroU32>,
    /// Solve on the cluster of the coordinator at this address
    #[arg(long, value_name = "HOST:PORT", env = "BRANCHWORK_COORDINATOR", value_parser = flag_values::address)]
    coordinator: Option<String>,
    /// Serve a live dashboard at this address during the solve; port 0 picks a free port
    #[arg(long, value_name = "HOST:PORT", value_parser = flag_values::address)]
    dashboard: Option<String>,
    /// Allow a dashboard on a non-loopback address without a token
    #[arg(long, requires = "dashboard")]
    insecure: bool,
    /// Save the search to this file periodically, and resume from the file if it exists
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// The longest time between checkpoints [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = flag_values::seconds, requires = "checkpoint")]
    checkpoint_interval: Option<Duration>,
    /// The memory for open nodes. Beyond it, nodes are moved to disk [default: 2GiB]
    #[arg(long, value_name = "SIZE", value_parser = flag_values::bytes)]
    memory_limit: Option<u64>,
    #[command(flatten)]
    credentials: CredentialFlags,
}

impl SolveCommand {
    pub fn run(self) -> Result<(), CommandError> {
        let other_files = self.input.files().chain(self.output.files()).chain(self.credentials.files());
        self.log.apply(other_files.chain(self.checkpoint.as_deref()))?;
        self.output.check_destinations()?;
        self.checkpoint.as_deref().map(check_destination).transpose()?;
        let reading = Instant::now();
        let loaded = self.input.read(|options| self.output.imply_options(options))?;
        let read_seconds = reading.elapsed().as_secs_f64();
        self.output.check_flags_suit(&loaded.problem.model)?;

        let solving = Instant::now();
        let cluster = self.coordinator.as_deref().map(|address| self.cluster_access(address)).transpose()?;
        let mut settings = if cluster.is_some() { SolveSettings::default() } else { self.local_settings()? };
        (settings.name, settings.priority) = (self.input.job_name(&loaded.problem), self.input.priority);
        settings.report = self.output.wants_report();
        // The first signal ends the solve with its best result.
        let interrupt = Arc::default();
        interrupt_on_signals(&interrupt)?;
        loaded.log_heading();
        let problem = Arc::new(loaded.problem);
        let mut printer = LogPrinter::new(problem.model.is_mip());
        let (settings, interrupt, plugins) = (&settings, &interrupt, Default::default());
        let request = SolveRequest {
            problem: problem.clone(),
            settings,
            interrupt,
            plugins,
            log: &mut |entry| printer.show(entry),
            on_incumbent: None,
        };
        let outcome = request.run(cluster.as_ref());
        drop(printer);
        let outcome = outcome?;
        let times = SolveTimes { read_seconds, solve_seconds: solving.elapsed().as_secs_f64() };
        let written = self.output.write_result(&problem, &outcome.answer, outcome.report.as_deref(), times);
        // The process is about to exit, which frees a large tree or model faster than dropping it does.
        std::mem::forget((outcome, problem));
        written
    }

    fn local_settings(&self) -> Result<SolveSettings, CommandError> {
        let mut settings =
            SolveSettings { threads: self.threads, checkpoint: self.checkpoint.clone(), ..SolveSettings::default() };
        settings.checkpoint_interval = self.checkpoint_interval.unwrap_or(settings.checkpoint_interval);
        settings.memory_limit = self.memory_limit.unwrap_or(settings.memory_limit);
        if let Some(address) = &self.dashboard {
            settings.dashboard_token = self.credentials.for_address(address).read_token()?.map(AuthToken::into_secret);
            settings.dashboard = Some(listen(address, self.insecure || settings.dashboard_token.is_some())?);
        }
        Ok(settings)
    }

    /// Reads the credentials for the cluster. Flags that apply only to a local solve get a warning and no error, so
    /// that a script runs unchanged under `BRANCHWORK_COORDINATOR`.
    fn cluster_access(&self, address: &str) -> Result<CoordinatorAccess, CommandError> {
        for (given, flag, instead) in [
            (self.dashboard.is_some(), "--dashboard", "--dashboard"),
            (self.checkpoint.is_some(), "--checkpoint", "--state-dir"),
            (self.memory_limit.is_some(), "--memory-limit", "--memory-limit"),
        ] {
            if given {
                console::warn(&format!("{flag} has no effect on a cluster, where the coordinator's {instead} applies"));
            }
        }
        Ok(self.credentials.for_address(address).access()?)
    }
}
