//! The approximated projected perspective reformulation (AP2R) of Frangioni, Furini and Gentile, which tightens the
//! relaxation of a quadratic objective in which binaries switch columns off.
//!
//! Let `x` be zero unless the binary `s` is one, and let `d x^2 / 2` be a part of the objective that leaves the rest
//! convex. For any *ratio* `p`, it can be replaced by
//!
//! ```text
//! d (x - p s)^2 / 2 + d p x - d p^2 s / 2
//! ```
//!
//! which is convex too, and the same wherever `s` is an integer. Where `x = p s` it equals the perspective
//! `d x^2 / 2s`, the tightest such convex function. The relaxation's optimum is concave in the ratios, and a few steps
//! of ascent bring it near that of the perspective relaxation, with no further row or column.

mod diagonal;
pub(crate) mod reformulation;
