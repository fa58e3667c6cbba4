//! The list of subcommands, and the entry point that runs one.

use std::ffi::OsString;

use branchwork_proto::JobAction;
use clap::{CommandFactory, Parser};

use super::{check, cluster, console, convert, jobs, option_reference, parametric, solve};

/// A mixed-integer, linear, network and convex quadratic programming solver for one core or a cluster.
#[derive(Parser)]
#[command(name = "branchwork", version)]
enum BranchworkCommand {
    /// Solve a model, on this machine or on a cluster
    Solve(Box<solve::SolveCommand>),
    /// Run a cluster's coordinator, which takes jobs from clients and distributes them among workers
    Coordinator(Box<cluster::CoordinatorCommand>),
    /// Run a worker, which offers this machine's cores to a coordinator
    Worker(cluster::WorkerCommand),
    /// Submit a model to a coordinator as a job, and print the job's number
    Submit(Box<jobs::SubmitCommand>),
    /// List a coordinator's jobs
    Jobs(jobs::JobsCommand),
    /// Show a job's state and progress, and optionally save its best solution so far
    Status(jobs::StatusCommand),
    /// Follow a job's log until it ends, and print its result
    Wait(jobs::WaitCommand),
    /// Stop a job for good, keeping its best solution and bound
    Cancel(jobs::JobFlags),
    /// Pause a job, which frees its threads and stops its clock
    Pause(jobs::JobFlags),
    /// Resume a job that is paused or has failed
    Resume(jobs::JobFlags),
    /// Check that a solution is feasible for a model, and that its stated objective is right
    Check(check::CheckCommand),
    /// Write a model in another file format
    Convert(convert::ConvertCommand),
    /// Trace the optimum of an LP or QP as a parameter changes its costs and right-hand sides
    Parametric(parametric::ParametricCommand),
    /// Describe the solver's options, or one of them
    Options(option_reference::OptionsCommand),
    /// Print a shell script for tab completion of commands and flags
    Completions {
        /// The shell to print the script for
        shell: clap_complete::Shell,
    },
}

/// Runs the `branchwork` command, for the binary and the Python package. It returns the exit code, and the process is
/// expected to exit afterwards.
pub fn run_command(arguments: Vec<OsString>) -> u8 {
    let result = match BranchworkCommand::parse_from(arguments) {
        BranchworkCommand::Solve(solve) => solve.run(),
        BranchworkCommand::Coordinator(coordinator) => coordinator.run(),
        BranchworkCommand::Worker(worker) => worker.run(),
        BranchworkCommand::Submit(submit) => submit.run(),
        BranchworkCommand::Jobs(jobs) => jobs.run(),
        BranchworkCommand::Status(status) => status.run(),
        BranchworkCommand::Wait(wait) => wait.run(),
        BranchworkCommand::Cancel(job) => job.apply(JobAction::Cancel),
        BranchworkCommand::Pause(job) => job.apply(JobAction::Pause),
        BranchworkCommand::Resume(job) => job.apply(JobAction::Resume),
        BranchworkCommand::Check(check) => check.run(),
        BranchworkCommand::Convert(convert) => convert.run(),
        BranchworkCommand::Parametric(parametric) => parametric.run(),
        BranchworkCommand::Options(options) => options.run(),
        BranchworkCommand::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut BranchworkCommand::command(), "branchwork", &mut script);
            console::print(|out| out.write_all(&script))
        }
    };
    match result {
        Ok(()) => 0,
        Err(error) => {
            console::error(&error.cause);
            error.exit_code
        }
    }
}
