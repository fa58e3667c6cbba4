//! The factorisation `P K P' = L D L'` of a sparse symmetric matrix whose pivots have known signs.
//!
//! Such a matrix, positive definite or quasi-definite, can be factorised in any order, so the order is chosen once, for
//! sparsity alone. A `Graph` is the matrix's pattern, an `Elimination` an order with its cost, and an `Ldl` the factors.
//!
//! This crate is internal. It keeps faer's generic kernels behind plain functions, so that they are compiled once.

mod allocation;
mod elimination;
mod graph;
mod ldl;
mod supernodal;
#[cfg(test)]
mod tests;

pub use self::allocation::allocation_may_fail;
pub use self::elimination::Elimination;
pub use self::graph::Graph;
pub use self::ldl::Ldl;

const NONE: u32 = u32::MAX;

/// The factors would not fit in memory, or in 32-bit indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooLarge;

/// Sorts items into `count` groups. Returns where each group starts, and the items, in their old order within a group.
fn group<T: Copy + Default>(count: usize, items: impl Iterator<Item = (u32, T)> + Clone) -> (Vec<u32>, Vec<T>) {
    let mut start = vec![0_u32; count + 2];
    items.clone().for_each(|(key, _)| start[key as usize + 2] += 1);
    (2..start.len()).for_each(|at| start[at] += start[at - 1]);
    let mut grouped = vec![T::default(); start[count + 1] as usize];
    items.for_each(|(key, item)| {
        let next = &mut start[key as usize + 1];
        grouped[*next as usize] = item;
        *next += 1;
    });
    start.pop();
    (start, grouped)
}

#[inline]
fn span(start: &[u32], line: usize) -> std::ops::Range<usize> {
    start[line] as usize..start[line + 1] as usize
}

fn inverse(order: &[u32]) -> Vec<u32> {
    let mut position = vec![0; order.len()];
    (0..).zip(order).for_each(|(at, &node)| position[node as usize] = at);
    position
}
