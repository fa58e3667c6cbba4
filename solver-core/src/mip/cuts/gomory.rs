//! Gomory mixed-integer cuts: rounding applied to the tableau rows of fractional integer variables.

use super::generator::Generator;
use super::knapsack::Style;
use super::round::Round;
use super::{CutRound, Separator};
use crate::index::{Idx, Row};
use crate::mip::solver::fractionality;

const LEAST_FRACTION: f64 = 0.01;
const MOST_ROWS: usize = 300;

/// A multiplier below this share of the largest is left out, which is safe since any combination is valid.
const LEAST_SHARE: f64 = 1e-9;

/// A combination whose terms span more than this is too inexact.
const WIDEST_SPAN: f64 = 1e7;

#[derive(Default)]
pub struct Gomory {
    multipliers: Vec<(Row, f64)>,
}

impl Separator for Gomory {
    fn name(&self) -> &'static str {
        "Gomory"
    }

    fn separate(&mut self, CutRound { round, shared, .. }: &mut CutRound) {
        let solver = &mut *round.solver;
        // The optimum of a QP is no vertex, and has no tableau to cut from.
        let Some(simplex) = solver.lp.simplex.linear() else { return };
        let of_cols = simplex.basic_cols().map(|(position, col, _)| (position, col.index()));
        let of_rows = (0..simplex.num_rows())
            .filter_map(|position| Some((position, round.cols + simplex.basic_row(position)?.index())));
        let mut rows = Vec::new();
        for (position, var) in of_cols.chain(of_rows).filter(|&(_, var)| round.variables[var].integer) {
            let fraction = fractionality(round.variables[var].value);
            if fraction >= LEAST_FRACTION {
                rows.push((
                    position,
                    fraction * (1.0 - fraction) / simplex.edge_weight(position) * (1.0 + 0.3 * solver.rng.f64()),
                ));
            }
        }
        rows.sort_unstable_by(|a, b| b.1.total_cmp(&a.1));
        for (position, _) in rows.into_iter().take(MOST_ROWS) {
            if round.is_over() {
                break;
            }
            self.separate_row(round, &mut shared.generator, position);
        }
    }
}

impl Gomory {
    fn separate_row(&mut self, round: &mut Round, generator: &mut Generator, position: usize) {
        self.multipliers.clear();
        let simplex = round.solver.lp.simplex.linear().into_iter();
        self.multipliers.extend(simplex.flat_map(|simplex| simplex.inverse_row(position)));
        round.work += 100 + 10 * self.multipliers.len();
        let largest = self.multipliers.iter().fold(0.0, |largest, entry| entry.1.abs().max(largest));
        self.multipliers.retain(|entry| entry.1.abs() > LEAST_SHARE * largest);
        if self.multipliers.len() > round.longest + 100 {
            return;
        }
        generator.sum.clear();
        self.multipliers.iter().for_each(|&(row, multiplier)| round.add_equation(&mut generator.sum, row, multiplier));
        if generator.collect().iter().any(|term| term.1.abs() > WIDEST_SPAN) {
            return;
        }
        let found = [1.0, -1.0].map(|sign| generator.generate(round, sign, Style::Full, true));
        if found == [false; 2] {
            generator.generate(round, 1.0, Style::Plain, true);
        }
    }
}
