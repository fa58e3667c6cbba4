//! The branch-and-bound tree search.
//!
//! A `subtree` task gives a thread some open nodes. `search` takes them up in the order of `node_selection` and
//! `plunge`, and `node_processing` solves each one.

mod children;
mod cut_usefulness;
pub(crate) mod node;
mod node_cuts;
mod node_processing;
pub(crate) mod node_selection;
mod numerical_trouble;
mod path_switch;
mod plunge;
pub(crate) mod search;
pub(crate) mod subtree;
mod supernode;
mod user_hooks;
