//! The domain, the LP and the incumbent of one thread, kept in step. The search, the cuts and the heuristics all
//! work through it.

use std::sync::Arc;

use super::branching::Pseudocosts;
use super::conflict::learning::Learning;
use super::context::Context;
use super::cutoff::Cutoff;
use super::debug_solution::DebugSolution;
use super::domain::reduced_cost_fixing::RootCosts;
use super::domain::{Domain, Mark};
use super::effort::Account;
use super::instance::PresolvedMip;
use super::knowledge::SharedKnowledge;
use super::relaxation::Relaxation;
use super::relaxation::optimiser::Snapshot;
use super::root::first_lp;
use super::root::first_lp::BoundReporter;
use crate::index::{Col, ColVec};
use crate::simplex::{Algorithm, LpStatus};
use crate::verify;

/// What solving the LP has shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Solved {
    Optimal,
    /// Infeasible, or no better than the cutoff.
    Pruned,
    Unbounded,
    /// A limit came first.
    Unfinished,
    Failed,
}

pub struct Solver {
    pub instance: Arc<PresolvedMip>,
    pub domain: Domain,
    pub lp: Relaxation,
    /// The branchable columns that are fractional at the LP's last optimum.
    pub fractional: Vec<Col>,
    pub pseudocosts: Pseudocosts,
    pub learning: Learning,
    pub root_costs: RootCosts,
    pub cutoff: Cutoff,
    /// The best solution's image in the presolved columns.
    pub incumbent: Option<ColVec<f64>>,
    incumbent_objective: f64,
    /// The bound that the last solve has proven if it ended optimal or pruned; infinite if the LP was infeasible.
    pub proven: f64,
    /// The same from the duals of that solve alone.
    pub(super) proven_by_duals: f64,
    /// A success is a proven status.
    pub careful_solves: Account,
    pub watch: DebugSolution,
    /// What the next report will pass on.
    pub lessons: SharedKnowledge,
    pub rng: fastrand::Rng,
    /// The work of earlier tasks on this instance.
    pub earlier_work: u64,
    snapshots: Vec<Snapshot>,
}

/// The state to which a dive or a probe returns.
pub struct Excursion {
    mark: Mark,
    snapshot: Snapshot,
}

impl Solver {
    pub fn new(instance: Arc<PresolvedMip>, context: &mut Context) -> Self {
        let mut solver = Self {
            domain: Domain::new(instance.clone()),
            lp: Relaxation::new(instance.clone(), context.options),
            fractional: Vec::new(),
            pseudocosts: Pseudocosts::new(instance.model.num_cols()),
            learning: Learning::default(),
            root_costs: RootCosts::default(),
            cutoff: Cutoff { improving: f64::INFINITY, close_enough: f64::INFINITY },
            incumbent: None,
            incumbent_objective: f64::NAN,
            proven: f64::INFINITY,
            proven_by_duals: f64::NEG_INFINITY,
            careful_solves: Account::default(),
            watch: DebugSolution::new(&instance, context),
            lessons: SharedKnowledge::default(),
            rng: fastrand::Rng::with_seed(context.options.seed),
            earlier_work: 0,
            snapshots: Vec::new(),
            instance,
        };
        solver.follow_incumbent(context);
        solver
    }

    pub fn total_work(&self, context: &Context) -> u64 {
        self.earlier_work + context.work()
    }

    /// Tightens the cutoff if the best solution has improved.
    pub fn follow_incumbent(&mut self, context: &mut Context) {
        context.poll();
        if context.best_objective() == self.incumbent_objective {
            return;
        }
        self.incumbent_objective = context.best_objective();
        self.incumbent = context.best.as_ref().map(|best| self.instance.lower(&best.values));
        self.cutoff = Cutoff::new(self.incumbent_objective, self.instance.granularity, context.problem);
        self.watch.follow_cutoff(self.cutoff.close_enough);
        self.domain.set_cutoff(self.cutoff.improving);
        self.fix_by_root_costs(context);
    }

    /// Offers a point of the presolved model, and returns its objective if it could be made feasible.
    pub fn offer(&mut self, context: &mut Context, mut values: ColVec<f64>, source: &str) -> Option<f64> {
        self.instance.branchables.iter().for_each(|&col| values[col] = values[col].round());
        let objective = context.offer(self.instance.lift(&values), source);
        self.follow_incumbent(context);
        objective
    }

    /// Whether the LP's optimum meets every discrete requirement.
    pub fn is_integral(&self) -> bool {
        self.fractional.is_empty() && self.instance.model.sos.iter().all(|set| verify::set_holds(set, &self.lp.x))
    }

    /// Whether the LP's last optimum still lies within the bounds that the LP is to have.
    pub fn lp_holds(&self) -> bool {
        let (local, x) = (&self.domain.local, &self.lp.x);
        self.domain.changed().iter().all(|&col| {
            let (lower, upper) = Relaxation::bounds(&self.instance, col, local.lower[col], local.upper[col]);
            x[col] >= lower - 1e-7 && x[col] <= upper + 1e-7
                || (lower, upper) == (self.instance.model.col_lower[col], self.instance.model.col_upper[col])
        })
    }

    /// What pruning at a bound within the gap leaves as the bound: nothing, if no improving solution lies beyond it.
    pub fn forgone(&self, bound: f64) -> f64 {
        if self.instance.granularity.round_up(bound) <= self.cutoff.improving { bound } else { f64::INFINITY }
    }

    /// Tells the debug mode what a step has done to the current node.
    pub fn audit(&mut self, context: &mut Context, source: &str, feasible: bool) {
        if feasible {
            self.watch.check_bounds(context, source, &self.instance, &self.domain.local);
        } else {
            self.watch.check_prune(context, source);
        }
    }

    fn charge(&mut self, context: &mut Context) {
        context.budget.spend(std::mem::take(&mut self.domain.work) + std::mem::take(&mut self.lp.work));
    }

    /// Returns false at a dead end, from which it learns.
    pub fn propagate(&mut self, context: &mut Context) -> bool {
        let feasible = self.domain.propagate();
        if !feasible && !self.domain.exhausted {
            self.learn_from_propagation(context);
        }
        self.charge(context);
        feasible
    }

    /// Solves the root's relaxation, by the method that the options name.
    pub fn solve_first(&mut self, context: &mut Context) -> Solved {
        self.lp.follow(&mut self.domain);
        let mut bound = BoundReporter::new(&self.instance, &self.domain, context);
        self.lp.simplex.prepare(&self.instance, &self.domain, &mut bound, context);
        self.run_simplex(context, true, |lp, _, context| first_lp::finish(&mut lp.simplex, &mut bound, context))
    }

    /// Solves the LP from scratch, or from a basis that may be far off.
    fn solve_cold(&mut self, context: &mut Context, algorithm: Algorithm) -> Solved {
        self.run_simplex(context, true, |lp, _, context| lp.simplex.solve(algorithm, context.budget))
    }

    /// Solves the LP after a few changes, and tries from scratch if that fails.
    pub fn solve(&mut self, context: &mut Context) -> Solved {
        let patience = 1000 + 10 * (self.lp.num_rows() + self.lp.x.len()) as u64;
        match self
            .run_simplex(context, true, |lp, cutoff, context| lp.simplex.resolve(cutoff, patience, context.budget))
        {
            Solved::Failed | Solved::Unfinished if !context.stopped() => {
                self.lp.simplex.forget_basis();
                self.solve_cold(context, Algorithm::Dual)
            }
            solved => solved,
        }
    }

    /// Takes a few iterations that `go_back` will undo. It leaves the last optimum as it is.
    pub fn probe(&mut self, context: &mut Context, iterations: u64) -> Solved {
        self.run_simplex(context, false, |lp, cutoff, context| lp.simplex.probe(cutoff, iterations, context.budget))
    }

    fn run_simplex(
        &mut self,
        context: &mut Context,
        read: bool,
        run: impl FnOnce(&mut Relaxation, f64, &mut Context) -> LpStatus,
    ) -> Solved {
        self.lp.follow(&mut self.domain);
        let before = self.lp.simplex.iterations();
        self.lp.simplex.limit_iterations(before.saturating_add(context.iterations_left()));
        let status = run(&mut self.lp, self.cutoff.close_enough, context);
        context.iterations += self.lp.simplex.iterations() - before;
        context.report_progress(None);
        let solved = match status {
            LpStatus::Optimal | LpStatus::Cutoff | LpStatus::Infeasible => self.conclude(context, status),
            LpStatus::Unbounded => Solved::Unbounded,
            LpStatus::IterationLimit | LpStatus::Stopped => Solved::Unfinished,
            LpStatus::Failed => Solved::Failed,
        };
        if read && solved == Solved::Optimal {
            self.read_optimum(context);
        }
        self.charge(context);
        solved
    }

    /// What a solve that has come to an end is proven to show.
    fn conclude(&mut self, context: &mut Context, status: LpStatus) -> Solved {
        let Some(proven) = self.proven_bound(context, status) else {
            return if context.stopped() { Solved::Unfinished } else { Solved::Failed };
        };
        self.proven = proven;
        if proven <= self.cutoff.close_enough && status != LpStatus::Infeasible {
            return if status == LpStatus::Optimal { Solved::Optimal } else { Solved::Failed };
        }
        if status == LpStatus::Infeasible || proven > self.cutoff.improving {
            self.learn_from_lp(context, status == LpStatus::Infeasible);
        }
        Solved::Pruned
    }

    pub fn read_optimum(&mut self, context: &Context) {
        self.lp.read_optimum(&self.domain, self.proven);
        self.lp.dual_objective = self.proven.min(self.proven_by_duals);
        let (x, tolerance) = (&self.lp.x, context.options.integer_tolerance);
        let basic = self.lp.simplex.basic_cols().map(|entry| entry.0);
        self.fractional.clear();
        self.fractional.extend(basic.filter(|&col| self.instance.branchable[col] && fractionality(x[col]) > tolerance));
    }

    pub fn set_out(&mut self) -> Excursion {
        let mut snapshot = self.snapshots.pop().unwrap_or_default();
        self.lp.follow(&mut self.domain);
        self.lp.simplex.save(&mut snapshot);
        Excursion { mark: self.domain.mark(), snapshot }
    }

    /// Restores the bounds and the basis, but not `lp.x`.
    pub fn go_back(&mut self, excursion: &mut Excursion) {
        self.domain.backtrack(excursion.mark);
        self.lp.follow(&mut self.domain);
        self.lp.simplex.restore(&mut excursion.snapshot);
    }

    /// Ends an excursion from which `go_back` has returned.
    pub fn come_home(&mut self, excursion: Excursion) {
        self.snapshots.push(excursion.snapshot);
    }

    /// Runs a job that may change bounds and solve, and then restores everything.
    pub fn on_excursion<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let mut excursion = self.set_out();
        let saved = (self.lp.x.clone(), self.lp.objective, self.lp.dual_objective, self.fractional.clone());
        let result = job(self);
        self.go_back(&mut excursion);
        self.come_home(excursion);
        (self.lp.x, self.lp.objective, self.lp.dual_objective, self.fractional) = saved;
        result
    }

    /// The share of the branchable columns that are fixed everywhere.
    pub fn fixed_share(&self) -> f64 {
        let branchables = &self.instance.branchables;
        branchables.iter().filter(|&&col| self.domain.global.is_fixed(col)).count() as f64
            / branchables.len().max(1) as f64
    }
}

/// The distance to the nearest whole number.
#[inline]
pub fn fractionality(value: f64) -> f64 {
    // Adding this leaves no bit for a fraction, which rounds without a call into the maths library.
    const SHIFT: f64 = 1.5 * (1_u64 << 52) as f64;
    if value.abs() < 1e15 { (value - (value + SHIFT - SHIFT)).abs() } else { 0.0 }
}
