//! Text for people to read: the number format, line wrapping, and the lines of a solve's log.

pub mod log;
pub mod number;
pub mod wrap;

/// The width that the log, the summary and the lists of jobs and options fit in.
pub const LINE_WIDTH: usize = 80;
