//! Decomposition methods, which solve a model with a block-angular matrix as a master problem and subproblems.
//!
//! - `structure` describes the blocks and linking rows of a model, and detects them if the user gives none.
//! - `dantzig_wolfe` is Dantzig-Wolfe decomposition (column generation) for LPs, and simplicial decomposition for QPs.

mod dantzig_wolfe;
mod structure;

pub use self::dantzig_wolfe::{
    DantzigWolfeMaster, DecompositionProgress, Handover, Inquiry, MasterAction, MasterCheckpoint, Priced, Pricer,
    Pricing, Quote, SubproblemReply, SubproblemRequest,
};
pub(crate) use self::dantzig_wolfe::{PricerMaker, PricerPool, finish, solve};
pub use self::structure::Block;
