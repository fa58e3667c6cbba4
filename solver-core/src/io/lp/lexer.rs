//! Splits an LP file into tokens, one at a time. Line ends separate tokens like any other white space.

use std::ops::Range;

use super::NAME_COMMENT;
use super::keywords::{LpSection, abbreviation, keyword};
use crate::io::builder::ParsedModelBuilder;
use crate::io::row_sense::RowSense;
use crate::io::unsupported_formats::is_lindo_declaration;
use crate::io::{LineReader, ParseResult, number};
use crate::text::quoted;

/// Within a long line, the memory guard is updated after each stretch of this many bytes.
const LONG_LINE_STEP_BYTES: usize = 1 << 18;

/// A token of an LP file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LpToken {
    Name,
    Number(f64),
    Sign(f64),
    Relation(RowSense),
    /// One of `: * ^ / [ ]`.
    Symbol(u8),
    Implies,
    Keyword(LpSection),
    EndOfFile,
}

/// The lexer of an LP file. It also holds the model so far, because whether a word is a keyword depends on the columns
/// already seen.
pub struct LpLexer<'a, 'b> {
    pub builder: ParsedModelBuilder,
    pub token: LpToken,
    /// Whether the token is the first of its line.
    pub starts_line: bool,
    lines: &'a mut LineReader<'b>,
    /// The token's place in the current line.
    span: Range<usize>,
}

impl<'a, 'b> LpLexer<'a, 'b> {
    pub fn new(lines: &'a mut LineReader<'b>) -> ParseResult<Self> {
        let mut lexer = Self {
            builder: ParsedModelBuilder::default(),
            token: LpToken::EndOfFile,
            starts_line: true,
            lines,
            span: 0..0,
        };
        lexer.next_line().map(|()| lexer)
    }

    #[inline]
    pub fn text(&self) -> &str {
        &self.lines.current()[self.span.clone()]
    }

    pub fn line(&self) -> usize {
        self.lines.number()
    }

    /// The line from the token on, without its comment.
    pub fn rest_of_line(&self) -> &str {
        self.lines.current()[self.span.start..].split('\\').next().unwrap_or_default()
    }

    /// The line after the token, without its comment and outer blanks.
    pub fn after_token(&self) -> &str {
        self.rest_of_line().get(self.span.len()..).unwrap_or_default().trim_ascii()
    }

    /// Turns a label that starts like a number, such as `1_limit:`, into one name token.
    pub fn rescan_as_label(&mut self) {
        if let LpToken::Number(_) = self.token
            && let Some(length) = label_length(&self.lines.current()[self.span.start..])
        {
            (self.token, self.span.end) = (LpToken::Name, self.span.start + length);
        }
    }

    /// Whether the token is a number with `)` right after it, as in LINDO's `2) x + y < 4`.
    pub fn at_lindo_label(&self) -> bool {
        matches!(self.token, LpToken::Number(_)) && self.lines.current()[self.span.end..].starts_with(')')
    }

    /// Turns an abbreviation such as `s.c.` into a keyword, unless it is used as a name. The two can be distinguished
    /// only between statements.
    #[inline]
    pub fn rescan_as_abbreviation(&mut self) {
        if self.token == LpToken::Name
            && self.starts_line
            && let Some(section) = abbreviation(self.text())
            && self.builder.find_col(self.text()).is_none()
        {
            let next_word = self.after_token().split([' ', '\t', '<', '>']).next().unwrap_or_default();
            if self.after_token().is_empty() || self.builder.find_col(next_word).is_some() {
                self.token = LpToken::Keyword(section);
            }
        }
    }

    /// The column that the current name token refers to, which is added if it is new.
    #[inline]
    pub fn col(&mut self) -> crate::index::Col {
        self.builder.col(&self.lines.current()[self.span.clone()])
    }

    pub fn warn(&mut self, rule: &'static str) {
        self.builder.warnings.add(self.lines.number(), rule, &self.lines.current()[self.span.clone()]);
    }

    pub fn expected<T>(&self, what: &str) -> ParseResult<T> {
        Err(match self.token {
            LpToken::EndOfFile => format!("the file is cut short: expected {what}"),
            _ => format!("expected {what}, found {}", quoted(self.text())),
        })
    }

    /// Moves past the token if it is `token`.
    #[inline]
    pub fn accept(&mut self, token: LpToken) -> ParseResult<bool> {
        if self.token == token { self.advance().map(|()| true) } else { Ok(false) }
    }

    #[inline]
    pub fn advance(&mut self) -> ParseResult<()> {
        match token_start(self.lines.current(), self.span.end) {
            Some(start) => {
                if start / LONG_LINE_STEP_BYTES != self.span.start / LONG_LINE_STEP_BYTES {
                    self.lines.count_parsed(LONG_LINE_STEP_BYTES)?;
                }
                self.scan(start, false)
            }
            None => self.next_line(),
        }
    }

    /// Skips the rest of the file, and returns whether it held more than comments.
    pub fn drain(&mut self) -> ParseResult<bool> {
        let mut text = token_start(self.lines.current(), self.span.end).is_some();
        while self.lines.advance()? {
            let line = self.lines.current();
            if is_lindo_declaration(line) && self.lists_column_or_count(line) {
                return Err(format!("{} comes after End, where it would be lost", quoted(line.trim_ascii())));
            }
            text |= token_start(line, 0).is_some();
        }
        self.span = 0..0;
        Ok(text)
    }

    /// Whether the line's second word is a column, in upper or lower case, or a number of columns.
    fn lists_column_or_count(&self, line: &str) -> bool {
        let word = line.split_ascii_whitespace().nth(1).unwrap_or_default();
        let spellings = [word.into(), word.to_ascii_lowercase(), word.to_ascii_uppercase()];
        word.parse::<usize>().is_ok() || spellings.iter().any(|name| self.builder.find_col(name).is_some())
    }

    fn next_line(&mut self) -> ParseResult<()> {
        while self.lines.advance()? {
            let line = self.lines.current();
            if let Some(start) = token_start(line, 0) {
                let Some((section, length)) = self.keyword(&line[start..], start > 0) else {
                    return self.scan(start, true);
                };
                (self.token, self.span, self.starts_line) = (LpToken::Keyword(section), start..start + length, true);
                return Ok(());
            }
            if let Some(name) = line.strip_prefix(NAME_COMMENT) {
                self.builder.model.name = name.trim_ascii().into();
            }
        }
        (self.token, self.span, self.starts_line) = (LpToken::EndOfFile, 0..0, true);
        Ok(())
    }

    /// The section that a line opens with `text`, and the keyword's length.
    fn keyword(&self, text: &str, indented: bool) -> Option<(LpSection, usize)> {
        let (section, length) = keyword(text)?;
        let after = text[length..].trim_ascii_start();
        if text[..length].contains([' ', '\t', '-']) {
            // In a list of columns, `model cuts` may be two of them.
            let lists_columns = section != LpSection::Rows
                && section != LpSection::LazyRows
                && text[..length].split_ascii_whitespace().all(|word| self.builder.find_col(word).is_some());
            return (!lists_columns).then_some((section, length));
        }
        let is_name = after.starts_with([':', '<', '>', '=', '*', '^'])
            || matches!(self.token, LpToken::Sign(_))
            || indented && self.builder.find_col(&text[..length]).is_some();
        let opens_file = self.token == LpToken::EndOfFile;
        let misplaced = matches!(section, LpSection::Objective(_)) && !opens_file && indented;
        (opens_file || !is_name && !misplaced).then_some((section, length))
    }

    #[inline]
    fn scan(&mut self, start: usize, starts_line: bool) -> ParseResult<()> {
        let text = &self.lines.current()[start..];
        let (token, length) = match *text.as_bytes() {
            [b'-', b'>', ..] => (LpToken::Implies, 2),
            [b'+', ..] => (LpToken::Sign(1.0), 1),
            [b'-', ..] => (LpToken::Sign(-1.0), 1),
            [b'<', b'-', b'>', ..] => return Err("two-way indicators (<->) are not supported".into()),
            [b'<', b'=', ..] | [b'=', b'<', ..] => (LpToken::Relation(RowSense::Less), 2),
            [b'>', b'=', ..] | [b'=', b'>', ..] => (LpToken::Relation(RowSense::Greater), 2),
            [b'=', b'=', ..] => (LpToken::Relation(RowSense::Equal), 2),
            [b'<', ..] => (LpToken::Relation(RowSense::Less), 1),
            [b'>', ..] => (LpToken::Relation(RowSense::Greater), 1),
            [b'=', ..] => (LpToken::Relation(RowSense::Equal), 1),
            [symbol @ (b':' | b'*' | b'^' | b'/' | b'[' | b']'), ..] => (LpToken::Symbol(symbol), 1),
            [b'0'..=b'9' | b'.', ..] => {
                let length = number_length(text.as_bytes());
                match number::parse(&text[..length]) {
                    Ok(value) => (LpToken::Number(value), length),
                    Err(cause) => (LpToken::Name, label_length(text).ok_or(cause)?),
                }
            }
            _ => (LpToken::Name, name_length(text.as_bytes())),
        };
        (self.token, self.span, self.starts_line) = (token, start..start + length, starts_line);
        Ok(())
    }
}

#[inline]
fn token_start(line: &str, from: usize) -> Option<usize> {
    let rest = line.as_bytes()[from..].trim_ascii_start();
    rest.first().is_some_and(|&first| first != b'\\').then_some(line.len() - rest.len())
}

#[inline]
pub fn ends_name(byte: u8) -> bool {
    byte.is_ascii_whitespace()
        || matches!(byte, b'+' | b'-' | b'*' | b'^' | b'<' | b'>' | b'=' | b':' | b'[' | b']' | b'\\')
}

/// A name may hold subscripts such as `[1,-2]`, if they have no blanks.
#[inline]
fn name_length(text: &[u8]) -> usize {
    let mut length = 0;
    loop {
        length += text[length..].iter().take_while(|&&byte| !ends_name(byte)).count();
        match subscript_length(&text[length..]) {
            Some(subscript) => length += subscript,
            None => return length,
        }
    }
}

/// The length of the word that `text` starts with, if a colon follows it. The word may hold signs, as `2024-01` does.
pub fn label_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let mut length = name_length(bytes);
    while let Some(b'+' | b'-') = bytes.get(length) {
        length += 1 + name_length(&bytes[length + 1..]);
    }
    (length > 0 && bytes[length..].trim_ascii_start().starts_with(b":")).then_some(length)
}

fn subscript_length(text: &[u8]) -> Option<usize> {
    let mut depth = 0;
    for (position, byte) in text.iter().enumerate() {
        match byte {
            b'[' => depth += 1,
            _ if depth == 0 || byte.is_ascii_whitespace() => return None,
            b']' if depth == 1 => return Some(position + 1),
            b']' => depth -= 1,
            _ => {}
        }
    }
    None
}

/// The length of the number that `text` starts with. Commas and extra points are included, so that `6,5` fails as a
/// number and is not read as 6 times the name `,5`.
#[inline]
fn number_length(text: &[u8]) -> usize {
    let run = |from: usize| text[from..].iter().take_while(|byte| matches!(byte, b'0'..=b'9' | b'.' | b',')).count();
    let mantissa = run(0);
    match text[mantissa..] {
        [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => {
            mantissa + 2 + run(mantissa + 2)
        }
        _ => mantissa,
    }
}

pub fn is_infinity(name: &str) -> bool {
    name.eq_ignore_ascii_case("inf") || name.eq_ignore_ascii_case("infinity")
}
