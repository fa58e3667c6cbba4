//! Solution files in MIPLIB's form: `=obj= VALUE`, then `NAME VALUE` a line. A column left out is zero.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::number::{self, Printer};
use super::output::{self, Output, put};
use super::{Error, Lines, Parsed, parse_file, quoted};
use crate::index::{Col, ColVec};
use crate::model::Model;

#[derive(Clone, Debug, PartialEq)]
pub struct SolutionFile {
    /// What the file claims, unchecked.
    pub objective: Option<f64>,
    pub values: ColVec<f64>,
}

/// Reads a solution of `model`. SCIP's and Gurobi's variants of the form are accepted.
pub fn read_solution(path: &Path, model: &Model) -> Result<SolutionFile, Error> {
    let (objective, values) = parse_file(path, |lines| read(lines, model))?;
    Ok(SolutionFile { objective, values: values.iter().map(|value| value.unwrap_or(0.0)).collect() })
}

/// Reads a start solution. A file that states no objective is partial: the columns that it leaves out stay open.
pub fn read_start(path: &Path, model: &Model) -> Result<Vec<(Col, f64)>, Error> {
    let (objective, values) = parse_file(path, |lines| read(lines, model))?;
    Ok(values.indexed().filter_map(|(col, value)| Some((col, value.or(objective.map(|_| 0.0))?))).collect())
}

fn read(lines: &mut Lines, model: &Model) -> Parsed<(Option<f64>, ColVec<Option<f64>>)> {
    let cols: FxHashMap<_, Col> = model.cols().map(|col| (model.col_name(col), col)).collect();
    let mut values = ColVec::filled(model.num_cols(), None);
    let mut objective = None;
    while lines.advance()? {
        let line = without_cost(lines.current().trim_ascii());
        let (name, value) = line.rsplit_once([' ', '\t']).map_or((line, ""), |(a, b)| (a.trim_ascii_end(), b));
        match (cols.get(name), name) {
            (Some(&col), _) => {
                if values[col].replace(number::finite(value)?).is_some() {
                    return Err(format!("column {} has two values", quoted(name)));
                }
            }
            (_, "=obj=" | "objective value:" | "# Objective value =") => objective = Some(number::parse(value)?),
            (_, "=infeas=") => return Err("the file holds no solution: it calls the model infeasible".into()),
            _ if line.is_empty() || line.starts_with('#') || line.starts_with("solution status:") => {}
            _ if value.is_empty() => return Err(format!("expected a name and a value, found {}", quoted(line))),
            _ => return Err(format!("the model has no column {}", quoted(name))),
        }
    }
    if objective.is_none() && values.iter().all(Option::is_none) {
        return Err("the file holds no solution".into());
    }
    Ok((objective, values))
}

/// SCIP ends each line with the column's cost, as `(obj:3)`.
fn without_cost(line: &str) -> &str {
    let cost = line.strip_suffix(')').and_then(|line| line.rsplit_once("(obj:"));
    cost.map_or(line, |(line, _)| line.trim_ascii_end())
}

/// Writes the objective and every nonzero value, at full precision.
pub fn write_solution(path: &Path, model: &Model, objective: f64, values: &[f64]) -> Result<(), Error> {
    if values.len() != model.num_cols() {
        return Err(Error::unwritable(path, "the solution has another number of columns than the model"));
    }
    output::write(path, |out| print(out, model, objective, values))
}

/// The content of a solution file.
pub fn solution_text(model: &Model, values: &ColVec<f64>) -> Vec<u8> {
    let mut text = Vec::new();
    print(&mut Output::new(&mut text), model, model.objective(values), values)
        .expect("writing to memory does not fail");
    text
}

fn print(out: &mut Output, model: &Model, objective: f64, values: &[f64]) -> std::io::Result<()> {
    let mut printer = Printer::default();
    put(out, &["=obj= ", printer.print(objective), "\n"])?;
    let mut nonzeros = model.cols().zip(values).filter(|&(_, &value)| value != 0.0);
    nonzeros.try_for_each(|(col, &value)| put(out, &[&model.col_name(col), " ", printer.print(value), "\n"]))
}
