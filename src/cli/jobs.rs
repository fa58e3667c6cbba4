//! The commands that submit, watch and steer a coordinator's jobs.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

use branchwork_core::task::Problem;
use branchwork_proto::client::{Client, Cursor, Parcel};
use branchwork_proto::{Action, Answer, JobId, JobInfo, JobState, Part, printable};
use clap::Args;

use super::credentials::Remote;
use super::input::Input;
use super::log::Log;
use super::output::{Output, check_destination, write_solutions};
use super::{Failure, print, say};
use crate::number::{or_dash, percent};

const DIGITS: usize = 9;

fn connect(remote: &Remote) -> Result<Client, Failure> {
    Ok(Client::connect(&remote.cluster().access()?)?)
}

fn print_json(value: &impl serde::Serialize) -> Result<(), Failure> {
    print(|out| serde_json::to_writer(&mut *out, value).map_err(io::Error::from).and_then(|()| writeln!(out)))
}

/// For a finished job, its status.
fn state(job: &JobInfo) -> &str {
    job.status.as_deref().unwrap_or(job.state.name())
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Submit {
    #[command(flatten)]
    input: Input,
    /// Print the job as one JSON object, and not just its number
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    remote: Remote,
}

impl Submit {
    pub fn run(self) -> Result<(), Failure> {
        let problem = self.input.read(Default::default())?;
        branchwork_coordinator::precheck(&problem).map_err(|refusal| Failure::usage(refusal.0))?;
        let job = connect(&self.remote)?.submit(&Parcel::new(
            &problem,
            &self.input.name(&problem),
            self.input.priority,
            false,
        ))?;
        if job.state == JobState::Waiting {
            say(&format!("Job {} is waiting for a worker", job.id));
        }
        if self.json { print_json(&job) } else { print(|out| writeln!(out, "{}", job.id)) }
    }
}

#[derive(Args)]
pub struct Jobs {
    /// Print the jobs as one JSON array
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    remote: Remote,
}

impl Jobs {
    pub fn run(self) -> Result<(), Failure> {
        let jobs = connect(&self.remote)?.list()?;
        if self.json {
            return print_json(&jobs);
        }
        print(|out| {
            table_row(out, ["Job", "State", "Priority", "Threads", "Objective", "Gap", "Nodes", "Time", "Name"])?;
            jobs.iter().try_for_each(|job| {
                let (now, id, priority) = (&job.progress, job.id.to_string(), job.priority.to_string());
                let (threads, objective, gap) =
                    (now.busy_threads.to_string(), or_dash(now.objective, DIGITS), percent(job.gap));
                let (nodes, time) = (now.nodes.to_string(), format!("{:.1}s", now.seconds));
                table_row(out, [&id, state(job), &priority, &threads, &objective, &gap, &nodes, &time, &job.name])
            })
        })
    }
}

fn table_row(out: &mut dyn Write, cells: [&str; 9]) -> io::Result<()> {
    let [id, state, priority, threads, objective, gap, nodes, time, name] = cells.map(printable);
    writeln!(
        out,
        "{id:>5}  {state:<17} {priority:>8} {threads:>7} {objective:>15} {gap:>8} {nodes:>10} {time:>9}  {name}"
    )
}

/// The flags of a command about one job.
#[derive(Args)]
pub struct OneJob {
    /// The job's number, as `submit` and `jobs` print it
    job: u64,
    /// Print the job as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    remote: Remote,
}

impl OneJob {
    pub fn steer(self, action: Action) -> Result<(), Failure> {
        let (mut client, id) = (connect(&self.remote)?, JobId(self.job));
        let mut job = client.steer(id, action)?;
        if action == Action::Cancel {
            job = client.follow(&mut Cursor::new(id), &AtomicBool::new(false), &mut drop)?;
        }
        if self.json {
            print_json(&job)
        } else {
            print(|out| writeln!(out, "Job {}: {}", job.id, printable(state(&job))))
        }
    }
}

#[derive(Args)]
pub struct Status {
    /// Write the best solution so far to this file
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    #[command(flatten)]
    of: OneJob,
}

impl Status {
    pub fn run(self) -> Result<(), Failure> {
        self.solution.as_deref().map(check_destination).transpose()?;
        let (mut client, id) = (connect(&self.of.remote)?, JobId(self.of.job));
        let job = client.get(id)?;
        if let Some(path) = &self.solution {
            let (problem, answer) = fetch_both(&mut client, id)?;
            write_solutions(path, &problem.model, &answer)?;
        }
        if self.of.json { print_json(&job) } else { print(|out| describe(out, &job)) }
    }
}

fn fetch_both(client: &mut Client, job: JobId) -> Result<(Problem, Answer), branchwork_proto::client::Error> {
    let (problem, answer): (Problem, Answer) = (client.fetch(job, Part::Problem)?, client.fetch(job, Part::Answer)?);
    let fits = problem.validate().is_ok() && answer.fits(&problem.model);
    let misfit = || branchwork_proto::client::Error::Failed("the coordinator's answer is not one to its model".into());
    fits.then_some((problem, answer)).ok_or_else(misfit)
}

fn describe(out: &mut dyn Write, job: &JobInfo) -> io::Result<()> {
    let now = &job.progress;
    let state = if job.state == JobState::Waiting { "waiting for a worker" } else { job.state.name() };
    let facts = [
        ("Job", Some(format!("{} ({})", job.id, job.name))),
        ("State", Some(state.into())),
        ("Status", job.status.clone()),
        ("Cause", job.error.clone()),
        ("Priority", Some(job.priority.to_string())),
        ("Objective", Some(or_dash(now.objective, DIGITS))),
        ("Bound", Some(or_dash(now.bound, DIGITS))),
        ("Gap", Some(percent(job.gap))),
        ("Iterations", Some(now.iterations.to_string())),
        ("Nodes", job.discrete.then(|| format!("{} solved, {} open", now.nodes, now.open))),
        ("Threads", (!job.state.has_ended()).then(|| format!("{} of {}", now.busy_threads, now.threads))),
        ("Time", Some(format!("{:.1} s", now.seconds))),
    ];
    let mut known = facts.into_iter().filter_map(|(label, value)| Some((label, value?)));
    known.try_for_each(|(label, value)| writeln!(out, "{label:<11} {}", printable(&value)))
}

#[derive(Args)]
pub struct Wait {
    /// The job's number, as `submit` and `jobs` print it
    job: u64,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    remote: Remote,
}

impl Wait {
    /// Ctrl-C ends the wait, and leaves the job running.
    pub fn run(self) -> Result<(), Failure> {
        self.output.check()?;
        let (mut client, id, never) = (connect(&self.remote)?, JobId(self.job), AtomicBool::new(false));
        let first = client.get(id)?;
        let (mut log, mut cursor) = (Log::new(first.discrete), Cursor::new(id));
        let (job, result) = client.persist(&never, &mut move |entry| log.show(entry), |client, log| {
            // A coordinator that has lost its state may have given the number to another job.
            if client.get(id)?.submitted_at != first.submitted_at {
                return Err(branchwork_proto::client::Error::Failed(format!("the coordinator has lost job {}", id.0)));
            }
            let job = client.follow(&mut cursor, &never, log)?;
            let report = self.output.wants_report().then(|| client.fetch::<String>(id, Part::Report)).transpose()?;
            let result = job.error.is_none().then(|| fetch_both(client, id)).transpose()?;
            Ok((job, result.map(|both| (both, report))))
        })?;
        let ((problem, answer), report) = result.ok_or_else(|| Failure::other(job.error.unwrap_or_default()))?;
        self.output.deliver(&problem, &answer, report.as_deref(), [0.0, job.progress.seconds])
    }
}
