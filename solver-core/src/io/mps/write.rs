//! Writes MPS that leans on none of the defaults about which readers disagree.

use std::io;

use super::fields::{self, NUMBER_WIDTH};
use crate::index::{Col, RowVec};
use crate::io::builder::set_code;
use crate::io::labels::{Labels, one_line};
use crate::io::number::{self, Printer};
use crate::io::output::{Output, put};
use crate::model::{ColKind, Model, Sense};
use crate::text::quoted;

const INF: f64 = f64::INFINITY;

/// What every reader takes for infinity.
const HUGE: f64 = 1e30;

/// A range has no sign, so it cannot make a row's sides cross.
pub fn check_writable(model: &Model) -> Result<(), String> {
    model.rows().find(|&row| model.row_lower[row] > model.row_upper[row]).map_or(Ok(()), |row| {
        Err(format!("MPS cannot hold row {}, whose lower side is above its upper side", quoted(&model.row_name(row))))
    })
}

/// A row as MPS states it.
struct Sides {
    code: &'static str,
    rhs: f64,
    range: Option<f64>,
    exact: bool,
}

impl Sides {
    fn new(lower: f64, upper: f64) -> Self {
        let plain = |code, rhs| Sides { code, rhs, range: None, exact: true };
        match (lower, upper) {
            _ if lower == upper => plain("E", lower),
            (f64::NEG_INFINITY, _) => plain("L", upper),
            (_, INF) => plain("G", lower),
            _ => {
                // The reader adds the range to one side. Starting from the smaller in size loses the fewest digits.
                let (code, near, far) =
                    if lower.abs() <= upper.abs() { ("G", lower, upper) } else { ("L", upper, lower) };
                let step = far - near;
                let exact = [step, step.next_up(), step.next_down()].into_iter().find(|step| near + step == far);
                Sides { code, rhs: near, range: Some(exact.unwrap_or(step).abs()), exact: exact.is_some() }
            }
        }
    }
}

struct Writer<'a, 'b> {
    out: &'a mut Output<'b>,
    fixed: bool,
    /// A header that waits for its section's first line.
    header: Option<&'static str>,
    /// How many numbers will not read back exactly.
    rounded: usize,
}

pub fn write(out: &mut Output, model: &Model, fixed: bool) -> io::Result<Vec<String>> {
    let labels = Labels::new(model, if fixed { fields::fits_fixed } else { fields::fits_free });
    let sides: RowVec<_> = model.rows().map(|row| Sides::new(model.row_lower[row], model.row_upper[row])).collect();
    put(out, &[format!("NAME          {}", one_line(&model.name)).trim_end(), "\n"])?;
    if model.sense == Sense::Maximise {
        put(out, &["OBJSENSE\n    MAX\n"])?;
    }
    let mut writer = Writer { out, fixed, header: None, rounded: sides.iter().filter(|sides| !sides.exact).count() };
    writer.rows(&labels, &sides)?;
    writer.columns(model, &labels)?;
    writer.sides(model, &labels, &sides)?;
    writer.header = Some("BOUNDS\n");
    model.cols().try_for_each(|col| writer.bounds(model, col, &labels.cols[col]))?;
    writer.extensions(model, &labels)?;
    put(writer.out, &["ENDATA\n"])?;
    let mut warnings = labels.warnings;
    if writer.rounded > 0 {
        warnings.push(format!("{} numbers were rounded to fit the format", writer.rounded));
    }
    Ok(warnings)
}

impl Writer<'_, '_> {
    fn line(&mut self, fields: &[&str]) -> io::Result<()> {
        put(self.out, self.header.take().as_slice())?;
        fields::write(self.out, fields)
    }

    fn entry(&mut self, code: &str, first: &str, second: &str, value: f64) -> io::Result<()> {
        let mut printer = Printer::default();
        let text = printer.print(if value.is_finite() { value } else { HUGE.copysign(value) });
        if !self.fixed || text.len() <= NUMBER_WIDTH {
            return self.line(&[code, first, second, text]);
        }
        let text = number::fitted(value, NUMBER_WIDTH);
        self.rounded += usize::from(text.parse() != Ok(value));
        self.line(&[code, first, second, &text])
    }

    fn rows(&mut self, labels: &Labels, sides: &RowVec<Sides>) -> io::Result<()> {
        put(self.out, &["ROWS\n"])?;
        self.line(&["N", &labels.objective])?;
        sides.indexed().try_for_each(|(row, sides)| self.line(&[sides.code, &labels.rows[row]]))
    }

    fn columns(&mut self, model: &Model, labels: &Labels) -> io::Result<()> {
        put(self.out, &["COLUMNS\n"])?;
        let mut in_integers = false;
        for (col, name) in labels.cols.indexed() {
            self.marker(&mut in_integers, model.kind[col].is_integer())?;
            if model.cost[col] != 0.0 || model.matrix.entries(col).len() == 0 {
                self.entry("", name, &labels.objective, model.cost[col])?;
            }
            model.matrix.entries(col).try_for_each(|(row, value)| self.entry("", name, &labels.rows[row], value))?;
        }
        self.marker(&mut in_integers, false)
    }

    fn marker(&mut self, in_integers: &mut bool, integer: bool) -> io::Result<()> {
        if std::mem::replace(in_integers, integer) == integer {
            return Ok(());
        }
        self.line(&["", "MARKER", "'MARKER'", "", if integer { "'INTORG'" } else { "'INTEND'" }])
    }

    fn sides(&mut self, model: &Model, labels: &Labels, sides: &RowVec<Sides>) -> io::Result<()> {
        put(self.out, &["RHS\n"])?;
        let rows = sides.indexed().map(|(row, sides)| (&labels.rows[row], sides.rhs));
        for (name, rhs) in rows.chain([(&labels.objective, -model.offset)]).filter(|&(_, rhs)| rhs != 0.0) {
            self.entry("", "RHS", name, rhs)?;
        }
        self.header = Some("RANGES\n");
        let mut ranges = sides.indexed().filter_map(|(row, sides)| Some((row, sides.range?)));
        ranges.try_for_each(|(row, range)| self.entry("", "RANGE", &labels.rows[row], range))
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

    fn extensions(&mut self, model: &Model, labels: &Labels) -> io::Result<()> {
        self.header = Some("SOS\n");
        for (set, name) in model.sos.iter().zip(&labels.sets) {
            self.line(&[set_code(set.kind), name])?;
            set.members.iter().try_for_each(|&(col, weight)| self.entry("", &labels.cols[col], "", weight))?;
        }
        self.header = Some("QUADOBJ\n");
        for term in crate::model::QuadraticTerm::merged(model.quadratic.clone()) {
            self.entry("", &labels.cols[term.second], &labels.cols[term.first], term.value)?;
        }
        self.header = Some("INDICATORS\n");
        for indicator in &model.indicators {
            let (row, col) = (&labels.rows[indicator.row], &labels.cols[indicator.col]);
            self.entry("IF", row, col, f64::from(indicator.active))?;
        }
        Ok(())
    }
}
