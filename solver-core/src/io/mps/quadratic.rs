//! The matrix Q of the objective `c'x + x'Qx/2`. QUADOBJ and QSECTION list one triangle of it, and QMATRIX lists both.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::undeclared::UndeclaredMpsColumns;
use crate::index::Col;
use crate::io::builder::ParsedModelBuilder;
use crate::io::{ParseResult, number};
use crate::text::quoted;
use crate::tolerance::EPSILON;

/// An entry of Q as a line of an MPS file lists it.
pub struct MpsQuadraticEntry {
    first: Col,
    second: Col,
    value: f64,
}

/// Parses the one or two entries of a line.
pub fn parse_entries(
    builder: &mut ParsedModelBuilder,
    undeclared: &mut UndeclaredMpsColumns,
    fields: &[&str],
    text: &str,
    line: usize,
) -> ParseResult<SmallVec<[MpsQuadraticEntry; 2]>> {
    if ![3, 5].contains(&fields.len()) {
        return Err("expected two columns and a value".into());
    }
    let pairs = fields[1..].chunks(2);
    // The numbers are parsed first, so that a line that is split wrongly adds no column.
    let values: SmallVec<[f64; 2]> = pairs.clone().map(|pair| number::finite(pair[1])).collect::<ParseResult<_>>()?;
    let mut col = |name| undeclared.col(builder, name, text, line);
    let first = col(fields[0])?;
    pairs.zip(values).map(|(pair, value)| Ok(MpsQuadraticEntry { first, second: col(pair[0])?, value })).collect()
}

/// The sum of the values that the file lists for one ordered pair of columns.
struct SummedQuadraticEntry {
    value: f64,
    /// Whether it comes from QMATRIX, which lists both triangles.
    from_qmatrix: bool,
    line: usize,
}

/// The entries of Q that have been read, by their ordered pair of columns.
#[derive(Default)]
pub struct MpsQuadraticReader(FxHashMap<(Col, Col), SummedQuadraticEntry>);

impl MpsQuadraticReader {
    pub fn add(
        &mut self,
        builder: &mut ParsedModelBuilder,
        entry: MpsQuadraticEntry,
        from_qmatrix: bool,
        line: usize,
    ) -> ParseResult<()> {
        let MpsQuadraticEntry { first, second, value } = entry;
        let Some(listed) = self.0.get_mut(&(first, second)) else {
            self.0.insert((first, second), SummedQuadraticEntry { value, from_qmatrix, line });
            return Ok(());
        };
        if listed.from_qmatrix != from_qmatrix {
            return Err(format!("both QUADOBJ and QMATRIX list the entry for {}", both_names(builder, first, second)));
        }
        listed.value += value;
        let pair = format!("{} {}", builder.col_name(first), builder.col_name(second));
        builder.warnings.add(line, "an entry of Q that is listed twice is summed", &pair);
        Ok(())
    }

    pub fn finish(self, builder: &mut ParsedModelBuilder) -> ParseResult<()> {
        let mut mirrored = Vec::new();
        for (&(a, b), listed) in &self.0 {
            let mirror = self.0.get(&(b, a)).filter(|_| a != b);
            if listed.from_qmatrix && a != b {
                // Readers differ by a factor of two over a QMATRIX that is not symmetric.
                let other = mirror.filter(|mirror| mirror.from_qmatrix).map_or(0.0, |mirror| mirror.value);
                if (other - listed.value).abs() > EPSILON * listed.value.abs() {
                    let names = both_names(builder, a, b);
                    return Err(format!(
                        "QMATRIX lists the whole symmetric Q, but lacks two equal entries for {names}"
                    ));
                }
            } else if let Some(mirror) = mirror
                && (mirror.line, a) < (listed.line, b)
            {
                mirrored.push((listed.line, a, b));
            }
            if !listed.from_qmatrix || a >= b {
                builder.add_quadratic(a, b, listed.value);
            }
        }
        mirrored.sort_unstable();
        for (line, a, b) in mirrored {
            let rule = "QUADOBJ lists one triangle of Q, so an entry and its mirror image are summed \
                        (if the section holds the whole of Q, call it QMATRIX)";
            let pair = format!("{} {}", builder.col_name(a), builder.col_name(b));
            builder.warnings.add(line, rule, &pair);
        }
        Ok(())
    }
}

fn both_names(builder: &ParsedModelBuilder, a: Col, b: Col) -> String {
    format!("{} and {}", quoted(builder.col_name(a)), quoted(builder.col_name(b)))
}
