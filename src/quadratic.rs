//! Solves a convex QP again and again on the calling thread by the active-set method, from a basis, from a point, or
//! from where the last solve ended. For one solve, [`Solver`](crate::Solver) takes a QP like any other model.
//!
//! ```
//! use branchwork::quadratic::{ActiveSet, Budget, Col, LpStatus, Options, check_convexity, read_model};
//!
//! let model = read_model("examples/portfolio.lp".as_ref())?.model;
//! check_convexity(&model)?;
//! let mut solver = ActiveSet::new(&model, &Options::default());
//! solver.start_from(&vec![1.0 / 6.0; 6].into());
//! assert_eq!(solver.solve(&mut Budget::unlimited()), LpStatus::Optimal);
//! let least_risk = solver.objective();
//!
//! // No more than a fifth in the first asset.
//! solver.set_col_bounds(Col(0), 0.0, 0.2);
//! assert_eq!(solver.solve(&mut Budget::unlimited()), LpStatus::Optimal);
//! assert!(solver.objective() > least_risk && solver.basic_solution().values[Col(0)] == 0.2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub use branchwork_core::basis::{Basis, VarStatus};
pub use branchwork_core::budget::Budget;
pub use branchwork_core::index::{Col, Row};
pub use branchwork_core::io::read_model;
pub use branchwork_core::model::Model;
pub use branchwork_core::options::Options;
pub use branchwork_core::qp::active_set::ActiveSet;
pub use branchwork_core::qp::{NotConvex, check_convexity};
pub use branchwork_core::simplex::LpStatus;
pub use branchwork_core::solution::BasicSolution;
