//! Errors with their exit codes.

use branchwork_core::io;
use branchwork_core::options::{OptionError, Options};

/// An unknown name that is this similar to an option's, on a scale from 0 to 1, is taken for a slip.
const SLIP_SIMILARITY: f64 = 0.7;

/// The exit code for bad usage or bad input.
pub const BAD_INPUT: u8 = 2;

pub struct Failure {
    pub exit_code: u8,
    pub cause: String,
}

impl Failure {
    /// Bad usage or bad input.
    pub fn usage(cause: impl ToString) -> Self {
        Self { exit_code: BAD_INPUT, cause: cause.to_string() }
    }

    pub fn other(cause: impl ToString) -> Self {
        Self { exit_code: 1, cause: cause.to_string() }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        crate::Error::of_file(error).into()
    }
}

impl From<OptionError> for Failure {
    fn from(error: OptionError) -> Self {
        match &error {
            OptionError::Unknown(name) => match similar_option(name) {
                Some(meant) => Self::usage(format!("{error}. Did you mean '{meant}'?")),
                None => Self::usage(error),
            },
            OptionError::Value { .. } => Self::usage(error),
        }
    }
}

fn similar_option(name: &str) -> Option<&'static str> {
    let name = name.to_lowercase();
    let known = Options::descriptions().into_iter().map(|option| option.name);
    let scored = known.map(|known| (strsim::normalized_damerau_levenshtein(&name, known), known));
    scored.filter(|best| best.0 >= SLIP_SIMILARITY).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}

impl From<crate::Error> for Failure {
    fn from(error: crate::Error) -> Self {
        match error {
            crate::Error::Refused(cause) => Self::usage(cause),
            crate::Error::Failed(cause) => Self::other(cause),
        }
    }
}

impl From<branchwork_proto::client::Error> for Failure {
    fn from(error: branchwork_proto::client::Error) -> Self {
        crate::remote::failure(error).into()
    }
}
