//! The commands that only read and write files: `check` and `convert`.

use std::path::{Path, PathBuf};

use branchwork_core::index::ColVec;
use branchwork_core::io::{self, DimacsKind, Format};
use branchwork_core::model::Model;
use branchwork_core::verify;
use clap::{Args, ValueEnum};

use super::memory::refuse_when_exhausted;
use super::{Failure, print, say};

/// How far a solution file's stated objective may lie from its true one, relative to its size.
const STATED_OBJECTIVE_TOLERANCE: f64 = 1e-6;

/// Reads a file that goes with a model.
pub fn read_companion<T>(
    path: &Path,
    model: &Model,
    read: impl FnOnce(&Path, &Model) -> Result<T, io::Error>,
) -> Result<T, Failure> {
    refuse_when_exhausted(path, "read");
    Ok(read(path, model)?)
}

pub fn read_model(path: &Path) -> Result<Model, Failure> {
    refuse_when_exhausted(path, "read");
    let loaded = io::read_model_unguarded(path)?;
    warn(&loaded.warnings);
    Ok(loaded.model)
}

pub fn read_feasible(path: &Path, model: &Model) -> Result<ColVec<f64>, Failure> {
    let values = read_companion(path, model, io::read_solution)?.values;
    match verify::check(model, &values) {
        Ok(_) => Ok(values),
        Err(violation) => {
            Err(Failure::usage(format!("{} is infeasible: {}", path.display(), violation.describe(model))))
        }
    }
}

fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| say(&format!("warning: {warning}")));
}

#[derive(Args)]
pub struct Check {
    /// An MPS, LP or DIMACS file, which may be compressed
    model: PathBuf,
    /// A solution file, in MIPLIB's form or another solver's
    solution: PathBuf,
}

impl Check {
    pub fn run(self) -> Result<(), Failure> {
        let model = read_model(&self.model)?;
        let solution = read_companion(&self.solution, &model, io::read_solution)?;
        let objective = verify::check(&model, &solution.values).map_err(|violation| {
            let note = match solution.open_cols {
                0 => String::new(),
                count => format!(" (the file gives no value for {count} of the columns, which count as zero)"),
            };
            Failure::other(format!("the solution is infeasible: {}{note}", violation.describe(&model)))
        })?;
        let agrees = |stated: &f64| (stated - objective).abs() <= STATED_OBJECTIVE_TOLERANCE * objective.abs().max(1.0);
        if let Some(stated) = solution.objective.filter(|stated| !agrees(stated)) {
            return Err(Failure::other(format!("the solution's objective is {objective}, but its file says {stated}")));
        }
        print(|out| writeln!(out, "feasible, with objective {objective}"))
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    Mps,
    FixedMps,
    Lp,
    Min,
    Max,
    Sp,
}

#[derive(Args)]
pub struct Convert {
    /// An MPS, LP or DIMACS file, which may be compressed
    #[arg(value_name = "IN")]
    from: PathBuf,
    /// The file to write, gzipped if its name ends in .gz
    #[arg(value_name = "OUT")]
    to: PathBuf,
    /// The format to write [default: by OUT's extension]
    #[arg(long)]
    format: Option<FormatName>,
}

impl Convert {
    pub fn run(self) -> Result<(), Failure> {
        let format = self.format.map(|name| match name {
            FormatName::Mps => Format::FreeMps,
            FormatName::FixedMps => Format::FixedMps,
            FormatName::Lp => Format::Lp,
            FormatName::Min => Format::Dimacs(DimacsKind::Min),
            FormatName::Max => Format::Dimacs(DimacsKind::Max),
            FormatName::Sp => Format::Dimacs(DimacsKind::Sp),
        });
        let model = read_model(&self.from)?;
        refuse_when_exhausted(&self.from, "convert");
        warn(&io::write_model(&self.to, &model, format)?);
        Ok(())
    }
}
