//! Adds conjugates `h g h^-1` to the generators.
//!
//! The tree takes as a node's stabiliser the group of the known permutations that respect its decisions. Of `k`
//! interchangeable bins the generators are `k - 1` exchanges, and one decision may rule out most of them. Their
//! conjugates are all the exchanges of two bins, each as sparse as the first, and these generate every stabiliser.

use rustc_hash::FxHashSet;

use super::graph::mix;
use super::{Component, Permutation};
use crate::budget::Budget;
use crate::index::{Col, ColVec, indices};

/// The moved columns of all conjugates together, which travel with the root package.
const MOST_ENTRIES: usize = 250_000;

/// A decision on a column costs as much as there are permutations that move it.
const MOST_PER_COLUMN: usize = 200;

/// Closing a small group finds mostly what is known, so its effort is tied to the size of the generators.
const WORK_PER_ENTRY: u64 = 2000;
const MOST_WORK: u64 = 20_000_000;

struct Closure {
    /// The identity, between uses.
    image: ColVec<Col>,
    /// The generators that move each column, and how many conjugates do.
    moving: ColVec<Vec<usize>>,
    movers: ColVec<usize>,
    room: usize,
}

pub fn add(components: &mut [Component], num_cols: usize, budget: &mut Budget) {
    let image = indices(num_cols).collect();
    let moving = ColVec::filled(num_cols, Vec::new());
    let mut closure = Closure { image, moving, movers: ColVec::filled(num_cols, 0), room: MOST_ENTRIES };
    budget.within(MOST_WORK, |budget| {
        for component in components.iter_mut().filter(|component| component.generators.len() > 1) {
            let work = WORK_PER_ENTRY * component.generators.iter().map(Vec::len).sum::<usize>() as u64;
            component.conjugates = budget.within(work, |budget| closure.of(&component.generators, budget));
        }
    });
}

/// The same for every order of the pairs, so that a known conjugate is recognised before it is built.
fn fingerprint(pairs: impl Iterator<Item = (Col, Col)>) -> u64 {
    pairs.fold(0, |sum, (from, to)| sum.wrapping_add(mix(u64::from(from.0) << 32 | u64::from(to.0))))
}

impl Closure {
    /// Breadth first, so that a closure that is cut short is spread evenly over the generators.
    fn of(&mut self, generators: &[Permutation], budget: &mut Budget) -> Vec<Permutation> {
        for (number, generator) in generators.iter().enumerate() {
            generator.iter().for_each(|&(col, _)| self.moving[col].push(number));
        }
        let mut seen: FxHashSet<_> = generators.iter().map(|pairs| fingerprint(pairs.iter().copied())).collect();
        let (mut known, mut next) = (generators.to_vec(), 0);
        // The latest permutation that each generator has been applied to.
        let mut applied = vec![usize::MAX; generators.len()];
        while next < known.len() && known[next].len() <= self.room && !budget.exhausted() {
            // A generator that shares no column with a permutation commutes with it.
            let sharing = known[next].iter().flat_map(|&(col, _)| &self.moving[col]).inspect(|_| budget.spend(1));
            let fresh = |&number: &usize| std::mem::replace(&mut applied[number], next) != next;
            let overlapping: Vec<usize> = sharing.copied().filter(fresh).collect();
            for number in overlapping {
                if !budget.exhausted() {
                    let conjugate = self.new_conjugate(&known[next], &generators[number], &mut seen, budget);
                    known.extend(conjugate.filter(|conjugate| self.admit(conjugate)));
                }
            }
            next += 1;
        }
        known.split_off(generators.len())
    }

    fn new_conjugate(
        &mut self,
        of: &Permutation,
        by: &Permutation,
        seen: &mut FxHashSet<u64>,
        budget: &mut Budget,
    ) -> Option<Permutation> {
        by.iter().for_each(|&(from, to)| self.image[from] = to);
        let pairs = of.iter().map(|&(from, to)| (self.image[from], self.image[to]));
        let conjugate: Option<Permutation> = seen.insert(fingerprint(pairs.clone())).then(|| pairs.collect());
        by.iter().for_each(|&(from, _)| self.image[from] = from);
        budget.spend(10 + of.len() + by.len());
        let mut conjugate = conjugate?;
        conjugate.sort_unstable();
        budget.spend(8 * conjugate.len());
        Some(conjugate)
    }

    fn admit(&mut self, conjugate: &Permutation) -> bool {
        let fits = conjugate.len() <= self.room && conjugate.iter().all(|pair| self.movers[pair.0] < MOST_PER_COLUMN);
        if fits {
            self.room -= conjugate.len();
            conjugate.iter().for_each(|pair| self.movers[pair.0] += 1);
        }
        fits
    }
}
