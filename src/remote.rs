//! A solve on a coordinator, which behaves like a local one and rides out the coordinator's restart.

use std::sync::atomic::AtomicBool;

use branchwork_core::task::Problem;
use branchwork_proto::client::{self, Client, Cursor, Parcel};
use branchwork_proto::{Access, Answer, JobId, LogEntry, Part};

use crate::{Error, Outcome, Settings};

pub fn solve(
    access: &Access,
    problem: &Problem,
    settings: &Settings,
    interrupt: &AtomicBool,
    log: &mut dyn FnMut(LogEntry),
) -> Result<Outcome, Error> {
    // A coordinator that has never answered is not waited for.
    let mut client = Client::connect(access)?;
    let parcel = Parcel::new(problem, &settings.name, settings.priority, true);
    let mut submitted = None;
    let (answer, report): (Answer, _) = client.persist(interrupt, log, |client, log| {
        loop {
            let (job, cursor) = match &mut submitted {
                Some(submitted) => submitted,
                none => {
                    let job = JobId(client.submit(&parcel)?.id);
                    none.insert((job, Cursor::of_parcel(job, &parcel)))
                }
            };
            match client.follow(cursor, interrupt, log) {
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
    })?;
    if !answer.fits(&problem.model) {
        return Err(Error::Failed("the coordinator's answer is not one to this model".into()));
    }
    Ok(Outcome { answer, report, remains: Box::new(()) })
}

impl From<client::Error> for Error {
    fn from(error: client::Error) -> Self {
        match error {
            client::Error::Refused(cause) | client::Error::UnknownJob(cause) => Error::Refused(cause),
            client::Error::Unreachable(cause) | client::Error::Failed(cause) => Error::Failed(cause),
        }
    }
}
