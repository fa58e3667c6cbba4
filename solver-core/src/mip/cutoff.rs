//! The objective values at which a node stops being of interest.

use serde::{Deserialize, Serialize};

use crate::problem::Problem;

/// How much better than the incumbent a solution has to be to count, relative to the objective, or to the objective
/// less its offset if that is smaller.
const LEAST_RELATIVE_GAIN: f64 = 1e-9;

/// The share of an objective step that is kept as a margin for rounding in LP bounds.
const STEP_MARGIN: f64 = 1e-3;

/// The values `origin + k * step` that an optimum can have. With a step of zero, it can have any.
/// The origin is the objective's offset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ObjectiveGranularity {
    pub step: f64,
    pub origin: f64,
}

impl ObjectiveGranularity {
    /// Two objectives this near to a value are the same but for rounding.
    fn noise(self, value: f64) -> f64 {
        LEAST_RELATIVE_GAIN * (value - self.origin).abs().max(1.0) + 8.0 * f64::EPSILON * value.abs()
    }

    /// As `noise`, but an offset that cancels the rest of the objective must not hide an improvement.
    fn least_gain(self, value: f64) -> f64 {
        self.noise(value).min(ObjectiveGranularity::default().noise(value))
    }

    /// How far an LP's objective may be from a value, if the step is large enough to tell values apart.
    fn margin(self, value: f64) -> Option<f64> {
        let margin = STEP_MARGIN * self.step + (10.0 * self.noise(value)).max(1e-6);
        (2.0 * margin < self.step).then_some(margin)
    }

    /// The least value that is not below a bound.
    pub fn round_up(self, bound: f64) -> f64 {
        let rounded = |margin: f64| self.origin + self.step * ((bound - margin - self.origin) / self.step).ceil();
        self.margin(bound).map_or(bound, rounded)
    }

    /// Just above the greatest value that is at most `limit`.
    fn round_down(self, limit: f64) -> f64 {
        let rounded = |margin: f64| self.origin + self.step * ((limit - self.origin) / self.step).floor() + margin;
        self.margin(limit).map_or(limit, rounded)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cutoff {
    /// Every improving solution is at or below this. Nodes above it are pruned without trace.
    pub improving: f64,
    /// Nodes above this are within the gap. They are dropped, but their bounds count in the final bound.
    pub close_enough: f64,
}

impl Cutoff {
    /// `incumbent` is infinite while there is none.
    pub fn new(incumbent: f64, lattice: ObjectiveGranularity, problem: &Problem) -> Self {
        let options = &problem.options;
        let wanted = problem.cutoff();
        let wanted = if wanted.is_finite() { lattice.round_down(wanted + lattice.noise(wanted)) } else { wanted };
        if incumbent == f64::INFINITY {
            return Self { improving: wanted, close_enough: wanted };
        }
        let noise = lattice.margin(incumbent).unwrap_or(lattice.least_gain(incumbent));
        let improving = lattice.round_down(incumbent - noise).min(incumbent - 0.5 * noise).min(wanted);
        let gap = options.absolute_gap.max(options.gap * incumbent.abs()).max(options.least_improvement);
        Self { improving, close_enough: improving.min(incumbent - gap) }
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
            assert_eq!(cutoff.close_enough, cutoff.improving);
        }
    }

    #[test]
    fn a_bound_rounds_up_unless_it_is_only_noise_above_a_value() {
        assert_eq!(
            [6.1, 8.0 + 1e-6, f64::NEG_INFINITY].map(|bound| EVEN.round_up(bound)),
            [8.0, 8.0, f64::NEG_INFINITY]
        );
    }

    #[test]
    fn a_cutoff_on_the_lattice_admits_its_own_value() {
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
        assert_eq!(cutoff.close_enough, -1000.1);
    }
}
