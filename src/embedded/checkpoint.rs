//! The checkpoint file of a local solve: a store that holds one job.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use branchwork_coordinator::node_spill::NodeSpillFile;
use branchwork_coordinator::state::{CoordinatorState, JobSubmission};
use branchwork_core::task::Problem;
use branchwork_proto::wire::Blob;
use branchwork_proto::{LogEntry, counted};
use branchwork_server::store::{self, CheckpointArchive, Checkpointer, JobStore, PROBLEM_BLOB};

use super::LOCAL_JOB;
use crate::Error;
use crate::text::log::WARNING_PREFIX;

/// The options that decide which nodes a search has pruned. All others may change when it is resumed.
const PRUNING_OPTIONS: [&str; 4] = ["gap", "absolute_gap", "cutoff", "least_improvement"];

/// The open checkpoint file of a local solve.
pub struct CheckpointFile(Checkpointer);

impl CheckpointFile {
    /// Opens or creates the file, and adds its checkpoint, if it has one, to `submission`.
    /// Limits and counts start afresh with each run.
    pub fn open(
        path: &Path,
        interval: Duration,
        spill_store: &Arc<NodeSpillFile>,
        submission: &mut JobSubmission,
        log: &mut dyn FnMut(LogEntry),
    ) -> Result<Self, Error> {
        let unusable = |error: store::JobStoreError| Error::Refused(format!("cannot use the checkpoint file {error}"));
        let (store, problem) = (Arc::new(JobStore::open(path).map_err(unusable)?), submission.problem.clone());
        let job = match store.jobs().map_err(unusable)?[..] {
            [] => store.add(&[(PROBLEM_BLOB, &Blob::pack(&problem))]).map_err(unusable)?,
            [job] => {
                let earlier = store
                    .require(job, PROBLEM_BLOB)
                    .and_then(|blob| store.unpack(&blob, PROBLEM_BLOB))
                    .map_err(unusable)?;
                let reject = |difference| {
                    Error::Refused(format!("the checkpoint file {} was made {difference}", path.display()))
                };
                incompatibility(&earlier, &problem).map_or(Ok(job), |difference| Err(reject(difference)))?
            }
            _ => return Err(Error::Refused(format!("{} is a coordinator's store", path.display()))),
        };
        let mut archive = CheckpointArchive::new(store, job);
        let mut warn = |warning| log(LogEntry::Note(format!("{WARNING_PREFIX}{warning}")));
        submission.checkpoint = archive.load(spill_store, &mut warn).map_err(unusable)?;
        if let Some(checkpoint) = &mut submission.checkpoint {
            let open = counted(checkpoint.open_nodes() as usize, "open node");
            let with = if problem.model.is_mip() { format!(" with {open}") } else { String::new() };
            log(LogEntry::Note(format!("Going on from a checkpoint{with}")));
            let facts = &mut checkpoint.data;
            (facts.elapsed, facts.effort, facts.improvements) = Default::default();
        }
        let mut checkpointer = Checkpointer::start(interval).map_err(|error| Error::Failed(error.to_string()))?;
        checkpointer.add_job(LOCAL_JOB, archive, Duration::ZERO);
        Ok(Self(checkpointer))
    }

    pub fn write_if_due(&mut self, state: &CoordinatorState, now: Duration, log: &mut dyn FnMut(LogEntry)) {
        self.0.poll(state, now).into_iter().for_each(|written| warn_if_failed(written.result, log));
    }

    /// Writes a last checkpoint.
    pub fn close(self, state: &CoordinatorState, now: Duration, log: &mut dyn FnMut(LogEntry)) {
        self.0.finish(state, now).into_iter().for_each(|written| warn_if_failed(written.result, log));
    }
}

fn warn_if_failed(written: Result<(), store::JobStoreError>, log: &mut dyn FnMut(LogEntry)) {
    written
        .unwrap_or_else(|error| log(LogEntry::Note(format!("{WARNING_PREFIX}a checkpoint cannot be stored: {error}"))));
}

/// Why a checkpoint of the `earlier` problem cannot be resumed, as the end of the sentence "It was made …".
fn incompatibility(earlier: &Problem, now: &Problem) -> Option<String> {
    if earlier.model != now.model {
        return Some("for another model".into());
    }
    if earlier.plugin != now.plugin {
        return Some(
            earlier.plugin.as_ref().map_or("without a plugin".into(), |name| format!("with the plugin '{name}'")),
        );
    }
    let value = |problem: &Problem, name| {
        problem.options.changed().into_iter().find_map(|(changed, value)| (changed == name).then_some(value))
    };
    let name = PRUNING_OPTIONS.into_iter().find(|name| value(earlier, *name) != value(now, *name))?;
    Some(value(earlier, name).map_or(format!("with the default {name}"), |value| format!("with {name}={value}")))
}
