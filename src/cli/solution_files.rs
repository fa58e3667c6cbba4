//! Writes the best solution to a file such as `best.sol`, and the rest of the solution pool to `best.2.sol` and so on.

use std::ffi::OsString;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use branchwork_core::io;
use branchwork_core::model::Model;
use branchwork_proto::{Answer, counted};
use flate2::read::GzDecoder;

use super::{CommandError, console};

/// Every solution file that we write starts with this.
const SOLUTION_FILE_START: &[u8; 6] = b"=obj= ";

/// Without a solution, the file at `path` is left as it is. Numbered files of an earlier pool are removed in any case.
pub fn write_solutions(path: &Path, model: &Model, answer: &Answer) -> Result<(), CommandError> {
    let write = |path: &Path, values| io::write_solution(path, model, model.objective(values), values);
    match answer.values() {
        Some(values) => write(path, values)?,
        None => console::warn(&format!("there is no solution to write to {}", path.display())),
    }
    for (solution, rank) in answer.solutions.iter().zip(1..).skip(1) {
        write(&pool_file(path, rank), &solution.values)?;
    }
    remove_stale_pool_files(path, answer.solutions.len().max(1) + 1)
}

/// The file for the solution of a given rank, from 2 on. For rank 2, `best.sol` becomes `best.2.sol`.
fn pool_file(best: &Path, rank: usize) -> PathBuf {
    let mut extension = OsString::from(rank.to_string());
    best.extension().into_iter().for_each(|old| extension.extend([".".as_ref(), old]));
    best.with_extension(extension)
}

/// Removes what is left of an earlier, larger pool. A pool's numbers have no gaps, so a file beyond a gap, such as
/// `best.2024.sol`, is the user's own. So is anything that is not a solution file of ours.
fn remove_stale_pool_files(best: &Path, first_rank: usize) -> Result<(), CommandError> {
    let numbered = (first_rank..).map(|rank| pool_file(best, rank)).take_while(|path| path.symlink_metadata().is_ok());
    let stale: Vec<_> = numbered.filter(|path| is_our_solution_file(path)).collect();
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

/// Whether this is a regular file, not a link, that starts as our solution files do.
fn is_our_solution_file(path: &Path) -> bool {
    let is_gzipped = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    let mut start = [0; SOLUTION_FILE_START.len()];
    let read_start = |mut file: File| match is_gzipped {
        true => GzDecoder::new(file).read_exact(&mut start),
        false => file.read_exact(&mut start),
    };
    path.symlink_metadata().is_ok_and(|metadata| metadata.is_file())
        && File::open(path).and_then(read_start).is_ok()
        && &start == SOLUTION_FILE_START
}
