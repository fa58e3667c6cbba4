//! The coordinator's end of one worker's stream: orders out, feedback in.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use branchwork_core::mip::RootPackage;
use branchwork_core::options::LogDetail;
use branchwork_core::task::{Outcome, Problem, Report, Searched, Task};
use prost::bytes::Bytes;

use super::nodes::Numbering;
use super::parts::decode_lessons;
use super::pb::to_worker::Kind;
use super::{Blob, Decoded, Inbox, Malformed, Shelf, pb, present, require, to_postcard};
use crate::{Assignment, Feedback, JobId, LeaseId, News, Order};

/// The blobs that all of a coordinator's streams share.
#[derive(Default)]
pub struct Shelves {
    pub problems: Shelf<Problem>,
    pub roots: Shelf<RootPackage>,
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
}

pub struct CoordinatorEnd {
    shelves: Arc<Shelves>,
    jobs: HashMap<JobId, Held>,
    leases: HashMap<LeaseId, Lease>,
    inbox: Inbox,
}

impl CoordinatorEnd {
    pub fn new(shelves: Arc<Shelves>) -> Self {
        Self { shelves, jobs: HashMap::new(), leases: HashMap::new(), inbox: Inbox::default() }
    }

    /// Whether the next message may have a blob to unpack.
    pub fn awaits_blob(&self) -> bool {
        !self.inbox.is_empty()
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
                Kind::ForgetJob(job.0)
            }
        };
        kinds.into_iter().chain([last]).map(|kind| pb::ToWorker { kind: Some(kind) }).collect()
    }

    fn encode_assignment(&mut self, assignment: Assignment, before: &mut Vec<Kind>) -> pb::Assignment {
        let Assignment { job, lease, thread, problem, root, task, work_left, time_left } = assignment;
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
        let task = Some(encode_task(task, root.as_deref(), &mut numbering));
        self.leases.insert(lease, Lease { job, thread, problem, root, numbering });
        let seconds_left = time_left.map(|left| left.as_secs_f64());
        pb::Assignment { job: job.0, lease: lease.0, thread, root_package, work_left, seconds_left, task }
    }

    /// The feedback that the message completes, if any, with the problem against which it has to be checked.
    pub fn decode(&mut self, message: pb::FromWorker) -> Decoded<Option<(Feedback, Arc<Problem>)>> {
        match present(message.kind, "a message's kind")? {
            pb::from_worker::Kind::Chunk(chunk) => self.inbox.push(&chunk).map(|()| None),
            pb::from_worker::Kind::Hello(_) => Err(Malformed("a worker says hello twice".into())),
            pb::from_worker::Kind::Feedback(feedback) => self.decode_feedback(feedback).map(Some),
        }
    }

    fn decode_feedback(&mut self, wire: pb::Feedback) -> Decoded<(Feedback, Arc<Problem>)> {
        use pb::feedback::News as Wire;
        let id = LeaseId(wire.lease);
        let mut lease = present(self.leases.remove(&id), "a lease")?;
        let news = match present(wire.news, "a task's news")? {
            Wire::Solution(solution) => News::Solution(solution.into()),
            Wire::Progress(progress) => News::Progress(progress.into()),
            Wire::Note(note) => News::Note(present(LogDetail::from_name(&note.detail), "a log detail")?, note.text),
            Wire::Failure(cause) => News::Failed(cause),
            Wire::Report(report) => {
                let (stop, effort) = (report.stop().into(), report.effort.unwrap_or_default().into());
                let outcome = self.decode_outcome(present(report.outcome, "an outcome")?, &mut lease)?;
                let solutions = report.solutions.into_iter().map(Into::into).collect();
                News::Report(Report { effort, solutions, outcome }, stop)
            }
        };
        let (job, problem) = (lease.job, lease.problem.clone());
        if !news.is_final() {
            self.leases.insert(id, lease);
        } else if let Some(held) = self.jobs.get_mut(&job) {
            held.numberings.insert(lease.thread, lease.numbering);
        }
        Ok((Feedback { job, lease: id, news }, problem))
    }

    fn decode_outcome(&mut self, wire: pb::report::Outcome, lease: &mut Lease) -> Decoded<Outcome> {
        use pb::report::Outcome as Wire;
        Ok(match wire {
            Wire::Continuous(hash) => Outcome::Continuous(self.inbox.take(&hash)?.unpack()?),
            Wire::Rooted(hash) => Outcome::Rooted(self.take_root(&hash, lease.job)?),
            Wire::ClosedAtBound(bound) => Outcome::Closed { bound },
            Wire::StoppedAtBound(bound) => Outcome::Stopped { bound },
            Wire::Searched(searched) => {
                let root = present(lease.root.as_ref(), "the root package of a subtree")?;
                Outcome::Searched(Searched {
                    open: lease.numbering.decode(searched.open, root)?,
                    dropped_bound: searched.dropped_bound,
                    failed_bound: searched.failed_bound,
                    lessons: decode_lessons(&searched.lessons, root)?,
                    wants_restart: searched.wants_restart,
                })
            }
            Wire::Unbounded(_) => Outcome::Unbounded,
            Wire::Done(_) => Outcome::Done,
        })
    }

    fn take_root(&mut self, hash: &[u8], job: JobId) -> Decoded<Arc<RootPackage>> {
        let blob = self.inbox.take(hash)?;
        let root: Arc<RootPackage> = blob.unpack()?;
        root.model().validate().map_err(|error| Malformed(format!("a root package holds an {error}")))?;
        require(
            (0.0..f64::INFINITY).contains(&root.lattice.step) && root.lattice.origin.is_finite(),
            "an objective step is out of range",
        )?;
        // The worker that made the package keeps it.
        self.jobs.entry(job).and_modify(|held| held.blobs.extend([blob.hash()]));
        self.shelves.roots.put(&root, blob);
        Ok(root)
    }
}

fn encode_task(task: Task, root: Option<&RootPackage>, numbering: &mut Numbering) -> pb::assignment::Task {
    use pb::assignment::Task as Wire;
    match task {
        Task::Continuous { method } => Wire::ContinuousMethod(method.name().into()),
        Task::Root { restart } => Wire::Root(pb::Root { restart: restart.as_ref().map(to_postcard) }),
        Task::Subtree(subtree) => Wire::Subtree(pb::Subtree {
            nodes: root.map(|root| numbering.encode_task(&subtree.nodes, root)),
            work: subtree.work,
            node_limit: subtree.node_limit,
            global_bound: subtree.global_bound,
            lessons: to_postcard(&subtree.lessons),
        }),
        Task::Heuristic { round } => Wire::HeuristicRound(round),
    }
}
