//! A fake solver for one kind of MIP, the covering knapsack: choose the cheapest items whose weights reach a demand.
//!
//! A node at depth `d` has fixed the first `d` items. Its bound is weak on purpose, so that trees are large.

use branchwork_core::budget::WORK_PER_SECOND;
use branchwork_core::index::{Col, ColVec, Idx, Row};
use branchwork_core::mip::RootPackage;
use branchwork_core::model::{ColKind, ColMatrix, Model};
use branchwork_core::options::Options;
use branchwork_core::task::{
    BoundChange, Cutoff, FeasibleSolution, Node, ObjectiveGranularity, SharedKnowledge, SubtreeResult, SubtreeTask,
};

use super::*;

/// The work that is counted for each node.
const FAKE_NODE_WORK: u64 = WORK_PER_SECOND / 2000;

/// A small covering knapsack instance for tests, with a plain branch-and-bound search that solves it.
pub struct FakeCoveringSolver {
    /// Each item's cost and weight.
    items: Vec<(f64, f64)>,
    demand: f64,
}

impl FakeCoveringSolver {
    pub fn random(rng: &mut fastrand::Rng) -> Self {
        let item = |_| (f64::from(rng.u32(10..60)), f64::from(rng.u32(10..60)));
        let items: Vec<_> = (0..12).map(item).collect();
        let share = if rng.u8(..10) == 0 { 1.01 } else { 0.6 };
        Self { demand: share * items.iter().map(|(_, weight)| weight).sum::<f64>(), items }
    }

    /// An instance in which any one item meets the demand, and item `k` costs `costs[k]`.
    pub fn of_costs(costs: &[f64]) -> Self {
        Self { items: costs.iter().map(|&cost| (cost, 1.0)).collect(), demand: 1.0 }
    }

    pub fn problem(&self, options: Options) -> Arc<Problem> {
        let count = self.items.len();
        let model = Model {
            cost: self.items.iter().map(|&(cost, _)| cost).collect(),
            col_lower: ColVec::filled(count, 0.0),
            col_upper: ColVec::filled(count, 1.0),
            kind: ColVec::filled(count, ColKind::Integer),
            row_lower: vec![self.demand].into(),
            row_upper: vec![f64::INFINITY].into(),
            matrix: ColMatrix::from_lines(1, self.items.iter().map(|&(_, weight)| [(Row(0), weight)])),
            ..Model::default()
        };
        Arc::new(Problem { model, options, ..Problem::default() })
    }

    /// The optimal cost by enumeration. It is infinite if there is no solution.
    pub fn optimum(&self) -> f64 {
        let totals = (0..1 << self.items.len()).map(|chosen| self.totals(chosen));
        totals.filter(|&(_, weight)| weight >= self.demand).map(|(cost, _)| cost).fold(f64::INFINITY, f64::min)
    }

    /// The cost and weight of the items whose bits are set.
    fn totals(&self, chosen: u32) -> (f64, f64) {
        let items = self.items.iter().enumerate().filter(|(k, _)| chosen >> k & 1 == 1);
        items.fold((0.0, 0.0), |(costs, weights), (_, (cost, weight))| (costs + cost, weights + weight))
    }

    pub fn solution(&self, chosen: u32) -> Arc<FeasibleSolution> {
        let values = (0..self.items.len()).map(|k| f64::from(chosen >> k & 1)).collect();
        Arc::new(FeasibleSolution { objective: self.totals(chosen).0, values, source: "fake".into() })
    }

    /// Searches depth first, for at most `max_nodes` nodes.
    pub fn search(
        &self,
        task: SubtreeTask,
        max_nodes: u64,
        cutoff: impl Fn(f64) -> Cutoff,
        mut best: f64,
    ) -> TaskReport {
        let mut left = searched(task.nodes.into_iter().rev().collect());
        let (mut nodes, mut solutions) = (0, Vec::new());
        while nodes < max_nodes.min(task.node_limit).min(task.work / FAKE_NODE_WORK)
            && let Some(node) = left.open.pop()
        {
            nodes += 1;
            let changes = node.path.segments().map(|segment| segment.changes[0]);
            let chosen = changes.fold(0, |chosen, change| chosen | (change.value as u32) << change.col.0);
            let (cost, weight) = self.totals(chosen);
            if cost > cutoff(best).improving {
                continue;
            }
            if cost > cutoff(best).within_gap {
                left.dropped_bound = left.dropped_bound.min(cost);
            } else if weight >= self.demand {
                best = cost;
                solutions.push(self.solution(chosen));
            } else if let Some((item_cost, _)) = self.items.get(node.depth as usize) {
                let col = Col::new(node.depth as usize);
                left.open.push(child(&node, BoundChange::upper(col, 0.0), cost));
                left.open.push(child(&node, BoundChange::lower(col, 1.0), cost + item_cost));
            }
        }
        let effort = SolveEffort { work: nodes * FAKE_NODE_WORK, iterations: 3 * nodes, nodes };
        TaskReport { effort, solutions, outcome: TaskOutcome::Searched(left) }
    }
}

pub fn child(parent: &Node, change: BoundChange, bound: f64) -> Node {
    let (path, depth) = (parent.path.extended([change].into(), true), parent.depth + 1);
    Node { path, depth, bound, estimate: bound - 10.0 * f64::from(depth), ..Node::default() }
}

pub fn searched(open: Vec<Node>) -> SubtreeResult {
    let (dropped_bound, failed_bound) = (f64::INFINITY, f64::INFINITY);
    SubtreeResult { open, dropped_bound, failed_bound, knowledge: SharedKnowledge::default(), wants_restart: false }
}

pub fn rooted(bound: f64, objective_step: f64) -> TaskOutcome {
    let granularity = ObjectiveGranularity { step: objective_step, origin: 0.0 };
    TaskOutcome::RootSolved(Arc::new(RootPackage { bound, granularity, ..RootPackage::default() }))
}
