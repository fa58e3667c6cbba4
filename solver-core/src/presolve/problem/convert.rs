//! From a model to a problem, and back.

use super::protected::protected_rows;
use super::{Activity, Agenda, Column, Constraint, Kind, Outcome, Problem, Verdict};
use crate::budget::Budget;
use crate::index::{Col, ColVec, Idx, IndexVec, Row, RowVec};
use crate::model::{ColKind, ColMatrix, Model, QuadraticTerm, Sos, SparseMatrix};
use crate::presolve::matrix::{Matrix, pairs};
use crate::presolve::numerics::FEASIBILITY;
use crate::presolve::postsolve::Trail;
use crate::presolve::range::Range;
use crate::presolve::rules::fixed::Fixed;
use crate::presolve::statistics::{Rule, Size, Statistics};
use crate::tolerance::{ANSWER_FEASIBILITY, ANSWER_INTEGRALITY};

/// Ends that cross by no more than an answer may be off meet in the middle.
fn checked_range(lower: f64, upper: f64) -> Outcome<Range> {
    if lower == f64::INFINITY || upper == f64::NEG_INFINITY || lower > upper + ANSWER_FEASIBILITY {
        return Err(Verdict::Infeasible);
    }
    Ok(if lower > upper { Range::point(lower.midpoint(upper)) } else { Range::new(lower, upper) })
}

fn columns(model: &Model) -> Outcome<ColVec<Column>> {
    let mut cols = Vec::with_capacity(model.num_cols());
    for col in model.cols() {
        let (mut lower, mut upper, mut kind) = (model.col_lower[col], model.col_upper[col], Kind::Continuous);
        if model.kind[col].is_integer() {
            (lower, upper) = ((lower - ANSWER_INTEGRALITY).ceil() + 0.0, (upper + ANSWER_INTEGRALITY).floor());
            kind = Kind::Integer;
        }
        let cost = model.sense.sign() * model.cost[col];
        cols.push(Column {
            bounds: checked_range(lower, upper)?,
            cost,
            pins: 0,
            kind,
            redefined: false,
            tightenings: 0,
            probes: 0,
            alive: true,
        });
    }
    Ok(cols.into())
}

fn constraints(model: &Model) -> Outcome<RowVec<Constraint>> {
    let mut rows = Vec::with_capacity(model.num_rows());
    for row in model.rows() {
        let sides = checked_range(model.row_lower[row], model.row_upper[row])?;
        rows.push(Constraint {
            sides,
            activity: Activity::default(),
            magnitude: 0.0,
            absorbers: [None; 2],
            alive: true,
        });
    }
    Ok(rows.into())
}

/// The new index of each of `count` old ones that is kept.
fn renumbering<I: Idx>(count: usize, kept: &IndexVec<I, I>) -> IndexVec<I, I> {
    let mut new = IndexVec::filled(count, I::new(0));
    kept.indexed().for_each(|(index, &old)| new[old] = index);
    new
}

impl Problem {
    pub fn new(model: &Model, budget: Budget) -> Outcome<Problem> {
        let (mut cols, mut rows, discrete) = (columns(model)?, constraints(model)?, model.is_mip());
        let hessian = (!model.quadratic.is_empty()).then(|| model.hessian());
        hessian.iter().flat_map(SparseMatrix::triplets).for_each(|(col, ..)| cols[col].pins += 1);
        model.sos.iter().flat_map(|set| &set.members).for_each(|&(col, _)| cols[col].pins += 1);
        let is_protected = if discrete { protected_rows(model) } else { RowVec::filled(rows.len(), false) };
        let mut protected_entries = Vec::new();
        if is_protected.contains(&true) {
            protected_entries.extend(model.matrix.triplets().filter(|entry| is_protected[entry.1]));
            protected_entries.iter().for_each(|&(col, ..)| cols[col].pins += 1);
            model.rows().for_each(|row| rows[row].alive = !is_protected[row]);
        }
        let entries_of = |col: Col| model.matrix.entries(col).filter(|entry| !is_protected[entry.0]);

        let (mut offset, mut trail) = (model.sense.sign() * model.offset, Trail::default());
        let mut statistics = Statistics::new(Size::of(model));
        for (col, column) in model.cols().zip(cols.iter_mut()) {
            // Most of a sub-MIP is fixed, and never has to enter the matrix.
            if discrete && column.pins == 0 && column.bounds.is_point() {
                let value = column.bounds.lower();
                if value != 0.0 {
                    model.matrix.entries(col).for_each(|(row, coefficient)| rows[row].shift(-coefficient * value));
                }
                offset += column.cost * value;
                column.alive = false;
                trail.push(Fixed::primal_only(col, value));
                statistics.count(Rule::FixedColumn);
            } else {
                entries_of(col).for_each(|(row, value)| rows[row].activity.count_entry(value, column.bounds, 1));
            }
        }
        let live = model.cols().filter(|&col| cols[col].alive);
        let size = rows.iter().filter(|row| row.alive).count() + live.clone().count();
        let entries = live.flat_map(|col| entries_of(col).map(move |(row, value)| (row, col, value)));
        Ok(Problem {
            matrix: Matrix::new(rows.len(), cols.len(), entries),
            row_agenda: Agenda::with_all(rows.len()),
            col_agenda: Agenda::with_all(cols.len()),
            sets: model.sos.iter().map(|set| Sos { name: String::new(), ..set.clone() }).collect(),
            is_protected,
            protected_entries,
            cols,
            rows,
            offset,
            hessian,
            discrete,
            tightens_continuous: false,
            keeps_doubletons: false,
            trail,
            statistics,
            size,
            budget,
            charged: 0,
            implications: Vec::new(),
        })
    }

    pub(super) fn protected_entries(&self, col: Col) -> impl Iterator<Item = (Row, f64)> {
        let first = self.protected_entries.partition_point(|entry| entry.0 < col);
        self.protected_entries[first..]
            .iter()
            .take_while(move |entry| entry.0 == col)
            .map(|&(_, row, value)| (row, value))
    }

    /// Fixed terms that have cancelled leave their rounding errors in a row's sides. The search cannot know of those,
    /// so where they could pass its tolerance, the sides give way by as much.
    fn safe_sides(&self, row: Row) -> Range {
        let Constraint { sides, magnitude, .. } = self.rows[row];
        let error = f64::EPSILON * magnitude;
        let margin =
            |side: f64| if self.discrete && error > FEASIBILITY && side.fract().abs() > 0.0 { error } else { 0.0 };
        Range::new(sides.lower() - margin(sides.lower()), sides.upper() + margin(sides.upper()))
    }

    /// The model made of these rows and columns, which are all that are left, with the new index of each column.
    pub fn to_model(&self, rows: &RowVec<Row>, cols: &ColVec<Col>) -> (Model, ColVec<Col>) {
        let (new_row, new_col) = (renumbering(self.rows.len(), rows), renumbering(self.cols.len(), cols));
        let line = |&col: &Col| {
            pairs(self.matrix.col(col)).chain(self.protected_entries(col)).map(|(row, value)| (new_row[row], value))
        };
        let term = |col: Col, (other, value)| QuadraticTerm { first: new_col[col], second: new_col[other], value };
        let terms = |&col: &Col| self.quadratic_terms(col).map(move |entry| term(col, entry));
        let member = |&(col, weight): &(Col, f64)| (new_col[col], weight);
        let set = |set: &Sos| Sos { members: set.members.iter().map(member).collect(), ..set.clone() };
        let kind = |column: &Column| if column.is_integral() { ColKind::Integer } else { ColKind::Continuous };
        let (columns, sides) = (cols.iter().map(|&col| &self.cols[col]), rows.iter().map(|&row| self.safe_sides(row)));
        let model = Model {
            offset: self.offset,
            cost: columns.clone().map(|column| column.cost).collect(),
            quadratic: cols.iter().flat_map(terms).filter(|term| term.first >= term.second).collect(),
            col_lower: columns.clone().map(|column| column.bounds.lower()).collect(),
            col_upper: columns.clone().map(|column| column.bounds.upper()).collect(),
            kind: columns.map(kind).collect(),
            row_lower: sides.clone().map(Range::lower).collect(),
            row_upper: sides.map(Range::upper).collect(),
            matrix: ColMatrix::from_lines(rows.len(), cols.iter().map(line)),
            sos: self.sets.iter().map(set).collect(),
            ..Model::default()
        };
        (model, new_col)
    }
}
