//! Mixing cuts from the successive sums of a chain of rows, such as the `(l, S)` inequalities of lot sizing.
//!
//! Each sum is relaxed to `s + delta Z_i >= b_i`, with one continuous part `s` that covers all of theirs, a whole `Z_i`,
//! and `0 < b_1 < b_2 < ... <= delta`. Any choice of them then gives `s >= sum((b_i - b_(i-1)) (1 - Z_i))`.

use super::knapsack::{Item, Knapsack, NEAR};

/// One relaxed sum. With `delta` above every coefficient, `Z` is the sum of the integers that help to meet it.
#[derive(Clone, Debug)]
struct Base {
    need: f64,
    /// `1 - Z` at the LP's point.
    shortfall: f64,
    integers: std::ops::Range<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Mixing {
    bases: Vec<Base>,
    integers: Vec<Item>,
    reals: Vec<Item>,
    trial: Knapsack,
    /// The best cut since `clear`, if the efficacy is positive.
    pub cut: Knapsack,
    pub efficacy: f64,
}

impl Mixing {
    pub fn clear(&mut self) {
        self.bases.clear();
        self.integers.clear();
        self.reals.clear();
        self.efficacy = 0.0;
    }

    /// Takes the next sum of the chain. Returns false if it asks for no more than the last, or is met already.
    pub fn extend(&mut self, knapsack: &Knapsack) -> bool {
        self.trial.copy_from(knapsack);
        for at in 0..self.trial.integers.len() {
            if self.trial.integers[at].coefficient > 0.0 && self.trial.integers[at].range == 1.0 {
                self.trial.complement(at);
            }
        }
        let helping = self.trial.integers.iter().filter(|item| item.coefficient < 0.0);
        let (need, shortfall) = (-self.trial.rhs, 1.0 - helping.clone().map(|item| item.value).sum::<f64>());
        if need <= self.bases.last().map_or(0.0, |base| base.need) + NEAR || shortfall <= NEAR {
            return false;
        }
        let start = self.integers.len();
        self.integers.extend(helping);
        self.bases.push(Base { need, shortfall, integers: start..self.integers.len() });
        for item in &self.trial.reals {
            match self.reals.iter_mut().find(|known| known.is_same_distance(item)) {
                Some(known) => known.coefficient = known.coefficient.min(item.coefficient),
                None => self.reals.push(*item),
            }
        }
        self.mix();
        true
    }

    /// A base is worth choosing if it falls shorter than all that need more.
    fn mix(&mut self) {
        let mut longest = 0.0;
        let falls_shorter = |base: &&Base| {
            let shorter = base.shortfall > longest;
            longest = base.shortfall.max(longest);
            shorter
        };
        let mut chosen = self.bases.iter().rev().filter(falls_shorter).peekable();
        self.trial.integers.clear();
        self.trial.reals.clone_from(&self.reals);
        self.trial.rhs = 0.0;
        let mut count = 0;
        while let Some(base) = chosen.next() {
            let step = base.need - chosen.peek().map_or(0.0, |next| next.need);
            self.trial.rhs -= step;
            self.trial
                .integers
                .extend(self.integers[base.integers.clone()].iter().map(|&item| item.with_coefficient(-step)));
            count += 1;
        }
        let efficacy = self.trial.efficacy();
        if count > 1 && efficacy > self.efficacy {
            self.efficacy = efficacy;
            std::mem::swap(&mut self.cut, &mut self.trial);
        }
    }
}
