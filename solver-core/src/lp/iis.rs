//! Finds an irreducible infeasible subset (IIS) by the deletion filter and sensitivity filter of Chinneck and
//! Dravnieks.
//!
//! The deletion filter removes each bound in turn, and leaves it out if the rest stay infeasible. Every infeasible
//! solve also yields a Farkas ray. The sensitivity filter removes together all bounds that the ray does not use, which
//! leaves few to try one by one.

use crate::budget::Budget;
use crate::index::{Col, ColVec, Row, RowVec};
use crate::model::Model;
use crate::simplex::{LpStatus, Simplex};
use crate::solution::{BoundSide, InfeasibleSubset};

/// A ray's entry below this share of its largest counts as zero.
const RAY_ZERO_TOLERANCE: f64 = 1e-10;

/// One bound of a row or column, which may belong to the irreducible infeasible subset.
#[derive(Clone, Copy, Debug, PartialEq)]
enum IisCandidate {
    Row(Row, BoundSide),
    Col(Col, BoundSide),
}

/// An infeasible LP from which bounds are being removed.
struct IisDeletionFilter<'a> {
    model: &'a Model,
    simplex: &'a mut Simplex,
    /// The current lower and upper bound of each row.
    rows: RowVec<[f64; 2]>,
    /// The current lower and upper bound of each column.
    cols: ColVec<[f64; 2]>,
}

/// Finds the subset, given that `simplex` has just found `model` infeasible. If the budget runs out, the subset is
/// still infeasible but may not be irreducible.
pub fn find(model: &Model, simplex: &mut Simplex, budget: &mut Budget) -> InfeasibleSubset {
    let rows: RowVec<_> = model.rows().map(|row| [model.row_lower[row], model.row_upper[row]]).collect();
    let cols: ColVec<_> = model.cols().map(|col| [model.col_lower[col], model.col_upper[col]]).collect();
    let both = [BoundSide::Lower, BoundSide::Upper];
    if let Some(row) = model.rows().find(|&row| model.row_lower[row] > model.row_upper[row]) {
        return InfeasibleSubset { irreducible: true, ..subset(&both.map(|side| IisCandidate::Row(row, side))) };
    }
    if let Some(col) = model.cols().find(|&col| model.col_lower[col] > model.col_upper[col]) {
        return InfeasibleSubset { irreducible: true, ..subset(&both.map(|side| IisCandidate::Col(col, side))) };
    }
    let mut filter = IisDeletionFilter { model, simplex, rows, cols };
    let of_rows = model.rows().flat_map(|row| both.map(|side| IisCandidate::Row(row, side)));
    let of_cols = model.cols().flat_map(|col| both.map(|side| IisCandidate::Col(col, side)));
    // The last is tried first. So rows are removed before column bounds, and the subset has few rows.
    let mut untried: Vec<IisCandidate> =
        of_cols.chain(of_rows).filter(|&candidate| filter.bound(candidate).is_finite()).collect();
    filter.simplex.set_objective(&vec![0.0; model.num_cols()], 0.0);
    let (mut needed, mut irreducible, mut new_ray) = (Vec::new(), true, true);
    while !untried.is_empty() && !budget.exhausted() {
        let by_ray = std::mem::take(&mut new_ray);
        let removed = if by_ray { filter.take_unused(&mut untried) } else { untried.split_off(untried.len() - 1) };
        if removed.is_empty() {
            continue;
        }
        removed.iter().for_each(|&candidate| filter.remove(candidate));
        let status = filter.simplex.resolve(f64::INFINITY, u64::MAX, budget);
        new_ray = status == LpStatus::Infeasible;
        if !new_ray {
            removed.iter().for_each(|&candidate| filter.restore(candidate));
            irreducible &= by_ray || status == LpStatus::Optimal;
            if by_ray { &mut untried } else { &mut needed }.extend(removed);
        }
    }
    irreducible &= untried.is_empty();
    needed.append(&mut untried);
    InfeasibleSubset { irreducible, ..subset(&needed) }
}

fn subset(candidates: &[IisCandidate]) -> InfeasibleSubset {
    let mut subset = InfeasibleSubset::default();
    for &candidate in candidates {
        match candidate {
            IisCandidate::Row(row, side) => subset.rows.push((row, side)),
            IisCandidate::Col(col, side) => subset.cols.push((col, side)),
        }
    }
    subset.rows.sort_unstable();
    subset.cols.sort_unstable();
    subset
}

impl IisDeletionFilter<'_> {
    /// The value of the bound in the model.
    fn bound(&self, candidate: IisCandidate) -> f64 {
        match candidate {
            IisCandidate::Row(row, BoundSide::Lower) => self.model.row_lower[row],
            IisCandidate::Row(row, BoundSide::Upper) => self.model.row_upper[row],
            IisCandidate::Col(col, BoundSide::Lower) => self.model.col_lower[col],
            IisCandidate::Col(col, BoundSide::Upper) => self.model.col_upper[col],
        }
    }

    fn remove(&mut self, candidate: IisCandidate) {
        let (IisCandidate::Row(_, side) | IisCandidate::Col(_, side)) = candidate;
        self.set_bound(candidate, if side == BoundSide::Lower { f64::NEG_INFINITY } else { f64::INFINITY });
    }

    fn restore(&mut self, candidate: IisCandidate) {
        self.set_bound(candidate, self.bound(candidate));
    }

    fn set_bound(&mut self, candidate: IisCandidate, bound: f64) {
        match candidate {
            IisCandidate::Row(row, side) => {
                self.rows[row][side as usize] = bound;
                let [lower, upper] = self.rows[row];
                self.simplex.set_row_bounds(row, lower, upper);
            }
            IisCandidate::Col(col, side) => {
                self.cols[col][side as usize] = bound;
                let [lower, upper] = self.cols[col];
                self.simplex.set_col_bounds(col, lower, upper);
            }
        }
    }

    /// Removes from `candidates` those that the latest Farkas ray does not use, and returns them.
    fn take_unused(&self, candidates: &mut Vec<IisCandidate>) -> Vec<IisCandidate> {
        let mut ray = RowVec::filled(self.model.num_rows(), 0.0);
        self.simplex.farkas_ray().for_each(|(row, multiplier)| ray[row] = multiplier);
        let least = RAY_ZERO_TOLERANCE * ray.iter().fold(0.0, |largest, multiplier| multiplier.abs().max(largest));
        let unused = |candidate: &mut IisCandidate| {
            let (weight, side) = match *candidate {
                IisCandidate::Row(row, side) => (ray[row], side),
                IisCandidate::Col(col, side) => {
                    (-self.model.matrix.entries(col).map(|(row, a)| a * ray[row]).sum::<f64>(), side)
                }
            };
            (if side == BoundSide::Lower { weight } else { -weight }) <= least
        };
        candidates.extract_if(.., unused).collect()
    }
}
