//! Moves the domain from one node to another by way of their last common ancestor.

use std::sync::Arc;

use super::node::{Node, NodePath, PathSegment};
use crate::bound_change::BoundChange;
use crate::mip::context::Context;
use crate::mip::domain::{Mark, Reason};
use crate::mip::solver::Solver;

#[derive(Default)]
pub struct Walk {
    /// The segments that the domain holds, from the root down, each with the mark before it.
    entered: Vec<(Arc<PathSegment>, Mark)>,
    /// Where the current node's own deductions begin.
    pub tip: Option<Mark>,
}

impl Walk {
    pub fn clear(&mut self) {
        self.entered.clear();
        self.tip = None;
    }

    /// The branching decisions that lead to the current node, from the root down.
    pub fn decisions(&self) -> impl Iterator<Item = BoundChange> {
        self.entered.iter().filter(|entry| entry.0.decision).flat_map(|entry| entry.0.changes.iter().copied())
    }

    /// Returns false if propagation shows that the node holds no improving solution.
    pub fn enter(&mut self, solver: &mut Solver, context: &mut Context, node: &Node) -> bool {
        let mut path: Vec<&Arc<PathSegment>> = node.path.segments().collect();
        path.reverse();
        let shared =
            self.entered.iter().zip(&path).take_while(|(entry, segment)| Arc::ptr_eq(&entry.0, segment)).count();
        if let Some(mark) = self.entered.get(shared).map(|entry| entry.1).or(self.tip) {
            solver.domain.backtrack(mark);
        }
        self.entered.truncate(shared);
        context.budget.spend(100 + 4 * path.len());
        for (at, &segment) in path.iter().enumerate().skip(shared) {
            let (mark, last) = (solver.domain.mark(), at + 1 == path.len());
            self.tip = Some(mark);
            if segment.decision {
                solver.domain.decide(&segment.changes);
            } else {
                segment.changes.iter().for_each(|&change| solver.domain.tighten(change, Reason::Given));
            }
            if last {
                solver.domain.review();
            }
            let feasible = solver.propagate(context);
            if let Some(branching) = node.branching.filter(|_| last) {
                solver.pseudocosts.note_branch(
                    branching.col,
                    branching.side,
                    solver.domain.steps_since(mark),
                    !feasible,
                );
            }
            if !feasible {
                return false;
            }
            self.entered.push((segment.clone(), mark));
        }
        self.tip = Some(solver.domain.mark());
        !solver.domain.exhausted
    }

    /// Makes the current node's deductions, which the domain holds already, a part of the path to its children.
    pub fn extend(&mut self, solver: &mut Solver, path: &NodePath, deductions: Vec<BoundChange>) -> NodePath {
        let start = self.tip.replace(solver.domain.mark());
        if deductions.is_empty() {
            return path.clone();
        }
        let extended = path.extended(deductions.into(), false);
        self.entered.extend(extended.0.clone().zip(start));
        extended
    }
}
