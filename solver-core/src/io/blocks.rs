//! Block files in GCG's `.dec` format: keywords, each followed by its numbers or names.
//!
//! ```text
//! NBLOCKS 2
//! BLOCK 1        the names of its rows follow
//! BLOCK 2
//! MASTERCONSS    the linking rows follow; rows that the file leaves out are linking rows too
//! ```

use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{FileError, LineReader, ParseResult, parse_file};
use crate::index::{Row, RowVec};
use crate::model::{BlockOverlap, Model, RowBlockAssignment};
use crate::text::quoted;

/// What the next word of a `.dec` file has to be.
#[derive(Clone, Copy, PartialEq)]
enum ExpectedDecWord {
    Keyword,
    Count,
    Presolved,
    DefaultMaster,
    /// A block's number, which is followed by its rows, or else by its columns.
    Number {
        of_rows: bool,
    },
    /// The rows of this block, or the linking rows.
    Rows(Option<u32>),
    /// Column names. A column's block follows from its rows, so the names are only checked.
    Cols,
}

fn keyword(word: &str) -> Option<ExpectedDecWord> {
    Some(match word.to_ascii_uppercase().as_str() {
        "NBLOCKS" => ExpectedDecWord::Count,
        "PRESOLVED" => ExpectedDecWord::Presolved,
        "CONSDEFAULTMASTER" => ExpectedDecWord::DefaultMaster,
        "BLOCK" | "BLOCKCONS" | "BLOCKCONSS" => ExpectedDecWord::Number { of_rows: true },
        "BLOCKVAR" | "BLOCKVARS" => ExpectedDecWord::Number { of_rows: false },
        "MASTERCONS" | "MASTERCONSS" => ExpectedDecWord::Rows(None),
        "MASTERVAR" | "MASTERVARS" | "LINKINGVAR" | "LINKINGVARS" => ExpectedDecWord::Cols,
        _ => return None,
    })
}

pub fn read_blocks(path: &Path, model: &Model) -> Result<RowBlockAssignment, FileError> {
    parse_file(path, |lines| read(lines, model))
}

pub(super) fn read(lines: &mut LineReader, model: &Model) -> ParseResult<RowBlockAssignment> {
    let mut reader = DecFileReader {
        model,
        rows: model.rows().map(|row| (model.row_name(row).into_owned(), row)).collect(),
        cols: None,
        expected: ExpectedDecWord::Keyword,
        count: None,
        numbers: FxHashSet::default(),
        blocks: RowBlockAssignment(RowVec::filled(model.num_rows(), None)),
        listed_at: RowVec::filled(model.num_rows(), 0),
    };
    while lines.advance()? {
        let (line, number) = (lines.current().trim_ascii(), lines.number());
        // A name may hold spaces or a backslash, or be a keyword, if it has a line to itself.
        if matches!(reader.expected, ExpectedDecWord::Rows(_)) && reader.is_unlisted(line) {
            reader.read_word(line, number)?;
            continue;
        }
        for word in line.split('\\').next().unwrap_or_default().split_ascii_whitespace() {
            match keyword(word).filter(|_| !reader.expects_number()) {
                Some(expected) => reader.expected = expected,
                None => reader.read_word(word, number)?,
            }
        }
    }
    if reader.expects_number() || reader.count.is_none() {
        return Err("the file is cut short: it needs NBLOCKS, and a number after each keyword that takes one".into());
    }
    if let Some(BlockOverlap { col, rows: [first, second] }) = reader.blocks.find_overlap(model) {
        let [first, second] =
            if reader.listed_at[first] < reader.listed_at[second] { [first, second] } else { [second, first] };
        lines.set_error_line(reader.listed_at[second]);
        let [row, col, other] =
            [model.row_name(second), model.col_name(col), model.row_name(first)].map(|name| quoted(&name));
        return Err(format!("row {row} shares column {col} with row {other} of another block; make one a linking row"));
    }
    Ok(reader.blocks)
}

/// The state of reading a `.dec` file.
struct DecFileReader<'a> {
    model: &'a Model,
    rows: FxHashMap<String, Row>,
    cols: Option<FxHashSet<String>>,
    expected: ExpectedDecWord,
    /// The number of blocks that NBLOCKS announces.
    count: Option<u32>,
    /// The block numbers seen so far.
    numbers: FxHashSet<u32>,
    blocks: RowBlockAssignment,
    /// The line that lists each row, or zero.
    listed_at: RowVec<usize>,
}

impl DecFileReader<'_> {
    fn expects_number(&self) -> bool {
        !matches!(self.expected, ExpectedDecWord::Keyword | ExpectedDecWord::Rows(_) | ExpectedDecWord::Cols)
    }

    fn is_unlisted(&self, name: &str) -> bool {
        self.rows.get(name).is_some_and(|&row| self.listed_at[row] == 0)
    }

    fn read_word(&mut self, word: &str, line: usize) -> ParseResult<()> {
        let number = || word.parse::<u32>().map_err(|_| format!("expected an integer, found {}", quoted(word)));
        self.expected = match self.expected {
            ExpectedDecWord::Keyword => {
                return Err(format!("expected a keyword such as NBLOCKS, found {}", quoted(word)));
            }
            ExpectedDecWord::Presolved if number()? != 0 => {
                return Err("the blocks are those of a presolved model, and have to be the original's".into());
            }
            ExpectedDecWord::Presolved | ExpectedDecWord::DefaultMaster => {
                number().map(|_| ExpectedDecWord::Keyword)?
            }
            ExpectedDecWord::Count => {
                self.count = Some(number()?);
                ExpectedDecWord::Keyword
            }
            ExpectedDecWord::Number { of_rows } => {
                let (block, count) = (number()?, self.count.ok_or("NBLOCKS has to come before the first block")?);
                // Some files count from zero.
                self.numbers.insert(block);
                if block > count || self.numbers.len() > count as usize {
                    return Err(format!("block {block} is beyond the {count} that NBLOCKS announces"));
                }
                if of_rows { ExpectedDecWord::Rows(Some(block)) } else { ExpectedDecWord::Cols }
            }
            ExpectedDecWord::Rows(block) => {
                let row = *self.rows.get(word).ok_or_else(|| format!("the model has no row {}", quoted(word)))?;
                if self.listed_at[row] != 0 {
                    return Err(format!("row {} is listed twice, first in line {}", quoted(word), self.listed_at[row]));
                }
                (self.blocks.0[row], self.listed_at[row]) = (block, line);
                self.expected
            }
            ExpectedDecWord::Cols => {
                let model = self.model;
                let cols =
                    self.cols.get_or_insert_with(|| model.cols().map(|col| model.col_name(col).into()).collect());
                cols.get(word).ok_or_else(|| format!("the model has no column {}", quoted(word)))?;
                self.expected
            }
        };
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Vec<Option<u32>>, String> {
        let rows = [[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]].map(|line| (0.0, line.to_vec(), 1.0));
        let mut model = crate::testing::dense_model(&[0.0; 2], &rows);
        model.row_names = ["north", "south pier", "both"].map(String::from).into_iter().collect();
        let blocks = crate::io::parse(text.as_bytes(), "m.dec", |lines| read(lines, &model));
        blocks.map(|blocks| blocks.0.into_vec()).map_err(|error| error.to_string())
    }

    #[test]
    fn rows_get_their_blocks_and_the_rest_link() {
        let text = "\\ two yards\r\npresolved\r\n0\r\nNBLOCKS 2\nBLOCK 1 north \\ first\n\nBlock\n2\nsouth pier\nMASTERVARS x2";
        assert_eq!(parse(text), Ok(vec![Some(1), Some(2), None]));
        assert_eq!(parse("NBLOCKS 1 BLOCK 0 both MASTERCONSS north"), Ok(vec![None, None, Some(0)]));
    }

    #[test]
    fn a_file_that_does_not_fit_is_rejected_with_its_line_and_row() {
        let cases = [
            ("west", "line 3: the model has no row `west`"),
            ("north", "line 3: row `north` is listed twice, first in line 2"),
            ("BLOCK 2 both\nMASTERCONSS", "line 3: row `both` shares column `x1` with row `north`"),
            ("BLOCK 3", "line 3: block 3 is beyond the 2"),
            ("BLOCK two", "line 3: expected an integer"),
            ("BLOCK", "cut short"),
            ("PRESOLVED 1", "presolved"),
            ("LINKINGVARS y", "no column `y`"),
        ];
        for (line, cause) in cases {
            let message = parse(&format!("NBLOCKS 2\nBLOCK 1 north\n{line}\n")).unwrap_err();
            assert!(message.contains(cause), "{message}");
        }
    }
}
