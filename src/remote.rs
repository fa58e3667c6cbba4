//! The driver for a solve on a cluster. It behaves like a local solve, and survives a restart of the coordinator.

use branchwork_core::task::FeasibleSolution;
use branchwork_proto::client::{self, CoordinatorClient, LogCursor, PackedSubmission};
use branchwork_proto::{CoordinatorAccess, JobAnswer, JobId, JobPart, LogEntry};

use crate::Error;
use crate::driver::{SolveOutcome, SolveRequest};

pub fn solve(
    access: &CoordinatorAccess,
    SolveRequest { problem, settings, interrupt, log, on_incumbent, .. }: SolveRequest,
) -> Result<SolveOutcome, Error> {
    // Only later connections are retried. If the first fails, the address is probably wrong.
    let mut client = CoordinatorClient::connect(access).map_err(to_library_error)?;
    // The coordinator cancels the job if this process stays disconnected.
    let is_attended = true;
    let submission = PackedSubmission::new(&problem, &settings.name, settings.priority, is_attended);
    let mut incumbents = IncumbentFetcher {
        access,
        client: None,
        on_incumbent,
        num_cols: problem.model.num_cols(),
        best_objective: f64::INFINITY,
    };
    let mut submitted = None;
    let ended = client.retry_with_reconnect(interrupt, log, |client, log| {
        loop {
            let (job, cursor) = match &mut submitted {
                Some(submitted) => submitted,
                none => {
                    let job = JobId(client.submit(&submission)?.id);
                    none.insert((job, LogCursor::of_submission(job, &submission)))
                }
            };
            let mut on_entry = |entry: LogEntry| {
                let is_solution = matches!(entry, LogEntry::Row(_, Some(_)));
                log(entry);
                if is_solution {
                    incumbents.fetch(*job);
                }
            };
            match client.follow(cursor, interrupt, &mut on_entry) {
                Err(client::ClientError::UnknownJob(_)) => {
                    log(LogEntry::Note("The coordinator has lost the job, so it starts over".into()));
                    submitted = None;
                }
                ended => {
                    ended?.error.map_or(Ok(()), |cause| Err(client::ClientError::Failed(cause)))?;
                    let report = settings.report.then(|| client.fetch(*job, JobPart::Report)).transpose()?;
                    return Ok((client.fetch(*job, JobPart::Answer)?, report));
                }
            }
        }
    });
    let (answer, report): (JobAnswer, _) = ended.map_err(to_library_error)?;
    if !answer.fits(&problem.model) {
        return Err(Error::Failed("the coordinator's answer does not match this model".into()));
    }
    incumbents.report_if_better(&answer);
    Ok(SolveOutcome { answer, report, _solver_state: Box::new(()) })
}

/// Fetches a job's new incumbents for the incumbent callback, on a connection of its own.
struct IncumbentFetcher<'a, 'b> {
    access: &'a CoordinatorAccess,
    client: Option<CoordinatorClient>,
    on_incumbent: Option<&'b mut dyn FnMut(&FeasibleSolution)>,
    num_cols: usize,
    best_objective: f64,
}

impl IncumbentFetcher<'_, '_> {
    /// An incumbent that cannot be fetched is skipped. The log's connection fails in the same way, and handles the
    /// error.
    fn fetch(&mut self, job: JobId) {
        if self.on_incumbent.is_some()
            && let Some(mut client) = self.client.take().or_else(|| CoordinatorClient::connect(self.access).ok())
            && let Ok(answer) = client.fetch(job, JobPart::Answer)
        {
            self.client = Some(client);
            self.report_if_better(&answer);
        }
    }

    fn report_if_better(&mut self, answer: &JobAnswer) {
        let is_new = |solution: &&FeasibleSolution| {
            solution.objective < self.best_objective && solution.values.len() == self.num_cols
        };
        if let Some((solution, on_incumbent)) =
            answer.solutions.first().map(AsRef::as_ref).filter(is_new).zip(self.on_incumbent.as_mut())
        {
            self.best_objective = solution.objective;
            on_incumbent(solution);
        }
    }
}

pub fn to_library_error(error: client::ClientError) -> Error {
    match error {
        client::ClientError::Rejected(cause) | client::ClientError::UnknownJob(cause) => Error::Refused(cause),
        client::ClientError::Unreachable(cause) | client::ClientError::Failed(cause) => Error::Failed(cause),
    }
}
