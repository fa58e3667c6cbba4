//! Splits an MPS line into fields, by blanks or by position, and lays fields out so that both ways agree.

use std::io;
use std::ops::Range;

use crate::io::Parsed;
use crate::io::output::{Output, put};

/// Where the fixed format's fields lie. The first holds a code such as `UP`.
const GRID: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];

/// Punched cards were numbered from here on.
const CARD_NUMBER: usize = 72;

pub const NUMBER_WIDTH: usize = 12;

/// One more than any line may have, so that a surplus shows.
const MOST_FIELDS: usize = 7;

#[derive(Default)]
pub struct Fields<'a> {
    items: [&'a str; MOST_FIELDS],
    count: usize,
}

impl<'a> Fields<'a> {
    #[inline]
    pub fn by_blanks(line: &'a str) -> Self {
        let mut fields = Self::default();
        for word in line.split_ascii_whitespace().take(MOST_FIELDS) {
            fields.push(word);
        }
        fields
    }

    /// The fields that are not blank, if the line lies on the grid. A `$` opens a comment in the fifth field.
    pub fn by_position(line: &'a str) -> Option<Self> {
        let offset = |column: usize| line.char_indices().nth(column).map_or(line.len(), |(offset, _)| offset);
        let (head, tail) = line.split_at(offset(GRID[4].start));
        let commented = tail.starts_with('$');
        if !on_grid(if commented { head } else { line }) {
            return None;
        }
        let mut fields = Self::default();
        let places = GRID.into_iter().take(if commented { 4 } else { GRID.len() });
        let texts = places.map(|place| line[offset(place.start)..offset(place.end)].trim_ascii());
        texts.filter(|text| !text.is_empty()).for_each(|text| fields.push(text));
        (fields.count > 0).then_some(fields)
    }

    #[inline]
    fn push(&mut self, field: &'a str) {
        self.items[self.count] = field;
        self.count += 1;
    }

    #[inline]
    pub fn as_slice(&self) -> &[&'a str] {
        &self.items[..self.count]
    }
}

/// Whether the line is blank between the fixed fields.
fn on_grid(line: &str) -> bool {
    let allowed = |(column, c): (usize, char)| c == ' ' || c != '\t' && GRID.iter().any(|f| f.contains(&column));
    line.trim_ascii_end().chars().take(CARD_NUMBER).enumerate().all(allowed)
}

/// Decides between the two formats in one pass. They differ only where a name holds a space, so lines are split by
/// blanks until one makes no sense that way but does by position.
pub struct Splitter {
    fixed: bool,
}

impl Splitter {
    pub fn new(fixed: bool) -> Self {
        Self { fixed }
    }

    /// Gives `record` the fields of a line that is not blank. It must change nothing when it fails.
    #[inline]
    pub fn apply(&mut self, line: &str, mut record: impl FnMut(&[&str]) -> Parsed<()>) -> Parsed<()> {
        let by_position = || Fields::by_position(line);
        let positional = if self.fixed { by_position() } else { None };
        let tried_position = positional.is_some();
        let Err(cause) = record(positional.unwrap_or_else(|| Fields::by_blanks(line)).as_slice()) else {
            return Ok(());
        };
        let other = if tried_position { Some(Fields::by_blanks(line)) } else { by_position() };
        other.and_then(|fields| record(fields.as_slice()).ok()).ok_or(cause)?;
        self.fixed = true;
        Ok(())
    }
}

/// Whether the free format can hold this name. Other readers take a leading `$` for a comment.
pub fn fits_free(name: &str) -> bool {
    !name.contains(|c: char| c == ' ' || c.is_control()) && !name.starts_with('$') && name != "'MARKER'"
}

pub fn fits_fixed(name: &str) -> bool {
    name.len() <= GRID[1].len() && name.is_ascii() && name.trim() == name && fits_free(&name.replace(' ', "_"))
}

/// Writes a line with each field at its fixed place, or as soon after it as the fields before allow.
pub fn write(out: &mut Output, fields: &[&str]) -> io::Result<()> {
    const BLANKS: &str = "                                                  ";
    let mut column = 0;
    for (field, place) in fields.iter().zip(GRID).filter(|(field, _)| !field.is_empty()) {
        let gap = place.start.saturating_sub(column).max(1);
        put(out, &[&BLANKS[..gap], field])?;
        column += gap + field.len();
    }
    put(out, &["\n"])
}
