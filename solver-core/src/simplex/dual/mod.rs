//! The dual simplex method for bounded variables (Lemke), with dual steepest-edge pricing and the bound-flipping ratio
//! test.
//!
//! It keeps the reduced costs feasible, and in each iteration takes a basic variable that violates a bound out of the
//! basis. The objective rises until no violation is left, or until a row proves that the LP is infeasible.

mod dual_simplex;
mod edge_weights;
mod feasibility;
mod kernels;

pub use self::dual_simplex::DualSimplex;
pub use self::kernels::DualSimplexBenchmarkSteps;
