//! The parts of one thread's search, and the three operations that involve several of them: propagating bounds, solving
//! the relaxation, and adopting a new incumbent.

use std::sync::Arc;

use fastrand::Rng;

use super::debug_solution::DebugSolution;
use super::incumbent::PresolvedIncumbent;
use super::outbox::KnowledgeOutbox;
use crate::index::ColVec;
use crate::mip::branching::pseudocosts::Pseudocosts;
use crate::mip::conflict::analysis::{ConflictLearner, ConflictSource};
use crate::mip::context::TaskContext;
use crate::mip::context::meter::EffortMeter;
use crate::mip::cuts::separation::SeparationInputs;
use crate::mip::domain::PropagationDomain;
use crate::mip::domain::reduced_cost_fixing::RootReducedCosts;
use crate::mip::instance::PresolvedMip;
use crate::mip::relaxation::lp::NodeRelaxation;
use crate::mip::relaxation::solver::RelaxationSolver;
use crate::mip::relaxation::verification::LpBoundVerifier;
use crate::mip::statistics::TechniqueStatistics;
use crate::simplex::{LpStatus, SimplexAlgorithm};

/// What a solve of a node's relaxation has shown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LpOutcome {
    /// The relaxation has an optimum at or below the cutoff, and `bound` is proven.
    Optimal {
        bound: f64,
    },
    /// The proven `bound` is above the cutoff. It is infinite if the relaxation is infeasible.
    Pruned {
        bound: f64,
    },
    Unbounded,
    /// A limit stopped the solve.
    Unfinished,
    Failed,
}

impl LpOutcome {
    pub const INFEASIBLE: Self = Self::Pruned { bound: f64::INFINITY };

    pub fn is_optimal(self) -> bool {
        matches!(self, Self::Optimal { .. })
    }

    pub fn is_pruned(self) -> bool {
        matches!(self, Self::Pruned { .. })
    }
}

/// Whether the optimum of a solve replaces the stored LP solution.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LpSolutionUpdate {
    Replace,
    Keep,
}

/// The domain, relaxation, incumbent and learnt information of one thread's search of a presolved MIP.
pub struct SearchState {
    pub instance: Arc<PresolvedMip>,
    pub domain: PropagationDomain,
    pub lp: NodeRelaxation,
    pub incumbent: PresolvedIncumbent,
    pub root_costs: RootReducedCosts,
    pub pseudocosts: Pseudocosts,
    pub outbox: KnowledgeOutbox,
    pub debug_solution: DebugSolution,
    pub rng: Rng,
    pub verifier: LpBoundVerifier,
    conflicts: ConflictLearner,
}

/// Read-only access to the current node, for techniques that choose columns or neighbourhoods.
#[derive(Clone, Copy)]
pub struct SearchView<'a> {
    pub instance: &'a PresolvedMip,
    pub domain: &'a PropagationDomain,
    pub lp: &'a NodeRelaxation,
    pub incumbent: &'a PresolvedIncumbent,
    pub root_costs: &'a RootReducedCosts,
    pub pseudocosts: &'a Pseudocosts,
}

impl SearchState {
    pub fn new(instance: Arc<PresolvedMip>, context: &mut TaskContext) -> Self {
        let mut state = Self {
            domain: PropagationDomain::new(instance.clone()),
            lp: NodeRelaxation::new(instance.clone(), context.options),
            incumbent: PresolvedIncumbent::new(instance.granularity),
            root_costs: RootReducedCosts::default(),
            pseudocosts: Pseudocosts::new(instance.model.num_cols()),
            outbox: KnowledgeOutbox::default(),
            debug_solution: DebugSolution::new(&instance, context.problem, &mut context.reporter),
            rng: Rng::with_seed(context.options.seed),
            verifier: LpBoundVerifier::new(context.level),
            conflicts: ConflictLearner::new(&instance, context.options),
            instance,
        };
        state.sync_incumbent(context);
        state
    }

    #[inline]
    pub fn view(&self) -> SearchView<'_> {
        let Self { instance, domain, lp, incumbent, root_costs, pseudocosts, .. } = self;
        SearchView { instance, domain, lp, incumbent, root_costs, pseudocosts }
    }

    pub fn view_and_rng(&mut self) -> (SearchView<'_>, &mut Rng) {
        let Self { instance, domain, lp, incumbent, root_costs, pseudocosts, rng, .. } = self;
        (SearchView { instance, domain, lp, incumbent, root_costs, pseudocosts }, rng)
    }

    /// The parts that a round of separation works on.
    pub fn separation_inputs(&mut self) -> SeparationInputs<'_> {
        let Self { instance, domain, lp, rng, debug_solution, .. } = self;
        SeparationInputs { instance, domain, lp, rng, debug_solution }
    }

    pub fn conflict_statistics(&self) -> TechniqueStatistics {
        self.conflicts.statistics()
    }

    /// Polls for a better solution. If there is one, tightens the cutoff and applies the root's reduced-cost fixing.
    pub fn sync_incumbent(&mut self, context: &mut TaskContext) {
        context.solutions.poll(&mut context.reporter);
        if self.incumbent.update(&context.solutions, &self.instance, context.problem) {
            let cutoff = self.incumbent.cutoff();
            self.debug_solution.update_cutoff(cutoff.within_gap);
            self.domain.set_cutoff(cutoff.improving);
            self.fix_by_root_reduced_costs(context);
        }
    }

    /// Tightens the global bounds by the root's reduced costs and the current cutoff.
    pub fn fix_by_root_reduced_costs(&mut self, context: &mut TaskContext) {
        if context.options.reduced_cost_fixing {
            let cutoff = self.incumbent.cutoff();
            self.root_costs.fix_globally(&self.instance, &mut self.domain, cutoff, &mut context.meter);
        }
    }

    /// Offers a point of the presolved model as a solution. Returns its objective if it could be made feasible.
    pub fn offer(&mut self, context: &mut TaskContext, mut values: ColVec<f64>, source: &str) -> Option<f64> {
        self.instance.branchables.iter().for_each(|&col| values[col] = values[col].round());
        let objective = context.offer(self.instance.to_original(&values), source);
        self.sync_incumbent(context);
        objective
    }

    /// Offers the LP's optimum as a solution.
    pub fn offer_lp_solution(&mut self, context: &mut TaskContext, source: &str) -> Option<f64> {
        self.offer(context, self.lp.solution.values().clone(), source)
    }

    /// Moves pending lazy constraints to the cut pool. Returns whether some cut off the LP's optimum and have joined
    /// the LP.
    pub fn enforce_lazy_rows(&mut self, context: &mut TaskContext) -> bool {
        context.solutions.lazy_rows().enforce(&self.instance, &mut self.lp, &mut self.outbox)
    }

    /// Checks against the debug solution what `source` has done to the current node's bounds.
    pub fn check_debug_solution(&mut self, context: &mut TaskContext, source: &str, feasible: bool) {
        let (original, reporter) = (&context.problem.model, &mut context.reporter);
        if feasible {
            self.debug_solution.check_bounds(reporter, source, &self.instance, &self.domain.local, original);
        } else {
            self.debug_solution.check_prune(reporter, source);
        }
    }

    /// Propagates the bounds. If they prove infeasible, analyses the conflict and returns false.
    pub fn propagate(&mut self, context: &mut TaskContext) -> bool {
        let feasible = self.domain.propagate();
        if !feasible && !self.domain.globally_infeasible {
            self.analyse_conflict(context, ConflictSource::Propagation);
        }
        self.spend_pending_work(&mut context.meter);
        feasible
    }

    fn analyse_conflict(&mut self, context: &mut TaskContext, source: ConflictSource) {
        let learnt = self.conflicts.analyse(source, &mut self.domain, &mut self.lp, &mut context.meter);
        if let Some((terms, rhs)) = learnt.dual_proof {
            self.debug_solution.check_row(&mut context.reporter, "a dual proof", terms, rhs);
        }
        if let Some(nogood) = learnt.nogood {
            self.debug_solution.check_nogood(&mut context.reporter, nogood);
            nogood.iter().for_each(|&change| self.pseudocosts.record_conflict(change, nogood.len()));
            self.outbox.add_conflict(nogood);
        }
    }

    fn spend_pending_work(&mut self, meter: &mut EffortMeter) {
        meter.spend(std::mem::take(&mut self.domain.work) + self.lp.take_work());
    }

    /// Solves the LP from its current basis after a few changes, and from scratch if that fails or takes too long.
    pub fn solve_lp(&mut self, context: &mut TaskContext) -> LpOutcome {
        let max_iterations = 1000 + 10 * (self.lp.num_rows() + self.instance.model.num_cols()) as u64;
        let outcome = self.run_lp(context, LpSolutionUpdate::Replace, |solver, cutoff, context| {
            solver.resolve(cutoff, max_iterations, context.meter.budget())
        });
        if !matches!(outcome, LpOutcome::Failed | LpOutcome::Unfinished) || context.meter.must_stop() {
            return outcome;
        }
        self.lp.relaxation_solver.forget_basis();
        self.run_lp(context, LpSolutionUpdate::Replace, |solver, _, context| {
            solver.solve(SimplexAlgorithm::Dual, context.meter.budget())
        })
    }

    /// Brings the LP's bounds up to date, calls `run` with its solver and the cutoff, and verifies the result.
    pub fn run_lp(
        &mut self,
        context: &mut TaskContext,
        update: LpSolutionUpdate,
        run: impl FnOnce(&mut RelaxationSolver, f64, &mut TaskContext) -> LpStatus,
    ) -> LpOutcome {
        self.lp.sync_bounds(&mut self.domain);
        if update == LpSolutionUpdate::Replace {
            self.lp.solution.mark_outdated();
        }
        let before = self.lp.relaxation_solver.iterations();
        self.lp.relaxation_solver.limit_iterations(before.saturating_add(context.meter.iterations_left()));
        let status = run(&mut self.lp.relaxation_solver, self.incumbent.cutoff().within_gap, context);
        context.meter.count_iterations(self.lp.relaxation_solver.iterations() - before);
        context.reporter.report_progress(&context.meter, None);
        let outcome = match status {
            LpStatus::Optimal | LpStatus::Cutoff | LpStatus::Infeasible => self.verify_lp(context, status, update),
            LpStatus::Unbounded => LpOutcome::Unbounded,
            LpStatus::IterationLimit | LpStatus::Stopped => LpOutcome::Unfinished,
            LpStatus::Failed => LpOutcome::Failed,
        };
        self.spend_pending_work(&mut context.meter);
        outcome
    }

    /// What a finished solve is proven to show. If it prunes the node, the conflict is analysed.
    fn verify_lp(&mut self, context: &mut TaskContext, status: LpStatus, update: LpSolutionUpdate) -> LpOutcome {
        let (cutoff, local) = (self.incumbent.cutoff(), &self.domain.local);
        let Some(proven) = self.verifier.prove(status, &mut self.lp, local, cutoff, &mut context.meter) else {
            return if context.meter.must_stop() { LpOutcome::Unfinished } else { LpOutcome::Failed };
        };
        let bound = proven.bound;
        if status == LpStatus::Infeasible {
            self.analyse_conflict(context, ConflictSource::InfeasibleLp);
        } else if bound <= cutoff.within_gap {
            if status != LpStatus::Optimal {
                return LpOutcome::Failed;
            }
            if update == LpSolutionUpdate::Replace {
                self.lp.read_optimum(&self.domain.local, proven, context.options.integer_tolerance);
            }
            return LpOutcome::Optimal { bound };
        } else if bound > cutoff.improving {
            self.analyse_conflict(context, ConflictSource::LpAboveCutoff(cutoff.improving));
        }
        LpOutcome::Pruned { bound }
    }
}
