//! Detection of parallel rows or columns by hashing. A *line* is a row or a column, and parallel lines are multiples of
//! each other.
//!
//! Each line is divided by its nonzero of least index, and hashed in a way that ignores the order of its nonzeros.
//! Lines with equal hashes are then compared entry by entry.

use rustc_hash::FxHashMap;

use crate::index::{Idx, IndexVec};
use crate::presolve::matrix::{EditableSparseVectors, PresolveNonzero};
use crate::presolve::numerics::CANCELLATION_THRESHOLD;

fn leading_value<I: Idx>(line: &[PresolveNonzero<I>]) -> f64 {
    line.iter().min_by_key(|entry| entry.index.index()).map_or(1.0, |entry| entry.value)
}

fn hash<I: Idx>(line: &[PresolveNonzero<I>]) -> u64 {
    let scale = leading_value(line).recip();
    let mixed = |entry: &PresolveNonzero<I>| {
        let key = (entry.index.index() as u64) << 32 | u64::from(((entry.value * scale) as f32).to_bits());
        let product = u128::from(key ^ 0x2545_f491_4f6c_dd1d) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    line.iter().map(mixed).fold(0, u64::wrapping_add)
}

/// The classes of two or more parallel lines among the candidates. Each line is paired with the factor by which it is a
/// multiple of the first line of its class.
pub fn parallel_classes<Outer: Idx, Inner: Idx>(
    lines: &EditableSparseVectors<Outer, Inner>,
    inner_count: usize,
    candidates: impl Iterator<Item = Outer>,
) -> Vec<Vec<(Outer, f64)>> {
    let candidates: Vec<_> = candidates.filter(|&line| lines.len(line) > 0).collect();
    let mut first_with_hash = FxHashMap::with_capacity_and_hasher(candidates.len(), Default::default());
    let mut matches = Vec::new();
    for line in candidates {
        let first = *first_with_hash.entry(hash(lines.line(line))).or_insert(line);
        if first.index() != line.index() {
            matches.push((first, line));
        }
    }
    matches.sort_by_key(|&(first, _)| first.index());

    let mut scattered = IndexVec::filled(inner_count, 0.0);
    let mut parallel_classes = Vec::new();
    for group in matches.chunk_by(|(a, _), (b, _)| a.index() == b.index()) {
        let (representative, _) = group[0];
        let (mut class, first) = (vec![(representative, 1.0)], lines.line(representative));
        first.iter().for_each(|entry| scattered[entry.index] = entry.value);
        for &(_, line) in group {
            let entries = lines.line(line);
            let factor = leading_value(entries) / leading_value(first);
            let agrees = |e: &PresolveNonzero<Inner>| {
                (e.value - factor * scattered[e.index]).abs() <= CANCELLATION_THRESHOLD * e.value.abs()
            };
            if entries.len() == first.len() && entries.iter().all(agrees) {
                class.push((line, factor));
            }
        }
        first.iter().for_each(|entry| scattered[entry.index] = 0.0);
        parallel_classes.extend((class.len() > 1).then_some(class));
    }
    parallel_classes
}
