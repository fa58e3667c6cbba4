//! A model together with everything else that a user hands in for one solve.

use serde::{Deserialize, Serialize};

use crate::basis::Basis;
use crate::index::{Col, ColVec, Idx};
use crate::model::{Blocks, InvalidModel, Model};
use crate::options::Options;
use crate::ordering::Ordering;
use crate::solution::BoundSide;

/// Everything that a user hands in. It travels to each worker once.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Problem {
    pub model: Model,
    pub options: Options,
    /// A warm start for a continuous model.
    pub start_basis: Option<Basis>,
    /// The order of elimination for the barrier.
    pub ordering: Option<Ordering>,
    /// Values for all the columns of a discrete model, or for some, which the search completes.
    pub start: Vec<(Col, f64)>,
    pub hints: Vec<BranchingHint>,
    /// An optimal solution. The log names the first cut, bound or prune that loses it.
    pub known_optimum: Option<ColVec<f64>>,
    /// For decomposition, which otherwise detects some.
    #[serde(default)]
    pub blocks: Option<Blocks>,
    /// The name of the hooks that a worker needs for it.
    #[serde(default)]
    pub plugin: Option<String>,
}

/// The user's advice on branching on a column.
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
    /// Checks a problem from a program or from the network. Its parts have to be those of one model.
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
        checks.into_iter().find(|check| !check.0).map_or(Ok(()), |(_, flaw)| Err(InvalidModel(flaw.into())))
    }

    /// The user's cutoff as that of a minimisation; infinite if there is none.
    pub fn cutoff(&self) -> f64 {
        if self.options.cutoff.is_finite() { self.model.sense.sign() * self.options.cutoff } else { f64::INFINITY }
    }

    /// Whether the user's cutoff admits this objective of a minimisation.
    pub fn meets_cutoff(&self, objective: f64) -> bool {
        objective <= self.cutoff() + 1e-9 * objective.abs().max(1.0)
    }

    /// Whether a solution with this objective, as that of a minimisation, is all that the user asks for.
    pub fn meets_target(&self, objective: f64) -> bool {
        self.options.target.is_finite() && objective <= self.model.sense.sign() * self.options.target
    }
}
