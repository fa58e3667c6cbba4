//! Files whose lines each start with a keyword and name a row or column: the barrier's elimination orderings, and the
//! rates of a parametric sweep.
//!
//! ```text
//! row NAME               an ordering: the pivots in order
//! column NAME
//!
//! cost COLUMN RATE       a sweep: how costs and right-hand sides change with the parameter
//! side ROW RATE
//! ```
//!
//! Lines that start with `#` are comments. The first may state the version.

use std::borrow::Cow;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::output::{self, put};
use super::{FileError, LineReader, ParseResult, number, parse_file};
use crate::index::{Col, ColVec, Row, RowVec};
use crate::model::Model;
use crate::ordering::{BarrierOrdering, BarrierPivot};
use crate::text::quoted;

/// The version of these files that is written and read.
const VERSION: &str = "1";

fn version_mark(kind: &str) -> String {
    format!("# Branchwork {kind}, version ")
}

/// The rows and columns that no line of the file has named yet.
struct UnlistedRowsAndColumns<'a> {
    rows: FxHashMap<Cow<'a, str>, Row>,
    cols: FxHashMap<Cow<'a, str>, Col>,
}

impl<'a> UnlistedRowsAndColumns<'a> {
    fn new(model: &'a Model) -> Self {
        let rows = model.rows().map(|row| (model.row_name(row), row)).collect();
        Self { rows, cols: model.cols().map(|col| (model.col_name(col), col)).collect() }
    }

    fn missing(what: &str, name: &str) -> String {
        format!("{what} {} is not in the model, or is listed twice", quoted(name))
    }

    fn row(&mut self, name: &str) -> ParseResult<Row> {
        self.rows.remove(name).ok_or_else(|| Self::missing("row", name))
    }

    fn col(&mut self, name: &str) -> ParseResult<Col> {
        self.cols.remove(name).ok_or_else(|| Self::missing("column", name))
    }
}

/// Calls `record` with each line's keyword, in lower case, and the rest of the line. `kind` names the kind of file.
fn read_keyword_lines(
    lines: &mut LineReader,
    kind: &str,
    mut record: impl FnMut(&str, &str) -> ParseResult<()>,
) -> ParseResult<()> {
    let mark = version_mark(kind);
    while lines.advance()? {
        let line = lines.current().trim_ascii();
        if let Some(version) = line.strip_prefix(&mark).filter(|&version| version != VERSION) {
            return Err(format!("the {kind} has version {}, and this release reads {VERSION}", quoted(version)));
        }
        if !line.is_empty() && !line.starts_with('#') {
            let (keyword, rest) = line.split_once([' ', '\t']).unwrap_or((line, ""));
            record(&keyword.to_ascii_lowercase(), rest.trim_ascii())?;
        }
    }
    Ok(())
}

pub fn read_ordering(path: &Path, model: &Model) -> Result<BarrierOrdering, FileError> {
    let (mut unlisted, mut pivots) = (UnlistedRowsAndColumns::new(model), Vec::new());
    let record = |keyword: &str, name: &str| {
        pivots.push(match keyword {
            "row" => BarrierPivot::Row(unlisted.row(name)?),
            "column" => BarrierPivot::Col(unlisted.col(name)?),
            _ => return Err("expected `row NAME` or `column NAME`".into()),
        });
        Ok(())
    };
    parse_file(path, |lines| read_keyword_lines(lines, "ordering", record))?;
    Ok(BarrierOrdering(pivots))
}

pub fn write_ordering(path: &Path, model: &Model, ordering: &BarrierOrdering) -> Result<(), FileError> {
    output::write(path, |out| {
        put(out, &[&version_mark("ordering"), VERSION, "\n"])?;
        ordering.0.iter().try_for_each(|&pivot| match pivot {
            BarrierPivot::Row(row) => put(out, &["row ", &model.row_name(row), "\n"]),
            BarrierPivot::Col(col) => put(out, &["column ", &model.col_name(col), "\n"]),
        })
    })
}

/// Reads the rates of the costs and of the right-hand sides. Those that are not listed are zero.
pub fn read_rates(path: &Path, model: &Model) -> Result<(ColVec<f64>, RowVec<f64>), FileError> {
    let mut unlisted = UnlistedRowsAndColumns::new(model);
    let (mut costs, mut rhs) = (ColVec::filled(model.num_cols(), 0.0), RowVec::filled(model.num_rows(), 0.0));
    let record = |keyword: &str, rest: &str| {
        match (keyword, rest.rsplit_once([' ', '\t'])) {
            ("cost", Some((name, rate))) => costs[unlisted.col(name.trim_ascii())?] = number::finite(rate)?,
            ("side", Some((name, rate))) => rhs[unlisted.row(name.trim_ascii())?] = number::finite(rate)?,
            _ => return Err("expected `cost COLUMN RATE` or `side ROW RATE`".into()),
        }
        Ok(())
    };
    parse_file(path, |lines| read_keyword_lines(lines, "sweep", record))?;
    Ok((costs, rhs))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_file<T>(text: &str, job: impl FnOnce(&Path, &Model) -> Result<T, FileError>) -> Result<T, String> {
        let mut model = crate::testing::dense_model(&[0.0; 2], &[(0.0, vec![1.0; 2], 1.0)]);
        model.col_names = ["x", "x 2"].map(String::from).into_iter().collect();
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), text).unwrap();
        job(file.path(), &model).map_err(|error| error.to_string())
    }

    #[test]
    fn an_ordering_comes_back_as_it_was_written() {
        let ordering =
            BarrierOrdering(vec![BarrierPivot::Col(Col(1)), BarrierPivot::Row(Row(0)), BarrierPivot::Col(Col(0))]);
        let both = |path: &Path, model: &Model| {
            write_ordering(path, model, &ordering).and_then(|()| read_ordering(path, model))
        };
        assert_eq!(with_file("", both).as_ref(), Ok(&ordering));
    }

    #[test]
    fn rates_are_read_by_name() {
        let rates = with_file("# rates\r\nCOST x 2\t-1.5\r\n\r\nside r1 4", read_rates);
        assert_eq!(rates, Ok((vec![0.0, -1.5].into(), vec![4.0].into())));
    }

    #[test]
    fn an_error_names_its_line() {
        let cases = [
            ("cost y 1", "column `y` is not in the model"),
            ("cost x 1", "twice"),
            ("side r1 1,5", "1,5"),
            ("side r1", "expected `cost"),
            ("# Branchwork sweep, version 2", "version `2`"),
        ];
        for (line, cause) in cases {
            let message = with_file(&format!("cost x 3\n{line}\n"), read_rates).unwrap_err();
            assert!(message.contains("line 2") && message.contains(cause), "{message}");
        }
        assert!(with_file("row r1\nrow x\n", read_ordering).unwrap_err().contains("line 2: row `x`"));
    }
}
