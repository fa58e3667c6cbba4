//! Reliability branching: candidates are ranked by their pseudocosts, and those with too short a history are tried
//! out first by a few dual simplex iterations in each child.

mod pseudocosts;
mod rule;
mod sets;

pub use self::pseudocosts::Pseudocosts;
pub use self::rule::{Branch, BranchingRule};
pub use self::sets::split_set;
use super::context::Context;
use super::effort::Account;
use super::instance::PresolvedMip;
use super::solver::{Excursion, Solved, Solver};
use crate::bound_change::BoundChange;
use crate::index::{Col, RowVec};
use crate::solution::BoundSide;
use crate::tolerance::ANSWER_FEASIBILITY;

/// Trials end after this many in a row that do not beat the best.
const LOOKAHEAD: usize = 8;

/// Trials may take this share of the work, after a first allowance.
const SHARE: f64 = 0.25;
const ALLOWANCE: u64 = 50_000_000;

/// The least and most iterations of one trial.
const TRIAL_ITERATIONS: (u64, u64) = (20, 40);

/// The bound that each child of a column moves.
pub const SIDES: [BoundSide; 2] = [BoundSide::Upper, BoundSide::Lower];

/// Two sets of bounds, one of which every solution meets.
#[derive(Clone, Debug)]
pub struct Split {
    /// The column whose pseudocosts stand for the split.
    pub key: Col,
    /// How far each child moves the key; zero if the split has no pseudocosts.
    pub distances: [f64; 2],
    pub children: [Vec<BoundChange>; 2],
}

impl Split {
    /// Between `below` and the next whole number.
    pub fn at(col: Col, value: f64, below: f64) -> Self {
        let children = [vec![BoundChange::upper(col, below)], vec![BoundChange::lower(col, below + 1.0)]];
        Self { key: col, distances: [value - below, below + 1.0 - value], children }
    }
}

pub enum Choice {
    Branch {
        split: Split,
        /// Proven for each child.
        bounds: [f64; 2],
        /// Whether the children's gains have been observed already.
        tried: bool,
    },
    /// One child is of no interest, so the node takes the other's bounds. The number bounds what is given up.
    Narrow(Vec<BoundChange>, f64),
    /// Neither child is of interest.
    Prune(f64),
}

#[derive(Clone, Debug)]
struct Candidate {
    col: Col,
    score: f64,
    /// For a set.
    split: Option<Box<Split>>,
}

/// What a trial says of a child.
#[derive(Clone, Copy)]
struct Trial {
    pruned: bool,
    gain: f64,
    bound: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Brancher {
    candidates: Vec<Candidate>,
    is_partition: RowVec<bool>,
    /// What a node usually takes.
    pub node_iterations: u64,
    /// A success is a trial that prunes a child.
    pub trials: Account,
    /// A success is a set of type 3 that beats the best column.
    pub partitions: Account,
}

fn distances(value: f64) -> [f64; 2] {
    let below = value.floor();
    [value - below, below + 1.0 - value]
}

impl Brancher {
    pub fn new(instance: &PresolvedMip, may_split: impl Fn(Col) -> bool) -> Self {
        let mut is_partition = RowVec::default();
        for row in sets::partition_rows(instance) {
            if instance.rows.entries(row).all(|entry| may_split(entry.0)) {
                is_partition.resize(instance.model.num_rows(), false);
                is_partition[row] = true;
            }
        }
        Self { is_partition, ..Self::default() }
    }

    /// A guess at how much worse than the LP the best solution below the node is.
    pub fn expected_loss(solver: &Solver) -> f64 {
        let loss = |&col: &Col| {
            solver.pseudocosts.gains(col, distances(solver.lp.x[col])).into_iter().fold(f64::INFINITY, f64::min)
        };
        solver.fractional.iter().map(loss).sum()
    }

    /// Best first.
    fn list_candidates(&mut self, solver: &Solver) {
        let (instance, x) = (&solver.instance, &solver.lp.x);
        let score =
            |col: Col, distances: [f64; 2]| solver.pseudocosts.score(col, solver.pseudocosts.gains(col, distances));
        self.candidates.clear();
        self.candidates.extend(solver.fractional.iter().map(|&col| Candidate {
            col,
            score: score(col, distances(x[col])),
            split: None,
        }));
        let size = |col: Col| if x[col].abs() > ANSWER_FEASIBILITY { x[col].abs() } else { 0.0 };
        for set in instance.model.sos.iter().filter(|set| !crate::verify::set_holds(set, x)) {
            if let Some(split) = split_set(instance, &solver.domain.local, set, size) {
                self.candidates.push(Candidate {
                    col: split.key,
                    score: score(split.key, split.distances),
                    split: Some(split.into()),
                });
            }
        }
        let priority = |candidate: &Candidate| instance.guides[candidate.col].priority;
        let highest = self.candidates.iter().map(priority).max();
        self.candidates.retain(|candidate| Some(priority(candidate)) == highest);
        self.candidates.sort_unstable_by(|a, b| b.score.total_cmp(&a.score).then(a.col.cmp(&b.col)));
    }

    /// How many observations make a column reliable. It falls as trials use up their share.
    fn reliability(&self, solver: &Solver, context: &Context) -> f64 {
        let allowance = ALLOWANCE as f64 / f64::from(1 + 20 * context.nesting);
        let used = self.trials.work as f64 / (SHARE * solver.total_work(context) as f64 + allowance);
        let wanted = context.options.reliability as f64;
        if used > 1.5 { 0.0 } else { (wanted * (2.0 - 2.0 * used)).clamp(wanted.min(0.2), wanted) }
    }

    /// The LP is optimal. Gives nothing if there is no candidate.
    fn by_reliability(&mut self, solver: &mut Solver, context: &mut Context) -> Option<Choice> {
        self.list_candidates(solver);
        context.budget.spend(40 * self.candidates.len() + 4 * solver.instance.model.sos.len());
        let reliability = if self.candidates.len() > 1 { self.reliability(solver, context) } else { 0.0 };
        let iterations = (2 * self.node_iterations).clamp(TRIAL_ITERATIONS.0, TRIAL_ITERATIONS.1);
        let mut excursion = None;
        let choice = self.choose_with_trials(solver, context, reliability, iterations, &mut excursion);
        excursion.into_iter().for_each(|excursion| solver.come_home(excursion));
        choice
    }

    fn choose_with_trials(
        &mut self,
        solver: &mut Solver,
        context: &mut Context,
        reliability: f64,
        iterations: u64,
        excursion: &mut Option<Excursion>,
    ) -> Option<Choice> {
        let (mut best, mut best_score, mut misses) = (None, f64::NEG_INFINITY, 0);
        let untried =
            |split: Split, solver: &Solver| Choice::Branch { split, bounds: [solver.lp.objective; 2], tried: false };
        for at in 0..self.candidates.len() {
            let Candidate { col, score, .. } = self.candidates[at];
            let reliable = solver.pseudocosts.observations(col) >= reliability;
            if reliable && score <= best_score {
                continue;
            }
            let value = solver.lp.x[col];
            let split =
                self.candidates[at].split.take().map_or_else(|| Split::at(col, value, value.floor()), |split| *split);
            let (choice, score) = match reliable {
                true => (untried(split, solver), score),
                false => self.try_out(solver, context, split, iterations, excursion),
            };
            if !matches!(choice, Choice::Branch { .. }) {
                return Some(choice);
            }
            misses += 1;
            if score > best_score {
                (best, best_score, misses) = (Some(choice), score, 0);
            }
            if misses >= LOOKAHEAD || context.stopped() {
                break;
            }
        }
        if let Some(split) = self.partition_worth_trying(solver, context).filter(|_| reliability > 0.0) {
            let before = context.work();
            let (choice, score) = self.try_out(solver, context, split, iterations, excursion);
            self.partitions.charge(context.work() - before, score > best_score);
            if score > best_score {
                return Some(choice);
            }
        }
        best
    }

    fn partition_worth_trying(&mut self, solver: &Solver, context: &mut Context) -> Option<Split> {
        if self.is_partition.is_empty()
            || !self.partitions.is_below(0.25 * self.partitions.rate().powi(2), solver.total_work(context))
        {
            return None;
        }
        let work = 30 * solver.fractional.len();
        self.partitions.work += work as u64;
        context.budget.spend(work);
        let split = sets::split_partition(
            &solver.instance,
            &solver.domain.local,
            |row| self.is_partition[row],
            &solver.fractional,
            &solver.lp.x,
        )?;
        let priority = |col: Col| solver.instance.guides[col].priority;
        self.candidates.first().is_some_and(|first| priority(split.key) >= priority(first.col)).then_some(split)
    }

    /// Returns what to do if this split is chosen, and its score.
    fn try_out(
        &mut self,
        solver: &mut Solver,
        context: &mut Context,
        split: Split,
        iterations: u64,
        excursion: &mut Option<Excursion>,
    ) -> (Choice, f64) {
        let before = context.work();
        let excursion = excursion.get_or_insert_with(|| solver.set_out());
        let mut trials = [Trial { pruned: false, gain: 0.0, bound: solver.lp.objective }; 2];
        for child in [1, 0] {
            trials[child] = try_child(solver, context, &split, child, iterations);
            solver.go_back(excursion);
            if trials[child].pruned {
                break;
            }
        }
        self.trials.charge(context.work() - before, trials[0].pruned || trials[1].pruned);
        let score = solver.pseudocosts.score(split.key, trials.map(|trial| trial.gain));
        let [down, up] = split.children.clone();
        match trials.map(|trial| trial.pruned || trial.bound > solver.cutoff.close_enough) {
            [true, true] => (Choice::Prune(trials[0].bound.min(trials[1].bound)), f64::INFINITY),
            [true, false] => (Choice::Narrow(up, trials[0].bound), f64::INFINITY),
            [false, true] => (Choice::Narrow(down, trials[1].bound), f64::INFINITY),
            [false, false] => (Choice::Branch { split, bounds: trials.map(|trial| trial.bound), tried: true }, score),
        }
    }
}

fn try_child(solver: &mut Solver, context: &mut Context, split: &Split, child: usize, iterations: u64) -> Trial {
    let (parent, mark) = (solver.lp.objective, solver.domain.mark());
    solver.domain.decide(&split.children[child]);
    let feasible = solver.propagate(context);
    let inferences = solver.domain.steps_since(mark);
    let solved = if feasible { solver.probe(context, iterations) } else { Solved::Pruned };
    let objective = solver.lp.simplex.objective();
    let trial = match solved {
        Solved::Pruned => {
            Trial { pruned: true, gain: 0.0, bound: if feasible { solver.proven } else { f64::INFINITY } }
        }
        Solved::Optimal => Trial { pruned: false, gain: objective - parent, bound: solver.proven.max(parent) },
        Solved::Unfinished => Trial { pruned: false, gain: objective - parent, bound: parent },
        Solved::Unbounded | Solved::Failed => Trial { pruned: false, gain: 0.0, bound: parent },
    };
    if split.distances[child] > 0.0 {
        solver.pseudocosts.note_branch(split.key, SIDES[child], inferences, trial.pruned);
        let gain = if trial.pruned { trial.bound - parent } else { trial.gain };
        solver.pseudocosts.note_gain(split.key, SIDES[child], gain, split.distances[child]);
    }
    if solved == Solved::Optimal {
        offer_if_integral(solver, context);
    }
    trial
}

fn offer_if_integral(solver: &mut Solver, context: &mut Context) {
    let tolerance = context.options.integer_tolerance;
    let is_whole =
        |(col, value): (Col, f64)| !solver.instance.branchable[col] || super::solver::fractionality(value) <= tolerance;
    if solver.lp.simplex.basic_cols().all(is_whole) {
        let mut values = crate::index::ColVec::default();
        solver.lp.simplex.write_values(&mut values);
        if solver.instance.model.sos.iter().all(|set| crate::verify::set_holds(set, &values)) {
            solver.offer(context, values, "strong branching");
        }
    }
}
