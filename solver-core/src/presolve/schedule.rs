//! The order of the rules, and the effort that each gets.
//!
//! The local rules look at one row or column, and run on whatever has changed until nothing does. The passes look at
//! the whole problem, and repeat while a round of them still shrinks it.

use super::discrete::facts::Facts;
use super::discrete::probing::Probing;
use super::discrete::{
    bounds, cliques, coefficients, divisors, dominated_cols, dual_moves, implied_integers, sparsify, stuffing,
};
use super::problem::{Outcome, Problem};
use super::rules::{
    dependent, dominated_rows, dual, fixed, implied_rows, parallel_cols, parallel_rows, row_activity, sets, slack, substitution,
};
use crate::budget::Budget;
use crate::index::{Col, Row};
use crate::options::Options;

/// A round that removes less than this share of the rows and columns is the last.
const WORTHWHILE_SHARE: f64 = 0.005;

/// One entry read by a rule costs about as much time as this many units of work.
const WORK_PER_ENTRY: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    Quick,
    Full,
}

/// Charges the budget for the entries that the rules have read.
pub struct Meter<'a> {
    budget: &'a mut Budget,
    charged: usize,
}

impl Meter<'_> {
    pub fn exhausted(&mut self, problem: &Problem) -> bool {
        let work = problem.matrix.work();
        self.budget.spend(WORK_PER_ENTRY * (work - std::mem::replace(&mut self.charged, work)));
        self.budget.exhausted()
    }
}

/// The work that a search for reductions may do: some readings of the matrix, and more for each success.
pub struct Allowance {
    end: usize,
    latest_end: usize,
    reward: f64,
}

impl Allowance {
    /// Every matrix counts as this much larger, since a search of a small one is over in no time.
    const EXTRA_ENTRIES: usize = 20_000;
    /// Successes multiply the allowance by at most this.
    const GROWTH: usize = 20;
    /// Removing this share of the rows and columns earns the first allowance again.
    const EARNING_SHARE: f64 = 0.002;

    pub fn new(problem: &Problem, readings: usize) -> Self {
        let nonzeros: usize = problem.all_rows().map(|row| problem.matrix.rows.len(row)).sum();
        let (start, work) = (problem.matrix.work(), readings * (nonzeros + Self::EXTRA_ENTRIES));
        let reward = work as f64 / (Self::EARNING_SHARE * problem.size as f64).max(1.0);
        Self { end: start + work, latest_end: start + Self::GROWTH * work, reward }
    }

    /// A removed row or column has weight 1.
    pub fn reward(&mut self, weight: f64) {
        self.end = self.latest_end.min(self.end + (weight * self.reward) as usize);
    }

    pub fn is_spent(&self, problem: &Problem) -> bool {
        problem.matrix.work() >= self.end
    }
}

pub struct Schedule<'a> {
    problem: &'a mut Problem,
    options: &'a Options,
    effort: Effort,
    meter: Meter<'a>,
    probing: Probing,
}

impl<'a> Schedule<'a> {
    pub fn new(problem: &'a mut Problem, options: &'a Options, effort: Effort, budget: &'a mut Budget) -> Self {
        Self { problem, options, effort, meter: Meter { budget, charged: 0 }, probing: Probing::default() }
    }

    pub fn run(mut self) -> Outcome<Facts> {
        if self.options.presolve {
            self.apply_local_rules()?;
            self.repeat(Self::linear_round)?;
            match (self.effort, self.problem.discrete) {
                (Effort::Quick, _) => self.pass(slack::absorb_slacks)?,
                (Effort::Full, false) => self.finish_continuous()?,
                (Effort::Full, true) => self.finish_discrete()?,
            }
        }
        Ok(self.probing.facts)
    }

    /// Slacks go last, since an equation that has lost its slack can no longer eliminate a column.
    fn finish_continuous(&mut self) -> Outcome { self.pass_if(self.options.dominance, dominated_rows::drop_dominated_rows)?;
        self.pass(dependent::remove_dependent_equations)?;
        self.repeat(|this| {
            let size = this.problem.size;
            this.pass(slack::absorb_slacks)?;
            if this.has_shrunk(size) { this.linear_round() } else { Ok(()) }
        })
    }

    /// Continuous columns keep their loose bounds until the rules that need infinite ones have had their turn.
    fn finish_discrete(&mut self) -> Outcome {
        self.pass(dependent::remove_dependent_equations)?;
        self.repeat(Self::discrete_round)?;
        self.problem.tightens_continuous = true;
        self.problem.all_rows().for_each(|row| self.problem.touch_row(row));
        self.apply_local_rules()?;
        self.repeat(|this| {
            if this.options.probing && !this.meter.exhausted(this.problem) {
                this.probing.run(this.problem, &mut this.meter)?;
                this.apply_local_rules()?;
            }
            if this.options.clique_merging && !this.meter.exhausted(this.problem) {
                cliques::merge_cliques(this.problem, &this.probing.facts)?;
                this.apply_local_rules()?;
            }
            this.pass_if(this.options.sparsify, sparsify::sparsify)?;
            this.discrete_round()
        })
    }

    fn linear_round(&mut self) -> Outcome {
        self.pass(parallel_rows::merge_parallel_rows)?;
        self.pass(parallel_cols::reduce_parallel_cols)?;
        self.repeat(|this| this.pass(substitution::substitute_free_cols))?;
self.pass_if(!self.problem.tightens_continuous, implied_rows::drop_implied_rows)
    }

    fn discrete_round(&mut self) -> Outcome {
        self.pass(stuffing::stuff_singletons)?;
        self.pass_if(self.options.implied_integers, implied_integers::find_implied_integers)?;
        self.pass(divisors::round_rows)?;
        self.pass(dual_moves::apply_dual_moves)?;
        self.pass_if(self.options.dominance, dominated_rows::drop_dominated_rows)?;
        self.pass_if(self.options.dominance, dominated_cols::fix_dominated_cols)?;
        self.pass(slack::absorb_slacks)?;

        self.linear_round()
    }

    fn has_shrunk(&self, size: usize) -> bool {
        (size - self.problem.size) as f64 > WORTHWHILE_SHARE * size as f64
    }

    fn repeat(&mut self, mut round: impl FnMut(&mut Self) -> Outcome) -> Outcome {
        loop {
            let size = self.problem.size;
            round(self)?;
            if !self.has_shrunk(size) || self.effort == Effort::Quick {
                return Ok(());
            }
        }
    }

    fn pass(&mut self, pass: fn(&mut Problem) -> Outcome) -> Outcome {
        self.pass_if(true, pass)
    }

    fn pass_if(&mut self, enabled: bool, pass: fn(&mut Problem) -> Outcome) -> Outcome {
        if !enabled || self.problem.size == 0 || self.meter.exhausted(self.problem) {
            return Ok(());
        }
        pass(self.problem)?;
        self.apply_local_rules()
    }

    fn apply_local_rules(&mut self) -> Outcome {
        let problem = &mut *self.problem;
        while !self.meter.exhausted(problem) {
            if problem.row_agenda.is_empty() && problem.col_agenda.is_empty() && !sets::reduce_sets(problem)? {
                break;
            }
            let long = !problem.row_agenda.has_short() && !problem.col_agenda.has_short();
            while let Some(row) = problem.row_agenda.pop(long) {
                visit_row(problem, row)?;
            }
            while let Some(col) = problem.col_agenda.pop(long) {
                visit_col(problem, col)?;
            }
        }
        Ok(())
    }
}

fn visit_row(problem: &mut Problem, row: Row) -> Outcome {
    if problem.rows[row].alive {
        row_activity::reduce_row(problem, row)?;
    }
    if problem.rows[row].alive && problem.discrete {
        bounds::tighten_from_row(problem, row)?;
        coefficients::strengthen_row(problem, row);
    }
    Ok(())
}

fn visit_col(problem: &mut Problem, col: Col) -> Outcome {
    if problem.cols[col].alive && !fixed::remove_if_fixed(problem, col) {
        dual::reduce_col(problem, col)?;
        bounds::shift_to_binary(problem, col);
    }
    Ok(())
}
