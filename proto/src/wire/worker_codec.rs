//! The worker's codec for its stream: it decodes commands and encodes feedback.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use branchwork_core::budget::HookStopReason;
use branchwork_core::mip::RootPackage;
use branchwork_core::options::SolveMethod;
use branchwork_core::task::{Problem, SubtreeTask, Task, TaskOutcome};
use prost::bytes::Bytes;

use super::conversions::decode_knowledge;
use super::nodes::NodeCodec;
use super::pb::from_worker::Kind;
use super::{Blob, BlobChunkBuffer, DecodeResult, pb, required, to_postcard};
use crate::{CommandToWorker, JobId, LeaseId, MAX_WORKER_THREADS, TaskAssignment, TaskEvent, TaskFeedback};

/// What a worker has received for one job, and keeps until the job is forgotten.
struct ReceivedJobData {
    problem: Arc<Problem>,
    /// The root packages, by the hashes of their blobs.
    roots: HashMap<Bytes, Arc<RootPackage>>,
    /// The node codec of each thread that is between tasks. During a task it is kept with the lease.
    node_codecs: HashMap<u32, NodeCodec>,
}

/// What a worker needs to encode a running task's report.
#[derive(Default)]
struct ReportEncodingState {
    /// `None` once the job has been forgotten. Nothing may then be cached, since the job may be resumed under the same
    /// id.
    job: Option<JobId>,
    thread: u32,
    root: Option<Arc<RootPackage>>,
    node_codec: NodeCodec,
}

/// A worker's encoder and decoder for its stream to the coordinator.
#[derive(Default)]
pub struct WorkerCodec {
    jobs: HashMap<JobId, ReceivedJobData>,
    leases: HashMap<LeaseId, ReportEncodingState>,
    chunk_buffer: BlobChunkBuffer,
}

impl WorkerCodec {
    /// Whether the next message may have a large blob to unpack.
    pub fn has_large_blob_pending(&self) -> bool {
        self.chunk_buffer.is_large()
    }

    /// Decodes a message, and returns the command that it completes, if any.
    pub fn decode(&mut self, message: pb::ToWorker) -> DecodeResult<Option<CommandToWorker>> {
        use pb::to_worker::Kind as Wire;
        let command = match required(message.kind, "a message's kind")? {
            Wire::Chunk(chunk) => return self.chunk_buffer.push(&chunk).map(|()| None),
            Wire::Problem(blob) => return self.receive_problem(blob).map(|()| None),
            Wire::RootPackage(blob) => return self.receive_root(blob).map(|()| None),
            Wire::Assign(assignment) => CommandToWorker::Assign(self.decode_assignment(assignment)?),
            Wire::Incumbent(best) => {
                CommandToWorker::Incumbent(JobId(best.job), required(best.solution, "a solution")?.into())
            }
            Wire::RecallLease(lease) => CommandToWorker::Recall(LeaseId(lease)),
            Wire::StopLease(lease) => CommandToWorker::Stop(LeaseId(lease)),
            Wire::ForgetJob(job) => {
                self.jobs.remove(&JobId(job));
                self.leases.values_mut().for_each(|lease| _ = lease.job.take_if(|own| own.0 == job));
                CommandToWorker::Forget(JobId(job))
            }
        };
        Ok(Some(command))
    }

    fn receive_problem(&mut self, blob: pb::JobBlob) -> DecodeResult<()> {
        let problem = Arc::new(self.chunk_buffer.take(&blob.hash)?.unpack_precompiled()?);
        self.jobs
            .insert(JobId(blob.job), ReceivedJobData { problem, roots: HashMap::new(), node_codecs: HashMap::new() });
        Ok(())
    }

    fn receive_root(&mut self, blob: pb::JobBlob) -> DecodeResult<()> {
        let root = Arc::new(self.chunk_buffer.take(&blob.hash)?.unpack_precompiled()?);
        required(self.jobs.get_mut(&JobId(blob.job)), "a job")?.roots.insert(blob.hash, root);
        Ok(())
    }

    fn decode_assignment(&mut self, wire: pb::TaskAssignment) -> DecodeResult<TaskAssignment> {
        let job = required(self.jobs.get_mut(&JobId(wire.job)), "a job")?;
        let root =
            wire.root_package.map(|hash| required(job.roots.get(&hash).cloned(), "a root package")).transpose()?;
        let node_codec = job.node_codecs.remove(&wire.thread).unwrap_or_default();
        let mut lease =
            ReportEncodingState { job: Some(JobId(wire.job)), thread: wire.thread, root: root.clone(), node_codec };
        let task = decode_task(required(wire.task, "a task")?, &mut lease, &mut self.chunk_buffer)?;
        self.leases.insert(LeaseId(wire.lease), lease);
        Ok(TaskAssignment {
            job: JobId(wire.job),
            lease: LeaseId(wire.lease),
            thread: wire.thread,
            threads: wire.threads.clamp(1, MAX_WORKER_THREADS),
            problem: job.problem.clone(),
            root,
            task,
            work_left: wire.work_left,
            time_left: wire.seconds_left.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()),
        })
    }

    /// Encodes feedback, preceded by the chunks of its blob if it has one.
    pub fn encode(&mut self, feedback: TaskFeedback) -> Vec<pb::FromWorker> {
        use pb::feedback::News as Wire;
        let TaskFeedback { job, lease, elapsed, event } = feedback;
        let mut ended = event.is_final().then(|| self.leases.remove(&lease)).flatten();
        let mut kinds = Vec::new();
        let event = match event {
            TaskEvent::Solution(solution) => Wire::Solution(solution.as_ref().into()),
            TaskEvent::Progress(progress) => Wire::Progress(progress.into()),
            TaskEvent::LogLine(detail, text) => Wire::LogLine(pb::LogLine { detail: detail.name().into(), text }),
            TaskEvent::Failed(cause) => Wire::Failure(cause),
            TaskEvent::HookStop(HookStopReason::Requested) => Wire::HookStop(pb::HookStop { fault: None }),
            TaskEvent::HookStop(HookStopReason::Fault(fault)) => Wire::HookStop(pb::HookStop { fault: Some(fault) }),
            TaskEvent::Report(report, stop) => Wire::Report(pb::TaskReport {
                effort: Some(report.effort.into()),
                solutions: report.solutions.iter().map(|solution| solution.as_ref().into()).collect(),
                stop_reason: pb::StopReason::from(stop).into(),
                outcome: Some(self.encode_outcome(report.outcome, job, ended.get_or_insert_default(), &mut kinds)),
            }),
        };
        if let Some((lease, job)) = ended.filter(|lease| lease.job.is_some()).zip(self.jobs.get_mut(&job)) {
            job.node_codecs.insert(lease.thread, lease.node_codec);
        }
        kinds.push(Kind::Feedback(pb::Feedback { lease: lease.0, news: Some(event), seconds: elapsed.as_secs_f64() }));
        kinds.into_iter().map(|kind| pb::FromWorker { kind: Some(kind) }).collect()
    }

    fn encode_outcome(
        &mut self,
        outcome: TaskOutcome,
        job: JobId,
        lease: &mut ReportEncodingState,
        preceding: &mut Vec<Kind>,
    ) -> pb::task_report::Outcome {
        use pb::task_report::Outcome as Wire;
        let mut send = |blob: Blob| {
            preceding.extend(blob.chunks().map(Kind::Chunk));
            blob.hash()
        };
        match outcome {
            TaskOutcome::Continuous(answer) => Wire::Continuous(send(Blob::pack_precompiled(&*answer))),
            TaskOutcome::RootSolved(root) => {
                let hash = send(Blob::pack_precompiled(&*root));
                self.jobs.entry(job).and_modify(|job| job.roots.extend([(hash.clone(), root)]));
                Wire::RootPackage(hash)
            }
            TaskOutcome::Closed { bound } => Wire::ClosedAtBound(bound),
            TaskOutcome::Stopped { bound } => Wire::StoppedAtBound(bound),
            TaskOutcome::Searched(searched) => Wire::Subtree(pb::SubtreeResult {
                open: lease.root.as_ref().map(|root| lease.node_codec.encode(&searched.open, root)),
                dropped_bound: searched.dropped_bound,
                failed_bound: searched.failed_bound,
                knowledge: to_postcard(&searched.knowledge),
                wants_restart: searched.wants_restart,
            }),
            TaskOutcome::Unbounded => Wire::Unbounded(pb::Empty {}),
            TaskOutcome::Priced(priced) => Wire::Priced(send(Blob::pack_transient(&priced))),
            TaskOutcome::Done => Wire::Done(pb::Empty {}),
        }
    }
}

fn decode_task(
    wire: pb::task_assignment::Task,
    lease: &mut ReportEncodingState,
    chunk_buffer: &mut BlobChunkBuffer,
) -> DecodeResult<Task> {
    use pb::task_assignment::Task as Wire;
    let root = || required(lease.root.as_deref(), "a task's root package");
    Ok(match wire {
        Wire::ContinuousMethod(name) => {
            Task::Continuous { method: required(SolveMethod::from_name(&name), "a method")? }
        }
        Wire::Root(pb::RootTask { restart, racer, idle_threads }) => Task::Root {
            restart: restart.map(|bytes| decode_knowledge(&bytes, root()?)).transpose()?,
            racer,
            idle_threads,
        },
        Wire::Subtree(subtree) => Task::Subtree(SubtreeTask {
            nodes: lease.node_codec.decode(subtree.nodes, root()?)?,
            work: subtree.work,
            node_limit: subtree.node_limit,
            global_bound: subtree.global_bound,
            tree_work: subtree.tree_work,
            ramp_up: subtree.ramp_up,
            deep_plunges: subtree.deep_plunges,
            knowledge_terms: subtree.knowledge_terms,
            knowledge: decode_knowledge(&subtree.knowledge, root()?)?,
        }),
        Wire::HeuristicRound(round) => Task::Heuristic { round },
        Wire::Pricing(hash) => Task::Pricing(chunk_buffer.take(&hash)?.unpack_transient()?),
        Wire::Finish(hash) => Task::Finish(chunk_buffer.take(&hash)?.unpack_transient()?),
    })
}
