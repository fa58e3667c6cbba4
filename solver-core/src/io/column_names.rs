//! Finds a model's columns by name, for the files that accompany a model, such as solutions and branching priorities.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::ParseResult;
use crate::index::Col;
use crate::model::Model;
use crate::text::quoted;

/// An index from the names of a model's columns to the columns.
pub struct ColumnNameIndex<'a> {
    cols: FxHashMap<Cow<'a, str>, Col>,
    /// The length of the longest name.
    longest: usize,
}

impl<'a> ColumnNameIndex<'a> {
    pub fn new(model: &'a Model) -> Self {
        let cols: FxHashMap<_, _> = model.cols().map(|col| (model.col_name(col), col)).collect();
        Self { longest: cols.keys().map(|name| name.len()).max().unwrap_or(0), cols }
    }

    pub fn find(&self, name: &str) -> Option<Col> {
        self.cols.get(name).copied()
    }

    pub fn require(&self, name: &str) -> ParseResult<Col> {
        self.find(name).ok_or_else(|| no_column(name))
    }

    /// The column that `text` starts with, and the rest. A name may hold spaces, so the longest one counts.
    pub fn split_leading<'t>(&self, text: &'t str) -> Option<(Col, &'t str)> {
        let ends_word = |end: &usize| text.as_bytes().get(*end).is_none_or(u8::is_ascii_whitespace);
        let mut ends = (1..=text.len().min(self.longest)).rev().filter(ends_word);
        ends.find_map(|end| Some((self.find(&text[..end])?, text[end..].trim_ascii_start())))
    }
}

/// The error message for an unknown column.
pub fn no_column(name: &str) -> String {
    format!("the model has no column {}", quoted(name))
}

/// The first word of a trimmed line, and the rest.
pub fn split_first_word(text: &str) -> (&str, &str) {
    text.split_once([' ', '\t']).map_or((text, ""), |(word, rest)| (word, rest.trim_ascii_start()))
}

/// Splits a trimmed line into the text before its last word, and that word. For a single word, the second part is
/// empty.
pub fn split_last_word(text: &str) -> (&str, &str) {
    text.rsplit_once([' ', '\t']).map_or((text, ""), |(rest, word)| (rest.trim_ascii_end(), word))
}
