//! Branching on special ordered sets (SOS; Beale and Tomlin), and on set partitioning rows (GUB branching).
//!
//! The members are split at the mean of their weights under the LP's values, and each child fixes one part to zero. In
//! a set of type 2, the member at the split stays free in both.

use super::disjunction::BranchingDisjunction;
use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec, Row};
use crate::mip::domain::DomainBounds;
use crate::mip::instance::PresolvedMip;
use crate::model::{Sos, SosKind};
use crate::tolerance::ANSWER_FEASIBILITY;
use crate::verify;

/// A row of binaries that sum to one is branched as a set only if this many of them are fractional.
const MIN_FRACTIONAL_MEMBERS: usize = 4;

/// The changes that fix these members to zero.
fn fix_to_zero(members: impl Iterator<Item = Col>, bounds: &DomainBounds) -> Vec<BoundChange> {
    let both = members.flat_map(|col| [BoundChange::upper(col, 0.0), BoundChange::lower(col, 0.0)]);
    both.filter(|&change| !bounds.implies(change) || bounds.get(change.col, change.side) != 0.0).collect()
}

/// The last position of the first part. Returns `None` if the members with a positive size already satisfy the set.
fn split_position(members: &[(Col, f64)], kind: SosKind, size: impl Fn(Col) -> f64) -> Option<usize> {
    let first = members.iter().position(|&(col, _)| size(col) > 0.0)?;
    let last = members.iter().rposition(|&(col, _)| size(col) > 0.0)?;
    let earliest = first + usize::from(kind == SosKind::Two);
    let mass: f64 = members.iter().map(|&(col, _)| size(col)).sum();
    let mean = members.iter().map(|&(col, weight)| size(col) * weight).sum::<f64>() / mass;
    (earliest < last)
        .then(|| members.partition_point(|&(_, weight)| weight <= mean).saturating_sub(1).clamp(earliest, last - 1))
}

/// Splits a set so that neither child allows all the members with a positive `size`. The largest member is the key, and
/// the first child fixes it to zero unless it stays free in both.
pub fn split_set(
    instance: &PresolvedMip,
    bounds: &DomainBounds,
    set: &Sos,
    size: impl Fn(Col) -> f64,
) -> Option<BranchingDisjunction> {
    let is_zero = |col: Col| instance.lp_bounds(col, bounds) == (0.0, 0.0);
    let size = |col: Col| if is_zero(col) { 0.0 } else { size(col) };
    let position = split_position(&set.members, set.kind, size)?;
    let mut parts = [&set.members[..position + usize::from(set.kind != SosKind::Two)], &set.members[position + 1..]];
    let key = set.members.iter().map(|&(col, _)| col).reduce(|a, b| if size(b) > size(a) { b } else { a })?;
    if parts[1].iter().any(|member| member.0 == key) {
        parts.swap(0, 1);
    }
    let mut children = parts.map(|part| fix_to_zero(part.iter().map(|&(col, _)| col), bounds));
    if set.kind == SosKind::One && parts[0].iter().all(|member| member.0 == key || is_zero(member.0)) {
        // The second child need only cover the points where `key` is nonzero, so it can fix to zero every column that
        // shares a set of type 1 with `key`.
        let sets = instance.sets_of[key].iter().map(|&(set, _)| &instance.model.sos[set]);
        let neighbours = sets.filter(|set| set.kind == SosKind::One).flat_map(|set| &set.members).map(|&(col, _)| col);
        children[1] = fix_to_zero(neighbours.filter(|&col| col != key), bounds);
    }
    Some(BranchingDisjunction { pseudocost_col: key, distances: [1.0; 2], children })
}

/// A member's absolute value, or zero if that is within the tolerance.
pub fn member_size(value: f64) -> f64 {
    if value.abs() > ANSWER_FEASIBILITY { value.abs() } else { 0.0 }
}

/// A disjunction for each special ordered set that `x` violates.
pub fn split_violated_sets(
    instance: &PresolvedMip,
    bounds: &DomainBounds,
    x: &ColVec<f64>,
) -> impl Iterator<Item = BranchingDisjunction> {
    let violated = instance.model.sos.iter().filter(|set| !verify::is_sos_satisfied(set, x));
    violated.filter_map(|set| split_set(instance, bounds, set, |col| member_size(x[col])))
}

/// The set partitioning rows: binaries that sum to one. They are sets of type 3, whether declared or not.
pub fn partition_rows(instance: &PresolvedMip) -> Vec<Row> {
    let model = &instance.model;
    let sums_to_one = |row: Row| model.row_lower[row] == 1.0 && model.row_upper[row] == 1.0;
    let of_binaries = |row: Row| instance.rows.entries(row).all(|(col, value)| value == 1.0 && instance.is_binary(col));
    model
        .rows()
        .filter(|&row| {
            sums_to_one(row) && instance.rows.entries(row).len() >= MIN_FRACTIONAL_MEMBERS && of_binaries(row)
        })
        .collect()
}

/// Splits the set partitioning row that has the most fractional columns. Without declared weights, the costs order its
/// members.
pub fn split_partition(
    instance: &PresolvedMip,
    bounds: &DomainBounds,
    is_partition: impl Fn(Row) -> bool,
    fractional: &[Col],
    x: &ColVec<f64>,
) -> Option<BranchingDisjunction> {
    let of_col = |&col: &Col| instance.model.matrix.entries(col).map(|(row, _)| row);
    let mut rows: Vec<Row> = fractional.iter().flat_map(of_col).filter(|&row| is_partition(row)).collect();
    rows.sort_unstable();
    let row = rows
        .chunk_by(|a, b| a == b)
        .max_by_key(|same| same.len())
        .filter(|same| same.len() >= MIN_FRACTIONAL_MEMBERS)?[0];
    let weight = |col: Col| instance.branching_preferences[col].weight.unwrap_or(instance.model.cost[col]);
    let mut members: Vec<(Col, f64)> = instance.rows.entries(row).map(|(col, _)| (col, weight(col))).collect();
    members.sort_by(|a, b| a.1.total_cmp(&b.1));
    if members.iter().any(|member| instance.branching_preferences[member.0].weight.is_none()) {
        members.iter_mut().enumerate().for_each(|(position, member)| member.1 = position as f64);
    }
    let set = Sos { name: String::new(), kind: SosKind::Three, members };
    let disjunction = split_set(instance, bounds, &set, |col| if x[col] > 1e-6 { x[col] } else { 0.0 })?;
    Some(BranchingDisjunction { distances: [0.0; 2], ..disjunction })
}
