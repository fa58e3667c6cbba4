//! The `parametric` command.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use branchwork_core::io::read_rates;
use branchwork_core::model::Model;
use branchwork_core::options::Options;
use branchwork_core::qp::parametric::{Breakpoint, Gap, Path, Sweep, trace};
use branchwork_proto::{counted, printable};
use clap::{Args, ValueEnum};
use serde::Serialize;

use super::input::apply_settings;
use super::service::flag_signals;
use super::{Failure, files, print, say};
use crate::number::rounded;

const DIGITS: usize = 10;

#[derive(Clone, Copy, ValueEnum)]
enum Layout {
    Text,
    Csv,
    Json,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Parametric {
    /// An LP or convex QP, as for `solve`
    model: PathBuf,
    /// A file of lines `cost COLUMN RATE` and `side ROW RATE`: how each moves with the parameter
    sweep: PathBuf,
    /// The parameter's first value
    #[arg(long, value_name = "NUMBER", default_value_t = 0.0)]
    from: f64,
    /// The parameter's last value
    #[arg(long, value_name = "NUMBER", default_value_t = 1.0)]
    to: f64,
    /// How to print the breakpoints
    #[arg(long, default_value = "text")]
    format: Layout,
    /// Stop after this long with the breakpoints so far
    #[arg(long, value_name = "SECONDS")]
    time_limit: Option<String>,
    /// Set one of the options that `branchwork options` lists
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
}

impl Parametric {
    pub fn run(self) -> Result<(), Failure> {
        let mut options = Options::default();
        apply_settings(&mut options, &self.set)?;
        self.time_limit.iter().try_for_each(|limit| options.set("time_limit", limit))?;
        let model = files::read_model(&self.model)?;
        let (costs, sides) = files::read_companion(&self.sweep, &model, read_rates)?;
        super::memory::refuse_when_exhausted(&self.model, "solve");

        let interrupt = Arc::new(AtomicBool::new(false));
        flag_signals(&interrupt)?;
        let mut budget = crate::Options(options.clone()).budget(interrupt);
        let sweep = Sweep { costs, sides, from: self.from, to: self.to };
        let path = trace(&model, &sweep, &options, &mut budget).map_err(Failure::usage)?;
        match self.format {
            Layout::Text => print(|out| write_text(&model, &path, out)),
            Layout::Json => print(|out| write_json(&model, &path, out)),
            Layout::Csv => {
                summary(&path).for_each(|line| say(&line));
                print(|out| write_csv(&model, &path, out))
            }
        }
    }
}

fn summary(path: &Path) -> impl Iterator<Item = String> {
    let (points, iterations) =
        (counted(path.breakpoints.len(), "breakpoint"), counted(path.iterations as usize, "iteration"));
    let gap = |gap: &Gap| format!("From {} to {}: {}", rounded(gap.from, DIGITS), rounded(gap.to, DIGITS), gap.status);
    [format!("Status: {}, with {points} after {iterations}", path.status)].into_iter().chain(path.gaps.iter().map(gap))
}

/// Each breakpoint with its columns that are not zero.
fn write_text(model: &Model, path: &Path, out: &mut dyn Write) -> io::Result<()> {
    summary(path).try_for_each(|line| writeln!(out, "{line}"))?;
    for Breakpoint { parameter, objective, values, .. } in &path.breakpoints {
        writeln!(out, "\nAt {}: objective {}", rounded(*parameter, DIGITS), rounded(*objective, DIGITS))?;
        for (col, &value) in values.indexed().filter(|entry| *entry.1 != 0.0) {
            writeln!(out, "  {:<20} {}", printable(&model.col_name(col)), rounded(value, DIGITS))?;
        }
    }
    Ok(())
}

/// The prefixes keep a name from passing for another field, or for a formula in a spreadsheet.
fn write_csv(model: &Model, path: &Path, out: &mut dyn Write) -> io::Result<()> {
    write!(out, "parameter,objective")?;
    let cols = model.cols().map(|col| ("value", model.col_name(col)));
    for (field, name) in cols.chain(model.rows().map(|row| ("dual", model.row_name(row)))) {
        write!(out, ",\"{field}:{}\"", printable(&name).replace('"', "\"\""))?;
    }
    for Breakpoint { parameter, objective, values, duals } in &path.breakpoints {
        write!(out, "\n{parameter:?},{objective:?}")?;
        values.iter().chain(duals.iter()).try_for_each(|number| write!(out, ",{:?}", number + 0.0))?;
    }
    writeln!(out)
}

#[derive(Serialize)]
struct Document<'a> {
    status: &'static str,
    iterations: u64,
    columns: Vec<Cow<'a, str>>,
    rows: Vec<Cow<'a, str>>,
    breakpoints: &'a [Breakpoint],
    gaps: Vec<serde_json::Value>,
}

fn write_json(model: &Model, path: &Path, out: &mut dyn Write) -> io::Result<()> {
    let gap = |gap: &Gap| serde_json::json!({"from": gap.from, "to": gap.to, "status": gap.status.name()});
    let document = Document {
        status: path.status.name(),
        iterations: path.iterations,
        columns: model.cols().map(|col| model.col_name(col)).collect(),
        rows: model.rows().map(|row| model.row_name(row)).collect(),
        breakpoints: &path.breakpoints,
        gaps: path.gaps.iter().map(gap).collect(),
    };
    serde_json::to_writer(&mut *out, &document)?;
    writeln!(out)
}
