//! Writes a buffered output file, gzipped if its name ends in `.gz`.

use std::fs::File;
use std::io::{self, BufWriter, IntoInnerError, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::FileError;

/// The buffered stream to which a file is written.
pub type OutputBuffer<'a> = BufWriter<&'a mut dyn Write>;

/// Where a writer's text goes.
pub enum OutputTarget<'a> {
    File(&'a Path),
    /// A stream, and what error messages call it.
    Stream(&'a mut dyn Write, &'a str),
}

impl<'a> OutputTarget<'a> {
    pub fn name(&self) -> &'a Path {
        match *self {
            Self::File(path) => path,
            Self::Stream(_, name) => Path::new(name),
        }
    }

    /// Runs `job` on the target, and reports a failure to flush as well.
    pub fn write<T>(self, job: impl FnOnce(&mut OutputBuffer) -> io::Result<T>) -> Result<T, FileError> {
        match self {
            Self::File(path) => write(path, job),
            Self::Stream(sink, name) => {
                buffered(sink, job).map_err(|cause| FileError::Write { file: name.into(), cause })
            }
        }
    }
}

fn buffered<T>(sink: &mut dyn Write, job: impl FnOnce(&mut OutputBuffer) -> io::Result<T>) -> io::Result<T> {
    let mut out = OutputBuffer::with_capacity(1 << 16, sink);
    let result = job(&mut out)?;
    out.into_inner().map(|_| result).map_err(IntoInnerError::into_error)
}

/// Runs `job` on the file at `path`, and reports a failure to flush as well.
pub fn write<T>(path: &Path, job: impl FnOnce(&mut OutputBuffer) -> io::Result<T>) -> Result<T, FileError> {
    let name = path.to_string_lossy().to_ascii_lowercase();
    if super::compression::EXTENSIONS.iter().any(|&extension| extension != ".gz" && name.ends_with(extension)) {
        return Err(FileError::unwritable(path, "the only compression that is written is gzip; end the name in .gz"));
    }
    let written = File::create(path).and_then(|mut file| {
        if !name.ends_with(".gz") {
            return buffered(&mut file, job);
        }
        let mut encoder = GzEncoder::new(file, Compression::default());
        let result = buffered(&mut encoder, job)?;
        encoder.finish().map(|_| result)
    });
    written.map_err(|cause| FileError::Write { file: path.display().to_string(), cause })
}

/// Writes the pieces one after another, without the cost of `write!`.
#[inline]
pub fn put(out: &mut OutputBuffer, pieces: &[&str]) -> io::Result<()> {
    pieces.iter().try_for_each(|piece| out.write_all(piece.as_bytes()))
}
