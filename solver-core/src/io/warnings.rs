//! The warnings of a reader, summarised so that a large file cannot flood the log.

use crate::text::quoted;

/// The first warning of one kind, with the number of later ones.
struct RepeatedWarning {
    rule: &'static str,
    first_message: String,
    repeats: usize,
}

/// The warnings from reading one file. It keeps the first of each kind and counts the rest.
#[derive(Default)]
pub struct ParseWarnings(Vec<RepeatedWarning>);

impl ParseWarnings {
    /// Adds a warning. `rule` says what the reader did, and `name` to which row, column or word.
    pub fn add(&mut self, line: usize, rule: &'static str, name: &str) {
        match self.0.iter_mut().find(|known| known.rule == rule) {
            Some(known) => known.repeats += 1,
            None => {
                let first_message = format!("line {line}: {rule}: {}", quoted(name));
                self.0.push(RepeatedWarning { rule, first_message, repeats: 0 });
            }
        }
    }

    pub fn into_messages(self) -> Vec<String> {
        let message = |RepeatedWarning { first_message, repeats, .. }| match repeats {
            0 => first_message,
            _ => format!("{first_message} and {repeats} more"),
        };
        self.0.into_iter().map(message).collect()
    }
}
