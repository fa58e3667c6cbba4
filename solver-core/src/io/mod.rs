//! Reads and writes models (MPS, QPS, LP, DIMACS), solutions and bases. `docs/formats.md` gives the rules of each format.
//!
//! A reader sees its input once, a line at a time, and fails with a cause in words. The file's name and the line
//! are added here, in one place.

mod basis;
mod blocks;
mod builder;
mod column_names;
mod dimacs;
mod foreign;
mod hints;
mod keyed;
mod labels;
mod lines;
mod lp;
mod memory_guard;
mod mps;
mod number;
mod output;
mod packing;
mod solution;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use self::basis::{read_basis, write_basis};
pub use self::blocks::read_blocks;
pub use self::dimacs::DimacsKind;
pub use self::hints::read_hints;
pub use self::keyed::{read_ordering, read_rates, write_ordering};
use self::lines::Lines;
use self::memory_guard::MemoryGuard;
pub use self::solution::{SolutionFile, read_solution, read_start, solution_text, write_solution};
use crate::model::Model;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Fields are separated by blanks. The reader turns to fixed fields if the file needs them.
    FreeMps,
    /// Fields are set by position, so names are short and may hold spaces.
    FixedMps,
    /// The CPLEX LP format.
    Lp,
    /// A DIMACS network. The reader takes the kind of problem from the file.
    Dimacs(DimacsKind),
}

impl Format {
    /// The format that a file's extension stands for, in either case and before that of a compression.
    pub fn of_name(name: &str) -> Option<Format> {
        let name = name.to_ascii_lowercase();
        let plain = packing::EXTENSIONS.iter().find_map(|extension| name.strip_suffix(extension));
        match plain.unwrap_or(&name).rsplit_once('.')?.1 {
            "mps" | "qps" => Some(Format::FreeMps),
            "lp" => Some(Format::Lp),
            "min" | "dimacs" => Some(Format::Dimacs(DimacsKind::Min)),
            "max" => Some(Format::Dimacs(DimacsKind::Max)),
            "sp" | "gr" => Some(Format::Dimacs(DimacsKind::Sp)),
            _ => None,
        }
    }

    /// The format that the first line with any text belongs to. That line stays unread.
    fn of_content(lines: &mut Lines) -> Parsed<Format> {
        while lines.advance()? {
            if let Some(word) = lines.current().split_ascii_whitespace().next() {
                let format = match word {
                    _ if mps::can_start_with(word) => Format::FreeMps,
                    _ if dimacs::can_start_with(word) => Format::Dimacs(DimacsKind::Min),
                    _ => Format::Lp,
                };
                lines.unread();
                return Ok(format);
            }
        }
        Err("the file is empty".into())
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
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

impl Error {
    /// Whether the fault lies in what the user gave, and not in the system.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Error::Write { .. })
    }

    fn unwritable(path: &Path, cause: impl ToString) -> Error {
        Error::Unwritable { file: path.display().to_string(), cause: cause.to_string() }
    }
}

/// A value, or why the current line cannot be read.
type Parsed<T> = Result<T, String>;

/// A model, and the places where its file was read in one of several possible ways.
#[derive(Clone, Debug)]
pub struct Loaded {
    pub model: Model,
    pub warnings: Vec<String>,
}

/// Reads a model, plain or compressed. The path `-` is standard input. A model that is about to exhaust the memory is
/// refused.
pub fn read_model(path: &Path) -> Result<Loaded, Error> {
    parse_model(open(path)?, &path.display().to_string(), None)
}

/// As `read_model`, but goes on for as long as memory lasts. It is for a caller that handles the exhaustion itself.
pub fn read_model_unguarded(path: &Path) -> Result<Loaded, Error> {
    parse_with_guard(open(path)?, &path.display().to_string(), None, None)
}

/// Reads a model from a stream that messages call `name`. Without a `format`, the name's extension decides, and
/// failing that the content.
pub fn parse_model(reader: impl Read, name: &str, format: Option<Format>) -> Result<Loaded, Error> {
    parse_with_guard(reader, name, format, Some(MemoryGuard::default()))
}

fn parse_with_guard(
    reader: impl Read,
    name: &str,
    format: Option<Format>,
    guard: Option<MemoryGuard>,
) -> Result<Loaded, Error> {
    let read = |lines: &mut Lines| {
        lines.guard = guard;
        match format.or_else(|| Format::of_name(name)).map_or_else(|| Format::of_content(lines), Ok)? {
            Format::Lp => lp::read(lines),
            Format::Dimacs(_) => dimacs::read(lines),
            format => mps::read(lines, format == Format::FixedMps),
        }
    };
    let mut loaded = parse(reader, name, |lines| read(lines).map_err(|cause| foreign::explain(lines.head(), cause)))?;
    loaded.warnings.iter_mut().for_each(|warning| *warning = format!("{name}: {warning}"));
    Ok(loaded)
}

/// Writes a model, gzipped if the path ends in `.gz`, and returns what the format could not keep exactly.
/// Without a `format`, the extension decides.
pub fn write_model(path: &Path, model: &Model, format: Option<Format>) -> Result<Vec<String>, Error> {
    model.validate().map_err(|cause| Error::unwritable(path, cause))?;
    match format.or_else(|| Format::of_name(&path.to_string_lossy())) {
        Some(Format::Lp) => output::write(path, |out| lp::write(out, model)),
        Some(Format::Dimacs(kind)) => {
            let file = dimacs::File::of(model, kind).map_err(|cause| Error::unwritable(path, cause))?;
            output::write(path, |out| file.write(out))
        }
        Some(format) => {
            mps::check_writable(model).map_err(|cause| Error::unwritable(path, cause))?;
            output::write(path, |out| mps::write(out, model, format == Format::FixedMps))
        }
        None => {
            Err(Error::unwritable(path, "the name must end in .mps, .qps, .lp, .min, .max or .sp, with or without .gz"))
        }
    }
}

fn open(path: &Path) -> Result<Box<dyn Read>, Error> {
    if path == Path::new("-") {
        return Ok(Box::new(std::io::stdin()));
    }
    match File::open(path) {
        Ok(file) => Ok(Box::new(file)),
        Err(cause) => Err(Error::Open { file: path.display().to_string(), cause }),
    }
}

fn parse<T>(reader: impl Read, name: &str, job: impl FnOnce(&mut Lines) -> Parsed<T>) -> Result<T, Error> {
    let mut lines = Lines::new(reader).map_err(|cause| Error::Open { file: name.into(), cause })?;
    job(&mut lines).map_err(|cause| Error::Parse { file: name.into(), line: lines.number().max(1), cause })
}

fn parse_file<T>(path: &Path, job: impl FnOnce(&mut Lines) -> Parsed<T>) -> Result<T, Error> {
    parse(open(path)?, &path.display().to_string(), job)
}
