//! Decomposition methods, which solve a model with a block-angular matrix as a master problem and subproblems.
//!
//! - `structure` describes the blocks and linking rows of a model, and detects them if the user gives none.
//! - `dantzig_wolfe` is Dantzig-Wolfe decomposition (column generation) for LPs, and simplicial decomposition for QPs.

mod dantzig_wolfe;
mod structure;

pub use self::dantzig_wolfe::{
    DantzigWolfeAction, DantzigWolfeCheckpoint, DantzigWolfeMaster, DecompositionFinishTask, DecompositionProgress,
    Pricer, PricingRequest, PricingResult, PricingTask, PricingTaskResult, SubproblemReply, SubproblemRequest,
};
pub(crate) use self::dantzig_wolfe::{PricerFactory, PricerPool, finish, solve};
pub use self::structure::DecompositionBlock;
