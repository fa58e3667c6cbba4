//! Solves a network again and again on the calling thread, each time from the last basis, and shows that basis as a
//! tree. For one solve, [`Solver`](crate::Solver) recognises a network by itself.
//!
//! ```
//! use branchwork::Status;
//! use branchwork::network::{BasicArc, Budget, Col, NetworkMethod, NetworkSolver, Options, Row, read_model};
//!
//! let model = read_model("examples/canals.min".as_ref())?.model;
//! let mut solver = NetworkSolver::new(&model, &Options::default())?;
//! assert_eq!(solver.solve(NetworkMethod::Primal, &mut Budget::unlimited()), Status::Optimal);
//! assert_eq!(model.objective(&solver.solution().values), 200.0);
//!
//! // The first canal closes.
//! solver.set_col_bounds(Col(0), 0.0, 0.0);
//! assert_eq!(solver.solve(NetworkMethod::Dual, &mut Budget::unlimited()), Status::Optimal);
//!
//! let tree = solver.tree();
//! for &row in &tree.order {
//!     if let (Some(Row(parent)), BasicArc::Col(Col(col))) = (tree.parent[row], tree.arc[row]) {
//!         println!("row {} hangs from row {parent} by column {col}, at depth {}", row.0, tree.depth[row]);
//!     }
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub use branchwork_core::basis::{Basis, VarStatus};
pub use branchwork_core::budget::Budget;
pub use branchwork_core::index::{Col, Row};
pub use branchwork_core::io::read_model;
pub use branchwork_core::model::Model;
pub use branchwork_core::network::{BasicArc, BasisTree, NetworkMethod, NetworkSolver, NotNetwork};
pub use branchwork_core::options::Options;
pub use branchwork_core::solution::BasicSolution;
