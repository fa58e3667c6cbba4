//! The trait of separators, and what a separator is given.

use super::generator::CutGenerator;
use super::round::SeparationWorkspace;
use super::variable_bounds::VariableBound;
use crate::budget::Budget;
use crate::index::{ColVec, Idx};
use crate::mip::hooks::lp_view::LpView;
use crate::mip::hooks::rows::RowCollector;
use crate::model::Model;

/// Finds cutting planes. It is called in the root's rounds and in the tree. While none of its cuts enter the LP, it is
/// called less and less often.
pub trait Separator: Send {
    /// Its name in the log.
    fn name(&self) -> &'static str {
        "user"
    }

    /// Adds violated cuts to the round.
    fn separate(&mut self, round: &mut CutRound);
}

/// The cut generator and the variable bounds, which several built-in separators use.
pub(super) struct SharedSeparatorData {
    pub generator: CutGenerator,
    pub variable_bounds: ColVec<Vec<VariableBound>>,
}

/// One call of a separator at an optimum of the relaxation: the point to cut off, and the place for the cuts.
pub struct CutRound<'a, 'solver> {
    pub(super) workspace: &'a mut SeparationWorkspace<'solver>,
    pub(super) shared: &'a mut SharedSeparatorData,
    /// A user's cuts, which are cleaned afterwards.
    rows: RowCollector,
    user_model: &'a Model,
}

impl<'a, 'solver> CutRound<'a, 'solver> {
    pub(super) fn new(
        round: &'a mut SeparationWorkspace<'solver>,
        shared: &'a mut SharedSeparatorData,
        user_model: &'a Model,
    ) -> Self {
        Self { workspace: round, shared, rows: RowCollector::new(user_model.num_cols()), user_model }
    }

    /// The point to be cut off, in the model's own columns.
    pub fn values(&self) -> &[f64] {
        &self.workspace.inputs.lp.solution.values().as_slice()[..self.user_model.num_cols()]
    }

    /// The LP whose optimum is to be cut off: its rows, bounds, duals, basis and tableau.
    pub fn lp(&mut self) -> LpView<'_> {
        LpView::new(self.workspace.inputs.lp, self.workspace.inputs.domain, self.user_model)
    }

    /// The collector to which the separator adds its cuts. Those that are hardly violated, or nearly parallel to better
    /// ones, are not used.
    pub fn rows(&mut self) -> &mut RowCollector {
        &mut self.rows
    }

    /// Cleans a user's cuts as those of a built-in separator are cleaned, but allows them any length.
    pub(super) fn submit_user_cuts(self, budget: &mut Budget) {
        let (round, (cuts, fault)) = (self.workspace, self.rows.into_parts());
        if let Some(fault) = fault {
            budget.stop_for_hook_fault(format!("a separator's cut {fault}"));
        }
        let max_length = std::mem::replace(&mut round.max_cut_length, usize::MAX);
        for cut in cuts {
            cut.terms.iter().for_each(|&(col, value)| round.add_term(col.index(), value));
            round.submit_cut(cut.rhs);
        }
        round.max_cut_length = max_length;
    }
}
