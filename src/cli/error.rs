//! The error that ends a command, with its exit code.

use branchwork_core::io;
use branchwork_core::options::OptionError;

/// The exit code for bad usage or bad input.
pub const EXIT_BAD_INPUT: u8 = 2;

/// The exit code for any other failure.
const EXIT_FAILURE: u8 = 1;

/// Why a command has failed, and the exit code that says so.
pub struct CommandError {
    pub exit_code: u8,
    pub cause: String,
}

impl CommandError {
    /// Bad usage or bad input.
    pub fn usage(cause: impl ToString) -> Self {
        Self { exit_code: EXIT_BAD_INPUT, cause: cause.to_string() }
    }

    /// Any other failure, such as that of a disk or the network.
    pub fn other(cause: impl ToString) -> Self {
        Self { exit_code: EXIT_FAILURE, cause: cause.to_string() }
    }
}

impl From<io::FileError> for CommandError {
    fn from(error: io::FileError) -> Self {
        crate::Error::from_file_error(error).into()
    }
}

impl From<OptionError> for CommandError {
    fn from(error: OptionError) -> Self {
        Self::usage(error)
    }
}

impl From<crate::Error> for CommandError {
    fn from(error: crate::Error) -> Self {
        match error {
            crate::Error::Refused(cause) => Self::usage(cause),
            crate::Error::Failed(cause) => Self::other(cause),
        }
    }
}

impl From<branchwork_proto::client::ClientError> for CommandError {
    fn from(error: branchwork_proto::client::ClientError) -> Self {
        crate::remote::to_library_error(error).into()
    }
}
