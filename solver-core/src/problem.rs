//! The problem: a model together with everything else that a user provides for one solve.

use serde::{Deserialize, Serialize};

use crate::basis::Basis;
use crate::index::{Col, ColVec, Idx};
use crate::model::{InvalidModel, Model, RowBlockAssignment};
use crate::options::Options;
use crate::ordering::BarrierOrdering;
use crate::solution::BoundSide;

/// An objective value may exceed the user's cutoff by this relative amount.
const CUTOFF_TOLERANCE: f64 = 1e-9;

/// A model with its options, starts and hints: all the input of one solve. It is sent to each worker once.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Problem {
    pub model: Model,
    pub options: Options,
    /// A warm start for an LP or QP.
    pub start_basis: Option<Basis>,
    /// The elimination ordering for the barrier's Cholesky factorisation.
    pub ordering: Option<BarrierOrdering>,
    /// A MIP start: values for all the columns, or for some, which the search then completes.
    pub start: Vec<(Col, f64)>,
    pub hints: Vec<BranchingHint>,
    /// A debug solution: a known optimum. The log names the first cut, bound change or pruning that cuts it off.
    pub known_optimum: Option<ColVec<f64>>,
    /// The block structure for decomposition, which otherwise detects one.
    #[serde(default)]
    pub blocks: Option<RowBlockAssignment>,
    /// The name of the plugin (a set of hooks) that a worker needs for this problem.
    #[serde(default)]
    pub plugin: Option<String>,
}

/// The user's branching priority, direction and initial pseudocosts for one column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BranchingHint {
    pub col: Col,
    /// Columns of the highest priority are branched on first.
    pub priority: i32,
    /// The bound that the first child moves: `Lower` to go up first.
    pub direction: Option<BoundSide>,
    /// How much the objective is expected to worsen per unit, down and up.
    pub pseudocosts: Option<[f64; 2]>,
}

impl Problem {
    /// Checks a problem from a program or from the network. All its parts have to fit its model.
    pub fn validate(&self) -> Result<(), InvalidModel> {
        self.model.validate()?;
        self.blocks.iter().try_for_each(|blocks| blocks.check(&self.model)).map_err(InvalidModel)?;
        let fits = self.start_basis.as_ref().is_none_or(|basis| basis.fits(&self.model));
        let known = |col: Col| col.index() < self.model.num_cols();
        let is_cost = |cost: &f64| (0.0..f64::INFINITY).contains(cost);
        let checks = [
            (fits, "its start basis has other rows or columns"),
            (
                self.ordering.as_ref().is_none_or(|ordering| ordering.fits(&self.model)),
                "its ordering is another model's",
            ),
            (self.start.iter().all(|&(col, value)| known(col) && value.is_finite()), "its start solution is malformed"),
            (
                self.hints.iter().all(|hint| known(hint.col) && hint.pseudocosts.iter().flatten().all(is_cost)),
                "a branching hint is malformed",
            ),
            (
                self.known_optimum.as_ref().is_none_or(|x| x.len() == self.model.num_cols()),
                "its known optimum has other columns",
            ),
        ];
        checks.into_iter().find(|(holds, _)| !holds).map_or(Ok(()), |(_, cause)| Err(InvalidModel(cause.into())))
    }

    /// The user's cutoff as that of a minimisation; infinite if there is none.
    pub fn cutoff(&self) -> f64 {
        if self.options.cutoff.is_finite() { self.model.sense.sign() * self.options.cutoff } else { f64::INFINITY }
    }

    /// Whether the user's cutoff admits this objective of a minimisation.
    pub fn meets_cutoff(&self, objective: f64) -> bool {
        objective <= self.cutoff() + CUTOFF_TOLERANCE * objective.abs().max(1.0)
    }

    /// Whether this objective of a minimisation reaches the user's target, at which the solve may stop.
    pub fn meets_target(&self, objective: f64) -> bool {
        self.options.target.is_finite() && objective <= self.model.sense.sign() * self.options.target
    }
}
