//! The solutions of Cbc and Clp, and python-mip's starts. A column that is left out is zero.
//!
//! ```text
//! Optimal - objective value 12.5
//!       0 NAME  VALUE  REDUCED_COST
//! **    1 NAME  VALUE  REDUCED_COST      the mark of a value that is infeasible
//! ```
//!
//! The rows may come first, in the same form and with their own numbering.

use rustc_hash::FxHashSet;

use super::ParsedSolution;
use crate::io::column_names::{no_column, split_first_word, split_last_word};
use crate::io::{LineReader, ParseResult, number};
use crate::model::ObjectiveSense;
use crate::text::quoted;

/// What follows the status in the first line.
pub const OBJECTIVE_MARK: &str = " - objective";

/// The first line of Cbc's CSV form.
pub const CSV_HEADER: &str = "name,solution";

/// One line of a Cbc solution, for a row or a column.
struct CbcSolutionLine {
    line: usize,
    index: usize,
    /// The name and the numbers after it.
    text: String,
}

pub fn read(lines: &mut LineReader, solution: &mut ParsedSolution) -> ParseResult<()> {
    lines.advance()?;
    let objective = stated_objective(lines.current())?;
    let records = records(lines)?;
    for record in &records[count_rows(&records, solution)..] {
        set_value(&record.text, solution).inspect_err(|_| lines.set_error_line(record.line))?;
    }
    solution.set_others_to_zero();
    solution.rounded = true;
    solution.objective = objective.map(|objective| with_model_sign(objective, solution));
    Ok(())
}

/// python-mip leaves out the word `value`, and writes zero whatever the objective is.
fn stated_objective(status: &str) -> ParseResult<Option<f64>> {
    status.split_once(" - objective value").map(|(_, value)| number::parse(value.trim_ascii())).transpose()
}

/// Some versions state the objective of the minimisation that they turn a maximisation into.
fn with_model_sign(stated: f64, solution: &ParsedSolution) -> f64 {
    let model = solution.model;
    let is_negated =
        model.sense == ObjectiveSense::Maximise && stated * model.objective(&solution.values_or_zero()) < 0.0;
    if is_negated { -stated } else { stated }
}

fn records(lines: &mut LineReader) -> ParseResult<Vec<CbcSolutionLine>> {
    let mut records = Vec::new();
    while lines.advance_to_text()? {
        let line = lines.current().trim_ascii();
        let (index, text) = split_first_word(line.trim_start_matches('*').trim_ascii_start());
        let malformed = |_| format!("expected an index, a name and a value, found {}", quoted(line));
        records.push(CbcSolutionLine {
            line: lines.number(),
            index: index.parse().map_err(malformed)?,
            text: text.into(),
        });
    }
    Ok(records)
}

/// How many records are rows. Those are numbered from zero without a gap, and the numbering starts again after them.
fn count_rows(records: &[CbcSolutionLine], solution: &ParsedSolution) -> usize {
    let count = records.iter().enumerate().take_while(|&(position, record)| record.index == position).count();
    let model = solution.model;
    let row_names: FxHashSet<_> = model.rows().map(|row| model.row_name(row)).collect();
    let is_row = |record: &CbcSolutionLine| row_names.contains(split_first_word(&record.text).0);
    let is_col = |record: &CbcSolutionLine| solution.names.split_leading(&record.text).is_some();
    let numbering_restarts = records.get(count).is_some_and(|next| next.index < count);
    if numbering_restarts && records[..count].iter().all(|record| is_row(record) || !is_col(record)) {
        return count;
    }
    // The index of the first nonzero column may happen to continue the rows' numbering, so go by the names.
    records.iter().take_while(|record| is_row(record) && !is_col(record)).count()
}

/// Reads `NAME VALUE`, with or without a further number.
fn set_value(text: &str, solution: &mut ParsedSolution) -> ParseResult<()> {
    let last_is_value @ (without_last, _) = split_last_word(text);
    let last_is_cost @ (without_last_two, _) = split_last_word(without_last);
    for (name, value) in [last_is_cost, last_is_value] {
        if let Some(col) = solution.names.find(name).filter(|_| !value.is_empty()) {
            return solution.set(col, value);
        }
    }
    Err(match solution.names.find(text) {
        Some(_) => format!("column {} has no value", quoted(text)),
        None => no_column(without_last_two),
    })
}

/// Reads what Cbc writes after `printingOptions csv`.
pub fn read_csv(lines: &mut LineReader, solution: &mut ParsedSolution) -> ParseResult<()> {
    lines.advance()?;
    while lines.advance_to_text()? {
        let (name, value) = lines.current().rsplit_once(',').ok_or("expected a name, a comma and a value")?;
        solution.set(solution.names.require(name.trim_ascii())?, value.trim_ascii())?;
    }
    solution.rounded = true;
    Ok(())
}
