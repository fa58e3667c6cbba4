//! The implications that probing has found, for clique merging and for branch-and-cut. An implication is a bound that
//! holds when a binary column has a given value.

use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec};
use crate::presolve::state::PresolveState;
use crate::solution::BoundSide;

/// A binary column and one of its values.
pub type BinaryLiteral = (Col, bool);

/// The implications whose columns are still present and unchanged in meaning, and that still tighten a bound.
fn valid_implications(state: &PresolveState) -> impl Iterator<Item = (BinaryLiteral, BoundChange)> {
    let is_same = move |col: Col| state.cols[col].alive && !state.cols[col].is_redefined;
    state.implications.iter().copied().filter(move |&((col, _), bound)| {
        is_same(col)
            && is_same(bound.col)
            && state.cols[col].is_binary()
            && state.cols[bound.col].bounds.distance_inside(bound.side, bound.value) > 0.0
    })
}

/// The pairs of literals that cannot both be true, each once.
pub fn conflicts(state: &PresolveState) -> Vec<[BinaryLiteral; 2]> {
    let between_binaries = valid_implications(state).filter(|(_, bound)| state.cols[bound.col].is_binary());
    let pairs = between_binaries.map(|(literal, bound)| (literal, (bound.col, bound.side == BoundSide::Upper)));
    let mut pairs: Vec<_> = pairs.map(|(first, second)| [first.min(second), first.max(second)]).collect();
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

/// The tightest implied bounds on non-binary columns, with the column indices of the reduced model.
pub fn bounds(state: &PresolveState, new_col: &ColVec<Col>) -> Vec<(BinaryLiteral, BoundChange)> {
    let on_others = valid_implications(state).filter(|(_, bound)| !state.cols[bound.col].is_binary());
    let renumbered = |((col, value), bound): (BinaryLiteral, BoundChange)| {
        ((new_col[col], value), BoundChange { col: new_col[bound.col], ..bound })
    };
    let mut bounds: Vec<_> = on_others.map(renumbered).collect();
    let key = |&(literal, bound): &(BinaryLiteral, BoundChange)| (literal, bound.col, bound.side);
    let looseness = |(_, bound): &(BinaryLiteral, BoundChange)| {
        if bound.side == BoundSide::Upper { bound.value } else { -bound.value }
    };
    bounds.sort_unstable_by(|a, b| key(a).cmp(&key(b)).then(looseness(a).total_cmp(&looseness(b))));
    bounds.dedup_by_key(|implication| key(implication));
    bounds
}
