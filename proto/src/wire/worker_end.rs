//! The worker's end of its stream: orders in, feedback out.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use branchwork_core::budget::HookStop;
use branchwork_core::mip::RootPackage;
use branchwork_core::options::Method;
use branchwork_core::task::{Problem, SubtreeTask, Task, TaskOutcome};
use prost::bytes::Bytes;

use super::nodes::Numbering;
use super::parts::decode_lessons;
use super::pb::from_worker::Kind;
use super::{Blob, Decoded, Inbox, pb, present, to_postcard};
use crate::{Assignment, Feedback, JobId, LeaseId, MOST_THREADS, News, Order};

struct Job {
    problem: Arc<Problem>,
    roots: HashMap<Bytes, Arc<RootPackage>>,
    /// By thread, while it is between tasks.
    numberings: HashMap<u32, Numbering>,
}

/// What is needed to write a running task's report.
#[derive(Default)]
struct Lease {
    /// `None` once the job has been forgotten, so that nothing is left for one that is resumed under the same name.
    job: Option<JobId>,
    thread: u32,
    root: Option<Arc<RootPackage>>,
    numbering: Numbering,
}

#[derive(Default)]
pub struct WorkerEnd {
    jobs: HashMap<JobId, Job>,
    leases: HashMap<LeaseId, Lease>,
    inbox: Inbox,
}

impl WorkerEnd {
    /// Whether the next message may have a large blob to unpack.
    pub fn awaits_blob(&self) -> bool {
        self.inbox.is_large()
    }

    /// The order that the message completes, if any.
    pub fn decode(&mut self, message: pb::ToWorker) -> Decoded<Option<Order>> {
        use pb::to_worker::Kind as Wire;
        let order = match present(message.kind, "a message's kind")? {
            Wire::Chunk(chunk) => return self.inbox.push(&chunk).map(|()| None),
            Wire::Problem(blob) => return self.keep_problem(blob).map(|()| None),
            Wire::RootPackage(blob) => return self.keep_root(blob).map(|()| None),
            Wire::Assign(assignment) => Order::Assign(self.decode_assignment(assignment)?),
            Wire::Incumbent(news) => Order::Incumbent(JobId(news.job), present(news.solution, "a solution")?.into()),
            Wire::RecallLease(lease) => Order::Recall(LeaseId(lease)),
            Wire::StopLease(lease) => Order::Stop(LeaseId(lease)),
            Wire::ForgetJob(job) => {
                self.jobs.remove(&JobId(job));
                self.leases.values_mut().for_each(|lease| _ = lease.job.take_if(|own| own.0 == job));
                Order::Forget(JobId(job))
            }
        };
        Ok(Some(order))
    }

    fn keep_problem(&mut self, blob: pb::JobBlob) -> Decoded<()> {
        let problem = self.inbox.take(&blob.hash)?.unpack()?;
        self.jobs.insert(JobId(blob.job), Job { problem, roots: HashMap::new(), numberings: HashMap::new() });
        Ok(())
    }

    fn keep_root(&mut self, blob: pb::JobBlob) -> Decoded<()> {
        let root = self.inbox.take(&blob.hash)?.unpack()?;
        present(self.jobs.get_mut(&JobId(blob.job)), "a job")?.roots.insert(blob.hash, root);
        Ok(())
    }

    fn decode_assignment(&mut self, wire: pb::Assignment) -> Decoded<Assignment> {
        let job = present(self.jobs.get_mut(&JobId(wire.job)), "a job")?;
        let root =
            wire.root_package.map(|hash| present(job.roots.get(&hash).cloned(), "a root package")).transpose()?;
        let numbering = job.numberings.remove(&wire.thread).unwrap_or_default();
        let mut lease = Lease { job: Some(JobId(wire.job)), thread: wire.thread, root: root.clone(), numbering };
        let task = decode_task(present(wire.task, "a task")?, &mut lease, &mut self.inbox)?;
        self.leases.insert(LeaseId(wire.lease), lease);
        Ok(Assignment {
            job: JobId(wire.job),
            lease: LeaseId(wire.lease),
            thread: wire.thread,
            threads: wire.threads.clamp(1, MOST_THREADS),
            problem: job.problem.clone(),
            root,
            task,
            work_left: wire.work_left,
            time_left: wire.seconds_left.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()),
        })
    }

    /// The feedback, after the chunks of its blob if it has one.
    pub fn encode(&mut self, feedback: Feedback) -> Vec<pb::FromWorker> {
        use pb::feedback::News as Wire;
        let Feedback { job, lease, elapsed, news } = feedback;
        let mut ended = news.is_final().then(|| self.leases.remove(&lease)).flatten();
        let mut kinds = Vec::new();
        let news = match news {
            News::Solution(solution) => Wire::Solution(solution.as_ref().into()),
            News::Progress(progress) => Wire::Progress(progress.into()),
            News::Note(detail, text) => Wire::Note(pb::Note { detail: detail.name().into(), text }),
            News::Failed(cause) => Wire::Failure(cause),
            News::Halt(HookStop::Requested) => Wire::Halt(pb::Halt { fault: None }),
            News::Halt(HookStop::Fault(fault)) => Wire::Halt(pb::Halt { fault: Some(fault) }),
            News::Report(report, stop) => Wire::Report(pb::Report {
                effort: Some(report.effort.into()),
                solutions: report.solutions.iter().map(|solution| solution.as_ref().into()).collect(),
                stop: pb::Stop::from(stop).into(),
                outcome: Some(self.encode_outcome(report.outcome, job, ended.get_or_insert_default(), &mut kinds)),
            }),
        };
        if let Some((lease, job)) = ended.filter(|lease| lease.job.is_some()).zip(self.jobs.get_mut(&job)) {
            job.numberings.insert(lease.thread, lease.numbering);
        }
        kinds.push(Kind::Feedback(pb::Feedback { lease: lease.0, news: Some(news), seconds: elapsed.as_secs_f64() }));
        kinds.into_iter().map(|kind| pb::FromWorker { kind: Some(kind) }).collect()
    }

    fn encode_outcome(
        &mut self,
        outcome: TaskOutcome,
        job: JobId,
        lease: &mut Lease,
        before: &mut Vec<Kind>,
    ) -> pb::report::Outcome {
        use pb::report::Outcome as Wire;
        let mut send = |blob: Blob| {
            before.extend(blob.chunks().map(Kind::Chunk));
            blob.hash()
        };
        match outcome {
            TaskOutcome::Continuous(answer) => Wire::Continuous(send(Blob::pack(&answer))),
            TaskOutcome::Rooted(root) => {
                let hash = send(Blob::pack(&root));
                self.jobs.entry(job).and_modify(|job| job.roots.extend([(hash.clone(), root)]));
                Wire::Rooted(hash)
            }
            TaskOutcome::Closed { bound } => Wire::ClosedAtBound(bound),
            TaskOutcome::Stopped { bound } => Wire::StoppedAtBound(bound),
            TaskOutcome::Searched(searched) => Wire::Searched(pb::Searched {
                open: lease.root.as_ref().map(|root| lease.numbering.encode(&searched.open, root)),
                dropped_bound: searched.dropped_bound,
                failed_bound: searched.failed_bound,
                lessons: to_postcard(&searched.knowledge),
                wants_restart: searched.wants_restart,
            }),
            TaskOutcome::Unbounded => Wire::Unbounded(pb::Empty {}),
            TaskOutcome::Priced(priced) => Wire::Priced(send(Blob::of_transient(&priced))),
            TaskOutcome::Done => Wire::Done(pb::Empty {}),
        }
    }
}

fn decode_task(wire: pb::assignment::Task, lease: &mut Lease, inbox: &mut Inbox) -> Decoded<Task> {
    use pb::assignment::Task as Wire;
    let root = || present(lease.root.as_deref(), "a task's root package");
    Ok(match wire {
        Wire::ContinuousMethod(name) => Task::Continuous { method: present(Method::from_name(&name), "a method")? },
        Wire::Root(pb::Root { restart, racer, crowd }) => {
            Task::Root { restart: restart.map(|bytes| decode_lessons(&bytes, root()?)).transpose()?, racer, crowd }
        }
        Wire::Subtree(subtree) => Task::Subtree(SubtreeTask {
            nodes: lease.numbering.decode(subtree.nodes, root()?)?,
            work: subtree.work,
            node_limit: subtree.node_limit,
            global_bound: subtree.global_bound,
            tree_work: subtree.tree_work,
            hurried: subtree.hurried,
            deep: subtree.deep,
            knowledge_terms: subtree.lesson_terms,
            knowledge: decode_lessons(&subtree.lessons, root()?)?,
        }),
        Wire::HeuristicRound(round) => Task::Heuristic { round },
        Wire::Pricing(hash) => Task::Pricing(inbox.take(&hash)?.transient()?),
        Wire::Finish(hash) => Task::Finish(inbox.take(&hash)?.transient()?),
    })
}
