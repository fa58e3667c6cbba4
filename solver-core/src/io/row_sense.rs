//! The sense of a row as MPS and LP files state it.

/// The relation between a row or column and its right-hand side: `<=`, `>=` or `=`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RowSense {
    Less,
    Greater,
    Equal,
}

impl RowSense {
    /// The same relation, read from right to left.
    pub fn mirrored(self) -> Self {
        match self {
            RowSense::Less => RowSense::Greater,
            RowSense::Greater => RowSense::Less,
            RowSense::Equal => RowSense::Equal,
        }
    }
}
