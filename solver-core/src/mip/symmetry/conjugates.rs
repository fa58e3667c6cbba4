//! Adds conjugates `h g h^-1` to the generators, so that orbital fixing finds larger stabilisers.
//!
//! Orbital fixing approximates a node's stabiliser by the group of the known permutations that respect its branching
//! decisions. For `k` interchangeable bins the generators are `k - 1` exchanges, and one decision may rule out most of
//! them. Their conjugates are all the exchanges of two bins, each as sparse as the first, and these generate every
//! stabiliser.

use rustc_hash::FxHashSet;

use super::graph::mix_hash;
use super::group::{ColumnPermutation, SymmetryComponent};
use crate::budget::Budget;
use crate::index::{Col, ColVec, indices};

/// The most moved columns in all conjugates together, since they are sent with the root package.
const MAX_CONJUGATE_ENTRIES: usize = 250_000;

/// The most conjugates that move one column, since the cost of branching on it grows with their number.
const MAX_CONJUGATES_PER_COLUMN: usize = 200;

/// The work for a component, per entry of its generators. In a small group, more work would mostly find known
/// conjugates.
const CONJUGATION_WORK_PER_ENTRY: u64 = 2000;

/// The work for all components together.
const MAX_CONJUGATION_WORK: u64 = 20_000_000;

/// The state of closing a set of symmetry generators under conjugation.
struct ConjugateClosure {
    /// Scratch space for a permutation, which is the identity between uses.
    image: ColVec<Col>,
    /// For each column, the generators that move it.
    generators_moving: ColVec<Vec<usize>>,
    /// For each column, how many conjugates move it.
    conjugates_moving: ColVec<usize>,
    entries_left: usize,
}

/// Fills in the conjugates of each component, within the limits above.
pub fn add_conjugates_to_components(components: &mut [SymmetryComponent], num_cols: usize, budget: &mut Budget) {
    let image = indices(num_cols).collect();
    let generators_moving = ColVec::filled(num_cols, Vec::new());
    let mut closure = ConjugateClosure {
        image,
        generators_moving,
        conjugates_moving: ColVec::filled(num_cols, 0),
        entries_left: MAX_CONJUGATE_ENTRIES,
    };
    budget.within(MAX_CONJUGATION_WORK, |budget| {
        for component in components.iter_mut().filter(|component| component.generators.len() > 1) {
            let work = CONJUGATION_WORK_PER_ENTRY * component.generators.iter().map(Vec::len).sum::<usize>() as u64;
            component.conjugates = budget.within(work, |budget| closure.conjugates_of(&component.generators, budget));
        }
    });
}

/// A hash that does not depend on the order of the pairs, so that a known conjugate is recognised before it is built.
fn fingerprint(pairs: impl Iterator<Item = (Col, Col)>) -> u64 {
    pairs.fold(0, |sum, (from, to)| sum.wrapping_add(mix_hash(u64::from(from.0) << 32 | u64::from(to.0))))
}

impl ConjugateClosure {
    /// Searches breadth first, so that a closure that is cut short is spread evenly over the generators.
    fn conjugates_of(&mut self, generators: &[ColumnPermutation], budget: &mut Budget) -> Vec<ColumnPermutation> {
        for (number, generator) in generators.iter().enumerate() {
            generator.iter().for_each(|&(col, _)| self.generators_moving[col].push(number));
        }
        let mut seen: FxHashSet<_> = generators.iter().map(|pairs| fingerprint(pairs.iter().copied())).collect();
        let (mut known, mut next) = (generators.to_vec(), 0);
        // The latest permutation that each generator has been applied to.
        let mut applied = vec![usize::MAX; generators.len()];
        while next < known.len() && known[next].len() <= self.entries_left && !budget.exhausted() {
            // A generator that shares no column with a permutation commutes with it.
            let sharing =
                known[next].iter().flat_map(|&(col, _)| &self.generators_moving[col]).inspect(|_| budget.spend(1));
            let fresh = |&number: &usize| std::mem::replace(&mut applied[number], next) != next;
            let overlapping: Vec<usize> = sharing.copied().filter(fresh).collect();
            for number in overlapping {
                if !budget.exhausted() {
                    let conjugate = self.new_conjugate(&known[next], &generators[number], &mut seen, budget);
                    known.extend(conjugate.filter(|conjugate| self.reserve_space(conjugate)));
                }
            }
            next += 1;
        }
        known.split_off(generators.len())
    }

    /// The conjugate of `permutation` by `by`, unless it has been seen.
    fn new_conjugate(
        &mut self,
        permutation: &ColumnPermutation,
        by: &ColumnPermutation,
        seen: &mut FxHashSet<u64>,
        budget: &mut Budget,
    ) -> Option<ColumnPermutation> {
        by.iter().for_each(|&(from, to)| self.image[from] = to);
        let pairs = permutation.iter().map(|&(from, to)| (self.image[from], self.image[to]));
        let conjugate: Option<ColumnPermutation> = seen.insert(fingerprint(pairs.clone())).then(|| pairs.collect());
        by.iter().for_each(|&(from, _)| self.image[from] = from);
        budget.spend(10 + permutation.len() + by.len());
        let mut conjugate = conjugate?;
        conjugate.sort_unstable();
        budget.spend(8 * conjugate.len());
        Some(conjugate)
    }

    /// Returns whether a conjugate fits within the limits, and if so counts it against them.
    fn reserve_space(&mut self, conjugate: &ColumnPermutation) -> bool {
        let fits = conjugate.len() <= self.entries_left
            && conjugate.iter().all(|&(col, _)| self.conjugates_moving[col] < MAX_CONJUGATES_PER_COLUMN);
        if fits {
            self.entries_left -= conjugate.len();
            conjugate.iter().for_each(|&(col, _)| self.conjugates_moving[col] += 1);
        }
        fits
    }
}
