//! The command line. The log goes to standard error and results to standard output.

mod cluster;
mod credentials;
mod details;
mod failure;
mod files;
mod input;
mod jobs;
mod log;
mod memory;
mod output;
mod parametric;
mod reference;
mod result;
mod service;
mod solve;
mod statistics;
mod units;

use std::ffi::OsString;
use std::io::{BufWriter, Write};
use std::num::NonZeroU32;

use branchwork_proto::{Action, printable};
use clap::{CommandFactory, Parser};

use self::failure::Failure;
pub use self::memory::CommandAllocator;

/// A mixed-integer, linear, network and convex quadratic programming solver for one core or a cluster.
#[derive(Parser)]
#[command(name = "branchwork", version)]
enum Command {
    /// Solve a model, here or on a cluster
    Solve(Box<solve::Solve>),
    /// Share out the solves of any number of clients among any number of workers
    Coordinator(Box<cluster::Coordinator>),
    /// Lend this machine's cores to a coordinator
    Worker(cluster::Worker),
    /// Hand a model to a coordinator, and print the job's number
    Submit(Box<jobs::Submit>),
    /// List a coordinator's jobs
    Jobs(jobs::Jobs),
    /// Show how a job stands, and fetch its best solution so far
    Status(jobs::Status),
    /// Follow a job's log until it ends, and print its result
    Wait(jobs::Wait),
    /// End a job with the best that is known
    Cancel(jobs::OneJob),
    /// Free a job's threads and stop its clock
    Pause(jobs::OneJob),
    /// Go on with a job that is paused or has failed
    Resume(jobs::OneJob),
    /// Check a solution against a model
    Check(files::Check),
    /// Write a model in another format
    Convert(files::Convert),
    /// Trace the optimum of an LP or QP while a parameter moves its costs and sides
    Parametric(parametric::Parametric),
    /// List the options that `solve --set` takes
    Options,
    /// Print a script that makes a shell complete commands and flags
    Completions {
        /// The shell that it is for
        shell: clap_complete::Shell,
    },
}

/// The whole `branchwork` command, for the binary and the Python package. Returns the exit code, after which the process
/// is expected to end.
pub fn run_command(arguments: Vec<OsString>) -> u8 {
    let ended = match Command::parse_from(arguments) {
        Command::Solve(solve) => solve.run(),
        Command::Coordinator(coordinator) => coordinator.run(),
        Command::Worker(worker) => worker.run(),
        Command::Submit(submit) => submit.run(),
        Command::Jobs(jobs) => jobs.run(),
        Command::Status(status) => status.run(),
        Command::Wait(wait) => wait.run(),
        Command::Cancel(job) => job.steer(Action::Cancel),
        Command::Pause(job) => job.steer(Action::Pause),
        Command::Resume(job) => job.steer(Action::Resume),
        Command::Check(check) => check.run(),
        Command::Convert(convert) => convert.run(),
        Command::Parametric(parametric) => parametric.run(),
        Command::Options => print(reference::write),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "branchwork", &mut script);
            print(|out| out.write_all(&script))
        }
    };
    ended.map_or_else(
        |failure| {
            say(&format!("error: {}", failure.cause));
            failure.exit_code
        },
        |()| 0,
    )
}

/// Writes one line to standard error. A log that nobody reads any more is no reason to stop.
fn say(line: &str) {
    let _ = std::io::stderr().write_all(format!("{}\n", printable(line)).as_bytes());
}

/// Writes a result to standard output.
fn print(write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<(), Failure> {
    let mut out = BufWriter::new(std::io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        // A reader such as `head` may have seen enough.
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Failure::other(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

fn thread_count(text: &str) -> Result<NonZeroU32, String> {
    let count = text.parse().ok().filter(|count: &NonZeroU32| count.get() <= branchwork_proto::MOST_THREADS);
    count.ok_or_else(|| format!("it takes a whole number from 1 to {}", branchwork_proto::MOST_THREADS))
}
