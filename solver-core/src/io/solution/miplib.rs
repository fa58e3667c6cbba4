//! MIPLIB's form: `=obj= VALUE`, then `NAME VALUE` a line. Gurobi and SCIP write the same under other headers.
//!
//! A column that is left out is zero if the file states an objective, and has no value otherwise.

use std::path::Path;

use super::{NO_SOLUTION, ParsedSolution};
use crate::index::ColVec;
use crate::io::column_names::{ColumnNameIndex, split_last_word};
use crate::io::number::{self, NumberPrinter};
use crate::io::output::{self, OutputBuffer, put};
use crate::io::{FileError, LineReader, ParseResult};
use crate::model::Model;

/// Whether the line is a comment or a column's value, however much it looks like the header of another format.
pub fn can_start_with(line: &str, names: &ColumnNameIndex) -> bool {
    let (name, value) = split_last_word(without_cost(line));
    line.starts_with('#') || names.find(name).is_some() && number::parse(value).is_ok()
}

pub fn read(lines: &mut LineReader, solution: &mut ParsedSolution) -> ParseResult<()> {
    let mut unknown = Vec::new();
    while lines.advance_to_text()? {
        let line = without_cost(lines.current().trim_ascii());
        let (name, value) = split_last_word(line);
        match (solution.names.find(name), name) {
            // SCIP writes this in a partial solution.
            (Some(col), _) if value == "unknown" => unknown.push(col),
            (Some(col), _) => solution.set(col, value)?,
            (_, "=obj=" | "objective value:" | "# Objective value =") => {
                solution.objective = Some(number::parse(value)?);
            }
            (_, "=infeas=") => return Err(format!("{NO_SOLUTION}: it calls the model infeasible")),
            _ if line == "no solution available" => return Err(NO_SOLUTION.into()),
            _ if line.is_empty() || line.starts_with('#') || line.starts_with("solution status:") => {}
            _ => solution.set_named(line)?,
        }
    }
    if solution.objective.is_some() {
        solution.set_others_to_zero();
    }
    unknown.into_iter().for_each(|col| solution.values[col] = None);
    Ok(())
}

/// SCIP ends each line with the column's cost, as `(obj:3)`.
fn without_cost(line: &str) -> &str {
    let cost = line.strip_suffix(')').and_then(|line| line.rsplit_once("(obj:"));
    cost.map_or(line, |(line, _)| line.trim_ascii_end())
}

/// Writes the objective and every nonzero value, at full precision.
pub fn write_solution(path: &Path, model: &Model, objective: f64, values: &[f64]) -> Result<(), FileError> {
    if values.len() != model.num_cols() {
        return Err(FileError::unwritable(path, "the solution has another number of columns than the model"));
    }
    output::write(path, |out| print(out, model, objective, values))
}

/// The content of a solution file.
pub fn solution_text(model: &Model, values: &ColVec<f64>) -> Vec<u8> {
    let mut text = Vec::new();
    print(&mut OutputBuffer::new(&mut text), model, model.objective(values), values)
        .expect("writing to memory does not fail");
    text
}

fn print(out: &mut OutputBuffer, model: &Model, objective: f64, values: &[f64]) -> std::io::Result<()> {
    let mut printer = NumberPrinter::default();
    put(out, &["=obj= ", printer.print(objective), "\n"])?;
    let mut nonzeros = model.cols().zip(values).filter(|&(_, &value)| value != 0.0);
    nonzeros.try_for_each(|(col, &value)| put(out, &[&model.col_name(col), " ", printer.print(value), "\n"]))
}
