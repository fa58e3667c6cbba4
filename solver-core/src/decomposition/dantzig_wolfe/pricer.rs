//! The interface through which a Dantzig-Wolfe subproblem is solved, by the built-in pricer or by a user's.

use crate::budget::Budget;
use crate::decomposition::structure::DecompositionBlock;

/// Solves the subproblem of one block: minimises given costs subject to the block's rows and its columns' bounds.
pub trait Pricer: Send {
    /// Solves the subproblem with the costs of `request`.
    fn price(&mut self, request: &mut PricingRequest) -> PricingResult;
}

/// The input of a [`Pricer`]: the costs to minimise over its block.
pub struct PricingRequest<'a> {
    pub(super) costs: &'a [f64],
    pub(super) budget: &'a mut Budget,
}

impl PricingRequest<'_> {
    /// One cost for each of [`DecompositionBlock::cols`]. They are to be minimised, whatever the model's sense.
    pub fn costs(&self) -> &[f64] {
        self.costs
    }
}

/// The answer of a [`Pricer`]. Its vectors have a value for each of [`DecompositionBlock::cols`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum PricingResult {
    /// A point of least cost. If it is not optimal, the bounds of the rounds are wrong, but the final answer is not.
    Optimal(Vec<f64>),
    /// A feasible point, and a feasible direction in which the cost decreases without limit.
    Unbounded(Vec<f64>, Vec<f64>),
    /// The block has no feasible point.
    Infeasible,
    /// No answer. If a user's pricer returns this, the built-in pricer solves the subproblem.
    Declined,
}

/// Creates a user's pricer for a block, or returns `None` to leave the block to the built-in pricer.
pub type PricerFactory = Box<dyn FnMut(&DecompositionBlock) -> Option<Box<dyn Pricer>> + Send>;
