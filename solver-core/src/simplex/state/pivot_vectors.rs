//! The vectors that one iteration computes: `rho = B^-T e_r`, the pivot row `rho'[A I]` and the pivot column
//! `B^-1 a_q`, for the leaving position `r` and the entering variable `q`.

use super::factored_basis::FactoredBasis;
use super::pivot_row::PivotRow;
use crate::index::Idx;
use crate::linalg::ScatteredVector;
use crate::linalg::lu::LuSolveMode;
use crate::simplex::indices::{BasisPosition, SimplexVar};
use crate::simplex::scaled_lp::ScaledLp;

/// The row of the basis inverse, the pivot row and the pivot column of the current simplex iteration.
#[derive(Clone, Debug, Default)]
pub struct PivotVectors {
    rho: ScatteredVector,
    row: PivotRow,
    column: ScatteredVector,
}

impl PivotVectors {
    /// Row multipliers: usually a row of the basis inverse, and after an infeasible solve the Farkas ray.
    #[inline]
    pub fn rho(&self) -> &ScatteredVector {
        &self.rho
    }

    /// For row multipliers that are not a row of the basis inverse.
    #[inline]
    pub fn rho_mut(&mut self) -> &mut ScatteredVector {
        &mut self.rho
    }

    /// For row multipliers that are built while the pivot column is read.
    #[inline]
    pub fn column_and_rho_mut(&mut self) -> (&ScatteredVector, &mut ScatteredVector) {
        (&self.column, &mut self.rho)
    }

    #[inline]
    pub fn row(&self) -> &PivotRow {
        &self.row
    }

    pub(super) fn row_mut(&mut self) -> &mut PivotRow {
        &mut self.row
    }

    #[inline]
    pub fn column(&self) -> &ScatteredVector {
        &self.column
    }

    /// The nonzeros of the pivot column.
    #[inline]
    pub fn column_entries(&self) -> impl Iterator<Item = (BasisPosition, f64)> {
        self.column.entries().map(|(position, alpha)| (BasisPosition::new(position), alpha))
    }

    /// One entry of the pivot column.
    #[inline]
    pub fn column_at(&self, position: BasisPosition) -> f64 {
        self.column.value[position.index()]
    }

    pub(super) fn compute_rho(&mut self, basis: &mut FactoredBasis, position: BasisPosition, mode: LuSolveMode) {
        self.rho.clear();
        self.rho.add(position.index(), 1.0);
        basis.btran(&mut self.rho, mode);
    }

    /// Computes the pivot row from `rho`, and returns the work.
    pub(super) fn compute_row(&mut self, lp: &ScaledLp, basis: &FactoredBasis) -> usize {
        self.row.compute(lp, basis, &self.rho)
    }

    pub(super) fn compute_column(
        &mut self,
        lp: &ScaledLp,
        basis: &mut FactoredBasis,
        var: SimplexVar,
        mode: LuSolveMode,
    ) {
        self.load_column(lp, var);
        basis.ftran(&mut self.column, mode);
    }

    /// Computes the pivot column for an update and, wherever that has entries, `tau = B^-1 rho`.
    pub fn compute_column_and_tau(
        &mut self,
        lp: &ScaledLp,
        basis: &mut FactoredBasis,
        var: SimplexVar,
        tau: &mut [f64],
    ) {
        self.load_column(lp, var);
        basis.ftran_pair(&mut self.column, &self.rho, tau);
    }

    fn load_column(&mut self, lp: &ScaledLp, var: SimplexVar) {
        self.column.clear();
        lp.for_each_entry(var, |row, value| self.column.add(row, value));
    }

    pub(super) fn resize(&mut self, lp: &ScaledLp) {
        self.rho.reset(lp.num_rows());
        self.column.reset(lp.num_rows());
        self.row.resize(lp);
    }
}
