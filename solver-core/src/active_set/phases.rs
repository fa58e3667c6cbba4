//! The phases of one round of the active-set method. Each is a sequence of major cycles.

use super::ActiveSetSolver;
use super::major_cycle::{ActiveSetInterruption, DistinguishedVariable, MAX_STALLED_CYCLES, MaintainedFeasibility};
use super::solver::ActiveSetLimits;
use crate::basis::VarStatus;
use crate::simplex::LpStatus;

/// The limits of a variable are widened by about this much, against degeneracy or to make it feasible.
const LIMIT_PERTURBATION: f64 = 1e-7;

/// The observer is called once in this many major cycles.
const CYCLES_PER_OBSERVATION: u64 = 64;

/// Which basic variables of the active-set method have their limits widened.
#[derive(Clone, Copy)]
enum ActiveSetLimitWidening {
    /// Those that lie outside their limits.
    Infeasible,
    /// Those that lie outside or at their limits. This perturbs the problem.
    InfeasibleOrDegenerate,
}

impl ActiveSetSolver {
    /// Runs each phase once.
    pub(super) fn run_round(&mut self, limits: &mut ActiveSetLimits) -> Result<(), ActiveSetInterruption> {
        self.refresh();
        self.run_phase(MaintainedFeasibility::Dual, limits)?;
        self.push_duals(limits)?;
        self.remove_cost_shifts(limits)?;
        self.run_phase(MaintainedFeasibility::Primal, limits)?;
        self.push_to_bounds(limits)?;
        self.is_perturbed |= self.most_infeasible(MaintainedFeasibility::Dual).is_some();
        Ok(())
    }

    /// Pricing: the basic variable with the largest weighted infeasibility, among those that are not kept feasible.
    fn most_infeasible(&mut self, kept: MaintainedFeasibility) -> Option<usize> {
        let (tableau, wants_primal) = (&mut self.tableau, kept == MaintainedFeasibility::Dual);
        let (mut best, mut best_score) = (None, 0.0);
        for var in tableau.basic.iter().map(|&var| var as usize) {
            let (variable, weight) = (&tableau.vars[var], self.weights[var]);
            let infeasibility = variable.infeasibility();
            if infeasibility > self.tolerance * variable.tolerance_factor
                && tableau.is_primal(var) == wants_primal
                && infeasibility * infeasibility > best_score * weight
            {
                (best, best_score) = (Some(var), infeasibility * infeasibility / weight);
            }
        }
        tableau.work += tableau.basic.len();
        best
    }

    /// The dual or the primal phase: keeps one kind of variable feasible, and removes the infeasibilities of the other.
    fn run_phase(
        &mut self,
        kept: MaintainedFeasibility,
        limits: &mut ActiveSetLimits,
    ) -> Result<(), ActiveSetInterruption> {
        let mut cycles = 0;
        while let Some(var) = self.most_infeasible(kept) {
            if kept == MaintainedFeasibility::Dual && limits.cutoff.is_finite() {
                self.objective = self.scaled_bound();
                self.tableau.work += 2 * self.tableau.num_pairs();
                if self.objective > limits.cutoff {
                    return Err(ActiveSetInterruption::Finished(LpStatus::Cutoff));
                }
            }
            if cycles == 0 {
                self.widen_limits(kept, ActiveSetLimitWidening::Infeasible);
            } else if self.stalled_cycles > MAX_STALLED_CYCLES {
                self.widen_limits(kept, ActiveSetLimitWidening::InfeasibleOrDegenerate);
            }
            cycles += 1;
            if let Some(observer) = limits.observer.as_mut().filter(|_| cycles % CYCLES_PER_OBSERVATION == 1) {
                observer(self.progress());
            }
            let (variable, driving) = (self.tableau.vars[var], self.tableau.complement(var));
            let (target, direction) = if variable.value < variable.lower_limit {
                (variable.lower_limit, 1.0)
            } else {
                (variable.upper_limit, -1.0)
            };
            if kept == MaintainedFeasibility::Dual {
                let multiplier = &mut self.tableau.vars[driving];
                (multiplier.lower_limit, multiplier.upper_limit) = (f64::NEG_INFINITY, f64::INFINITY);
            }
            self.run_major_cycle(DistinguishedVariable { var, target, direction }, driving, kept, limits)?;
        }
        Ok(())
    }

    /// Widens the limits of basic variables that are to be kept feasible by a random margin around their values.
    fn widen_limits(&mut self, kept: MaintainedFeasibility, widening: ActiveSetLimitWidening) {
        let tableau = &mut self.tableau;
        for position in 0..tableau.basic.len() {
            let var = tableau.basic[position] as usize;
            let is_kept_feasible = tableau.is_primal(var) == (kept == MaintainedFeasibility::Primal);
            let variable = &mut tableau.vars[var];
            let threshold = match widening {
                ActiveSetLimitWidening::Infeasible => self.tolerance * variable.tolerance_factor,
                ActiveSetLimitWidening::InfeasibleOrDegenerate => -LIMIT_PERTURBATION,
            };
            if is_kept_feasible && variable.infeasibility() > threshold {
                let margin = LIMIT_PERTURBATION * (1.0 + self.rng.f64()) * (1.0 + 0.01 * variable.value.abs());
                variable.lower_limit = variable.lower_limit.min(variable.value - margin);
                variable.upper_limit = variable.upper_limit.max(variable.value + margin);
                self.is_perturbed |= kept == MaintainedFeasibility::Primal;
            }
        }
        tableau.work += tableau.basic.len();
        self.stalled_cycles = 0;
    }

    /// A start near the optimum may leave an equation basic, as a dependent one, although it has a dual. That dual
    /// moves towards zero only until another dual variable gets there, so that all keep their signs.
    fn push_duals(&mut self, limits: &mut ActiveSetLimits) -> Result<(), ActiveSetInterruption> {
        let mut pushes = 0;
        for pair in self.tableau.num_cols()..self.tableau.num_pairs() {
            let (tableau, primal, dual) = (&self.tableau, self.tableau.primal(pair), self.tableau.dual(pair));
            let (value, rhs) = (tableau.vars[dual].value, tableau.lower[pair]);
            if tableau.status[pair] == VarStatus::Basic
                && value.abs() > self.max_tolerance
                && rhs == tableau.upper[pair]
            {
                if pushes == 0 {
                    self.widen_limits(MaintainedFeasibility::Dual, ActiveSetLimitWidening::Infeasible);
                }
                pushes += 1;
                let multiplier = &mut self.tableau.vars[dual];
                (multiplier.lower_limit, multiplier.upper_limit) = (value.min(0.0), value.max(0.0));
                self.run_major_cycle(
                    DistinguishedVariable { var: primal, target: rhs, direction: -value.signum() },
                    dual,
                    MaintainedFeasibility::Dual,
                    limits,
                )?;
                self.tableau.set_dual_limits(pair);
            }
        }
        Ok(())
    }

    /// A nonbasic dual variable that is not zero amounts to a cost shift. This gathers all of them in the parameter's
    /// column, and drives the parameter to zero.
    fn remove_cost_shifts(&mut self, limits: &mut ActiveSetLimits) -> Result<(), ActiveSetInterruption> {
        let (tableau, mut size) = (&mut self.tableau, 0.0_f64);
        let mut column = std::mem::take(&mut tableau.rho);
        column.clear();
        for pair in 0..tableau.num_pairs() {
            let dual = tableau.dual(pair);
            if tableau.status[pair] != VarStatus::Basic {
                tableau.set_dual_limits(pair);
            } else if tableau.vars[dual].value != 0.0 {
                let value = std::mem::take(&mut tableau.vars[dual].value);
                tableau.for_each_entry(dual, |at, entry| column.add(at, entry * value));
                size = size.max(value.abs());
            }
        }
        tableau.work += tableau.num_pairs();
        if size > 0.0 {
            tableau.set_parameter(column.entries().map(|(at, value)| (at, value / size)), size);
        }
        tableau.rho = column;
        if size == 0.0 {
            return Ok(());
        }
        let distinguished = DistinguishedVariable { var: tableau.parameter(), target: 0.0, direction: -1.0 };
        self.run_major_cycle(distinguished, distinguished.var, MaintainedFeasibility::Primal, limits)
            .inspect_err(|_| self.tableau.stale = true)
    }

    /// At an optimum, moves each nonbasic variable that is between its bounds to one of them, or to zero if it has
    /// none, or into the basis. The statuses alone then give the point.
    fn push_to_bounds(&mut self, limits: &mut ActiveSetLimits) -> Result<(), ActiveSetInterruption> {
        for pair in 0..self.tableau.num_pairs() {
            if self.tableau.status[pair] != VarStatus::Free {
                continue;
            }
            let (primal, dual) = (self.tableau.primal(pair), self.tableau.dual(pair));
            let far = self.tableau.far_bound(pair);
            let (reduced_cost, variable) = (self.tableau.vars[dual].value, &mut self.tableau.vars[primal]);
            let is_lower = variable.value - variable.lower_limit <= variable.upper_limit - variable.value;
            let nearer = if is_lower { variable.lower_limit } else { variable.upper_limit };
            let destination =
                if nearer.abs() < far { nearer } else { 0_f64.max(variable.lower_limit).min(variable.upper_limit) };
            if destination != variable.value {
                let direction = (destination - variable.value).signum();
                *(if direction > 0.0 { &mut variable.upper_limit } else { &mut variable.lower_limit }) = destination;
                self.run_major_cycle(
                    DistinguishedVariable { var: dual, target: reduced_cost, direction },
                    primal,
                    MaintainedFeasibility::Primal,
                    limits,
                )?;
                self.is_perturbed = true;
            }
        }
        Ok(())
    }
}
