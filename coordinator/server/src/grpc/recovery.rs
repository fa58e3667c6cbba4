//! Recovery of the stored jobs when a coordinator starts. A job that cannot be read fails without affecting the others,
//! and stays in the store.

use std::sync::Arc;

use branchwork_coordinator::state::{CoordinatorEvent, JobSubmission};
use branchwork_coordinator::status::{JobRecord, JobStatusView};
use branchwork_coordinator::{AdmissionResult, VerifiedStartSolution, lock};
use branchwork_core::task::{FeasibleSolution, Problem};
use branchwork_proto::{JobAction, JobId, JobState, LogEntry, counted};

use super::event_loop::EventLoopInput;
use super::job_service::{HISTORY_BLOB, INCUMBENT_BLOB, JobService, RECORD_BLOB};
use crate::store::{CheckpointArchive, JobStoreError, PROBLEM_BLOB};

impl JobService {
    pub fn recover(&self) -> Result<(), String> {
        for job in self.store.jobs().map_err(|error| format!("cannot read the job store: {error}"))? {
            let _record_guard = lock(&self.record_lock);
            let stored = self
                .store
                .require(job, RECORD_BLOB)
                .and_then(|blob| self.store.unpack::<JobRecord>(&blob, RECORD_BLOB));
            let mut record = stored.clone().unwrap_or_else(|_| JobRecord::new(&Problem::default(), "unreadable"));
            record.info.id = job.0;
            let history = self.store.read(job, HISTORY_BLOB);
            let view = JobStatusView::new(record.clone(), history.clone().ok().flatten().unwrap_or_default(), None);
            self.status.lock().jobs.insert(job, view);
            history.err().into_iter().for_each(|error| self.warn(job, &format!("The earlier log is lost: {error}")));
            let restored = stored.and_then(|_| match record.info.state {
                JobState::Finished => {
                    self.send(EventLoopInput::AnswerStored(job));
                    Ok(())
                }
                JobState::Failed => Ok(()),
                _ => self.restore_job(job, record.clone()),
            });
            if let Err(error) = restored {
                let cause = format!("it cannot be read from the store: {error}");
                tracing::error!(job = job.0, cause, "Job {} failed: {cause}", job.0);
                self.status.lock().jobs.entry(job).and_modify(|view| view.end(record.ended(Err(&cause))));
            }
        }
        Ok(())
    }

    /// Hands a stored job to the event loop, with its last checkpoint and its best solution, which may be newer.
    pub(super) fn restore_job(&self, job: JobId, record: JobRecord) -> Result<(), JobStoreError> {
        let blob = self.store.require(job, PROBLEM_BLOB)?;
        let problem: Arc<Problem> = self.store.unpack(&blob, PROBLEM_BLOB)?;
        self.blob_caches.problems.put(&problem, blob);
        let mut archive = CheckpointArchive::new(self.store.clone(), job);
        let loaded = archive.load(&self.spill_file, &mut |warning| self.warn(job, &warning))?;
        let text = loaded.as_ref().map_or("Starting over, with no checkpoint to go on from".into(), |checkpoint| {
            let (solved, open) = (checkpoint.data.effort.nodes as usize, checkpoint.open_nodes());
            format!("Going on from a checkpoint with {} solved and {open} open", counted(solved, "node"))
        });
        tracing::info!(job = job.0, "Job {}: {text}", job.0);
        let mut checkpoint = loaded.unwrap_or_default();
        // Pack the root package now, so that it does not block a network thread later.
        checkpoint.root.iter().for_each(|root| drop(self.blob_caches.roots.blob_of(root)));
        let solutions = &mut checkpoint.data.solutions;
        match self.store.read::<Arc<FeasibleSolution>>(job, INCUMBENT_BLOB) {
            Ok(incumbent) => solutions.extend(incumbent),
            Err(error) => self.warn(job, &format!("The last solution cannot be used: {error}")),
        }
        let best = solutions.iter().min_by(|a, b| a.objective.total_cmp(&b.objective)).cloned();
        let (priority, paused) = (record.info.priority, record.info.state == JobState::Paused);
        let (attended, cancelled) = (record.attended, record.cancelled);
        self.status.lock().jobs.entry(job).and_modify(|view| {
            (view.record, view.problem, view.best) = (record, Some(problem.clone()), best);
            view.append_log_entry(LogEntry::Note(text));
        });
        let submission = Box::new(JobSubmission {
            start: VerifiedStartSolution::of(&problem),
            problem,
            admission: AdmissionResult::default(),
            priority,
            attended,
            durable: self.is_durable(),
            paused,
            checkpoint: Some(checkpoint),
        });
        self.send_and_wait(job, CoordinatorEvent::JobSubmitted(job, submission), Some(archive));
        if cancelled {
            self.send(EventLoopInput::Event(CoordinatorEvent::ActionRequested(job, JobAction::Cancel)));
        }
        Ok(())
    }
}
