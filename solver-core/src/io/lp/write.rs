//! Writes an LP file, using only the part of the format on which all readers agree.

use std::io;

use super::keywords::keyword;
use super::lexer::is_infinity;
use super::{NAME_COMMENT, UPPER_HALF_SUFFIX};
use crate::index::{Col, Row, RowVec};
use crate::io::builder::sos_code;
use crate::io::number::NumberPrinter;
use crate::io::output::{OutputBuffer, put};
use crate::io::output_names::{OutputNames, one_line};
use crate::model::{ColKind, IndicatorConstraint, Model, ObjectiveSense, RowMatrix};

const INF: f64 = f64::INFINITY;

/// A line is broken once it is this long.
const LINE_WIDTH: usize = 100;

/// CPLEX's limit on the length of a name.
const MAX_NAME_BYTES: usize = 255;

/// Whether every reader takes this for a name.
fn is_valid_name(name: &str) -> bool {
    let plain = |c: char| c.is_alphanumeric() || "!\"#$%&(),.;?@_`'{}|~".contains(c);
    let reserved = keyword(name).is_some() || is_infinity(name) || name.eq_ignore_ascii_case("free");
    name.len() <= MAX_NAME_BYTES
        && name.chars().all(plain)
        && !name.starts_with(|c: char| c.is_ascii_digit() || c == '.')
        && !name.ends_with(UPPER_HALF_SUFFIX)
        && !reserved
}

/// The state of writing an LP file.
struct LpWriter<'a, 'b> {
    out: &'a mut OutputBuffer<'b>,
    model: &'a Model,
    output_names: &'a OutputNames<'a>,
    /// The length of the current line so far.
    width: usize,
}

pub fn write(out: &mut OutputBuffer, model: &Model) -> io::Result<Vec<String>> {
    let output_names = OutputNames::new(model, is_valid_name);
    if !model.name.is_empty() {
        put(out, &[NAME_COMMENT, " ", &one_line(&model.name), "\n"])?;
    }
    let mut writer = LpWriter { out, model, output_names: &output_names, width: 0 };
    writer.objective()?;
    let copies = writer.rows()?;
    put(writer.out, &["Bounds\n"])?;
    model.cols().try_for_each(|col| writer.bounds(col))?;
    writer.list("General\n", ColKind::is_integer)?;
    writer.list("Semi-continuous\n", ColKind::is_semi)?;
    writer.sets()?;
    put(out, &["End\n"])?;
    let mut warnings = output_names.warnings;
    if copies > 0 {
        warnings.push(format!("{copies} rows were added: a row with several indicators is written once for each"));
    }
    Ok(warnings)
}

/// The text of a row or column bound.
fn bound_text(printer: &mut NumberPrinter, value: f64) -> &str {
    if value == INF { "+inf" } else { printer.print(value) }
}

impl LpWriter<'_, '_> {
    /// Writes pieces that stay together on one line.
    fn item(&mut self, pieces: &[&str]) -> io::Result<()> {
        if self.width > LINE_WIDTH {
            self.end_line()?;
        }
        self.width += pieces.iter().map(|piece| piece.len()).sum::<usize>();
        put(self.out, pieces)
    }

    fn end_line(&mut self) -> io::Result<()> {
        self.width = 0;
        put(self.out, &["\n"])
    }

    fn term(&mut self, value: f64, [first, operator, second]: [&str; 3]) -> io::Result<()> {
        let sign = if value < 0.0 { " - " } else { " + " };
        self.item(&[sign, NumberPrinter::default().print(value.abs()), " ", first, operator, second])
    }

    /// Lists every column, since the order of first appearance is the order of the columns.
    fn objective(&mut self) -> io::Result<()> {
        let (model, output_names) = (self.model, self.output_names);
        put(self.out, &[if model.sense == ObjectiveSense::Maximise { "Maximize\n" } else { "Minimize\n" }])?;
        self.item(&[" ", &output_names.objective, ":"])?;
        model.cols().try_for_each(|col| self.term(model.cost[col], [&output_names.cols[col], "", ""]))?;
        if !model.quadratic.is_empty() {
            self.item(&[" + ["])?;
            for term in &model.quadratic {
                let (first, second) = (&output_names.cols[term.first], &output_names.cols[term.second]);
                if term.first == term.second {
                    self.term(term.value, [first, "^2", ""])?;
                } else {
                    self.term(2.0 * term.value, [second, " * ", first])?;
                }
            }
            self.item(&[" ] / 2"])?;
        }
        if model.offset != 0.0 {
            self.term(model.offset, [""; 3])?;
        }
        self.end_line()
    }

    /// Returns how many rows had to be repeated.
    fn rows(&mut self) -> io::Result<usize> {
        put(self.out, &["Subject To\n"])?;
        let matrix = self.model.matrix.transposed();
        let mut conditions = RowVec::filled(self.model.num_rows(), Vec::new());
        self.model.indicators.iter().for_each(|indicator| conditions[indicator.row].push(indicator));
        let mut copies = 0;
        for (row, conditions) in conditions.indexed() {
            self.row(&matrix, row, &self.output_names.rows[row], conditions.first().copied())?;
            for condition in conditions.iter().skip(1) {
                copies += 1;
                self.row(&matrix, row, &format!("{}~{copies}", self.output_names.rows[row]), Some(condition))?;
            }
        }
        Ok(copies)
    }

    /// Writes a row, as two rows if it is ranged.
    fn row(
        &mut self,
        matrix: &RowMatrix,
        row: Row,
        name: &str,
        condition: Option<&IndicatorConstraint>,
    ) -> io::Result<()> {
        let (lower, upper, cols) = (self.model.row_lower[row], self.model.row_upper[row], &self.output_names.cols);
        let halves: &[_] = match (lower, upper) {
            _ if lower == upper => &[("", " = ", lower)],
            (_, INF) => &[("", " >= ", lower)],
            (f64::NEG_INFINITY, _) => &[("", " <= ", upper)],
            _ => &[("", " >= ", lower), (UPPER_HALF_SUFFIX, " <= ", upper)],
        };
        for &(suffix, relation, value) in halves {
            self.item(&[" ", name, suffix, ":"])?;
            if let Some(indicator) = condition {
                self.item(&[" ", &cols[indicator.col], if indicator.active { " = 1 ->" } else { " = 0 ->" }])?;
            }
            matrix.entries(row).try_for_each(|(col, value)| self.term(value, [&cols[col], "", ""]))?;
            if let (0, Some(any)) = (matrix.entries(row).len(), cols.first()) {
                self.term(0.0, [any, "", ""])?;
            }
            self.item(&[relation, bound_text(&mut NumberPrinter::default(), value)])?;
            self.end_line()?;
        }
        Ok(())
    }

    fn bounds(&mut self, col: Col) -> io::Result<()> {
        let name = &self.output_names.cols[col];
        let (mut lower_printer, mut upper_printer) = (NumberPrinter::default(), NumberPrinter::default());
        match (self.model.col_lower[col], self.model.col_upper[col]) {
            (0.0, INF) => Ok(()),
            (f64::NEG_INFINITY, INF) => put(self.out, &[" ", name, " free\n"]),
            (lower, upper) => {
                let (lower, upper) = (bound_text(&mut lower_printer, lower), bound_text(&mut upper_printer, upper));
                put(self.out, &[" ", lower, " <= ", name, " <= ", upper, "\n"])
            }
        }
    }

    /// Writes a section that lists columns, with one name on each line so that two names are never read as a keyword of
    /// two words.
    fn list(&mut self, header: &str, belongs: fn(ColKind) -> bool) -> io::Result<()> {
        let mut header = Some(header);
        let mut cols = self.model.cols().filter(|&col| belongs(self.model.kind[col]));
        cols.try_for_each(|col| put(self.out, &[header.take().unwrap_or(""), " ", &self.output_names.cols[col], "\n"]))
    }

    fn sets(&mut self) -> io::Result<()> {
        let (mut header, output_names) = (Some("SOS\n"), self.output_names);
        for (set, name) in self.model.sos.iter().zip(&output_names.sets) {
            self.item(&[header.take().unwrap_or(""), " ", name, ": ", sos_code(set.kind), "::"])?;
            for &(col, weight) in &set.members {
                self.item(&[" ", &output_names.cols[col], ":", NumberPrinter::default().print(weight)])?;
            }
            self.end_line()?;
        }
        Ok(())
    }
}
