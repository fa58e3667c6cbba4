//! The commands that submit, watch and control a coordinator's jobs.

use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

use branchwork_core::task::Problem;
use branchwork_proto::client::{self, CoordinatorClient, LogCursor, PackedSubmission};
use branchwork_proto::{JobAction, JobAnswer, JobId, JobInfo, JobPart, JobState, printable};
use clap::Args;

use super::credentials::CoordinatorFlags;
use super::files::check_destination;
use super::input::ProblemFlags;
use super::log::{LogFlags, LogPrinter};
use super::output::ResultFlags;
use super::solution_files::write_solutions;
use super::summary::SolveTimes;
use super::{CommandError, console, job_text};

fn connect(coordinator: &CoordinatorFlags) -> Result<CoordinatorClient, CommandError> {
    Ok(CoordinatorClient::connect(&coordinator.cluster().access()?)?)
}

/// The arguments of `branchwork submit`.
#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct SubmitCommand {
    #[command(flatten)]
    input: ProblemFlags,
    /// Print the job as one JSON object instead of only its number
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    coordinator: CoordinatorFlags,
}

impl SubmitCommand {
    pub fn run(self) -> Result<(), CommandError> {
        let problem = self.input.read(|_| ())?.problem;
        branchwork_coordinator::precheck(&problem).map_err(|rejection| CommandError::usage(rejection.0))?;
        let mut client = connect(&self.coordinator)?;
        // The job goes on without this process.
        let is_attended = false;
        let job = client.submit(&PackedSubmission::new(
            &problem,
            &self.input.job_name(&problem),
            self.input.priority,
            is_attended,
        ))?;
        if job.state == JobState::Waiting {
            console::log(&format!("Job {} is waiting for a worker", job.id));
        }
        if self.json { console::print_json(&job) } else { console::print_lines([job.id.to_string()]) }
    }
}

/// The arguments of `branchwork jobs`.
#[derive(Args)]
pub struct JobsCommand {
    /// Print the jobs as one JSON array
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    coordinator: CoordinatorFlags,
}

impl JobsCommand {
    pub fn run(self) -> Result<(), CommandError> {
        let jobs = connect(&self.coordinator)?.list()?;
        if self.json { console::print_json(&jobs) } else { console::print_lines(job_text::table(&jobs)) }
    }
}

/// The arguments of a command about one job: `status`, `cancel`, `pause` or `resume`.
#[derive(Args)]
pub struct JobFlags {
    /// The job's number, as `submit` and `jobs` print it
    job: u64,
    /// Print the job as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    coordinator: CoordinatorFlags,
}

impl JobFlags {
    /// Cancels, pauses or resumes the job. A cancellation waits for the job to end.
    pub fn apply(self, action: JobAction) -> Result<(), CommandError> {
        let (mut client, id) = (connect(&self.coordinator)?, JobId(self.job));
        let mut job = client.steer(id, action)?;
        if action == JobAction::Cancel {
            job = client.follow(&mut LogCursor::new(id), &AtomicBool::new(false), &mut drop)?;
        }
        self.print(&job, |job| vec![format!("Job {}: {}", job.id, printable(job_text::state_or_status(job)))])
    }

    fn print(&self, job: &JobInfo, as_text: fn(&JobInfo) -> Vec<String>) -> Result<(), CommandError> {
        if self.json { console::print_json(job) } else { console::print_lines(as_text(job)) }
    }
}

/// The arguments of `branchwork status`.
#[derive(Args)]
pub struct StatusCommand {
    /// Write the best solution so far to this file
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    #[command(flatten)]
    flags: JobFlags,
}

impl StatusCommand {
    pub fn run(self) -> Result<(), CommandError> {
        self.solution.as_deref().map(check_destination).transpose()?;
        let (mut client, id) = (connect(&self.flags.coordinator)?, JobId(self.flags.job));
        let job = client.get(id)?;
        if let Some(path) = &self.solution {
            let (problem, answer) = fetch_problem_and_answer(&mut client, id)?;
            write_solutions(path, &problem.model, &answer)?;
        }
        self.flags.print(&job, job_text::job_status_lines)
    }
}

fn fetch_problem_and_answer(
    client: &mut CoordinatorClient,
    job: JobId,
) -> Result<(Problem, JobAnswer), client::ClientError> {
    let (problem, answer): (Problem, JobAnswer) =
        (client.fetch(job, JobPart::Problem)?, client.fetch(job, JobPart::Answer)?);
    let fits = problem.validate().is_ok() && answer.fits(&problem.model);
    let mismatch = || client::ClientError::Failed("the coordinator's answer does not match its model".into());
    fits.then_some((problem, answer)).ok_or_else(mismatch)
}

/// The arguments of `branchwork wait`.
#[derive(Args)]
pub struct WaitCommand {
    /// The job's number, as `submit` and `jobs` print it
    job: u64,
    #[command(flatten)]
    output: ResultFlags,
    #[command(flatten)]
    log: LogFlags,
    #[command(flatten)]
    coordinator: CoordinatorFlags,
}

impl WaitCommand {
    /// Ctrl-C ends the wait, and leaves the job running.
    pub fn run(self) -> Result<(), CommandError> {
        self.log.apply(self.output.files().chain(self.coordinator.files()))?;
        self.output.check_destinations()?;
        let (mut client, id, no_interrupt) = (connect(&self.coordinator)?, JobId(self.job), AtomicBool::new(false));
        let at_start = client.get(id)?;
        let (mut printer, mut cursor) = (LogPrinter::new(at_start.discrete), LogCursor::new(id));
        let (job, result) =
            client.retry_with_reconnect(&no_interrupt, &mut move |entry| printer.show(entry), |client, log| {
                // A coordinator that has lost its state may have given the number to another job.
                if client.get(id)?.submitted_at != at_start.submitted_at {
                    return Err(client::ClientError::Failed(format!("the coordinator has lost job {}", id.0)));
                }
                let job = client.follow(&mut cursor, &no_interrupt, log)?;
                let report =
                    self.output.wants_report().then(|| client.fetch::<String>(id, JobPart::Report)).transpose()?;
                let solved = job.error.is_none().then(|| fetch_problem_and_answer(client, id)).transpose()?;
                Ok((job, solved.map(|solved| (solved, report))))
            })?;
        let ((problem, answer), report) = result.ok_or_else(|| CommandError::other(job.error.unwrap_or_default()))?;
        let times = SolveTimes { read_seconds: 0.0, solve_seconds: job.progress.seconds };
        self.output.write_result(&problem, &answer, report.as_deref(), times)
    }
}
