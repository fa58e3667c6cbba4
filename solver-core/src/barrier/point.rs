//! The barrier's iterate.

use super::standard_form::BarrierStandardForm;

/// A primal-dual point of the barrier, or a direction in the same space.
#[derive(Clone, Debug, Default)]
pub struct PrimalDualPoint {
    /// The variables `x` and then the rows' duals `y`.
    pub xy: Vec<f64>,
    /// For each bound, the distance `t` from it and its dual `w`. At a point, both are positive.
    pub t: Vec<f64>,
    pub w: Vec<f64>,
}

impl PrimalDualPoint {
    pub fn zero(form: &BarrierStandardForm) -> Self {
        let bounds = vec![0.0; form.bounds.len()];
        Self { xy: vec![0.0; form.num_vars() + form.num_rows()], t: bounds.clone(), w: bounds }
    }

    pub fn copy_from(&mut self, other: &PrimalDualPoint) {
        self.xy.clone_from(&other.xy);
        self.t.clone_from(&other.t);
        self.w.clone_from(&other.w);
    }
}
