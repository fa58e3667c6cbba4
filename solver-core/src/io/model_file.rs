//! Reads and writes a model, choosing the reader or writer by the format.

use std::io::Read;
use std::path::Path;

use super::memory_guard::MemoryGuard;
use super::mps::fields::MpsLayout;
use super::output::OutputTarget;
use super::{FileError, LineReader, ModelFormat, dimacs, lp, mps, open, parse, unsupported_formats};
use crate::model::Model;

/// A model read from a file, with warnings about the places where the file was ambiguous.
#[derive(Clone, Debug)]
pub struct LoadedModel {
    pub model: Model,
    pub warnings: Vec<String>,
}

/// Reads a model, plain or compressed. The path `-` is standard input. A model that is about to exhaust the memory is
/// rejected with an error.
pub fn read_model(path: &Path) -> Result<LoadedModel, FileError> {
    parse_model(open(path)?, &path.display().to_string(), None)
}

/// As `read_model`, but without the memory guard. It is for a caller that handles running out of memory itself.
pub fn read_model_unguarded(path: &Path) -> Result<LoadedModel, FileError> {
    parse_with_guard(open(path)?, &path.display().to_string(), None, None)
}

/// Reads a model from a stream, which error messages call `name`. Without a `format`, the name's extension decides, or
/// else the content.
pub fn parse_model(reader: impl Read, name: &str, format: Option<ModelFormat>) -> Result<LoadedModel, FileError> {
    parse_with_guard(reader, name, format, Some(MemoryGuard::default()))
}

pub(super) fn parse_with_guard(
    reader: impl Read,
    name: &str,
    format: Option<ModelFormat>,
    guard: Option<MemoryGuard>,
) -> Result<LoadedModel, FileError> {
    let read = |lines: &mut LineReader| {
        lines.guard = guard;
        match format.or_else(|| ModelFormat::of_name(name)).map_or_else(|| ModelFormat::of_content(lines), Ok)? {
            ModelFormat::Lp => lp::read(lines),
            ModelFormat::Dimacs(_) => dimacs::read(lines),
            ModelFormat::FreeMps => mps::read(lines, MpsLayout::Free),
            ModelFormat::FixedMps => mps::read(lines, MpsLayout::Fixed),
        }
    };
    let mut loaded = parse(reader, name, |lines| {
        read(lines).map_err(|cause| unsupported_formats::name_format_in_error(lines.head(), cause))
    })?;
    loaded.warnings.iter_mut().for_each(|warning| *warning = format!("{name}: {warning}"));
    Ok(loaded)
}

/// Writes a model, gzipped if the path ends in `.gz`, and returns what the format could not keep exactly.
/// Without a `format`, the extension decides.
pub fn write_model(path: &Path, model: &Model, format: Option<ModelFormat>) -> Result<Vec<String>, FileError> {
    write_to(OutputTarget::File(path), model, format.or_else(|| ModelFormat::of_name(&path.to_string_lossy())))
}

/// As `write_model`, to a stream. Error messages call the stream `name`.
pub fn write_model_to_stream(
    sink: &mut dyn std::io::Write,
    name: &str,
    model: &Model,
    format: ModelFormat,
) -> Result<Vec<String>, FileError> {
    write_to(OutputTarget::Stream(sink, name), model, Some(format))
}

fn write_to(target: OutputTarget, model: &Model, format: Option<ModelFormat>) -> Result<Vec<String>, FileError> {
    let path = target.name();
    model.validate().map_err(|cause| FileError::unwritable(path, cause))?;
    match format {
        Some(ModelFormat::Lp) => target.write(|out| lp::write(out, model)),
        Some(ModelFormat::Dimacs(kind)) => {
            let writer = dimacs::DimacsWriter::of(model, kind).map_err(|cause| FileError::unwritable(path, cause))?;
            target.write(|out| writer.write(out))
        }
        Some(format) => {
            mps::check_writable(model).map_err(|cause| FileError::unwritable(path, cause))?;
            let layout = if format == ModelFormat::FixedMps { MpsLayout::Fixed } else { MpsLayout::Free };
            target.write(|out| mps::write(out, model, layout))
        }
        None => Err(FileError::unwritable(
            path,
            "the name must end in .mps, .qps, .lp, .min, .max or .sp, with or without .gz",
        )),
    }
}
