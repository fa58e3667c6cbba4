//! Makes a node's two children, and picks the one to go on with.

use std::sync::Arc;

use super::Search;
use super::node::{BranchingDecision, Node};
use super::process::{Processed, Visit};
use crate::mip::branching::{Brancher, SIDES, Split};
use crate::solution::BoundSide;

impl Search {
    /// Whether the up child, or the child that keeps a set's key, goes first.
    fn prefers_up(&self, split: &Split) -> bool {
        let (solver, col, root_x) = (&self.solver, split.key, &self.solver.root_costs.point);
        if let Some(side) = solver.instance.guides[col].direction {
            return side == BoundSide::Lower;
        }
        if split.distances[0] + split.distances[1] > 1.5 || split.distances[0] == 0.0 || root_x.is_empty() {
            return true;
        }
        // A column tends to go on the way that it has come from the root, and more inferences end a plunge sooner.
        let drift = solver.lp.x[col] - root_x[col];
        let weight = |side: BoundSide, drift: f64| (1.0 + drift) * (solver.pseudocosts.inferences(col, side) + 1e-6);
        weight(BoundSide::Lower, drift) >= weight(BoundSide::Upper, -drift)
    }

    pub(super) fn branch(&mut self, visit: &mut Visit, split: Split, bounds: [f64; 2], observe: bool) -> Processed {
        let up_first = self.prefers_up(&split);
        let (solver, parent) = (&mut self.solver, &visit.node);
        let path = self.walk.extend(solver, &parent.path, std::mem::take(&mut visit.deductions));
        let basis = Some(Arc::new(solver.lp.pack_basis()));
        let gains = solver.pseudocosts.gains(split.key, split.distances);
        let others = solver.lp.objective + (Brancher::expected_loss(solver) - gains[0].min(gains[1])).max(0.0);
        let mut children = [0, 1].map(|child| {
            let bound = parent.bound.max(solver.instance.granularity.round_up(bounds[child]));
            let branching = BranchingDecision {
                col: split.key,
                side: SIDES[child],
                distance: split.distances[child],
                parent_objective: solver.lp.objective,
            };
            Node {
                path: path.extended(split.children[child].as_slice().into(), true),
                depth: parent.depth + 1,
                bound,
                estimate: bound.max(others + gains[child]),
                basis: basis.clone(),
                branching: (observe && branching.distance > 0.0).then_some(branching),
                data: None,
            }
        });
        if up_first {
            children.swap(0, 1);
        }
        Processed::Branched(children.into())
    }
}
