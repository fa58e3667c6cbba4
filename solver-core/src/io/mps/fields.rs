//! Splits an MPS line into fields, by blanks (free MPS) or by position (fixed MPS), and writes fields so that both ways
//! of reading agree.

use std::io;
use std::ops::Range;

use crate::io::ParseResult;
use crate::io::output::{OutputBuffer, put};

/// The character positions of the fixed format's fields. The first holds a code such as `UP`.
const FIXED_FIELDS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];

/// Text from this position on is ignored in the fixed format, since punched cards had their sequence numbers there.
const CARD_NUMBER_START: usize = 72;

/// The width of a numeric field in the fixed format.
pub const NUMBER_WIDTH: usize = 12;

/// The most fields that a line may have, plus one to detect a surplus.
const MAX_MPS_FIELDS: usize = 7;

/// Whether the fields of an MPS file are separated by blanks or have fixed positions.
#[derive(Clone, Copy, PartialEq)]
pub enum MpsLayout {
    Free,
    Fixed,
}

/// The fields of one MPS line.
#[derive(Default)]
pub struct MpsFields<'a> {
    items: [&'a str; MAX_MPS_FIELDS],
    count: usize,
}

impl<'a> MpsFields<'a> {
    #[inline]
    pub fn by_blanks(line: &'a str) -> Self {
        let mut fields = Self::default();
        for word in line.split_ascii_whitespace().take(MAX_MPS_FIELDS) {
            fields.push(word);
        }
        fields
    }

    /// The fields that are not blank, if the line fits the fixed format. A `$` opens a comment in the fifth field.
    pub fn by_position(line: &'a str) -> Option<Self> {
        let offset = |column: usize| line.char_indices().nth(column).map_or(line.len(), |(offset, _)| offset);
        let (head, tail) = line.split_at(offset(FIXED_FIELDS[4].start));
        let commented = tail.starts_with('$');
        if !fits_fixed_layout(if commented { head } else { line }) {
            return None;
        }
        let mut fields = Self::default();
        let ranges = FIXED_FIELDS.into_iter().take(if commented { 4 } else { FIXED_FIELDS.len() });
        let texts = ranges.map(|range| line[offset(range.start)..offset(range.end)].trim_ascii());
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
fn fits_fixed_layout(line: &str) -> bool {
    let allowed =
        |(column, c): (usize, char)| c == ' ' || c != '\t' && FIXED_FIELDS.iter().any(|f| f.contains(&column));
    line.trim_ascii_end().chars().take(CARD_NUMBER_START).enumerate().all(allowed)
}

/// A splitter of MPS lines that detects the layout in one pass. The layouts differ only where a name holds a space, so
/// lines are split by blanks until one is invalid that way but valid by position.
pub struct MpsLineSplitter {
    layout: MpsLayout,
}

impl MpsLineSplitter {
    pub fn new(layout: MpsLayout) -> Self {
        Self { layout }
    }

    /// Calls `record` with the fields of a line that is not blank. If that fails it is called again with the line split
    /// the other way, so it must change nothing when it fails.
    #[inline]
    pub fn apply(&mut self, line: &str, mut record: impl FnMut(&[&str]) -> ParseResult<()>) -> ParseResult<()> {
        let by_position = || MpsFields::by_position(line);
        let positional = if self.layout == MpsLayout::Fixed { by_position() } else { None };
        let tried_position = positional.is_some();
        let Err(cause) = record(positional.unwrap_or_else(|| MpsFields::by_blanks(line)).as_slice()) else {
            return Ok(());
        };
        let other = if tried_position { Some(MpsFields::by_blanks(line)) } else { by_position() };
        other.and_then(|fields| record(fields.as_slice()).ok()).ok_or(cause)?;
        self.layout = MpsLayout::Fixed;
        Ok(())
    }
}

/// Whether the free format can hold this name. Other readers take a leading `$` for a comment.
pub fn fits_free(name: &str) -> bool {
    !name.contains(|c: char| c == ' ' || c.is_control()) && !name.starts_with('$') && name != "'MARKER'"
}

pub fn fits_fixed(name: &str) -> bool {
    name.len() <= FIXED_FIELDS[1].len() && name.is_ascii() && name.trim() == name && fits_free(&name.replace(' ', "_"))
}

/// Writes a line with each field at its fixed position, or as soon after it as the previous fields allow.
pub fn write(out: &mut OutputBuffer, fields: &[&str]) -> io::Result<()> {
    const BLANKS: &str = "                                                  ";
    let mut column = 0;
    for (field, range) in fields.iter().zip(FIXED_FIELDS).filter(|(field, _)| !field.is_empty()) {
        let gap = range.start.saturating_sub(column).max(1);
        put(out, &[&BLANKS[..gap], field])?;
        column += gap + field.len();
    }
    put(out, &["\n"])
}
