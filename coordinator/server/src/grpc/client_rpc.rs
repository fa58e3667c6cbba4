//! The gRPC service for clients (`jobs.proto`): submitting, listing, following and controlling jobs, and fetching
//! results.

use std::sync::Arc;
use std::time::Duration;

use branchwork_proto::wire::v1::{jobs_server, piece, update, upload};
use branchwork_proto::wire::{BlobChunkBuffer, MalformedMessage, required, v1};
use branchwork_proto::{JobAction, JobId, JobPart, JobState, LogEntry};
use tokio::sync::{Notify, Semaphore, mpsc};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use super::job_service::{JobService, unknown_job};

/// The limit on simultaneous uploads, each of which may need as much memory as the quotas allow.
const MAX_CONCURRENT_UPLOADS: usize = 4;

/// An upload that sends nothing for this long is aborted, which frees its slot.
const UPLOAD_STALL_TIMEOUT: Duration = Duration::from_secs(60);

/// The longest key by which a client may identify a submission.
const MAX_SUBMISSION_KEY_BYTES: usize = 100;

/// The result of a gRPC call: a response or an error status.
type RpcResult<T> = Result<Response<T>, Status>;

/// The implementation of the gRPC service that clients call.
pub(super) struct ClientRpcHandler {
    service: Arc<JobService>,
    uploads: Semaphore,
}

impl ClientRpcHandler {
    pub fn new(service: Arc<JobService>) -> Self {
        Self { service, uploads: Semaphore::new(MAX_CONCURRENT_UPLOADS) }
    }

    /// Runs `operation` on a thread that may block on the disk.
    async fn run_blocking<T: Send + 'static>(
        &self,
        operation: impl FnOnce(&JobService) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let service = self.service.clone();
        tokio::task::spawn_blocking(move || operation(&service))
            .await
            .map_err(|panic| Status::aborted(panic.to_string()))?
    }
}

#[tonic::async_trait]
impl jobs_server::Jobs for ClientRpcHandler {
    type FollowStream = ReceiverStream<Result<v1::Update, Status>>;
    type FetchStream = tokio_stream::Iter<std::vec::IntoIter<Result<v1::Piece, Status>>>;

    async fn submit(&self, request: Request<Streaming<v1::Upload>>) -> RpcResult<v1::Job> {
        let mut uploads = request.into_inner();
        let Some(upload::Kind::Submission(submission)) = next_upload_message(&mut uploads).await? else {
            return Err(MalformedMessage("an upload has to open with its submission".into()).into());
        };
        let header = required(submission.problem.clone(), "a problem's header")?;
        if submission.key.len() > MAX_SUBMISSION_KEY_BYTES {
            return Err(MalformedMessage(format!("a key is longer than {MAX_SUBMISSION_KEY_BYTES} bytes")).into());
        }
        if let Some(earlier) = self.service.check_quotas(&submission)? {
            return Ok(Response::new(earlier.into()));
        }
        let (_permit, mut inbox) = (self.uploads.acquire().await, BlobChunkBuffer::default());
        while let Some(kind) = next_upload_message(&mut uploads).await? {
            match kind {
                upload::Kind::Chunk(chunk) if (inbox.len() + chunk.len()) as u64 <= header.packed_bytes => {
                    inbox.push(&chunk)?
                }
                _ => return Err(MalformedMessage("an upload holds more than its header says".into()).into()),
            }
        }
        let job = self
            .run_blocking(move |service| service.submit(submission, inbox.take(&header.hash)?, header.unpacked_bytes));
        Ok(Response::new(job.await?.into()))
    }

    async fn list(&self, _: Request<v1::ListRequest>) -> RpcResult<v1::JobList> {
        let jobs = self.service.status.lock().jobs.values().map(|view| view.info().clone().into()).collect();
        Ok(Response::new(v1::JobList { jobs }))
    }

    async fn get(&self, request: Request<v1::GetRequest>) -> RpcResult<v1::Job> {
        Ok(Response::new(self.service.record(JobId(request.into_inner().job))?.info.into()))
    }

    async fn follow(&self, request: Request<v1::FollowRequest>) -> RpcResult<Self::FollowStream> {
        let v1::FollowRequest { job, mut after, key } = request.into_inner();
        let (job, service) = (JobId(job), self.service.clone());
        let changed = Arc::new(Notify::new());
        let subscription = {
            let (mut status, changed) = (service.status.lock(), changed.clone());
            let view = status.jobs.get_mut(&job).filter(|view| key.is_empty() || view.record.key == key);
            view.ok_or_else(|| unknown_job(job))?.follower_notifier.subscribe(move || changed.notify_one())
        };
        let (sender, updates) = mpsc::channel(16);
        tokio::spawn(async move {
            let _subscription = subscription;
            while let Some(batch) = updates_after(&service, job, &mut after) {
                for update in batch {
                    let ended = matches!(update.kind, Some(update::Kind::Ended(_)));
                    if sender.send(Ok(update)).await.is_err() || ended {
                        return;
                    }
                }
                tokio::select! {
                    () = changed.notified() => {}
                    () = sender.closed() => return,
                }
            }
            let _ = sender.send(Err(unknown_job(job))).await;
        });
        Ok(Response::new(ReceiverStream::new(updates)))
    }

    async fn steer(&self, request: Request<v1::SteerRequest>) -> RpcResult<v1::Job> {
        let v1::SteerRequest { job, action } = request.into_inner();
        let action = required(JobAction::from_name(&action), "the action")?;
        Ok(Response::new(self.run_blocking(move |service| service.apply_action(JobId(job), action)).await?.into()))
    }

    async fn fetch(&self, request: Request<v1::FetchRequest>) -> RpcResult<Self::FetchStream> {
        let v1::FetchRequest { job, part } = request.into_inner();
        let part = required(JobPart::from_name(&part), "the part")?;
        let blob = self.run_blocking(move |service| service.fetch(JobId(job), part)).await?;
        let kinds = [piece::Kind::Header(blob.header())].into_iter().chain(blob.chunks().map(piece::Kind::Chunk));
        Ok(Response::new(tokio_stream::iter(kinds.map(|kind| Ok(v1::Piece { kind: Some(kind) })).collect::<Vec<_>>())))
    }
}

async fn next_upload_message(uploads: &mut Streaming<v1::Upload>) -> Result<Option<upload::Kind>, Status> {
    let message = tokio::time::timeout(UPLOAD_STALL_TIMEOUT, uploads.message()).await;
    let message = message.map_err(|_| Status::deadline_exceeded("the upload has stalled"))??;
    Ok(message.map(|upload| required(upload.kind, "a message's kind")).transpose()?)
}

/// The log entries after the position `after`, which is advanced, followed by the job's current state. Returns `None`
/// if the job no longer exists.
fn updates_after(service: &JobService, job: JobId, after: &mut u64) -> Option<Vec<v1::Update>> {
    let status = service.status.lock();
    let view = status.jobs.get(&job)?;
    let update =
        |(position, entry): &(u64, LogEntry)| v1::Update { place: *position, kind: Some(entry.clone().into()) };
    let mut batch: Vec<_> = view.history.log_after(*after).iter().map(update).collect();
    *after = batch.last().map_or(*after, |last| last.place);
    let last = match view.info().state {
        JobState::Finished | JobState::Failed => Some(update::Kind::Ended(view.info().clone().into())),
        JobState::Running => Some(update::Kind::Live(view.info().progress.into())),
        JobState::Queued | JobState::Waiting | JobState::Paused => None,
    };
    batch.extend(last.map(|kind| v1::Update { place: 0, kind: Some(kind) }));
    Some(batch)
}
