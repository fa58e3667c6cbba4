//! Branching files, a column a line: `NAME PRIORITY [up|down|auto [DOWN_COST UP_COST]]`.

use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Error, Lines, Parsed, number, parse_file, quoted};
use crate::index::Col;
use crate::model::Model;
use crate::solution::Side;
use crate::task::Hint;

pub fn read_hints(path: &Path, model: &Model) -> Result<Vec<Hint>, Error> {
    parse_file(path, |lines| read(lines, model))
}

fn read(lines: &mut Lines, model: &Model) -> Parsed<Vec<Hint>> {
    let cols: FxHashMap<_, Col> = model.cols().map(|col| (model.col_name(col), col)).collect();
    let in_sets: FxHashSet<Col> = model.sos.iter().flat_map(|set| &set.members).map(|member| member.0).collect();
    let (mut hints, mut seen) = (Vec::new(), FxHashSet::default());
    while lines.advance()? {
        let line = lines.current().trim_ascii();
        // A name may hold spaces, so the longest start of the line that is one counts.
        let ends = line.rmatch_indices([' ', '\t']).map(|(end, _)| end);
        let named = ends.chain([line.len()]).find_map(|end| Some((*cols.get(&line[..end])?, line.split_at(end))));
        let Some((col, (name, rest))) = named else {
            match line.split_ascii_whitespace().next() {
                Some(name) if !name.starts_with('#') => {
                    return Err(format!("the model has no column {}", quoted(name)));
                }
                _ => continue,
            }
        };
        if !(model.kind[col].is_integer() || model.kind[col].is_semi() || in_sets.contains(&col)) {
            return Err(format!("column {} is continuous, and is never branched on", quoted(name)));
        }
        if !seen.insert(col) {
            return Err(format!("column {} is listed twice", quoted(name)));
        }
        hints.push(hint(col, &rest.split_ascii_whitespace().collect::<Vec<_>>())?);
    }
    Ok(hints)
}

fn hint(col: Col, fields: &[&str]) -> Parsed<Hint> {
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
    let priority = priority.parse().map_err(|_| format!("the priority {} is not a whole number", quoted(priority)))?;
    let direction = match direction.to_ascii_lowercase().as_str() {
        "up" => Some(Side::Lower),
        "down" => Some(Side::Upper),
        "auto" => None,
        _ => return Err(format!("the direction {} is not up, down or auto", quoted(direction))),
    };
    Ok(Hint { col, priority, direction, pseudocosts })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::ColKind;

    fn parse(text: &str) -> Result<Vec<Hint>, String> {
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
            Hint { col: Col(1), priority: -3, direction: Some(Side::Lower), pseudocosts: Some([0.5, 2.0]) },
            Hint { col: Col(0), priority: 2, ..Hint::default() },
        ];
        assert_eq!(parse("# depots\r\n\r\nopen 2 -3 UP 0.5 2\r\nopen\t2\r\n").unwrap(), expected);
    }

    #[test]
    fn a_fault_is_named_with_its_line() {
        let faults = [
            ("shut 1", "no column"),
            ("flow 1", "continuous"),
            ("open 1.5", "whole number"),
            ("open 1 left", "direction"),
            ("open 1 up 1", "expected NAME"),
            ("open", "expected NAME"),
            ("open 1 up 1 -1", "negative"),
            ("open 2 1", "twice"),
        ];
        for (line, cause) in faults {
            let message = parse(&format!("open 2 5\n{line}\n")).unwrap_err();
            assert!(message.contains("line 2") && message.contains(cause), "{message}");
        }
    }
}
