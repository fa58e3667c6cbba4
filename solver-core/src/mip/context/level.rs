//! Whether a solve is the user's own or a sub-MIP, and how much effort its root gets.

/// How much presolve, separation and verification a solve gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SolveThoroughness {
    /// As much as the user's own problem.
    Full,
    /// Little, as suits a heuristic.
    Quick,
}

/// How deeply a solve is nested in sub-MIPs, and how thorough it is.
#[derive(Clone, Copy, Debug)]
pub struct SolveLevel {
    nesting: u32,
    thoroughness: SolveThoroughness,
}

impl SolveLevel {
    /// The solve of the user's own problem.
    pub const MAIN: Self = Self { nesting: 0, thoroughness: SolveThoroughness::Full };

    /// The level of a sub-MIP of this solve.
    pub fn nested(self, thoroughness: SolveThoroughness) -> Self {
        Self { nesting: self.nesting + 1, thoroughness }
    }

    /// Zero for the main solve, one for its sub-MIPs, and so on.
    pub fn nesting(self) -> u32 {
        self.nesting
    }

    pub fn is_main(self) -> bool {
        self.nesting == 0
    }

    pub fn is_thorough(self) -> bool {
        self.thoroughness == SolveThoroughness::Full
    }
}
