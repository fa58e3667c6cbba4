//! Traces the optimum of an LP or convex QP while a parameter moves its costs and the sides of its rows.
//!
//! ```
//! use branchwork::parametric::{Budget, Options, Sweep, read_model, read_rates, trace};
//!
//! let model = read_model("examples/portfolio.lp".as_ref())?.model;
//! let (costs, sides) = read_rates("examples/portfolio.sweep".as_ref(), &model)?;
//! let sweep = Sweep { costs, sides, from: 0.0, to: 200.0 };
//! let path = trace(&model, &sweep, &Options::default(), &mut Budget::unlimited())?;
//! for point in &path.breakpoints {
//!     println!("{}: {:?}", point.parameter, point.values);
//! }
//! let weights = path.values_at(10.0).expect("the path covers the range");
//! assert!((weights.iter().sum::<f64>() - 1.0).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub use branchwork_core::budget::Budget;
pub use branchwork_core::io::{read_model, read_rates};
pub use branchwork_core::model::Model;
pub use branchwork_core::options::Options;
pub use branchwork_core::qp::parametric::{Breakpoint, Gap, InvalidSweep, Path, Sweep, trace};
