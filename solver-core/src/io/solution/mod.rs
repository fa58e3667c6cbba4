//! Solution files. MIPLIB's form is written and read. Those of other solvers are read, and are recognised by their
//! first line.

mod cbc;
mod cplex;
mod glpk;
mod highs;
mod miplib;
mod parsed;
mod read;
mod xpress;

pub use self::miplib::{solution_text, write_solution};
use self::parsed::ParsedSolution;
pub use self::read::{SolutionFile, read_solution, read_start};

/// The error for a file without any value.
const NO_SOLUTION: &str = "the file holds no solution";
