//! The tables of `--details` and `--iis`: a result column by column and row by row, with the model's names.

use std::borrow::Cow;
use std::io::{Result, Write};

use branchwork_core::basis::VarStatus;
use branchwork_core::index::{Col, Row};
use branchwork_core::model::Model;
use branchwork_core::solution::{BoundSide, InfeasibleSubset, RangingInterval};
use branchwork_proto::{JobAnswer, printable};
use serde::ser::{Serialize, SerializeMap, Serializer};

use crate::text::number::{VALUE_DIGITS, rounded};

/// No column is padded to more than this, so that one very long name misaligns only its own line.
const MAX_COLUMN_WIDTH: usize = 60;

/// One value in a table of details.
#[derive(Clone, Copy, serde::Serialize)]
#[serde(untagged)]
enum DetailCell {
    Number(f64),
    Word(&'static str),
    Range(f64, f64),
}

impl DetailCell {
    fn text(self) -> String {
        match self {
            DetailCell::Number(value) => rounded(value, VALUE_DIGITS),
            DetailCell::Word(word) => word.into(),
            DetailCell::Range(lower, upper) => {
                format!("[{}, {}]", rounded(lower, VALUE_DIGITS), rounded(upper, VALUE_DIGITS))
            }
        }
    }
}

impl From<&f64> for DetailCell {
    fn from(value: &f64) -> Self {
        // Adding zero turns a negative zero into a plain one.
        DetailCell::Number(value + 0.0)
    }
}

impl From<&RangingInterval> for DetailCell {
    fn from(interval: &RangingInterval) -> Self {
        DetailCell::Range(interval.lower, interval.upper)
    }
}

impl From<&VarStatus> for DetailCell {
    fn from(status: &VarStatus) -> Self {
        DetailCell::Word(match status {
            VarStatus::Basic => "basic",
            VarStatus::AtLower => "lower",
            VarStatus::AtUpper => "upper",
            VarStatus::Free => "free",
        })
    }
}

impl From<&BoundSide> for DetailCell {
    fn from(side: &BoundSide) -> Self {
        DetailCell::Word(if *side == BoundSide::Lower { "lower" } else { "upper" })
    }
}

/// A table with a line for each of some columns or rows of the model. In JSON it is a list of objects, each with a name
/// and one cell of every field.
struct DetailTable<'a> {
    names: Vec<Cow<'a, str>>,
    fields: Vec<(&'static str, Vec<DetailCell>)>,
}

impl<'a> DetailTable<'a> {
    fn new(names: impl Iterator<Item = Cow<'a, str>>) -> Self {
        Self { names: names.collect(), fields: Vec::new() }
    }

    /// Adds a field, if the result has values for it.
    fn with<'c, T: 'c>(mut self, field: &'static str, cells: Option<impl Iterator<Item = &'c T>>) -> Self
    where
        DetailCell: From<&'c T>,
    {
        self.fields.extend(cells.map(|cells| (field, cells.map(DetailCell::from).collect())));
        self
    }

    fn if_not_empty(self) -> Option<Self> {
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
        let width = |texts: &Vec<String>| {
            texts.iter().map(|text| text.chars().count()).max().unwrap_or(0).min(MAX_COLUMN_WIDTH)
        };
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

impl Serialize for DetailTable<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_seq((0..self.names.len()).map(|line| DetailTableRow { table: self, line }))
    }
}

/// One line of a table of details, which is one object in JSON.
struct DetailTableRow<'a> {
    table: &'a DetailTable<'a>,
    line: usize,
}

impl Serialize for DetailTableRow<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let &DetailTableRow { table, line } = self;
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("name", &table.names[line])?;
        table.fields.iter().try_for_each(|(field, cells)| map.serialize_entry(field, &cells[line]))?;
        map.end()
    }
}

/// The row bounds and column bounds that make up an infeasible subset.
#[derive(serde::Serialize)]
struct InfeasibleSubsetTables<'a> {
    irreducible: bool,
    rows: DetailTable<'a>,
    columns: DetailTable<'a>,
}

impl<'a> InfeasibleSubsetTables<'a> {
    fn new(model: &'a Model, subset: &InfeasibleSubset) -> Self {
        fn bounds<'a, I: Copy>(members: &[(I, BoundSide)], name: impl Fn(I) -> Cow<'a, str>) -> DetailTable<'a> {
            let table = DetailTable::new(members.iter().map(|&(index, _)| name(index)));
            table.with("side", Some(members.iter().map(|(_, side)| side)))
        }
        Self {
            irreducible: subset.irreducible,
            rows: bounds(&subset.rows, |row: Row| model.row_name(row)),
            columns: bounds(&subset.cols, |col: Col| model.col_name(col)),
        }
    }
}

/// The tables that follow the summary of a result.
#[derive(serde::Serialize)]
pub struct ResultDetails<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    columns: Option<DetailTable<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rows: Option<DetailTable<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    infeasible_subset: Option<InfeasibleSubsetTables<'a>>,
}

impl<'a> ResultDetails<'a> {
    /// The tables of columns and rows are included only if `with_tables` is set. An infeasible subset is computed only
    /// on request, so it is always shown.
    pub fn new(model: &'a Model, answer: &JobAnswer, with_tables: bool) -> Self {
        let subset = answer.continuous.as_ref().and_then(|answer| answer.infeasible_subset.as_ref());
        Self {
            columns: with_tables.then(|| columns(model, answer)).and_then(DetailTable::if_not_empty),
            rows: with_tables.then(|| rows(model, answer)).and_then(DetailTable::if_not_empty),
            infeasible_subset: subset.map(|subset| InfeasibleSubsetTables::new(model, subset)),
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

fn columns<'a>(model: &'a Model, answer: &JobAnswer) -> DetailTable<'a> {
    let (continuous, basic) = (answer.continuous.as_deref(), answer.basic_solution());
    DetailTable::new(model.cols().map(|col| model.col_name(col)))
        .with("value", answer.values().map(|values| values.iter()))
        .with("reduced_cost", basic.map(|solution| solution.reduced_costs.iter()))
        .with("basis", basic.filter(|solution| solution.has_basis()).map(|solution| solution.basis.cols.iter()))
        .with("cost_range", continuous.and_then(|answer| Some(answer.ranging.as_ref()?.costs.iter())))
        .with("improving_ray", continuous.and_then(|answer| Some(answer.improving_ray.as_ref()?.iter())))
}

fn rows<'a>(model: &'a Model, answer: &JobAnswer) -> DetailTable<'a> {
    let (continuous, basic) = (answer.continuous.as_deref(), answer.basic_solution());
    let activities = answer.values().map(|values| model.activities(values));
    DetailTable::new(model.rows().map(|row| model.row_name(row)))
        .with("activity", activities.as_ref().map(|activities| activities.iter()))
        .with("dual", basic.map(|solution| solution.duals.iter()))
        .with("basis", basic.filter(|solution| solution.has_basis()).map(|solution| solution.basis.rows.iter()))
        .with("side_range", continuous.and_then(|answer| Some(answer.ranging.as_ref()?.rhs.iter())))
        .with("farkas_ray", continuous.and_then(|answer| Some(answer.farkas_ray.as_ref()?.iter())))
}
