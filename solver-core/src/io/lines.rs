//! Turns a stream of bytes into lines of text, whatever its compression, encoding and line ends.

use std::io::{self, Read};
use std::ops::Range;

use encoding_rs::WINDOWS_1252;
use encoding_rs_io::DecodeReaderBytesBuilder;
use memchr::{memchr, memchr2, memrchr2};

use super::ParseResult;
use super::compression::{InputStream, decompressed, peek};
use super::memory_guard::MemoryGuard;

/// The input is read in blocks of this many bytes.
const BLOCK_BYTES: usize = 1 << 16;

/// The limit on a line's length. It is generous, since some programs write a whole objective on one line.
const MAX_LINE_BYTES: usize = 256 << 20;

/// The error for a failed allocation of a line.
const LINE_EXCEEDS_MEMORY: &str = "the line is too long for the memory available";

/// A reader that yields the lines of a file one at a time, decompressed and decoded, and counts them.
pub struct LineReader<'a> {
    /// Checks the memory used by what is built from the lines.
    pub guard: Option<MemoryGuard>,
    source: InputStream<'a>,
    /// Bytes that follow `text` and do not yet make a whole line.
    pending: Vec<u8>,
    /// A block of whole lines.
    text: String,
    /// The current line within `text`.
    line: Range<usize>,
    /// Where the next line starts in `text`.
    next: usize,
    number: usize,
    head: Vec<u8>,
}

impl<'a> LineReader<'a> {
    pub fn new(reader: impl Read + 'a) -> io::Result<Self> {
        let source = decoded(decompressed(Box::new(reader))?)?;
        Ok(Self {
            guard: None,
            source,
            pending: Vec::new(),
            text: String::new(),
            line: 0..0,
            next: 0,
            number: 0,
            head: Vec::new(),
        })
    }

    /// The current line, without its end.
    #[inline]
    pub fn current(&self) -> &str {
        &self.text[self.line.clone()]
    }

    /// The first block of the input, once a line has been asked for.
    pub fn head(&self) -> &[u8] {
        &self.head
    }

    /// Sets the line number for the error that ends the reading, if that concerns an earlier line.
    pub fn set_error_line(&mut self, number: usize) {
        self.number = number;
    }

    /// The current line's number, from one.
    pub fn number(&self) -> usize {
        self.number
    }

    /// Moves to the next line, if there is one.
    #[inline]
    pub fn advance(&mut self) -> ParseResult<bool> {
        if self.next == self.text.len() {
            self.refill().inspect_err(|_| self.number += 1)?;
            if self.text.is_empty() {
                return Ok(false);
            }
        }
        let rest = &self.text.as_bytes()[self.next..];
        let length = memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        let ending = if rest[length..].starts_with(b"\r\n") { 2 } else { usize::from(length < rest.len()) };
        self.line = self.next..self.next + length;
        self.next += length + ending;
        self.number += 1;
        Ok(true)
    }

    /// Moves to the next line that is not blank, if there is one.
    pub fn advance_to_text(&mut self) -> ParseResult<bool> {
        while self.advance()? {
            if !self.current().trim_ascii().is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Reads and discards the remaining lines, since damage to a compressed file may show only at its end.
    pub fn skip_rest(&mut self) -> ParseResult<()> {
        while self.advance()? {}
        Ok(())
    }

    /// Makes `advance` yield the current line again.
    pub fn unread(&mut self) {
        self.next = self.line.start;
        self.number -= 1;
    }

    /// Reports progress to the memory guard. A reader that builds much from one long line calls this along the way.
    pub fn count_parsed(&mut self, bytes: usize) -> ParseResult<()> {
        self.guard.as_mut().map_or(Ok(()), |guard| guard.count_parsed(bytes))
    }

    fn refill(&mut self) -> ParseResult<()> {
        (self.line, self.next) = (0..0, 0);
        self.text.clear();
        let length = self.read_whole_lines()?;
        self.text.try_reserve(length).map_err(|_| LINE_EXCEEDS_MEMORY)?;
        self.count_parsed(length.min(2 * BLOCK_BYTES))?;
        let block = &self.pending[..length];
        match str::from_utf8(block) {
            Ok(text) => self.text.push_str(text),
            // Fall back to Windows-1252 line by line, so that a name's decoding does not depend on where blocks end.
            Err(_) => block.split_inclusive(|byte| b"\r\n".contains(byte)).for_each(|line| {
                let legacy = |_| WINDOWS_1252.decode_without_bom_handling(line).0;
                self.text.push_str(&str::from_utf8(line).map_or_else(legacy, Into::into));
            }),
        }
        self.pending.drain(..length);
        Ok(())
    }

    /// Reads until `pending` starts with whole lines, and returns their length: zero at the end of the input.
    fn read_whole_lines(&mut self) -> ParseResult<usize> {
        loop {
            let old = self.pending.len();
            self.pending.try_reserve(BLOCK_BYTES).map_err(|_| LINE_EXCEEDS_MEMORY)?;
            let count = (&mut self.source).take(BLOCK_BYTES as u64).read_to_end(&mut self.pending);
            let explain = |cause: io::Error| match cause.kind() {
                io::ErrorKind::FileTooLarge => cause.to_string(),
                _ => format!("the file is cut short or damaged ({cause})"),
            };
            if count.map_err(explain)? == 0 {
                return Ok(old);
            }
            if self.head.is_empty() {
                self.head.clone_from(&self.pending);
            }
            if memchr(0, &self.pending[old..]).is_some() {
                return Err("the file is not text: a zero byte lies in or soon after this line".into());
            }
            // A final carriage return is held back, since its line feed may be in the next block.
            let fresh = &self.pending[old..];
            if let Some(last) = memrchr2(b'\n', b'\r', fresh.strip_suffix(b"\r").unwrap_or(fresh)) {
                return Ok(old + last + 1);
            }
            if self.pending.len() > MAX_LINE_BYTES {
                return Err(format!("the line is longer than {} MiB", MAX_LINE_BYTES >> 20));
            }
        }
    }
}

/// Drops a byte-order mark and turns UTF-16 into UTF-8. Every format starts in ASCII, so a zero among the first
/// two bytes means UTF-16 without a mark.
fn decoded(source: InputStream) -> io::Result<InputStream> {
    let (head, mut source) = peek(source)?;
    let encoding = match head[..] {
        [0xff, 0xfe, ..] | [1..=127, 0, ..] => encoding_rs::UTF_16LE,
        [0xfe, 0xff, ..] | [0, 1..=127, ..] => encoding_rs::UTF_16BE,
        [0xef, 0xbb, 0xbf, ..] => return source.read_exact(&mut [0; 3]).map(|()| source),
        _ => return Ok(source),
    };
    Ok(Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).strip_bom(true).build(source)))
}
