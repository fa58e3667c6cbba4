//! Cutting planes.
//!
//! `separation` runs a round: it calls the separators, puts their cuts in the `pool`, and moves the best violated ones
//! from there into the LP by `selection`. A separator implements the trait in `separator`, and builds its cuts in the
//! workspace of `round`. The other modules are the separators and their parts.

mod aggregation;
mod clique;
mod cover;
mod generator;
mod gomory;
mod implied;
mod knapsack;
mod mir;
mod path;
mod pool;
pub(crate) mod round;
mod selection;
pub(crate) mod separation;
mod separator;
pub(crate) mod sparse_sum;
mod variable_bounds;
mod zero_half;

pub use self::pool::Pool;
use self::separator::Shared;
pub use self::separator::{CutRound, Separator};
