//! Dual price smoothing (Wentges), with the automatic adjustment of Pessoa, Sadykov, Uchoa and Vanderbeck.
//!
//! The master's own point and duals oscillate from round to round. So the separation point is a convex combination of
//! them and the *stability centre*, which is the separation point with the best Lagrangian bound so far. The centre's
//! weight grows while the bound rises towards the centre, and shrinks otherwise. After a *mispricing*, a round that
//! does not move the master, the next point lies nearer to the master's own, and in the end on it.

/// The weight of the stability centre in the first round.
const INITIAL_CENTRE_WEIGHT: f64 = 0.5;

/// The weight of the stability centre falls by this amount, or rises by this share of its distance from one.
const CENTRE_WEIGHT_STEP: f64 = 0.1;

/// The largest weight of the stability centre.
const MAX_CENTRE_WEIGHT: f64 = 0.9;

/// The state of dual price smoothing: how far towards the stability centre the separation points lie.
#[derive(Clone, Copy, Debug)]
pub(super) struct DualPriceSmoothing {
    centre_weight: f64,
    /// The number of rounds in a row that have not moved the master.
    mispricings: u32,
}

impl Default for DualPriceSmoothing {
    fn default() -> Self {
        Self { centre_weight: INITIAL_CENTRE_WEIGHT, mispricings: 0 }
    }
}

impl DualPriceSmoothing {
    /// No smoothing: the main separation point is the master's own.
    pub const NONE: Self = Self { centre_weight: 0.0, mispricings: 0 };

    /// The centre's weight in each of `count` separation points. The first is the main point. The others are spread
    /// evenly from the master's own point towards the centre.
    pub fn centre_weights(self, count: usize) -> impl Iterator<Item = f64> {
        let main = (1.0 - f64::from(1 << self.mispricings.min(8)) * (1.0 - self.centre_weight)).max(0.0);
        let first = usize::from(main == 0.0);
        std::iter::once(main).chain((first..).map(move |at| at as f64 / count as f64)).take(count)
    }

    /// Records whether a round has moved the master's optimum.
    pub fn record_round(&mut self, moved: bool) {
        self.mispricings = if moved { 0 } else { self.mispricings + 1 };
    }

    /// Adjusts the weight to the slope of the Lagrangian bound at the main separation point.
    pub fn record_slope(&mut self, rises_towards_master: bool) {
        self.centre_weight = match rises_towards_master {
            true => (self.centre_weight - CENTRE_WEIGHT_STEP).max(0.0),
            false => (self.centre_weight + CENTRE_WEIGHT_STEP * (1.0 - self.centre_weight)).min(MAX_CENTRE_WEIGHT),
        };
    }
}
