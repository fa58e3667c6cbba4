//! The DIMACS formats for networks. Node `i` is the row `ni`, whose activity is the node's outflow less its inflow,
//! and the `j`th arc is the column `aj`.

mod read;
mod write;

pub use self::read::read;
pub use self::write::DimacsWriter;

/// The capacity that some programs write for an uncapacitated arc.
const NO_CAPACITY: f64 = -1.0;

/// The kind of network problem in a DIMACS file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DimacsKind {
    /// Minimum-cost flow.
    Min,
    /// Maximum flow.
    Max,
    /// Shortest paths.
    Sp,
}

impl DimacsKind {
    const ALL: [DimacsKind; 3] = [DimacsKind::Min, DimacsKind::Max, DimacsKind::Sp];

    fn word(self) -> &'static str {
        match self {
            DimacsKind::Min => "min",
            DimacsKind::Max => "max",
            DimacsKind::Sp => "sp",
        }
    }
}

/// Whether a file that starts with this word is DIMACS.
pub fn can_start_with(word: &str) -> bool {
    word == "p" || word.strip_prefix('c').is_some_and(|rest| !rest.starts_with(char::is_alphanumeric))
}
