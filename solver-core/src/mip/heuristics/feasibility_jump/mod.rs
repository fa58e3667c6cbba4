//! Feasibility jump (FJ): a weighted local search for solutions that solves no LP, after Luteberget and Sartor.
//!
//! The point always satisfies the bounds and integrality, and each row has a weight. A step draws a violated row and
//! tries its *tight moves*: one column jumps just far enough to satisfy the row, or to its bound. The move that gains
//! the most weight of satisfied rows is made. If none gains, the row's weight grows instead, so that rows that are hard
//! to satisfy come to outweigh the others. As in tabu search, a column may not move back for a few steps.
//!
//! The objective is one more row, `cost'x < objective_below`. A feasible point is improved one column at a time (1-opt)
//! before it is returned. When the number of violated rows stops falling, the weights are flattened and a new phase
//! begins, which scores moves in another way.

mod point;
mod search;
#[cfg(test)]
mod tests;

pub use self::search::FeasibilityJump;
