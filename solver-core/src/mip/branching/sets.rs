//! Branching on sets. The members are split at the mean of their weights under the LP's values, and each child
//! makes one part zero. In a set of type 2, the member at the split stays free in both.

use super::Split;
use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec, Row};
use crate::mip::domain::Bounds;
use crate::mip::instance::PresolvedMip;
use crate::mip::relaxation::Relaxation;
use crate::model::{Sos, SosKind};

/// A row of binaries that sum to one is branched as a set only if this many of them are fractional.
const LEAST_FRACTIONAL: usize = 4;

fn zeros(members: impl Iterator<Item = Col>, bounds: &Bounds) -> Vec<BoundChange> {
    let both = members.flat_map(|col| [BoundChange::upper(col, 0.0), BoundChange::lower(col, 0.0)]);
    both.filter(|&change| !bounds.implies(change) || bounds.get(change.col, change.side) != 0.0).collect()
}

/// The last place of the first part, unless the members with a size already fit the set.
fn split_place(members: &[(Col, f64)], kind: SosKind, size: impl Fn(Col) -> f64) -> Option<usize> {
    let first = members.iter().position(|member| size(member.0) > 0.0)?;
    let last = members.iter().rposition(|member| size(member.0) > 0.0)?;
    let least = first + usize::from(kind == SosKind::Two);
    let mass: f64 = members.iter().map(|member| size(member.0)).sum();
    let mean = members.iter().map(|&(col, weight)| size(col) * weight).sum::<f64>() / mass;
    (least < last).then(|| members.partition_point(|member| member.1 <= mean).saturating_sub(1).clamp(least, last - 1))
}

/// Splits a set so that neither child allows all the members that have a size.
pub fn split_set(instance: &PresolvedMip, bounds: &Bounds, set: &Sos, size: impl Fn(Col) -> f64) -> Option<Split> {
    let is_zero = |col: Col| Relaxation::bounds(instance, col, bounds.lower[col], bounds.upper[col]) == (0.0, 0.0);
    let size = |col: Col| if is_zero(col) { 0.0 } else { size(col) };
    let place = split_place(&set.members, set.kind, size)?;
    let mut parts = [&set.members[..place + usize::from(set.kind != SosKind::Two)], &set.members[place + 1..]];
    let key = set.members.iter().map(|member| member.0).reduce(|a, b| if size(b) > size(a) { b } else { a })?;
    if parts[1].iter().any(|member| member.0 == key) {
        parts.swap(0, 1);
    }
    let mut children = parts.map(|part| zeros(part.iter().map(|member| member.0), bounds));
    if set.kind == SosKind::One && parts[0].iter().all(|member| member.0 == key || is_zero(member.0)) {
        // The second child need only cover the points where `key` is nonzero, so all that conflicts with it is zero.
        let sets = instance.sets_of[key].iter().map(|&(set, _)| &instance.model.sos[set]);
        let neighbours =
            sets.filter(|set| set.kind == SosKind::One).flat_map(|set| &set.members).map(|member| member.0);
        children[1] = zeros(neighbours.filter(|&col| col != key), bounds);
    }
    Some(Split { key, distances: [1.0; 2], children })
}

/// The rows that are sets of type 3, declared or not.
pub fn partition_rows(instance: &PresolvedMip) -> Vec<Row> {
    let model = &instance.model;
    let sums_to_one = |row: Row| model.row_lower[row] == 1.0 && model.row_upper[row] == 1.0;
    let of_binaries = |row: Row| instance.rows.entries(row).all(|(col, value)| value == 1.0 && instance.is_binary(col));
    model
        .rows()
        .filter(|&row| sums_to_one(row) && instance.rows.entries(row).len() >= LEAST_FRACTIONAL && of_binaries(row))
        .collect()
}

/// Splits the partition row that is spread over the most columns. Without declared weights, the costs order them.
pub fn split_partition(
    instance: &PresolvedMip,
    bounds: &Bounds,
    is_partition: impl Fn(Row) -> bool,
    fractional: &[Col],
    x: &ColVec<f64>,
) -> Option<Split> {
    let of_col = |&col: &Col| instance.model.matrix.entries(col).map(|entry| entry.0);
    let mut rows: Vec<Row> = fractional.iter().flat_map(of_col).filter(|&row| is_partition(row)).collect();
    rows.sort_unstable();
    let row =
        rows.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).filter(|same| same.len() >= LEAST_FRACTIONAL)?[0];
    let weight = |col: Col| instance.guides[col].weight.unwrap_or(instance.model.cost[col]);
    let mut members: Vec<(Col, f64)> = instance.rows.entries(row).map(|(col, _)| (col, weight(col))).collect();
    members.sort_by(|a, b| a.1.total_cmp(&b.1));
    if members.iter().any(|member| instance.guides[member.0].weight.is_none()) {
        members.iter_mut().enumerate().for_each(|(place, member)| member.1 = place as f64);
    }
    let set = Sos { name: String::new(), kind: SosKind::Three, members };
    let split = split_set(instance, bounds, &set, |col| if x[col] > 1e-6 { x[col] } else { 0.0 })?;
    Some(Split { distances: [0.0; 2], ..split })
}
