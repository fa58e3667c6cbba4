//! Builds the presolve state from a model, and the reduced model from the state.

use super::protected_rows::protected_rows;
use super::{
    ColIntegrality, NoFiniteOptimum, PresolveCol, PresolveQueue, PresolveRow, PresolveRuleResult, PresolveState,
    RowActivityBounds,
};
use crate::budget::Budget;
use crate::index::{Col, ColVec, Idx, IndexVec, Row, RowVec};
use crate::model::{ColKind, ColMatrix, Model, QuadraticTerm, Sos, SparseMatrix};
use crate::presolve::interval::ClosedInterval;
use crate::presolve::matrix::{PresolveMatrix, pairs};
use crate::presolve::numerics::PRESOLVE_FEASIBILITY;
use crate::presolve::postsolve::PostsolveStack;
use crate::presolve::rules::fixed_col::FixedColRecord;
use crate::presolve::statistics::{ModelDimensions, PresolveRule, PresolveStatistics};
use crate::tolerance::{ANSWER_FEASIBILITY, ANSWER_INTEGRALITY};

/// Bounds that cross by no more than the feasibility tolerance are both set to their midpoint.
fn checked_interval(lower: f64, upper: f64) -> PresolveRuleResult<ClosedInterval> {
    if lower == f64::INFINITY || upper == f64::NEG_INFINITY || lower > upper + ANSWER_FEASIBILITY {
        return Err(NoFiniteOptimum::Infeasible);
    }
    Ok(if lower > upper { ClosedInterval::point(lower.midpoint(upper)) } else { ClosedInterval::new(lower, upper) })
}

fn columns(model: &Model) -> PresolveRuleResult<ColVec<PresolveCol>> {
    let mut cols = Vec::with_capacity(model.num_cols());
    for col in model.cols() {
        let (mut lower, mut upper, mut integrality) =
            (model.col_lower[col], model.col_upper[col], ColIntegrality::Continuous);
        if model.kind[col].is_integer() {
            (lower, upper) = ((lower - ANSWER_INTEGRALITY).ceil() + 0.0, (upper + ANSWER_INTEGRALITY).floor());
            integrality = ColIntegrality::Integer;
        }
        let cost = model.sense.sign() * model.cost[col];
        cols.push(PresolveCol {
            bounds: checked_interval(lower, upper)?,
            cost,
            external_uses: 0,
            integrality,
            is_redefined: false,
            tightenings: 0,
            probes: 0,
            alive: true,
        });
    }
    Ok(cols.into())
}

fn constraints(model: &Model) -> PresolveRuleResult<RowVec<PresolveRow>> {
    let mut rows = Vec::with_capacity(model.num_rows());
    for row in model.rows() {
        let row_bounds = checked_interval(model.row_lower[row], model.row_upper[row])?;
        rows.push(PresolveRow {
            bounds: row_bounds,
            activity: RowActivityBounds::default(),
            largest_shift: 0.0,
            unbounded_singletons: [None; 2],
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

impl PresolveState {
    pub fn new(model: &Model, budget: Budget) -> PresolveRuleResult<PresolveState> {
        let (mut cols, mut rows, is_mip) = (columns(model)?, constraints(model)?, model.is_mip());
        let hessian = (!model.quadratic.is_empty()).then(|| model.hessian());
        hessian.iter().flat_map(SparseMatrix::triplets).for_each(|(col, ..)| cols[col].external_uses += 1);
        model.sos.iter().flat_map(|set| &set.members).for_each(|&(col, _)| cols[col].external_uses += 1);
        let is_protected = if is_mip { protected_rows(model) } else { RowVec::filled(rows.len(), false) };
        let mut protected_entries = Vec::new();
        if is_protected.contains(&true) {
            protected_entries.extend(model.matrix.triplets().filter(|&(_, row, _)| is_protected[row]));
            protected_entries.iter().for_each(|&(col, ..)| cols[col].external_uses += 1);
            model.rows().for_each(|row| rows[row].alive = !is_protected[row]);
        }
        let entries_of = |col: Col| model.matrix.entries(col).filter(|&(row, _)| !is_protected[row]);

        let (mut offset, mut stack) = (model.sense.sign() * model.offset, PostsolveStack::default());
        let mut statistics = PresolveStatistics::new(ModelDimensions::of(model));
        for (col, column) in model.cols().zip(cols.iter_mut()) {
            // Most columns of a sub-MIP are fixed, and never have to enter the matrix.
            if is_mip && column.external_uses == 0 && column.bounds.is_point() {
                let value = column.bounds.lower();
                if value != 0.0 {
                    model.matrix.entries(col).for_each(|(row, coefficient)| rows[row].shift(-coefficient * value));
                }
                offset += column.cost * value;
                column.alive = false;
                stack.push(FixedColRecord::primal_only(col, value));
                statistics.count(PresolveRule::FixedColumn);
            } else {
                entries_of(col).for_each(|(row, value)| rows[row].activity.add_entry(value, column.bounds));
            }
        }
        let live = model.cols().filter(|&col| cols[col].alive);
        let size = rows.iter().filter(|row| row.alive).count() + live.clone().count();
        let entries = live.flat_map(|col| entries_of(col).map(move |(row, value)| (row, col, value)));
        Ok(PresolveState {
            matrix: PresolveMatrix::new(rows.len(), cols.len(), entries),
            row_queue: PresolveQueue::with_all(rows.len()),
            col_queue: PresolveQueue::with_all(cols.len()),
            sets: model.sos.iter().map(|set| Sos { name: String::new(), ..set.clone() }).collect(),
            is_protected,
            protected_entries,
            cols,
            rows,
            offset,
            hessian,
            is_mip,
            tightens_continuous: false,
            keeps_doubletons: false,
            postsolve_stack: stack,
            statistics,
            size,
            budget,
            charged_work: 0,
            implications: Vec::new(),
        })
    }

    /// The nonzeros of a column in the protected rows.
    pub(super) fn protected_entries(&self, col: Col) -> impl Iterator<Item = (Row, f64)> {
        let first = self.protected_entries.partition_point(|&(other, ..)| other < col);
        self.protected_entries[first..]
            .iter()
            .take_while(move |&&(other, ..)| other == col)
            .map(|&(_, row, value)| (row, value))
    }

    /// The row bounds for the reduced model.
    ///
    /// Fixed terms that have cancelled leave their rounding errors in the row bounds. Branch-and-bound cannot know of
    /// those errors, so if they could exceed its tolerance, the bounds are relaxed by as much.
    fn safe_row_bounds(&self, row: Row) -> ClosedInterval {
        let PresolveRow { bounds: row_bounds, largest_shift: magnitude, .. } = self.rows[row];
        let error = f64::EPSILON * magnitude;
        let margin = |bound: f64| {
            if self.is_mip && error > PRESOLVE_FEASIBILITY && bound.fract().abs() > 0.0 { error } else { 0.0 }
        };
        ClosedInterval::new(
            row_bounds.lower() - margin(row_bounds.lower()),
            row_bounds.upper() + margin(row_bounds.upper()),
        )
    }

    /// Builds the reduced model from all remaining `rows` and `cols`, and returns it with the new index of each column.
    pub fn to_model(&self, rows: &RowVec<Row>, cols: &ColVec<Col>) -> (Model, ColVec<Col>) {
        let (new_row, new_col) = (renumbering(self.rows.len(), rows), renumbering(self.cols.len(), cols));
        let line = |&col: &Col| {
            pairs(self.matrix.col(col)).chain(self.protected_entries(col)).map(|(row, value)| (new_row[row], value))
        };
        let term = |col: Col, (other, value)| QuadraticTerm { first: new_col[col], second: new_col[other], value };
        let terms = |&col: &Col| self.quadratic_terms(col).map(move |entry| term(col, entry));
        let member = |&(col, weight): &(Col, f64)| (new_col[col], weight);
        let set = |set: &Sos| Sos { members: set.members.iter().map(member).collect(), ..set.clone() };
        let kind = |column: &PresolveCol| if column.is_integral() { ColKind::Integer } else { ColKind::Continuous };
        let (columns, row_bounds) =
            (cols.iter().map(|&col| &self.cols[col]), rows.iter().map(|&row| self.safe_row_bounds(row)));
        let model = Model {
            offset: self.offset,
            cost: columns.clone().map(|column| column.cost).collect(),
            quadratic: cols.iter().flat_map(terms).filter(|term| term.first >= term.second).collect(),
            col_lower: columns.clone().map(|column| column.bounds.lower()).collect(),
            col_upper: columns.clone().map(|column| column.bounds.upper()).collect(),
            kind: columns.map(kind).collect(),
            row_lower: row_bounds.clone().map(ClosedInterval::lower).collect(),
            row_upper: row_bounds.map(ClosedInterval::upper).collect(),
            matrix: ColMatrix::from_lines(rows.len(), cols.iter().map(line)),
            sos: self.sets.iter().map(set).collect(),
            ..Model::default()
        };
        (model, new_col)
    }
}
