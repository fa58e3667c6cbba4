//! Domain propagation for probing. It finds the bounds that follow from fixing a column, on a light copy of the column
//! bounds and row activities in which changes can be undone.

use super::bound_tightening::{MIN_BOUNDING_COEFFICIENT, is_worthwhile};
use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec, Row, RowVec};
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::presolve::numerics::RELATIVE_ROUNDING_ERROR;
use crate::presolve::state::PresolveState;
use crate::solution::BoundSide;
use crate::tolerance::{ANSWER_FEASIBILITY, ANSWER_INTEGRALITY};

/// A row with a larger term is not propagated, since the plain sums used here are too inaccurate for it.
const MAX_PROPAGATED_TERM: f64 = 1e9;

/// The activity bounds and row bounds of one row during probing. Each array is indexed by `BoundSide`.
#[derive(Clone, Copy, Default)]
struct ProbingRowState {
    /// The sums of the finite terms of the minimum and maximum activity.
    sums: [f64; 2],
    /// The numbers of infinite terms.
    infinite: [u32; 2],
    bounds: [f64; 2],
    /// No single column can change the activity by more than this, so a larger slack tightens no bound.
    max_term_range: f64,
    /// A bound on the rounding error in the sums.
    error: f32,
    /// Whether the row has been saved for undoing the current probe.
    touched: bool,
    queued: bool,
}

impl ProbingRowState {
    /// The slack that the finite terms leave at a row bound, and the number of infinite terms.
    #[inline]
    fn slack(&self, side: BoundSide) -> (f64, u32) {
        let end = side.opposite() as usize;
        (side.sign() * (self.bounds[side as usize] - self.sums[end]), self.infinite[end])
    }

    #[inline]
    fn can_tighten(&self, side: BoundSide) -> bool {
        let (slack, infinite) = self.slack(side);
        infinite <= 1 && slack < self.max_term_range
    }
}

/// The error that the propagation of a probe returns when it finds a row infeasible.
pub struct ProbingInfeasibility;

/// A column whose bounds the current probe has tightened, with its previous bounds.
#[derive(Clone, Copy)]
pub struct ProbingDeduction {
    pub col: Col,
    old_bounds: ClosedInterval,
    /// Whether the first tightening followed in one step from the fixed column and one row.
    pub is_direct: bool,
}

/// The domain propagator that probing uses, whose changes can be undone.
pub struct ProbingPropagator {
    pub bounds: ColVec<ClosedInterval>,
    integral: ColVec<bool>,
    rows: RowVec<ProbingRowState>,
    /// The columns that have changed, each once, the fixed one first.
    pub deductions: Vec<ProbingDeduction>,
    changed: ColVec<bool>,
    saved_rows: Vec<(Row, ProbingRowState)>,
    queue: Vec<Row>,
}

impl ProbingPropagator {
    pub fn new(state: &PresolveState) -> Self {
        let mut this = Self {
            bounds: state.cols.iter().map(|column| column.bounds).collect(),
            integral: state.cols.iter().map(|column| column.is_integral()).collect(),
            rows: RowVec::filled(state.rows.len(), ProbingRowState::default()),
            deductions: Vec::new(),
            changed: ColVec::filled(state.cols.len(), false),
            saved_rows: Vec::new(),
            queue: Vec::new(),
        };
        state.live_rows().for_each(|row| this.reload_row(state, row));
        this
    }

    /// Reads a row again from the presolve state. No probe may be in progress.
    pub fn reload_row(&mut self, state: &PresolveState, row: Row) {
        let constraint = &state.rows[row];
        let mut row_state =
            ProbingRowState { bounds: BOTH_SIDES.map(|side| constraint.bounds[side]), ..ProbingRowState::default() };
        let mut magnitude = constraint.rounding_error() / RELATIVE_ROUNDING_ERROR;
        for entry in state.matrix.row(row) {
            let terms = self.bounds[entry.index] * entry.value;
            for side in BOTH_SIDES {
                let end = side as usize;
                if terms[side].is_finite() { row_state.sums[end] += terms[side] } else { row_state.infinite[end] += 1 }
            }
            row_state.max_term_range = row_state.max_term_range.max(terms.width());
            magnitude = magnitude.max(terms.magnitude());
        }
        if magnitude > MAX_PROPAGATED_TERM {
            row_state.bounds = BOTH_SIDES.map(|side| ClosedInterval::ALL[side]);
        }
        row_state.error = (RELATIVE_ROUNDING_ERROR * magnitude) as f32;
        self.rows[row] = row_state;
    }

    /// Tightens bounds and propagates them, reading about `max_work` nonzeros at most. Whatever the result, the caller
    /// must call `undo` or `commit` next.
    pub fn try_bounds(
        &mut self,
        state: &PresolveState,
        bounds: &[BoundChange],
        max_work: usize,
    ) -> Result<(), ProbingInfeasibility> {
        let limit = state.matrix.work() + max_work;
        for &BoundChange { col, side, value } in bounds {
            if self.bounds[col].distance_inside(side, value) > 0.0 {
                let is_direct = true;
                self.set_col_bound(state, col, side, value, is_direct);
            }
        }
        let (num_direct, mut next) = (self.queue.len(), 0);
        while let Some(&row) = self.queue.get(next).filter(|_| state.matrix.work() < limit) {
            self.rows[row].queued = false;
            BOTH_SIDES.into_iter().try_for_each(|side| self.propagate(state, row, side, next < num_direct))?;
            next += 1;
        }
        Ok(())
    }

    fn set_col_bound(&mut self, state: &PresolveState, col: Col, side: BoundSide, value: f64, is_direct: bool) {
        if !std::mem::replace(&mut self.changed[col], true) {
            self.deductions.push(ProbingDeduction { col, old_bounds: self.bounds[col], is_direct });
        }
        let old = std::mem::replace(&mut self.bounds[col][side], value);
        let (step, was_infinite) = if old.is_finite() { (value - old, 0) } else { (value, 1) };
        for entry in state.matrix.col(col) {
            let (row_state, end) = (&mut self.rows[entry.index], side.times(entry.value));
            if !row_state.touched {
                self.saved_rows.push((entry.index, *row_state));
                row_state.touched = true;
            }
            row_state.sums[end as usize] += entry.value * step;
            row_state.infinite[end as usize] -= was_infinite;
            row_state.error = row_state.error.max((RELATIVE_ROUNDING_ERROR * (entry.value * value).abs()) as f32);
            if !row_state.queued && row_state.can_tighten(end.opposite()) {
                row_state.queued = true;
                self.queue.push(entry.index);
            }
        }
    }

    fn propagate(
        &mut self,
        state: &PresolveState,
        row: Row,
        row_side: BoundSide,
        is_direct: bool,
    ) -> Result<(), ProbingInfeasibility> {
        let row_state = self.rows[row];
        if !row_state.can_tighten(row_side) {
            return Ok(());
        }
        let ((slack, infinite), error) = (row_state.slack(row_side), f64::from(row_state.error));
        if infinite == 0 && slack < -(ANSWER_FEASIBILITY + error) {
            return Err(ProbingInfeasibility);
        }
        let slack = if infinite == 0 && slack <= error { 0.0 } else { slack };
        for entry in state.matrix.row(row) {
            let (bounds, size) = (self.bounds[entry.index], entry.value.abs());
            if size * bounds.width() <= slack && infinite == 0 {
                continue;
            }
            let (side, integral) = (row_side.times(entry.value), self.integral[entry.index]);
            let start = bounds[side.opposite()];
            if (infinite == 1 && start.is_finite()) || (!integral && size < MIN_BOUNDING_COEFFICIENT) {
                continue;
            }
            let mut value = if infinite == 1 { 0.0 } else { start } + side.sign() * slack / size;
            if integral {
                value = side.round_inwards(value, ((ANSWER_FEASIBILITY + error) / size).max(ANSWER_INTEGRALITY));
            }
            if is_worthwhile(bounds, integral, side, value) {
                self.set_col_bound(state, entry.index, side, value, is_direct);
            }
        }
        Ok(())
    }

    /// The least slack that a row has at one of its bounds in the current probe, if that is clearly positive.
    pub fn guaranteed_slack(&self, row: Row, side: BoundSide) -> Option<f64> {
        let (row_state, end) = (&self.rows[row], side as usize);
        let slack = side.sign() * (row_state.bounds[end] - row_state.sums[end]);
        (row_state.infinite[end] == 0 && slack.is_finite() && slack > 1e3 * f64::from(row_state.error)).then_some(slack)
    }

    /// Restores the bounds and activities from before the current probe.
    pub fn undo(&mut self) {
        self.deductions.iter().for_each(|deduction| self.bounds[deduction.col] = deduction.old_bounds);
        self.saved_rows.drain(..).for_each(|(row, row_state)| self.rows[row] = row_state);
        self.commit();
    }

    /// Makes the current bounds the starting point of later probes.
    pub fn commit(&mut self) {
        self.deductions.drain(..).for_each(|deduction| self.changed[deduction.col] = false);
        for (row, _) in self.saved_rows.drain(..) {
            (self.rows[row].touched, self.rows[row].queued) = (false, false);
        }
        self.queue.clear();
    }
}
