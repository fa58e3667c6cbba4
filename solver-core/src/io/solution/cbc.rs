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

use super::Contents;
use crate::io::column_names::{no_column, split_first_word, split_last_word};
use crate::io::{Lines, Parsed, number};
use crate::model::Sense;
use crate::text::quoted;

/// What follows the status in the first line.
pub const OBJECTIVE_MARK: &str = " - objective";

pub const CSV_HEADER: &str = "name,solution";

struct Record {
    line: usize,
    index: usize,
    /// The name and the numbers after it.
    text: String,
}

pub fn read(lines: &mut Lines, contents: &mut Contents) -> Parsed<()> {
    lines.advance()?;
    let objective = stated_objective(lines.current())?;
    let records = records(lines)?;
    for record in &records[count_rows(&records, contents)..] {
        set_value(&record.text, contents).inspect_err(|_| lines.blame(record.line))?;
    }
    contents.set_others_to_zero();
    contents.rounded = true;
    contents.objective = objective.map(|objective| with_model_sign(objective, contents));
    Ok(())
}

/// python-mip leaves out the word `value`, and writes zero whatever the objective is.
fn stated_objective(status: &str) -> Parsed<Option<f64>> {
    status.split_once(" - objective value").map(|(_, value)| number::parse(value.trim_ascii())).transpose()
}

/// Some versions state the objective of the minimisation that they turn a maximisation into.
fn with_model_sign(stated: f64, contents: &Contents) -> f64 {
    let model = contents.model;
    let is_negated = model.sense == Sense::Maximise && stated * model.objective(&contents.values_or_zero()) < 0.0;
    if is_negated { -stated } else { stated }
}

fn records(lines: &mut Lines) -> Parsed<Vec<Record>> {
    let mut records = Vec::new();
    while lines.advance_to_text()? {
        let line = lines.current().trim_ascii();
        let (index, text) = split_first_word(line.trim_start_matches('*').trim_ascii_start());
        let malformed = |_| format!("expected an index, a name and a value, found {}", quoted(line));
        records.push(Record { line: lines.number(), index: index.parse().map_err(malformed)?, text: text.into() });
    }
    Ok(records)
}

/// How many records are rows. Those are numbered from zero without a gap, and the numbering starts again after them.
fn count_rows(records: &[Record], contents: &Contents) -> usize {
    let count = records.iter().enumerate().take_while(|&(place, record)| record.index == place).count();
    let model = contents.model;
    let row_names: FxHashSet<_> = model.rows().map(|row| model.row_name(row)).collect();
    let is_row = |record: &Record| row_names.contains(split_first_word(&record.text).0);
    let is_col = |record: &Record| contents.names.split_leading(&record.text).is_some();
    let numbering_restarts = records.get(count).is_some_and(|next| next.index < count);
    if numbering_restarts && records[..count].iter().all(|record| is_row(record) || !is_col(record)) {
        return count;
    }
    // The first column that is not zero may go on with the rows' numbering.
    records.iter().take_while(|record| is_row(record) && !is_col(record)).count()
}

/// Takes in `NAME VALUE`, with or without a further number.
fn set_value(text: &str, contents: &mut Contents) -> Parsed<()> {
    let last_is_value = split_last_word(text);
    let last_is_cost = split_last_word(last_is_value.0);
    for (name, value) in [last_is_cost, last_is_value] {
        if let Some(col) = contents.names.find(name).filter(|_| !value.is_empty()) {
            return contents.set(col, value);
        }
    }
    Err(match contents.names.find(text) {
        Some(_) => format!("column {} has no value", quoted(text)),
        None => no_column(last_is_cost.0),
    })
}

/// What Cbc writes after `printingOptions csv`.
pub fn read_csv(lines: &mut Lines, contents: &mut Contents) -> Parsed<()> {
    lines.advance()?;
    while lines.advance_to_text()? {
        let (name, value) = lines.current().rsplit_once(',').ok_or("expected a name, a comma and a value")?;
        contents.set(contents.names.require(name.trim_ascii())?, value.trim_ascii())?;
    }
    contents.rounded = true;
    Ok(())
}
