//! MPS basis files (`.bas`). They list the differences from the slack basis with every column at its lower bound:
//!
//! ```text
//! XL column row     the column is basic, and the row's activity is at its lower bound (XU: its upper bound)
//! UL column         the column is at its upper bound (LL: its lower bound)
//! BS column         the column is basic without making a row nonbasic, as it can be in a QP
//! ```

use std::borrow::Cow;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::mps::fields::{self, MpsLayout, MpsLineSplitter};
use super::output::{self, put};
use super::output_names::{OutputNames, one_line};
use super::{FileError, LineReader, ParseResult, parse_file};
use crate::basis::{Basis, VarStatus};
use crate::index::{Col, Idx, IndexVec, Row, RowVec};
use crate::model::Model;
use crate::solution::BoundSide;
use crate::text::quoted;

/// The comment that starts the files that we write. The version follows it.
const VERSION_MARK: &str = "* Branchwork basis, version ";
/// The version of the basis files that are written and read.
const VERSION: &str = "1";

/// Names with spaces are kept where fixed fields can hold all the names.
fn output_names(model: &Model) -> OutputNames<'_> {
    let fixed = model.col_names.iter().chain(model.row_names.iter()).all(|name| fields::fits_fixed(name));
    OutputNames::new(model, if fixed { fields::fits_fixed } else { fields::fits_free })
}

/// Writes `basis`, which must have as many basic variables as `model` has rows, or in a QP at least as many.
pub fn write_basis(path: &Path, model: &Model, basis: &Basis) -> Result<(), FileError> {
    let basic = basis.cols.iter().chain(basis.rows.iter()).filter(|&&status| status == VarStatus::Basic).count();
    if !basis.fits(model) || basic < model.num_rows() || (basic > model.num_rows() && model.quadratic.is_empty()) {
        return Err(FileError::unwritable(path, "the basis does not fit the model"));
    }
    let output_names = output_names(model);
    let mut tight_rows = basis.rows.indexed().filter(|&(_, &status)| status != VarStatus::Basic);
    output::write(path, |out| {
        put(out, &[VERSION_MARK, VERSION, "\nNAME          ", &one_line(&model.name), "\n"])?;
        for (col, &status) in basis.cols.indexed() {
            if status == VarStatus::AtUpper {
                fields::write(out, &["UL", &output_names.cols[col]])?;
            } else if status == VarStatus::Basic
                && let Some((row, &row_status)) = tight_rows.next()
            {
                let code = if row_status == VarStatus::AtUpper { "XU" } else { "XL" };
                fields::write(out, &[code, &output_names.cols[col], &output_names.rows[row]])?;
            } else if status == VarStatus::Basic {
                fields::write(out, &["BS", &output_names.cols[col]])?;
            }
        }
        put(out, &["ENDATA\n"])
    })
}

/// Reads a basis of `model`. A nonbasic variable whose stated bound is infinite is put at its other bound, or at zero.
pub fn read_basis(path: &Path, model: &Model) -> Result<Basis, FileError> {
    let output_names = output_names(model);
    let cols =
        model.cols().map(|col| nonbasic_status(BoundSide::Lower, model.col_lower[col], model.col_upper[col])).collect();
    let basis = Basis { cols, rows: RowVec::filled(model.num_rows(), VarStatus::Basic) };
    let reader = BasisFileReader {
        model,
        cols: index_by_name(&output_names.cols),
        rows: index_by_name(&output_names.rows),
        basis,
    };
    parse_file(path, |lines| reader.read(lines))
}

fn index_by_name<'a, I: Idx>(output_names: &'a IndexVec<I, Cow<str>>) -> FxHashMap<&'a str, I> {
    output_names.indexed().map(|(index, label)| (label.as_ref(), index)).collect()
}

/// The status of a variable that is stated to be nonbasic at `side`, adjusted to the bounds that it has.
fn nonbasic_status(side: BoundSide, lower: f64, upper: f64) -> VarStatus {
    match (lower.is_finite(), upper.is_finite()) {
        (false, false) => VarStatus::Free,
        (has_lower, true) if side == BoundSide::Upper || !has_lower => VarStatus::AtUpper,
        _ => VarStatus::AtLower,
    }
}

/// The state of reading a basis file.
struct BasisFileReader<'a> {
    model: &'a Model,
    /// The columns and rows that no line has named yet.
    cols: FxHashMap<&'a str, Col>,
    rows: FxHashMap<&'a str, Row>,
    basis: Basis,
}

impl BasisFileReader<'_> {
    fn read(mut self, lines: &mut LineReader) -> ParseResult<Basis> {
        let (mut splitter, mut ended) = (MpsLineSplitter::new(MpsLayout::Free), false);
        while lines.advance()? {
            let line = lines.current();
            if let Some(version) = line.strip_prefix(VERSION_MARK).filter(|version| version.trim() != VERSION) {
                return Err(format!("the basis has version {}, and this release reads {VERSION}", quoted(version)));
            }
            match line.split_ascii_whitespace().next() {
                Some(word) if word.eq_ignore_ascii_case("ENDATA") => ended = true,
                Some(word) if !word.eq_ignore_ascii_case("NAME") && !line.starts_with('*') => {
                    splitter.apply(line, |fields| self.read_record(fields))?;
                }
                _ => {}
            }
        }
        if ended { Ok(self.basis) } else { Err("the file is cut short: it has no ENDATA".into()) }
    }

    /// Reads one line. Some writers add the variable's value, which is ignored.
    fn read_record(&mut self, fields: &[&str]) -> ParseResult<()> {
        let unknown = |what, name| format!("{what} {} is not in the model, or is listed twice", quoted(name));
        let code = fields[0].to_ascii_uppercase();
        let side = if matches!(code.as_str(), "XU" | "UL") { BoundSide::Upper } else { BoundSide::Lower };
        let (col_name, row_name) = match (code.as_str(), &fields[1..]) {
            ("XL" | "XU", [col, row] | [col, row, _]) => (*col, Some(*row)),
            ("LL" | "UL" | "BS", [col] | [col, _] | [col, _, _]) => (*col, None),
            _ => return Err("expected XL or XU with a column and a row, or LL, UL or BS with a column".into()),
        };
        let model = self.model;
        let col = *self.cols.get(col_name).ok_or_else(|| unknown("column", col_name))?;
        self.basis.cols[col] = match row_name {
            Some(name) => {
                let row = self.rows.remove(name).ok_or_else(|| unknown("row", name))?;
                self.basis.rows[row] = nonbasic_status(side, model.row_lower[row], model.row_upper[row]);
                VarStatus::Basic
            }
            None if code == "BS" => VarStatus::Basic,
            None => nonbasic_status(side, model.col_lower[col], model.col_upper[col]),
        };
        self.cols.remove(col_name);
        Ok(())
    }
}
