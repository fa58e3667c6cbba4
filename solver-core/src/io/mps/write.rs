//! Writes an MPS file that relies on none of the defaults about which readers disagree.

use std::io;

use super::fields::{self, MpsLayout, NUMBER_WIDTH};
use crate::index::{Col, RowVec};
use crate::io::builder::sos_code;
use crate::io::number::{self, NumberPrinter};
use crate::io::output::{OutputBuffer, put};
use crate::io::output_names::{OutputNames, one_line};
use crate::model::{ColKind, Model, ObjectiveSense};
use crate::text::quoted;

const INF: f64 = f64::INFINITY;

/// The number that every reader takes for infinity.
const MPS_INFINITY: f64 = 1e30;

/// Rejects a row that MPS cannot express, because it states two bounds as one bound and a width: a row whose bounds
/// cross, or whose finite bounds are so far apart that the width would be read as infinite.
pub fn check_writable(model: &Model) -> Result<(), String> {
    let is_finite = |value: f64| number::as_bound(value).is_finite();
    for row in model.rows() {
        let reason = match (model.row_lower[row], model.row_upper[row]) {
            (lower, upper) if lower > upper => "lower bound is above its upper bound",
            (lower, upper) if is_finite(lower) && is_finite(upper) && !is_finite(upper - lower) => {
                "range is so wide that it counts as infinite"
            }
            _ => continue,
        };
        return Err(format!("MPS cannot hold row {}, whose {reason}", quoted(&model.row_name(row))));
    }
    Ok(())
}

/// A row's type, right-hand side and range, as they are written.
struct WrittenMpsRow {
    code: &'static str,
    rhs: f64,
    range: Option<f64>,
    /// Whether both bounds will read back exactly.
    exact: bool,
}

impl WrittenMpsRow {
    fn new(lower: f64, upper: f64) -> Self {
        let plain = |code, rhs| WrittenMpsRow { code, rhs, range: None, exact: true };
        match (lower, upper) {
            _ if lower == upper => plain("E", lower),
            (f64::NEG_INFINITY, _) => plain("L", upper),
            (_, INF) => plain("G", lower),
            _ => {
                // The reader adds the range to one bound. Starting from the one of smaller magnitude loses the fewest
                // digits.
                let (code, near, far) =
                    if lower.abs() <= upper.abs() { ("G", lower, upper) } else { ("L", upper, lower) };
                let step = far - near;
                let exact = [step, step.next_up(), step.next_down()].into_iter().find(|step| near + step == far);
                WrittenMpsRow { code, rhs: near, range: Some(exact.unwrap_or(step).abs()), exact: exact.is_some() }
            }
        }
    }
}

/// The state of writing an MPS file.
struct MpsWriter<'a, 'b> {
    out: &'a mut OutputBuffer<'b>,
    layout: MpsLayout,
    /// A section header that is written only if its section gets a line.
    header: Option<&'static str>,
    /// How many numbers will not read back exactly.
    rounded: usize,
}

pub fn write(out: &mut OutputBuffer, model: &Model, layout: MpsLayout) -> io::Result<Vec<String>> {
    let output_names =
        OutputNames::new(model, if layout == MpsLayout::Fixed { fields::fits_fixed } else { fields::fits_free });
    let mps_rows: RowVec<_> =
        model.rows().map(|row| WrittenMpsRow::new(model.row_lower[row], model.row_upper[row])).collect();
    put(out, &[format!("NAME          {}", one_line(&model.name)).trim_end(), "\n"])?;
    if model.sense == ObjectiveSense::Maximise {
        put(out, &["OBJSENSE\n    MAX\n"])?;
    }
    let mut writer = MpsWriter { out, layout, header: None, rounded: mps_rows.iter().filter(|row| !row.exact).count() };
    writer.rows(&output_names, &mps_rows)?;
    writer.columns(model, &output_names)?;
    writer.rhs_and_ranges(model, &output_names, &mps_rows)?;
    writer.header = Some("BOUNDS\n");
    model.cols().try_for_each(|col| writer.bounds(model, col, &output_names.cols[col]))?;
    writer.extensions(model, &output_names)?;
    put(writer.out, &["ENDATA\n"])?;
    let mut warnings = output_names.warnings;
    if writer.rounded > 0 {
        warnings.push(format!("{} numbers were rounded to fit the format", writer.rounded));
    }
    Ok(warnings)
}

impl MpsWriter<'_, '_> {
    fn line(&mut self, fields: &[&str]) -> io::Result<()> {
        put(self.out, self.header.take().as_slice())?;
        fields::write(self.out, fields)
    }

    fn entry(&mut self, code: &str, first: &str, second: &str, value: f64) -> io::Result<()> {
        let mut printer = NumberPrinter::default();
        let text = printer.print(if value.is_finite() { value } else { MPS_INFINITY.copysign(value) });
        if self.layout == MpsLayout::Free || text.len() <= NUMBER_WIDTH {
            return self.line(&[code, first, second, text]);
        }
        let text = number::fitted(value, NUMBER_WIDTH);
        self.rounded += usize::from(text.parse() != Ok(value));
        self.line(&[code, first, second, &text])
    }

    fn rows(&mut self, output_names: &OutputNames, mps_rows: &RowVec<WrittenMpsRow>) -> io::Result<()> {
        put(self.out, &["ROWS\n"])?;
        self.line(&["N", &output_names.objective])?;
        mps_rows.indexed().try_for_each(|(row, written)| self.line(&[written.code, &output_names.rows[row]]))
    }

    fn columns(&mut self, model: &Model, output_names: &OutputNames) -> io::Result<()> {
        put(self.out, &["COLUMNS\n"])?;
        let mut in_integers = false;
        for (col, name) in output_names.cols.indexed() {
            self.marker(&mut in_integers, model.kind[col].is_integer())?;
            if model.cost[col] != 0.0 || model.matrix.entries(col).len() == 0 {
                self.entry("", name, &output_names.objective, model.cost[col])?;
            }
            model
                .matrix
                .entries(col)
                .try_for_each(|(row, value)| self.entry("", name, &output_names.rows[row], value))?;
        }
        self.marker(&mut in_integers, false)
    }

    fn marker(&mut self, in_integers: &mut bool, integer: bool) -> io::Result<()> {
        if std::mem::replace(in_integers, integer) == integer {
            return Ok(());
        }
        self.line(&["", "MARKER", "'MARKER'", "", if integer { "'INTORG'" } else { "'INTEND'" }])
    }

    fn rhs_and_ranges(
        &mut self,
        model: &Model,
        output_names: &OutputNames,
        mps_rows: &RowVec<WrittenMpsRow>,
    ) -> io::Result<()> {
        put(self.out, &["RHS\n"])?;
        let rows = mps_rows.indexed().map(|(row, written)| (&output_names.rows[row], written.rhs));
        for (name, rhs) in rows.chain([(&output_names.objective, -model.offset)]).filter(|&(_, rhs)| rhs != 0.0) {
            self.entry("", "RHS", name, rhs)?;
        }
        self.header = Some("RANGES\n");
        let mut ranges = mps_rows.indexed().filter_map(|(row, written)| Some((row, written.range?)));
        ranges.try_for_each(|(row, range)| self.entry("", "RANGE", &output_names.rows[row], range))
    }

    fn bounds(&mut self, model: &Model, col: Col, name: &str) -> io::Result<()> {
        let (lower, upper, kind) = (model.col_lower[col], model.col_upper[col], model.kind[col]);
        if !kind.is_semi() && lower == upper {
            return self.entry("FX", "BOUND", name, lower);
        }
        if !kind.is_semi() && (lower, upper) == (-INF, INF) {
            return self.line(&["FR", "BOUND", name]);
        }
        if lower == -INF {
            self.line(&["MI", "BOUND", name])?;
        } else if lower != 0.0 || upper < 0.0 {
            self.entry("LO", "BOUND", name, lower)?;
        }
        match kind {
            ColKind::SemiContinuous => self.entry("SC", "BOUND", name, upper),
            ColKind::SemiInteger => self.entry("SI", "BOUND", name, upper),
            _ if upper != INF => self.entry("UP", "BOUND", name, upper),
            ColKind::Integer => self.line(&["PL", "BOUND", name]),
            ColKind::Continuous => Ok(()),
        }
    }

    fn extensions(&mut self, model: &Model, output_names: &OutputNames) -> io::Result<()> {
        self.header = Some("SOS\n");
        for (set, name) in model.sos.iter().zip(&output_names.sets) {
            self.line(&[sos_code(set.kind), name])?;
            set.members.iter().try_for_each(|&(col, weight)| self.entry("", &output_names.cols[col], "", weight))?;
        }
        self.header = Some("QUADOBJ\n");
        for term in crate::model::QuadraticTerm::merged(model.quadratic.clone()) {
            self.entry("", &output_names.cols[term.second], &output_names.cols[term.first], term.value)?;
        }
        self.header = Some("INDICATORS\n");
        for indicator in &model.indicators {
            let (row, col) = (&output_names.rows[indicator.row], &output_names.cols[indicator.col]);
            self.entry("IF", row, col, f64::from(indicator.active))?;
        }
        Ok(())
    }
}
