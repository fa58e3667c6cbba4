//! HiGHS's solution files, in the raw, sparse and pretty styles. Rows, duals and the basis are skipped.

use super::{NO_SOLUTION, ParsedSolution};
use crate::io::column_names::{no_column, split_first_word, split_last_word};
use crate::io::{LineReader, ParseResult, number};
use crate::text::quoted;

/// The raw style has `# Columns 5` and then `NAME VALUE` a line. The sparse style negates the count, lists only the
/// nonzeros, and ends each line with the column's index.
pub fn read_raw(lines: &mut LineReader, solution: &mut ParsedSolution) -> ParseResult<()> {
    let count = read_raw_header(lines, solution)?;
    let sparse = count <= 0;
    for _ in 0..count.unsigned_abs() {
        if !lines.advance_to_text()? {
            return Err(format!("the file is cut short: it announces {} columns", count.unsigned_abs()));
        }
        let line = lines.current().trim_ascii();
        solution.set_named(if sparse { split_last_word(line).0 } else { line })?;
    }
    if lines.advance_to_text()? && !lines.current().trim_ascii_start().starts_with('#') {
        return Err(format!("the file lists more than the {} columns that it announces", count.unsigned_abs()));
    }
    if sparse {
        solution.set_others_to_zero();
    }
    Ok(())
}

/// Reads up to the first list of columns, and returns its count.
fn read_raw_header(lines: &mut LineReader, solution: &mut ParsedSolution) -> ParseResult<i64> {
    while lines.advance_to_text()? {
        let line = lines.current().trim_ascii();
        let (word, rest) = split_first_word(line);
        match (word, split_first_word(rest)) {
            ("Objective", (value, "")) => solution.objective = Some(number::parse(value)?),
            ("#", ("Columns", count)) => {
                let count = split_first_word(count).0;
                return count.parse().map_err(|_| format!("{} is not a number of columns", quoted(count)));
            }
            ("#", ("Dual" | "Basis", _)) => break,
            _ => {}
        }
    }
    Err(NO_SOLUTION.into())
}

/// Reads the pretty style: a table of the columns, one of the rows, and then the status and the objective.
pub fn read_pretty(lines: &mut LineReader, solution: &mut ParsedSolution) -> ParseResult<()> {
    let mut in_columns = true;
    while lines.advance_to_text()? {
        let line = lines.current().trim_ascii();
        match split_first_word(line) {
            ("Columns" | "Index", _) => {}
            ("Rows", "") => in_columns = false,
            (_, fields) if in_columns => read_pretty_column(fields, solution)?,
            _ => {
                if let Some(value) = line.strip_prefix("Objective value:") {
                    solution.objective = Some(number::parse(value.trim_ascii())?);
                }
            }
        }
    }
    solution.rounded = true;
    if in_columns { Err("the file is cut short: it has no table of rows".into()) } else { Ok(()) }
}

/// Reads `[STATUS] LOWER UPPER VALUE [DUAL] [TYPE] NAME`.
fn read_pretty_column(fields: &str, solution: &mut ParsedSolution) -> ParseResult<()> {
    let (first, after_first) = split_first_word(fields);
    let from_lower = if number::parse(first).is_ok() { fields } else { after_first };
    let (_lower, rest) = split_first_word(from_lower);
    let (_upper, rest) = split_first_word(rest);
    let (value, rest) = split_first_word(rest);
    if number::parse(value).is_err() {
        return Err(NO_SOLUTION.into());
    }
    let without_one = split_first_word(rest).1;
    let without_two = split_first_word(without_one).1;
    let col = [rest, without_one, without_two].into_iter().find_map(|name| solution.names.find(name));
    solution.set(col.ok_or_else(|| no_column(rest.rsplit([' ', '\t']).next().unwrap_or(rest)))?, value)
}
