//! A blocking gRPC client that submits, follows and controls the jobs of a coordinator.

use std::error::Error as _;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use branchwork_core::task::Problem;
use serde::de::DeserializeOwned;
use tokio::runtime::Runtime;
use tonic::{Code, Status};

use crate::wire::v1::jobs_client::JobsClient;
use crate::wire::v1::{piece, update, upload};
use crate::wire::{
    Blob, BlobChunkBuffer, CoordinatorChannel, MAX_MESSAGE_BYTES, MalformedMessage, ReconnectBackoff, describe_failure,
    dial, is_transient, required, v1,
};
use crate::{CoordinatorAccess, JobAction, JobId, JobInfo, JobPart, LogEntry};

/// How long a client keeps trying to reconnect after it has lost the coordinator.
const RECONNECT_TIMEOUT: Duration = Duration::from_secs(3600);

/// A client gives up if more connections than this in a row open and then break before they are stable.
const MAX_UNSTABLE_CONNECTIONS: u32 = 100;
/// A connection that lasts this long counts as stable.
const STABLE_CONNECTION_TIME: Duration = Duration::from_secs(30);

/// How often a waiting client checks its cancel flag.
const CANCEL_POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Why a client's call to the coordinator failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ClientError {
    /// The coordinator rejected the request as invalid.
    #[error("{0}")]
    Rejected(String),
    #[error("{0}")]
    UnknownJob(String),
    /// The connection failed. A new connection may succeed.
    #[error("{0}")]
    Unreachable(String),
    #[error("{0}")]
    Failed(String),
}

impl From<Status> for ClientError {
    fn from(status: Status) -> Self {
        let kind = match status.code() {
            _ if is_transient(&status) => ClientError::Unreachable,
            Code::InvalidArgument | Code::FailedPrecondition => ClientError::Rejected,
            Code::NotFound => ClientError::UnknownJob,
            _ => ClientError::Failed,
        };
        kind(describe_failure(&status))
    }
}

impl From<MalformedMessage> for ClientError {
    fn from(error: MalformedMessage) -> Self {
        ClientError::Failed(format!("the coordinator sent a {error}"))
    }
}

/// A serialised problem with an idempotency key, so that it becomes one job however often it is submitted.
pub struct PackedSubmission {
    submission: v1::Submission,
    blob: Blob,
}

impl PackedSubmission {
    /// Packs the problem. `attended` means that the caller waits for the answer, as for a local solve.
    pub fn new(problem: &Problem, name: &str, priority: i32, attended: bool) -> Self {
        let (blob, header) = Blob::pack_encoded(|out| branchwork_msgpack::Precompiled::encode(problem, out));
        // The standard hasher's keys are random in each process.
        let random = || std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), ());
        let key = format!("{:016x}{:016x}", random(), random());
        Self { submission: v1::Submission { problem: Some(header), name: name.into(), priority, attended, key }, blob }
    }
}

/// A client's position in a job's log, from which it continues after reconnecting.
pub struct LogCursor {
    request: v1::FollowRequest,
}

impl LogCursor {
    pub fn new(job: JobId) -> Self {
        Self { request: v1::FollowRequest { job: job.0, ..Default::default() } }
    }

    /// Follows the job only if it was created by this submission. A coordinator that has lost its state reuses job ids.
    pub fn of_submission(job: JobId, packed: &PackedSubmission) -> Self {
        Self { request: v1::FollowRequest { job: job.0, after: 0, key: packed.submission.key.clone() } }
    }
}

/// A blocking connection to a coordinator's job service.
pub struct CoordinatorClient {
    /// The connection has a thread of its own, so that a slow reader of the log does not make it miss its keep-alives.
    runtime: Runtime,
    access: CoordinatorAccess,
    jobs: JobsClient<CoordinatorChannel>,
}

impl CoordinatorClient {
    pub fn connect(access: &CoordinatorAccess) -> Result<Self, ClientError> {
        let runtime = crate::wire::network_runtime();
        let runtime =
            runtime.map_err(|error| ClientError::Failed(format!("cannot start the network thread: {error}")))?;
        let jobs = runtime.block_on(open(access))?;
        Ok(Self { runtime, access: access.clone(), jobs })
    }

    pub fn submit(&mut self, packed: &PackedSubmission) -> Result<JobInfo, ClientError> {
        let kinds = [upload::Kind::Submission(packed.submission.clone())].into_iter();
        let uploads =
            kinds.chain(packed.blob.chunks().map(upload::Kind::Chunk)).map(|kind| v1::Upload { kind: Some(kind) });
        let call = self.jobs.submit(tokio_stream::iter(uploads.collect::<Vec<_>>()));
        Ok(self.runtime.block_on(call)?.into_inner().try_into()?)
    }

    pub fn list(&mut self) -> Result<Vec<JobInfo>, ClientError> {
        let jobs = self.runtime.block_on(self.jobs.list(v1::ListRequest {}))?.into_inner().jobs;
        Ok(jobs.into_iter().map(JobInfo::try_from).collect::<Result<_, _>>()?)
    }

    pub fn get(&mut self, job: JobId) -> Result<JobInfo, ClientError> {
        Ok(self.runtime.block_on(self.jobs.get(v1::GetRequest { job: job.0 }))?.into_inner().try_into()?)
    }

    /// Pauses, resumes or cancels a job.
    pub fn steer(&mut self, job: JobId, action: JobAction) -> Result<JobInfo, ClientError> {
        let request = v1::SteerRequest { job: job.0, action: action.name().into() };
        Ok(self.runtime.block_on(self.jobs.steer(request))?.into_inner().try_into()?)
    }

    pub fn fetch<T: DeserializeOwned>(&mut self, job: JobId, part: JobPart) -> Result<T, ClientError> {
        Ok(self.fetch_blob(job, part)?.unpack()?)
    }

    fn fetch_blob(&mut self, job: JobId, part: JobPart) -> Result<Blob, ClientError> {
        self.runtime.block_on(async {
            let mut pieces =
                self.jobs.fetch(v1::FetchRequest { job: job.0, part: part.name().into() }).await?.into_inner();
            let (mut header, mut chunk_buffer) = (None, BlobChunkBuffer::default());
            while let Some(piece) = pieces.message().await? {
                match piece.kind {
                    Some(piece::Kind::Header(sent)) => header = Some(sent),
                    Some(piece::Kind::Chunk(chunk)) => chunk_buffer.push(&chunk)?,
                    None => {}
                }
            }
            Ok(chunk_buffer.take(&required(header, "a blob's header")?.hash)?)
        })
    }

    /// Passes each log entry to `log` until the job ends, and returns the job. Setting `cancel` cancels the job.
    pub fn follow(
        &mut self,
        cursor: &mut LogCursor,
        cancel: &AtomicBool,
        log: &mut dyn FnMut(LogEntry),
    ) -> Result<JobInfo, ClientError> {
        let mut updates = self.runtime.block_on(self.jobs.follow(cursor.request.clone()))?.into_inner();
        let mut cancelled = false;
        loop {
            if !cancelled && cancel.load(Ordering::Relaxed) {
                cancelled = true;
                match self.steer(JobId(cursor.request.job), JobAction::Cancel) {
                    // A rejection means that the job has already ended.
                    Ok(_) | Err(ClientError::Rejected(_)) => {}
                    Err(error) => return Err(error),
                }
            }
            let next =
                self.runtime.block_on(async { tokio::time::timeout(CANCEL_POLL_INTERVAL, updates.message()).await });
            let Ok(next) = next else { continue };
            let update =
                next?.ok_or_else(|| ClientError::Unreachable("the coordinator closed the connection".into()))?;
            cursor.request.after = cursor.request.after.max(update.place);
            match update.kind {
                Some(update::Kind::Note(text)) => log(LogEntry::Note(text)),
                Some(update::Kind::Row(row)) => {
                    log(LogEntry::Row(row.snapshot.unwrap_or_default().into(), row.found_by))
                }
                Some(update::Kind::Live(snapshot)) => log(LogEntry::Live(snapshot.into())),
                Some(update::Kind::Ended(job)) => return Ok(job.try_into()?),
                // A later release may send kinds that this one does not know.
                None => {}
            }
        }
    }

    /// Runs `attempt` until it ends in anything but a lost connection, and reconnects between attempts. Setting
    /// `give_up` ends the wait for a coordinator.
    pub fn retry_with_reconnect<T>(
        &mut self,
        give_up: &AtomicBool,
        log: &mut dyn FnMut(LogEntry),
        mut attempt: impl FnMut(&mut Self, &mut dyn FnMut(LogEntry)) -> Result<T, ClientError>,
    ) -> Result<T, ClientError> {
        let (mut backoff, mut unstable_connections) = (ReconnectBackoff::default(), 0);
        loop {
            let start = Instant::now();
            let cause = match attempt(self, log) {
                Err(ClientError::Unreachable(cause)) => cause,
                ended => return ended,
            };
            unstable_connections = if start.elapsed() < STABLE_CONNECTION_TIME { unstable_connections + 1 } else { 0 };
            if unstable_connections > MAX_UNSTABLE_CONNECTIONS
                || unstable_connections > 1 && give_up.load(Ordering::Relaxed)
            {
                return Err(ClientError::Unreachable(cause));
            }
            log(LogEntry::Note(format!("Waiting for the coordinator to come back: {cause}")));
            let lost_at = Instant::now();
            self.jobs = loop {
                std::thread::sleep(backoff.next_wait());
                match self.runtime.block_on(open(&self.access)) {
                    Ok(jobs) => break jobs,
                    Err(status)
                        if is_transient(&status)
                            && lost_at.elapsed() < RECONNECT_TIMEOUT
                            && !give_up.load(Ordering::Relaxed) => {}
                    Err(status) => return Err(status.into()),
                }
            };
        }
    }
}

/// Connects and requests a job that never exists, so that a wrong token or a TLS mismatch is detected before a model is
/// sent.
async fn open(access: &CoordinatorAccess) -> Result<JobsClient<CoordinatorChannel>, Status> {
    let mut jobs = JobsClient::new(dial(access).await?).max_decoding_message_size(MAX_MESSAGE_BYTES);
    match jobs.get(v1::GetRequest { job: 0 }).await {
        Err(status) if status.source().is_some() => Err(Status::unavailable(format!(
            "the server at {} does not answer; do both sides agree on TLS? ({})",
            access.address(),
            describe_failure(&status)
        ))),
        Err(status) if status.code() != Code::NotFound => Err(status),
        _ => Ok(jobs),
    }
}
