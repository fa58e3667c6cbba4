//! Writes the best solution to a file such as `best.sol`, and the rest of the solution pool to `best.2.sol` and so on.
//!
//! All files of one pool get the same modification time. That lets a later run tell them from files that a user has
//! saved under such names, without any mark in their content.

use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use branchwork_core::io;
use branchwork_core::model::Model;
use branchwork_proto::{JobAnswer, counted};

use super::{CommandError, console};

/// Writes the best solution to `path`, and the rest of the pool beside it. Without a solution, the file at `path` is
/// left as it is. Numbered files of an earlier pool are removed in any case.
pub fn write_solutions(path: &Path, model: &Model, answer: &JobAnswer) -> Result<(), CommandError> {
    let earlier_pool_time = modification_time(path);
    let write = |path: &Path, values| io::write_solution(path, model, model.objective(values), values);
    match answer.values() {
        Some(values) => write(path, values)?,
        None => console::warn(&format!("there is no solution to write to {}", path.display())),
    }
    let pool_time = modification_time(path);
    for (solution, rank) in answer.solutions.iter().zip(1..).skip(1) {
        let file = pool_file(path, rank);
        write(&file, &solution.values)?;
        if let Some(time) = pool_time.filter(|_| file.is_file())
            && let Err(error) = File::options().write(true).open(&file).and_then(|file| file.set_modified(time))
        {
            console::warn(&format!(
                "a later run will not remove {}, whose time cannot be set: {error}",
                file.display()
            ));
        }
    }
    earlier_pool_time.map_or(Ok(()), |time| remove_stale_pool_files(path, answer.solutions.len().max(1) + 1, time))
}

/// The file's modification time, or `None` unless the path names a regular file, directly or through a link.
fn modification_time(path: &Path) -> Option<SystemTime> {
    path.metadata().ok().filter(|metadata| metadata.is_file())?.modified().ok()
}

/// The file for the solution of a given rank, from 2 on. For rank 2, `best.sol` becomes `best.2.sol`.
fn pool_file(best: &Path, rank: usize) -> PathBuf {
    let mut extension = OsString::from(rank.to_string());
    best.extension().into_iter().for_each(|old| extension.extend([".".as_ref(), old]));
    best.with_extension(extension)
}

/// Removes what is left of an earlier, larger pool, whose files have the modification time `pool_time`.
fn remove_stale_pool_files(best: &Path, first_rank: usize, pool_time: SystemTime) -> Result<(), CommandError> {
    let numbered = (first_rank..).map(|rank| pool_file(best, rank)).take_while(|path| path.symlink_metadata().is_ok());
    let stale: Vec<_> =
        numbered.filter(|path| !path.is_symlink() && modification_time(path) == Some(pool_time)).collect();
    for path in &stale {
        std::fs::remove_file(path).map_err(|error| {
            CommandError::other(format!("cannot remove {}, which is from an earlier pool: {error}", path.display()))
        })?;
    }
    if !stale.is_empty() {
        console::log(&format!("Removed {} of an earlier solution pool", counted(stale.len(), "file")));
    }
    Ok(())
}
