//! Reliability branching (Achterberg, Koch and Martin).
//!
//! Candidates are ranked by their pseudocosts. Those with too few observations to be *reliable* are evaluated by strong
//! branching first. The number of observations that counts as reliable falls as strong branching uses up its share of
//! the work.

use super::disjunction::{BranchingDisjunction, BranchingOutcome, SelectedBranching, rounding_distances};
use super::rule::{Branch, BranchingRule};
use super::sets::{partition_rows, split_partition, split_violated_sets};
use super::strong_branching::StrongBranching;
use crate::index::{Col, RowVec};
use crate::mip::context::level::SolveLevel;
use crate::mip::context::meter::EffortMeter;
use crate::mip::hooks::focus_node::FocusNode;
use crate::mip::instance::PresolvedMip;
use crate::mip::state::probing_mode::ProbingMode;
use crate::mip::state::search_state::SearchView;
use crate::mip::statistics::TechniqueStatistics;
use crate::options::Options;

/// The evaluation of candidates ends after this many in a row that do not beat the best.
const LOOKAHEAD_CANDIDATES: usize = 8;
/// Strong branching may take this share of the work.
const STRONG_BRANCHING_WORK_SHARE: f64 = 0.25;
/// The work that strong branching may take in the main solve beyond its share. A sub-MIP gets a fraction of this.
const STRONG_BRANCHING_BASE_WORK: u64 = 50_000_000;
/// Strong branching gives a child twice the iterations of an average node, but at least this many.
const MIN_CHILD_ITERATIONS: u64 = 20;
/// Strong branching gives a child at most this many iterations.
const MAX_CHILD_ITERATIONS: u64 = 40;

/// A fractional column or a violated set that could be branched on, with its pseudocost score.
#[derive(Clone, Debug)]
struct BranchingCandidate {
    col: Col,
    score: f64,
    /// The disjunction of a set. `None` for a column, whose disjunction is made when it is needed.
    disjunction: Option<Box<BranchingDisjunction>>,
}

/// The built-in branching rule.
pub struct ReliabilityBranching {
    candidates: Vec<BranchingCandidate>,
    /// The work that strong branching may take in addition to its share.
    base_work: f64,
    child_iterations: u64,
    strong_branching: StrongBranching,
    /// The set partitioning rows that may be branched on as sets. The vector is empty if there are none.
    is_partition: RowVec<bool>,
    /// A success is a set partitioning row that beats the best column.
    partition_statistics: TechniqueStatistics,
}

impl ReliabilityBranching {
    pub fn new(level: SolveLevel) -> Self {
        Self {
            candidates: Vec::new(),
            base_work: STRONG_BRANCHING_BASE_WORK as f64 / f64::from(1 + 20 * level.nesting()),
            child_iterations: MIN_CHILD_ITERATIONS,
            strong_branching: StrongBranching::default(),
            is_partition: RowVec::default(),
            partition_statistics: TechniqueStatistics::default(),
        }
    }

    /// Allows branching on each set partitioning row whose columns all pass `is_allowed`.
    pub fn allow_partitions(&mut self, instance: &PresolvedMip, is_allowed: impl Fn(Col) -> bool) {
        for row in partition_rows(instance) {
            if instance.rows.entries(row).all(|(col, _)| is_allowed(col)) {
                self.is_partition.resize(instance.model.num_rows(), false);
                self.is_partition[row] = true;
            }
        }
    }

    /// Adapts the iteration limit of strong branching to what an average node takes.
    pub fn set_mean_node_iterations(&mut self, iterations: u64) {
        self.child_iterations = (2 * iterations).clamp(MIN_CHILD_ITERATIONS, MAX_CHILD_ITERATIONS);
    }

    pub fn strong_branching_statistics(&self) -> TechniqueStatistics {
        self.strong_branching.statistics()
    }

    pub fn partition_statistics(&self) -> TechniqueStatistics {
        self.partition_statistics
    }

    /// Lists the candidates of the highest priority, best first.
    fn list_candidates(&mut self, SearchView { instance, domain, lp, pseudocosts, .. }: SearchView) {
        let x = lp.solution.values();
        let score = |col: Col, distances: [f64; 2]| pseudocosts.score(col, pseudocosts.gains(col, distances));
        self.candidates.clear();
        self.candidates.extend(lp.solution.fractional().iter().map(|&col| BranchingCandidate {
            col,
            score: score(col, rounding_distances(x[col])),
            disjunction: None,
        }));
        self.candidates.extend(split_violated_sets(instance, &domain.local, x).map(|disjunction| BranchingCandidate {
            col: disjunction.pseudocost_col,
            score: score(disjunction.pseudocost_col, disjunction.distances),
            disjunction: Some(disjunction.into()),
        }));
        let priority = |candidate: &BranchingCandidate| instance.branching_preferences[candidate.col].priority;
        let highest = self.candidates.iter().map(priority).max();
        self.candidates.retain(|candidate| Some(priority(candidate)) == highest);
        self.candidates.sort_unstable_by(|a, b| b.score.total_cmp(&a.score).then(a.col.cmp(&b.col)));
    }

    /// How many observations make a column reliable.
    fn reliability_threshold(&self, options: &Options, meter: &EffortMeter) -> f64 {
        let allowed = STRONG_BRANCHING_WORK_SHARE * meter.total_work() as f64 + self.base_work;
        let (used, wanted) = (self.strong_branching.statistics().work() as f64 / allowed, options.reliability as f64);
        if used > 1.5 { 0.0 } else { (wanted * (2.0 - 2.0 * used)).clamp(wanted.min(0.2), wanted) }
    }

    /// Chooses how to split the node, whose LP has to be optimal. Returns `None` if there is no candidate.
    fn select(&mut self, probing: &mut ProbingMode) -> Option<BranchingOutcome> {
        self.list_candidates(probing.view());
        let sets = probing.view().instance.model.sos.len();
        probing.meter().spend(40 * self.candidates.len() + 4 * sets);
        let threshold = if self.candidates.len() > 1 {
            self.reliability_threshold(probing.options(), probing.meter())
        } else {
            0.0
        };
        let (mut best, mut best_score, mut misses) = (None, f64::NEG_INFINITY, 0);
        for candidate in &mut self.candidates {
            let (col, view) = (candidate.col, probing.view());
            let is_reliable = view.pseudocosts.observations(col) >= threshold;
            if is_reliable && candidate.score <= best_score {
                continue;
            }
            let value = view.lp.solution.values()[col];
            let disjunction = candidate
                .disjunction
                .take()
                .map_or_else(|| BranchingDisjunction::on_column(col, value, value.floor()), |set| *set);
            let (outcome, score) = if is_reliable {
                let child_bounds = [view.lp.solution.objective(); 2];
                let branching = SelectedBranching { disjunction, child_bounds, updates_pseudocosts: true };
                (BranchingOutcome::Branch(branching), candidate.score)
            } else {
                self.strong_branching.evaluate(probing, disjunction, self.child_iterations)
            };
            if !matches!(outcome, BranchingOutcome::Branch(_)) {
                return Some(outcome);
            }
            misses += 1;
            if score > best_score {
                (best, best_score, misses) = (Some(outcome), score, 0);
            }
            if misses >= LOOKAHEAD_CANDIDATES || probing.meter().must_stop() {
                break;
            }
        }
        if let Some(disjunction) = self.partition_candidate(probing).filter(|_| threshold > 0.0) {
            let before = probing.meter().work();
            let (outcome, score) = self.strong_branching.evaluate(probing, disjunction, self.child_iterations);
            self.partition_statistics.record_call(probing.meter().work() - before, score > best_score);
            if score > best_score {
                return Some(outcome);
            }
        }
        best
    }

    /// A disjunction on a set partitioning row, unless such rows have used up their share of the work. That share grows
    /// with how often they have beaten the best column.
    fn partition_candidate(&mut self, probing: &mut ProbingMode) -> Option<BranchingDisjunction> {
        let share = 0.25 * self.partition_statistics.success_rate().powi(2);
        if self.is_partition.is_empty()
            || !self.partition_statistics.is_below_share(share, probing.meter().total_work())
        {
            return None;
        }
        let work = 30 * probing.view().lp.solution.fractional().len();
        self.partition_statistics.record_work(work as u64);
        probing.meter().spend(work);
        let SearchView { instance, domain, lp, .. } = probing.view();
        let is_partition = |row| self.is_partition[row];
        let disjunction =
            split_partition(instance, &domain.local, is_partition, lp.solution.fractional(), lp.solution.values())?;
        let priority = |col: Col| instance.branching_preferences[col].priority;
        (priority(disjunction.pseudocost_col) >= priority(self.candidates.first()?.col)).then_some(disjunction)
    }
}

impl BranchingRule for ReliabilityBranching {
    fn choose(&mut self, node: &mut FocusNode) -> Option<Branch> {
        self.select(&mut node.probing_mode()).map(Branch::built_in)
    }
}
