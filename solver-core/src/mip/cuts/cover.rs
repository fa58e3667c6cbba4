//! Lifted cover inequalities of a knapsack over binaries with positive weights `a`.
//!
//! A *cover* `C` outweighs the capacity by `lambda > 0`, so not all of it fits. Without continuous terms that gives
//! `sum_C z <= |C| - 1`. With them, as when flows have been replaced by their variable bounds, it gives the flow cover
//! `sum_C min(a, lambda) (1 - z) + s >= lambda`. Both are lifted to the other binaries by a superadditive function.

use super::knapsack::{Knapsack, NEAR};

#[derive(Clone, Debug, Default)]
pub struct Cover {
    /// The places of the cover's members, and then of the rest that are not at zero.
    order: Vec<usize>,
    in_cover: Vec<bool>,
    /// The sums of the heaviest members' weights.
    sums: Vec<f64>,
}

impl Cover {
    /// Turns the knapsack into a lifted cover, if it has a cover among the binaries that the LP uses.
    pub fn lift(&mut self, knapsack: &mut Knapsack) -> bool {
        if knapsack.integers.iter().any(|item| item.range != 1.0) {
            return false;
        }
        for at in 0..knapsack.integers.len() {
            if knapsack.integers[at].coefficient < 0.0 {
                knapsack.complement(at);
            }
        }
        let Some(excess) = self.choose(knapsack) else { return false };
        self.order
            .sort_unstable_by(|&a, &b| knapsack.integers[b].coefficient.total_cmp(&knapsack.integers[a].coefficient));
        self.in_cover.clear();
        self.in_cover.resize(knapsack.integers.len(), false);
        self.order.iter().for_each(|&at| self.in_cover[at] = true);
        if knapsack.reals.is_empty() { self.lift_pure(knapsack, excess) } else { self.lift_flow(knapsack, excess) }
    }

    /// Takes the binaries nearest to one until they outweigh the capacity, and returns by how much they do.
    fn choose(&mut self, knapsack: &Knapsack) -> Option<f64> {
        let items = &knapsack.integers;
        let least = 1e-5 * knapsack.rhs.max(1.0);
        self.order.clear();
        self.order.extend((0..items.len()).filter(|&at| items[at].value > NEAR && items[at].coefficient > 1e-9));
        let key = |at: usize| (items[at].value < 1.0 - NEAR, -items[at].value * items[at].coefficient);
        self.order.sort_unstable_by(|&a, &b| key(a).0.cmp(&key(b).0).then(key(a).1.total_cmp(&key(b).1)));
        let mut excess = -knapsack.rhs;
        let last = self.order.iter().position(|&at| {
            excess += items[at].coefficient;
            excess > least
        })?;
        self.order.truncate(last + 1);
        (knapsack.rhs > least).then_some(excess)
    }

    /// The heavy members are cut down to one level at which the cover just fits. A binary that outweighs the `k`
    /// heaviest of those weights displaces more than `k` members, so it gets the coefficient `k`.
    fn lift_pure(&mut self, knapsack: &mut Knapsack, excess: f64) -> bool {
        let weight = |at: usize| knapsack.integers[at].coefficient;
        let (mut heavy, mut level) = (-excess, 0.0);
        for (count, &at) in (1..).zip(&self.order) {
            heavy += weight(at);
            level = heavy / count as f64;
            if self.order.get(count).is_none_or(|&next| weight(next) <= level) {
                break;
            }
        }
        self.sums.clear();
        self.sums.extend(self.order.iter().scan(0.0, |sum, &at| {
            *sum += weight(at).min(level);
            Some(*sum)
        }));
        let margin = 1e-6 * knapsack.rhs.max(1.0);
        for (item, &member) in knapsack.integers.iter_mut().zip(&self.in_cover) {
            let outweighed = self.sums.partition_point(|&sum| sum + margin < item.coefficient);
            item.coefficient = outweighed.max(usize::from(member)) as f64;
        }
        knapsack.rhs = (self.order.len() - 1) as f64;
        true
    }

    /// With `A_k` the sum of the `k` heaviest members above `lambda`, the lifting function stays at `k lambda` from
    /// `A_k` to `A_(k+1) - lambda`, and has slope one elsewhere.
    fn lift_flow(&mut self, knapsack: &mut Knapsack, lambda: f64) -> bool {
        let weights = self.order.iter().map(|&at| knapsack.integers[at].coefficient);
        self.sums.clear();
        self.sums.extend(weights.clone().take_while(|&weight| weight > lambda).scan(0.0, |sum, weight| {
            *sum += weight;
            Some(*sum)
        }));
        if self.sums.is_empty() {
            return false;
        }
        knapsack.rhs = weights.map(|weight| weight.min(lambda)).sum::<f64>() - lambda;
        for (item, &member) in knapsack.integers.iter_mut().zip(&self.in_cover) {
            let steps = self.sums.partition_point(|&sum| sum < item.coefficient).min(self.sums.len() - 1);
            let lifted = steps as f64 * lambda + (item.coefficient - (self.sums[steps] - lambda)).max(0.0);
            item.coefficient = if member { item.coefficient.min(lambda) } else { lifted };
        }
        true
    }
}
