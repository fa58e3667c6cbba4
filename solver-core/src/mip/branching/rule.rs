//! The trait of branching rules, and the check of what a user's rule asks for.

use std::ops::RangeBounds;

use super::{Brancher, Choice, Split};
use crate::bound_change::BoundChange;
use crate::index::{Col, Idx};
use crate::mip::hooks::focus_node::Node;
use crate::mip::hooks::rows::interval;

/// Splits a node whose relaxation's optimum is no solution.
pub trait BranchingRule: Send {
    /// With no answer from a user's rule, the built-in one decides.
    fn choose(&mut self, node: &mut Node) -> Option<Branch>;
}

/// How a node is split in two.
pub struct Branch(Plan);

enum Plan {
    Checked(Choice),
    /// The child to be searched first comes first.
    Wished([Vec<(Col, (f64, f64))>; 2]),
}

impl Branch {
    /// An integer column is at most `value`, rounded down, in the first child, and above that in the second.
    pub fn on(col: Col, value: f64) -> Self {
        Self::between([(col, ..=value.floor())], [(col, value.floor() + 1.0..)])
    }

    /// Each child narrows some integer columns to the given ranges, and the first is searched first. Every solution
    /// below the node has to lie in one of them. A child that narrows nothing fails the solve.
    pub fn between(
        first: impl IntoIterator<Item = (Col, impl RangeBounds<f64>)>,
        second: impl IntoIterator<Item = (Col, impl RangeBounds<f64>)>,
    ) -> Self {
        let first = first.into_iter().map(|(col, range)| (col, interval(range))).collect();
        Self(Plan::Wished([first, second.into_iter().map(|(col, range)| (col, interval(range))).collect()]))
    }

    /// Gives nothing, and fails the solve, if the split would not get the search anywhere.
    pub(in crate::mip) fn choice(self, node: &mut Node) -> Option<Choice> {
        match self.0 {
            Plan::Checked(choice) => Some(choice),
            Plan::Wished([first, second]) => {
                // The search takes the second of a split first, if it has no pseudocosts.
                let children = changes(node, &second).and_then(|second| Ok([second, changes(node, &first)?]));
                let children = children.map_err(|fault| node.context.budget.fail(format!("a branch {fault}"))).ok()?;
                let split = Split { key: children[0][0].col, distances: [0.0; 2], children };
                Some(Choice::Branch { split, bounds: [node.solver.lp.objective; 2], tried: true })
            }
        }
    }
}

fn changes(node: &Node, ranges: &[(Col, (f64, f64))]) -> Result<Vec<BoundChange>, &'static str> {
    let (model, mut changes) = (&node.context.problem.model, Vec::new());
    for &(col, (lower, upper)) in ranges {
        if !model.kind.get(col.index()).is_some_and(|kind| kind.is_integer()) {
            return Err("names a column that is not an integer one of the model");
        } else if !(lower < f64::INFINITY && upper > f64::NEG_INFINITY) {
            return Err("has a bound that is not finite");
        }
        let (least, most) = node.bounds(col);
        changes.extend((lower.ceil() > least).then(|| BoundChange::lower(col, lower.ceil() + 0.0)));
        changes.extend((upper.floor() < most).then(|| BoundChange::upper(col, upper.floor())));
    }
    if changes.is_empty() { Err("has a child that narrows no column") } else { Ok(changes) }
}

impl BranchingRule for Brancher {
    fn choose(&mut self, Node { solver, context }: &mut Node) -> Option<Branch> {
        self.by_reliability(solver, context).map(|choice| Branch(Plan::Checked(choice)))
    }
}
