//! The quantities that the dual and the primal simplex method maintain.
//!
//! With the nonbasic variables at their bounds, the basic values are `x_B = -B^-1 N x_N`, the duals solve
//! `B'y = c_B`, and the reduced costs are `d = c - [A I]'y`. Each quantity is a type with private fields. It is updated
//! in every iteration, and recomputed from its definition once it has been marked as stale.
//!
//! | Type | Holds |
//! |---|---|
//! | `FactoredBasis` | The statuses, the basis header and the LU factors |
//! | `WorkingBounds` | The bounds, which the methods may perturb or shift, and the primal tolerances |
//! | `WorkingCosts` | The costs, which the methods may perturb or shift |
//! | `PrimalValues` | The values of the nonbasic and the basic variables |
//! | `ReducedCosts` | The reduced costs and the duals |
//! | `PivotVectors` | The current iteration's row of the basis inverse, pivot row and pivot column |
//!
//! `SimplexState` puts them together, and has the operations that change several of them at once.

mod factored_basis;
mod pivot_row;
mod pivot_vectors;
mod primal_values;
mod reduced_costs;
mod simplex_state;
#[cfg(test)]
pub mod tests;
mod var_status;
mod working_bounds;
mod working_costs;

pub use self::factored_basis::FactoredBasisSnapshot;
pub use self::primal_values::{BasicVariable, PrimalValuesSnapshot};
pub use self::simplex_state::SimplexState;
pub use self::var_status::SimplexVarStatus;
