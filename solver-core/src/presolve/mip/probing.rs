//! Probing (Savelsbergh): fix a binary column at each of its values in turn, and propagate.
//!
//! - If one value is infeasible, the column is fixed at the other.
//! - A bound that holds at both values holds globally.
//! - A column that is fixed at both values is an affine function of the binary column, and is substituted.
//! - An inequality that is redundant at one value is tightened by changing the binary column's coefficient.
//! - Other implications are stored for clique merging and branch-and-cut.

use super::bound_tightening::is_worthwhile;
use super::coefficient_tightening::{MIN_COEFFICIENT_CHANGE, MIN_TIGHTENED_COEFFICIENT, replace_coefficient};
use super::probing_propagator::ProbingPropagator;
use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec, Row};
use crate::presolve::interval::{BOTH_SIDES, BoundSideExt, ClosedInterval};
use crate::presolve::numerics::cancelling_sum;
use crate::presolve::rules::substitution::substitute_by_binary;
use crate::presolve::state::{NoFiniteOptimum, PresolveRuleResult, PresolveState};
use crate::presolve::statistics::PresolveRule;
use crate::presolve::work_limit::RuleWorkLimit;
use crate::solution::BoundSide;

/// The propagation in one round of probing may read the matrix this many times, and more often while it succeeds.
const PROBING_MATRIX_READS: usize = 30;

/// The propagation of one probe stops after reading this many nonzeros.
const MAX_PROBE_WORK: usize = 100_000;

/// The propagation of global bounds stops after reading this many nonzeros. It needs a limit because two long rows can
/// tighten each other one column at a time.
const MAX_GLOBAL_PROPAGATION_WORK: usize = 50_000_000;

/// The most implications that are stored for one value of one binary column.
const MAX_IMPLICATIONS_PER_PROBE: usize = 100;

/// The most implications that are stored in all.
const MAX_IMPLICATIONS: usize = 500_000;

/// The bounds of a column that fixing the probed binary has tightened.
#[derive(Clone, Copy)]
struct ProbedColBounds {
    col: Col,
    bounds: ClosedInterval,
    /// Whether they follow from the fixing and a single row.
    is_direct: bool,
}

/// An inequality that is redundant once the probed binary is fixed, with the slack that it then has at least.
#[derive(Clone, Copy)]
struct ProbedRowSlack {
    row: Row,
    side: BoundSide,
    slack: f64,
}

/// What follows from fixing the probed binary at one value.
#[derive(Default)]
struct ProbingResult {
    bounds: Vec<ProbedColBounds>,
    /// Only for rows that contain the probed binary.
    row_slacks: Vec<ProbedRowSlack>,
}

/// A column that probing has shown to be an affine function of a binary column.
struct ProbingSubstitution {
    col: Col,
    binary: Col,
    /// The column's values where the binary is zero and one.
    values: [f64; 2],
}

/// One round of probing over the binary columns.
struct ProbingRound<'a> {
    state: &'a mut PresolveState,
    propagator: ProbingPropagator,
    work_limit: RuleWorkLimit,
    /// The substitutions found so far, which are applied at the end of the round.
    substitutions: Vec<ProbingSubstitution>,
    is_substituted: ColVec<bool>,
}

/// Runs one round of probing. The columns that have been probed least often go first, and among them the longest.
pub fn probe_binaries(state: &mut PresolveState) -> PresolveRuleResult {
    let mut binaries: Vec<_> = state.live_cols().filter(|&col| state.cols[col].is_binary()).collect();
    if binaries.is_empty() {
        return Ok(());
    }
    binaries.sort_by_key(|&col| (state.cols[col].probes, std::cmp::Reverse(state.matrix.cols.len(col))));
    let mut round = ProbingRound {
        propagator: ProbingPropagator::new(state),
        work_limit: RuleWorkLimit::new(state, PROBING_MATRIX_READS),
        is_substituted: ColVec::filled(state.cols.len(), false),
        substitutions: Vec::new(),
        state,
    };
    for col in binaries {
        if round.work_limit.is_reached(round.state) {
            break;
        }
        let column = &mut round.state.cols[col];
        if column.is_binary() && !round.is_substituted[col] {
            column.probes = column.probes.saturating_add(1);
            round.probe(col)?;
        }
    }
    round.apply_substitutions();
    Ok(())
}

/// The bound change that fixes a binary column at its bound on `side`.
fn fixing(col: Col, side: BoundSide) -> BoundChange {
    BoundChange { col, side: side.opposite(), value: f64::from(side == BoundSide::Upper) }
}

impl ProbingRound<'_> {
    fn probe(&mut self, col: Col) -> PresolveRuleResult {
        let mut results = [ProbingResult::default(), ProbingResult::default()];
        for side in [BoundSide::Upper, BoundSide::Lower] {
            let Some(result) = self.try_value(col, side) else {
                self.state.statistics.count(PresolveRule::ProbingFixing);
                return self.apply_global_bounds(&[fixing(col, side.opposite())]);
            };
            results[side as usize] = result;
        }
        let common = self.compare(col, &mut results);
        for side in BOTH_SIDES {
            self.store_implications(col, side, &results[side as usize]);
        }
        // If a row is redundant at both values, using the slack at one value leaves the slack at the other valid.
        for side in BOTH_SIDES {
            results[side as usize].row_slacks.iter().for_each(|&slack| self.tighten_coefficient(col, side, slack));
        }
        self.apply_global_bounds(&common)
    }

    /// Propagates one value of a binary column. Returns `None` if that value is infeasible.
    fn try_value(&mut self, col: Col, side: BoundSide) -> Option<ProbingResult> {
        let (state, propagator) = (&*self.state, &mut self.propagator);
        let result = propagator.try_bounds(state, &[fixing(col, side)], MAX_PROBE_WORK).ok().map(|()| {
            let bounds = propagator.deductions[1..].iter().map(|new| ProbedColBounds {
                col: new.col,
                bounds: propagator.bounds[new.col],
                is_direct: new.is_direct,
            });
            let row_slacks = state.matrix.col(col).iter().filter_map(|entry| {
                let side = state.rows[entry.index].only_finite_side()?;
                Some(ProbedRowSlack { row: entry.index, side, slack: propagator.guaranteed_slack(entry.index, side)? })
            });
            ProbingResult { bounds: bounds.collect(), row_slacks: row_slacks.collect() }
        });
        propagator.undo();
        result
    }

    /// Records the columns that are affine functions of the binary one, and returns the bounds that hold at both its
    /// values.
    fn compare(&mut self, binary: Col, [at_zero, at_one]: &mut [ProbingResult; 2]) -> Vec<BoundChange> {
        let mut common = Vec::new();
        at_zero.bounds.sort_unstable_by_key(|probed| probed.col);
        for &ProbedColBounds { col, bounds: second, .. } in &at_one.bounds {
            let Ok(position) = at_zero.bounds.binary_search_by_key(&col, |probed| probed.col) else { continue };
            let (first, column) = (at_zero.bounds[position].bounds, &self.state.cols[col]);
            let values = [first.lower(), second.lower()];
            if first.is_point() && second.is_point() && (values[0] - values[1]).abs() >= MIN_TIGHTENED_COEFFICIENT {
                if column.is_eliminable() && !std::mem::replace(&mut self.is_substituted[col], true) {
                    self.substitutions.push(ProbingSubstitution { col, binary, values });
                    self.work_limit.extend(1.0);
                }
                continue;
            }
            let hull = ClosedInterval::new(first.lower().min(second.lower()), first.upper().max(second.upper()));
            for side in
                BOTH_SIDES.into_iter().filter(|&s| is_worthwhile(column.bounds, column.is_integral(), s, hull[s]))
            {
                common.push(BoundChange { col, side, value: hull[side] });
            }
        }
        common.iter().for_each(|_| self.state.statistics.count(PresolveRule::ProbingBound));
        common
    }

    /// Stores the implications of one value. Conflicts between binaries that follow from a single row are left out,
    /// since they can be read from that row.
    fn store_implications(&mut self, binary: Col, value: BoundSide, result: &ProbingResult) {
        let cols = &self.state.cols;
        let worth_storing = result.bounds.iter().filter(|&&ProbedColBounds { col, is_direct, .. }| {
            !(self.is_substituted[col] || is_direct && cols[col].is_binary())
        });
        let changes = worth_storing.flat_map(|&ProbedColBounds { col, bounds, .. }| {
            let moved = BOTH_SIDES.into_iter().filter(move |&side| bounds[side] != cols[col].bounds[side]);
            moved.map(move |side| ((binary, value == BoundSide::Upper), BoundChange { col, side, value: bounds[side] }))
        });
        let capacity = MAX_IMPLICATIONS_PER_PROBE.min(MAX_IMPLICATIONS - self.state.implications.len());
        self.state.implications.extend(changes.take(capacity));
    }

    /// Tightens a row by `slack` where the binary column is at `value`, and leaves it unchanged at the other value.
    fn tighten_coefficient(&mut self, col: Col, value: BoundSide, ProbedRowSlack { row, side, slack }: ProbedRowSlack) {
        let old = self.state.matrix.get(row, col);
        let new = cancelling_sum(old, side.sign() * value.sign() * slack);
        let is_modest =
            new == 0.0 || (MIN_TIGHTENED_COEFFICIENT..=self.state.matrix.rows.max_abs(row)).contains(&new.abs());
        if slack >= MIN_COEFFICIENT_CHANGE * old.abs().max(1.0) && is_modest {
            replace_coefficient(self.state, row, col, new, value.opposite());
            self.propagator.reload_row(self.state, row);
            self.state.statistics.count(PresolveRule::ProbingCoefficient);
            self.work_limit.extend(0.1);
        }
    }

    /// Applies globally valid bounds, and all that propagation derives from them, to the model.
    fn apply_global_bounds(&mut self, bounds: &[BoundChange]) -> PresolveRuleResult {
        self.propagator
            .try_bounds(self.state, bounds, MAX_GLOBAL_PROPAGATION_WORK)
            .map_err(|_| NoFiniteOptimum::Infeasible)?;
        for deduction in &self.propagator.deductions {
            let (col, bounds) = (deduction.col, self.propagator.bounds[deduction.col]);
            BOTH_SIDES.into_iter().try_for_each(|side| self.state.tighten(col, side, bounds[side], 0.0).map(drop))?;
            self.work_limit.extend(if bounds.is_point() { 1.0 } else { 0.02 });
        }
        self.propagator.commit();
        Ok(())
    }

    fn apply_substitutions(self) {
        for ProbingSubstitution { col, binary, values } in self.substitutions {
            let (column, binary_col) = (&self.state.cols[col], &self.state.cols[binary]);
            if binary_col.alive
                && binary_col.is_binary()
                && values.iter().all(|&value| column.bounds.clamp(value) == value)
            {
                substitute_by_binary(self.state, col, binary, values);
                self.state.statistics.count(PresolveRule::ProbingSubstitution);
            }
        }
    }
}
