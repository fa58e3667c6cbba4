//! A job's log as structured data, and helpers for the text in it. The front end that started the solve formats it.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

/// One entry of a job's log.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum LogEntry {
    /// A line of text.
    Note(String),
    /// A row of the progress table; for a new solution, with the technique that found it.
    Row(ProgressSnapshot, Option<String>),
    /// The progress between two rows, for a display that updates in place.
    Live(ProgressSnapshot),
}

/// The progress of a solve at one moment, with the objective and the bound in the model's own sense.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ProgressSnapshot {
    pub seconds: f64,
    pub iterations: u64,
    pub nodes: u64,
    /// The open nodes: those in the pool, on disk, leased to tasks or awaiting a retry.
    pub open: u64,
    /// The incumbent's objective, or a continuous method's current one.
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    /// A continuous method's sum of primal infeasibilities.
    pub infeasibility: Option<f64>,
    /// The threads of all workers.
    pub threads: u64,
    /// The threads that work on this solve.
    pub busy_threads: u64,
}

/// Escapes control characters, so that a name from a file or a peer cannot forge a line or control a terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(char::is_control) {
        return text.into();
    }
    let escape = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.to_string() };
    text.chars().map(escape).collect()
}

/// Formats a size, such as "512 MiB", in the largest unit that leaves a number of at least one.
pub fn byte_size(bytes: u64) -> String {
    let (unit, size) = [("GiB", 1 << 30), ("MiB", 1 << 20), ("KiB", 1 << 10)]
        .into_iter()
        .find(|&(_, size)| bytes >= size)
        .unwrap_or(("bytes", 1));
    format!("{} {unit}", (10.0 * bytes as f64 / size as f64).round() / 10.0)
}

/// Formats a count with its noun, such as "1 row" or "2 rows".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_escaped_and_other_text_is_kept() {
        assert_eq!(printable("größe\u{1b}[2J\nx"), "größe\\u{1b}[2J\\nx");
    }
}
