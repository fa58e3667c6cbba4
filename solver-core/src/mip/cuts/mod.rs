//! Cutting planes.
//!
//! `separation` runs a round: it calls the separators, puts their cuts in the `pool`, and moves the best violated ones
//! from there into the LP by `selection`. A separator implements the trait in `separator`, and builds its cuts in the
//! workspace of `round`. The other modules are the separators and their parts.

mod aggregation;
mod bound_substitution;
mod clique;
mod cover;
mod flow_path;
mod generator;
mod gomory;
mod implied_bound;
mod mir;
mod pool;
pub(crate) mod round;
mod selection;
pub(crate) mod separation;
mod separator;
mod variable_bounds;
mod zero_half;

pub use self::pool::CutPool;
use self::separator::SharedSeparatorData;
pub use self::separator::{CutRound, Separator};
