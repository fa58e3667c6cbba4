//! Feasibility jump: a local search for solutions that solves no LP.
//!
//! The point always meets the bounds and integrality, and each row has a weight. A step draws a violated row and
//! tries its *tight moves*: one column jumps just far enough to satisfy the row, or to its bound. The move that
//! gains the most weight of satisfied rows is made. If none gains, the row's weight grows instead, so that rows
//! that are hard to satisfy come to outweigh the others. A column may not move back for a few steps.
//!
//! The objective is one more row, `cost'x < objective_below`. A feasible point is improved one column at a time
//! before it is returned. When the number of violated rows stops falling, the weights are flattened and the search
//! changes its [`Style`].

mod point;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use fastrand::Rng;

use self::point::{Point, SLACK};
use crate::budget::Budget;
use crate::index::{Col, ColVec, Row};
use crate::model::{Model, RowMatrix};
use crate::tolerance::EPSILON;

/// How many moves of a row are scored, and how many of its entries are searched for them.
const MOVES_PER_STEP: usize = 20;
const ENTRIES_PER_STEP: usize = 400;

/// For how many steps a column may not move back.
const TENURE: RangeInclusive<u64> = 3..=12;

/// Beyond this, rounding errors in the activities exceed the tolerance.
const LARGEST_VALUE: f64 = 1e9;

/// The least relative gain asked of an objective with continuous columns, which could otherwise improve for ever
/// by amounts that do not matter.
const LEAST_CONTINUOUS_GAIN: f64 = 1e-4;

/// The work of a step and of a scored move, besides the entries that they read.
const STEP_WORK: usize = 20;
const MOVE_WORK: usize = 6;

/// What a move earns from a row whose violation it changes. Neither style depends on how rows are scaled, and each
/// solves models on which the other stalls.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// The row's weight for satisfying it, and half of that for coming closer.
    Counting,
    /// The weight for satisfying it, plus the weight times the share of the violation that is removed. One time in
    /// ten the best move is made even though it loses.
    Proportional,
}

impl Style {
    #[inline]
    fn gain(self, before: f64, after: f64) -> f64 {
        let satisfied = f64::from(before > 0.0) - f64::from(after > 0.0);
        match self {
            _ if before == after => 0.0,
            Style::Counting if satisfied == 0.0 => 0.5_f64.copysign(before - after),
            Style::Counting => satisfied,
            Style::Proportional => satisfied + (before - after) / before.max(after),
        }
    }
}

#[derive(Clone, Copy)]
struct Move {
    col: Col,
    value: f64,
    score: f64,
}

#[derive(Clone, Copy, Default)]
struct Memory {
    moved_at: u64,
    /// The first step at which the column may fall, and may rise.
    free_at: [u64; 2],
}

/// A search that can be stopped and resumed.
pub struct Jump {
    point: Point,
    memory: ColVec<Memory>,
    offset: f64,
    least_gain: f64,
    rng: Rng,
    style: Style,
    step: u64,
    /// The fewest violated rows of this phase, the step that reached it, and how many more steps the phase gets.
    fewest: usize,
    fewest_at: u64,
    patience: u64,
    /// Work that no budget has been charged yet.
    work: usize,
}

impl Jump {
    /// A search of the minimisation `model` within the given column bounds, from the point nearest to the origin.
    /// `rows` is the model's matrix. Only rows, bounds and integrality are looked at.
    pub fn new(model: &Model, rows: &RowMatrix, lower: &[f64], upper: &[f64], seed: u64) -> Self {
        let point = Point::new(model, rows, lower, upper);
        let continuous = point.by_row.entries(point.objective_row()).any(|(col, _)| !point.cols[col].integer);
        Self {
            point,
            memory: ColVec::filled(model.num_cols(), Memory::default()),
            offset: model.offset,
            least_gain: if continuous { LEAST_CONTINUOUS_GAIN } else { 1e-12 },
            rng: Rng::with_seed(seed),
            style: Style::Counting,
            step: 0,
            fewest: usize::MAX,
            fewest_at: 0,
            patience: 3 * (model.num_rows() as u64 + 100),
            work: 4 * (rows.nonzeros() + model.num_cols()),
        }
    }

    /// Moves to `values`, rounded and pulled within the bounds, and forgets the weights.
    pub fn start_from(&mut self, values: &[f64]) {
        self.point.cols.iter_mut().zip(values).for_each(|(col, &value)| col.value = col.nearest(value));
        self.memory.fill(Memory::default());
        self.begin_phase(Style::Counting, |_| 1.0);
    }

    /// Searches until it has a feasible point whose objective, offset included, is below `objective_below`, or until
    /// the budget ends. It gives up sooner if it meets a row or bound that no point can satisfy.
    pub fn run(&mut self, objective_below: f64, budget: &mut Budget) -> Option<Vec<f64>> {
        let margin = self.least_gain * objective_below.abs().max(1.0) + 1e-12 * self.offset.abs() + 2.0 * SLACK;
        let limit = if objective_below.is_finite() { objective_below - self.offset - margin } else { objective_below };
        self.point.limit_objective(limit);
        let mut hopeful = self.point.cols.iter().all(|col| col.lower <= col.upper);
        while hopeful && !budget.exhausted() {
            let found = self.point.violated.is_empty() && self.polish();
            hopeful = found || self.advance();
            budget.spend(std::mem::take(&mut self.work));
            if found {
                return Some(self.point.cols.iter().map(|col| col.value).collect());
            }
        }
        None
    }

    /// One step. False if the row that it drew can never hold.
    fn advance(&mut self) -> bool {
        self.step += 1;
        self.work += STEP_WORK;
        let row = self.point.violated[self.rng.usize(..self.point.violated.len())];
        if self.point.by_row.entries(row).len() == 0 {
            return false;
        }
        let best = self.best_move(row);
        let gains = best.is_some_and(|best| best.score > EPSILON);
        if !gains {
            self.point.rows[row].weight += 1.0;
        }
        if let Some(best) = best.filter(|_| gains || self.style == Style::Proportional && self.rng.u8(..10) == 0) {
            self.make(best);
        }
        self.watch_progress();
        true
    }

    /// The best of a sample of the row's tight moves. Of equals, the column that has rested longest wins.
    fn best_move(&mut self, row: Row) -> Option<Move> {
        let (cols, entries) = self.point.by_row.slices(row);
        let shortfall = self.point.rows[row].shortfall();
        // A prime stride spreads the sample over a long row, in which neighbours tend to be alike.
        let stride =
            if cols.len() <= MOVES_PER_STEP || cols.len().is_multiple_of(7919) { 1 } else { 7919 % cols.len() };
        let (mut place, mut scored, mut best) = (self.rng.usize(..cols.len()), 0, None::<Move>);
        for _ in 0..cols.len().min(ENTRIES_PER_STEP) {
            place = if place + stride < cols.len() { place + stride } else { place + stride - cols.len() };
            self.work += 2;
            let Some(candidate) = self.tight_move(Col(cols[place]), shortfall / entries[place]) else { continue };
            self.work += MOVE_WORK + self.point.by_col.entries(candidate.col).len();
            let older = |best: Move| self.memory[candidate.col].moved_at < self.memory[best.col].moved_at;
            if best.is_none_or(|best| candidate.score - best.score > if older(best) { -EPSILON } else { EPSILON }) {
                best = Some(candidate);
            }
            scored += 1;
            if scored == MOVES_PER_STEP {
                break;
            }
        }
        best
    }

    /// The move of `col` by `step` or as near to that as it can go, unless that is forbidden or no move at all.
    #[inline]
    fn tight_move(&self, col: Col, step: f64) -> Option<Move> {
        let state = &self.point.cols[col];
        let at_bound = state.value == if step > 0.0 { state.upper } else { state.lower };
        if at_bound || self.memory[col].free_at[usize::from(step > 0.0)] > self.step {
            return None;
        }
        let value = Some(state.reaching(step)).filter(|value| value.abs() <= LARGEST_VALUE)?;
        let gain = |(row, entry): (Row, f64)| {
            let row = &self.point.rows[row];
            let after = row.activity + entry * (value - state.value);
            row.weight * self.style.gain(row.violation(row.activity), row.violation(after))
        };
        Some(Move { col, value, score: self.point.by_col.entries(col).map(gain).sum() })
    }

    fn make(&mut self, Move { col, value, .. }: Move) {
        let back = usize::from(value < self.point.cols[col].value);
        self.memory[col].free_at[back] = self.step + self.rng.u64(TENURE);
        self.memory[col].moved_at = self.step;
        self.work += self.point.set(col, value);
    }

    fn watch_progress(&mut self) {
        if self.point.violated.len() < self.fewest {
            (self.fewest, self.fewest_at) = (self.point.violated.len(), self.step);
        } else if self.step - self.fewest_at > self.patience {
            self.patience += self.patience / 4;
            let other = if self.style == Style::Counting { Style::Proportional } else { Style::Counting };
            self.begin_phase(other, f64::sqrt);
        }
    }

    fn begin_phase(&mut self, style: Style, reweigh: fn(f64) -> f64) {
        self.point.rows.iter_mut().for_each(|row| row.weight = reweigh(row.weight));
        (self.style, self.fewest) = (style, usize::MAX);
        self.work += self.point.recompute();
    }

    /// Moves each column of a feasible point as far as the rows let it lower the objective, and tells whether the
    /// point is still feasible once its activities are summed afresh.
    fn polish(&mut self) -> bool {
        const PASSES: usize = 3;
        let costs: Vec<_> = self.point.by_row.entries(self.point.objective_row()).collect();
        for _ in 0..PASSES {
            if costs.iter().filter(|&&(col, cost)| self.slide(col, -cost.signum())).count() == 0 {
                break;
            }
        }
        self.fewest = usize::MAX;
        self.work += self.point.recompute();
        self.point.violated.is_empty()
    }

    /// Whether the column moved.
    fn slide(&mut self, col: Col, direction: f64) -> bool {
        self.work += self.point.by_col.entries(col).len();
        let (room, state) = (self.point.room(col, direction), self.point.cols[col]);
        let value = state.within(room * direction);
        let moves = room > SLACK && value != state.value && value.abs() <= LARGEST_VALUE;
        if moves {
            self.work += self.point.set(col, value);
        }
        moves
    }
}
