//! Takes checkpoints when they are due, and writes them on a thread of its own.

use std::collections::HashMap;
use std::io;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use branchwork_core::task::Effort;
use branchwork_proto::JobId;

use super::{Archive, Error};
use crate::lock;
use crate::state::State;

pub const DEFAULT_CHECKPOINT_INTERVAL: Duration = Duration::from_secs(30);

/// A young job's checkpoints lie this share of its time apart, but no less than the least.
const INTERVAL_SHARE_OF_ELAPSED: f64 = 0.25;
const MIN_CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);

/// The next checkpoint waits for this many times as long as the last took to write.
const MIN_INTERVAL_PER_WRITE_TIME: u32 = 5;

type QueuedStoreWrite = Box<dyn FnOnce() + Send>;

/// How a checkpoint went.
pub struct CheckpointWriteResult {
    pub job: JobId,
    pub result: Result<(), Error>,
    write_time: Duration,
}

struct JobCheckpointSchedule {
    archive: Arc<Mutex<Archive>>,
    /// `None` while a checkpoint is being written.
    due: Option<Duration>,
    interval: Duration,
    /// Where the job stood at its last checkpoint.
    last_saved: Option<(Effort, u64)>,
}

pub struct Checkpointer {
    interval: Duration,
    jobs: HashMap<JobId, JobCheckpointSchedule>,
    writes: Sender<QueuedStoreWrite>,
    thread: JoinHandle<()>,
    outcomes: (Sender<CheckpointWriteResult>, Receiver<CheckpointWriteResult>),
}

impl Checkpointer {
    pub fn start(interval: Duration) -> io::Result<Self> {
        let (chores, queue) = channel::<QueuedStoreWrite>();
        let thread = std::thread::Builder::new().name("checkpoints".into());
        let thread = thread.spawn(move || queue.into_iter().for_each(|chore| chore()))?;
        Ok(Self { interval, jobs: HashMap::new(), writes: chores, thread, outcomes: channel() })
    }

    // RENAME: add_job
    pub fn adopt(&mut self, job: JobId, archive: Archive, now: Duration) {
        let interval = self.interval.min(MIN_CHECKPOINT_INTERVAL);
        self.jobs.insert(
            job,
            JobCheckpointSchedule {
                archive: Arc::new(Mutex::new(archive)),
                due: Some(now + interval),
                interval,
                last_saved: None,
            },
        );
    }

    /// Takes no more checkpoints of the job.
    pub fn remove_job(&mut self, job: JobId) {
        self.jobs.remove(&job);
    }

    /// Runs `chore` on the writing thread, after all that is waiting there.
    pub fn enqueue(&self, chore: impl FnOnce() + Send + 'static) {
        // The thread ends only with its sender.
        let _ = self.writes.send(Box::new(chore));
    }

    /// Takes the checkpoints that are due, and returns how earlier ones have gone.
    // RENAME: poll
    pub fn tend(&mut self, state: &State, now: Duration) -> Vec<CheckpointWriteResult> {
        let written: Vec<_> = self.outcomes.1.try_iter().collect();
        for CheckpointWriteResult { job, result, write_time: took } in &written {
            self.jobs.entry(*job).and_modify(|charge| {
                charge.due = Some(now + charge.interval.max(MIN_INTERVAL_PER_WRITE_TIME * *took));
                charge.last_saved.take_if(|_| result.is_err());
            });
        }
        let due = self.jobs.iter().filter(|(_, charge)| charge.due.is_some_and(|due| now >= due));
        due.map(|(&job, _)| job).collect::<Vec<_>>().into_iter().for_each(|job| self.take_checkpoint(job, state, now));
        written
    }

    fn take_checkpoint(&mut self, job: JobId, state: &State, now: Duration) {
        let Some((charge, checkpoint)) = self.jobs.get_mut(&job).zip(state.checkpoint(job, now)) else { return };
        let facts = &checkpoint.facts;
        charge.interval =
            self.interval.min(facts.elapsed.mul_f64(INTERVAL_SHARE_OF_ELAPSED).max(MIN_CHECKPOINT_INTERVAL));
        let standing = (facts.effort, facts.improvements);
        if charge.last_saved.replace(standing) == Some(standing) || standing == Default::default() {
            charge.due = Some(now + charge.interval);
            return;
        }
        charge.due = None;
        let (archive, outcomes) = (charge.archive.clone(), self.outcomes.0.clone());
        self.enqueue(move || {
            let start = Instant::now();
            let result = lock(&archive).save(checkpoint);
            let _ = outcomes.send(CheckpointWriteResult { job, result, write_time: start.elapsed() });
        });
    }

    /// Takes a last checkpoint of every job, and waits until all is written.
    pub fn finish(mut self, state: &State, now: Duration) -> Vec<CheckpointWriteResult> {
        self.jobs.values_mut().for_each(|charge| charge.last_saved = None);
        self.jobs.keys().copied().collect::<Vec<_>>().into_iter().for_each(|job| self.take_checkpoint(job, state, now));
        drop(self.writes);
        let _ = self.thread.join();
        self.outcomes.1.try_iter().collect()
    }
}
