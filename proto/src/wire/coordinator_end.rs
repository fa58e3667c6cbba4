//! The coordinator's end of one worker's stream: orders out, feedback in.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use branchwork_core::budget::HookStop;
use branchwork_core::mip::RootPackage;
use branchwork_core::options::LogDetail;
use branchwork_core::task::{Problem, SubtreeResult, Task, TaskOutcome, TaskReport};
use prost::bytes::Bytes;

use super::nodes::Numbering;
use super::parts::{abridged, decode_lessons};
use super::pb::to_worker::Kind;
use super::{Blob, Decoded, Inbox, Malformed, Shelf, pb, present, require, to_postcard};
use crate::{Assignment, Feedback, JobId, LeaseId, News, Order};

/// What the numberings of all threads may keep alive together, and the least and most for one.
const NUMBERED_BYTES: usize = 64 << 20;
const NUMBERED_BYTES_PER_THREAD: (usize, usize) = (32 << 10, 4 << 20);

/// What all of a coordinator's streams share.
#[derive(Default)]
pub struct Shelves {
    pub problems: Shelf<Problem>,
    pub roots: Shelf<RootPackage>,
    threads: AtomicUsize,
}

/// What the worker keeps for a job.
#[derive(Default)]
struct Held {
    blobs: HashSet<Bytes>,
    /// By thread, while it is between tasks.
    numberings: HashMap<u32, Numbering>,
}

/// What is needed to read a running task's feedback.
struct Lease {
    job: JobId,
    thread: u32,
    problem: Arc<Problem>,
    root: Option<Arc<RootPackage>>,
    numbering: Numbering,
    /// Its job has been forgotten, so nothing of it may be left for a job that is resumed under the same name.
    stale: bool,
}

/// What a message from a worker means.
pub enum Heard {
    /// With the problem against which it has to be checked.
    Feedback(Box<Feedback>, Arc<Problem>),
    Leaving,
    /// A heartbeat, or part of a blob.
    Nothing,
}

pub struct CoordinatorEnd {
    shelves: Arc<Shelves>,
    threads: usize,
    jobs: HashMap<JobId, Held>,
    leases: HashMap<LeaseId, Lease>,
    inbox: Inbox,
}

impl Drop for CoordinatorEnd {
    fn drop(&mut self) {
        self.shelves.threads.fetch_sub(self.threads, Ordering::Relaxed);
    }
}

impl CoordinatorEnd {
    pub fn new(shelves: Arc<Shelves>, threads: u32) -> Self {
        let threads = threads as usize;
        shelves.threads.fetch_add(threads, Ordering::Relaxed);
        Self { shelves, threads, jobs: HashMap::new(), leases: HashMap::new(), inbox: Inbox::default() }
    }

    /// Whether the next message may have a large blob to unpack.
    pub fn awaits_blob(&self) -> bool {
        self.inbox.is_large()
    }

    /// The order, after the blobs that the worker lacks for it.
    pub fn encode(&mut self, order: Order) -> Vec<pb::ToWorker> {
        let mut kinds = Vec::new();
        let last = match order {
            Order::Assign(assignment) => Kind::Assign(self.encode_assignment(assignment, &mut kinds)),
            Order::Incumbent(job, solution) => {
                Kind::Incumbent(pb::Incumbent { job: job.0, solution: Some(solution.as_ref().into()) })
            }
            Order::Recall(lease) => Kind::RecallLease(lease.0),
            Order::Stop(lease) => Kind::StopLease(lease.0),
            Order::Forget(job) => {
                self.jobs.remove(&job);
                self.leases.values_mut().for_each(|lease| lease.stale |= lease.job == job);
                Kind::ForgetJob(job.0)
            }
        };
        kinds.into_iter().chain([last]).map(|kind| pb::ToWorker { kind: Some(kind) }).collect()
    }

    fn encode_assignment(&mut self, assignment: Assignment, before: &mut Vec<Kind>) -> pb::Assignment {
        let Assignment { job, lease, thread, threads, problem, root, task, work_left, time_left } = assignment;
        let held = self.jobs.entry(job).or_default();
        let mut supply = |blob: Blob, kind: fn(pb::JobBlob) -> Kind| {
            if held.blobs.insert(blob.hash()) {
                before.extend(blob.chunks().map(Kind::Chunk));
                before.push(kind(pb::JobBlob { job: job.0, hash: blob.hash() }));
            }
            blob.hash()
        };
        supply(self.shelves.problems.blob_of(&problem), Kind::Problem);
        let root_package = root.as_ref().map(|root| supply(self.shelves.roots.blob_of(root), Kind::RootPackage));

        let mut numbering = held.numberings.remove(&thread).unwrap_or_default();
        let (least, most) = NUMBERED_BYTES_PER_THREAD;
        let most_bytes = (NUMBERED_BYTES / self.shelves.threads.load(Ordering::Relaxed).max(1)).clamp(least, most);
        let task = Some(encode_task(task, root.as_deref(), &mut numbering, most_bytes, before));
        self.leases.insert(lease, Lease { job, thread, problem, root, numbering, stale: false });
        let seconds_left = time_left.map(|left| left.as_secs_f64());
        pb::Assignment { job: job.0, lease: lease.0, thread, threads, root_package, work_left, seconds_left, task }
    }

    pub fn decode(&mut self, message: pb::FromWorker) -> Decoded<Heard> {
        use pb::from_worker::Kind as Wire;
        match present(message.kind, "a message's kind")? {
            Wire::Chunk(chunk) => self.inbox.push(&chunk).map(|()| Heard::Nothing),
            Wire::Hello(_) => Err(Malformed("a worker says hello twice".into())),
            Wire::Feedback(feedback) => self.decode_feedback(feedback),
            Wire::Heartbeat(_) => Ok(Heard::Nothing),
            Wire::Leaving(_) => Ok(Heard::Leaving),
        }
    }

    fn decode_feedback(&mut self, wire: pb::Feedback) -> Decoded<Heard> {
        use pb::feedback::News as Wire;
        let id = LeaseId(wire.lease);
        let mut lease = present(self.leases.remove(&id), "a lease")?;
        let news = match present(wire.news, "a task's news")? {
            Wire::Solution(solution) => News::Solution(solution.into()),
            Wire::Progress(progress) => News::Progress(progress.into()),
            Wire::Note(note) => {
                News::Note(present(LogDetail::from_name(&note.detail), "a log detail")?, abridged(note.text))
            }
            Wire::Failure(cause) => News::Failed(abridged(cause)),
            Wire::Halt(halt) => News::Halt(halt.fault.map(abridged).map_or(HookStop::Requested, HookStop::Fault)),
            Wire::Report(report) => {
                let (stop, effort) = (report.stop().into(), report.effort.unwrap_or_default().into());
                let outcome = self.decode_outcome(present(report.outcome, "an outcome")?, &mut lease)?;
                let solutions = report.solutions.into_iter().map(Into::into).collect();
                News::Report(TaskReport { effort, solutions, outcome }, stop)
            }
        };
        let (job, problem) = (lease.job, lease.problem.clone());
        if !news.is_final() {
            self.leases.insert(id, lease);
        } else if let Some(held) = self.jobs.get_mut(&job).filter(|_| !lease.stale) {
            held.numberings.insert(lease.thread, lease.numbering);
        }
        let elapsed = present(Duration::try_from_secs_f64(wire.seconds).ok(), "a task's time")?;
        Ok(Heard::Feedback(Box::new(Feedback { job, lease: id, elapsed, news }), problem))
    }

    fn decode_outcome(&mut self, wire: pb::report::Outcome, lease: &mut Lease) -> Decoded<TaskOutcome> {
        use pb::report::Outcome as Wire;
        Ok(match wire {
            Wire::Continuous(hash) => TaskOutcome::Continuous(self.inbox.take(&hash)?.unpack()?),
            Wire::Rooted(hash) => TaskOutcome::Rooted(self.take_root(&hash, lease)?),
            Wire::ClosedAtBound(bound) => TaskOutcome::Closed { bound },
            Wire::StoppedAtBound(bound) => TaskOutcome::Stopped { bound },
            Wire::Searched(searched) => {
                let root = present(lease.root.as_ref(), "the root package of a subtree")?;
                TaskOutcome::Searched(SubtreeResult {
                    open: lease.numbering.decode(searched.open, root)?,
                    dropped_bound: searched.dropped_bound,
                    failed_bound: searched.failed_bound,
                    knowledge: decode_lessons(&searched.lessons, root)?,
                    wants_restart: searched.wants_restart,
                })
            }
            Wire::Unbounded(_) => TaskOutcome::Unbounded,
            Wire::Priced(hash) => TaskOutcome::Priced(self.inbox.take(&hash)?.transient()?),
            Wire::Done(_) => TaskOutcome::Done,
        })
    }

    fn take_root(&mut self, hash: &[u8], lease: &Lease) -> Decoded<Arc<RootPackage>> {
        let blob = self.inbox.take(hash)?;
        let root: Arc<RootPackage> = blob.unpack()?;
        root.model().validate().map_err(|error| Malformed(format!("a root package holds an {error}")))?;
        require(
            (0.0..f64::INFINITY).contains(&root.granularity.step) && root.granularity.origin.is_finite(),
            "an objective step is out of range",
        )?;
        // The worker that made the package keeps it.
        if let Some(held) = self.jobs.get_mut(&lease.job).filter(|_| !lease.stale) {
            held.blobs.insert(blob.hash());
        }
        self.shelves.roots.put(&root, blob);
        Ok(root)
    }
}

fn encode_task(
    task: Task,
    root: Option<&RootPackage>,
    numbering: &mut Numbering,
    most_bytes: usize,
    before: &mut Vec<Kind>,
) -> pb::assignment::Task {
    use pb::assignment::Task as Wire;
    let mut send = |blob: Blob| {
        before.extend(blob.chunks().map(Kind::Chunk));
        blob.hash()
    };
    match task {
        Task::Continuous { method } => Wire::ContinuousMethod(method.name().into()),
        Task::Root { restart, racer, crowd } => {
            Wire::Root(pb::Root { restart: restart.as_ref().map(to_postcard), racer, crowd })
        }
        Task::Subtree(subtree) => Wire::Subtree(pb::Subtree {
            nodes: root.map(|root| numbering.encode_task(&subtree.nodes, root, most_bytes)),
            work: subtree.work,
            node_limit: subtree.node_limit,
            global_bound: subtree.global_bound,
            tree_work: subtree.tree_work,
            hurried: subtree.hurried,
            deep: subtree.deep,
            lesson_terms: subtree.knowledge_terms,
            lessons: to_postcard(&subtree.knowledge),
        }),
        Task::Heuristic { round } => Wire::HeuristicRound(round),
        Task::Pricing(pricing) => Wire::Pricing(send(Blob::of_transient(&pricing))),
        Task::Finish(handover) => Wire::Finish(send(Blob::of_transient(&handover))),
    }
}
