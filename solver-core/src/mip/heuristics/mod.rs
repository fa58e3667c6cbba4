//! Primal heuristics, and the schedule that gives each of them work by its success.

mod diving;
pub(crate) mod feasibility_jump;
mod neighbourhood;
mod propagation;
mod pump;
mod rounding;

use self::diving::Dive;
use self::feasibility_jump::Jump;
use self::neighbourhood::{Kind, Neighbourhood};
use super::context::Context;
use super::effort::Account;
use super::hooks::focus_node::Node;
use super::solver::Solver;

/// Sub-MIPs go no deeper than this.
const DEEPEST_NESTING: u32 = 2;

/// One run may take this much work, and as much as this many passes over the model.
const LEAST_WORK: (u64, u64) = (15_000_000, 300);

/// The jump heuristic's work before the first LP, in the same terms.
const JUMP_WORK: (u64, u64) = (100_000, 20);

/// One run at the root may take this share of the root's work so far.
const ROOT_SHARE: f64 = 0.7;

/// A user's heuristic has this claim to work, and each run is taken for this many passes over the model.
const USER_WEIGHT: f64 = 2.0;
const USER_PASSES: usize = 10;

/// The share of the work that rounding at the nodes may take.
const ROUNDING_SHARE: f64 = 0.005;

/// Looks for solutions. It runs at the root, and in the tree as often as its success earns it a share of the work.
pub trait Heuristic: Send {
    /// For the log.
    fn name(&self) -> &'static str {
        "user heuristic"
    }

    fn applies(&self, _node: &Node) -> bool {
        true
    }

    /// Starts at an optimum of the node's relaxation, and offers the node what it finds.
    // A built-in one leaves the solver's bounds and basis as it found them.
    fn run(&mut self, node: &mut Node);
}

/// When a heuristic first runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    BeforeCuts,
    AfterCuts,
    /// Sub-MIPs at the root.
    Thorough,
    Tree,
}

struct Member {
    heuristic: Box<dyn Heuristic>,
    stage: Stage,
    /// Its claim to work, before any has been spent.
    weight: f64,
    account: Account,
}

pub struct Heuristics {
    members: Vec<Member>,
    /// So many of the first members are the user's.
    users: usize,
    total: Account,
    rounding: Account,
    /// The objective of the last incumbent that 1-opt has seen.
    polished: f64,
    /// The work of the whole search when the incumbent last improved.
    last_improvement: u64,
}

impl Heuristics {
    pub fn new(context: &mut Context) -> Self {
        let (options, nesting) = (context.options, context.nesting);
        let of_user = |heuristic| Member {
            heuristic,
            stage: Stage::BeforeCuts,
            weight: USER_WEIGHT,
            account: Account::default(),
        };
        let mut members: Vec<_> = context.hooks.heuristics.drain(..).map(of_user).collect();
        let users = members.len();
        let mut add = |wanted: bool, stage: Stage, weight: f64, heuristic: Box<dyn Heuristic>| {
            if wanted && options.heuristics {
                members.push(Member { heuristic, stage, weight, account: Account::default() });
            }
        };
        let sub_mips = options.sub_mips && nesting < DEEPEST_NESTING;
        add(options.fix_and_propagate, Stage::BeforeCuts, 0.3, Box::<propagation::FixAndPropagate>::default());
        add(options.diving, Stage::BeforeCuts, 1.0, Box::new(Dive::Upward));
        add(options.diving, Stage::AfterCuts, 1.0, Box::new(Dive::Fractional));
        add(options.diving, Stage::AfterCuts, 0.5, Box::new(Dive::VectorLength));
        add(options.diving, Stage::Tree, 0.5, Box::new(Dive::Locks));
        add(options.diving, Stage::Tree, 1.0, Box::new(Dive::Pseudocost));
        add(options.diving, Stage::Tree, 1.0, Box::new(Dive::Guided));
        add(sub_mips, Stage::Thorough, 2.0, Box::new(Neighbourhood::new(Kind::Rounding)));
        add(sub_mips && nesting == 0, Stage::Thorough, 1.0, Box::new(Neighbourhood::new(Kind::RootCosts)));
        add(sub_mips, Stage::Thorough, 5.0, Box::new(Neighbourhood::new(Kind::Difference)));
        add(sub_mips && nesting == 0, Stage::Tree, 1.5, Box::new(Neighbourhood::new(Kind::Mutation)));
        add(options.feasibility_pump && nesting == 0, Stage::Thorough, 1.0, Box::new(pump::Pump));
        Self {
            members,
            users,
            total: Account::default(),
            rounding: Account::default(),
            polished: f64::INFINITY,
            last_improvement: 0,
        }
    }

    /// Looks for a first solution without the LP.
    pub fn jump(solver: &mut Solver, context: &mut Context) {
        let (instance, local) = (solver.instance.clone(), &solver.domain.local);
        if context.options.heuristics
            && context.options.feasibility_jump
            && instance.model.sos.is_empty()
            && solver.incumbent.is_none()
        {
            let mut jump = Jump::new(&instance.model, &instance.rows, &local.lower, &local.upper, context.options.seed);
            let work = JUMP_WORK.0 + JUMP_WORK.1 * instance.size() as u64;
            if let Some(values) = context.budget.within(work, |budget| jump.run(solver.cutoff.improving, budget)) {
                solver.offer(context, values.into(), "feasibility jump");
            }
        }
    }

    /// The cheap ones, for any optimum of the LP.
    pub fn round(&mut self, solver: &mut Solver, context: &mut Context) {
        if !context.options.heuristics {
            return;
        }
        if self.rounding.is_below(ROUNDING_SHARE + 0.1 * self.rounding.rate(), solver.total_work(context)) {
            let (work, best) = (context.work(), context.best_objective());
            rounding::round_within_slacks(solver, context);
            self.rounding.charge(context.work() - work, context.has_gained_on(best));
        }
        if context.best_objective() < self.polished {
            if context.options.one_opt {
                rounding::one_opt(solver, context);
            }
            if context.has_gained_on(self.polished) {
                self.last_improvement = solver.total_work(context);
            }
            self.polished = context.best_objective();
        }
    }

    /// Runs each heuristic of a stage once at the root, for as long as the LP's optimum leaves a gap.
    pub fn run_stage(&mut self, stage: Stage, root_work: u64, solver: &mut Solver, context: &mut Context) {
        let mut work = (ROOT_SHARE * root_work as f64) as u64;
        for at in 0..self.members.len() {
            let member = &self.members[at];
            if member.stage == stage
                && member.heuristic.applies(&Node { solver, context })
                && solver.lp.objective <= solver.cutoff.close_enough
                && !context.stopped()
            {
                let (before, best) = (context.work(), context.best_objective());
                self.run(at, work, solver, context);
                if context.best.is_some() && !context.has_gained_on(best) {
                    work -= (context.work() - before).min(work) / 2;
                }
            }
        }
        self.total.work = 0;
    }

    /// Runs the most deserving heuristic, if heuristics have not had their share. Returns whether one ran.
    pub fn run_if_due(&mut self, solver: &mut Solver, context: &mut Context) -> bool {
        let total = solver.total_work(context);
        let recency = if solver.incumbent.is_none() { 1.0 } else { self.last_improvement as f64 / total.max(1) as f64 };
        let share = context.options.heuristic_effort * (0.3 + 1.7 * recency);
        if !self.total.is_below(share, total) {
            return false;
        }
        let debt =
            |member: &Member| (member.account.work + 100_000) as f64 / (member.weight * member.account.rate().sqrt());
        let open = (0..self.members.len()).filter(|&at| self.members[at].heuristic.applies(&Node { solver, context }));
        let next = open.min_by(|&a, &b| debt(&self.members[a]).total_cmp(&debt(&self.members[b])));
        let was_optional = context.budget.set_optional(true);
        let ran = next.map(|at| self.run(at, total / 10, solver, context)).is_some();
        context.budget.set_optional(was_optional);
        ran
    }

    fn run(&mut self, at: usize, work: u64, solver: &mut Solver, context: &mut Context) {
        let least = (LEAST_WORK.0 + LEAST_WORK.1 * solver.instance.size() as u64) / u64::from(1 + 4 * context.nesting);
        let (member, before, best) = (&mut self.members[at], context.work(), context.best_objective());
        context.within(work.max(least), |context| member.heuristic.run(&mut Node { solver, context }));
        if at < self.users {
            context.budget.spend(USER_PASSES * solver.instance.size());
        }
        let (work, success) = (context.work() - before, context.has_gained_on(best));
        member.account.charge(work, success);
        self.total.charge(if success { work / 4 } else { work }, success);
        if success {
            self.last_improvement = solver.total_work(context);
        }
    }

    pub fn statistics(&self) -> impl Iterator<Item = String> {
        self.members
            .iter()
            .filter(|member| member.account.calls > 0)
            .map(|member| format!("{}: {}", member.heuristic.name(), member.account))
    }
}
