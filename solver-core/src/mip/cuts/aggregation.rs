//! The row aggregation heuristic of Marchand and Wolsey, which finds complemented mixed-integer rounding (c-MIR) cuts,
//! knapsack cover cuts and flow cover cuts from single rows and from sums of a few rows.
//!
//! A continuous column that lies far from its bounds weakens a cut. So as long as no cut is found, the one that lies
//! farthest is eliminated by adding a multiple of another tight row.

use super::bound_substitution::{AT_BOUND_TOLERANCE, BoundSubstitutionMode};
use super::generator::{CutFamilies, CutGenerator};
use super::round::{SeparationWorkspace, SeparatorRowCursor};
use super::{CutRound, Separator};
use crate::index::{Col, Idx, Row};

/// The most rows in one aggregation.
const MAX_AGGREGATED_ROWS: usize = 6;

/// The multipliers of the aggregated rows stay within this factor of one.
const MAX_AGGREGATION_MULTIPLIER: f64 = 1e4;

/// The separator of MIR, knapsack cover and flow cover cuts from aggregated rows.
pub struct AggregationSeparator {
    /// The cuts to look for. With `CoversOnly`, only single rows are used.
    families: CutFamilies,
    /// The rows of the current aggregation.
    aggregated_rows: Vec<Row>,
    /// For each row, how many continuous columns are away from their bounds, or `None` if the row may not be added to
    /// an aggregation.
    off_bound_counts: Vec<Option<u32>>,
    next_start_row: SeparatorRowCursor,
}

/// A row that eliminates a continuous column from the aggregation.
#[derive(Clone, Copy)]
struct EliminatingRow {
    row: Row,
    multiplier: f64,
    /// How far the column is from its bounds.
    bound_distance: f64,
}

impl AggregationSeparator {
    pub fn new(mir_cuts: bool) -> Self {
        let families = if mir_cuts { CutFamilies::MirAndCovers } else { CutFamilies::CoversOnly };
        Self {
            families,
            aggregated_rows: Vec::new(),
            off_bound_counts: Vec::new(),
            next_start_row: SeparatorRowCursor::default(),
        }
    }

    /// Fills `off_bound_counts`, and returns the rows at which an aggregation may start.
    fn classify_rows(&mut self, round: &mut SeparationWorkspace, generator: &CutGenerator) -> Vec<Row> {
        let (instance, mut starts) = (round.inputs.instance.clone(), Vec::new());
        self.off_bound_counts.clear();
        for row in instance.model.rows() {
            let (mut off_bound, mut continuous, mut has_off_bound_col, mut has_unit_coefficients) = (0, 0, false, true);
            for (col, value) in instance.rows.entries(row) {
                let variable = &round.variables[col.index()];
                continuous += u32::from(!variable.integer);
                off_bound += u32::from(
                    !variable.integer && generator.substitution.bound_distance(col.index()) > AT_BOUND_TOLERANCE,
                );
                has_off_bound_col |= variable.value > variable.lower + AT_BOUND_TOLERANCE
                    && variable.value < variable.upper - AT_BOUND_TOLERANCE;
                has_unit_coefficients &= value.abs() == 1.0;
            }
            let is_variable_bound = continuous == 1 && instance.is_variable_bound(row);
            let tight = round.slack(row) <= AT_BOUND_TOLERANCE;
            self.off_bound_counts.push((tight && !is_variable_bound).then_some(off_bound));
            if has_off_bound_col
                && !is_variable_bound
                && (continuous > 0 || !has_unit_coefficients)
                && (tight || off_bound == 0)
            {
                starts.push(row);
            }
        }
        round.work += 2 * instance.size();
        starts
    }

    /// Chooses a row that eliminates a continuous column, the one farthest from its bounds among those that can be
    /// eliminated. Short rows with few continuous columns away from their bounds are preferred, with some randomness.
    fn choose_next_row(&self, round: &mut SeparationWorkspace, generator: &CutGenerator) -> Option<EliminatingRow> {
        let solver = &mut *round.inputs;
        let mut best: Option<EliminatingRow> = None;
        for &(var, coefficient) in generator.terms().iter().take_while(|&&(var, _)| (var as usize) < round.cols) {
            let distance = generator.substitution.bound_distance(var as usize);
            if round.variables[var as usize].integer
                || coefficient.abs() < 1e-9
                || distance <= best.map_or(AT_BOUND_TOLERANCE, |best| best.bound_distance)
            {
                continue;
            }
            let mut least_cost = f64::INFINITY;
            for (row, value) in solver.instance.model.matrix.entries(Col(var)) {
                let multiplier = -coefficient / value;
                let usable = !self.aggregated_rows.contains(&row)
                    && (MAX_AGGREGATION_MULTIPLIER.recip()..MAX_AGGREGATION_MULTIPLIER).contains(&multiplier.abs());
                if let Some(off_bound) = self.off_bound_counts[row.index()].filter(|_| usable) {
                    let cost = f64::from(off_bound) + 0.01 * solver.lp.row_length(row) as f64 + 1.5 * solver.rng.f64();
                    if cost < least_cost {
                        (least_cost, best) = (cost, Some(EliminatingRow { row, multiplier, bound_distance: distance }));
                    }
                }
                round.work += 4;
            }
        }
        best
    }

    /// Adds rows to `start` one at a time, until their sum gives a cut or grows too long.
    fn aggregate_from(&mut self, round: &mut SeparationWorkspace, generator: &mut CutGenerator, start: Row) {
        generator.combination.clear();
        self.aggregated_rows.clear();
        let activity = round.variables[round.cols + start.index()];
        let mut next = Some((start, 1.0));
        while let Some((row, multiplier)) = next {
            round.add_equation(&mut generator.combination, row, multiplier);
            self.aggregated_rows.push(row);
            round.work += round.variables.len() / 64 + 2 * generator.collect_terms().len();
            let mut found = false;
            for (sign, row_bound) in [(1.0, activity.upper), (-1.0, activity.lower)] {
                let wanted =
                    row_bound.is_finite() || self.aggregated_rows.len() > 1 || round.slack(start) <= AT_BOUND_TOLERANCE;
                found |=
                    wanted && generator.generate(round, sign, BoundSubstitutionMode::ContinuousSlacks, self.families);
            }
            let is_short =
                self.aggregated_rows.len() < MAX_AGGREGATED_ROWS && generator.terms().len() < 2 * round.max_cut_length;
            let goes_on = !found && self.families == CutFamilies::MirAndCovers && is_short;
            let eliminating = if goes_on { self.choose_next_row(round, generator) } else { None };
            next = eliminating.map(|EliminatingRow { row, multiplier, .. }| (row, multiplier));
        }
    }
}

impl Separator for AggregationSeparator {
    fn name(&self) -> &'static str {
        "aggregation"
    }

    fn separate(&mut self, CutRound { workspace: round, shared, .. }: &mut CutRound) {
        let starts = self.classify_rows(round, &shared.generator);
        for start in self.next_start_row.resume(starts, |&row| row) {
            if self.next_start_row.save_row_and_check_work_limit(start, round) {
                break;
            }
            self.aggregate_from(round, &mut shared.generator, start);
        }
    }
}
