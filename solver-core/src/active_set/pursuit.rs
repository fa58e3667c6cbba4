//! The pivoting that all phases share.
//!
//! A nonbasic *driver* moves so as to bring one variable to a goal, while the basic variables of one kind are guarded.
//! If one of those reaches the end of its range first, the driver takes its place in the basis, and its complement is
//! the next driver. Reaching the goal makes the basis complementary again. Since `Q` is semidefinite, the two variables
//! of the pursued pair never move in opposite directions, and after a block the goal can always be approached.

use super::{ActiveSet, Limits};
use crate::basis::VarStatus;
use crate::simplex::LpStatus;

/// An entry of the column counts as zero below the first number, and below the second share of the largest.
const LEAST_PIVOT: (f64, f64) = (1e-9, 1e-11);

/// If that leaves nothing to stop a step and yet no ray is proven, the thresholds shrink by this factor.
const LAST_RESORT: f64 = 1e-4;

/// A smaller pivot is taken only from fresh factors.
const SMALL_PIVOT: f64 = 1e-6;

/// The weights start afresh once one is this large.
const LARGEST_WEIGHT: f64 = 1e6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guard {
    Primal,
    Dual,
    Both,
}

/// A variable on its way to a value. `heading` is 1 if it rises and -1 if it falls.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub var: usize,
    pub value: f64,
    pub heading: f64,
}

/// A nonbasic variable with the direction of its move.
#[derive(Clone, Copy, Debug)]
pub struct Driver {
    pub var: usize,
    pub direction: f64,
}

/// The variable that ends a step, with the direction in which it was moving.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub var: usize,
    pub direction: f64,
    pub step: f64,
}

/// Why a phase ends before it is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Over(LpStatus),
    /// The arithmetic has gone wrong, and the method has to start again from the statuses.
    Trouble,
}

impl ActiveSet {
    /// The first driver is the goal's variable or its complement.
    pub(super) fn pursue(&mut self, goal: Goal, first: usize, guard: Guard, limits: &mut Limits) -> Result<(), Halt> {
        let (mut driver, mut is_first) = (Driver { var: first, direction: goal.heading }, true);
        let start = self.tableau.vars[first].value;
        loop {
            self.charge(limits)?;
            self.tableau.compute_column(driver.var);
            if let Some(position) = self.tableau.position(goal.var).filter(|_| !is_first) {
                driver.direction = -goal.heading * self.tableau.column.value[position].signum();
            }
            let mut block = self.ratio_test(goal, driver, guard, 1.0);
            if block.is_none() {
                if is_first && let Some(status) = self.examine_ray(goal, driver, guard) {
                    return status.map_or(Ok(()), |status| Err(Halt::Over(status)));
                }
                if self.tableau.lu.updates() > 0 {
                    self.refactorise()?;
                    continue;
                }
                block = self.ratio_test(goal, driver, guard, LAST_RESORT);
            }
            let block = block.ok_or(Halt::Trouble)?;
            if !self.take_step(goal, driver, block)? {
                continue;
            }
            let done = [goal.var, first].contains(&block.var);
            self.tableau.stale = !done;
            if done {
                self.note_progress(self.tableau.vars[first].value - start);
                return Ok(());
            }
            (driver.var, is_first) = (self.tableau.complement(block.var), false);
        }
    }

    /// Harris's test: of the variables that block within the tolerance, the goal is preferred, and then the largest
    /// pivot. The thresholds for a pivot are multiplied by `leniency`.
    pub(super) fn ratio_test(&mut self, goal: Goal, driver: Driver, guard: Guard, leniency: f64) -> Option<Block> {
        let tableau = &mut self.tableau;
        let least = leniency * LEAST_PIVOT.0.max(LEAST_PIVOT.1 * tableau.column.largest());
        let is_guarded = |var: usize| guard == Guard::Both || tableau.is_primal(var) == (guard == Guard::Primal);
        let (mut reach, mut goal_step) = (f64::INFINITY, f64::INFINITY);
        self.candidates.clear();
        let basics = tableau.column.entries().filter(|entry| entry.1.abs() > least);
        let moves = basics.map(|(position, alpha)| (tableau.basic[position] as usize, -driver.direction * alpha));
        for (var, rate) in moves.chain([(driver.var, driver.direction)]) {
            let variable = &tableau.vars[var];
            if var == goal.var {
                if rate * goal.heading > 0.0 {
                    goal_step = ((goal.value - variable.value) / rate).max(0.0);
                }
            } else if is_guarded(var) {
                let slack =
                    if rate > 0.0 { variable.ceiling - variable.value } else { variable.value - variable.floor };
                if slack <= reach * rate.abs() && slack < f64::INFINITY {
                    reach = reach.min((slack + 0.5 * self.tolerance * variable.strictness).max(0.0) / rate.abs());
                    self.candidates.push((var, rate, slack / rate.abs()));
                }
            }
        }
        tableau.work += 4 * tableau.column.index.len();
        if let Some(position) = tableau.position(goal.var).filter(|_| goal_step.is_infinite() && reach.is_finite()) {
            // Even a rate that is too small for a pivot carries a long step past the goal, and the next one back again.
            let (rate, variable) = (-driver.direction * tableau.column.value[position], &tableau.vars[goal.var]);
            let distance = goal.heading * (goal.value - variable.value);
            if goal.heading * rate * reach > distance.max(0.0) + self.loosest {
                goal_step = distance.max(0.0) / rate.abs();
            }
        }
        if goal_step <= reach {
            return goal_step.is_finite().then_some(Block { var: goal.var, direction: goal.heading, step: goal_step });
        }
        let stalls = self.idle > super::PATIENCE;
        let mut merit = |var: usize, rate: f64| match var == driver.var {
            true => f64::INFINITY,
            false => rate.abs() * if stalls { 0.01 + self.rng.f64() } else { 1.0 },
        };
        let within = self.candidates.iter().filter(|candidate| candidate.2 <= reach);
        let (_, (var, rate, ratio)) =
            within.map(|&candidate| (merit(candidate.0, candidate.1), candidate)).max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Block { var, direction: rate.signum(), step: ratio.max(0.0) })
    }

    /// Moves to the block and pivots. Returns false if the step has to be computed again with the fresh factors.
    pub(super) fn take_step(&mut self, goal: Goal, driver: Driver, block: Block) -> Result<bool, Halt> {
        let tableau = &mut self.tableau;
        let position = tableau.position(block.var);
        if let Some(position) = position {
            let (pivot, updates) = (tableau.column.value[position], tableau.lu.updates());
            let from_row = tableau.pivot_from_row(position, driver.var);
            let agree = tableau.lu.pivots_agree(pivot, from_row);
            if !agree || (updates > 0 && pivot.abs() < SMALL_PIVOT) {
                return if updates > 0 { self.refactorise().map(|()| false) } else { Err(Halt::Trouble) };
            }
        }
        tableau.step(driver.var, driver.direction * block.step);
        let (pair, is_goal) = (tableau.pair(block.var), block.var == goal.var);
        let variable = &mut tableau.vars[block.var];
        if is_goal {
            variable.value = goal.value;
        } else if block.step > 0.0 {
            variable.value = if block.direction > 0.0 { variable.ceiling } else { variable.floor };
        }
        let value = variable.value;
        if tableau.is_primal(block.var) {
            let at_upper = (block.direction > 0.0) != is_goal;
            tableau.status[pair] = if at_upper { VarStatus::AtUpper } else { VarStatus::AtLower };
            tableau.set_dual_range(pair);
            self.displaced |= value != if at_upper { tableau.upper[pair] } else { tableau.lower[pair] };
        } else {
            self.displaced |= value != 0.0;
        }
        self.iterations += 1;
        if let Some(position) = position {
            self.update_weights(position, driver.var);
            self.tableau.exchange(position, driver.var);
            if self.tableau.refactorisation_due(self.options.refactor_interval) && self.may_refactorise {
                self.refactorise()?;
            }
        }
        Ok(true)
    }

    /// Devex estimates of the norms of the tableau's rows, by which violations are compared.
    fn update_weights(&mut self, position: usize, entering: usize) {
        let tableau = &mut self.tableau;
        let pivot = tableau.column.value[position];
        let weight = self.weights[tableau.basic[position] as usize] / (pivot * pivot);
        for (position, alpha) in tableau.column.entries() {
            let old = &mut self.weights[tableau.basic[position] as usize];
            *old = old.max(alpha * alpha * weight);
        }
        self.weights[entering] = weight.max(1.0);
        tableau.work += tableau.column.index.len();
        if weight > LARGEST_WEIGHT {
            self.weights.fill(1.0);
        }
    }

    pub(super) fn note_progress(&mut self, distance: f64) {
        self.idle = if distance.abs() > self.tolerance { 0 } else { self.idle + 1 };
    }

    pub(super) fn refactorise(&mut self) -> Result<(), Halt> {
        if !self.tableau.factorise().is_empty() {
            return Err(Halt::Trouble);
        }
        self.tableau.correct_values();
        Ok(())
    }
}
