//! The order of the rules.
//!
//! The local rules look at one row or column, and run on whatever has changed until nothing does. The passes look at
//! the whole problem, and repeat while a round of them still shrinks it.

use super::problem::{Outcome, Problem};
use super::rules::{dependent, dual, fixed, parallel_cols, parallel_rows, row_activity, sets, slack, substitution};
use crate::budget::Budget;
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

pub struct Schedule<'a> {
    problem: &'a mut Problem,
    options: &'a Options,
    effort: Effort,
    budget: &'a mut Budget,
    /// The matrix's work that the budget has been charged for.
    charged: usize,
}

impl<'a> Schedule<'a> {
    pub fn new(problem: &'a mut Problem, options: &'a Options, effort: Effort, budget: &'a mut Budget) -> Self {
        Self { problem, options, effort, budget, charged: 0 }
    }

    pub fn run(mut self) -> Outcome {
        if !self.options.presolve {
            return Ok(());
        }
        self.apply_local_rules()?;
        self.repeat(Self::linear_round)?;
        if self.effort == Effort::Full {
            self.pass(dependent::remove_dependent_equations)?;
        }
        let size = self.problem.size;
        self.pass(slack::absorb_slacks)?;
        if self.problem.size < size && self.effort == Effort::Full {
            self.repeat(|this| this.linear_round().and_then(|()| this.pass(slack::absorb_slacks)))?;
        }
        Ok(())
    }

    fn linear_round(&mut self) -> Outcome {
        self.pass(parallel_rows::merge_parallel_rows)?;
        self.pass(parallel_cols::reduce_parallel_cols)?;
        self.repeat(|this| this.pass(substitution::substitute_free_cols))
    }

    fn repeat(&mut self, mut round: impl FnMut(&mut Self) -> Outcome) -> Outcome {
        loop {
            let size = self.problem.size;
            round(self)?;
            let removed = (size - self.problem.size) as f64;
            if removed <= WORTHWHILE_SHARE * size as f64 || self.effort == Effort::Quick {
                return Ok(());
            }
        }
    }

    fn pass(&mut self, pass: impl FnOnce(&mut Problem) -> Outcome) -> Outcome {
        if self.problem.size == 0 || self.exhausted() {
            return Ok(());
        }
        pass(self.problem)?;
        self.apply_local_rules()
    }

    fn exhausted(&mut self) -> bool {
        let work = self.problem.matrix.work();
        self.budget.spend(WORK_PER_ENTRY * (work - std::mem::replace(&mut self.charged, work)));
        self.budget.exhausted()
    }

    fn apply_local_rules(&mut self) -> Outcome {
        while !self.exhausted() {
            let problem = &mut *self.problem;
            if problem.row_agenda.is_empty() && problem.col_agenda.is_empty() && !sets::reduce_sets(problem)? {
                break;
            }
            let long = !problem.row_agenda.has_short() && !problem.col_agenda.has_short();
            while let Some(row) = problem.row_agenda.pop(long) {
                if problem.rows[row].alive {
                    row_activity::reduce_row(problem, row)?;
                }
            }
            while let Some(col) = problem.col_agenda.pop(long) {
                if problem.cols[col].alive && !fixed::remove_if_fixed(problem, col) {
                    dual::reduce_col(problem, col)?;
                }
            }
        }
        Ok(())
    }
}
