//! Columns that `COLUMNS` leaves out. Some writers do that to a column with no cost and no entry in a row, which then
//! first appears in `BOUNDS` or in Q. It may also be a misspelt name, so it gets a warning.

use super::fields::MpsFields;
use crate::index::Col;
use crate::io::ParseResult;
use crate::io::builder::ParsedModelBuilder;
use crate::text::quoted;

pub fn known_col(builder: &ParsedModelBuilder, name: &str) -> ParseResult<Col> {
    builder.find_col(name).ok_or_else(|| format!("column {} is not declared in COLUMNS", quoted(name)))
}

/// The lookup of columns in BOUNDS and Q, which adds those that COLUMNS leaves out.
#[derive(Default)]
pub struct UndeclaredMpsColumns {
    /// Whether a declared column has a space in its name, once that has been looked up.
    names_have_spaces: Option<bool>,
}

impl UndeclaredMpsColumns {
    /// The column of this name, which is added if it is new. `text` is the whole line.
    #[inline]
    pub fn col(&mut self, builder: &mut ParsedModelBuilder, name: &str, text: &str, line: usize) -> ParseResult<Col> {
        if let Some(col) = builder.find_col(name) {
            return Ok(col);
        }
        if self.is_part_of_a_name(builder, name, text) {
            // This fails, which makes the splitter try the line again by position.
            return known_col(builder, name);
        }
        builder.warnings.add(line, "a column that COLUMNS leaves out is added, with no cost and in no row", name);
        Ok(builder.col(name))
    }

    /// Whether `word` is only a piece of a fixed-format name that contains a space.
    fn is_part_of_a_name(&mut self, builder: &ParsedModelBuilder, word: &str, text: &str) -> bool {
        let look_up = || builder.model.cols().any(|col| builder.col_name(col).contains(' '));
        *self.names_have_spaces.get_or_insert_with(look_up)
            && MpsFields::by_position(text).is_some_and(|fields| !fields.as_slice().contains(&word))
    }
}
