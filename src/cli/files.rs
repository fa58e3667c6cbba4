//! Reading the files that a command is given, and checking the paths that it is to write.

use std::fmt::Display;
use std::path::Path;

use branchwork_core::index::ColVec;
use branchwork_core::model::Model;
use branchwork_core::{io, verify};

use super::memory::set_out_of_memory_message;
use super::{CommandError, console};

pub fn read_model(path: &Path) -> Result<Model, CommandError> {
    set_out_of_memory_message(path, "read");
    let loaded = io::read_model_unguarded(path)?;
    loaded.warnings.iter().for_each(|warning| console::warn(warning));
    Ok(loaded.model)
}

/// Reads a file that refers to a model's rows or columns, such as a solution or a basis.
pub fn read_for_model<T>(
    path: &Path,
    model: &Model,
    read: impl FnOnce(&Path, &Model) -> Result<T, io::FileError>,
) -> Result<T, CommandError> {
    set_out_of_memory_message(path, "read");
    Ok(read(path, model)?)
}

pub fn read_feasible_solution(path: &Path, model: &Model) -> Result<ColVec<f64>, CommandError> {
    let values = read_for_model(path, model, io::read_solution)?.values;
    match verify::check_feasibility(model, &values) {
        Ok(_) => Ok(values),
        Err(violation) => {
            Err(CommandError::usage(format!("{} is infeasible: {}", path.display(), violation.describe(model))))
        }
    }
}

/// Catches a mistyped output path before the solve and not after it.
pub fn check_destination(path: &Path) -> Result<(), CommandError> {
    let directory = path.parent().filter(|directory| !directory.as_os_str().is_empty());
    let cause = match directory {
        Some(directory) if !directory.is_dir() => "its directory does not exist",
        _ if path.is_dir() => "it is a directory",
        _ => return Ok(()),
    };
    Err(CommandError::usage(cannot_write(path, cause)))
}

/// The message for a file that cannot be written.
pub fn cannot_write(path: &Path, cause: impl Display) -> String {
    format!("cannot write {}: {cause}", path.display())
}

/// Whether two paths lead to the same regular file, which need not exist yet. A device may be shared.
pub fn is_same_file(first: &Path, second: &Path) -> bool {
    let resolved = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    (first.is_file() || !first.exists()) && resolved(first).is_some_and(|first| Some(first) == resolved(second))
}
