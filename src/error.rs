//! The library's one error type.

use branchwork_core::io;

/// Why a call gave no result. An infeasible model, or a solve that reaches a limit, is not an error.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is malformed, or has a feature that is not supported.
    #[error("{0}")]
    Refused(String),
    /// Something else went wrong, such as a disk, the network or a hook.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    pub(crate) fn refused(cause: impl ToString) -> Self {
        Self::Refused(cause.to_string())
    }

    pub(crate) fn from_file_error(error: io::FileError) -> Self {
        if error.is_bad_input() { Self::refused(error) } else { Self::Failed(error.to_string()) }
    }
}
