//! Solutions in the style of MPS, between `NAME` and `ENDATA`. A column that is left out has no value.
//!
//! Xpress's `.slx` has `C NAME VALUE` for a column, and other letters for slacks, duals and reduced costs. CPLEX's
//! older `.mst` has `NAME VALUE`. Of several solutions in one file the first counts.

use super::ParsedSolution;
use crate::io::column_names::{split_first_word, split_last_word};
use crate::io::{LineReader, ParseResult};

pub fn read(lines: &mut LineReader, solution: &mut ParsedSolution) -> ParseResult<()> {
    let mut has_header = false;
    while lines.advance_to_text()? {
        let indented = lines.current().starts_with([' ', '\t']);
        let line = lines.current().trim_ascii();
        let is_column = solution.names.find(split_last_word(line).0).is_some();
        match split_first_word(line) {
            (word, "") if word.eq_ignore_ascii_case("ENDATA") => return Ok(()),
            (word, _) if word.eq_ignore_ascii_case("NAME") && !(has_header && indented) => {
                if std::mem::replace(&mut has_header, true) {
                    return Ok(());
                }
            }
            _ if is_column => solution.set_named(line)?,
            ("C", rest) => solution.set_named(rest)?,
            ("S" | "L" | "D" | "R", _) => {}
            ("ROWS", "") => return Err("the file holds an MPS model, not a solution".into()),
            _ if line.starts_with('*') => {}
            _ => solution.set_named(line)?,
        }
    }
    Err("the file is cut short: it has no ENDATA".into())
}
