//! The two forms in which GLPK writes a solution, and which HiGHS imitates. Both list every column.

use super::{Contents, NO_SOLUTION};
use crate::index::{Col, Idx};
use crate::io::column_names::split_first_word;
use crate::io::{Lines, Parsed, number};
use crate::text::quoted;

/// The form of `glpsol --write`, which knows a column only by its place in the model:
///
/// ```text
/// s KIND ROWS COLUMNS STATUS... OBJECTIVE
/// j PLACE [STATUS] VALUE [DUAL]
/// e o f
/// ```
pub fn read_raw(lines: &mut Lines, contents: &mut Contents) -> Parsed<()> {
    let num_cols = contents.model.num_cols();
    while lines.advance_to_text()? {
        match lines.current().split_ascii_whitespace().take(8).collect::<Vec<_>>()[..] {
            ["c" | "i", ..] => {}
            ["s", _, _, cols, .., objective] if cols.parse() == Ok(num_cols) => {
                contents.objective = Some(number::parse(objective)?);
            }
            ["s", _, _, cols, ..] => {
                return Err(format!("the solution has {} columns, and the model {num_cols}", quoted(cols)));
            }
            ["j", place, value] | ["j", place, value, _] | ["j", place, _, value, _] => {
                let known = place.parse().ok().filter(|place| (1..=num_cols).contains(place));
                let place = known.ok_or_else(|| format!("{} is not a column from 1 to {num_cols}", quoted(place)))?;
                contents.set(Col::new(place - 1), value)?;
            }
            ["e", ..] => return Ok(()),
            _ => return Err("expected a line of GLPK's that starts with c, s, i, j or e".into()),
        }
    }
    Err("the file is cut short: it has no line `e o f`".into())
}

/// The report of `glpsol --output`. Its table of columns has `PLACE NAME [STATUS] VALUE ...`, where a long name is
/// followed by a line break.
pub fn read_report(lines: &mut Lines, contents: &mut Contents) -> Parsed<()> {
    while !lines.current().contains("Column name") {
        if !lines.advance_to_text()? {
            return Err(NO_SOLUTION.into());
        }
    }
    contents.rounded = true;
    while lines.advance_to_text()? {
        let (place, rest) = split_first_word(lines.current().trim_ascii());
        if place.starts_with("--") {
            continue;
        } else if place.parse::<usize>().is_err() {
            return Ok(());
        }
        let (name, mut fields) = split_first_word(rest);
        let col = contents.names.require(name)?;
        if fields.is_empty() {
            lines.advance_to_text()?;
            fields = lines.current().trim_ascii();
        }
        let (first, rest) = split_first_word(fields);
        let is_status = ["*", "B", "NL", "NU", "NF", "NS"].contains(&first);
        contents.set(col, if is_status { split_first_word(rest).0 } else { first })?;
    }
    Err("the file is cut short: it ends in the table of columns".into())
}
