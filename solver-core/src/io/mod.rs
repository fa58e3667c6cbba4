//! Reads and writes models (MPS, QPS, LP, DIMACS), solutions, bases and the other files that accompany a model.
//! `docs/formats.md` gives the rules of each format.
//!
//! A reader passes over its input once, a line at a time, and fails with a message. `parse` adds the file's name and
//! the line number to that message. `model_file` chooses the reader or writer for a model.

mod basis;
mod blocks;
mod builder;
mod column_names;
mod compression;
mod dimacs;
mod error;
mod format;
mod hints;
mod keyword_files;
mod lines;
mod lp;
mod memory_guard;
mod model_file;
mod mps;
mod number;
mod output;
mod output_names;
mod row_sense;
mod solution;
#[cfg(test)]
mod tests;
mod unsupported_formats;
mod warnings;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use self::basis::{read_basis, write_basis};
pub use self::blocks::read_blocks;
pub use self::dimacs::DimacsKind;
pub use self::error::FileError;
pub use self::format::ModelFormat;
pub use self::hints::read_hints;
pub use self::keyword_files::{read_ordering, read_rates, write_ordering};
use self::lines::LineReader;
pub use self::model_file::{
    LoadedModel, parse_model, read_model, read_model_unguarded, write_model, write_model_to_stream,
};
pub use self::solution::{SolutionFile, read_solution, read_start, solution_text, write_solution};

/// A value, or why the current line cannot be read.
type ParseResult<T> = Result<T, String>;

fn open(path: &Path) -> Result<Box<dyn Read>, FileError> {
    if path == Path::new("-") {
        return Ok(Box::new(std::io::stdin()));
    }
    match File::open(path) {
        Ok(file) => Ok(Box::new(file)),
        Err(cause) => Err(FileError::Open { file: path.display().to_string(), cause }),
    }
}

/// Runs a reader, and adds the file's name and the line number to its error.
fn parse<T>(
    reader: impl Read,
    name: &str,
    job: impl FnOnce(&mut LineReader) -> ParseResult<T>,
) -> Result<T, FileError> {
    let mut lines = LineReader::new(reader).map_err(|cause| FileError::Open { file: name.into(), cause })?;
    job(&mut lines).map_err(|cause| FileError::Parse { file: name.into(), line: lines.number().max(1), cause })
}

fn parse_file<T>(path: &Path, job: impl FnOnce(&mut LineReader) -> ParseResult<T>) -> Result<T, FileError> {
    parse(open(path)?, &path.display().to_string(), job)
}
