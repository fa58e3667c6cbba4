//! The status of a variable, and the sign that it demands of the reduced cost.

/// Whether a variable of the simplex method is basic and, if it is not, at which bound it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum SimplexVarStatus {
    AtLower,
    AtUpper,
    /// Nonbasic at zero, with no bound nearer than `FAR_BOUND`.
    Free,
    /// Nonbasic with equal bounds. Its reduced cost is not kept up to date.
    Fixed,
    Basic,
}

impl SimplexVarStatus {
    /// Whether the variable is nonbasic and not fixed, so that it may enter the basis.
    #[inline]
    pub fn is_movable(self) -> bool {
        (self as u8) < Self::Fixed as u8
    }

    /// The direction in which the variable can leave its bound: 1 or -1, or 0 if it is not at one of two bounds.
    #[inline]
    pub fn direction(self) -> f64 {
        static DIRECTIONS: [f64; 5] = [1.0, -1.0, 0.0, 0.0, 0.0];
        DIRECTIONS[self as usize]
    }

    /// By how much `reduced_cost` has the wrong sign for this status; negative if it has the right one.
    #[inline]
    pub fn dual_infeasibility(self, reduced_cost: f64) -> f64 {
        static WRONG_SIGNS: [[f64; 2]; 5] = [[-1.0; 2], [1.0; 2], [-1.0, 1.0], [0.0; 2], [0.0; 2]];
        let [first, second] = WRONG_SIGNS[self as usize].map(|sign| sign * reduced_cost);
        if first > second { first } else { second }
    }
}
