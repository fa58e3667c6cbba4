//! The objective cutoff: the values above which a node is pruned, given the incumbent, the gap options and the
//! objective's granularity.

use serde::{Deserialize, Serialize};

use crate::problem::Problem;

/// The least relative improvement on the incumbent that counts. It is relative to the objective with or without its
/// offset, whichever is smaller in size.
const MIN_RELATIVE_IMPROVEMENT: f64 = 1e-9;

/// The share of an objective step that is kept as a margin for rounding in LP bounds.
const STEP_MARGIN_SHARE: f64 = 1e-3;

/// The values `origin + k * step`, for integers `k`, that the objective of a solution can have. With a step of zero, it
/// can have any value. The origin is the objective's offset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ObjectiveGranularity {
    pub step: f64,
    pub origin: f64,
}

impl ObjectiveGranularity {
    /// The distance within which an objective differs from `value` only by rounding errors.
    fn rounding_error(self, value: f64) -> f64 {
        MIN_RELATIVE_IMPROVEMENT * (value - self.origin).abs().max(1.0) + 8.0 * f64::EPSILON * value.abs()
    }

    /// The least improvement on `value` that counts: the smaller of the rounding errors with and without the offset, so
    /// that an offset which cancels the rest of the objective cannot hide an improvement.
    fn min_improvement(self, value: f64) -> f64 {
        self.rounding_error(value).min(ObjectiveGranularity::default().rounding_error(value))
    }

    /// The error that is allowed for in an LP objective near `value`. Returns `None` if the step is too small to tell
    /// neighbouring values apart despite that error.
    fn margin(self, value: f64) -> Option<f64> {
        let margin = STEP_MARGIN_SHARE * self.step + (10.0 * self.rounding_error(value)).max(1e-6);
        (2.0 * margin < self.step).then_some(margin)
    }

    /// The least possible objective that is not below `bound`.
    pub fn round_up(self, bound: f64) -> f64 {
        let rounded = |margin: f64| self.origin + self.step * ((bound - margin - self.origin) / self.step).ceil();
        self.margin(bound).map_or(bound, rounded)
    }

    /// Just above the greatest possible objective that is at most `limit`.
    fn round_down(self, limit: f64) -> f64 {
        let rounded = |margin: f64| self.origin + self.step * ((limit - self.origin) / self.step).floor() + margin;
        self.margin(limit).map_or(limit, rounded)
    }
}

/// The two objective values above which nodes are pruned.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cutoff {
    /// Every improving solution is at or below this. Nodes above it are pruned, and do not count in the final bound.
    pub improving: f64,
    /// Nodes above this are within the gap. They are dropped, but their bounds count in the final bound.
    pub within_gap: f64,
}

impl Cutoff {
    /// `incumbent` is infinite while there is none.
    pub fn new(incumbent: f64, granularity: ObjectiveGranularity, problem: &Problem) -> Self {
        let options = &problem.options;
        let user_cutoff = problem.cutoff();
        let user_cutoff = if user_cutoff.is_finite() {
            granularity.round_down(user_cutoff + granularity.rounding_error(user_cutoff))
        } else {
            user_cutoff
        };
        if incumbent == f64::INFINITY {
            return Self { improving: user_cutoff, within_gap: user_cutoff };
        }
        let rounding_error = granularity.margin(incumbent).unwrap_or(granularity.min_improvement(incumbent));
        let improving =
            granularity.round_down(incumbent - rounding_error).min(incumbent - 0.5 * rounding_error).min(user_cutoff);
        let gap = options.absolute_gap.max(options.gap * incumbent.abs()).max(options.least_improvement);
        Self { improving, within_gap: improving.min(incumbent - gap) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EVEN: ObjectiveGranularity = ObjectiveGranularity { step: 2.0, origin: 0.0 };

    #[test]
    fn an_objective_step_prunes_all_but_the_next_value() {
        for incumbent in [10.0, 10.0 + 1e-7, 8.5] {
            let cutoff = Cutoff::new(incumbent, EVEN, &Problem::default());
            assert!(cutoff.improving > 8.0 && cutoff.improving < 8.01);
            assert_eq!(cutoff.within_gap, cutoff.improving);
        }
    }

    #[test]
    fn a_bound_rounds_up_unless_it_is_only_a_rounding_error_above_a_value() {
        assert_eq!(
            [6.1, 8.0 + 1e-6, f64::NEG_INFINITY].map(|bound| EVEN.round_up(bound)),
            [8.0, 8.0, f64::NEG_INFINITY]
        );
    }

    #[test]
    fn a_cutoff_at_a_multiple_of_the_step_admits_its_own_value() {
        let mut problem = Problem::default();
        for cents in [2_000_001, 3_000_017] {
            problem.options.cutoff = f64::from(cents) / 100.0;
            let cutoff = Cutoff::new(f64::INFINITY, ObjectiveGranularity { step: 0.01, origin: 0.0 }, &problem);
            assert!((0.0..0.005).contains(&(cutoff.improving - problem.options.cutoff)));
        }
    }

    #[test]
    fn a_large_offset_hides_no_improvement() {
        let cutoff = Cutoff::new(1e11 + 561.0, ObjectiveGranularity { step: 0.0, origin: 1e11 }, &Problem::default());
        assert!(cutoff.improving > 1e11 + 560.99);
        let cutoff = Cutoff::new(5.0, ObjectiveGranularity { step: 0.0, origin: 1e11 }, &Problem::default());
        assert!(cutoff.improving > 4.999_999);
    }

    #[test]
    fn the_gap_drops_nodes_that_could_still_improve() {
        let cutoff = Cutoff::new(-1000.0, ObjectiveGranularity::default(), &Problem::default());
        assert!(cutoff.improving > -1000.001);
        assert_eq!(cutoff.within_gap, -1000.1);
    }
}
