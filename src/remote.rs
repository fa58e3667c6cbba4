//! A solve on a coordinator, which behaves like a local one and rides out the coordinator's restart.

use branchwork_core::task::FeasibleSolution;
use branchwork_proto::client::{self, Client, Cursor, Parcel};
use branchwork_proto::{Access, Answer, JobId, LogEntry, Part};

use crate::Error;
use crate::driver::{Call, Outcome};

pub fn solve(access: &Access, Call { problem, settings, interrupt, log, found, .. }: Call) -> Result<Outcome, Error> {
    // A coordinator that has never answered is not waited for.
    let mut client = Client::connect(access).map_err(failure)?;
    let parcel = Parcel::new(&problem, &settings.name, settings.priority, true);
    let mut incumbents =
        Incumbents { access, client: None, found, cols: problem.model.num_cols(), best: f64::INFINITY };
    let mut submitted = None;
    let ended = client.persist(interrupt, log, |client, log| {
        loop {
            let (job, cursor) = match &mut submitted {
                Some(submitted) => submitted,
                none => {
                    let job = JobId(client.submit(&parcel)?.id);
                    none.insert((job, Cursor::of_parcel(job, &parcel)))
                }
            };
            let mut hear = |entry: LogEntry| {
                let is_solution = matches!(entry, LogEntry::Row(_, Some(_)));
                log(entry);
                if is_solution {
                    incumbents.fetch(*job);
                }
            };
            match client.follow(cursor, interrupt, &mut hear) {
                Err(client::Error::UnknownJob(_)) => {
                    log(LogEntry::Note("The coordinator has lost the job, so it starts over".into()));
                    submitted = None;
                }
                ended => {
                    ended?.error.map_or(Ok(()), |cause| Err(client::Error::Failed(cause)))?;
                    let report = settings.report.then(|| client.fetch(*job, Part::Report)).transpose()?;
                    return Ok((client.fetch(*job, Part::Answer)?, report));
                }
            }
        }
    });
    let (answer, report): (Answer, _) = ended.map_err(failure)?;
    if !answer.fits(&problem.model) {
        return Err(Error::Failed("the coordinator's answer is not one to this model".into()));
    }
    incumbents.show(&answer);
    Ok(Outcome { answer, report, _remains: Box::new(()) })
}

/// Fetches new incumbents, on a connection of its own, if somebody wants to see them.
struct Incumbents<'a, 'b> {
    access: &'a Access,
    client: Option<Client>,
    found: Option<&'b mut dyn FnMut(&FeasibleSolution)>,
    cols: usize,
    best: f64,
}

impl Incumbents<'_, '_> {
    /// One that cannot be fetched is passed over: the log's own connection meets the same trouble, and deals with it.
    fn fetch(&mut self, job: JobId) {
        if self.found.is_some()
            && let Some(mut client) = self.client.take().or_else(|| Client::connect(self.access).ok())
            && let Ok(answer) = client.fetch(job, Part::Answer)
        {
            self.client = Some(client);
            self.show(&answer);
        }
    }

    fn show(&mut self, answer: &Answer) {
        let is_new =
            |solution: &&FeasibleSolution| solution.objective < self.best && solution.values.len() == self.cols;
        if let Some((solution, found)) =
            answer.solutions.first().map(AsRef::as_ref).filter(is_new).zip(self.found.as_mut())
        {
            self.best = solution.objective;
            found(solution);
        }
    }
}

pub fn failure(error: client::Error) -> Error {
    match error {
        client::Error::Refused(cause) | client::Error::UnknownJob(cause) => Error::Refused(cause),
        client::Error::Unreachable(cause) | client::Error::Failed(cause) => Error::Failed(cause),
    }
}
