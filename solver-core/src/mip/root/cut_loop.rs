//! When the root's cut loop ends: at a limit on its rounds, or once it stalls (tailing off).

use crate::mip::context::level::SolveLevel;
use crate::mip::cutoff::Cutoff;
use crate::mip::relaxation::solution::NodeLpSolution;

/// The most rounds of cuts in a thorough solve.
const MAX_CUT_ROUNDS: u32 = 100;
/// The most rounds of cuts in a heuristic's sub-MIP.
const MAX_QUICK_CUT_ROUNDS: u32 = 6;
/// A round stalls if it raises the bound by less than this share of the gain of all rounds so far, and does not
/// markedly reduce the number of fractional columns either.
const STALL_GAIN_SHARE: f64 = 0.005;
/// The loop ends after this many stalled rounds in a row.
const MAX_STALLED_ROUNDS: u32 = 3;

pub fn max_cut_rounds(level: SolveLevel) -> u32 {
    if level.is_thorough() { MAX_CUT_ROUNDS } else { MAX_QUICK_CUT_ROUNDS }
}

/// Tracks whether the root's rounds of cuts still make progress.
pub struct CutLoopProgress {
    first_lp_objective: f64,
    fewest_fractional: usize,
    stalled_rounds: u32,
}

impl CutLoopProgress {
    pub fn new(first_lp_objective: f64, solution: &NodeLpSolution) -> Self {
        Self { first_lp_objective, fewest_fractional: solution.fractional().len(), stalled_rounds: 0 }
    }

    /// Records a round that has led from the objective `before` to `solution`.
    pub fn record_round(&mut self, before: f64, solution: &NodeLpSolution, cutoff: Cutoff) {
        let (objective, fractional) = (solution.objective(), solution.fractional().len());
        let gap = cutoff.improving - objective;
        let gap_scale = if gap.is_finite() { (0.2 * gap).min(0.01 * objective.abs()) } else { 0.0 };
        let min_gain = STALL_GAIN_SHARE * (objective - self.first_lp_objective).max(gap_scale);
        let has_gained = objective - before > min_gain.max(1e-7 * objective.abs()).max(1e-9);
        let is_more_integral = (fractional as f64) < 0.9 * self.fewest_fractional as f64;
        self.stalled_rounds = if has_gained || is_more_integral { 0 } else { self.stalled_rounds + 1 };
        self.fewest_fractional = self.fewest_fractional.min(fractional);
    }

    pub fn has_stalled(&self) -> bool {
        self.stalled_rounds >= MAX_STALLED_ROUNDS
    }
}
