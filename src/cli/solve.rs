//! The `solve` command.

use std::num::NonZeroU32;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use branchwork_core::options::LogDetail;
use branchwork_proto::{Access, Token};
use clap::Args;

use super::credentials::{Credentials, listen};
use super::input::Input;
use super::log::Log;
use super::output::{Output, check_destination};
use super::service::flag_signals;
use super::{Failure, say, statistics, thread_count, units};
use crate::Settings;
use crate::driver::Call;

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Solve {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
    /// The most compute threads in this process [default: the cores available]
    #[arg(long, value_name = "N", value_parser = thread_count)]
    threads: Option<NonZeroU32>,
    /// Solve on this coordinator's workers
    #[arg(long, value_name = "HOST:PORT", env = "BRANCHWORK_COORDINATOR", value_parser = units::address)]
    coordinator: Option<String>,
    /// Serve a live dashboard here during the solve; port 0 takes any free one
    #[arg(long, value_name = "HOST:PORT", value_parser = units::address)]
    dashboard: Option<String>,
    /// Allow a dashboard beyond loopback with no token
    #[arg(long, requires = "dashboard")]
    insecure: bool,
    /// Save the search in this file now and then, and go on from it if it is there
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// The longest time between checkpoints [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = units::seconds, requires = "checkpoint")]
    checkpoint_interval: Option<Duration>,
    /// The memory for open nodes, beyond which some go to disk [default: 2GiB]
    #[arg(long, value_name = "SIZE", value_parser = units::bytes)]
    memory_limit: Option<u64>,
    #[command(flatten)]
    credentials: Credentials,
}

impl Solve {
    pub fn run(self) -> Result<(), Failure> {
        self.output.check()?;
        self.checkpoint.as_deref().map(check_destination).transpose()?;
        let reading = Instant::now();
        let problem = Arc::new(self.input.read(self.output.options())?);
        let read_seconds = reading.elapsed().as_secs_f64();
        self.output.suits(&problem.model)?;

        let solving = Instant::now();
        let cluster = self.coordinator.as_deref().map(|address| self.remote(address)).transpose()?;
        let mut settings = if cluster.is_some() { Settings::default() } else { self.local()? };
        (settings.name, settings.priority) = (self.input.name(&problem), self.input.priority);
        settings.report = self.output.wants_report();
        // The first signal ends the solve with its best result.
        let interrupt = Arc::default();
        flag_signals(&interrupt)?;
        if problem.options.log != LogDetail::Off {
            say(concat!("Branchwork ", env!("CARGO_PKG_VERSION")));
            statistics::describe(&problem.model).iter().for_each(|line| say(line));
        }
        let mut log = Log::new(problem.model.is_mip());
        let (settings, interrupt, plugins) = (&settings, &interrupt, Default::default());
        let call = Call {
            problem: problem.clone(),
            settings,
            interrupt,
            plugins,
            log: &mut |entry| log.show(entry),
            found: None,
        };
        let outcome = call.run(cluster.as_ref());
        drop(log);
        let outcome = outcome?;
        let seconds = [read_seconds, solving.elapsed().as_secs_f64()];
        let delivered = self.output.deliver(&problem, &outcome.answer, outcome.report.as_deref(), seconds);
        // The process is about to exit, which frees a large tree or model faster than dropping it does.
        std::mem::forget((outcome, problem));
        delivered
    }

    fn local(&self) -> Result<Settings, Failure> {
        let mut settings =
            Settings { threads: self.threads, checkpoint: self.checkpoint.clone(), ..Settings::default() };
        settings.checkpoint_interval = self.checkpoint_interval.unwrap_or(settings.checkpoint_interval);
        settings.memory_limit = self.memory_limit.unwrap_or(settings.memory_limit);
        if let Some(address) = &self.dashboard {
            settings.dashboard_token = self.credentials.of(address).read_token()?.map(Token::into_secret);
            settings.dashboard = Some(listen(address, self.insecure || settings.dashboard_token.is_some())?);
        }
        Ok(settings)
    }

    /// Flags for a local solve are not refused, so that a script runs unchanged under `BRANCHWORK_COORDINATOR`.
    fn remote(&self, address: &str) -> Result<Access, Failure> {
        for (given, flag, instead) in [
            (self.dashboard.is_some(), "--dashboard", "--dashboard"),
            (self.checkpoint.is_some(), "--checkpoint", "--state-dir"),
            (self.memory_limit.is_some(), "--memory-limit", "--memory-limit"),
        ] {
            if given {
                say(&format!("warning: {flag} has no effect on a cluster, where the coordinator's {instead} applies"));
            }
        }
        Ok(self.credentials.of(address).access()?)
    }
}
