//! Finds an irreducible infeasible subset by a deletion filter.
//!
//! Each bound in turn is dropped for good if the rest stay infeasible. Every infeasible solve yields a Farkas ray, and
//! all bounds that the ray does not use are tried together, which leaves few to try one by one.

use crate::budget::Budget;
use crate::index::{Col, ColVec, Row, RowVec};
use crate::model::Model;
use crate::simplex::{LpStatus, Simplex};
use crate::solution::{BoundSide, InfeasibleSubset};

/// A ray's entry below this share of its largest counts as zero.
const NEGLIGIBLE: f64 = 1e-10;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Member {
    Row(Row, BoundSide),
    Col(Col, BoundSide),
}

struct Filter<'a> {
    model: &'a Model,
    simplex: &'a mut Simplex,
    rows: RowVec<[f64; 2]>,
    cols: ColVec<[f64; 2]>,
}

/// `simplex` has just found `model` infeasible.
pub fn find(model: &Model, simplex: &mut Simplex, budget: &mut Budget) -> InfeasibleSubset {
    let rows: RowVec<_> = model.rows().map(|row| [model.row_lower[row], model.row_upper[row]]).collect();
    let cols: ColVec<_> = model.cols().map(|col| [model.col_lower[col], model.col_upper[col]]).collect();
    let both = [BoundSide::Lower, BoundSide::Upper];
    if let Some(row) = model.rows().find(|&row| rows[row][0] > rows[row][1]) {
        return subset(&both.map(|side| Member::Row(row, side)), true);
    }
    if let Some(col) = model.cols().find(|&col| cols[col][0] > cols[col][1]) {
        return subset(&both.map(|side| Member::Col(col, side)), true);
    }
    let mut filter = Filter { model, simplex, rows, cols };
    let of_rows = model.rows().flat_map(|row| both.map(|side| Member::Row(row, side)));
    let of_cols = model.cols().flat_map(|col| both.map(|side| Member::Col(col, side)));
    // The last is tried first, so rows go before bounds do and the subset has few rows.
    let mut untried: Vec<Member> = of_cols.chain(of_rows).filter(|&member| filter.bound(member).is_finite()).collect();
    filter.simplex.set_objective(&vec![0.0; model.num_cols()], 0.0);
    let (mut needed, mut irreducible, mut new_ray) = (Vec::new(), true, true);
    while !untried.is_empty() && !budget.exhausted() {
        let together = std::mem::take(&mut new_ray);
        let trial = if together { filter.take_unused(&mut untried) } else { untried.split_off(untried.len() - 1) };
        if trial.is_empty() {
            continue;
        }
        trial.iter().for_each(|&member| filter.enforce(member, false));
        let status = filter.simplex.resolve(f64::INFINITY, u64::MAX, budget);
        new_ray = status == LpStatus::Infeasible;
        if !new_ray {
            trial.iter().for_each(|&member| filter.enforce(member, true));
            irreducible &= together || status == LpStatus::Optimal;
            if together { &mut untried } else { &mut needed }.extend(trial);
        }
    }
    irreducible &= untried.is_empty();
    needed.append(&mut untried);
    subset(&needed, irreducible)
}

fn subset(members: &[Member], irreducible: bool) -> InfeasibleSubset {
    let mut subset = InfeasibleSubset { irreducible, ..InfeasibleSubset::default() };
    for &member in members {
        match member {
            Member::Row(row, side) => subset.rows.push((row, side)),
            Member::Col(col, side) => subset.cols.push((col, side)),
        }
    }
    subset.rows.sort_unstable();
    subset.cols.sort_unstable();
    subset
}

impl Filter<'_> {
    fn bound(&self, member: Member) -> f64 {
        match member {
            Member::Row(row, BoundSide::Lower) => self.model.row_lower[row],
            Member::Row(row, BoundSide::Upper) => self.model.row_upper[row],
            Member::Col(col, BoundSide::Lower) => self.model.col_lower[col],
            Member::Col(col, BoundSide::Upper) => self.model.col_upper[col],
        }
    }

    fn enforce(&mut self, member: Member, enforced: bool) {
        let (Member::Row(_, side) | Member::Col(_, side)) = member;
        let bound = if enforced { self.bound(member) } else { [f64::NEG_INFINITY, f64::INFINITY][side as usize] };
        match member {
            Member::Row(row, _) => {
                self.rows[row][side as usize] = bound;
                self.simplex.set_row_sides(row, self.rows[row][0], self.rows[row][1]);
            }
            Member::Col(col, _) => {
                self.cols[col][side as usize] = bound;
                self.simplex.set_col_bounds(col, self.cols[col][0], self.cols[col][1]);
            }
        }
    }

    /// Removes from `members` those that the latest ray does not use, and returns them.
    fn take_unused(&self, members: &mut Vec<Member>) -> Vec<Member> {
        let mut ray = RowVec::filled(self.model.num_rows(), 0.0);
        self.simplex.farkas_ray().for_each(|(row, multiplier)| ray[row] = multiplier);
        let least = NEGLIGIBLE * ray.iter().fold(0.0, |largest, multiplier| multiplier.abs().max(largest));
        let unused = |member: &mut Member| {
            let (weight, side) = match *member {
                Member::Row(row, side) => (ray[row], side),
                Member::Col(col, side) => {
                    (-self.model.matrix.entries(col).map(|(row, a)| a * ray[row]).sum::<f64>(), side)
                }
            };
            (if side == BoundSide::Lower { weight } else { -weight }) <= least
        };
        members.extract_if(.., unused).collect()
    }
}
