//! The order of the rules.
//!
//! The local rules look at one row or column, and run on whatever has changed until nothing does. The passes look at
//! the whole problem, and repeat while a round of them still shrinks it.

use super::discrete::{
    bounds, cliques, coefficients, divisors, dominated_cols, dual_moves, implied_integers, probing, sparsify, stuffing,
};
use super::problem::{Outcome, Problem};
use super::rules::{
    dependent, dominated_rows, dual, fixed, implied_rows, parallel_cols, parallel_rows, row_activity, sets, slack,
    substitution,
};
use crate::index::{Col, Row};
use crate::options::Options;

/// A round that removes less than this share of the rows and columns is the last.
const WORTHWHILE_SHARE: f64 = 0.015;

/// The same for passes of substitution, which cost less since they look only at what has changed.
const SUBSTITUTION_SHARE: f64 = 0.003;

/// The entries that may be read for each waiting row before their order is suspect.
const SHUFFLE_WORK: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// Only the cheap rules, for a sub-MIP in which most columns are fixed.
    Quick,
    Full,
    /// Without the rules that choose freely among equal candidates, and so destroy symmetry.
    Even,
    /// Also without those whose result can depend on the order of the rows.
    Bare,
}

pub struct Schedule<'a> {
    problem: &'a mut Problem,
    options: &'a Options,
    effort: Effort,
}

impl<'a> Schedule<'a> {
    pub fn new(problem: &'a mut Problem, options: &'a Options, effort: Effort) -> Self {
        Self { problem, options, effort }
    }

    pub fn run(mut self) -> Outcome {
        if !self.options.presolve {
            return Ok(());
        }
        self.problem.keeps_doubletons = self.is_even();
        self.apply_local_rules()?;
        if self.effort == Effort::Bare {
            return self.pass(parallel_rows::merge_parallel_rows);
        }
        self.repeat(Self::linear_round)?;
        if self.effort == Effort::Quick {
            return self.pass(slack::absorb_slacks);
        }
        self.pass_if(!self.is_even(), dependent::remove_dependent_equations)?;
        if self.problem.discrete { self.finish_discrete() } else { self.finish_continuous() }
    }

    /// Slacks go last, since an equation that has lost its slack can no longer eliminate a column.
    fn finish_continuous(&mut self) -> Outcome {
        let mut size = self.problem.size;
        self.pass_if(self.options.dominance, dominated_rows::drop_dominated_rows)?;
        self.pass(slack::absorb_slacks)?;
        while self.has_shrunk(size, WORTHWHILE_SHARE) {
            size = self.problem.size;
            self.linear_round()?;
            self.pass(slack::absorb_slacks)?;
        }
        Ok(())
    }

    /// Continuous columns keep their loose bounds until the rules that need infinite ones have had their turn.
    fn finish_discrete(&mut self) -> Outcome {
        self.repeat(Self::discrete_round)?;
        self.problem.tightens_continuous = true;
        self.problem.all_rows().for_each(|row| self.problem.touch_row(row));
        self.apply_local_rules()?;
        self.repeat(|this| {
            this.pass_if(this.options.probing, probing::probe_binaries)?;
            this.pass_if(this.options.clique_merging && !this.is_even(), cliques::merge_cliques)?;
            this.pass_if(this.options.sparsify && !this.is_even(), sparsify::sparsify)?;
            this.discrete_round()
        })
    }

    fn linear_round(&mut self) -> Outcome {
        self.pass(parallel_rows::merge_parallel_rows)?;
        self.pass(parallel_cols::reduce_parallel_cols)?;
        self.repeat_above(SUBSTITUTION_SHARE, |this| {
            this.pass_if(!this.is_even(), substitution::substitute_free_cols)
        })?;
        self.pass_if(!self.problem.tightens_continuous && !self.is_even(), implied_rows::drop_implied_rows)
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

    fn is_even(&self) -> bool {
        matches!(self.effort, Effort::Even | Effort::Bare)
    }

    fn has_shrunk(&self, size: usize, share: f64) -> bool {
        (size - self.problem.size) as f64 > share * size as f64
    }

    fn repeat(&mut self, round: impl FnMut(&mut Self) -> Outcome) -> Outcome {
        self.repeat_above(WORTHWHILE_SHARE, round)
    }

    fn repeat_above(&mut self, share: f64, mut round: impl FnMut(&mut Self) -> Outcome) -> Outcome {
        loop {
            let size = self.problem.size;
            round(self)?;
            if !self.has_shrunk(size, share) || self.effort == Effort::Quick {
                return Ok(());
            }
        }
    }

    fn pass(&mut self, pass: fn(&mut Problem) -> Outcome) -> Outcome {
        self.pass_if(true, pass)
    }

    fn pass_if(&mut self, enabled: bool, pass: fn(&mut Problem) -> Outcome) -> Outcome {
        if !enabled || self.problem.size == 0 || self.problem.is_out_of_budget() {
            return Ok(());
        }
        pass(self.problem)?;
        self.apply_local_rules()
    }

    fn apply_local_rules(&mut self) -> Outcome {
        let problem = &mut *self.problem;
        while !problem.is_out_of_budget() {
            if problem.row_agenda.is_empty() && problem.col_agenda.is_empty() && !sets::reduce_sets(problem)? {
                break;
            }
            let long = !problem.row_agenda.has_short() && !problem.col_agenda.has_short();
            visit_rows(problem, long)?;
            while let Some(col) = problem.col_agenda.pop(long) {
                visit_col(problem, col)?;
            }
        }
        Ok(())
    }
}

/// Rows that each tighten one long column a little more would take quadratic time. In a random order only a few of
/// them do, so the queue is shuffled when it proves dear.
fn visit_rows(problem: &mut Problem, long: bool) -> Outcome {
    let mut start = problem.matrix.work();
    while let Some(row) = problem.row_agenda.pop(long) {
        visit_row(problem, row)?;
        if problem.matrix.work() - start > SHUFFLE_WORK * (problem.row_agenda.waiting() + SHUFFLE_WORK) {
            problem.row_agenda.shuffle();
            start = problem.matrix.work();
            if problem.is_out_of_budget() {
                break;
            }
        }
    }
    Ok(())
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
