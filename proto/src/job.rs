//! The description of a job that users see: its state, the actions on it and the parts that can be downloaded.

use serde::{Deserialize, Serialize};

use crate::ProgressSnapshot;

/// Declares an enum whose variants have fixed names in commands, URLs and messages.
macro_rules! named_enum {
    ($(#[$doc:meta])* pub enum $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        pub enum $name {
            $($(#[$variant_doc])* #[serde(rename = $text)] $variant,)*
        }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }

            pub fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|variant| variant.name() == name)
            }
        }
    };
}

named_enum! {
    /// Where a job is in its life cycle.
    pub enum JobState {
        /// All threads are busy with other jobs.
        Queued = "queued",
        /// No worker that can run the job is connected.
        Waiting = "waiting",
        Running = "running",
        Paused = "paused",
        /// It has reached a status, which may be a limit.
        Finished = "finished",
        Failed = "failed",
    }
}

impl JobState {
    pub fn has_ended(self) -> bool {
        matches!(self, JobState::Finished | JobState::Failed)
    }
}

named_enum! {
    /// What a user can do to a job.
    pub enum JobAction {
        Pause = "pause",
        Resume = "resume",
        /// End the job with the best solution and bound known so far.
        Cancel = "cancel",
    }
}

named_enum! {
    /// A part of a job that a client can download.
    pub enum JobPart {
        Problem = "problem",
        Answer = "answer",
        Report = "report",
    }
}

/// A summary of one job: its state, the size of its model and its progress.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct JobInfo {
    pub id: u64,
    pub name: String,
    pub state: JobState,
    pub priority: i32,
    /// Whether the model is a MIP.
    pub discrete: bool,
    pub maximise: bool,
    pub rows: u64,
    pub columns: u64,
    pub nonzeros: u64,
    /// In seconds since 1970.
    pub submitted_at: f64,
    pub ended_at: Option<f64>,
    /// The status and method of a finished job.
    pub status: Option<String>,
    pub method: Option<String>,
    /// Why the job failed, if it did.
    pub error: Option<String>,
    pub gap: Option<f64>,
    #[serde(flatten)]
    pub progress: ProgressSnapshot,
}

impl JobInfo {
    pub fn set_progress(&mut self, progress: ProgressSnapshot) {
        (self.gap, self.progress) = (crate::relative_gap(progress.objective, progress.bound), progress);
    }
}
