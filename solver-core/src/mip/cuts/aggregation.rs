//! Cuts from single rows and from short chains of them.
//!
//! A continuous column that lies far from its bounds spoils a cut. So while no cut is found, the farthest one is
//! eliminated with another tight row.

use super::generator::Generator;
use super::knapsack::{NEAR, Style};
use super::round::{Bookmark, Round};
use super::{CutRound, Separator};
use crate::index::{Col, Idx, Row};

const LONGEST_CHAIN: usize = 6;

/// The multipliers of a chain stay within this factor of one.
const WIDEST_MULTIPLIER: f64 = 1e4;

pub struct Aggregation {
    /// Whether to round, or only to look for covers of single rows.
    rounding: bool,
    chain: Vec<Row>,
    /// For each row, how many continuous columns are off their bounds; `None` if it is of no use in a chain.
    loose: Vec<Option<u32>>,
    bookmark: Bookmark,
}

impl Aggregation {
    pub fn new(rounding: bool) -> Self {
        Self { rounding, chain: Vec::new(), loose: Vec::new(), bookmark: Bookmark::default() }
    }

    /// Returns the rows at which a chain may start.
    fn survey(&mut self, round: &mut Round, generator: &Generator) -> Vec<Row> {
        let (instance, mut starts) = (round.solver.instance.clone(), Vec::new());
        self.loose.clear();
        for row in instance.model.rows() {
            let (mut loose, mut reals, mut promising, mut unit) = (0, 0, false, true);
            for (col, value) in instance.rows.entries(row) {
                let variable = &round.variables[col.index()];
                reals += u32::from(!variable.integer);
                loose += u32::from(!variable.integer && generator.substitution.distance(col.index()) > NEAR);
                promising |= variable.value > variable.lower + NEAR && variable.value < variable.upper - NEAR;
                unit &= value.abs() == 1.0;
            }
            let is_variable_bound = reals == 1 && instance.is_variable_bound(row);
            let tight = round.slack(row) <= NEAR;
            self.loose.push((tight && !is_variable_bound).then_some(loose));
            if promising && !is_variable_bound && (reals > 0 || !unit) && (tight || loose == 0) {
                starts.push(row);
            }
        }
        round.work += 2 * instance.size();
        starts
    }

    /// The row and multiplier that eliminate the loosest continuous column that can be eliminated.
    fn next_link(&self, round: &mut Round, generator: &Generator) -> Option<(Row, f64)> {
        let solver = &mut *round.solver;
        let mut best: Option<(f64, Row, f64)> = None;
        for &(var, coefficient) in generator.terms().iter().take_while(|term| (term.0 as usize) < round.cols) {
            let distance = generator.substitution.distance(var as usize);
            if round.variables[var as usize].integer
                || coefficient.abs() < 1e-9
                || distance <= best.map_or(NEAR, |best| best.0)
            {
                continue;
            }
            let mut least = f64::INFINITY;
            for (row, value) in solver.instance.model.matrix.entries(Col(var)) {
                let multiplier = -coefficient / value;
                let usable = !self.chain.contains(&row)
                    && (WIDEST_MULTIPLIER.recip()..WIDEST_MULTIPLIER).contains(&multiplier.abs());
                if let Some(loose) = self.loose[row.index()].filter(|_| usable) {
                    let cost = f64::from(loose) + 0.01 * solver.lp.len(row) as f64 + 1.5 * solver.rng.f64();
                    if cost < least {
                        (least, best) = (cost, Some((distance, row, multiplier)));
                    }
                }
                round.work += 4;
            }
        }
        best.map(|(_, row, multiplier)| (row, multiplier))
    }

    fn follow_chain(&mut self, round: &mut Round, generator: &mut Generator, start: Row) {
        generator.sum.clear();
        self.chain.clear();
        let activity = round.variables[round.cols + start.index()];
        let mut link = Some((start, 1.0));
        while let Some((row, multiplier)) = link {
            round.add_equation(&mut generator.sum, row, multiplier);
            self.chain.push(row);
            round.work += round.variables.len() / 64 + 2 * generator.collect().len();
            let mut found = false;
            for (sign, side) in [(1.0, activity.upper), (-1.0, activity.lower)] {
                let wanted = side.is_finite() || self.chain.len() > 1 || round.slack(start) <= NEAR;
                found |= wanted && generator.generate(round, sign, Style::Rows, self.rounding);
            }
            let is_short = self.chain.len() < LONGEST_CHAIN && generator.terms().len() < 2 * round.longest;
            link = if !found && self.rounding && is_short { self.next_link(round, generator) } else { None };
        }
    }
}

impl Separator for Aggregation {
    fn name(&self) -> &'static str {
        "aggregation"
    }

    fn separate(&mut self, CutRound { round, shared, .. }: &mut CutRound) {
        let starts = self.survey(round, &shared.generator);
        for start in self.bookmark.resume(starts, |&row| row) {
            if self.bookmark.stops_at(start, round) {
                break;
            }
            self.follow_chain(round, &mut shared.generator, start);
        }
    }
}
