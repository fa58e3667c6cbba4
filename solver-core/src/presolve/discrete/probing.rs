//! Probing: set a binary column to each value and propagate.
//!
//! A value that leads to a contradiction is ruled out. A bound that holds at both values always holds. A column that
//! is fixed at both values is an affine function of the binary one. An inequality that has slack to spare at one value
//! gives it up, through the binary column's coefficient. What else follows is kept as facts for the search.

use super::bounds::is_worthwhile;
use super::coefficients::{SMALLEST_CHANGE, SMALLEST_RESULT, replace_coefficient};
use super::propagator::Propagator;
use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec, Row};
use crate::presolve::allowance::Allowance;
use crate::presolve::numerics::cancelling_sum;
use crate::presolve::problem::{Outcome, Problem, Verdict};
use crate::presolve::range::{Direction, Range, SIDES};
use crate::presolve::rules::substitution::eliminate;
use crate::presolve::statistics::Rule;
use crate::solution::BoundSide;

/// One trial stops after reading this many entries.
const TRIAL_WORK: usize = 100_000;

/// Following a bound that always holds stops after this many. Two long rows can tighten each other a column at a time.
const CONSEQUENCE_WORK: usize = 50_000_000;

/// The most facts that one trial adds, and that are kept in all.
const FACTS_PER_TRIAL: usize = 100;
const MOST_FACTS: usize = 500_000;

/// Replaces a column by the affine function of a binary one that has these two values.
pub fn tie_to_binary(problem: &mut Problem, col: Col, binary: Col, values: [f64; 2]) {
    let slope = values[1] - values[0];
    eliminate(problem, None, (col, 1.0), [(binary, -slope)].split_at(usize::from(slope != 0.0)).0, values[0]);
}

/// What follows from one value.
#[derive(Default)]
struct Trial {
    /// The new bounds, and whether one row alone gives them.
    bounds: Vec<(Col, Range, bool)>,
    /// The inequalities of the binary column that have slack to spare.
    margins: Vec<(Row, BoundSide, f64)>,
}

struct Round<'a> {
    problem: &'a mut Problem,
    propagator: Propagator,
    allowance: Allowance,
    ties: Vec<(Col, Col, [f64; 2])>,
    is_tied: ColVec<bool>,
}

/// The columns that have been probed least go first, and among them the longest.
pub fn probe_binaries(problem: &mut Problem) -> Outcome {
    let mut binaries: Vec<_> = problem.live_cols().filter(|&col| problem.cols[col].is_binary()).collect();
    if binaries.is_empty() {
        return Ok(());
    }
    binaries.sort_by_key(|&col| (problem.cols[col].probes, std::cmp::Reverse(problem.matrix.cols.len(col))));
    let mut round = Round {
        propagator: Propagator::new(problem),
        allowance: Allowance::new(problem, 30),
        is_tied: ColVec::filled(problem.cols.len(), false),
        ties: Vec::new(),
        problem,
    };
    for col in binaries {
        if round.allowance.is_spent(round.problem) {
            break;
        }
        let column = &mut round.problem.cols[col];
        if column.is_binary() && !round.is_tied[col] {
            column.probes = column.probes.saturating_add(1);
            round.probe(col)?;
        }
    }
    round.apply_ties();
    Ok(())
}

/// The bound that gives a binary column the value at `side`.
fn setting(col: Col, side: BoundSide) -> (Col, BoundSide, f64) {
    (col, side.opposite(), f64::from(side == BoundSide::Upper))
}

impl Round<'_> {
    fn probe(&mut self, col: Col) -> Outcome {
        let mut trials = [Trial::default(), Trial::default()];
        for side in [BoundSide::Upper, BoundSide::Lower] {
            let Some(trial) = self.try_value(col, side) else {
                self.problem.statistics.count(Rule::ProbingFixing);
                return self.establish(&[setting(col, side.opposite())]);
            };
            trials[side as usize] = trial;
        }
        let common = self.compare(col, &mut trials);
        for side in SIDES {
            self.keep_facts(col, side, &trials[side as usize]);
        }
        // Were a row slack at both values, taking either margin would still leave the other valid.
        for side in SIDES {
            trials[side as usize].margins.iter().for_each(|&margin| self.take_margin(col, side, margin));
        }
        self.establish(&common)
    }

    fn try_value(&mut self, col: Col, side: BoundSide) -> Option<Trial> {
        let (problem, propagator) = (&*self.problem, &mut self.propagator);
        let trial = propagator.try_bounds(problem, &[setting(col, side)], TRIAL_WORK).ok().map(|()| {
            let bounds = propagator.deductions[1..].iter().map(|new| (new.col, propagator.bounds[new.col], new.direct));
            let margins = problem.matrix.col(col).iter().filter_map(|entry| {
                let side = problem.rows[entry.at].only_side()?;
                Some((entry.at, side, propagator.margin(entry.at, side)?))
            });
            Trial { bounds: bounds.collect(), margins: margins.collect() }
        });
        propagator.undo();
        trial
    }

    /// Notes the columns that follow the binary one, and returns the bounds that hold at both its values.
    fn compare(&mut self, binary: Col, [at_zero, at_one]: &mut [Trial; 2]) -> Vec<(Col, BoundSide, f64)> {
        let mut common = Vec::new();
        at_zero.bounds.sort_unstable_by_key(|bounds| bounds.0);
        for &(col, second, _) in &at_one.bounds {
            let Ok(place) = at_zero.bounds.binary_search_by_key(&col, |bounds| bounds.0) else { continue };
            let (first, column) = (at_zero.bounds[place].1, &self.problem.cols[col]);
            let values = [first.lower(), second.lower()];
            if first.is_point() && second.is_point() && (values[0] - values[1]).abs() >= SMALLEST_RESULT {
                if column.is_plain() && !std::mem::replace(&mut self.is_tied[col], true) {
                    self.ties.push((col, binary, values));
                    self.allowance.reward(1.0);
                }
                continue;
            }
            let hull = Range::new(first.lower().min(second.lower()), first.upper().max(second.upper()));
            for side in SIDES.into_iter().filter(|&s| is_worthwhile(column.bounds, column.is_integral(), s, hull[s])) {
                common.push((col, side, hull[side]));
            }
        }
        common.iter().for_each(|_| self.problem.statistics.count(Rule::ProbingBound));
        common
    }

    /// Conflicts that a single row shows are left to whoever reads that row.
    fn keep_facts(&mut self, binary: Col, value: BoundSide, trial: &Trial) {
        let cols = &self.problem.cols;
        let news =
            trial.bounds.iter().filter(|&&(col, _, direct)| !(self.is_tied[col] || direct && cols[col].is_binary()));
        let changes = news.flat_map(|&(col, bounds, _)| {
            let moved = SIDES.into_iter().filter(move |&side| bounds[side] != cols[col].bounds[side]);
            moved.map(move |side| ((binary, value == BoundSide::Upper), BoundChange { col, side, value: bounds[side] }))
        });
        let room = FACTS_PER_TRIAL.min(MOST_FACTS - self.problem.implications.len());
        self.problem.implications.extend(changes.take(room));
    }

    /// Tightens a row by `margin` where the binary column is at `value`, and not at all where it is not.
    fn take_margin(&mut self, col: Col, value: BoundSide, (row, side, margin): (Row, BoundSide, f64)) {
        let old = self.problem.matrix.get(row, col);
        let new = cancelling_sum(old, side.sign() * value.sign() * margin);
        let is_modest = new == 0.0 || (SMALLEST_RESULT..=self.problem.matrix.rows.largest(row)).contains(&new.abs());
        if margin >= SMALLEST_CHANGE * old.abs().max(1.0) && is_modest {
            replace_coefficient(self.problem, row, col, new, value.opposite());
            self.propagator.reload_row(self.problem, row);
            self.problem.statistics.count(Rule::ProbingCoefficient);
            self.allowance.reward(0.1);
        }
    }

    /// Makes bounds that always hold, and what follows from them, part of the problem.
    fn establish(&mut self, bounds: &[(Col, BoundSide, f64)]) -> Outcome {
        self.propagator.try_bounds(self.problem, bounds, CONSEQUENCE_WORK).map_err(|_| Verdict::Infeasible)?;
        for deduction in &self.propagator.deductions {
            let (col, bounds) = (deduction.col, self.propagator.bounds[deduction.col]);
            SIDES.into_iter().try_for_each(|side| self.problem.tighten(col, side, bounds[side], 0.0).map(drop))?;
            self.allowance.reward(if bounds.is_point() { 1.0 } else { 0.02 });
        }
        self.propagator.keep();
        Ok(())
    }

    fn apply_ties(self) {
        for (col, binary, values) in self.ties {
            let (column, driver) = (&self.problem.cols[col], &self.problem.cols[binary]);
            if driver.alive && driver.is_binary() && values.iter().all(|&value| column.bounds.nearest(value) == value) {
                tie_to_binary(self.problem, col, binary, values);
                self.problem.statistics.count(Rule::ProbingTie);
            }
        }
    }
}
