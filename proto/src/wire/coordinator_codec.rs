//! The coordinator's codec for one worker's stream: it encodes commands and decodes feedback.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use branchwork_core::budget::HookStopReason;
use branchwork_core::mip::RootPackage;
use branchwork_core::options::LogDetail;
use branchwork_core::task::{Problem, SubtreeResult, Task, TaskOutcome, TaskReport};
use prost::bytes::Bytes;

use super::conversions::{decode_knowledge, truncated};
use super::nodes::NodeCodec;
use super::pb::to_worker::Kind;
use super::{Blob, BlobCache, BlobChunkBuffer, DecodeResult, MalformedMessage, pb, require, required, to_postcard};
use crate::{CommandToWorker, JobId, LeaseId, TaskAssignment, TaskEvent, TaskFeedback};

/// The memory that the node codecs of all threads may keep alive together.
const MAX_NODE_CODEC_BYTES: usize = 64 << 20;

/// The least that one thread's node codec may keep alive, however many threads there are.
const MIN_NODE_CODEC_BYTES_PER_THREAD: usize = 32 << 10;

/// The most that one thread's node codec may keep alive.
const MAX_NODE_CODEC_BYTES_PER_THREAD: usize = 4 << 20;

/// The caches of packed problems and root packages, which all of a coordinator's streams share.
#[derive(Default)]
pub struct SharedBlobCaches {
    pub problems: BlobCache<Problem>,
    pub roots: BlobCache<RootPackage>,
    /// The number of threads of all connected workers.
    threads: AtomicUsize,
}

/// The coordinator's record of what one worker has cached for a job.
#[derive(Default)]
struct WorkerCacheRecord {
    /// The hashes of the blobs that the worker has.
    blobs: HashSet<Bytes>,
    /// The node codec of each thread that is between tasks. During a task it is kept with the lease.
    node_codecs: HashMap<u32, NodeCodec>,
}

/// What the coordinator needs to decode a running task's feedback.
struct FeedbackDecodingState {
    job: JobId,
    thread: u32,
    problem: Arc<Problem>,
    root: Option<Arc<RootPackage>>,
    node_codec: NodeCodec,
    /// Set once the task's job has been forgotten. Nothing from the task may then be cached, since the job may be
    /// resumed under the same id.
    stale: bool,
}

/// A decoded message from a worker.
pub enum DecodedWorkerMessage {
    /// A task's feedback, with the problem against which it has to be checked.
    Feedback(Box<TaskFeedback>, Arc<Problem>),
    /// The worker takes no more tasks, and is about to report on those that it has.
    Leaving,
    /// A heartbeat, or part of a blob.
    Nothing,
}

/// The coordinator's encoder and decoder for the stream of one worker.
pub struct CoordinatorCodec {
    caches: Arc<SharedBlobCaches>,
    threads: usize,
    jobs: HashMap<JobId, WorkerCacheRecord>,
    leases: HashMap<LeaseId, FeedbackDecodingState>,
    chunk_buffer: BlobChunkBuffer,
}

impl Drop for CoordinatorCodec {
    fn drop(&mut self) {
        self.caches.threads.fetch_sub(self.threads, Ordering::Relaxed);
    }
}

impl CoordinatorCodec {
    pub fn new(caches: Arc<SharedBlobCaches>, threads: u32) -> Self {
        let threads = threads as usize;
        caches.threads.fetch_add(threads, Ordering::Relaxed);
        Self { caches, threads, jobs: HashMap::new(), leases: HashMap::new(), chunk_buffer: BlobChunkBuffer::default() }
    }

    /// Whether the next message may have a large blob to unpack.
    pub fn has_large_blob_pending(&self) -> bool {
        self.chunk_buffer.is_large()
    }

    /// Encodes a command, preceded by the blobs that the worker lacks for it.
    pub fn encode(&mut self, command: CommandToWorker) -> Vec<pb::ToWorker> {
        let mut kinds = Vec::new();
        let last = match command {
            CommandToWorker::Assign(assignment) => Kind::Assign(self.encode_assignment(assignment, &mut kinds)),
            CommandToWorker::Incumbent(job, solution) => {
                Kind::Incumbent(pb::Incumbent { job: job.0, solution: Some(solution.as_ref().into()) })
            }
            CommandToWorker::Recall(lease) => Kind::RecallLease(lease.0),
            CommandToWorker::Stop(lease) => Kind::StopLease(lease.0),
            CommandToWorker::Forget(job) => {
                self.jobs.remove(&job);
                self.leases.values_mut().for_each(|lease| lease.stale |= lease.job == job);
                Kind::ForgetJob(job.0)
            }
        };
        kinds.into_iter().chain([last]).map(|kind| pb::ToWorker { kind: Some(kind) }).collect()
    }

    fn encode_assignment(&mut self, assignment: TaskAssignment, preceding: &mut Vec<Kind>) -> pb::TaskAssignment {
        let TaskAssignment { job, lease, thread, threads, problem, root, task, work_left, time_left } = assignment;
        let cached = self.jobs.entry(job).or_default();
        let mut send_once = |blob: Blob, kind: fn(pb::JobBlob) -> Kind| {
            if cached.blobs.insert(blob.hash()) {
                preceding.extend(blob.chunks().map(Kind::Chunk));
                preceding.push(kind(pb::JobBlob { job: job.0, hash: blob.hash() }));
            }
            blob.hash()
        };
        send_once(self.caches.problems.blob_of(&problem), Kind::Problem);
        let root_package = root.as_ref().map(|root| send_once(self.caches.roots.blob_of(root), Kind::RootPackage));

        let mut node_codec = cached.node_codecs.remove(&thread).unwrap_or_default();
        let share = MAX_NODE_CODEC_BYTES / self.caches.threads.load(Ordering::Relaxed).max(1);
        let max_bytes = share.clamp(MIN_NODE_CODEC_BYTES_PER_THREAD, MAX_NODE_CODEC_BYTES_PER_THREAD);
        let task = Some(encode_task(task, root.as_deref(), &mut node_codec, max_bytes, preceding));
        self.leases.insert(lease, FeedbackDecodingState { job, thread, problem, root, node_codec, stale: false });
        let seconds_left = time_left.map(|left| left.as_secs_f64());
        pb::TaskAssignment { job: job.0, lease: lease.0, thread, threads, root_package, work_left, seconds_left, task }
    }

    pub fn decode(&mut self, message: pb::FromWorker) -> DecodeResult<DecodedWorkerMessage> {
        use pb::from_worker::Kind as Wire;
        match required(message.kind, "a message's kind")? {
            Wire::Chunk(chunk) => self.chunk_buffer.push(&chunk).map(|()| DecodedWorkerMessage::Nothing),
            Wire::Hello(_) => Err(MalformedMessage("a worker says hello twice".into())),
            Wire::Feedback(feedback) => self.decode_feedback(feedback),
            Wire::Heartbeat(_) => Ok(DecodedWorkerMessage::Nothing),
            Wire::Leaving(_) => Ok(DecodedWorkerMessage::Leaving),
        }
    }

    fn decode_feedback(&mut self, wire: pb::Feedback) -> DecodeResult<DecodedWorkerMessage> {
        use pb::feedback::News as Wire;
        let id = LeaseId(wire.lease);
        let mut lease = required(self.leases.remove(&id), "a lease")?;
        let event = match required(wire.news, "a task's event")? {
            Wire::Solution(solution) => TaskEvent::Solution(solution.into()),
            Wire::Progress(progress) => TaskEvent::Progress(progress.into()),
            Wire::LogLine(line) => {
                TaskEvent::LogLine(required(LogDetail::from_name(&line.detail), "a log detail")?, truncated(line.text))
            }
            Wire::Failure(cause) => TaskEvent::Failed(truncated(cause)),
            Wire::HookStop(stop) => {
                TaskEvent::HookStop(stop.fault.map(truncated).map_or(HookStopReason::Requested, HookStopReason::Fault))
            }
            Wire::Report(report) => {
                let (stop, effort) = (report.stop_reason().into(), report.effort.unwrap_or_default().into());
                let outcome = self.decode_outcome(required(report.outcome, "an outcome")?, &mut lease)?;
                let solutions = report.solutions.into_iter().map(Into::into).collect();
                TaskEvent::Report(TaskReport { effort, solutions, outcome }, stop)
            }
        };
        let (job, problem) = (lease.job, lease.problem.clone());
        if !event.is_final() {
            self.leases.insert(id, lease);
        } else if let Some(cached) = self.jobs.get_mut(&job).filter(|_| !lease.stale) {
            cached.node_codecs.insert(lease.thread, lease.node_codec);
        }
        let elapsed = required(Duration::try_from_secs_f64(wire.seconds).ok(), "a task's time")?;
        Ok(DecodedWorkerMessage::Feedback(Box::new(TaskFeedback { job, lease: id, elapsed, event }), problem))
    }

    fn decode_outcome(
        &mut self,
        wire: pb::task_report::Outcome,
        lease: &mut FeedbackDecodingState,
    ) -> DecodeResult<TaskOutcome> {
        use pb::task_report::Outcome as Wire;
        Ok(match wire {
            Wire::Continuous(hash) => {
                TaskOutcome::Continuous(Box::new(self.chunk_buffer.take(&hash)?.unpack_precompiled()?))
            }
            Wire::RootPackage(hash) => TaskOutcome::RootSolved(self.take_root(&hash, lease)?),
            Wire::ClosedAtBound(bound) => TaskOutcome::Closed { bound },
            Wire::StoppedAtBound(bound) => TaskOutcome::Stopped { bound },
            Wire::Subtree(searched) => {
                let root = required(lease.root.as_ref(), "the root package of a subtree")?;
                TaskOutcome::Searched(SubtreeResult {
                    open: lease.node_codec.decode(searched.open, root)?,
                    dropped_bound: searched.dropped_bound,
                    failed_bound: searched.failed_bound,
                    knowledge: decode_knowledge(&searched.knowledge, root)?,
                    wants_restart: searched.wants_restart,
                })
            }
            Wire::Unbounded(_) => TaskOutcome::Unbounded,
            Wire::Priced(hash) => TaskOutcome::Priced(self.chunk_buffer.take(&hash)?.unpack_transient()?),
            Wire::Done(_) => TaskOutcome::Done,
        })
    }

    fn take_root(&mut self, hash: &[u8], lease: &FeedbackDecodingState) -> DecodeResult<Arc<RootPackage>> {
        let blob = self.chunk_buffer.take(hash)?;
        let root: Arc<RootPackage> = Arc::new(blob.unpack_precompiled()?);
        root.model().validate().map_err(|error| MalformedMessage(format!("a root package holds an {error}")))?;
        require(
            (0.0..f64::INFINITY).contains(&root.granularity.step) && root.granularity.origin.is_finite(),
            "an objective step is out of range",
        )?;
        // The worker that made the package keeps it.
        if let Some(cached) = self.jobs.get_mut(&lease.job).filter(|_| !lease.stale) {
            cached.blobs.insert(blob.hash());
        }
        self.caches.roots.put(&root, blob);
        Ok(root)
    }
}

fn encode_task(
    task: Task,
    root: Option<&RootPackage>,
    node_codec: &mut NodeCodec,
    max_bytes: usize,
    preceding: &mut Vec<Kind>,
) -> pb::task_assignment::Task {
    use pb::task_assignment::Task as Wire;
    let mut send = |blob: Blob| {
        preceding.extend(blob.chunks().map(Kind::Chunk));
        blob.hash()
    };
    match task {
        Task::Continuous { method } => Wire::ContinuousMethod(method.name().into()),
        Task::Root { restart, racer, idle_threads } => {
            Wire::Root(pb::RootTask { restart: restart.as_ref().map(to_postcard), racer, idle_threads })
        }
        Task::Subtree(subtree) => Wire::Subtree(pb::SubtreeTask {
            nodes: root.map(|root| node_codec.encode_task(&subtree.nodes, root, max_bytes)),
            work: subtree.work,
            node_limit: subtree.node_limit,
            global_bound: subtree.global_bound,
            tree_work: subtree.tree_work,
            ramp_up: subtree.ramp_up,
            deep_plunges: subtree.deep_plunges,
            knowledge_terms: subtree.knowledge_terms,
            knowledge: to_postcard(&subtree.knowledge),
        }),
        Task::Heuristic { round } => Wire::HeuristicRound(round),
        Task::Pricing(pricing) => Wire::Pricing(send(Blob::pack_transient(&pricing))),
        Task::Finish(finish) => Wire::Finish(send(Blob::pack_transient(&finish))),
    }
}
