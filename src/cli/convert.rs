//! The `convert` command.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use branchwork_core::io::{self, DimacsKind, ModelFormat};
use branchwork_core::model::Model;
use clap::{Args, ValueEnum};

use super::memory::set_out_of_memory_message;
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
        let format = self.format.map(ModelFormat::from);
        let stdout_format = match format {
            _ if self.to != Path::new("-") => None,
            None => return Err(CommandError::usage("writing to standard output needs --format, such as --format lp")),
            format => format,
        };
        let model = files::read_model(&self.from)?;
        set_out_of_memory_message(&self.from, "convert");
        let warnings = match stdout_format {
            Some(format) => print_model(&model, format)?,
            None => io::write_model(&self.to, &model, format)?,
        };
        warnings.iter().for_each(|warning| console::warn(warning));
        Ok(())
    }
}

/// Writes a model to standard output, and returns the writer's warnings.
fn print_model(model: &Model, format: ModelFormat) -> Result<Vec<String>, CommandError> {
    match io::write_model_to_stream(&mut std::io::stdout().lock(), "to standard output", model, format) {
        // A closed pipe is no error, because a reader such as `head` may have seen enough.
        Err(io::FileError::Write { cause, .. }) if cause.kind() == ErrorKind::BrokenPipe => Ok(Vec::new()),
        written => Ok(written?),
    }
}
