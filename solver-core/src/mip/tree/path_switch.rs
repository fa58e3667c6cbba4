//! Path switching: moves the domain from one node to another by way of their last common ancestor.

use std::sync::Arc;

use super::node::{Node, NodePath, NodePathSegment};
use crate::bound_change::BoundChange;
use crate::mip::context::TaskContext;
use crate::mip::domain::{BoundChangeReason, PropagationDomain, TrailMark};
use crate::mip::state::search_state::SearchState;

/// The path from the root to the current node, whose bound changes the domain holds.
#[derive(Default)]
pub struct ActivePath {
    /// The path's segments from the root down, each with the domain's mark before it.
    entered: Vec<(Arc<NodePathSegment>, TrailMark)>,
    /// Where the current node's own deductions begin.
    own_deductions_mark: Option<TrailMark>,
}

impl ActivePath {
    pub fn clear(&mut self) {
        self.entered.clear();
        self.own_deductions_mark = None;
    }

    /// The branching decisions that lead to the current node, from the root down.
    pub fn decisions(&self) -> impl Iterator<Item = BoundChange> {
        self.entered
            .iter()
            .filter(|(segment, _)| segment.decision)
            .flat_map(|(segment, _)| segment.changes.iter().copied())
    }

    /// Makes `node` the current node. Returns false if propagation shows that it holds no improving solution.
    pub fn switch_to(&mut self, node: &Node, state: &mut SearchState, context: &mut TaskContext) -> bool {
        let mut path: Vec<&Arc<NodePathSegment>> = node.path.segments().collect();
        path.reverse();
        let shared =
            self.entered.iter().zip(&path).take_while(|((entered, _), segment)| Arc::ptr_eq(entered, segment)).count();
        if let Some(mark) = self.entered.get(shared).map(|&(_, mark)| mark).or(self.own_deductions_mark) {
            state.domain.backtrack(mark);
        }
        self.entered.truncate(shared);
        context.meter.spend(100 + 4 * path.len());
        for (at, &segment) in path.iter().enumerate().skip(shared) {
            let (mark, is_last) = (state.domain.mark(), at + 1 == path.len());
            self.own_deductions_mark = Some(mark);
            if segment.decision {
                state.domain.decide(&segment.changes);
            } else {
                segment.changes.iter().for_each(|&change| state.domain.tighten(change, BoundChangeReason::External));
            }
            if is_last {
                state.domain.queue_objective_and_learnt();
            }
            let feasible = state.propagate(context);
            if let Some(branching) = node.branching.filter(|_| is_last) {
                state.pseudocosts.record_branching(
                    branching.col,
                    branching.side,
                    state.domain.changes_since(mark),
                    !feasible,
                );
            }
            if !feasible {
                return false;
            }
            self.entered.push((segment.clone(), mark));
        }
        self.own_deductions_mark = Some(state.domain.mark());
        !state.domain.globally_infeasible
    }

    /// Makes the current node's deductions, which the domain holds already, a part of the path to its children.
    pub fn append_deductions(
        &mut self,
        domain: &mut PropagationDomain,
        path: &NodePath,
        deductions: Vec<BoundChange>,
    ) -> NodePath {
        let start = self.own_deductions_mark.replace(domain.mark());
        if deductions.is_empty() {
            return path.clone();
        }
        let extended = path.extended(deductions.into(), false);
        self.entered.extend(extended.0.clone().zip(start));
        extended
    }
}
