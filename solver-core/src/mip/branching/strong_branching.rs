//! Strong branching (Applegate and others): evaluates a disjunction by propagation and a few dual simplex iterations in
//! each child. The results also initialise the pseudocosts.

use super::disjunction::{
    BranchingDisjunction, BranchingOutcome, CHILD_SIDES, DOWN_CHILD, SelectedBranching, UP_CHILD,
};
use crate::index::ColVec;
use crate::mip::relaxation::lp::NodeRelaxation;
use crate::mip::relaxation::solution::fractionality;
use crate::mip::state::probing_mode::ProbingMode;
use crate::mip::state::search_state::{LpOutcome, SearchView};
use crate::mip::statistics::TechniqueStatistics;
use crate::verify;

/// What strong branching has shown of one child.
#[derive(Clone, Copy)]
struct StrongBranchingResult {
    pruned: bool,
    /// How much the objective has risen. Unlike `bound`, it is not proven.
    gain: f64,
    bound: f64,
}

/// Evaluates branching candidates by strong branching, and counts the work that this takes.
#[derive(Default)]
pub struct StrongBranching {
    /// A success is an evaluation that prunes a child.
    statistics: TechniqueStatistics,
}

impl StrongBranching {
    pub fn statistics(&self) -> TechniqueStatistics {
        self.statistics
    }

    /// Returns what to do if this disjunction is chosen, and its score. Each child gets at most `iterations`.
    pub fn evaluate(
        &mut self,
        probing: &mut ProbingMode,
        disjunction: BranchingDisjunction,
        iterations: u64,
    ) -> (BranchingOutcome, f64) {
        let before = probing.meter().work();
        probing.start();
        let mut results =
            [StrongBranchingResult { pruned: false, gain: 0.0, bound: probing.view().lp.solution.objective() }; 2];
        for child in [UP_CHILD, DOWN_CHILD] {
            results[child] = evaluate_child(probing, &disjunction, child, iterations);
            probing.restore();
            if results[child].pruned {
                break;
            }
        }
        self.statistics.record_call(probing.meter().work() - before, results.iter().any(|result| result.pruned));
        let SearchView { pseudocosts, incumbent, .. } = probing.view();
        let child_bounds @ [down_bound, up_bound] = results.map(|result| result.bound);
        let outcome = match results.map(|result| result.pruned || incumbent.prunes(result.bound)) {
            [false, false] => {
                let score = pseudocosts.score(disjunction.pseudocost_col, results.map(|result| result.gain));
                let branching = SelectedBranching { disjunction, child_bounds, updates_pseudocosts: false };
                return (BranchingOutcome::Branch(branching), score);
            }
            [true, true] => BranchingOutcome::Prune(down_bound.min(up_bound)),
            [is_down_pruned, _] => {
                let [down, up] = disjunction.children;
                let (changes, pruned_bound) = if is_down_pruned { (up, down_bound) } else { (down, up_bound) };
                BranchingOutcome::Tighten { changes, pruned_bound }
            }
        };
        (outcome, f64::INFINITY)
    }
}

fn evaluate_child(
    probing: &mut ProbingMode,
    disjunction: &BranchingDisjunction,
    child: usize,
    iterations: u64,
) -> StrongBranchingResult {
    let (parent, mark) = (probing.view().lp.solution.objective(), probing.domain().mark());
    probing.domain().decide(&disjunction.children[child]);
    let feasible = probing.propagate();
    let inferences = probing.domain().changes_since(mark);
    let outcome = if feasible { probing.solve_lp_briefly(iterations) } else { LpOutcome::INFEASIBLE };
    let gain = probing.view().lp.relaxation_solver.objective() - parent;
    let result = match outcome {
        LpOutcome::Pruned { bound } => StrongBranchingResult { pruned: true, gain: 0.0, bound },
        LpOutcome::Optimal { bound } => StrongBranchingResult { pruned: false, gain, bound: bound.max(parent) },
        LpOutcome::Unfinished => StrongBranchingResult { pruned: false, gain, bound: parent },
        LpOutcome::Unbounded | LpOutcome::Failed => StrongBranchingResult { pruned: false, gain: 0.0, bound: parent },
    };
    let (col, side, distance) = (disjunction.pseudocost_col, CHILD_SIDES[child], disjunction.distances[child]);
    if distance > 0.0 {
        let gain = if result.pruned { result.bound - parent } else { result.gain };
        probing.pseudocosts().record_branching(col, side, inferences, result.pruned);
        probing.pseudocosts().record_gain(col, side, gain, distance);
    }
    if outcome.is_optimal()
        && let Some(values) = integral_point(probing.view().lp, probing.options().integer_tolerance)
    {
        probing.offer(values, "strong branching");
    }
    result
}

/// The LP solver's current point, if it meets the integrality requirements and the special ordered sets.
fn integral_point(lp: &NodeRelaxation, tolerance: f64) -> Option<ColVec<f64>> {
    let instance = lp.instance();
    if !lp
        .relaxation_solver
        .basic_cols()
        .all(|(col, value)| !instance.branchable[col] || fractionality(value) <= tolerance)
    {
        return None;
    }
    let mut values = ColVec::default();
    lp.relaxation_solver.write_values(&mut values);
    instance.model.sos.iter().all(|set| verify::is_sos_satisfied(set, &values)).then_some(values)
}
