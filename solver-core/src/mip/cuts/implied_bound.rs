//! Implied bound cuts: the variable bounds, such as `x <= constant + slope * binary`, that the LP's point violates.

use super::{CutRound, Separator};
use crate::index::Idx;
use crate::solution::BoundSide;

/// The separator of implied bound cuts.
pub struct ImpliedBoundSeparator;

impl Separator for ImpliedBoundSeparator {
    fn name(&self) -> &'static str {
        "implied bound"
    }

    fn separate(&mut self, CutRound { workspace: round, shared, .. }: &mut CutRound) {
        for (col, bounds) in shared.variable_bounds.indexed() {
            round.work += 1 + 2 * bounds.len();
            for bound in bounds {
                let sign = if bound.side == BoundSide::Upper { 1.0 } else { -1.0 };
                let excess = round.variables[col.index()].value - bound.at(round.variables[bound.binary.index()].value);
                if sign * excess > 1e-4 && !round.is_out_of_work() {
                    round.add_term(col.index(), sign);
                    round.add_term(bound.binary.index(), -sign * bound.slope);
                    round.submit_cut(sign * bound.constant);
                }
            }
        }
    }
}
