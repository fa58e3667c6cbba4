//! Presolve turns a model into a smaller one with the same optimal value, and postsolve maps solutions back.
//!
//! A continuous model gets only the rules that can restore duals and a basis. A discrete one, which here has integer
//! columns and sets of types 1 and 2 but no other discrete feature, also gets those that restore only values.

mod allowance;
mod discrete;
mod matrix;
pub(crate) mod numerics;
mod postsolve;
pub(crate) mod problem;
pub(crate) mod range;
mod rules;
mod schedule;
mod statistics;
#[cfg(test)]
mod tests;

use self::discrete::facts;
pub use self::postsolve::Postsolve;
use self::problem::{Kind, Outcome, Problem, Verdict};
pub use self::schedule::Effort;
use self::schedule::Schedule;
pub use self::statistics::{Rule, Size, Statistics};
use crate::bound_change::BoundChange;
use crate::budget::Budget;
use crate::index::{Col, ColVec};
use crate::model::Model;
use crate::options::Options;

#[derive(Clone, Debug)]
pub enum Presolved {
    Reduced(Box<Reduction>),
    Infeasible,
    /// The objective improves for ever from any feasible point, if there is one.
    UnboundedOrInfeasible,
}

#[derive(Clone, Debug)]
pub struct Reduction {
    /// A minimisation without names, perhaps empty. Its objective values are the original's times `Sense::sign`.
    pub model: Model,
    pub postsolve: Postsolve,
    pub statistics: Statistics,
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

pub fn presolve_with(effort: Effort, model: &Model, options: &Options, budget: &mut Budget) -> Presolved {
    match reduce(model, options, effort, budget) {
        Ok(reduction) => Presolved::Reduced(Box::new(reduction)),
        Err(Verdict::Infeasible) => Presolved::Infeasible,
        Err(Verdict::UnboundedOrInfeasible) => Presolved::UnboundedOrInfeasible,
    }
}

fn reduce(original: &Model, options: &Options, effort: Effort, budget: &mut Budget) -> Outcome<Reduction> {
    budget.spend(original.matrix.nonzeros() + 4 * (original.num_rows() + original.num_cols()));
    let mut problem = Problem::new(original, budget.clone())?;
    let outcome = Schedule::new(&mut problem, options, effort).run();
    problem.charge(budget);
    outcome?;

    let (rows, cols) = (problem.kept_rows().collect(), problem.live_cols().collect());
    let (model, new) = problem.to_model(&rows, &cols);
    problem.statistics.after = Size::of(&model);
    let renamed = |pair: [(Col, bool); 2]| pair.map(|(col, value)| (new[col], value)).into();
    Ok(Reduction {
        model,
        implied_integer: cols.iter().map(|&col| problem.cols[col].kind == Kind::Implied).collect(),
        implications: facts::bounds(&problem, &new),
        cliques: facts::conflicts(&problem).into_iter().map(renamed).collect(),
        statistics: problem.statistics,
        postsolve: Postsolve::new(problem.trail, original, rows, cols),
    })
}
