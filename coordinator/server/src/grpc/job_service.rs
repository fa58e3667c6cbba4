//! The operations on jobs: submitting, pausing, resuming, cancelling, finishing and fetching.
//!
//! Each keeps the store, the status views and the state machine consistent. Nothing is acknowledged before it is
//! stored.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use branchwork_coordinator::node_spill::NodeSpillFile;
use branchwork_coordinator::state::{CoordinatorEvent, JobSubmission};
use branchwork_coordinator::status::{JobHistory, JobRecord, JobStatusView, SharedStatusView};
use branchwork_coordinator::{VerifiedStartSolution, admit, lock};
use branchwork_core::io::solution_text;
use branchwork_core::solution::Status as SolveStatus;
use branchwork_core::task::{Problem, SolveEffort};
use branchwork_proto::wire::{Blob, SharedBlobCaches, v1};
use branchwork_proto::{JobAction, JobAnswer, JobId, JobInfo, JobPart, JobState, LogEntry, byte_size, counted};
use tokio::sync::mpsc::UnboundedSender;
use tonic::Status;

use super::CoordinatorSettings;
use super::event_loop::EventLoopInput;
use crate::dashboard::{self, DashboardBackend};
use crate::store::{self, CheckpointArchive, JobStore, PROBLEM_BLOB};

/// The name of the blob that holds a job's `JobRecord`.
pub(super) const RECORD_BLOB: &str = "record";

/// The name of the blob that holds a job's `JobHistory`. The stored name must not change.
pub(super) const HISTORY_BLOB: &str = "chronicle";

/// The name of the blob that holds a job's best solution, which may be newer than its last checkpoint.
pub(super) const INCUMBENT_BLOB: &str = "incumbent";

/// The name of the blob that holds a finished job's answer.
const ANSWER_BLOB: &str = "answer";

/// The name of the store's file in the state directory.
const STORE_FILE: &str = "branchwork.db";

/// The coordinator's operations on jobs, with the store, status views and caches that they use. Its methods may block.
pub(super) struct JobService {
    pub settings: CoordinatorSettings,
    pub store: Arc<JobStore>,
    pub status: Arc<SharedStatusView>,
    pub spill_file: Arc<NodeSpillFile>,
    /// The packed forms of the problems and root packages that workers are sent.
    pub blob_caches: Arc<SharedBlobCaches>,
    event_loop: UnboundedSender<EventLoopInput>,
    /// Held while a job's record changes, so that the store and the status view agree.
    pub record_lock: Mutex<()>,
    /// The ended jobs whose results could not be stored yet, each with its answer unless it failed.
    unsaved: Mutex<HashMap<JobId, Option<Blob>>>,
}

pub(super) fn unknown_job(job: JobId) -> Status {
    Status::not_found(format!("there is no job {}", job.0))
}

fn unreadable(error: store::JobStoreError) -> Status {
    Status::data_loss(format!("the coordinator cannot read its store: {error}"))
}

impl JobService {
    pub fn open(settings: CoordinatorSettings, event_loop: UnboundedSender<EventLoopInput>) -> Result<Self, String> {
        let store = match &settings.state_dir {
            Some(folder) => {
                std::fs::create_dir_all(folder)
                    .map_err(|error| format!("cannot make {}: {error}", folder.display()))?;
                JobStore::open(&folder.join(STORE_FILE))
            }
            None => JobStore::temporary(),
        };
        let store = Arc::new(store.map_err(|error| format!("cannot open the job store: {error}"))?);
        let spill_file = NodeSpillFile::new(settings.state_dir.clone().unwrap_or_else(std::env::temp_dir));
        let (status, blob_caches, record_lock, unsaved) = Default::default();
        Ok(Self { settings, store, status, spill_file, blob_caches, event_loop, record_lock, unsaved })
    }

    /// Whether jobs survive a restart of the coordinator.
    pub fn is_durable(&self) -> bool {
        self.settings.state_dir.is_some()
    }

    /// Sends an input to the event loop. If the loop has ended, the input is dropped, since the server is about to
    /// stop.
    pub fn send(&self, input: EventLoopInput) {
        let _ = self.event_loop.send(input);
    }

    /// Returns once the event loop has handled the event and the status view shows its result.
    pub(super) fn send_and_wait(&self, job: JobId, event: CoordinatorEvent, archive: Option<CheckpointArchive>) {
        let (done, handled) = std::sync::mpsc::channel();
        self.send(EventLoopInput::JobEvent { job, event, archive, done });
        let _ = handled.recv();
    }

    pub fn record(&self, job: JobId) -> Result<JobRecord, Status> {
        self.status.lock().jobs.get(&job).map(|view| view.record.clone()).ok_or_else(|| unknown_job(job))
    }

    /// Writes a warning to the job's log and to the coordinator's.
    pub fn warn(&self, job: JobId, text: &str) {
        tracing::warn!(job = job.0, "Job {}: {text}", job.0);
        self.status.lock().jobs.entry(job).and_modify(|view| view.append_log_entry(LogEntry::Note(text.into())));
    }

    pub fn report_store_error(&self, job: JobId, what: &str, error: &store::JobStoreError) {
        self.status.lock().store_errors += 1;
        self.warn(job, &format!("{what} cannot be stored, and the coordinator will try again: {error}"));
    }

    /// Rejects a submission that exceeds a quota. It needs only the header, so it can run before the upload. Returns
    /// the existing job if a submission with the same key has been made before.
    pub fn check_quotas(&self, submission: &v1::Submission) -> Result<Option<JobInfo>, Status> {
        let (quotas, status) = (self.settings.quotas, self.status.lock());
        if let Some(view) =
            status.jobs.values().find(|view| !submission.key.is_empty() && view.record.key == submission.key)
        {
            return Ok(Some(view.info().clone()));
        }
        let header = submission.problem.clone().unwrap_or_default();
        for (bytes, limit, form, flag) in [
            (header.packed_bytes, quotas.upload_bytes, "compressed", "--max-upload"),
            (header.unpacked_bytes, quotas.unpacked_bytes, "unpacked", "--max-unpacked"),
        ] {
            if bytes > limit {
                let (size, limit) = (byte_size(bytes), byte_size(limit));
                return Err(Status::resource_exhausted(format!(
                    "the model takes {size} {form}, and the coordinator's {flag} is {limit}"
                )));
            }
        }
        let open = status.jobs.values().filter(|view| !view.info().state.has_ended()).count();
        if open >= quotas.open_jobs {
            let open = counted(open, "unfinished job");
            return Err(Status::resource_exhausted(format!("the coordinator has {open}, which is its --max-jobs")));
        }
        Ok(None)
    }

    pub fn submit(&self, submission: v1::Submission, blob: Blob, unpacked_bytes: u64) -> Result<JobInfo, Status> {
        let problem: Arc<Problem> = blob.unpack_within(unpacked_bytes)?;
        let admission = admit(&problem, Arc::default()).map_err(|rejection| Status::invalid_argument(rejection.0))?;
        let start = VerifiedStartSolution::of(&problem);
        let _record_guard = lock(&self.record_lock);
        if let Some(earlier) = self.check_quotas(&submission)? {
            return Ok(earlier);
        }
        let v1::Submission { name, priority, attended, key, .. } = submission;
        // A job whose checks were cut short must not run after a restart either.
        let cancelled = admission.stopped.is_some();
        let mut record = JobRecord { key, attended, cancelled, ..JobRecord::new(&problem, &name) };
        record.info.priority = priority;
        let job = self.store.add(&[(PROBLEM_BLOB, &blob), (RECORD_BLOB, &Blob::pack(&record))]).map_err(|error| {
            self.status.lock().store_errors += 1;
            tracing::warn!("A job was rejected, because it cannot be stored: {error}");
            Status::resource_exhausted(format!("the coordinator cannot store the job: {error}"))
        })?;
        record.info.id = job.0;
        let (name, rows, columns) = (&record.info.name, record.info.rows as usize, record.info.columns as usize);
        tracing::info!(
            job = job.0,
            name,
            "Job {} ({name}) started: {}, {}",
            job.0,
            counted(rows, "row"),
            counted(columns, "column")
        );
        self.blob_caches.problems.put(&problem, blob);
        self.status.lock().jobs.insert(job, JobStatusView::new(record, JobHistory::default(), Some(problem.clone())));
        let submission = Box::new(JobSubmission {
            problem,
            admission,
            start,
            priority,
            attended,
            durable: self.is_durable(),
            ..JobSubmission::default()
        });
        self.send_and_wait(
            job,
            CoordinatorEvent::JobSubmitted(job, submission),
            Some(CheckpointArchive::new(self.store.clone(), job)),
        );
        Ok(self.record(job)?.info)
    }

    pub fn apply_action(&self, job: JobId, action: JobAction) -> Result<JobInfo, Status> {
        let _record_guard = lock(&self.record_lock);
        let mut record = self.record(job)?;
        match (action, record.info.state) {
            (JobAction::Resume, JobState::Failed) => {
                (record.info.state, record.info.error, record.info.ended_at) = (JobState::Queued, None, None);
                (record.attended, record.cancelled) = (false, false);
                lock(&self.unsaved).remove(&job);
                self.put_record(job, &record);
                self.restore_job(job, record).map_err(unreadable)?;
                return Ok(self.record(job)?.info);
            }
            (_, JobState::Finished | JobState::Failed) => {
                return Err(Status::failed_precondition(format!(
                    "job {} has {} already",
                    job.0,
                    record.info.state.name()
                )));
            }
            (JobAction::Cancel, _) => record.cancelled = true,
            (JobAction::Pause, _) => record.info.state = JobState::Paused,
            (JobAction::Resume, _) => record.info.state = JobState::Queued,
        }
        self.put_record(job, &record);
        self.status.lock().jobs.entry(job).and_modify(|view| view.record.cancelled = record.cancelled);
        tracing::info!(job = job.0, action = action.name(), "Job {}: {} requested", job.0, action.name());
        self.send_and_wait(job, CoordinatorEvent::ActionRequested(job, action), None);
        Ok(self.record(job)?.info)
    }

    /// Stores the job's record. A failure only gives a warning, because it must be possible to pause or cancel a job
    /// when the disk is full.
    fn put_record(&self, job: JobId, record: &JobRecord) {
        if let Err(error) = self.store.put(job, &[(RECORD_BLOB, &Blob::pack(record))]) {
            self.status.lock().store_errors += 1;
            self.warn(job, &format!("A restart of the coordinator will undo this, as it cannot be stored: {error}"));
        }
    }

    /// Stores the job's result, and then updates its status view. If the disk is full, the answer is served from memory
    /// until a retry succeeds.
    pub fn finish_job(&self, job: JobId, result: Result<JobAnswer, String>) {
        let answer = result.as_ref().ok().map(Blob::pack);
        let _record_guard = lock(&self.record_lock);
        let Ok(record) = self.record(job) else { return };
        let record = record.ended(result.as_ref().map_err(String::as_str));
        if let Err(error) = self.put_result(job, &record, answer.as_ref()) {
            self.report_store_error(job, "The result", &error);
            lock(&self.unsaved).insert(job, answer);
        }
        match &result {
            Ok(answer) => {
                tracing::info!(job = job.0, status = answer.status.name(), "Job {} ended: {}", job.0, answer.status)
            }
            Err(cause) => tracing::warn!(job = job.0, cause, "Job {} failed: {cause}", job.0),
        }
        self.status.lock().jobs.entry(job).and_modify(|view| view.end(record));
        self.remove_excess_ended_jobs();
    }

    /// Stores the job's final record, history and answer. A failed job keeps its checkpoints, since it can be resumed.
    fn put_result(&self, job: JobId, record: &JobRecord, answer: Option<&Blob>) -> Result<(), store::JobStoreError> {
        let (record, history) = (Blob::pack(record), self.packed_history(job));
        let blobs = [(RECORD_BLOB, &record), (HISTORY_BLOB, &history)]
            .into_iter()
            .chain(answer.map(|answer| (ANSWER_BLOB, answer)));
        self.store.put(job, &blobs.collect::<Vec<_>>())?;
        answer.into_iter().for_each(|_| self.send(EventLoopInput::AnswerStored(job)));
        Ok(())
    }

    pub fn packed_history(&self, job: JobId) -> Blob {
        let history = self.status.lock().jobs.get(&job).map(|view| view.history.clone());
        Blob::pack(&history.unwrap_or_default())
    }

    pub fn has_unsaved(&self) -> bool {
        !lock(&self.unsaved).is_empty()
    }

    pub fn retry_unsaved(&self) {
        let _record_guard = lock(&self.record_lock);
        let unsaved = lock(&self.unsaved).clone();
        for (job, answer) in unsaved {
            if self.record(job).ok().is_none_or(|record| self.put_result(job, &record, answer.as_ref()).is_ok()) {
                lock(&self.unsaved).remove(&job);
            }
        }
    }

    /// Removes the ended jobs that exceed the quota, oldest first.
    fn remove_excess_ended_jobs(&self) {
        let ending = |(&job, view): (&JobId, &JobStatusView)| Some((view.info().ended_at?, job));
        let mut ended: Vec<_> = self.status.lock().jobs.iter().filter_map(ending).collect();
        ended.sort_by(|(a, _), (b, _)| b.total_cmp(a));
        for &(_, job) in ended.iter().skip(self.settings.quotas.ended_jobs) {
            if self.store.remove(job).is_ok() {
                self.status.lock().jobs.remove(&job);
            }
        }
    }

    pub fn fetch(&self, job: JobId, part: JobPart) -> Result<Blob, Status> {
        let record = self.record(job)?;
        match (part, record.info.state) {
            (JobPart::Problem, _) => self.store.require(job, PROBLEM_BLOB).map_err(unreadable),
            (JobPart::Report, _) => {
                Ok(Blob::pack(&dashboard::report(&self.status, job).ok_or_else(|| unknown_job(job))?))
            }
            (JobPart::Answer, JobState::Finished) => {
                let unsaved = lock(&self.unsaved).get(&job).cloned().flatten();
                unsaved.map_or_else(|| self.store.require(job, ANSWER_BLOB).map_err(unreadable), Ok)
            }
            (JobPart::Answer, _) => self.answer_so_far(job, &record.info).map(|answer| Blob::pack(&answer)),
        }
    }

    /// The answer that cancelling the job now would give.
    fn answer_so_far(&self, job: JobId, info: &JobInfo) -> Result<JobAnswer, Status> {
        let shown = self.status.lock().jobs.get(&job).and_then(|view| view.best.clone());
        let best =
            shown.map_or_else(|| self.store.read(job, INCUMBENT_BLOB).map_err(unreadable), |best| Ok(Some(best)))?;
        let sign = if info.maximise { -1.0 } else { 1.0 };
        Ok(JobAnswer {
            status: SolveStatus::Interrupted,
            method: String::new(),
            objective: best.as_ref().map(|best| sign * best.objective),
            bound: info.progress.bound,
            effort: SolveEffort { work: 0, iterations: info.progress.iterations, nodes: info.progress.nodes },
            solutions: best.into_iter().collect(),
            continuous: None,
        })
    }
}

impl DashboardBackend for JobService {
    fn apply_action(&self, job: JobId, action: JobAction) -> Result<(), String> {
        JobService::apply_action(self, job, action).map(drop).map_err(|status| status.message().into())
    }

    fn solution(&self, job: JobId) -> Result<Option<Vec<u8>>, String> {
        let fetch = |part| self.fetch(job, part).map_err(|status| status.message().to_owned());
        let answer: JobAnswer = fetch(JobPart::Answer)?.unpack().map_err(|error| error.0)?;
        let Some(values) = answer.values() else { return Ok(None) };
        let in_memory = self.status.lock().jobs.get(&job).and_then(|view| view.problem.clone());
        let problem = in_memory.map_or_else(|| fetch(JobPart::Problem)?.unpack().map_err(|error| error.0), Ok)?;
        Ok(Some(solution_text(&problem.model, values)))
    }
}
