//! The sections ROWS, COLUMNS, RHS and RANGES.
//!
//! With right-hand side `b` and range `R`, a G row lies in `[b, b + |R|]`, an L row in `[b - |R|, b]`, and an E row
//! between `b` and `b + R`.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::read::FirstVector;
use crate::index::{Col, Idx, Row, RowVec};
use crate::io::Parsed;
use crate::io::builder::Builder;
use crate::io::number::{self, as_bound};
use crate::text::quoted;

/// What a name from ROWS stands for.
#[derive(Clone, Copy, PartialEq)]
enum Target {
    Objective,
    /// A further N row.
    Dropped,
    Row(Row),
}

#[derive(Clone, Copy)]
enum Relation {
    Less,
    Greater,
    Equal,
}

struct Sides {
    relation: Relation,
    rhs: Option<f64>,
    range: Option<f64>,
}

impl Sides {
    fn interval(&self) -> (f64, f64) {
        let rhs = as_bound(self.rhs.unwrap_or(0.0));
        let moved = |by: f64| if as_bound(by).is_finite() { rhs + by } else { as_bound(by) };
        let width = self.range.map_or(f64::INFINITY, f64::abs);
        match (self.relation, self.range) {
            (Relation::Equal, None) => (rhs, rhs),
            (Relation::Less, _) | (Relation::Equal, Some(..0.0)) => (moved(-width), rhs),
            _ => (rhs, moved(width)),
        }
    }
}

/// The one or two entries of a line.
type Pairs<'a> = [Option<(&'a str, Target, f64)>; 2];

#[derive(Default)]
pub struct Matrix {
    targets: IndexMap<String, Target, FxBuildHasher>,
    sides: RowVec<Sides>,
    /// From OBJNAME, or else the first N row.
    objective: Option<String>,
    current: Option<Col>,
    /// The latest column with an entry in each row.
    latest: RowVec<Option<Col>>,
    in_integers: bool,
    marked: Vec<Col>,
    /// Of RHS and of RANGES.
    vectors: [FirstVector; 2],
}

impl Matrix {
    pub fn is_objective(&self, name: &str) -> bool {
        self.objective.as_deref() == Some(name)
    }

    /// The columns between integer markers.
    pub fn marked(&self) -> &[Col] {
        &self.marked
    }

    pub fn constraint(&self, name: &str) -> Parsed<Row> {
        match self.target(name)? {
            Target::Row(row) => Ok(row),
            _ => Err(format!("row {} is not a constraint", quoted(name))),
        }
    }

    #[inline]
    fn target(&self, name: &str) -> Parsed<Target> {
        self.targets.get(name).copied().ok_or_else(|| format!("row {} is not declared in ROWS", quoted(name)))
    }

    pub fn name_objective(&mut self, fields: &[&str]) -> Parsed<()> {
        match fields {
            [name] if self.objective.is_none() && self.targets.is_empty() => self.objective = Some((*name).into()),
            _ => return Err("OBJNAME holds one name and comes before ROWS".into()),
        }
        Ok(())
    }

    pub fn row(&mut self, builder: &mut Builder, fields: &[&str], line: usize) -> Parsed<()> {
        let (code, name) = match *fields {
            [code, name] => (code, name),
            [code, name, comment, ..] if comment.starts_with('$') => (code, name),
            ["N", _, _, _, _, _] => return Err("multiple objectives are not supported".into()),
            _ => return Err("expected a row's type and its name".into()),
        };
        let relation = match code {
            "N" | "n" => None,
            "L" | "l" => Some(Relation::Less),
            "G" | "g" => Some(Relation::Greater),
            "E" | "e" => Some(Relation::Equal),
            _ => return Err(format!("{} is not a row type: expected N, L, G or E", quoted(code))),
        };
        let indexmap::map::Entry::Vacant(entry) = self.targets.entry(name.into()) else {
            return Err(format!("row {} is declared twice", quoted(name)));
        };
        entry.insert(match relation {
            Some(relation) => {
                self.sides.push(Sides { relation, rhs: None, range: None });
                self.latest.push(None);
                Target::Row(Row::new(self.sides.len() - 1))
            }
            None if self.objective.get_or_insert_with(|| name.into()) == name => Target::Objective,
            None => {
                builder.warnings.add(line, "an N row other than the objective is dropped", name);
                Target::Dropped
            }
        });
        Ok(())
    }

    #[inline]
    fn pairs<'a>(&self, fields: &[&'a str], parse: impl Fn(&str) -> Parsed<f64>) -> Parsed<Pairs<'a>> {
        let pair = |name: &'a str, value| Parsed::Ok(Some((name, self.target(name)?, parse(value)?)));
        match *fields {
            [name, value] => Ok([pair(name, value)?, None]),
            [name, value, other, other_value] => Ok([pair(name, value)?, pair(other, other_value)?]),
            _ => Err("expected a name, then one or two rows that each have a value".into()),
        }
    }

    /// A `$` where the second row could stand opens a comment.
    #[inline]
    fn without_comment<'a, 'b>(&self, fields: &'a [&'b str]) -> &'a [&'b str] {
        let comment = fields.get(3).is_some_and(|word| word.starts_with('$') && !self.targets.contains_key(*word));
        if comment { &fields[..3] } else { fields }
    }

    #[inline]
    pub fn column(&mut self, builder: &mut Builder, fields: &[&str], text: &str, line: usize) -> Parsed<()> {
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
        for (name, target, value) in pairs.into_iter().flatten() {
            let repeated = match target {
                Target::Row(row) => {
                    builder.entries.push((col, row, value));
                    self.latest[row].replace(col) == Some(col)
                }
                Target::Objective => {
                    let before = builder.model.cost[col];
                    builder.model.cost[col] += value;
                    before != 0.0
                }
                Target::Dropped => false,
            };
            if repeated {
                builder.warnings.add(line, "a column's repeated entries in one row are added", name);
            }
        }
        Ok(())
    }

    fn open_column(&mut self, builder: &mut Builder, name: &str) -> Col {
        let col = builder.col(name);
        if self.in_integers {
            builder.make_integer(col);
            self.marked.push(col);
        }
        *self.current.insert(col)
    }

    fn marker(&mut self, marker: &str) -> Parsed<()> {
        self.in_integers = match marker.to_ascii_uppercase().as_str() {
            "'INTORG'" => true,
            "'INTEND'" => false,
            "'SOSORG'" | "'SOSEND'" => return Err("SOS markers are not supported: use an SOS section".into()),
            _ => return Err(format!("{} is not a marker: expected 'INTORG' or 'INTEND'", quoted(marker))),
        };
        self.current = None;
        Ok(())
    }

    /// A line of RHS, or of RANGES.
    pub fn sides(&mut self, builder: &mut Builder, fields: &[&str], line: usize, ranges: bool) -> Parsed<()> {
        let fields = self.without_comment(fields);
        let (vector, fields) = fields.split_at(fields.len() % 2);
        let pairs = self.pairs(fields, number::parse)?;
        if !self.vectors[usize::from(ranges)].admits(vector.first().copied(), line, &mut builder.warnings) {
            return Ok(());
        }
        for (name, target, value) in pairs.into_iter().flatten() {
            match target {
                Target::Row(row) => {
                    let side = if ranges { &mut self.sides[row].range } else { &mut self.sides[row].rhs };
                    if side.replace(value).is_some_and(|before| before != value) {
                        builder.warnings.add(line, "a row's later right-hand side or range replaces the earlier", name);
                    }
                }
                Target::Objective if ranges => builder.warnings.add(line, "a range on the objective is skipped", name),
                Target::Objective => builder.model.offset = 0.0 - value,
                Target::Dropped => {}
            }
        }
        Ok(())
    }

    pub fn finish(self, builder: &mut Builder) -> Parsed<()> {
        if let Some(name) = self.objective {
            if self.targets.get(&name) != Some(&Target::Objective) {
                return Err(format!("OBJNAME names {}, which is not an N row", quoted(&name)));
            }
            builder.model.objective_name = name;
        }
        for (lower, upper) in self.sides.iter().map(Sides::interval) {
            builder.add_row(lower, upper);
        }
        let constraints = self.targets.into_iter().filter(|(_, target)| matches!(target, Target::Row(_)));
        builder.model.row_names = constraints.map(|(name, _)| name).collect();
        Ok(())
    }
}
