//! Helpers for compressed sparse storage and for permutations.

/// The index that stands for no node, row or column.
pub const NO_NODE: u32 = u32::MAX;

/// A stable counting sort of items by keys below `count`. Returns where each key's group starts, and the sorted items.
pub fn group_by_key<T: Copy + Default>(
    count: usize,
    items: impl Iterator<Item = (u32, T)> + Clone,
) -> (Vec<u32>, Vec<T>) {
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

/// The positions of one row or column in compressed storage.
#[inline]
pub fn line_range(start: &[u32], line: usize) -> std::ops::Range<usize> {
    start[line] as usize..start[line + 1] as usize
}

/// The position of each node in `order`.
pub fn inverse_permutation(order: &[u32]) -> Vec<u32> {
    let mut position = vec![0; order.len()];
    (0..).zip(order).for_each(|(at, &node)| position[node as usize] = at);
    position
}
