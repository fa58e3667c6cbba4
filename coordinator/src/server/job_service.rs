//! What happens to jobs between the store, the board and the hub. Nothing is acknowledged before it is stored.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use branchwork_core::io::solution_text;
use branchwork_core::solution::Status as SolveStatus;
use branchwork_core::task::{Effort, Problem};
use branchwork_proto::wire::{Blob, Shelves, v1};
use branchwork_proto::{Action, Answer, JobId, JobInfo, JobState, LogEntry, Part, byte_size, counted};
use tokio::sync::mpsc::UnboundedSender;
use tonic::Status;

use super::Settings;
use super::event_loop::EventLoopInput;
use crate::admission::admit;
use crate::dashboard::{self, Office};
use crate::lock;
use crate::node_spill::Cellar;
use crate::state::{Event, Submission};
use crate::status::{Board, Chronicle, Page, Record};
use crate::store::{self, Archive, PROBLEM, Store};
use crate::verification::VerifiedStartSolution;

/// The names of a job's blobs.
pub(super) const RECORD_BLOB: &str = "record";
pub(super) const HISTORY_BLOB: &str = "chronicle";
pub(super) const INCUMBENT_BLOB: &str = "incumbent";
const ANSWER_BLOB: &str = "answer";

const STORE_FILE: &str = "branchwork.db";

pub(super) struct JobService {
    pub settings: Settings,
    pub store: Arc<Store>,
    pub status: Arc<Board>,
    pub spill_file: Arc<Cellar>,
    pub blob_caches: Arc<Shelves>,
    event_loop: UnboundedSender<EventLoopInput>,
    /// Held while a record changes, so that the store and the board agree.
    pub record_lock: Mutex<()>,
    /// The answers that the store has not taken yet.
    unsaved: Mutex<HashMap<JobId, Option<Blob>>>,
}

pub(super) fn unknown_job(job: JobId) -> Status {
    Status::not_found(format!("there is no job {}", job.0))
}

fn unreadable(error: store::Error) -> Status {
    Status::data_loss(format!("the coordinator cannot read its store: {error}"))
}

impl JobService {
    pub fn open(settings: Settings, hub: UnboundedSender<EventLoopInput>) -> Result<Self, String> {
        let store = match &settings.state_dir {
            Some(folder) => {
                std::fs::create_dir_all(folder)
                    .map_err(|error| format!("cannot make {}: {error}", folder.display()))?;
                Store::open(&folder.join(STORE_FILE))
            }
            None => Store::scratch(),
        };
        let store = Arc::new(store.map_err(|error| format!("cannot open the job store: {error}"))?);
        let spill_file = Cellar::new(settings.state_dir.clone().unwrap_or_else(std::env::temp_dir));
        let (status, blob_caches, pen, unsaved) = Default::default();
        Ok(Self { settings, store, status, spill_file, blob_caches, event_loop: hub, record_lock: pen, unsaved })
    }

    pub fn is_durable(&self) -> bool {
        self.settings.state_dir.is_some()
    }

    /// If the hub has ended, so is the server about to.
    pub fn send(&self, input: EventLoopInput) {
        let _ = self.event_loop.send(input);
    }

    /// Returns once the hub has handled the event, and the board shows it.
    pub(super) fn send_and_wait(&self, job: JobId, event: Event, archive: Option<Archive>) {
        let (done, handled) = std::sync::mpsc::channel();
        self.send(EventLoopInput::JobEvent { job, event, archive, done });
        let _ = handled.recv();
    }

    pub fn record(&self, job: JobId) -> Result<Record, Status> {
        self.status.open().jobs.get(&job).map(|page| page.record.clone()).ok_or_else(|| unknown_job(job))
    }

    /// Says so in the job's log and in the coordinator's.
    pub fn warn(&self, job: JobId, text: &str) {
        tracing::warn!(job = job.0, "Job {}: {text}", job.0);
        self.status.open().jobs.entry(job).and_modify(|page| page.write(LogEntry::Note(text.into())));
    }

    pub fn report_store_error(&self, job: JobId, what: &str, error: &store::Error) {
        self.status.open().store_errors += 1;
        self.warn(job, &format!("{what} cannot be stored, and the coordinator will try again: {error}"));
    }

    /// Refuses what exceeds a quota, before its upload. Returns the job if this submission has been made before.
    pub fn check_quotas(&self, submission: &v1::Submission) -> Result<Option<JobInfo>, Status> {
        let (quotas, sheets) = (self.settings.quotas, self.status.open());
        if let Some(page) =
            sheets.jobs.values().find(|page| !submission.key.is_empty() && page.record.key == submission.key)
        {
            return Ok(Some(page.info().clone()));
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
        let open = sheets.jobs.values().filter(|page| !page.info().state.has_ended()).count();
        if open >= quotas.open_jobs {
            let open = counted(open, "unfinished job");
            return Err(Status::resource_exhausted(format!("the coordinator has {open}, which is its --max-jobs")));
        }
        Ok(None)
    }

    pub fn submit(&self, submission: v1::Submission, blob: Blob, unpacked_bytes: u64) -> Result<JobInfo, Status> {
        let problem: Arc<Problem> = blob.unpack_within(unpacked_bytes)?;
        let admission = admit(&problem, Arc::default()).map_err(|refusal| Status::invalid_argument(refusal.0))?;
        let start = VerifiedStartSolution::of(&problem);
        let _pen = lock(&self.record_lock);
        if let Some(earlier) = self.check_quotas(&submission)? {
            return Ok(earlier);
        }
        let v1::Submission { name, priority, attended, key, .. } = submission;
        // A job whose checks were cut short must not run after a restart either.
        let cancelled = admission.stopped.is_some();
        let mut record = Record { key, attended, cancelled, ..Record::new(&problem, &name) };
        record.info.priority = priority;
        let job = self.store.add(&[(PROBLEM, &blob), (RECORD_BLOB, &Blob::pack(&record))]).map_err(|error| {
            self.status.open().store_errors += 1;
            tracing::warn!("A job was refused, because it cannot be stored: {error}");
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
        self.status.open().jobs.insert(job, Page::new(record, Chronicle::default(), Some(problem.clone())));
        let submission = Box::new(Submission {
            problem,
            admission,
            start,
            priority,
            attended,
            durable: self.is_durable(),
            ..Submission::default()
        });
        self.send_and_wait(job, Event::Submitted(job, submission), Some(Archive::new(self.store.clone(), job)));
        Ok(self.record(job)?.info)
    }

    pub fn apply_action(&self, job: JobId, action: Action) -> Result<JobInfo, Status> {
        let _pen = lock(&self.record_lock);
        let mut record = self.record(job)?;
        match (action, record.info.state) {
            (Action::Resume, JobState::Failed) => {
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
            (Action::Cancel, _) => record.cancelled = true,
            (Action::Pause, _) => record.info.state = JobState::Paused,
            (Action::Resume, _) => record.info.state = JobState::Queued,
        }
        self.put_record(job, &record);
        self.status.open().jobs.entry(job).and_modify(|page| page.record.cancelled = record.cancelled);
        tracing::info!(job = job.0, action = action.name(), "Job {} is told to {}", job.0, action.name());
        self.send_and_wait(job, Event::Steered(job, action), None);
        Ok(self.record(job)?.info)
    }

    /// A job has to be steerable with the disk full, so this failure only warns.
    fn put_record(&self, job: JobId, record: &Record) {
        if let Err(error) = self.store.put(job, &[(RECORD_BLOB, &Blob::pack(record))]) {
            self.status.open().store_errors += 1;
            self.warn(job, &format!("A restart of the coordinator will undo this, as it cannot be stored: {error}"));
        }
    }

    /// Stores the job's end and then shows it. With the disk full, the answer is served from memory meanwhile.
    pub fn finish_job(&self, job: JobId, result: Result<Answer, String>) {
        let answer = result.as_ref().ok().map(Blob::pack);
        let _pen = lock(&self.record_lock);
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
        self.status.open().jobs.entry(job).and_modify(|page| page.end(record));
        self.remove_oldest();
    }

    /// A failed job keeps its checkpoints, since it can be resumed.
    fn put_result(&self, job: JobId, record: &Record, answer: Option<&Blob>) -> Result<(), store::Error> {
        let (record, chronicle) = (Blob::pack(record), self.packed_history(job));
        let blobs = [(RECORD_BLOB, &record), (HISTORY_BLOB, &chronicle)]
            .into_iter()
            .chain(answer.map(|answer| (ANSWER_BLOB, answer)));
        self.store.put(job, &blobs.collect::<Vec<_>>())?;
        answer.into_iter().for_each(|_| self.send(EventLoopInput::AnswerStored(job)));
        Ok(())
    }

    pub fn packed_history(&self, job: JobId) -> Blob {
        let chronicle = self.status.open().jobs.get(&job).map(|page| page.history.clone());
        Blob::pack(&chronicle.unwrap_or_default())
    }

    pub fn has_unsaved(&self) -> bool {
        !lock(&self.unsaved).is_empty()
    }

    pub fn retry_unsaved(&self) {
        let _pen = lock(&self.record_lock);
        let unsaved = lock(&self.unsaved).clone();
        for (job, answer) in unsaved {
            if self.record(job).ok().is_none_or(|record| self.put_result(job, &record, answer.as_ref()).is_ok()) {
                lock(&self.unsaved).remove(&job);
            }
        }
    }

    fn remove_oldest(&self) {
        let ending = |(&job, page): (&JobId, &Page)| Some((page.info().ended_at?, job));
        let mut ended: Vec<_> = self.status.open().jobs.iter().filter_map(ending).collect();
        ended.sort_by(|a, b| b.0.total_cmp(&a.0));
        for &(_, job) in ended.iter().skip(self.settings.quotas.ended_jobs) {
            if self.store.remove(job).is_ok() {
                self.status.open().jobs.remove(&job);
            }
        }
    }

    pub fn fetch(&self, job: JobId, part: Part) -> Result<Blob, Status> {
        let record = self.record(job)?;
        match (part, record.info.state) {
            (Part::Problem, _) => self.store.require(job, PROBLEM).map_err(unreadable),
            (Part::Report, _) => Ok(Blob::pack(&dashboard::report(&self.status, job).ok_or_else(|| unknown_job(job))?)),
            (Part::Answer, JobState::Finished) => {
                let unsaved = lock(&self.unsaved).get(&job).cloned().flatten();
                unsaved.map_or_else(|| self.store.require(job, ANSWER_BLOB).map_err(unreadable), Ok)
            }
            (Part::Answer, _) => self.answer_so_far(job, &record.info).map(|answer| Blob::pack(&answer)),
        }
    }

    /// What cancelling the job would give.
    fn answer_so_far(&self, job: JobId, info: &JobInfo) -> Result<Answer, Status> {
        let shown = self.status.open().jobs.get(&job).and_then(|page| page.best.clone());
        let best =
            shown.map_or_else(|| self.store.read(job, INCUMBENT_BLOB).map_err(unreadable), |best| Ok(Some(best)))?;
        let sign = if info.maximise { -1.0 } else { 1.0 };
        Ok(Answer {
            status: SolveStatus::Interrupted,
            method: String::new(),
            objective: best.as_ref().map(|best| sign * best.objective),
            bound: info.progress.bound,
            effort: Effort { work: 0, iterations: info.progress.iterations, nodes: info.progress.nodes },
            solutions: best.into_iter().collect(),
            continuous: None,
        })
    }
}

impl Office for JobService {
    fn steer(&self, job: JobId, action: Action) -> Result<(), String> {
        JobService::apply_action(self, job, action).map(drop).map_err(|status| status.message().into())
    }

    fn solution(&self, job: JobId) -> Result<Option<Vec<u8>>, String> {
        let fetch = |part| self.fetch(job, part).map_err(|status| status.message().to_owned());
        let answer: Answer = fetch(Part::Answer)?.unpack().map_err(|error| error.0)?;
        let Some(values) = answer.values() else { return Ok(None) };
        let at_hand = self.status.open().jobs.get(&job).and_then(|page| page.problem.clone());
        let problem = at_hand.map_or_else(|| fetch(Part::Problem)?.unpack().map_err(|error| error.0), Ok)?;
        Ok(Some(solution_text(&problem.model, values)))
    }
}
