//! The sections ROWS, COLUMNS, RHS and RANGES.
//!
//! With right-hand side `b` and range `R`, a G row lies in `[b, b + |R|]`, an L row in `[b - |R|, b]`, and an E row
//! between `b` and `b + R`.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::read::FirstMpsVector;
use crate::index::{Col, Idx, Row, RowVec};
use crate::io::ParseResult;
use crate::io::builder::ParsedModelBuilder;
use crate::io::number::{self, as_bound};
use crate::io::row_sense::RowSense;
use crate::text::quoted;

/// What a name from ROWS refers to.
#[derive(Clone, Copy, PartialEq)]
enum MpsRowRole {
    Objective,
    /// An N row other than the objective.
    Dropped,
    Row(Row),
}

/// The two sections that give a value for each row.
#[derive(Clone, Copy, PartialEq)]
pub enum MpsRowValueSection {
    Rhs,
    Ranges,
}

/// A row's type, right-hand side and range, as the file gives them.
struct ParsedMpsRow {
    relation: RowSense,
    rhs: Option<f64>,
    range: Option<f64>,
}

impl ParsedMpsRow {
    fn interval(&self) -> (f64, f64) {
        let rhs = as_bound(self.rhs.unwrap_or(0.0));
        let moved = |by: f64| if as_bound(by).is_finite() { rhs + by } else { as_bound(by) };
        let width = self.range.map_or(f64::INFINITY, f64::abs);
        match (self.relation, self.range) {
            (RowSense::Equal, None) => (rhs, rhs),
            (RowSense::Less, _) | (RowSense::Equal, Some(..0.0)) => (moved(-width), rhs),
            _ => (rhs, moved(width)),
        }
    }
}

/// A row and its value, of which a line of COLUMNS, RHS or RANGES has one or two.
struct MpsRowValue<'a> {
    name: &'a str,
    role: MpsRowRole,
    value: f64,
}

/// The state of reading the sections ROWS, COLUMNS, RHS and RANGES.
#[derive(Default)]
pub struct MpsMatrixReader {
    roles: IndexMap<String, MpsRowRole, FxBuildHasher>,
    rows: RowVec<ParsedMpsRow>,
    /// The objective's name: that from OBJNAME, or else that of the first N row.
    objective: Option<String>,
    /// The column whose entries are being read.
    current: Option<Col>,
    /// The latest column with an entry in each row.
    latest_col: RowVec<Option<Col>>,
    /// Whether the reader is between the markers INTORG and INTEND.
    in_integers: bool,
    marked: Vec<Col>,
    rhs_vector: FirstMpsVector,
    range_vector: FirstMpsVector,
}

impl MpsMatrixReader {
    pub fn is_objective(&self, name: &str) -> bool {
        self.objective.as_deref() == Some(name)
    }

    /// The columns between integer markers.
    pub fn marked(&self) -> &[Col] {
        &self.marked
    }

    pub fn constraint(&self, name: &str) -> ParseResult<Row> {
        match self.role(name)? {
            MpsRowRole::Row(row) => Ok(row),
            _ => Err(format!("row {} is not a constraint", quoted(name))),
        }
    }

    #[inline]
    fn role(&self, name: &str) -> ParseResult<MpsRowRole> {
        self.roles.get(name).copied().ok_or_else(|| format!("row {} is not declared in ROWS", quoted(name)))
    }

    pub fn name_objective(&mut self, fields: &[&str]) -> ParseResult<()> {
        match fields {
            [name] if self.objective.is_none() && self.roles.is_empty() => self.objective = Some((*name).into()),
            _ => return Err("OBJNAME holds one name and comes before ROWS".into()),
        }
        Ok(())
    }

    pub fn read_row_line(&mut self, builder: &mut ParsedModelBuilder, fields: &[&str], line: usize) -> ParseResult<()> {
        let (code, name) = match *fields {
            [code, name] => (code, name),
            [code, name, comment, ..] if comment.starts_with('$') => (code, name),
            ["N", _, _, _, _, _] => return Err("multiple objectives are not supported".into()),
            _ => return Err("expected a row's type and its name".into()),
        };
        let relation = match code {
            "N" | "n" => None,
            "L" | "l" => Some(RowSense::Less),
            "G" | "g" => Some(RowSense::Greater),
            "E" | "e" => Some(RowSense::Equal),
            _ => return Err(format!("{} is not a row type: expected N, L, G or E", quoted(code))),
        };
        let indexmap::map::Entry::Vacant(entry) = self.roles.entry(name.into()) else {
            return Err(format!("row {} is declared twice", quoted(name)));
        };
        entry.insert(match relation {
            Some(relation) => {
                self.rows.push(ParsedMpsRow { relation, rhs: None, range: None });
                self.latest_col.push(None);
                MpsRowRole::Row(Row::new(self.rows.len() - 1))
            }
            None if self.objective.get_or_insert_with(|| name.into()) == name => MpsRowRole::Objective,
            None => {
                builder.warnings.add(line, "an N row other than the objective is dropped", name);
                MpsRowRole::Dropped
            }
        });
        Ok(())
    }

    #[inline]
    fn pairs<'a>(
        &self,
        fields: &[&'a str],
        parse: impl Fn(&str) -> ParseResult<f64>,
    ) -> ParseResult<[Option<MpsRowValue<'a>>; 2]> {
        let pair = |name: &'a str, value| {
            ParseResult::Ok(Some(MpsRowValue { name, role: self.role(name)?, value: parse(value)? }))
        };
        match *fields {
            [name, value] => Ok([pair(name, value)?, None]),
            [name, value, other, other_value] => Ok([pair(name, value)?, pair(other, other_value)?]),
            _ => Err("expected a name, then one or two rows that each have a value".into()),
        }
    }

    /// Drops a comment, which starts with a `$` in the place of the second row.
    #[inline]
    fn without_comment<'a, 'b>(&self, fields: &'a [&'b str]) -> &'a [&'b str] {
        let comment = fields.get(3).is_some_and(|word| word.starts_with('$') && !self.roles.contains_key(*word));
        if comment { &fields[..3] } else { fields }
    }

    #[inline]
    pub fn read_column_line(
        &mut self,
        builder: &mut ParsedModelBuilder,
        fields: &[&str],
        text: &str,
        line: usize,
    ) -> ParseResult<()> {
        if let [.., "'MARKER'", marker] = fields {
            return self.marker(marker);
        }
        let fields = self.without_comment(fields);
        // In the fixed format a blank name field repeats the column above.
        let continued = fields.len().is_multiple_of(2) && self.current.is_some() && text.starts_with("              ");
        let pairs = self.pairs(if continued { fields } else { &fields[1..] }, number::finite)?;
        let col = match self.current {
            Some(col) if continued || builder.col_name(col) == fields[0] => col,
            _ => self.open_column(builder, fields[0]),
        };
        for MpsRowValue { name, role, value } in pairs.into_iter().flatten() {
            let repeated = match role {
                MpsRowRole::Row(row) => {
                    builder.entries.push((col, row, value));
                    self.latest_col[row].replace(col) == Some(col)
                }
                MpsRowRole::Objective => {
                    let before = builder.model.cost[col];
                    builder.model.cost[col] += value;
                    before != 0.0
                }
                MpsRowRole::Dropped => false,
            };
            if repeated {
                builder.warnings.add(line, "a column's repeated entries in one row are added", name);
            }
        }
        Ok(())
    }

    fn open_column(&mut self, builder: &mut ParsedModelBuilder, name: &str) -> Col {
        let col = builder.col(name);
        if self.in_integers {
            builder.make_integer(col);
            self.marked.push(col);
        }
        *self.current.insert(col)
    }

    fn marker(&mut self, marker: &str) -> ParseResult<()> {
        self.in_integers = match marker.to_ascii_uppercase().as_str() {
            "'INTORG'" => true,
            "'INTEND'" => false,
            "'SOSORG'" | "'SOSEND'" => return Err("SOS markers are not supported: use an SOS section".into()),
            _ => return Err(format!("{} is not a marker: expected 'INTORG' or 'INTEND'", quoted(marker))),
        };
        self.current = None;
        Ok(())
    }

    /// Reads a line of RHS or of RANGES.
    pub fn read_row_values(
        &mut self,
        builder: &mut ParsedModelBuilder,
        fields: &[&str],
        line: usize,
        section: MpsRowValueSection,
    ) -> ParseResult<()> {
        let fields = self.without_comment(fields);
        let (vector, fields) = fields.split_at(fields.len() % 2);
        let pairs = self.pairs(fields, number::parse)?;
        let ranges = section == MpsRowValueSection::Ranges;
        let first_vector = if ranges { &mut self.range_vector } else { &mut self.rhs_vector };
        if !first_vector.accepts(vector.first().copied(), line, &mut builder.warnings) {
            return Ok(());
        }
        for MpsRowValue { name, role, value } in pairs.into_iter().flatten() {
            match role {
                MpsRowRole::Row(row) => {
                    let stored = if ranges { &mut self.rows[row].range } else { &mut self.rows[row].rhs };
                    if stored.replace(value).is_some_and(|before| before != value) {
                        builder.warnings.add(line, "a row's later right-hand side or range replaces the earlier", name);
                    }
                }
                MpsRowRole::Objective if ranges => {
                    builder.warnings.add(line, "a range on the objective is skipped", name)
                }
                MpsRowRole::Objective => builder.model.offset = 0.0 - value,
                MpsRowRole::Dropped => {}
            }
        }
        Ok(())
    }

    pub fn finish(self, builder: &mut ParsedModelBuilder) -> ParseResult<()> {
        if let Some(name) = self.objective {
            if self.roles.get(&name) != Some(&MpsRowRole::Objective) {
                return Err(format!("OBJNAME names {}, which is not an N row", quoted(&name)));
            }
            builder.model.objective_name = name;
        }
        for (lower, upper) in self.rows.iter().map(ParsedMpsRow::interval) {
            builder.add_row(lower, upper);
        }
        let constraints = self.roles.into_iter().filter(|(_, role)| matches!(role, MpsRowRole::Row(_)));
        builder.model.row_names = constraints.map(|(name, _)| name).collect();
        Ok(())
    }
}
