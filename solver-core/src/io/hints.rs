//! Files of branching priorities (`.ord`), with one column on each line, in one of two forms:
//!
//! ```text
//! NAME PRIORITY [up|down|auto [DOWN_COST UP_COST]]     ours, of which Gurobi's .ord has the first two fields
//! [UP|DN] NAME [PRIORITY]                              CPLEX's .ord, between the lines NAME and ENDATA
//! ```

use std::path::Path;

use rustc_hash::FxHashSet;

use super::column_names::{ColumnNameIndex, no_column, split_first_word};
use super::{FileError, LineReader, ParseResult, number, parse_file};
use crate::index::Col;
use crate::model::Model;
use crate::problem::BranchingHint;
use crate::solution::BoundSide;
use crate::text::quoted;

pub fn read_hints(path: &Path, model: &Model) -> Result<Vec<BranchingHint>, FileError> {
    let in_sets = model.sos.iter().flat_map(|set| &set.members).map(|&(col, _)| col).collect();
    let mut reader = BranchingFileReader {
        model,
        names: ColumnNameIndex::new(model),
        in_sets,
        listed: FxHashSet::default(),
        hints: Vec::new(),
    };
    parse_file(path, |lines| reader.read(lines))?;
    Ok(reader.hints)
}

/// The state of reading a file of branching priorities.
struct BranchingFileReader<'a> {
    model: &'a Model,
    names: ColumnNameIndex<'a>,
    /// The members of special ordered sets, which are branched on even if they are continuous.
    in_sets: FxHashSet<Col>,
    listed: FxHashSet<Col>,
    hints: Vec<BranchingHint>,
}

impl BranchingFileReader<'_> {
    fn read(&mut self, lines: &mut LineReader) -> ParseResult<()> {
        while lines.advance_to_text()? {
            let line = lines.current().trim_ascii();
            let hint = match self.names.split_leading(line) {
                Some((col, rest)) => parse_hint(col, &rest.split_ascii_whitespace().collect::<Vec<_>>()),
                None if line.starts_with(['#', '*']) => continue,
                None => Err(no_column(split_first_word(line).0)),
            };
            if hint.is_err() && self.hints.is_empty() && split_first_word(line).0.eq_ignore_ascii_case("NAME") {
                return self.read_cplex_records(lines);
            }
            self.add(hint?)?;
        }
        Ok(())
    }

    fn read_cplex_records(&mut self, lines: &mut LineReader) -> ParseResult<()> {
        while lines.advance_to_text()? {
            let line = lines.current().trim_ascii();
            if line.eq_ignore_ascii_case("ENDATA") {
                return lines.skip_rest();
            }
            if !lines.current().starts_with('*') {
                self.add(self.cplex_hint(line)?)?;
            }
        }
        Err("the file is cut short: it has no ENDATA".into())
    }

    fn cplex_hint(&self, line: &str) -> ParseResult<BranchingHint> {
        let (code, after_code) = split_first_word(line);
        let (direction, record) = match code.to_ascii_uppercase().as_str() {
            // A column may be called UP.
            _ if self.names.find(code).is_some() && self.names.split_leading(after_code).is_none() => (None, line),
            "UP" => (Some(BoundSide::Lower), after_code),
            "DN" => (Some(BoundSide::Upper), after_code),
            _ => (None, line),
        };
        let (col, rest) = self.names.split_leading(record).ok_or_else(|| no_column(split_first_word(record).0))?;
        let priority = if rest.is_empty() { 0 } else { parse_priority(rest)? };
        Ok(BranchingHint { col, priority, direction, pseudocosts: None })
    }

    fn add(&mut self, hint: BranchingHint) -> ParseResult<()> {
        let (kind, name) = (self.model.kind[hint.col], self.model.col_name(hint.col));
        if !(kind.is_integer() || kind.is_semi() || self.in_sets.contains(&hint.col)) {
            return Err(format!("column {} is continuous, and is never branched on", quoted(&name)));
        }
        if !self.listed.insert(hint.col) {
            return Err(format!("column {} is listed twice", quoted(&name)));
        }
        self.hints.push(hint);
        Ok(())
    }
}

fn parse_priority(text: &str) -> ParseResult<i32> {
    text.parse().map_err(|_| format!("the priority {} is not an integer", quoted(text)))
}

/// Parses the fields after a column's name in our own form.
fn parse_hint(col: Col, fields: &[&str]) -> ParseResult<BranchingHint> {
    let cost = |text: &str| match number::finite(text)? {
        cost if cost >= 0.0 => Ok(cost),
        _ => Err(format!("the pseudocost {} is negative", quoted(text))),
    };
    let (priority, direction, pseudocosts) = match *fields {
        [priority] => (priority, "auto", None),
        [priority, direction] => (priority, direction, None),
        [priority, direction, down, up] => (priority, direction, Some([cost(down)?, cost(up)?])),
        _ => return Err("expected NAME PRIORITY [up|down|auto [DOWN_COST UP_COST]]".into()),
    };
    let priority = parse_priority(priority)?;
    let direction = match direction.to_ascii_lowercase().as_str() {
        "up" => Some(BoundSide::Lower),
        "down" => Some(BoundSide::Upper),
        "auto" => None,
        _ => return Err(format!("the direction {} is not up, down or auto", quoted(direction))),
    };
    Ok(BranchingHint { col, priority, direction, pseudocosts })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::ColKind;

    fn parse(text: &str) -> Result<Vec<BranchingHint>, String> {
        let mut model = crate::testing::dense_model(&[0.0; 3], &[]);
        model.col_names = ["open", "open 2", "flow"].map(String::from).into_iter().collect();
        model.kind = vec![ColKind::Integer, ColKind::Integer, ColKind::Continuous].into();
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), text).unwrap();
        read_hints(file.path(), &model).map_err(|error| error.to_string())
    }

    #[test]
    fn every_field_is_read() {
        let expected = [
            BranchingHint {
                col: Col(1),
                priority: -3,
                direction: Some(BoundSide::Lower),
                pseudocosts: Some([0.5, 2.0]),
            },
            BranchingHint { col: Col(0), priority: 2, ..BranchingHint::default() },
        ];
        assert_eq!(parse("# depots\r\n\r\nopen 2 -3 UP 0.5 2\r\nopen\t2\r\n").unwrap(), expected);
    }

    #[test]
    fn a_cplex_ord_file_is_read() {
        let expected = [
            BranchingHint { col: Col(1), priority: 7, direction: Some(BoundSide::Upper), pseudocosts: None },
            BranchingHint { col: Col(0), priority: 3, ..BranchingHint::default() },
        ];
        assert_eq!(parse("* note\nNAME  depots\n DN open 2   7\n* note\n    open   3\nENDATA\n").unwrap(), expected);
        let only_direction =
            BranchingHint { col: Col(0), direction: Some(BoundSide::Lower), ..BranchingHint::default() };
        assert_eq!(parse("NAME\n UP open\nENDATA").unwrap(), [only_direction]);
        assert!(parse("NAME\n UP shut 1\nENDATA").unwrap_err().contains("line 2: the model has no column `shut`"));
        assert!(parse("NAME\n UP open 1").unwrap_err().contains("cut short"));
    }

    #[test]
    fn an_error_names_its_line() {
        let cases = [
            ("shut 1", "no column"),
            ("flow 1", "continuous"),
            ("open 1.5", "not an integer"),
            ("open 1 left", "direction"),
            ("open 1 up 1", "expected NAME"),
            ("open", "expected NAME"),
            ("open 1 up 1 -1", "negative"),
            ("open 2 1", "twice"),
        ];
        for (line, cause) in cases {
            let message = parse(&format!("open 2 5\n{line}\n")).unwrap_err();
            assert!(message.contains("line 2") && message.contains(cause), "{message}");
        }
    }
}
