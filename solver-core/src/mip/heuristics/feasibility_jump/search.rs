//! The search loop of feasibility jump: choose a violated row, score its moves, and make the best or raise its weight.

use std::ops::RangeInclusive;

use fastrand::Rng;

use super::point::{FeasibilityJumpPoint, JUMP_ROW_TOLERANCE};
use crate::budget::Budget;
use crate::index::{Col, ColVec, Row};
use crate::model::{Model, RowMatrix};
use crate::tolerance::EPSILON;

/// The most moves of a row that one step scores.
const MAX_MOVES_PER_STEP: usize = 20;

/// The most entries of a row that one step searches for moves.
const MAX_ENTRIES_PER_STEP: usize = 400;

/// For how many steps a column may not move back.
const TABU_TENURE: RangeInclusive<u64> = 3..=12;

/// No column moves beyond this, since rounding errors in the activities would exceed the tolerance.
const MAX_JUMP_VALUE: f64 = 1e9;

/// The least relative improvement that is required of an objective with continuous columns, which could otherwise
/// improve for ever by amounts that do not matter.
const MIN_CONTINUOUS_IMPROVEMENT: f64 = 1e-4;

/// The work of a step, besides the entries that it reads.
const JUMP_STEP_WORK: usize = 20;

/// The work of scoring a move, besides the entries that it reads.
const MOVE_SCORING_WORK: usize = 6;

/// A prime stride spreads the sample of moves over a long row, in which neighbours tend to be alike.
const SAMPLE_STRIDE: usize = 7919;

/// The most passes of 1-opt over the columns of a feasible point.
const MAX_ONE_OPT_PASSES: usize = 3;

/// How feasibility jump scores a move for each row whose violation the move changes. Neither way depends on how rows
/// are scaled, and each solves models on which the other stalls.
#[derive(Clone, Copy, PartialEq)]
enum JumpMoveScoring {
    /// The row's weight for satisfying it, and half of that for coming closer.
    Counting,
    /// The row's weight for satisfying it, plus the weight times the share of the violation that is removed. One time
    /// in ten, the best move is made even though its score is not positive.
    Proportional,
}

impl JumpMoveScoring {
    /// The score, per unit of a row's weight, for changing its violation from `before` to `after`.
    #[inline]
    fn gain(self, before: f64, after: f64) -> f64 {
        let satisfied = f64::from(before > 0.0) - f64::from(after > 0.0);
        match self {
            _ if before == after => 0.0,
            JumpMoveScoring::Counting if satisfied == 0.0 => 0.5_f64.copysign(before - after),
            JumpMoveScoring::Counting => satisfied,
            JumpMoveScoring::Proportional => satisfied + (before - after) / before.max(after),
        }
    }
}

/// A candidate move of feasibility jump: a new value for one column, with its score.
#[derive(Clone, Copy)]
struct JumpMove {
    col: Col,
    value: f64,
    score: f64,
}

/// When a column last moved in feasibility jump, and until when it may not move back.
#[derive(Clone, Copy, Default)]
struct ColumnTabuState {
    moved_at: u64,
    /// The first step at which the column may decrease, and the first at which it may increase.
    allowed_from: [u64; 2],
}

/// The feasibility jump heuristic, as a search that can be stopped and resumed.
pub struct FeasibilityJump {
    point: FeasibilityJumpPoint,
    tabu: ColVec<ColumnTabuState>,
    /// The objective's constant term.
    offset: f64,
    min_improvement: f64,
    rng: Rng,
    scoring: JumpMoveScoring,
    step: u64,
    /// The fewest violated rows in this phase.
    fewest_violated: usize,
    /// The step at which `fewest_violated` was reached.
    fewest_violated_at: u64,
    /// A phase ends after this many steps without fewer violated rows.
    max_stalled_steps: u64,
    /// Work that has not been charged to a budget yet.
    work: usize,
}

impl FeasibilityJump {
    /// A search of the minimisation `model` within the given column bounds, from the point nearest to the origin.
    /// `rows` is the model's matrix. Only rows, bounds and integrality are looked at.
    pub fn new(model: &Model, rows: &RowMatrix, lower: &[f64], upper: &[f64], seed: u64) -> Self {
        let point = FeasibilityJumpPoint::new(model, rows, lower, upper);
        let continuous = point.by_row.entries(point.objective_row()).any(|(col, _)| !point.cols[col].integer);
        Self {
            point,
            tabu: ColVec::filled(model.num_cols(), ColumnTabuState::default()),
            offset: model.offset,
            min_improvement: if continuous { MIN_CONTINUOUS_IMPROVEMENT } else { 1e-12 },
            rng: Rng::with_seed(seed),
            scoring: JumpMoveScoring::Counting,
            step: 0,
            fewest_violated: usize::MAX,
            fewest_violated_at: 0,
            max_stalled_steps: 3 * (model.num_rows() as u64 + 100),
            work: 4 * (rows.nonzeros() + model.num_cols()),
        }
    }

    /// Moves to `values`, rounded and clamped to the bounds, and resets the weights.
    pub fn start_from(&mut self, values: &[f64]) {
        self.point.cols.iter_mut().zip(values).for_each(|(col, &value)| col.value = col.nearest(value));
        self.tabu.fill(ColumnTabuState::default());
        self.begin_phase(JumpMoveScoring::Counting, |_| 1.0);
    }

    /// Searches until it has a feasible point whose objective, offset included, is below `objective_below`, or until
    /// the budget ends. It gives up sooner if it meets a row or bound that no point can satisfy.
    pub fn run(&mut self, objective_below: f64, budget: &mut Budget) -> Option<Vec<f64>> {
        let margin = self.min_improvement * objective_below.abs().max(1.0)
            + 1e-12 * self.offset.abs()
            + 2.0 * JUMP_ROW_TOLERANCE;
        let limit = if objective_below.is_finite() { objective_below - self.offset - margin } else { objective_below };
        self.point.limit_objective(limit);
        let mut may_be_feasible = self.point.cols.iter().all(|col| col.lower <= col.upper);
        while may_be_feasible && !budget.exhausted() {
            let found = self.point.violated.is_empty() && self.one_opt();
            may_be_feasible = found || self.take_step();
            budget.spend(std::mem::take(&mut self.work));
            if found {
                return Some(self.point.cols.iter().map(|col| col.value).collect());
            }
        }
        None
    }

    /// Takes one step. Returns false if the row that it drew can never be satisfied.
    fn take_step(&mut self) -> bool {
        self.step += 1;
        self.work += JUMP_STEP_WORK;
        let row = self.point.violated[self.rng.usize(..self.point.violated.len())];
        if self.point.by_row.entries(row).len() == 0 {
            return false;
        }
        let best = self.best_move(row);
        let gains = best.is_some_and(|best| best.score > EPSILON);
        if !gains {
            self.point.rows[row].weight += 1.0;
        }
        if let Some(best) =
            best.filter(|_| gains || self.scoring == JumpMoveScoring::Proportional && self.rng.u8(..10) == 0)
        {
            self.make_move(best);
        }
        self.change_phase_if_stalled();
        true
    }

    /// The best of a sample of the row's tight moves. A tie goes to the column that has not moved for longest.
    fn best_move(&mut self, row: Row) -> Option<JumpMove> {
        let (cols, entries) = self.point.by_row.slices(row);
        let shortfall = self.point.rows[row].shortfall();
        let stride = if cols.len() <= MAX_MOVES_PER_STEP || cols.len().is_multiple_of(SAMPLE_STRIDE) {
            1
        } else {
            SAMPLE_STRIDE % cols.len()
        };
        let (mut position, mut scored, mut best) = (self.rng.usize(..cols.len()), 0, None::<JumpMove>);
        for _ in 0..cols.len().min(MAX_ENTRIES_PER_STEP) {
            position = if position + stride < cols.len() { position + stride } else { position + stride - cols.len() };
            self.work += 2;
            let Some(candidate) = self.tight_move(Col(cols[position]), shortfall / entries[position]) else { continue };
            self.work += MOVE_SCORING_WORK + self.point.by_col.entries(candidate.col).len();
            let older = |best: JumpMove| self.tabu[candidate.col].moved_at < self.tabu[best.col].moved_at;
            if best.is_none_or(|best| candidate.score - best.score > if older(best) { -EPSILON } else { EPSILON }) {
                best = Some(candidate);
            }
            scored += 1;
            if scored == MAX_MOVES_PER_STEP {
                break;
            }
        }
        best
    }

    /// The move of `col` by `step`, or as near to that as it can go, unless that is tabu or changes nothing.
    #[inline]
    fn tight_move(&self, col: Col, step: f64) -> Option<JumpMove> {
        let state = &self.point.cols[col];
        let at_bound = state.value == if step > 0.0 { state.upper } else { state.lower };
        if at_bound || self.tabu[col].allowed_from[usize::from(step > 0.0)] > self.step {
            return None;
        }
        let value = Some(state.at_least_step_away(step)).filter(|value| value.abs() <= MAX_JUMP_VALUE)?;
        let gain = |(row, entry): (Row, f64)| {
            let row = &self.point.rows[row];
            let after = row.activity + entry * (value - state.value);
            row.weight * self.scoring.gain(row.violation(row.activity), row.violation(after))
        };
        Some(JumpMove { col, value, score: self.point.by_col.entries(col).map(gain).sum() })
    }

    fn make_move(&mut self, JumpMove { col, value, .. }: JumpMove) {
        let reverse_direction = usize::from(value < self.point.cols[col].value);
        self.tabu[col].allowed_from[reverse_direction] = self.step + self.rng.u64(TABU_TENURE);
        self.tabu[col].moved_at = self.step;
        self.work += self.point.set(col, value);
    }

    fn change_phase_if_stalled(&mut self) {
        if self.point.violated.len() < self.fewest_violated {
            (self.fewest_violated, self.fewest_violated_at) = (self.point.violated.len(), self.step);
        } else if self.step - self.fewest_violated_at > self.max_stalled_steps {
            self.max_stalled_steps += self.max_stalled_steps / 4;
            let other = if self.scoring == JumpMoveScoring::Counting {
                JumpMoveScoring::Proportional
            } else {
                JumpMoveScoring::Counting
            };
            self.begin_phase(other, f64::sqrt);
        }
    }

    fn begin_phase(&mut self, scoring: JumpMoveScoring, reweigh: fn(f64) -> f64) {
        self.point.rows.iter_mut().for_each(|row| row.weight = reweigh(row.weight));
        (self.scoring, self.fewest_violated) = (scoring, usize::MAX);
        self.work += self.point.recompute();
    }

    /// Moves each column of a feasible point in the direction that lowers the objective, as far as the rows allow.
    /// Returns whether the point is still feasible once its activities are recomputed.
    fn one_opt(&mut self) -> bool {
        let costs: Vec<_> = self.point.by_row.entries(self.point.objective_row()).collect();
        for _ in 0..MAX_ONE_OPT_PASSES {
            if costs.iter().filter(|&&(col, cost)| self.shift_column(col, -cost.signum())).count() == 0 {
                break;
            }
        }
        self.fewest_violated = usize::MAX;
        self.work += self.point.recompute();
        self.point.violated.is_empty()
    }

    /// Moves a column in `direction` as far as the point stays feasible, and returns whether it moved.
    fn shift_column(&mut self, col: Col, direction: f64) -> bool {
        self.work += self.point.by_col.entries(col).len();
        let (max_step, state) = (self.point.max_step(col, direction), self.point.cols[col]);
        let value = state.at_most_step_away(max_step * direction);
        let moves = max_step > JUMP_ROW_TOLERANCE && value != state.value && value.abs() <= MAX_JUMP_VALUE;
        if moves {
            self.work += self.point.set(col, value);
        }
        moves
    }
}
