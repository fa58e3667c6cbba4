//! What probing has learnt beyond its reductions: the bounds that hold when a binary column has a given value.

use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec};
use crate::presolve::problem::Problem;
use crate::solution::BoundSide;

/// A binary column and one of its values.
pub type Literal = (Col, bool);

/// The implications that still say something about the columns that are left.
fn current(problem: &Problem) -> impl Iterator<Item = (Literal, BoundChange)> {
    let is_same = move |col: Col| problem.cols[col].alive && !problem.cols[col].redefined;
    problem.implications.iter().copied().filter(move |&((col, _), bound)| {
        is_same(col)
            && is_same(bound.col)
            && problem.cols[col].is_binary()
            && problem.cols[bound.col].bounds.room(bound.side, bound.value) > 0.0
    })
}

/// The pairs of literals that exclude each other, each once.
pub fn conflicts(problem: &Problem) -> Vec<[Literal; 2]> {
    let between_binaries = current(problem).filter(|(_, bound)| problem.cols[bound.col].is_binary());
    let pairs = between_binaries.map(|(literal, bound)| (literal, (bound.col, bound.side == BoundSide::Upper)));
    let mut pairs: Vec<_> = pairs.map(|(first, second)| [first.min(second), first.max(second)]).collect();
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

/// The tightest implied bounds on columns that are not binary, in new indices.
pub fn bounds(problem: &Problem, new: &ColVec<Col>) -> Vec<(Literal, BoundChange)> {
    let on_others = current(problem).filter(|(_, bound)| !problem.cols[bound.col].is_binary());
    let renamed = |((col, value), bound): (Literal, BoundChange)| {
        ((new[col], value), BoundChange { col: new[bound.col], ..bound })
    };
    let mut bounds: Vec<_> = on_others.map(renamed).collect();
    let key = |&(literal, bound): &(Literal, BoundChange)| (literal, bound.col, bound.side);
    let looseness = |bound: &BoundChange| if bound.side == BoundSide::Upper { bound.value } else { -bound.value };
    bounds.sort_unstable_by(|a, b| key(a).cmp(&key(b)).then(looseness(&a.1).total_cmp(&looseness(&b.1))));
    bounds.dedup_by_key(|implication| key(implication));
    bounds
}
