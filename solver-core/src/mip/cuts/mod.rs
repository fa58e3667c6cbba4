//! Cutting planes. Each round asks the separators that have paid so far, puts their cuts in the pool, and moves the
//! best violated ones from there into the LP.

mod aggregation;
mod clique;
mod cover;
mod generator;
mod gomory;
mod implied;
mod knapsack;
mod mir;
mod path;
mod pool;
mod round;
mod selection;
pub(crate) mod sparse_sum;
mod variable_bounds;
mod zero_half;

use self::generator::Generator;
pub use self::pool::Pool;
use self::round::Round;
use self::selection::{Offer, Selector};
use self::variable_bounds::{VariableBound, variable_bounds};
use super::context::Context;
use super::effort::Account;
use super::hooks::rows::Rows;
use super::instance::PresolvedMip;
use super::solver::Solver;
use crate::budget::Budget;
use crate::index::{ColVec, Idx};

/// The work of one separator in one round: a fixed part, and a multiple of the model's size.
const ROUND_WORK: (usize, usize) = (300_000, 50);

/// The share of that work in the tree and in heuristics.
const HURRIED: f64 = 0.2;

/// A round adds at most this many cuts, and one for every so many rows.
const MOST_CUTS: (usize, usize) = (200, 5);

/// A round adds about this many terms at most, and half the model's size.
const MOST_TERMS: usize = 2000;

/// A cut that no round picks is forgotten sooner than one that has been in the LP.
const NEW_CUT_AGE: u32 = 26;

/// What several separators use.
struct Shared {
    generator: Generator,
    variable_bounds: ColVec<Vec<VariableBound>>,
}

/// Finds cutting planes. It is asked in the root's rounds and in the tree, less often the longer it has found nothing
/// that the LP takes.
pub trait Separator: Send {
    /// For the log.
    fn name(&self) -> &'static str {
        "user"
    }

    /// Hands violated cuts to the round.
    fn separate(&mut self, round: &mut CutRound);
}

/// One separator's turn at an optimum of the relaxation.
pub struct CutRound<'a, 'solver> {
    round: &'a mut Round<'solver>,
    shared: &'a mut Shared,
    /// A user's cuts, which are cleaned afterwards.
    rows: Rows,
    user_cols: usize,
}

impl CutRound<'_, '_> {
    /// The point to be cut off, in the model's own columns.
    pub fn values(&self) -> &[f64] {
        &self.round.solver.lp.x.as_slice()[..self.user_cols]
    }

    /// Takes the cuts. Those that are hardly violated, or nearly parallel to better ones, are not used.
    pub fn rows(&mut self) -> &mut Rows {
        &mut self.rows
    }

    /// A user's cut may have any length.
    fn close(self, budget: &mut Budget) {
        let Self { round, rows, .. } = self;
        rows.fault.into_iter().for_each(|fault| budget.fail(format!("a separator's cut {fault}")));
        let longest = std::mem::replace(&mut round.longest, usize::MAX);
        for cut in rows.cuts {
            cut.terms.iter().for_each(|&(col, value)| round.add_term(col.index(), value));
            round.finish(cut.rhs);
        }
        round.longest = longest;
    }
}

struct Member {
    separator: Box<dyn Separator>,
    /// A success is a round in which one of its cuts enters the LP.
    account: Account,
    cuts: u64,
    failures_in_a_row: u32,
    rounds_to_skip: u32,
}

pub struct Separation {
    members: Vec<Member>,
    /// So many of the first members are the user's, whose work is not counted but guessed.
    users: usize,
    shared: Shared,
    selector: Selector,
    offers: Vec<Offer>,
}

impl Separation {
    pub fn new(instance: &PresolvedMip, context: &mut Context) -> Self {
        let (options, mut separators) = (context.options, std::mem::take(&mut context.hooks.separators));
        let users = separators.len();
        let mut add = |wanted: bool, make: &dyn Fn() -> Box<dyn Separator>| {
            separators.extend((wanted && options.cuts).then(make))
        };
        let from_rows = options.mir_cuts || options.cover_cuts || options.flow_cover_cuts;
        add(options.implied_bound_cuts, &|| Box::new(implied::ImpliedBounds));
        add(options.clique_cuts, &|| Box::new(clique::Cliques::new(instance)));
        add(options.path_cuts, &|| Box::<path::Paths>::default());
        add(from_rows, &|| Box::new(aggregation::Aggregation::new(options.mir_cuts)));
        add(options.gomory_cuts, &|| Box::<gomory::Gomory>::default());
        add(options.zero_half_cuts, &|| Box::new(zero_half::ZeroHalf));
        let shared = Shared { generator: Generator::new(options), variable_bounds: variable_bounds(instance) };
        let member = |separator| Member {
            separator,
            account: Account::default(),
            cuts: 0,
            failures_in_a_row: 0,
            rounds_to_skip: 0,
        };
        let members = separators.into_iter().map(member).collect();
        Self { members, users, shared, selector: Selector::default(), offers: Vec::new() }
    }

    pub fn has_users(&self) -> bool {
        self.users > 0
    }

    /// Adds violated cuts from the pool to the LP, and returns their entries.
    pub fn recall_cuts(&mut self, solver: &mut Solver, context: &mut Context) -> Vec<usize> {
        let (lp, global) = (&mut solver.lp, &solver.domain.global);
        self.offers.clear();
        let work = lp
            .pool
            .search(&lp.x, |entry, cut, violation| self.offers.push(Offer::new(entry, cut, violation, &lp.x, global)));
        context.budget.spend(work + 50 * self.offers.len());
        if self.offers.is_empty() {
            return Vec::new();
        }
        let count = MOST_CUTS.0 + solver.instance.model.num_rows() / MOST_CUTS.1;
        let terms = MOST_TERMS + solver.instance.size() / 2;
        let (picked, work) = self.selector.select(&mut self.offers, &lp.pool, lp.x.len(), count, terms);
        context.budget.spend(work);
        lp.add_cuts(&picked);
        picked
    }

    /// Separates the LP's optimum, adds cuts to the LP, and returns their entries.
    pub fn separate(&mut self, solver: &mut Solver, context: &mut Context, in_tree: bool) -> Vec<usize> {
        let effort = if in_tree || !context.thorough { HURRIED } else { 1.0 };
        let allowance = (effort * (ROUND_WORK.0 + ROUND_WORK.1 * solver.instance.size()) as f64) as usize;
        let mut round = Round::new(solver, in_tree);
        self.shared.generator.substitution.prepare(&mut round, &self.shared.variable_bounds);
        self.shared.generator.sum.grow(round.variables.len());
        let mut outcomes = Vec::new();
        for (at, member) in self.members.iter_mut().enumerate() {
            context.budget.spend(std::mem::take(&mut round.work));
            if member.rounds_to_skip > 0 || context.stopped() {
                member.rounds_to_skip = member.rounds_to_skip.saturating_sub(1);
                continue;
            }
            round.work_limit = allowance;
            round.work += if at < self.users { round.variables.len() } else { 0 };
            let user_cols = context.problem.model.num_cols();
            let mut turn =
                CutRound { round: &mut round, shared: &mut self.shared, rows: Rows::new(user_cols), user_cols };
            member.separator.separate(&mut turn);
            turn.close(context.budget);
            let solver = &mut *round.solver;
            let mut entries = Vec::new();
            for cut in round.found.drain(..) {
                solver.watch.check_row(context, member.separator.name(), &cut.terms, cut.rhs);
                entries.extend(solver.lp.pool.insert(&solver.instance, cut, NEW_CUT_AGE));
            }
            outcomes.push((at, round.work, entries));
        }
        context.budget.spend(round.work);
        let picked = self.recall_cuts(solver, context);
        for (at, work, entries) in outcomes {
            let (member, taken) =
                (&mut self.members[at], entries.iter().filter(|&&entry| solver.lp.pool.is_in_lp(entry)).count());
            member.account.charge(work as u64, taken > 0);
            member.cuts += taken as u64;
            member.failures_in_a_row = if taken > 0 { 0 } else { member.failures_in_a_row + 1 };
            member.rounds_to_skip = (1 << member.failures_in_a_row.min(7)) / 2 - member.failures_in_a_row.min(1);
        }
        picked
    }

    /// A line for each kind of cut that has been looked for.
    pub fn statistics(&self) -> impl Iterator<Item = String> {
        let members = self
            .members
            .iter()
            .map(|member| format!("{} cuts: {} ({})", member.separator.name(), member.cuts, member.account));
        let special = ["knapsack cover", "flow cover"].into_iter().zip(self.shared.generator.special);
        members.chain(special.map(|(name, count)| format!("{name} cuts: {count} among those found")))
    }
}
