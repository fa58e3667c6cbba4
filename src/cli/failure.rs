//! Errors with their exit codes.

use branchwork_core::io;
use branchwork_core::options::OptionError;

pub struct Failure {
    pub exit_code: u8,
    pub cause: String,
}

impl Failure {
    /// Bad usage or bad input.
    pub fn usage(cause: impl ToString) -> Self {
        Self { exit_code: 2, cause: cause.to_string() }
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
        Self::usage(error)
    }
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
