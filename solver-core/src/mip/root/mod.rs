//! The root task: everything between the user's model and the start of the tree search.
//!
//! `restarts` is the outer loop. Each of its passes runs `presolve`, solves small independent `components`, and
//! processes the `root_node`: the `first_lp`, the `cut_loop` and the root's heuristics. The result is the `package`
//! from which any thread can search the tree.

mod components;
mod cut_loop;
pub(crate) mod first_lp;
pub(crate) mod package;
pub(crate) mod presolve;
pub(crate) mod restarts;
mod root_node;
