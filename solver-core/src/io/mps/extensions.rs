//! The sections that later programs added to MPS: SOS, INDICATORS, and the Q of the objective `c'x + x'Qx/2`.

use rustc_hash::FxHashMap;

use super::bounds::known_col;
use super::latecomers::Latecomers;
use super::matrix::Matrix;
use crate::index::Col;
use crate::io::builder::{Builder, set_kind};
use crate::io::{Parsed, number, quoted};
use crate::model::{Indicator, Sos};
use crate::tolerance::EPSILON;

/// A line of SOS: `S1 [SOS] [name] [priority]` opens a set, and `[set] column weight` or `column:weight` adds to it.
pub fn set(builder: &mut Builder, fields: &[&str], text: &str) -> Parsed<()> {
    let is_member = text.starts_with("    ") && builder.find_col(fields[0]).is_some();
    if let Some(kind) = set_kind(fields[0]).filter(|_| !is_member) {
        let name = match fields[1..] {
            [] => format!("s{}", builder.model.sos.len() + 1),
            ["SOS", name] | [name] => name.into(),
            ["SOS", name, priority] | [name, priority] => number::parse(priority).map(|_| name.into())?,
            _ => return Err("expected a set's type, its name and at most a priority".into()),
        };
        builder.model.sos.push(Sos { name, kind, members: Vec::new() });
        return Ok(());
    }
    let open = builder.model.sos.len().checked_sub(1).ok_or("expected S1, S2 or S3 before a set's members")?;
    let (name, weight) = match *fields {
        [name] if builder.find_col(name).is_some() => (name, None),
        [both] => both.rsplit_once(':').map_or((both, None), |(name, weight)| (name, Some(weight))),
        [name, weight] => (name, Some(weight)),
        [set, name, weight] if set == builder.model.sos[open].name => (name, Some(weight)),
        _ => return Err("expected a column of the open set and its weight".into()),
    };
    let col = known_col(builder, name)?;
    let members = &mut builder.model.sos[open].members;
    members.push((col, weight.map_or(Ok(members.len() as f64 + 1.0), number::finite)?));
    Ok(())
}

pub fn indicator(builder: &mut Builder, matrix: &Matrix, fields: &[&str]) -> Parsed<()> {
    let ["IF" | "if", row, col, value] = *fields else {
        return Err("expected IF, a row, a binary column and 0 or 1".into());
    };
    let (row, col, value) = (matrix.constraint(row)?, known_col(builder, col)?, number::parse(value)?);
    if value != 0.0 && value != 1.0 {
        return Err("an indicator's value is 0 or 1".into());
    }
    builder.model.indicators.push(Indicator { row, col, active: value == 1.0 });
    Ok(())
}

/// The entries of Q as listed, each with whether its section lists both triangles.
#[derive(Default)]
pub struct Quadratic(FxHashMap<(Col, Col), (f64, bool)>);

impl Quadratic {
    pub fn record(
        &mut self,
        builder: &mut Builder,
        late: &mut Latecomers,
        fields: &[&str],
        line: usize,
        square: bool,
    ) -> Parsed<()> {
        if ![3, 5].contains(&fields.len()) {
            return Err("expected two columns and a value".into());
        }
        let first = late.col(builder, fields[0], line)?;
        let entry = |pair: &[&str]| {
            let key = (first, late.col(builder, pair[0], line)?);
            if self.0.contains_key(&key) || fields.len() == 5 && fields[1] == fields[3] {
                return Err(format!(
                    "the entry of Q for {} and {} is listed twice",
                    quoted(fields[0]),
                    quoted(pair[0])
                ));
            }
            Ok((key, (number::finite(pair[1])?, square)))
        };
        let entries: Vec<_> = fields[1..].chunks(2).map(entry).collect::<Parsed<_>>()?;
        self.0.extend(entries);
        Ok(())
    }

    pub fn cols(&self) -> impl Iterator<Item = Col> {
        self.0.keys().flat_map(|&(a, b)| [a, b])
    }

    /// Where a section is not what its name promises, readers differ by a factor of two, so it is refused.
    pub fn finish(self, builder: &mut Builder) -> Parsed<()> {
        for (&(a, b), &(value, square)) in &self.0 {
            let mirror = self.0.get(&(b, a)).map(|entry| entry.0);
            let fault = match (square, mirror) {
                _ if a == b => None,
                (false, Some(_)) => Some("QUADOBJ lists one triangle of Q, but has both entries"),
                (true, _) if (mirror.unwrap_or(0.0) - value).abs() > EPSILON * value.abs() => {
                    Some("QMATRIX lists the whole symmetric Q, but lacks two equal entries")
                }
                _ => None,
            };
            if let Some(fault) = fault {
                return Err(format!("{fault} for {} and {}", quoted(builder.col_name(a)), quoted(builder.col_name(b))));
            }
            if !square || a >= b {
                builder.add_quadratic(a, b, value);
            }
        }
        Ok(())
    }
}
