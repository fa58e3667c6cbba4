//! Everything that a command writes for its user: results on standard output, and the log, warnings and errors on
//! standard error and in the log file.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use branchwork_proto::printable;

use super::CommandError;
use crate::text::log::WARNING_PREFIX;
use crate::text::wrap::wrap_log_line;

/// Where the lines of the log go. Like standard error itself, it is global to the process.
struct LogDestination {
    /// Whether standard error gets only warnings and errors.
    quiet: bool,
    /// The log file with its path. It is not buffered, so that it is complete at any moment.
    file: Option<(File, PathBuf)>,
}

static LOG_DESTINATION: Mutex<LogDestination> = Mutex::new(LogDestination { quiet: false, file: None });

fn destination() -> MutexGuard<'static, LogDestination> {
    LOG_DESTINATION.lock().unwrap_or_else(PoisonError::into_inner)
}

/// From now on, standard error gets only warnings and errors.
pub fn be_quiet() {
    destination().quiet = true;
}

pub fn is_quiet() -> bool {
    destination().quiet
}

/// From now on, the log is written to this file too. An existing file is replaced.
pub fn open_log_file(path: &Path) -> io::Result<()> {
    destination().file = Some((File::create(path)?, path.into()));
    Ok(())
}

/// Writes a line of the log, wrapped if it is too long.
pub fn log(line: &str) {
    for line in wrap_log_line(line) {
        if !is_quiet() {
            write_to_stderr(&line);
        }
        write_to_log_file(&line);
    }
}

pub fn warn(warning: &str) {
    write_everywhere(&format!("{WARNING_PREFIX}{warning}"));
}

pub fn error(cause: &str) {
    write_everywhere(&format!("error: {cause}"));
}

/// Writes a warning or an error to standard error and the log file. It is not wrapped, so that a search finds all of
/// it.
fn write_everywhere(line: &str) {
    write_to_stderr(line);
    write_to_log_file(line);
}

/// Writes a line to standard error. A failure is ignored, because a log that nobody reads any more is no reason to
/// stop.
fn write_to_stderr(line: &str) {
    let _ = write_line(&mut io::stderr(), line);
}

/// Writes a line to the log file only, if there is one. After a failure, the command goes on without the file.
pub fn write_to_log_file(line: &str) {
    let mut destination = destination();
    if let Some((file, path)) = &mut destination.file
        && let Err(error) = write_line(file, line)
    {
        write_to_stderr(&format!("{WARNING_PREFIX}the log file {} is incomplete: {error}", path.display()));
        destination.file = None;
    }
}

fn write_line(out: &mut dyn Write, line: &str) -> io::Result<()> {
    out.write_all(format!("{}\n", printable(line)).as_bytes())
}

/// Writes a result to standard output.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), CommandError> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        // A closed pipe is no error, because a reader such as `head` may have seen enough.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(CommandError::other(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn print_lines(lines: impl IntoIterator<Item = String>) -> Result<(), CommandError> {
    print(|out| lines.into_iter().try_for_each(|line| writeln!(out, "{line}")))
}

/// Writes a result to standard output as one line of JSON.
pub fn print_json(value: &impl serde::Serialize) -> Result<(), CommandError> {
    print(|out| serde_json::to_writer(&mut *out, value).map_err(io::Error::from).and_then(|()| writeln!(out)))
}
