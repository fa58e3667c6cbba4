//! Lifted knapsack cover cuts and lifted flow cover cuts, for a knapsack over binaries `z` with positive weights `a`.
//!
//! A cover `C` is a set of binaries whose weight exceeds the capacity by `lambda > 0`. Without continuous terms, that
//! gives the cover inequality `sum_C z <= |C| - 1`. With continuous terms `s`, as when flows have been replaced by
//! their variable bounds, it gives the flow cover inequality `sum_C min(a, lambda) (1 - z) + s >= lambda`. Both are
//! lifted to the other binaries by a superadditive function (sequence-independent lifting).

use super::bound_substitution::{AT_BOUND_TOLERANCE, MixedKnapsack};

/// Finds a cover of a knapsack and lifts its inequality, with scratch space that is reused.
#[derive(Clone, Debug, Default)]
pub struct CoverCutLifter {
    /// The positions of the cover's members in the knapsack.
    members: Vec<usize>,
    in_cover: Vec<bool>,
    /// The sum of the `k` largest weights in the cover, for each `k`.
    partial_sums: Vec<f64>,
}

impl CoverCutLifter {
    /// Replaces the knapsack by a lifted cover inequality. Returns false if it has a general integer, or has no cover
    /// among the binaries that are positive in the LP.
    pub fn lift(&mut self, knapsack: &mut MixedKnapsack) -> bool {
        if knapsack.integers.iter().any(|term| term.range != 1.0) {
            return false;
        }
        for at in 0..knapsack.integers.len() {
            if knapsack.integers[at].coefficient < 0.0 {
                knapsack.complement(at);
            }
        }
        let Some(excess) = self.choose_cover(knapsack) else { return false };
        self.members
            .sort_unstable_by(|&a, &b| knapsack.integers[b].coefficient.total_cmp(&knapsack.integers[a].coefficient));
        self.in_cover.clear();
        self.in_cover.resize(knapsack.integers.len(), false);
        self.members.iter().for_each(|&at| self.in_cover[at] = true);
        if knapsack.continuous.is_empty() {
            self.lift_knapsack_cover(knapsack, excess)
        } else {
            self.lift_flow_cover(knapsack, excess)
        }
    }

    /// Takes the binaries at one and then those of the largest weighted value, until their weight exceeds the capacity.
    /// Returns the excess, `lambda`.
    fn choose_cover(&mut self, knapsack: &MixedKnapsack) -> Option<f64> {
        let terms = &knapsack.integers;
        let min_excess = 1e-5 * knapsack.rhs.max(1.0);
        self.members.clear();
        self.members.extend(
            (0..terms.len()).filter(|&at| terms[at].value > AT_BOUND_TOLERANCE && terms[at].coefficient > 1e-9),
        );
        let is_below_one = |at: usize| terms[at].value < 1.0 - AT_BOUND_TOLERANCE;
        let load = |at: usize| terms[at].value * terms[at].coefficient;
        self.members.sort_unstable_by(|&a, &b| is_below_one(a).cmp(&is_below_one(b)).then(load(b).total_cmp(&load(a))));
        let mut excess = -knapsack.rhs;
        let last = self.members.iter().position(|&at| {
            excess += terms[at].coefficient;
            excess > min_excess
        })?;
        self.members.truncate(last + 1);
        (knapsack.rhs > min_excess).then_some(excess)
    }

    /// Lifts a knapsack cover inequality. The largest weights in the cover are capped at a level at which the cover
    /// just fits (after Letchford and Souli). A binary that weighs more than the `k` largest capped weights displaces
    /// more than `k` members, so it gets the coefficient `k`.
    fn lift_knapsack_cover(&mut self, knapsack: &mut MixedKnapsack, excess: f64) -> bool {
        let weight = |at: usize| knapsack.integers[at].coefficient;
        let (mut remaining_weight, mut level) = (-excess, 0.0);
        for (count, &at) in (1..).zip(&self.members) {
            remaining_weight += weight(at);
            level = remaining_weight / count as f64;
            if self.members.get(count).is_none_or(|&next| weight(next) <= level) {
                break;
            }
        }
        self.partial_sums.clear();
        self.partial_sums.extend(self.members.iter().scan(0.0, |sum, &at| {
            *sum += weight(at).min(level);
            Some(*sum)
        }));
        let margin = 1e-6 * knapsack.rhs.max(1.0);
        for (term, &member) in knapsack.integers.iter_mut().zip(&self.in_cover) {
            let exceeded = self.partial_sums.partition_point(|&sum| sum + margin < term.coefficient);
            term.coefficient = exceeded.max(usize::from(member)) as f64;
        }
        knapsack.rhs = (self.members.len() - 1) as f64;
        true
    }

    /// Lifts a flow cover inequality. Let `A_k` be the sum of the `k` largest weights above `lambda` in the cover. The
    /// lifting function stays at `k lambda` from `A_k` to `A_(k+1) - lambda`, and has slope one elsewhere.
    fn lift_flow_cover(&mut self, knapsack: &mut MixedKnapsack, lambda: f64) -> bool {
        let weights = self.members.iter().map(|&at| knapsack.integers[at].coefficient);
        self.partial_sums.clear();
        self.partial_sums.extend(weights.clone().take_while(|&weight| weight > lambda).scan(0.0, |sum, weight| {
            *sum += weight;
            Some(*sum)
        }));
        if self.partial_sums.is_empty() {
            return false;
        }
        knapsack.rhs = weights.map(|weight| weight.min(lambda)).sum::<f64>() - lambda;
        for (term, &member) in knapsack.integers.iter_mut().zip(&self.in_cover) {
            let steps =
                self.partial_sums.partition_point(|&sum| sum < term.coefficient).min(self.partial_sums.len() - 1);
            let lifted = steps as f64 * lambda + (term.coefficient - (self.partial_sums[steps] - lambda)).max(0.0);
            term.coefficient = if member { term.coefficient.min(lambda) } else { lifted };
        }
        true
    }
}
