//! Gomory mixed-integer (GMI) cuts: mixed-integer rounding of the simplex tableau rows of fractional integer variables.
//!
//! A row of the basis inverse only supplies the multipliers. The combination is then formed from the LP's own rows, so
//! a cut is valid even if the factorisation is inexact. Rows whose variable is far from an integer and whose dual edge
//! weight is small are tried first.

use super::bound_substitution::BoundSubstitutionMode;
use super::generator::{CutFamilies, CutGenerator};
use super::round::SeparationWorkspace;
use super::{CutRound, Separator};
use crate::index::{Idx, Row};
use crate::mip::relaxation::solution::fractionality;

/// A basic variable has to be this far from an integer for its tableau row to be used.
const MIN_GOMORY_FRACTIONALITY: f64 = 0.01;

/// The most tableau rows that one round tries.
const MAX_TABLEAU_ROWS: usize = 300;

/// A multiplier below this share of the largest is left out, which is safe since any combination is valid.
const MIN_RELATIVE_MULTIPLIER: f64 = 1e-9;

/// A tableau row with a coefficient above this is numerically unsafe, and is skipped.
const MAX_TABLEAU_COEFFICIENT: f64 = 1e7;

/// The separator of Gomory mixed-integer cuts.
#[derive(Default)]
pub struct GomorySeparator {
    /// The current row of the basis inverse.
    multipliers: Vec<(Row, f64)>,
}

impl Separator for GomorySeparator {
    fn name(&self) -> &'static str {
        "Gomory"
    }

    fn separate(&mut self, CutRound { workspace: round, shared, .. }: &mut CutRound) {
        let solver = &mut *round.inputs;
        // The optimum of a QP need not be a vertex, and has no simplex tableau.
        let Some(simplex) = solver.lp.relaxation_solver.linear() else { return };
        let of_cols = simplex.basic_cols().map(|(position, col, _)| (position, col.index()));
        let of_rows = (0..simplex.num_rows())
            .filter_map(|position| Some((position, round.cols + simplex.basic_row(position)?.index())));
        let mut scored_positions = Vec::new();
        for (position, var) in of_cols.chain(of_rows).filter(|&(_, var)| round.variables[var].integer) {
            let fraction = fractionality(round.variables[var].value);
            if fraction >= MIN_GOMORY_FRACTIONALITY {
                scored_positions.push((
                    position,
                    fraction * (1.0 - fraction) / simplex.edge_weight(position) * (1.0 + 0.3 * solver.rng.f64()),
                ));
            }
        }
        scored_positions.sort_unstable_by(|(_, a), (_, b)| b.total_cmp(a));
        for (position, _) in scored_positions.into_iter().take(MAX_TABLEAU_ROWS) {
            if round.is_out_of_work() {
                break;
            }
            self.separate_row(round, &mut shared.generator, position);
        }
    }
}

impl GomorySeparator {
    fn separate_row(&mut self, round: &mut SeparationWorkspace, generator: &mut CutGenerator, position: usize) {
        self.multipliers.clear();
        let simplex = round.inputs.lp.relaxation_solver.linear().into_iter();
        self.multipliers.extend(simplex.flat_map(|simplex| simplex.inverse_row(position)));
        round.work += 100 + 10 * self.multipliers.len();
        let largest = self.multipliers.iter().fold(0.0, |largest, (_, multiplier)| multiplier.abs().max(largest));
        self.multipliers.retain(|(_, multiplier)| multiplier.abs() > MIN_RELATIVE_MULTIPLIER * largest);
        if self.multipliers.len() > round.max_cut_length + 100 {
            return;
        }
        generator.combination.clear();
        self.multipliers
            .iter()
            .for_each(|&(row, multiplier)| round.add_equation(&mut generator.combination, row, multiplier));
        if generator.collect_terms().iter().any(|(_, coefficient)| coefficient.abs() > MAX_TABLEAU_COEFFICIENT) {
            return;
        }
        let found = [1.0, -1.0].map(|sign| {
            generator.generate(round, sign, BoundSubstitutionMode::IntegerSlacks, CutFamilies::MirAndCovers)
        });
        if found == [false; 2] {
            generator.generate(round, 1.0, BoundSubstitutionMode::SimpleBoundsOnly, CutFamilies::MirAndCovers);
        }
    }
}
