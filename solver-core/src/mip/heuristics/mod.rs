//! Primal heuristics, one to a file.
//!
//! | When | Heuristics |
//! |---|---|
//! | Before the root | `start_solution` |
//! | Before the first LP | `feasibility_jump` |
//! | At every LP optimum, if cheap enough | `rounding`, `one_opt` |
//! | As the `scheduler` decides | `diving`, `fix_and_propagate`, `feasibility_pump`, a user's |
//! | As the `scheduler` decides, by `large_neighbourhood_search` | `rens`, `rins`, `mutation`, `root_reduced_cost` |
//! | On other threads, while one solves the root | `concurrent` |

pub(crate) mod concurrent;
mod diving;
pub(crate) mod feasibility_jump;
mod feasibility_pump;
mod fix_and_propagate;
mod large_neighbourhood_search;
mod mutation;
mod one_opt;
mod rens;
mod rins;
mod root_reduced_cost;
mod rounding;
mod row_slacks;
pub(crate) mod scheduler;
pub(crate) mod start_solution;

use super::hooks::focus_node::FocusNode;

/// A primal heuristic. It runs at the root, and in the tree with a share of the work that grows with its success.
pub trait Heuristic: Send {
    /// Its name in the log.
    fn name(&self) -> &'static str {
        "user heuristic"
    }

    /// Whether it can run at this node.
    fn applies(&self, _node: &FocusNode) -> bool {
        true
    }

    /// Starts at an optimum of the node's relaxation, and offers the node the solutions that it finds.
    // A built-in heuristic leaves the bounds and the basis as it found them.
    fn run(&mut self, node: &mut FocusNode);
}
