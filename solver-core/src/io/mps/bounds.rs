//! The BOUNDS section, and the defaults that depend on what it leaves unsaid.

use super::read::FirstVector;
use super::undeclared::Undeclared;
use crate::index::{Col, ColVec, Idx};
use crate::io::Parsed;
use crate::io::builder::Builder;
use crate::io::number::{self, as_bound};
use crate::text::quoted;

const INF: f64 = f64::INFINITY;

/// Where a bound type takes the bound of one side from.
#[derive(Clone, Copy, PartialEq)]
enum Source {
    Kept,
    Value,
    Fixed(f64),
}

struct BoundType {
    lower: Source,
    upper: Source,
    integer: bool,
    semi: bool,
}

impl BoundType {
    fn of(code: &str) -> Parsed<Self> {
        use Source::{Fixed, Kept, Value};
        let upper_case = <[u8; 2]>::try_from(code.as_bytes()).unwrap_or_default().map(|c| c.to_ascii_uppercase());
        let (lower, upper) = match &upper_case {
            b"LO" | b"LI" => (Value, Kept),
            b"UP" | b"UI" | b"SC" | b"SI" => (Kept, Value),
            b"FX" => (Value, Value),
            b"FR" => (Fixed(-INF), Fixed(INF)),
            b"MI" => (Fixed(-INF), Kept),
            b"PL" => (Kept, Fixed(INF)),
            b"BV" => (Fixed(0.0), Fixed(1.0)),
            b"PI" => return Err("partial integers (PI) are not supported".into()),
            _ => return Err(format!("{} is not a bound type", quoted(code))),
        };
        let integer = matches!(&upper_case, b"LI" | b"UI" | b"BV" | b"SI");
        Ok(Self { lower, upper, integer, semi: upper_case[0] == b'S' })
    }

    fn needs_value(&self) -> bool {
        !self.semi && (self.lower == Source::Value || self.upper == Source::Value)
    }
}

#[derive(Clone, Copy, Default)]
struct Given {
    lower: bool,
    /// The line of the latest upper bound.
    upper: Option<usize>,
}

#[derive(Default)]
pub struct Bounds {
    given: ColVec<Given>,
    vector: FirstVector,
}

impl Bounds {
    pub fn record(
        &mut self,
        builder: &mut Builder,
        undeclared: &mut Undeclared,
        fields: &[&str],
        text: &str,
        line: usize,
    ) -> Parsed<()> {
        let bound = BoundType::of(fields[0])?;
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
        if self.vector.admits(vector, line, &mut builder.warnings) {
            self.apply(builder, col, &bound, value, line);
        }
        Ok(())
    }

    fn apply(&mut self, builder: &mut Builder, col: Col, bound: &BoundType, value: f64, line: usize) {
        let resolve = |source| match source {
            Source::Kept => None,
            Source::Value => Some(value),
            Source::Fixed(value) => Some(value),
        };
        self.given.resize(builder.model.num_cols(), Given::default());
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
    pub fn set_xpress_thresholds(&self, builder: &mut Builder, line: usize) {
        for (col, given) in self.given.indexed() {
            if builder.model.kind[col].is_semi() && !given.lower {
                builder.model.col_lower[col] = 1.0;
                let rule = "Xpress wrote the file, so a semi-continuous column with no lower bound is 0 or at least 1";
                let name = builder.col_name(col).to_owned();
                builder.warnings.add(line, rule, &name);
            }
        }
    }

    /// `marked` are the columns between integer markers, which are binary unless they have a bound.
    pub fn finish(&self, builder: &mut Builder, marked: &[Col]) {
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
