//! The sections that later programs added to MPS: SOS and INDICATORS.

use super::matrix::MpsMatrixReader;
use super::undeclared::known_col;
use crate::io::builder::{ParsedModelBuilder, sos_kind};
use crate::io::{ParseResult, number};
use crate::model::{IndicatorConstraint, Sos};

/// Reads a line of SOS: `S1 [SOS] [name] [priority]` opens a set, and `[set] column weight` or `column:weight` adds to
/// it.
pub fn read_sos_line(builder: &mut ParsedModelBuilder, fields: &[&str], text: &str) -> ParseResult<()> {
    let is_member = text.starts_with("    ") && builder.find_col(fields[0]).is_some();
    if let Some(kind) = sos_kind(fields[0]).filter(|_| !is_member) {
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

/// Reads a line of INDICATORS: `IF row column value`.
pub fn read_indicator_line(
    builder: &mut ParsedModelBuilder,
    matrix: &MpsMatrixReader,
    fields: &[&str],
) -> ParseResult<()> {
    let ["IF" | "if", row, col, value] = *fields else {
        return Err("expected IF, a row, a binary column and 0 or 1".into());
    };
    let (row, col, value) = (matrix.constraint(row)?, known_col(builder, col)?, number::parse(value)?);
    if value != 0.0 && value != 1.0 {
        return Err("an indicator's value is 0 or 1".into());
    }
    builder.model.indicators.push(IndicatorConstraint { row, col, active: value == 1.0 });
    Ok(())
}
