//! Reads a solution or a MIP start, in whichever format its first line shows.

use std::path::Path;

use super::{NO_SOLUTION, ParsedSolution, cbc, cplex, glpk, highs, miplib, xpress};
use crate::index::{Col, ColVec};
use crate::io::column_names::{ColumnNameIndex, split_first_word};
use crate::io::{FileError, LineReader, ParseResult, parse_file};
use crate::model::Model;
use crate::verify;

/// A solution read from a file, which has not been checked against the model's constraints.
#[derive(Clone, Debug, PartialEq)]
pub struct SolutionFile {
    /// The objective that the file states.
    pub objective: Option<f64>,
    /// Zero where the file gives no value.
    pub values: ColVec<f64>,
    /// How many columns have no value in a partial solution.
    pub missing_cols: usize,
}

pub fn read_solution(path: &Path, model: &Model) -> Result<SolutionFile, FileError> {
    let file = parse_file(path, |lines| read(lines, model))?;
    let open_cols = file.values.iter().filter(|value| value.is_none()).count();
    Ok(SolutionFile { objective: file.objective, values: file.values_or_zero(), missing_cols: open_cols })
}

/// Reads a start solution, which may be partial.
pub fn read_start(path: &Path, model: &Model) -> Result<Vec<(Col, f64)>, FileError> {
    let file = parse_file(path, |lines| read(lines, model))?;
    let mut start: Vec<_> = file.values.indexed().filter_map(|(col, &value)| Some((col, value?))).collect();
    let is_integer = |&(col, _): &(Col, f64)| model.kind[col].is_integer();
    if file.rounded && start.iter().any(is_integer) && verify::check_feasibility(model, &file.values_or_zero()).is_err()
    {
        // The search completes the integer values with exact continuous ones.
        start.retain(is_integer);
    }
    Ok(start)
}

fn read<'a>(lines: &mut LineReader, model: &'a Model) -> ParseResult<ParsedSolution<'a>> {
    let (names, values) = (ColumnNameIndex::new(model), ColVec::filled(model.num_cols(), None));
    let mut solution = ParsedSolution { model, names, objective: None, values, rounded: false };
    if lines.advance_to_text()? {
        let read_format = reader_for(lines.current().trim_ascii(), &solution.names)?;
        lines.unread();
        read_format(lines, &mut solution)?;
        lines.skip_rest()?;
    }
    if solution.objective.is_none() && solution.values.iter().all(Option::is_none) {
        return Err(NO_SOLUTION.into());
    }
    Ok(solution)
}

/// The function that reads one format of solution file.
type SolutionFormatReader = fn(&mut LineReader, &mut ParsedSolution) -> ParseResult<()>;

/// Chooses the format by the file's first line.
fn reader_for(first_line: &str, names: &ColumnNameIndex) -> ParseResult<SolutionFormatReader> {
    let unsupported = |what| Err(format!("{what} is not supported: write the solution as a .sol file"));
    Ok(match split_first_word(first_line) {
        _ if miplib::can_start_with(first_line, names) => miplib::read,
        _ if first_line.starts_with('<') => cplex::read,
        _ if first_line.starts_with("Model status") => highs::read_raw,
        ("Columns", "") => highs::read_pretty,
        _ if first_line.contains(cbc::OBJECTIVE_MARK) => cbc::read,
        (cbc::CSV_HEADER, "") => cbc::read_csv,
        (word, _) if word.eq_ignore_ascii_case("NAME") || word.starts_with('*') => xpress::read,
        ("c", rest) if rest.starts_with("Problem:") => glpk::read_raw,
        ("s", rest) if matches!(split_first_word(rest).0, "mip" | "bas" | "ipt") => glpk::read_raw,
        ("Problem:", _) => glpk::read_report,
        _ if first_line.starts_with('{') => return unsupported("JSON"),
        _ if first_line.contains(": Number of columns and rows") => return unsupported("HiGHS's old raw style"),
        _ => miplib::read,
    })
}
