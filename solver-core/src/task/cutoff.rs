//! The objective values at which a node stops being of interest.

use crate::options::Options;

/// How much better than the incumbent a solution has to be to count, relative to the objective's size.
const LEAST_RELATIVE_GAIN: f64 = 1e-9;

/// The share of an objective step that is kept as a margin for rounding in LP bounds.
const STEP_MARGIN: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cutoff {
    /// Every improving solution is at or below this. Nodes above it are pruned without trace.
    pub improving: f64,
    /// Nodes above this are within the gap. They are dropped, but their bounds count in the final bound.
    pub close_enough: f64,
}

impl Cutoff {
    /// `incumbent` is infinite while there is none. `step` divides all differences between objective values, or is 0.
    pub fn new(incumbent: f64, step: f64, options: &Options) -> Self {
        if incumbent == f64::INFINITY {
            return Self { improving: incumbent, close_enough: incumbent };
        }
        let noise = LEAST_RELATIVE_GAIN * incumbent.abs().max(1.0);
        let improving = incumbent - noise.max(step * (1.0 - STEP_MARGIN) - noise);
        let gap = options.absolute_gap.max(options.gap * incumbent.abs());
        Self { improving, close_enough: improving.min(incumbent - gap) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_objective_step_prunes_all_but_the_next_value() {
        let cutoff = Cutoff::new(10.0, 2.0, &Options::default());
        assert!(cutoff.improving > 8.0 && cutoff.improving < 8.01);
        assert_eq!(cutoff.close_enough, cutoff.improving);
    }

    #[test]
    fn the_gap_drops_nodes_that_could_still_improve() {
        let cutoff = Cutoff::new(-1000.0, 0.0, &Options::default());
        assert!(cutoff.improving > -1000.001);
        assert_eq!(cutoff.close_enough, -1000.1);
    }
}
