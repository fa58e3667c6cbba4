//! Diving heuristics: round some fractional columns, propagate, solve the LP, and repeat until the optimum is integral.
//!
//! When a rounding makes the LP infeasible, the opposite rounding is tried once. If that fails too, the dive ends.

use fastrand::Rng;

use super::Heuristic;
use crate::bound_change::BoundChange;
use crate::index::Col;
use crate::mip::branching::disjunction::{DOWN_CHILD, UP_CHILD};
use crate::mip::branching::sets::{member_size, split_violated_sets};
use crate::mip::hooks::focus_node::FocusNode;
use crate::mip::state::probing_mode::ProbingMode;
use crate::mip::state::search_state::{LpOutcome, SearchView};

/// Between two LP solves, a dive rounds a batch: the number of fractional columns divided by this, plus one. After a
/// batch has failed, it rounds one column at a time.
const ROUNDING_BATCH_DIVISOR: usize = 12;
/// A dive tries the opposite rounding at most this often.
const MAX_DIVE_BACKTRACKS: u32 = 10;

/// A diving heuristic, named for the rule that picks the next column to round and its direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DivingRule {
    /// Fractional diving: the column that is nearest to an integer.
    Fractional,
    /// Coefficient diving: the column with the fewest locks, which can violate the fewest rows.
    Coefficient,
    /// Pseudocost diving: the column whose pseudocosts favour one direction most clearly.
    Pseudocost,
    /// Vector length diving: the column that costs least for each row that it is in, rounded against the objective.
    VectorLength,
    /// Guided diving (Danna, Rothberg and Le Pape): the column that is nearest to its value in the incumbent.
    Guided,
    /// The column with the largest fraction, rounded up, which fixes the most in assignment rows.
    Upward,
}

/// A fractional column with the direction in which a dive would round it.
#[derive(Clone, Copy)]
struct DivingCandidate {
    col: Col,
    /// The lowest score is rounded first.
    score: f64,
    up: bool,
}

/// One decision of a dive, with the alternative that is tried if it fails.
struct DivingDecision {
    preferred: Vec<BoundChange>,
    alternative: Vec<BoundChange>,
}

impl DivingRule {
    fn score_diving_candidate(self, view: SearchView, col: Col) -> DivingCandidate {
        let (value, instance) = (view.lp.solution.values()[col], view.instance);
        let down = value - value.floor();
        let distance = |up: bool| if up { 1.0 - down } else { down };
        // Rounding a column that is almost integral changes too little to be worth a solve.
        let nearness = |up: bool| distance(up) + if distance(up) < 0.01 { 0.3 } else { 0.0 };
        let (score, up) = match self {
            Self::Coefficient => {
                let locks @ [down_locks, up_locks] = instance.locks[col];
                let up = if down_locks == up_locks { down > 0.5 } else { up_locks < down_locks };
                // A direction without locks is left to the rounding heuristic, so the dive takes the other one.
                let up = up != (locks[usize::from(up)] == 0);
                (f64::from(locks[usize::from(up)]) + nearness(up), up)
            }
            Self::Pseudocost => {
                let gains = view.pseudocosts.gains(col, [down, 1.0 - down]).map(|gain| gain + 1e-6);
                let up = if (0.3..0.7).contains(&down) { gains[UP_CHILD] < gains[DOWN_CHILD] } else { down > 0.5 };
                (distance(up).sqrt() * gains[usize::from(up)] / gains[usize::from(!up)], up)
            }
            Self::VectorLength => {
                let (cost, rows) = (instance.model.cost[col], instance.model.matrix.entries(col).len());
                (distance(cost >= 0.0) * (cost.abs() + 1e-6) / (rows + 1) as f64, cost >= 0.0)
            }
            Self::Guided => {
                let up = view.incumbent.values().map_or(down > 0.5, |incumbent| incumbent[col] > value);
                (nearness(up), up)
            }
            Self::Fractional => (nearness(down > 0.5), down > 0.5),
            Self::Upward => (1.0 - down, true),
        };
        DivingCandidate { col, score, up }
    }

    /// The next batch of roundings, best first. If no column is fractional, the batch is one decision on a violated
    /// set.
    fn next_decisions(self, view: SearchView, rng: &mut Rng) -> Vec<DivingDecision> {
        let (x, fractional) = (view.lp.solution.values(), view.lp.solution.fractional());
        if fractional.is_empty() {
            let disjunctions = split_violated_sets(view.instance, &view.domain.local, x);
            let clearest = disjunctions
                .max_by(|a, b| member_size(x[a.pseudocost_col]).total_cmp(&member_size(x[b.pseudocost_col])));
            let keep_key =
                |[without_key, with_key]: [_; 2]| DivingDecision { preferred: with_key, alternative: without_key };
            return clearest.map(|disjunction| keep_key(disjunction.children)).into_iter().collect();
        }
        let mut candidates: Vec<_> = fractional.iter().map(|&col| self.score_diving_candidate(view, col)).collect();
        rng.shuffle(&mut candidates);
        candidates.sort_by(|a, b| a.score.total_cmp(&b.score));
        let round = |&DivingCandidate { col, up, .. }: &DivingCandidate| {
            let change =
                if up { BoundChange::lower(col, x[col].ceil()) } else { BoundChange::upper(col, x[col].floor()) };
            DivingDecision { preferred: vec![change], alternative: vec![view.domain.negation(change)] }
        };
        candidates.iter().take(1 + candidates.len() / ROUNDING_BATCH_DIVISOR).map(round).collect()
    }

    /// Dives from the LP's optimum, and offers the solution under the name `source`. The caller restores the node.
    pub fn dive(self, probing: &mut ProbingMode, source: &str) {
        let (mut backtracks, mut uses_batches) = (0, true);
        loop {
            let (view, rng) = probing.view_and_rng();
            let (model, solution) = (&view.instance.model, &view.lp.solution);
            if solution.is_integral(model) {
                let values = solution.values().clone();
                return probing.offer(values, source);
            }
            let (decisions, work) =
                (self.next_decisions(view, rng), 60 * solution.fractional().len() + 4 * model.sos.len());
            probing.meter().spend(work);
            let Some((first, rest)) = decisions.split_first() else { return };
            let batch = if uses_batches { rest } else { &[] };
            let mut outcome = try_decision(probing, &first.preferred, batch);
            if outcome.is_pruned() && !batch.is_empty() {
                uses_batches = false;
                outcome = try_decision(probing, &first.preferred, &[]);
            }
            if outcome.is_pruned() && backtracks < MAX_DIVE_BACKTRACKS {
                backtracks += 1;
                outcome = try_decision(probing, &first.alternative, &[]);
            }
            if !outcome.is_optimal() || probing.meter().must_stop() {
                return;
            }
        }
    }
}

/// Applies `changes`, and as much of the batch as propagation allows. Takes all back unless the LP then has an optimum.
fn try_decision(probing: &mut ProbingMode, changes: &[BoundChange], batch: &[DivingDecision]) -> LpOutcome {
    let start = probing.domain().mark();
    probing.domain().decide(changes);
    let mut outcome = LpOutcome::INFEASIBLE;
    if probing.propagate() {
        for DivingDecision { preferred, .. } in batch {
            // Only the clock or an interrupt cuts a batch short. A work limit does not.
            if probing.meter().budget().exhausted() && probing.meter().is_out_of_time() {
                break;
            }
            let domain = probing.domain();
            let mark = domain.mark();
            if !preferred.iter().any(|&change| domain.local.implies(domain.negation(change))) {
                domain.decide(preferred);
                if !probing.propagate() {
                    probing.domain().backtrack(mark);
                }
            }
        }
        outcome = probing.solve_lp();
    }
    if !outcome.is_optimal() {
        probing.domain().backtrack(start);
    }
    outcome
}

impl Heuristic for DivingRule {
    fn name(&self) -> &'static str {
        match self {
            Self::Fractional => "fractional dive",
            Self::Coefficient => "lock dive",
            Self::Pseudocost => "pseudocost dive",
            Self::VectorLength => "vector length dive",
            Self::Guided => "guided dive",
            Self::Upward => "upward dive",
        }
    }

    fn applies(&self, node: &FocusNode) -> bool {
        *self != Self::Guided || node.view().incumbent.values().is_some()
    }

    fn run(&mut self, node: &mut FocusNode) {
        node.probing_mode().run_and_restore(|probing| self.dive(probing, self.name()));
    }
}
