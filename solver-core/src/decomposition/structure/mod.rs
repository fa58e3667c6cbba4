//! The block-angular structure of a model, which every decomposition method starts from.
//!
//! The rows fall into *blocks*, which share no column, and *linking rows*, which may have entries in any column. The
//! structure depends on the problem alone, so the master and every worker compute the same one without communicating.

mod blocks;
mod detection;

pub use self::blocks::DecompositionBlock;
pub(super) use self::blocks::{BlockStructure, DecompositionColumnOwner};
