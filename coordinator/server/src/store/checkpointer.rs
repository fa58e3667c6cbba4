//! Takes checkpoints when they are due, and writes them on a background thread.
//!
//! A new job is checkpointed every second. The interval grows with its running time, up to the configured interval.

use std::collections::HashMap;
use std::io;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use branchwork_coordinator::lock;
use branchwork_coordinator::state::CoordinatorState;
use branchwork_core::task::SolveEffort;
use branchwork_proto::JobId;

use super::{CheckpointArchive, JobStoreError};

/// The default for the longest interval between a job's checkpoints.
pub const DEFAULT_CHECKPOINT_INTERVAL: Duration = Duration::from_secs(30);

/// The interval between a job's checkpoints as a share of its running time.
const INTERVAL_SHARE_OF_ELAPSED: f64 = 0.25;

/// The shortest interval, unless the configured one is shorter still.
const MIN_CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);

/// The next checkpoint waits at least this many times as long as the last one took to write.
const MIN_INTERVAL_PER_WRITE_TIME: u32 = 5;

/// A write to the job store that is waiting for the background thread.
type QueuedStoreWrite = Box<dyn FnOnce() + Send>;

/// The result of writing one checkpoint.
pub struct CheckpointWriteResult {
    pub job: JobId,
    pub result: Result<(), JobStoreError>,
    write_time: Duration,
}

/// When one job's next checkpoint is due, and the archive to which it goes.
struct JobCheckpointSchedule {
    archive: Arc<Mutex<CheckpointArchive>>,
    /// When the next checkpoint is due, or `None` while one is being written.
    due: Option<Duration>,
    interval: Duration,
    /// The job's effort and number of incumbents at its last checkpoint. No checkpoint is written while these are
    /// unchanged.
    last_saved: Option<(SolveEffort, u64)>,
}

/// The scheduler and background writer of all jobs' checkpoints.
pub struct Checkpointer {
    interval: Duration,
    jobs: HashMap<JobId, JobCheckpointSchedule>,
    writes: Sender<QueuedStoreWrite>,
    thread: JoinHandle<()>,
    result_sender: Sender<CheckpointWriteResult>,
    results: Receiver<CheckpointWriteResult>,
}

impl Checkpointer {
    pub fn start(interval: Duration) -> io::Result<Self> {
        let (writes, queue) = channel::<QueuedStoreWrite>();
        let thread = std::thread::Builder::new().name("checkpoints".into());
        let thread = thread.spawn(move || queue.into_iter().for_each(|write| write()))?;
        let (result_sender, results) = channel();
        Ok(Self { interval, jobs: HashMap::new(), writes, thread, result_sender, results })
    }

    pub fn add_job(&mut self, job: JobId, archive: CheckpointArchive, now: Duration) {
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

    /// Stops taking checkpoints of the job.
    pub fn remove_job(&mut self, job: JobId) {
        self.jobs.remove(&job);
    }

    /// Runs `write` on the background thread, after everything that is already queued.
    pub fn enqueue(&self, write: impl FnOnce() + Send + 'static) {
        // The send cannot fail, because the thread ends only when this sender is dropped.
        let _ = self.writes.send(Box::new(write));
    }

    /// Takes the checkpoints that are due, and returns the results of the writes that have completed.
    pub fn poll(&mut self, state: &CoordinatorState, now: Duration) -> Vec<CheckpointWriteResult> {
        let written: Vec<_> = self.results.try_iter().collect();
        for CheckpointWriteResult { job, result, write_time } in &written {
            self.jobs.entry(*job).and_modify(|schedule| {
                schedule.due = Some(now + schedule.interval.max(MIN_INTERVAL_PER_WRITE_TIME * *write_time));
                schedule.last_saved.take_if(|_| result.is_err());
            });
        }
        let due = self.jobs.iter().filter(|(_, schedule)| schedule.due.is_some_and(|due| now >= due));
        due.map(|(&job, _)| job).collect::<Vec<_>>().into_iter().for_each(|job| self.take_checkpoint(job, state, now));
        written
    }

    fn take_checkpoint(&mut self, job: JobId, state: &CoordinatorState, now: Duration) {
        let Some((schedule, checkpoint)) = self.jobs.get_mut(&job).zip(state.checkpoint(job, now)) else { return };
        let data = &checkpoint.data;
        schedule.interval =
            self.interval.min(data.elapsed.mul_f64(INTERVAL_SHARE_OF_ELAPSED).max(MIN_CHECKPOINT_INTERVAL));
        let progress = (data.effort, data.improvements);
        if schedule.last_saved.replace(progress) == Some(progress) || progress == Default::default() {
            schedule.due = Some(now + schedule.interval);
            return;
        }
        schedule.due = None;
        let (archive, results) = (schedule.archive.clone(), self.result_sender.clone());
        self.enqueue(move || {
            let start = Instant::now();
            let result = lock(&archive).save(checkpoint);
            let _ = results.send(CheckpointWriteResult { job, result, write_time: start.elapsed() });
        });
    }

    /// Takes a last checkpoint of every job, and waits until everything is written.
    pub fn finish(mut self, state: &CoordinatorState, now: Duration) -> Vec<CheckpointWriteResult> {
        self.jobs.values_mut().for_each(|schedule| schedule.last_saved = None);
        self.jobs.keys().copied().collect::<Vec<_>>().into_iter().for_each(|job| self.take_checkpoint(job, state, now));
        drop(self.writes);
        let _ = self.thread.join();
        self.results.try_iter().collect()
    }
}
