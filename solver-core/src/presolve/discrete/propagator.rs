//! Trial propagation: the bounds that follow from fixing one column, found on a light copy of the bounds and
//! activities that can be taken back.

use super::bounds::{SMALLEST_COEFFICIENT, is_worthwhile};
use crate::index::{Col, ColVec, Row, RowVec};
use crate::presolve::numerics::ROUNDING;
use crate::presolve::problem::Problem;
use crate::presolve::range::{Direction, Range, SIDES};
use crate::solution::BoundSide;
use crate::tolerance::{ANSWER_FEASIBILITY, ANSWER_INTEGRALITY};

/// A row whose terms are larger than this is summed too coarsely here to be trusted.
const LARGEST_TERM: f64 = 1e9;

#[derive(Clone, Copy, Default)]
struct RowState {
    /// The finite terms of the least and the greatest activity.
    sums: [f64; 2],
    infinite: [u32; 2],
    sides: [f64; 2],
    /// No column can move the activity by more, so a larger slack tightens nothing.
    swing: f64,
    /// A bound on the rounding error in the sums.
    error: f32,
    touched: bool,
    queued: bool,
}

impl RowState {
    /// The slack at a side that the finite terms leave, and the number of infinite terms.
    #[inline]
    fn slack(&self, side: BoundSide) -> (f64, u32) {
        let end = side.opposite() as usize;
        (side.sign() * (self.sides[side as usize] - self.sums[end]), self.infinite[end])
    }

    #[inline]
    fn can_tighten(&self, side: BoundSide) -> bool {
        let (slack, infinite) = self.slack(side);
        infinite <= 1 && slack < self.swing
    }
}

/// The trial led to a contradiction.
pub struct Conflict;

/// A bound that a trial has moved.
#[derive(Clone, Copy)]
pub struct Deduction {
    pub col: Col,
    old: Range,
    /// Whether it follows in one step from the fixed column and a row.
    pub direct: bool,
}

pub struct Propagator {
    pub bounds: ColVec<Range>,
    integral: ColVec<bool>,
    rows: RowVec<RowState>,
    /// The columns that have changed, each once, the fixed one first.
    pub deductions: Vec<Deduction>,
    changed: ColVec<bool>,
    saved_rows: Vec<(Row, RowState)>,
    queue: Vec<Row>,
}

impl Propagator {
    pub fn new(problem: &Problem) -> Self {
        let mut this = Self {
            bounds: problem.cols.iter().map(|column| column.bounds).collect(),
            integral: problem.cols.iter().map(|column| column.is_integral()).collect(),
            rows: RowVec::filled(problem.rows.len(), RowState::default()),
            deductions: Vec::new(),
            changed: ColVec::filled(problem.cols.len(), false),
            saved_rows: Vec::new(),
            queue: Vec::new(),
        };
        problem.live_rows().for_each(|row| this.reload_row(problem, row));
        this
    }

    /// Reads a row afresh, between trials.
    pub fn reload_row(&mut self, problem: &Problem, row: Row) {
        let constraint = &problem.rows[row];
        let mut state = RowState { sides: SIDES.map(|side| constraint.sides[side]), ..RowState::default() };
        let mut magnitude = constraint.noise() / ROUNDING;
        for entry in problem.matrix.row(row) {
            let terms = self.bounds[entry.at] * entry.value;
            for side in SIDES {
                let end = side as usize;
                if terms[side].is_finite() { state.sums[end] += terms[side] } else { state.infinite[end] += 1 }
            }
            state.swing = state.swing.max(terms.width());
            magnitude = magnitude.max(terms.magnitude());
        }
        if magnitude > LARGEST_TERM {
            state.sides = SIDES.map(|side| Range::ALL[side]);
        }
        state.error = (ROUNDING * magnitude) as f32;
        self.rows[row] = state;
    }

    /// Moves bounds inwards and propagates. Whatever the result, `undo` or `keep` comes next.
    pub fn try_bounds(
        &mut self,
        problem: &Problem,
        bounds: &[(Col, BoundSide, f64)],
        work: usize,
    ) -> Result<(), Conflict> {
        let limit = problem.matrix.work() + work;
        for &(col, side, value) in bounds {
            if self.bounds[col].room(side, value) > 0.0 {
                self.set_bound(problem, col, side, value, true);
            }
        }
        let (direct, mut next) = (self.queue.len(), 0);
        while let Some(&row) = self.queue.get(next).filter(|_| problem.matrix.work() < limit) {
            self.rows[row].queued = false;
            SIDES.into_iter().try_for_each(|side| self.propagate(problem, row, side, next < direct))?;
            next += 1;
        }
        Ok(())
    }

    fn set_bound(&mut self, problem: &Problem, col: Col, side: BoundSide, value: f64, direct: bool) {
        if !std::mem::replace(&mut self.changed[col], true) {
            self.deductions.push(Deduction { col, old: self.bounds[col], direct });
        }
        let old = std::mem::replace(&mut self.bounds[col][side], value);
        let (step, was_infinite) = if old.is_finite() { (value - old, 0) } else { (value, 1) };
        for entry in problem.matrix.col(col) {
            let (state, end) = (&mut self.rows[entry.at], side.times(entry.value));
            if !state.touched {
                self.saved_rows.push((entry.at, *state));
                state.touched = true;
            }
            state.sums[end as usize] += entry.value * step;
            state.infinite[end as usize] -= was_infinite;
            state.error = state.error.max((ROUNDING * (entry.value * value).abs()) as f32);
            if !state.queued && state.can_tighten(end.opposite()) {
                state.queued = true;
                self.queue.push(entry.at);
            }
        }
    }

    fn propagate(&mut self, problem: &Problem, row: Row, row_side: BoundSide, direct: bool) -> Result<(), Conflict> {
        let state = self.rows[row];
        if !state.can_tighten(row_side) {
            return Ok(());
        }
        let ((slack, infinite), error) = (state.slack(row_side), f64::from(state.error));
        if infinite == 0 && slack < -(ANSWER_FEASIBILITY + error) {
            return Err(Conflict);
        }
        let slack = if infinite == 0 && slack <= error { 0.0 } else { slack };
        for entry in problem.matrix.row(row) {
            let (bounds, size) = (self.bounds[entry.at], entry.value.abs());
            if size * bounds.width() <= slack && infinite == 0 {
                continue;
            }
            let (side, integral) = (row_side.times(entry.value), self.integral[entry.at]);
            let start = bounds[side.opposite()];
            if (infinite == 1 && start.is_finite()) || (!integral && size < SMALLEST_COEFFICIENT) {
                continue;
            }
            let mut value = if infinite == 1 { 0.0 } else { start } + side.sign() * slack / size;
            if integral {
                value = side.round_inwards(value, ((ANSWER_FEASIBILITY + error) / size).max(ANSWER_INTEGRALITY));
            }
            if is_worthwhile(bounds, integral, side, value) {
                self.set_bound(problem, entry.at, side, value, direct);
            }
        }
        Ok(())
    }

    /// How far inside a side the row stays in this trial, whatever the columns do.
    pub fn margin(&self, row: Row, side: BoundSide) -> Option<f64> {
        let (state, end) = (&self.rows[row], side as usize);
        let margin = side.sign() * (state.sides[end] - state.sums[end]);
        (state.infinite[end] == 0 && margin.is_finite() && margin > 1e3 * f64::from(state.error)).then_some(margin)
    }

    pub fn undo(&mut self) {
        self.deductions.iter().for_each(|deduction| self.bounds[deduction.col] = deduction.old);
        self.saved_rows.drain(..).for_each(|(row, state)| self.rows[row] = state);
        self.keep();
    }

    /// Makes the trial's bounds the starting point of later trials.
    pub fn keep(&mut self) {
        self.deductions.drain(..).for_each(|deduction| self.changed[deduction.col] = false);
        for (row, _) in self.saved_rows.drain(..) {
            (self.rows[row].touched, self.rows[row].queued) = (false, false);
        }
        self.queue.clear();
    }
}
