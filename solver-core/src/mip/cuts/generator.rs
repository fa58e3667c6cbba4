//! Makes the best cut that a combination of rows yields, by rounding or by a lifted cover.

use super::cover::Cover;
use super::knapsack::{Knapsack, Style, Substitution};
use super::mir::Mir;
use super::round::{LEAST_EFFICACY, Round};
use super::sparse_sum::Sum;
use crate::options::Options;

#[derive(Clone, Debug, Default)]
pub struct Generator {
    pub substitution: Substitution,
    /// The combination: a sum over the variables that is zero at every point of the LP.
    pub sum: Sum,
    terms: Vec<(u32, f64)>,
    knapsacks: [Knapsack; 2],
    mir: Mir,
    cover: Cover,
    /// Whether to lift covers without continuous terms, and with them.
    covers: [bool; 2],
    /// How many of each have been made.
    pub special: [u64; 2],
}

impl Generator {
    pub fn new(options: &Options) -> Self {
        Self { covers: [options.cover_cuts, options.flow_cover_cuts], ..Self::default() }
    }

    /// Lists the combination's terms for `generate`.
    pub fn collect(&mut self) -> &[(u32, f64)] {
        self.terms.clear();
        self.sum.for_each(|var, value| self.terms.push((var as u32, value)));
        &self.terms
    }

    pub fn terms(&self) -> &[(u32, f64)] {
        &self.terms
    }

    /// Returns whether `sign * terms <= 0` has given a cut.
    pub fn generate(&mut self, round: &mut Round, sign: f64, style: Style, rounding: bool) -> bool {
        let [rounded, lifted] = &mut self.knapsacks;
        if !self.substitution.transform(round, &self.terms, sign, style, rounded) {
            return false;
        }
        let kind = usize::from(!rounded.reals.is_empty());
        let mut efficacies = [0.0; 2];
        if self.covers[kind] {
            lifted.copy_from(rounded);
            round.work += 30 + 6 * lifted.integers.len();
            if self.cover.lift(lifted) {
                efficacies[1] = lifted.efficacy();
            }
        }
        if rounding && self.mir.round(rounded) {
            efficacies[0] = rounded.efficacy();
        }
        round.work += std::mem::take(&mut self.mir.work);
        // A cover's coefficients are tamer, so it wins a near tie.
        let best = usize::from(efficacies[1] > 0.99 * efficacies[0]);
        let taken = efficacies[best] > LEAST_EFFICACY && self.substitution.submit(round, &self.knapsacks[best]);
        self.special[kind] += u64::from(taken && best == 1);
        taken
    }
}
