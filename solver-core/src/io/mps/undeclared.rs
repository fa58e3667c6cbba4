//! Columns that `COLUMNS` leaves out. Some writers do that to a column with no cost and no entry in a row, which then
//! first appears in `BOUNDS` or in Q. It may also be a misspelt name, so it gets a warning.

use super::fields::Fields;
use crate::index::Col;
use crate::io::Parsed;
use crate::io::builder::Builder;
use crate::text::quoted;

pub fn known_col(builder: &Builder, name: &str) -> Parsed<Col> {
    builder.find_col(name).ok_or_else(|| format!("column {} is not declared in COLUMNS", quoted(name)))
}

#[derive(Default)]
pub struct Undeclared {
    /// Whether a declared column has a space in its name, once that has been looked up.
    names_have_spaces: Option<bool>,
}

impl Undeclared {
    /// The column of this name, which is added if it is new. `text` is the whole line.
    #[inline]
    pub fn col(&mut self, builder: &mut Builder, name: &str, text: &str, line: usize) -> Parsed<Col> {
        if let Some(col) = builder.find_col(name) {
            return Ok(col);
        }
        if self.is_part_of_a_name(builder, name, text) {
            // The failure has the line split by position.
            return known_col(builder, name);
        }
        builder.warnings.add(line, "a column that COLUMNS leaves out is added, with no cost and in no row", name);
        Ok(builder.col(name))
    }

    fn is_part_of_a_name(&mut self, builder: &Builder, word: &str, text: &str) -> bool {
        let look_up = || builder.model.cols().any(|col| builder.col_name(col).contains(' '));
        *self.names_have_spaces.get_or_insert_with(look_up)
            && Fields::by_position(text).is_some_and(|fields| !fields.as_slice().contains(&word))
    }
}
