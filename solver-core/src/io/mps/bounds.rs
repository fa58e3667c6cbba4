//! The BOUNDS section, and the default bounds of the columns that it leaves out.

use super::read::FirstMpsVector;
use super::undeclared::UndeclaredMpsColumns;
use crate::index::{Col, ColVec, Idx};
use crate::io::ParseResult;
use crate::io::builder::ParsedModelBuilder;
use crate::io::number::{self, as_bound};
use crate::text::quoted;

const INF: f64 = f64::INFINITY;

/// What a bound type does to the lower or the upper bound of its column.
#[derive(Clone, Copy, PartialEq)]
enum MpsBoundUpdate {
    Keep,
    FromLine,
    Constant(f64),
}

/// The meaning of a bound type such as `UP` or `BV`.
struct MpsBoundType {
    lower: MpsBoundUpdate,
    upper: MpsBoundUpdate,
    integer: bool,
    semi: bool,
}

impl MpsBoundType {
    fn of(code: &str) -> ParseResult<Self> {
        use MpsBoundUpdate::{Constant, FromLine, Keep};
        let upper_case = <[u8; 2]>::try_from(code.as_bytes()).unwrap_or_default().map(|c| c.to_ascii_uppercase());
        let (lower, upper) = match &upper_case {
            b"LO" | b"LI" => (FromLine, Keep),
            b"UP" | b"UI" | b"SC" | b"SI" => (Keep, FromLine),
            b"FX" => (FromLine, FromLine),
            b"FR" => (Constant(-INF), Constant(INF)),
            b"MI" => (Constant(-INF), Keep),
            b"PL" => (Keep, Constant(INF)),
            b"BV" => (Constant(0.0), Constant(1.0)),
            b"PI" => return Err("partial integers (PI) are not supported".into()),
            _ => return Err(format!("{} is not a bound type", quoted(code))),
        };
        let integer = matches!(&upper_case, b"LI" | b"UI" | b"BV" | b"SI");
        Ok(Self { lower, upper, integer, semi: upper_case[0] == b'S' })
    }

    fn needs_value(&self) -> bool {
        !self.semi && (self.lower == MpsBoundUpdate::FromLine || self.upper == MpsBoundUpdate::FromLine)
    }
}

/// Which bounds of a column the file has given.
#[derive(Clone, Copy, Default)]
struct GivenMpsBounds {
    lower: bool,
    /// The line of the latest upper bound, if there is one.
    upper: Option<usize>,
}

/// The state of reading the BOUNDS section.
#[derive(Default)]
pub struct MpsBoundsReader {
    given: ColVec<GivenMpsBounds>,
    vector: FirstMpsVector,
}

impl MpsBoundsReader {
    /// Reads one line, in which the vector's name and the value may be missing. `text` is the whole line and `line` its
    /// number.
    pub fn record(
        &mut self,
        builder: &mut ParsedModelBuilder,
        undeclared: &mut UndeclaredMpsColumns,
        fields: &[&str],
        text: &str,
        line: usize,
    ) -> ParseResult<()> {
        let bound = MpsBoundType::of(fields[0])?;
        let known = |name| builder.find_col(name).is_some();
        let (vector, name, value) = match fields[1..] {
            [vector, name, value] => (Some(vector), name, Some(value)),
            [vector, name] if !bound.needs_value() && (known(name) || !known(vector)) => (Some(vector), name, None),
            [name, value] if known(name) || !known(value) && !self.vector.is(name) => (None, name, Some(value)),
            [name] if !bound.needs_value() => (None, name, None),
            _ => return Err("expected a bound's type, the name of its vector, a column and a value".into()),
        };
        let value = value.map_or(Ok(INF), number::parse).map(as_bound)?;
        let col = undeclared.col(builder, name, text, line)?;
        if self.vector.accepts(vector, line, &mut builder.warnings) {
            self.apply(builder, col, &bound, value, line);
        }
        Ok(())
    }

    fn apply(&mut self, builder: &mut ParsedModelBuilder, col: Col, bound: &MpsBoundType, value: f64, line: usize) {
        let resolve = |update| match update {
            MpsBoundUpdate::Keep => None,
            MpsBoundUpdate::FromLine => Some(value),
            MpsBoundUpdate::Constant(value) => Some(value),
        };
        self.given.resize(builder.model.num_cols(), GivenMpsBounds::default());
        if let Some(lower) = resolve(bound.lower) {
            (builder.model.col_lower[col], self.given[col].lower) = (lower, true);
        }
        if let Some(upper) = resolve(bound.upper) {
            (builder.model.col_upper[col], self.given[col].upper) = (upper, Some(line));
        }
        if bound.integer {
            builder.make_integer(col);
        }
        if bound.semi {
            builder.make_semi(col);
        }
    }

    /// Xpress writes no lower bound for a semi-continuous column whose threshold is its default of one.
    pub fn set_xpress_thresholds(&self, builder: &mut ParsedModelBuilder, line: usize) {
        for (col, given) in self.given.indexed() {
            if builder.model.kind[col].is_semi() && !given.lower {
                builder.model.col_lower[col] = 1.0;
                let rule = "Xpress wrote the file, so a semi-continuous column with no lower bound is 0 or at least 1";
                let name = builder.col_name(col).to_owned();
                builder.warnings.add(line, rule, &name);
            }
        }
    }

    /// Applies the defaults. `marked` are the columns between integer markers, which are binary unless they have a
    /// bound.
    pub fn finish(&self, builder: &mut ParsedModelBuilder, marked: &[Col]) {
        for &col in marked {
            if self.given.get(col.index()).is_none_or(|given| !given.lower && given.upper.is_none()) {
                builder.model.col_upper[col] = 1.0;
            }
        }
        for (col, given) in self.given.indexed() {
            if let (false, Some(line), ..0.0) = (given.lower, given.upper, builder.model.col_upper[col]) {
                builder.model.col_lower[col] = -INF;
                let rule = "a negative upper bound with no lower bound makes the lower bound minus infinity";
                let name = builder.col_name(col).to_owned();
                builder.warnings.add(line, rule, &name);
            }
        }
    }
}
