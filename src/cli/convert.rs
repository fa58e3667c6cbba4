//! The `convert` command.

use std::fs::File;
use std::path::{Path, PathBuf};

use branchwork_core::io::{self, DimacsKind, ModelFormat};
use branchwork_core::model::Model;
use clap::{Args, ValueEnum};

use super::memory::blame_out_of_memory_on;
use super::{CommandError, console, files};

/// A model file format, as `--format` names it.
#[derive(Clone, Copy, ValueEnum)]
enum ModelFormatName {
    /// Free MPS
    Mps,
    /// MPS with fields at fixed positions
    FixedMps,
    /// CPLEX LP
    Lp,
    /// DIMACS minimum-cost flow
    Min,
    /// DIMACS maximum flow
    Max,
    /// DIMACS shortest paths
    Sp,
}

impl From<ModelFormatName> for ModelFormat {
    fn from(name: ModelFormatName) -> Self {
        match name {
            ModelFormatName::Mps => ModelFormat::FreeMps,
            ModelFormatName::FixedMps => ModelFormat::FixedMps,
            ModelFormatName::Lp => ModelFormat::Lp,
            ModelFormatName::Min => ModelFormat::Dimacs(DimacsKind::Min),
            ModelFormatName::Max => ModelFormat::Dimacs(DimacsKind::Max),
            ModelFormatName::Sp => ModelFormat::Dimacs(DimacsKind::Sp),
        }
    }
}

/// The arguments of `branchwork convert`.
#[derive(Args)]
pub struct ConvertCommand {
    /// The model to read: an MPS, LP or DIMACS file, which may be compressed; `-` is standard input
    #[arg(value_name = "IN")]
    from: PathBuf,
    /// The file to write, gzipped if its name ends in .gz; `-` is standard output, and needs --format
    #[arg(value_name = "OUT")]
    to: PathBuf,
    /// The format to write [default: by OUT's extension]
    #[arg(long)]
    format: Option<ModelFormatName>,
}

impl ConvertCommand {
    pub fn run(self) -> Result<(), CommandError> {
        let (format, to_stdout) = (self.format.map(ModelFormat::from), self.to == Path::new("-"));
        if to_stdout && format.is_none() {
            return Err(CommandError::usage("writing to standard output needs --format, such as --format lp"));
        }
        let model = files::read_model(&self.from)?;
        blame_out_of_memory_on(&self.from, "convert");
        let warnings =
            if to_stdout { print_model(&model, format)? } else { io::write_model(&self.to, &model, format)? };
        warnings.iter().for_each(|warning| console::warn(warning));
        Ok(())
    }
}

/// Writes a model to standard output, and returns the writer's warnings. The writers take a path, so the text goes
/// through a temporary file.
fn print_model(model: &Model, format: Option<ModelFormat>) -> Result<Vec<String>, CommandError> {
    let no_temporary_file = |error| CommandError::other(format!("cannot use a temporary file: {error}"));
    let path = tempfile::NamedTempFile::new().map_err(no_temporary_file)?.into_temp_path();
    let warnings = io::write_model(&path, model, format).map_err(|error| match error {
        io::Error::Unwritable { cause, .. } => CommandError::usage(format!("cannot write to standard output: {cause}")),
        other => other.into(),
    })?;
    let mut text = File::open(&path).map_err(no_temporary_file)?;
    // Removing the file now leaves nothing behind if the process is killed while it waits for a slow reader.
    drop(path);
    console::print(|out| std::io::copy(&mut text, out).map(drop))?;
    Ok(warnings)
}
