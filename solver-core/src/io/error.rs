//! The error of reading or writing a file.

use std::path::Path;

/// Why a file could not be read or written.
#[derive(Debug, thiserror::Error)]
pub enum FileError {
    #[error("cannot read {file}: {cause}")]
    Open { file: String, cause: std::io::Error },
    #[error("{file}: line {line}: {cause}")]
    Parse { file: String, line: usize, cause: String },
    /// The format cannot hold what was to be written.
    #[error("cannot write {file}: {cause}")]
    Unwritable { file: String, cause: String },
    #[error("cannot write {file}: {cause}")]
    Write { file: String, cause: std::io::Error },
}

impl FileError {
    /// Whether the error is in the user's input, and not in the system.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, FileError::Write { .. })
    }

    pub(super) fn unwritable(path: &Path, cause: impl ToString) -> FileError {
        FileError::Unwritable { file: path.display().to_string(), cause: cause.to_string() }
    }
}
