//! The main loop of presolve, which decides the order of the rules.
//!
//! A *local rule* looks at one row or column. The local rules run on whatever has changed, until nothing does. A *pass*
//! looks at the entire model, and is followed by the local rules. Passes are grouped in rounds, which repeat while they
//! still shrink the model.

use super::mip::{
    bound_tightening, clique_merging, coefficient_tightening, dominated_cols, dual_bound_strengthening, gcd_rounding,
    implied_integers, probing, shift_to_binary, singleton_stuffing, sparsify,
};
use super::rules::{
    dependent_equations, dominated_rows, dual_fixing, fixed_col, implied_free_cols, implied_redundant_rows,
    parallel_cols, parallel_rows, row_activity, slack_cols, sos,
};
use super::state::{PresolveQueuePart, PresolveRuleResult, PresolveState};
use crate::index::{Col, Row};
use crate::options::Options;

/// A round that removes less than this share of the rows and columns is the last.
const MIN_ROUND_REDUCTION: f64 = 0.015;

/// The same for passes of implied free substitution, which cost less since they look only at what has changed.
const MIN_SUBSTITUTION_REDUCTION: f64 = 0.003;

/// The row queue is shuffled once the local rules have read this many nonzeros for each queued row.
const WORK_PER_ROW_BEFORE_SHUFFLE: usize = 200;

/// Which presolve rules are run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PresolveLevel {
    /// Only the cheap rules, for a sub-MIP in which most columns are fixed.
    Quick,
    /// All rules that the options allow.
    Full,
    /// Omits the rules that choose arbitrarily among equal candidates, and so destroy symmetry.
    SymmetryPreserving,
    /// Also omits the rules whose result can depend on the order of the rows.
    OrderIndependent,
}

/// The main loop of presolve, which applies the rules to a model in order.
pub struct PresolveDriver<'a> {
    state: &'a mut PresolveState,
    options: &'a Options,
    level: PresolveLevel,
}

impl<'a> PresolveDriver<'a> {
    pub fn new(state: &'a mut PresolveState, options: &'a Options, level: PresolveLevel) -> Self {
        Self { state, options, level }
    }

    pub fn run(mut self) -> PresolveRuleResult {
        if !self.options.presolve {
            return Ok(());
        }
        self.state.keeps_doubletons = self.preserves_symmetry();
        self.apply_local_rules()?;
        if self.level == PresolveLevel::OrderIndependent {
            return self.pass(parallel_rows::merge_parallel_rows);
        }
        self.repeat(Self::linear_round)?;
        if self.level == PresolveLevel::Quick {
            return self.pass(slack_cols::remove_slack_cols);
        }
        self.pass_if(!self.preserves_symmetry(), dependent_equations::remove_dependent_equations)?;
        if self.state.is_mip { self.finish_mip() } else { self.finish_continuous() }
    }

    /// Slack columns are removed last, since an equation that has lost its slack can no longer eliminate a column.
    fn finish_continuous(&mut self) -> PresolveRuleResult {
        let mut size = self.state.size;
        self.pass_if(self.options.dominance, dominated_rows::drop_dominated_rows)?;
        self.pass(slack_cols::remove_slack_cols)?;
        while self.has_shrunk(size, MIN_ROUND_REDUCTION) {
            size = self.state.size;
            self.linear_round()?;
            self.pass(slack_cols::remove_slack_cols)?;
        }
        Ok(())
    }

    /// The bounds of continuous columns are tightened only after the rules that rely on infinite bounds have run.
    fn finish_mip(&mut self) -> PresolveRuleResult {
        self.repeat(Self::mip_round)?;
        self.state.tightens_continuous = true;
        self.state.all_rows().for_each(|row| self.state.touch_row(row));
        self.apply_local_rules()?;
        self.repeat(|this| {
            this.pass_if(this.options.probing, probing::probe_binaries)?;
            this.pass_if(this.options.clique_merging && !this.preserves_symmetry(), clique_merging::merge_cliques)?;
            this.pass_if(this.options.sparsify && !this.preserves_symmetry(), sparsify::sparsify)?;
            this.mip_round()
        })
    }

    /// One round of the passes that are valid for every model.
    fn linear_round(&mut self) -> PresolveRuleResult {
        self.pass(parallel_rows::merge_parallel_rows)?;
        self.pass(parallel_cols::reduce_parallel_cols)?;
        self.repeat_above(MIN_SUBSTITUTION_REDUCTION, |this| {
            this.pass_if(!this.preserves_symmetry(), implied_free_cols::substitute_implied_free_cols)
        })?;
        self.pass_if(
            !self.state.tightens_continuous && !self.preserves_symmetry(),
            implied_redundant_rows::drop_implied_redundant_rows,
        )
    }

    /// One round of the cheaper MIP passes, followed by a linear round.
    fn mip_round(&mut self) -> PresolveRuleResult {
        self.pass(singleton_stuffing::stuff_singletons)?;
        self.pass_if(self.options.implied_integers, implied_integers::find_implied_integers)?;
        self.pass(gcd_rounding::round_rows)?;
        self.pass(dual_bound_strengthening::apply_dual_reductions)?;
        self.pass_if(self.options.dominance, dominated_rows::drop_dominated_rows)?;
        self.pass_if(self.options.dominance, dominated_cols::fix_dominated_cols)?;
        self.pass(slack_cols::remove_slack_cols)?;

        self.linear_round()
    }

    fn preserves_symmetry(&self) -> bool {
        matches!(self.level, PresolveLevel::SymmetryPreserving | PresolveLevel::OrderIndependent)
    }

    /// Whether more than `share` of the rows and columns have been removed since there were `size` of them.
    fn has_shrunk(&self, size: usize, share: f64) -> bool {
        (size - self.state.size) as f64 > share * size as f64
    }

    fn repeat(&mut self, round: impl FnMut(&mut Self) -> PresolveRuleResult) -> PresolveRuleResult {
        self.repeat_above(MIN_ROUND_REDUCTION, round)
    }

    fn repeat_above(
        &mut self,
        share: f64,
        mut round: impl FnMut(&mut Self) -> PresolveRuleResult,
    ) -> PresolveRuleResult {
        loop {
            let size = self.state.size;
            round(self)?;
            if !self.has_shrunk(size, share) || self.level == PresolveLevel::Quick {
                return Ok(());
            }
        }
    }

    fn pass(&mut self, pass: fn(&mut PresolveState) -> PresolveRuleResult) -> PresolveRuleResult {
        self.pass_if(true, pass)
    }

    /// Runs a pass if it is enabled, and then the local rules on what it has changed.
    fn pass_if(&mut self, enabled: bool, pass: fn(&mut PresolveState) -> PresolveRuleResult) -> PresolveRuleResult {
        if !enabled || self.state.size == 0 || self.state.is_out_of_budget() {
            return Ok(());
        }
        pass(self.state)?;
        self.apply_local_rules()
    }

    fn apply_local_rules(&mut self) -> PresolveRuleResult {
        let state = &mut *self.state;
        while !state.is_out_of_budget() {
            if state.row_queue.is_empty() && state.col_queue.is_empty() && !sos::reduce_sos_constraints(state)? {
                break;
            }
            let has_short = state.row_queue.has_short() || state.col_queue.has_short();
            let part = if has_short { PresolveQueuePart::Short } else { PresolveQueuePart::Long };
            visit_rows(state, part)?;
            while let Some(col) = state.col_queue.pop(part) {
                visit_col(state, col)?;
            }
        }
        Ok(())
    }
}

/// Applies the local rules to the queued rows.
///
/// Rows that each tighten one long column a little more would take quadratic time. In a random order only a few of them
/// tighten it, so the queue is shuffled when it proves expensive.
fn visit_rows(state: &mut PresolveState, part: PresolveQueuePart) -> PresolveRuleResult {
    let mut start = state.matrix.work();
    while let Some(row) = state.row_queue.pop(part) {
        visit_row(state, row)?;
        let allowed = WORK_PER_ROW_BEFORE_SHUFFLE * (state.row_queue.num_short() + WORK_PER_ROW_BEFORE_SHUFFLE);
        if state.matrix.work() - start > allowed {
            state.row_queue.shuffle();
            start = state.matrix.work();
            if state.is_out_of_budget() {
                break;
            }
        }
    }
    Ok(())
}

fn visit_row(state: &mut PresolveState, row: Row) -> PresolveRuleResult {
    if state.rows[row].alive {
        row_activity::reduce_row(state, row)?;
    }
    if state.rows[row].alive && state.is_mip {
        bound_tightening::tighten_from_row(state, row)?;
        coefficient_tightening::tighten_coefficients(state, row);
    }
    Ok(())
}

fn visit_col(state: &mut PresolveState, col: Col) -> PresolveRuleResult {
    if state.cols[col].alive && !fixed_col::remove_if_fixed(state, col) {
        dual_fixing::apply_dual_fixing(state, col)?;
        shift_to_binary::shift_to_binary(state, col);
    }
    Ok(())
}
