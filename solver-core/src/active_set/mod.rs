//! A simplex-type active-set method for convex quadratic programs, for cold solves and for warm starts. It is a
//! principal pivoting method (Cottle and Dantzig) on the Karush-Kuhn-Tucker (KKT) conditions.
//!
//! It pivots in those conditions (see `tableau`), with the simplex method's sparse factors and updates. A column
//! between its bounds is basic, so a basis may have more basic columns than an LP's. From any basis, three phases (see
//! `phases`) lead to a solution that is feasible and complementary:
//!
//! 1. The *dual* phase brings each primal variable that violates a bound to that bound, while the dual variables keep
//!    their signs. One that has the wrong sign is left as it is, which amounts to shifting a cost.
//! 2. The cost shifts are removed parametrically, while the primal variables stay feasible.
//! 3. The *primal* phase brings each dual variable of the wrong sign to zero, and the objective falls.
//!
//! After a branch the first phase is usually enough; from a feasible point it is not needed. Everything is a
//! minimisation, as in `Simplex`.

mod answer;
mod certificates;
mod edit;
mod major_cycle;
mod parametric;
mod phases;
mod solver;
mod start;
mod tableau;

pub use self::edit::ActiveSetSnapshot;
pub(super) use self::parametric::ParametricPathOutcome;
pub use self::solver::ActiveSetSolver;
