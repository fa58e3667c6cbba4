//! An answer column by column and row by row, under the model's own names.

use std::borrow::Cow;
use std::io::{Result, Write};

use branchwork_core::basis::VarStatus;
use branchwork_core::index::{Col, Row};
use branchwork_core::model::Model;
use branchwork_core::solution::{BoundSide, InfeasibleSubset, Interval};
use branchwork_proto::{Answer, printable};
use serde::ser::{Serialize, SerializeMap, Serializer};

use crate::number::rounded;

const DIGITS: usize = 10;

#[derive(Clone, Copy, serde::Serialize)]
#[serde(untagged)]
enum Cell {
    Number(f64),
    Word(&'static str),
    Range(f64, f64),
}

impl Cell {
    fn text(self) -> String {
        match self {
            Cell::Number(value) => rounded(value, DIGITS),
            Cell::Word(word) => word.into(),
            Cell::Range(lower, upper) => format!("[{}, {}]", rounded(lower, DIGITS), rounded(upper, DIGITS)),
        }
    }
}

impl From<&f64> for Cell {
    fn from(value: &f64) -> Self {
        // Adding zero turns a negative zero into a plain one.
        Cell::Number(value + 0.0)
    }
}

impl From<&Interval> for Cell {
    fn from(interval: &Interval) -> Self {
        Cell::Range(interval.lower, interval.upper)
    }
}

impl From<&VarStatus> for Cell {
    fn from(status: &VarStatus) -> Self {
        Cell::Word(match status {
            VarStatus::Basic => "basic",
            VarStatus::AtLower => "lower",
            VarStatus::AtUpper => "upper",
            VarStatus::Free => "free",
        })
    }
}

impl From<&BoundSide> for Cell {
    fn from(side: &BoundSide) -> Self {
        Cell::Word(if *side == BoundSide::Lower { "lower" } else { "upper" })
    }
}

/// In JSON, a list of objects that each hold a name and one cell of every field.
struct Table<'a> {
    names: Vec<Cow<'a, str>>,
    fields: Vec<(&'static str, Vec<Cell>)>,
}

impl<'a> Table<'a> {
    fn new(names: impl Iterator<Item = Cow<'a, str>>) -> Self {
        Self { names: names.collect(), fields: Vec::new() }
    }

    fn with<'c, T: 'c>(mut self, field: &'static str, cells: Option<impl Iterator<Item = &'c T>>) -> Self
    where
        Cell: From<&'c T>,
    {
        self.fields.extend(cells.map(|cells| (field, cells.map(Cell::from).collect())));
        self
    }

    fn unless_blank(self) -> Option<Self> {
        (!self.fields.is_empty()).then_some(self)
    }

    fn write_text(&self, title: &str, out: &mut dyn Write) -> Result<()> {
        if self.names.is_empty() {
            return Ok(());
        }
        let names = self.names.iter().map(|name| printable(name).into_owned());
        let mut columns: Vec<Vec<String>> = vec![[title.into()].into_iter().chain(names).collect()];
        for (field, cells) in &self.fields {
            columns.push([field.replace('_', " ")].into_iter().chain(cells.iter().map(|cell| cell.text())).collect());
        }
        let width =
            |texts: &Vec<String>| texts.iter().map(|text| text.chars().count()).max().unwrap_or(0).min(MOST_WIDTH);
        let widths: Vec<_> = columns.iter().map(width).collect();
        for line in 0..=self.names.len() {
            write!(out, "\n{:<1$}", columns[0][line], widths[0])?;
            columns
                .iter()
                .zip(&widths)
                .skip(1)
                .try_for_each(|(texts, &width)| write!(out, "  {:>width$}", texts[line]))?;
        }
        writeln!(out)
    }
}

/// One very long name breaks its own line's alignment and leaves the others alone.
const MOST_WIDTH: usize = 60;

impl Serialize for Table<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_seq((0..self.names.len()).map(|line| Line(self, line)))
    }
}

struct Line<'a>(&'a Table<'a>, usize);

impl Serialize for Line<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let &Line(table, line) = self;
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("name", &table.names[line])?;
        table.fields.iter().try_for_each(|(field, cells)| map.serialize_entry(field, &cells[line]))?;
        map.end()
    }
}

#[derive(serde::Serialize)]
struct Subset<'a> {
    irreducible: bool,
    rows: Table<'a>,
    columns: Table<'a>,
}

impl<'a> Subset<'a> {
    fn new(model: &'a Model, subset: &InfeasibleSubset) -> Self {
        fn sides<'a, I: Copy>(members: &[(I, BoundSide)], name: impl Fn(I) -> Cow<'a, str>) -> Table<'a> {
            let table = Table::new(members.iter().map(|member| name(member.0)));
            table.with("side", Some(members.iter().map(|member| &member.1)))
        }
        Self {
            irreducible: subset.irreducible,
            rows: sides(&subset.rows, |row: Row| model.row_name(row)),
            columns: sides(&subset.cols, |col: Col| model.col_name(col)),
        }
    }
}

#[derive(serde::Serialize)]
pub struct Details<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    columns: Option<Table<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rows: Option<Table<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    infeasible_subset: Option<Subset<'a>>,
}

impl<'a> Details<'a> {
    /// An infeasible subset exists only on request, so it is always shown. The two tables have to be asked for.
    pub fn new(model: &'a Model, answer: &Answer, tables: bool) -> Self {
        let subset = answer.continuous.as_ref().and_then(|answer| answer.infeasible_subset.as_ref());
        Self {
            columns: tables.then(|| columns(model, answer)).and_then(Table::unless_blank),
            rows: tables.then(|| rows(model, answer)).and_then(Table::unless_blank),
            infeasible_subset: subset.map(|subset| Subset::new(model, subset)),
        }
    }

    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        self.columns.iter().try_for_each(|table| table.write_text("column", out))?;
        self.rows.iter().try_for_each(|table| table.write_text("row", out))?;
        let Some(subset) = &self.infeasible_subset else { return Ok(()) };
        let title =
            if subset.irreducible { "Irreducible infeasible subset" } else { "Infeasible subset, maybe reducible" };
        writeln!(out, "\n{title}")?;
        subset.rows.write_text("row", out)?;
        subset.columns.write_text("column", out)
    }
}

fn columns<'a>(model: &'a Model, answer: &Answer) -> Table<'a> {
    let (continuous, basic) = (answer.continuous.as_deref(), answer.basic_solution());
    Table::new(model.cols().map(|col| model.col_name(col)))
        .with("value", answer.values().map(|values| values.iter()))
        .with("reduced_cost", basic.map(|solution| solution.reduced_costs.iter()))
        .with("basis", basic.filter(|solution| solution.has_basis()).map(|solution| solution.basis.cols.iter()))
        .with("cost_range", continuous.and_then(|answer| Some(answer.ranging.as_ref()?.costs.iter())))
        .with("improving_ray", continuous.and_then(|answer| Some(answer.improving_ray.as_ref()?.iter())))
}

fn rows<'a>(model: &'a Model, answer: &Answer) -> Table<'a> {
    let (continuous, basic) = (answer.continuous.as_deref(), answer.basic_solution());
    let activities = answer.values().map(|values| model.activities(values));
    Table::new(model.rows().map(|row| model.row_name(row)))
        .with("activity", activities.as_ref().map(|activities| activities.iter()))
        .with("dual", basic.map(|solution| solution.duals.iter()))
        .with("basis", basic.filter(|solution| solution.has_basis()).map(|solution| solution.basis.rows.iter()))
        .with("side_range", continuous.and_then(|answer| Some(answer.ranging.as_ref()?.sides.iter())))
        .with("farkas_ray", continuous.and_then(|answer| Some(answer.farkas_ray.as_ref()?.iter())))
}
