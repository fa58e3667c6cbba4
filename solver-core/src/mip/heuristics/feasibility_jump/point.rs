//! A point within the column bounds, with its row activities and the list of rows that it violates.

use crate::index::{Col, ColVec, Idx, Row, RowVec, indices};
use crate::model::{ColMatrix, Model, RowMatrix};
use crate::tolerance::{ANSWER_FEASIBILITY, EPSILON};

/// How far an activity may lie outside its row's bounds. The rest of an answer's tolerance is left for rounding.
pub const JUMP_ROW_TOLERANCE: f64 = ANSWER_FEASIBILITY / 10.0;

/// The list position of a row that is not violated.
const NOT_LISTED: u32 = u32::MAX;

/// A row's activity, bounds and weight in feasibility jump.
#[derive(Clone, Copy)]
pub struct JumpRowState {
    pub activity: f64,
    pub lower: f64,
    pub upper: f64,
    pub weight: f64,
    /// The row's position in the list of violated rows.
    list_position: u32,
}

impl JumpRowState {
    /// How far `activity` lies outside the row's bounds, or zero if that is within the tolerance.
    #[inline]
    pub fn violation(&self, activity: f64) -> f64 {
        let (below, above) = (self.lower - activity, activity - self.upper);
        let excess = if below > above { below } else { above };
        if excess > JUMP_ROW_TOLERANCE { excess } else { 0.0 }
    }

    /// The least change of activity that satisfies the row. The row has to be violated.
    pub fn shortfall(&self) -> f64 {
        if self.activity < self.lower { self.lower - self.activity } else { self.upper - self.activity }
    }
}

/// A column's value, bounds and integrality in feasibility jump.
#[derive(Clone, Copy)]
pub struct JumpColumnState {
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
    pub integer: bool,
}

impl JumpColumnState {
    /// The allowed value nearest to `value`.
    pub fn nearest(&self, value: f64) -> f64 {
        self.clamped(if self.integer { value.round() } else { value })
    }

    /// The first allowed value at least `step` away, or else the bound on that side.
    #[inline]
    pub fn at_least_step_away(&self, step: f64) -> f64 {
        let step = if self.integer { (step.abs() - EPSILON).ceil().max(1.0).copysign(step) } else { step };
        self.clamped(self.value + step)
    }

    /// The last allowed value at most `step` away.
    pub fn at_most_step_away(&self, step: f64) -> f64 {
        self.clamped(self.value + if self.integer { (step + EPSILON.copysign(step)).trunc() } else { step })
    }

    #[inline]
    fn clamped(&self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }
}

/// The current point of feasibility jump, with its row activities and violated rows.
pub struct FeasibilityJumpPoint {
    pub cols: ColVec<JumpColumnState>,
    /// The model's rows, and last the objective.
    pub rows: RowVec<JumpRowState>,
    pub violated: Vec<Row>,
    /// Each column that is not fixed, with its cost as an entry in the last row.
    pub by_col: ColMatrix,
    pub by_row: RowMatrix,
    /// What the fixed columns add to each activity.
    fixed_activities: RowVec<f64>,
}

impl FeasibilityJumpPoint {
    /// The point nearest to the origin.
    pub fn new(model: &Model, by_row: &RowMatrix, lower: &[f64], upper: &[f64]) -> Self {
        let column = |col: Col| {
            let (integer, lower, upper) = (model.kind[col].is_integer(), lower[col.index()], upper[col.index()]);
            let (lower, upper) =
                if integer { ((lower - EPSILON).ceil(), (upper + EPSILON).floor()) } else { (lower, upper) };
            let state = JumpColumnState { value: 0.0, lower, upper, integer };
            JumpColumnState { value: state.nearest(0.0), ..state }
        };
        let cols: ColVec<_> = model.cols().map(column).collect();
        let costs: Vec<_> = model.cost.indexed().map(|(col, &cost)| (col, cost)).collect();
        let lines = model.rows().map(|row| by_row.entries(row).collect()).chain([costs]);
        let mut fixed_activities = RowVec::default();
        let movable = lines.map(|mut line: Vec<(Col, f64)>| {
            let constants = line.extract_if(.., |&mut (col, _)| cols[col].lower == cols[col].upper);
            fixed_activities.push(constants.map(|(col, entry)| entry * cols[col].value).sum());
            line
        });
        let by_row = RowMatrix::from_lines(model.num_cols(), movable);
        let row_bounds = model.rows().map(|row| (model.row_lower[row], model.row_upper[row]));
        let row = |(lower, upper)| JumpRowState { activity: 0.0, lower, upper, weight: 1.0, list_position: NOT_LISTED };
        let rows = row_bounds.chain([(f64::NEG_INFINITY, f64::INFINITY)]).map(row).collect();
        let mut point =
            Self { cols, rows, violated: Vec::new(), by_col: by_row.transposed(), by_row, fixed_activities };
        point.recompute();
        point
    }

    pub fn objective_row(&self) -> Row {
        Row::new(self.rows.len() - 1)
    }

    /// Recomputes every activity, which clears the rounding errors of the updates. Returns the work.
    pub fn recompute(&mut self) -> usize {
        for row in indices(self.rows.len()) {
            let moving: f64 = self.by_row.entries(row).map(|(col, entry)| entry * self.cols[col].value).sum();
            self.rows[row].activity = self.fixed_activities[row] + moving;
            update_violated_list(&mut self.rows, &mut self.violated, row);
        }
        self.by_row.nonzeros() + self.rows.len()
    }

    /// Gives a column a new value, and returns the work.
    pub fn set(&mut self, col: Col, value: f64) -> usize {
        let step = value - std::mem::replace(&mut self.cols[col].value, value);
        for (row, entry) in self.by_col.entries(col) {
            self.rows[row].activity += entry * step;
            update_violated_list(&mut self.rows, &mut self.violated, row);
        }
        2 * self.by_col.entries(col).len()
    }

    /// How far `col` can move in `direction`, which is 1 or -1, before it or a row reaches a bound.
    pub fn max_step(&self, col: Col, direction: f64) -> f64 {
        let gap =
            |value: f64, lower: f64, upper: f64, rate: f64| (if rate > 0.0 { upper } else { lower } - value) / rate;
        let JumpColumnState { value, lower, upper, .. } = self.cols[col];
        self.by_col.entries(col).fold(gap(value, lower, upper, direction), |max_step, (row, entry)| {
            let JumpRowState { activity, lower, upper, .. } = self.rows[row];
            max_step.min(gap(activity, lower, upper, entry * direction))
        })
    }

    /// Sets the objective's row to `cost'x <= limit`.
    pub fn limit_objective(&mut self, limit: f64) {
        let row = self.objective_row();
        self.rows[row].upper = limit;
        update_violated_list(&mut self.rows, &mut self.violated, row);
    }
}

/// Adds a row to the list of violated rows or removes it, according to its activity.
#[inline]
fn update_violated_list(rows: &mut RowVec<JumpRowState>, violated: &mut Vec<Row>, row: Row) {
    let state = &mut rows[row];
    match (state.violation(state.activity) > 0.0, state.list_position) {
        (true, NOT_LISTED) => {
            state.list_position = violated.len() as u32;
            violated.push(row);
        }
        (true, _) | (false, NOT_LISTED) => {}
        (false, list_position) => {
            state.list_position = NOT_LISTED;
            violated.swap_remove(list_position as usize);
            if let Some(&moved) = violated.get(list_position as usize) {
                rows[moved].list_position = list_position;
            }
        }
    }
}
