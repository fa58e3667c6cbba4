//! Solution files. MIPLIB's form is written and read; those of other solvers are read, and told by their first line.

mod cbc;
mod cplex;
mod glpk;
mod highs;
mod miplib;
mod xpress;

use std::path::Path;

pub use self::miplib::{solution_text, write_solution};
use super::column_names::{ColumnNames, split_first_word, split_last_word};
use super::{Error, Lines, Parsed, number, parse_file};
use crate::index::{Col, ColVec};
use crate::model::Model;
use crate::text::quoted;
use crate::verify;

#[derive(Clone, Debug, PartialEq)]
pub struct SolutionFile {
    /// What the file claims, unchecked.
    pub objective: Option<f64>,
    /// Zero where the file gives no value.
    pub values: ColVec<f64>,
    /// How many columns a partial solution leaves open.
    pub open_cols: usize,
}

pub fn read_solution(path: &Path, model: &Model) -> Result<SolutionFile, Error> {
    let file = parse_file(path, |lines| read(lines, model))?;
    let open_cols = file.values.iter().filter(|value| value.is_none()).count();
    Ok(SolutionFile { objective: file.objective, values: file.values_or_zero(), open_cols })
}

/// Reads a start solution, which may be partial.
pub fn read_start(path: &Path, model: &Model) -> Result<Vec<(Col, f64)>, Error> {
    let file = parse_file(path, |lines| read(lines, model))?;
    let mut start: Vec<_> = file.values.indexed().filter_map(|(col, &value)| Some((col, value?))).collect();
    let is_integer = |&(col, _): &(Col, f64)| model.kind[col].is_integer();
    if file.rounded && start.iter().any(is_integer) && verify::check(model, &file.values_or_zero()).is_err() {
        // The search completes the integer values with exact continuous ones.
        start.retain(is_integer);
    }
    Ok(start)
}

/// What a file has said so far.
struct Contents<'a> {
    model: &'a Model,
    names: ColumnNames<'a>,
    objective: Option<f64>,
    values: ColVec<Option<f64>>,
    /// Whether the format keeps too few digits for a solution to stay feasible.
    rounded: bool,
}

impl Contents<'_> {
    fn set(&mut self, col: Col, value: &str) -> Parsed<()> {
        match self.values[col].replace(number::finite(value)?) {
            Some(_) => Err(format!("column {} has two values", quoted(&self.model.col_name(col)))),
            None => Ok(()),
        }
    }

    /// Takes in `NAME VALUE`.
    fn set_named(&mut self, text: &str) -> Parsed<()> {
        match split_last_word(text) {
            (_, "") => Err(format!("expected a name and a value, found {}", quoted(text))),
            (name, value) => self.set(self.names.require(name)?, value),
        }
    }

    /// For a format that lists only the nonzeros.
    fn set_others_to_zero(&mut self) {
        self.values.iter_mut().for_each(|value| *value = value.or(Some(0.0)));
    }

    fn values_or_zero(&self) -> ColVec<f64> {
        self.values.iter().map(|value| value.unwrap_or(0.0)).collect()
    }
}

const NO_SOLUTION: &str = "the file holds no solution";

fn read<'a>(lines: &mut Lines, model: &'a Model) -> Parsed<Contents<'a>> {
    let (names, values) = (ColumnNames::new(model), ColVec::filled(model.num_cols(), None));
    let mut contents = Contents { model, names, objective: None, values, rounded: false };
    if lines.advance_to_text()? {
        let read_format = reader_for(lines.current().trim_ascii(), &contents.names)?;
        lines.unread();
        read_format(lines, &mut contents)?;
        lines.skip_rest()?;
    }
    if contents.objective.is_none() && contents.values.iter().all(Option::is_none) {
        return Err(NO_SOLUTION.into());
    }
    Ok(contents)
}

type Reader = fn(&mut Lines, &mut Contents) -> Parsed<()>;

fn reader_for(first_line: &str, names: &ColumnNames) -> Parsed<Reader> {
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
