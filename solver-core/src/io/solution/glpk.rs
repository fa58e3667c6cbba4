//! The two forms in which GLPK writes a solution, and which HiGHS imitates. Both list every column.

use super::{NO_SOLUTION, ParsedSolution};
use crate::index::{Col, Idx};
use crate::io::column_names::split_first_word;
use crate::io::{LineReader, ParseResult, number};
use crate::text::quoted;

/// Reads the output of `glpsol --write`, which identifies a column only by its position in the model:
///
/// ```text
/// s KIND ROWS COLUMNS STATUS... OBJECTIVE
/// j POSITION [STATUS] VALUE [DUAL]
/// e o f
/// ```
pub fn read_raw(lines: &mut LineReader, solution: &mut ParsedSolution) -> ParseResult<()> {
    let num_cols = solution.model.num_cols();
    while lines.advance_to_text()? {
        match lines.current().split_ascii_whitespace().take(8).collect::<Vec<_>>()[..] {
            ["c" | "i", ..] => {}
            ["s", _, _, cols, .., objective] if cols.parse() == Ok(num_cols) => {
                solution.objective = Some(number::parse(objective)?);
            }
            ["s", _, _, cols, ..] => {
                return Err(format!("the solution has {} columns, and the model {num_cols}", quoted(cols)));
            }
            ["j", position, value] | ["j", position, value, _] | ["j", position, _, value, _] => {
                let known = position.parse().ok().filter(|position| (1..=num_cols).contains(position));
                let position =
                    known.ok_or_else(|| format!("{} is not a column from 1 to {num_cols}", quoted(position)))?;
                solution.set(Col::new(position - 1), value)?;
            }
            ["e", ..] => return Ok(()),
            _ => return Err("expected a line of GLPK's that starts with c, s, i, j or e".into()),
        }
    }
    Err("the file is cut short: it has no line `e o f`".into())
}

/// Reads the report of `glpsol --output`. Its table of columns has `POSITION NAME [STATUS] VALUE ...`, where a long
/// name is followed by a line break.
pub fn read_report(lines: &mut LineReader, solution: &mut ParsedSolution) -> ParseResult<()> {
    while !lines.current().contains("Column name") {
        if !lines.advance_to_text()? {
            return Err(NO_SOLUTION.into());
        }
    }
    solution.rounded = true;
    while lines.advance_to_text()? {
        let (position, rest) = split_first_word(lines.current().trim_ascii());
        if position.starts_with("--") {
            continue;
        } else if position.parse::<usize>().is_err() {
            return Ok(());
        }
        let (name, mut fields) = split_first_word(rest);
        let col = solution.names.require(name)?;
        if fields.is_empty() {
            lines.advance_to_text()?;
            fields = lines.current().trim_ascii();
        }
        let (first, rest) = split_first_word(fields);
        let is_status = ["*", "B", "NL", "NU", "NF", "NS"].contains(&first);
        solution.set(col, if is_status { split_first_word(rest).0 } else { first })?;
    }
    Err("the file is cut short: it ends in the table of columns".into())
}
