//! The formats of model files, and their detection from a file's name or content.

use super::{DimacsKind, LineReader, ParseResult, compression, dimacs, mps};

/// The file format of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModelFormat {
    /// Fields are separated by blanks. The reader switches to fixed fields if the file needs them.
    FreeMps,
    /// Fields are set by position, so names are short and may hold spaces.
    FixedMps,
    /// The CPLEX LP format.
    Lp,
    /// A DIMACS network. The reader takes the kind of problem from the file.
    Dimacs(DimacsKind),
}

impl ModelFormat {
    /// The format of a file name's extension, in upper or lower case, ignoring the extension of a compression.
    pub fn of_name(name: &str) -> Option<ModelFormat> {
        let name = name.to_ascii_lowercase();
        let plain = compression::EXTENSIONS.iter().find_map(|extension| name.strip_suffix(extension));
        match plain.unwrap_or(&name).rsplit_once('.')?.1 {
            "mps" | "qps" => Some(ModelFormat::FreeMps),
            "lp" => Some(ModelFormat::Lp),
            "min" | "dimacs" => Some(ModelFormat::Dimacs(DimacsKind::Min)),
            "max" => Some(ModelFormat::Dimacs(DimacsKind::Max)),
            "sp" | "gr" => Some(ModelFormat::Dimacs(DimacsKind::Sp)),
            _ => None,
        }
    }

    /// Guesses the format from the first line that is not blank. That line stays unread.
    pub(super) fn of_content(lines: &mut LineReader) -> ParseResult<ModelFormat> {
        while lines.advance()? {
            if let Some(word) = lines.current().split_ascii_whitespace().next() {
                let format = match word {
                    _ if mps::can_start_with(word) => ModelFormat::FreeMps,
                    _ if dimacs::can_start_with(word) => ModelFormat::Dimacs(DimacsKind::Min),
                    _ => ModelFormat::Lp,
                };
                lines.unread();
                return Ok(format);
            }
        }
        Err("the file is empty".into())
    }
}
