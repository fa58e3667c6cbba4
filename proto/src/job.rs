//! A job as its users see it.

use serde::{Deserialize, Serialize};

use crate::Snapshot;

/// An enum whose variants go by name in commands, URLs and messages.
macro_rules! named {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $text:literal,)* }) => {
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

named! {
    JobState {
        /// Other jobs have the threads.
        Queued = "queued",
        /// There is no worker.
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

named! {
    Action {
        Pause = "pause",
        Resume = "resume",
        /// End the job with the best that is known.
        Cancel = "cancel",
    }
}

named! {
    /// What a client can fetch of a job.
    Part {
        Problem = "problem",
        Answer = "answer",
        Report = "report",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct JobInfo {
    pub id: u64,
    pub name: String,
    pub state: JobState,
    pub priority: i32,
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
    /// Why it failed.
    pub error: Option<String>,
    pub gap: Option<f64>,
    #[serde(flatten)]
    pub progress: Snapshot,
}

impl JobInfo {
    pub fn set_progress(&mut self, progress: Snapshot) {
        (self.gap, self.progress) = (crate::relative_gap(progress.objective, progress.bound), progress);
    }
}
