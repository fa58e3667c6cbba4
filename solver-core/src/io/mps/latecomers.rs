//! Columns that `COLUMNS` leaves out. Some writers do that to a column that occurs only in Q. Any other unknown name is
//! most likely a slip, and is refused.

use super::bounds::{known_col, undeclared};
use crate::index::{Col, Idx};
use crate::io::Parsed;
use crate::io::builder::Builder;

#[derive(Default)]
pub struct Latecomers {
    /// Each with the line that first names it.
    named: Vec<(Col, usize)>,
}

impl Latecomers {
    /// Where names hold spaces, an unknown one shows that its line has to be split by position.
    pub fn col(&mut self, builder: &mut Builder, name: &str, line: usize) -> Parsed<Col> {
        let has_spaces = || (0..builder.model.num_cols()).any(|col| builder.col_name(Col::new(col)).contains(' '));
        let known = known_col(builder, name);
        if known.is_ok() || self.named.is_empty() && has_spaces() {
            return known;
        }
        let col = builder.col(name);
        self.named.push((col, line));
        builder.warnings.add(line, "a column that COLUMNS leaves out is added for its entries in Q", name);
        Ok(col)
    }

    /// The line and the fault of the first that has no entry in Q.
    pub fn stray(&self, builder: &Builder, in_q: impl Iterator<Item = Col>) -> Option<(usize, String)> {
        let first = self.named.first()?.0.index();
        let mut vouched_for = vec![false; self.named.len()];
        in_q.filter_map(|col| col.index().checked_sub(first))
            .for_each(|place| vouched_for.get_mut(place).into_iter().for_each(|is| *is = true));
        let (&(col, line), _) = self.named.iter().zip(vouched_for).find(|(_, vouched_for)| !vouched_for)?;
        Some((line, undeclared(builder.col_name(col))))
    }
}
