//! The `parametric` command.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use branchwork_core::io::read_rates;
use branchwork_core::model::Model;
use branchwork_core::qp::parametric::{
    ParameterSweep, RangeWithoutOptimum, TracedBreakpoint, TracedParametricPath, trace,
};
use branchwork_proto::{counted, printable};
use clap::{Args, ValueEnum};
use serde::Serialize;

use super::console::{self, print};
use super::option_flags::OptionFlags;
use super::service::interrupt_on_signals;
use super::{CommandError, files};
use crate::text::number::{VALUE_DIGITS, rounded};

/// How `parametric` prints its breakpoints.
#[derive(Clone, Copy, ValueEnum)]
enum BreakpointFormat {
    Text,
    Csv,
    Json,
}

/// The arguments of `branchwork parametric`.
#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct ParametricCommand {
    /// The model: an LP or convex QP in any format that `solve` reads
    model: PathBuf,
    /// A file of `cost COLUMN RATE` and `side ROW RATE` lines, with the changes per unit of the parameter
    sweep: PathBuf,
    /// The parameter's first value
    #[arg(long, value_name = "NUMBER", default_value_t = 0.0)]
    from: f64,
    /// The parameter's last value
    #[arg(long, value_name = "NUMBER", default_value_t = 1.0)]
    to: f64,
    /// How to print the breakpoints
    #[arg(long, default_value = "text")]
    format: BreakpointFormat,
    /// Stop after this many seconds, with the breakpoints so far
    #[arg(long, value_name = "SECONDS")]
    time_limit: Option<String>,
    #[command(flatten)]
    option_flags: OptionFlags,
}

impl ParametricCommand {
    pub fn run(self) -> Result<(), CommandError> {
        let mut options = self.option_flags.read_file()?;
        self.option_flags.apply_set_flags(&mut options)?;
        self.time_limit.iter().try_for_each(|limit| options.set("time_limit", limit))?;
        let model = files::read_model(&self.model)?;
        let (costs, sides) = files::read_for_model(&self.sweep, &model, read_rates)?;
        super::memory::set_out_of_memory_message(&self.model, "solve");

        let interrupt = Arc::new(AtomicBool::new(false));
        interrupt_on_signals(&interrupt)?;
        let mut budget = crate::Options(options.clone()).budget(interrupt);
        let sweep = ParameterSweep { cost_rates: costs, row_bound_rates: sides, from: self.from, to: self.to };
        let path = trace(&model, &sweep, &options, &mut budget).map_err(CommandError::usage)?;
        match self.format {
            BreakpointFormat::Text => print(|out| write_text(&model, &path, out)),
            BreakpointFormat::Json => print(|out| write_json(&model, &path, out)),
            BreakpointFormat::Csv => {
                summary(&path).for_each(|line| console::log(&line));
                print(|out| write_csv(&model, &path, out))
            }
        }
    }
}

fn summary(path: &TracedParametricPath) -> impl Iterator<Item = String> {
    let (points, iterations) =
        (counted(path.breakpoints.len(), "breakpoint"), counted(path.iterations as usize, "iteration"));
    let gap = |gap: &RangeWithoutOptimum| {
        format!("From {} to {}: {}", rounded(gap.from, VALUE_DIGITS), rounded(gap.to, VALUE_DIGITS), gap.status)
    };
    [format!("Status: {}, with {points} after {iterations}", path.status)].into_iter().chain(path.gaps.iter().map(gap))
}

/// Writes each breakpoint with its nonzero columns.
fn write_text(model: &Model, path: &TracedParametricPath, out: &mut dyn Write) -> io::Result<()> {
    summary(path).try_for_each(|line| writeln!(out, "{line}"))?;
    for TracedBreakpoint { parameter, objective, values, .. } in &path.breakpoints {
        writeln!(out, "\nAt {}: objective {}", rounded(*parameter, VALUE_DIGITS), rounded(*objective, VALUE_DIGITS))?;
        for (col, &value) in values.indexed().filter(|&(_, &value)| value != 0.0) {
            writeln!(out, "  {:<20} {}", printable(&model.col_name(col)), rounded(value, VALUE_DIGITS))?;
        }
    }
    Ok(())
}

/// Writes one line for each breakpoint. In the header, the prefixes `value:` and `dual:` keep a name from being
/// mistaken for another field, or for a spreadsheet formula.
fn write_csv(model: &Model, path: &TracedParametricPath, out: &mut dyn Write) -> io::Result<()> {
    write!(out, "parameter,objective")?;
    let cols = model.cols().map(|col| ("value", model.col_name(col)));
    for (field, name) in cols.chain(model.rows().map(|row| ("dual", model.row_name(row)))) {
        write!(out, ",\"{field}:{}\"", printable(&name).replace('"', "\"\""))?;
    }
    for TracedBreakpoint { parameter, objective, values, duals } in &path.breakpoints {
        write!(out, "\n{parameter:?},{objective:?}")?;
        values.iter().chain(duals.iter()).try_for_each(|number| write!(out, ",{:?}", number + 0.0))?;
    }
    writeln!(out)
}

/// The object that `parametric --format json` prints.
#[derive(Serialize)]
struct ParametricJson<'a> {
    status: &'static str,
    iterations: u64,
    columns: Vec<Cow<'a, str>>,
    rows: Vec<Cow<'a, str>>,
    breakpoints: &'a [TracedBreakpoint],
    gaps: Vec<serde_json::Value>,
}

fn write_json(model: &Model, path: &TracedParametricPath, out: &mut dyn Write) -> io::Result<()> {
    let gap =
        |gap: &RangeWithoutOptimum| serde_json::json!({"from": gap.from, "to": gap.to, "status": gap.status.name()});
    let document = ParametricJson {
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
