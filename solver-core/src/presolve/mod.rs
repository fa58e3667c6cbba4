//! Presolve turns a model into a smaller one with the same optimal value, and postsolve maps solutions back.
//!
//! A continuous model gets only the rules that can restore duals and a basis. A discrete one, which here has integer
//! columns and sets of types 1 and 2 but no other discrete feature, also gets those that restore only values.

mod driver;
pub(crate) mod gram_schmidt;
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

pub use self::driver::Effort;
use self::driver::PresolveDriver;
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

#[derive(Clone, Debug)]
// RENAME: PresolveOutcome
pub enum Presolved {
    Reduced(Box<Reduction>),
    Infeasible,
    /// The objective improves for ever from any feasible point, if there is one.
    UnboundedOrInfeasible,
}

#[derive(Clone, Debug)]
// RENAME: PresolvedModel
pub struct Reduction {
    /// A minimisation without names, perhaps empty. Its objective values are the original's times `Sense::sign`.
    pub model: Model,
    pub postsolve: Postsolve,
    pub statistics: PresolveStatistics,
    /// The integer columns that need no branching: a point that is feasible but for their integrality still
    /// postsolves to a feasible one. Cuts and propagation may treat them as integers.
    pub implied_integer: ColVec<bool>,
    /// A binary column's value, and a bound on a column that is not binary that holds at that value.
    pub implications: Vec<((Col, bool), BoundChange)>,
    /// Sets of binary columns' values of which at most one is taken. Those that one row shows are not listed.
    pub cliques: Vec<Vec<(Col, bool)>>,
}

/// Reduces a model as far as pays. If the budget runs out, returns what has been done so far.
pub fn presolve(model: &Model, options: &Options, budget: &mut Budget) -> Presolved {
    presolve_with(Effort::Full, model, options, budget)
}

pub fn presolve_with(level: Effort, model: &Model, options: &Options, budget: &mut Budget) -> Presolved {
    match reduce(model, options, level, budget) {
        Ok(reduction) => Presolved::Reduced(Box::new(reduction)),
        Err(NoFiniteOptimum::Infeasible) => Presolved::Infeasible,
        Err(NoFiniteOptimum::UnboundedOrInfeasible) => Presolved::UnboundedOrInfeasible,
    }
}

fn reduce(original: &Model, options: &Options, level: Effort, budget: &mut Budget) -> PresolveRuleResult<Reduction> {
    budget.spend(original.matrix.nonzeros() + 4 * (original.num_rows() + original.num_cols()));
    let mut state = PresolveState::new(original, budget.clone())?;
    let outcome = PresolveDriver::new(&mut state, options, level).run();
    state.charge(budget);
    outcome?;

    let (rows, cols) = (state.kept_rows().collect(), state.live_cols().collect());
    let (model, new) = state.to_model(&rows, &cols);
    state.statistics.after = ModelDimensions::of(&model);
    let renumbered = |pair: [(Col, bool); 2]| pair.map(|(col, value)| (new[col], value)).into();
    Ok(Reduction {
        model,
        implied_integer: cols
            .iter()
            .map(|&col| state.cols[col].integrality == ColIntegrality::ImpliedInteger)
            .collect(),
        implications: implications::bounds(&state, &new),
        cliques: implications::conflicts(&state).into_iter().map(renumbered).collect(),
        statistics: state.statistics,
        postsolve: Postsolve::new(state.postsolve_stack, original, rows, cols),
    })
}
