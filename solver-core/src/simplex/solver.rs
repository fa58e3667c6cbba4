//! Runs the dual and the primal simplex method in turn, until a basis is optimal for the unperturbed LP.
//!
//! The dual method ends primal feasible but may have changed the costs, and the primal method ends dual feasible but
//! may have changed the bounds. Once those changes are removed, the other method cleans up any infeasibility that is
//! left. It also takes over from a method that is stuck.

use super::dual::DualSimplex;
use super::primal::PrimalSimplex;
use super::scaled_lp::ScaledLp;
use super::state::SimplexState;
use super::termination::SimplexRunOutcome::{Finished, Stuck};
use super::termination::{SimplexLimits, SimplexObserver, SimplexStartMode};
use super::{LpStatus, SimplexAlgorithm};
use crate::budget::Budget;
use crate::model::Model;
use crate::options::Options;

/// A solve fails after this many runs of one method or the other.
const MAX_RUNS_PER_SOLVE: usize = 12;

/// A probe of at most this many iterations does not refactorise for speed, so that `restore` can keep the factors.
const MAX_PROBE_ITERATIONS_WITHOUT_REFACTORISING: u64 = 200;

/// The simplex solver for one LP, which keeps its basis and factorisation between solves.
#[derive(Clone, Debug)]
pub struct Simplex {
    pub(super) state: SimplexState,
    pub(super) dual: DualSimplex,
    pub(super) primal: PrimalSimplex,
    /// Whether a basis has been given or found. If so, no crash basis is built.
    pub(super) has_basis: bool,
    /// The scaled objective where the last solve ended.
    pub(super) objective: f64,
    pub(super) iteration_limit: u64,
}

impl Simplex {
    /// Takes the linear relaxation of `model`.
    pub fn new(model: &Model, options: &Options) -> Self {
        let mut state = SimplexState::new(ScaledLp::new(model, options.scaling), options);
        state.work += 20 * model.matrix.nonzeros();
        let (dual, primal) = (DualSimplex::new(options), PrimalSimplex::new(options));
        Self { state, dual, primal, has_basis: false, objective: 0.0, iteration_limit: u64::MAX }
    }

    /// Ends every solve once `iterations` reaches `total`.
    pub fn limit_iterations(&mut self, total: u64) {
        self.iteration_limit = total;
    }

    /// Solves from the current basis, or from scratch if there is none. From a primal feasible basis the primal method
    /// runs, whatever `algorithm` is.
    pub fn solve(&mut self, algorithm: SimplexAlgorithm, budget: &mut Budget) -> LpStatus {
        self.solve_observed(algorithm, budget, &mut |_, _| {})
    }

    /// As `solve`, and calls the observer after every factorisation.
    pub fn solve_observed(
        &mut self,
        mut algorithm: SimplexAlgorithm,
        budget: &mut Budget,
        observer: &mut SimplexObserver,
    ) -> LpStatus {
        let state = &mut self.state;
        if state.lp.lower.iter().zip(state.lp.upper.iter()).any(|(lower, upper)| lower > upper) {
            // Crossed bounds have no Farkas ray.
            state.pivot.rho_mut().clear();
            return LpStatus::Infeasible;
        }
        if self.has_basis {
            state.basis.set_watchdog(Some(budget));
            state.refresh();
            if state.values.is_feasible() {
                algorithm = SimplexAlgorithm::Primal;
            }
        } else if state.options.crash && algorithm == SimplexAlgorithm::Primal {
            // The dual method gains more from the exact edge weights of the slack basis than from a crash basis.
            state.install_crash_basis();
        }
        let (last_iteration, observer) = (self.iteration_limit, Some(observer as &mut SimplexObserver));
        let limits = SimplexLimits { last_iteration, observer, ..self.limits(f64::INFINITY, 0, budget) };
        self.solve_all_rows(algorithm, SimplexStartMode::Cold, limits)
    }

    /// Solves again by the dual method after a change of bounds or rows, keeping the factorisation.
    pub fn resolve(&mut self, cutoff: f64, iterations: u64, budget: &mut Budget) -> LpStatus {
        self.state.deactivate_aged_rows();
        let limits = self.limits(cutoff, iterations, budget);
        self.solve_all_rows(SimplexAlgorithm::Dual, SimplexStartMode::Hot, limits)
    }

    /// Solves again by the primal method after a change of costs.
    pub fn resolve_primal(&mut self, iterations: u64, budget: &mut Budget) -> LpStatus {
        let limits = self.limits(f64::INFINITY, iterations, budget);
        self.solve_all_rows(SimplexAlgorithm::Primal, SimplexStartMode::Hot, limits)
    }

    /// As `resolve`, for a few iterations that `restore` will take back. It ignores the inactive rows.
    pub fn probe(&mut self, cutoff: f64, iterations: u64, budget: &mut Budget) -> LpStatus {
        let may_refactorise = iterations > MAX_PROBE_ITERATIONS_WITHOUT_REFACTORISING;
        let mut limits =
            SimplexLimits { may_refactorise_for_speed: may_refactorise, ..self.limits(cutoff, iterations, budget) };
        self.solve_active_rows(SimplexAlgorithm::Dual, SimplexStartMode::Hot, &mut limits)
    }

    /// The limits of a solve that may take `iterations` more iterations.
    fn limits<'a>(&self, cutoff: f64, iterations: u64, budget: &'a mut Budget) -> SimplexLimits<'a> {
        SimplexLimits {
            budget,
            last_iteration: self.state.iterations.saturating_add(iterations).min(self.iteration_limit),
            cutoff: (cutoff - self.state.lp.offset) * self.state.lp.cost_scale,
            may_refactorise_for_speed: true,
            observer: None,
            last_reported_iteration: self.state.iterations,
        }
    }

    /// Solves the LP of the active rows, and activates other rows until its answer holds for all of them.
    fn solve_all_rows(
        &mut self,
        algorithm: SimplexAlgorithm,
        mode: SimplexStartMode,
        mut limits: SimplexLimits,
    ) -> LpStatus {
        let mut status = self.solve_active_rows(algorithm, mode, &mut limits);
        while match status {
            LpStatus::Optimal => self.state.activate_violated_rows(),
            LpStatus::Unbounded => self.state.activate_rows_if(|_| true),
            _ => false,
        } {
            status = self.solve_active_rows(SimplexAlgorithm::Dual, SimplexStartMode::Hot, &mut limits);
        }
        limits.budget.spend(self.state.take_work());
        status
    }

    fn solve_active_rows(
        &mut self,
        algorithm: SimplexAlgorithm,
        mode: SimplexStartMode,
        limits: &mut SimplexLimits,
    ) -> LpStatus {
        self.has_basis = true;
        self.state.basis.set_watchdog(Some(limits.budget));
        self.state.restore_tolerances();
        let status = self.alternate_methods(algorithm, mode, limits);
        let state = &mut self.state;
        if status == LpStatus::Cutoff {
            self.objective = self.dual.proven_bound();
        } else if status != LpStatus::Infeasible {
            state.refresh_values();
            self.objective = state.compute_objective();
        }
        state.basis.set_watchdog(None);
        limits.budget.spend(state.take_work());
        if limits.budget.has_iteration_hook() {
            limits.report_iteration(state);
        }
        if self.objective.is_nan() && status == LpStatus::Optimal { LpStatus::Failed } else { status }
    }

    /// Runs `algorithm`, and then whichever method is needed, until a status holds for the true costs and bounds.
    fn alternate_methods(
        &mut self,
        mut algorithm: SimplexAlgorithm,
        mut mode: SimplexStartMode,
        limits: &mut SimplexLimits,
    ) -> LpStatus {
        let state = &mut self.state;
        for run in 0..MAX_RUNS_PER_SOLVE {
            if run > 2 || (mode == SimplexStartMode::Cold && run > 0) {
                state.widen_tolerances_for_rounding();
            }
            let outcome = match algorithm {
                SimplexAlgorithm::Dual => self.dual.run(state, limits, mode),
                SimplexAlgorithm::Primal => {
                    self.dual.set_known_dual_feasible(false);
                    self.primal.run(state, limits, mode)
                }
            };
            let bounds_were_modified = state.bounds.is_modified();
            state.restore_costs();
            state.restore_bounds();
            mode = if matches!(outcome, Stuck) { SimplexStartMode::Cold } else { SimplexStartMode::Hot };
            algorithm = match outcome {
                Finished(LpStatus::Optimal) => {
                    state.refresh();
                    if (bounds_were_modified || algorithm == SimplexAlgorithm::Primal) && !state.values.is_feasible() {
                        SimplexAlgorithm::Dual
                    } else if !state.is_dual_feasible() {
                        SimplexAlgorithm::Primal
                    } else {
                        return LpStatus::Optimal;
                    }
                }
                Finished(LpStatus::Unbounded) if bounds_were_modified => {
                    state.refresh_values();
                    if state.values.is_feasible() {
                        return LpStatus::Unbounded;
                    }
                    SimplexAlgorithm::Dual
                }
                Finished(status) => return status,
                Stuck if algorithm == SimplexAlgorithm::Dual => SimplexAlgorithm::Primal,
                Stuck => SimplexAlgorithm::Dual,
            };
        }
        LpStatus::Failed
    }
}
