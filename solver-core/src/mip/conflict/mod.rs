//! Conflict analysis (Achterberg) and dual proof analysis (Witzig, Berthold and Heinz): learning constraints from
//! infeasible or cut-off nodes.
//!
//! `analysis` decides when to learn and what to keep. `graph_analysis` walks back through the implication graph to the
//! first unique implication point, and `dual_proof` derives a violated row from the LP. The pool of learnt conflicts is
//! a propagator, and so is in `domain`.

pub(crate) mod analysis;
mod dual_proof;
mod graph_analysis;
