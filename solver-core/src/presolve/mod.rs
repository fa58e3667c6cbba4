//! Presolve turns a model into a smaller one with the same optimal value, and postsolve maps its solutions back.
//!
//! The reductions are those of Andersen and Andersen, "Presolving in linear programming", and of Achterberg, Bixby, Gu,
//! Rothberg and Weninger, "Presolve reductions in mixed integer programming". An LP or QP gets only the rules whose
//! postsolve can restore duals and a basis. A MIP also gets those that restore only primal values. It may have integer
//! columns and special ordered sets (SOS) of types 1 and 2, but no other discrete feature.
//!
//! - `driver` runs the rules in order, and `work_limit` limits the work of the expensive ones.
//! - `rules` holds the rules for every model, and `mip` those for MIPs only.
//! - `state` is the model while it is being reduced, and `matrix` its editable constraint matrix.
//! - `postsolve` keeps a record of each reduction, and undoes them in reverse order.

mod driver;
pub(crate) mod interval;
mod matrix;
mod mip;
pub(crate) mod numerics;
mod postsolve;
mod rules;
pub(crate) mod state;
mod statistics;
#[cfg(test)]
mod tests;
mod work_limit;

use self::driver::PresolveDriver;
pub use self::driver::PresolveLevel;
use self::mip::implications;
pub(crate) use self::postsolve::LatticeBlockRecord;
pub use self::postsolve::Postsolve;
use self::state::{ColIntegrality, NoFiniteOptimum, PresolveRuleResult, PresolveState};
pub use self::statistics::{ModelDimensions, PresolveRule, PresolveStatistics};
use crate::bound_change::BoundChange;
use crate::budget::Budget;
use crate::index::{Col, ColVec};
use crate::model::Model;
use crate::options::Options;

/// The outcome of presolve: a reduced model, or a proof that the model has no finite optimum.
#[derive(Clone, Debug)]
pub enum PresolveOutcome {
    Reduced(Box<PresolvedModel>),
    Infeasible,
    /// The objective is unbounded if the model has a feasible point, which presolve has not established.
    UnboundedOrInfeasible,
}

/// A presolved model, with the postsolve that maps its solutions back and what presolve has learnt about it.
#[derive(Clone, Debug)]
pub struct PresolvedModel {
    /// A minimisation without names, which may be empty. Its objective values are the original's times `Sense::sign`.
    pub model: Model,
    pub postsolve: Postsolve,
    pub statistics: PresolveStatistics,
    /// The implied integer columns, which need no branching: a point that is feasible except for their integrality
    /// still postsolves to a feasible one. Cuts and propagation may treat them as integers.
    pub implied_integer: ColVec<bool>,
    /// Implications found by probing: if a binary column has the given value, a bound holds for a non-binary column.
    pub implications: Vec<((Col, bool), BoundChange)>,
    /// Sets of binary literals of which at most one is true. Cliques that follow from a single row are not listed.
    pub cliques: Vec<Vec<(Col, bool)>>,
}

/// Presolves a model with all rules. If the budget runs out, the result is a valid, partly reduced model.
pub fn presolve(model: &Model, options: &Options, budget: &mut Budget) -> PresolveOutcome {
    presolve_with(PresolveLevel::Full, model, options, budget)
}

/// Presolves a model with the rules that `level` selects.
pub fn presolve_with(level: PresolveLevel, model: &Model, options: &Options, budget: &mut Budget) -> PresolveOutcome {
    match reduce(model, options, level, budget) {
        Ok(reduction) => PresolveOutcome::Reduced(Box::new(reduction)),
        Err(NoFiniteOptimum::Infeasible) => PresolveOutcome::Infeasible,
        Err(NoFiniteOptimum::UnboundedOrInfeasible) => PresolveOutcome::UnboundedOrInfeasible,
    }
}

fn reduce(
    original: &Model,
    options: &Options,
    level: PresolveLevel,
    budget: &mut Budget,
) -> PresolveRuleResult<PresolvedModel> {
    budget.spend(original.matrix.nonzeros() + 4 * (original.num_rows() + original.num_cols()));
    let mut state = PresolveState::new(original, budget.clone())?;
    let outcome = PresolveDriver::new(&mut state, options, level).run();
    state.charge(budget);
    outcome?;

    let (rows, cols) = (state.kept_rows().collect(), state.live_cols().collect());
    let (model, new_col) = state.to_model(&rows, &cols);
    state.statistics.after = ModelDimensions::of(&model);
    let renumbered = |pair: [(Col, bool); 2]| pair.map(|(col, value)| (new_col[col], value)).into();
    Ok(PresolvedModel {
        model,
        implied_integer: cols
            .iter()
            .map(|&col| state.cols[col].integrality == ColIntegrality::ImpliedInteger)
            .collect(),
        implications: implications::bounds(&state, &new_col),
        cliques: implications::conflicts(&state).into_iter().map(renumbered).collect(),
        statistics: state.statistics,
        postsolve: Postsolve::new(state.postsolve_stack, original, rows, cols),
    })
}
