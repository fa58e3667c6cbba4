//! Checks that a quadratic objective is convex, allowing for the rounding of its data.
//!
//! Scale `Q` to a unit diagonal. A relative change of `e` in each entry changes the matrix by no more than `e` times
//! the diagonal matrix of its absolute row sums. So `Q` can be a rounded positive semidefinite matrix only if adding
//! that diagonal makes it semidefinite, which a Cholesky factorisation decides. A diagonally dominant `Q` needs none.

use branchwork_cholesky::{FactorsTooLarge, LdlFactorisation, SparsityGraph, SymbolicFactorisation};

use crate::budget::Budget;
use crate::index::{Col, ColVec};
use crate::model::{Model, ObjectiveSense};

/// The relative error of an entry that is given to six significant digits.
const HESSIAN_DATA_ERROR: f64 = 5e-6;

/// An entry below this share of the largest may be a zero with a cancellation error.
const HESSIAN_ZERO_TOLERANCE: f64 = 1e-14;

/// The ordering and analysis of the factorisation take up to this much work for each entry.
const FACTORISATION_WORK_PER_ENTRY: u64 = 1000;

/// This many multiplications of the factorisation count as one unit of work.
const MULTIPLICATIONS_PER_WORK_UNIT: u64 = 24;

/// The result of a convexity check that has found nothing wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConvexityStatus {
    Proven,
    /// The budget ran out first.
    Unknown,
}

/// Why a quadratic objective is not accepted as convex.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NotConvex {
    /// `detail` continues the message with the entry of `Q` that shows it, if a single one does.
    #[error("the objective is non-convex: {}{detail}", requirement(*.sense))]
    Indefinite { sense: ObjectiveSense, detail: String },
    #[error("the quadratic objective is too large to be tested for convexity")]
    TooLarge,
}

fn requirement(sense: ObjectiveSense) -> &'static str {
    match sense {
        ObjectiveSense::Minimise => "to be minimised, its quadratic part has to be positive semidefinite",
        ObjectiveSense::Maximise => "to be maximised, its quadratic part has to be negative semidefinite",
    }
}

/// Checks that the objective is convex if it is minimised, or concave if it is maximised.
pub fn check_convexity(model: &Model) -> Result<(), NotConvex> {
    check_convexity_within(model, &mut Budget::unlimited()).map(drop)
}

/// As `check_convexity`, but the budget may stop it.
pub fn check_convexity_within(model: &Model, budget: &mut Budget) -> Result<ConvexityStatus, NotConvex> {
    if model.quadratic.is_empty() {
        return Ok(ConvexityStatus::Proven);
    }
    let sense = model.sense;
    let hessian = model.hessian();
    let noise =
        HESSIAN_ZERO_TOLERANCE * hessian.triplets().fold(0.0, |largest, (_, _, value)| value.abs().max(largest));
    let mut diagonal = ColVec::filled(model.num_cols(), noise);
    hessian.triplets().filter(|(a, b, _)| a == b).for_each(|(col, _, value)| diagonal[col] += value);
    if let Some(col) = model.cols().find(|&col| diagonal[col] <= 0.0 && noise > 0.0) {
        let detail = format!(", and the square of {} has the wrong sign", model.col_name(col));
        return Err(NotConvex::Indefinite { sense, detail });
    }
    let scaled = |(a, b, value): (Col, Col, f64)| (a, b, value / (diagonal[a].sqrt() * diagonal[b].sqrt()));
    let off_diagonal: Vec<_> = hessian.triplets().filter(|(a, b, _)| a > b).map(scaled).collect();
    let mut row_sums = ColVec::filled(model.num_cols(), 0.0);
    off_diagonal.iter().for_each(|&(a, b, value)| [a, b].into_iter().for_each(|col| row_sums[col] += value.abs()));
    if let Some(&(a, b, _)) = off_diagonal.iter().find(|(_, _, value)| value.abs() > 1.0 + 3.0 * HESSIAN_DATA_ERROR) {
        let detail =
            format!(", and the product of {} and {} outweighs their squares", model.col_name(b), model.col_name(a));
        return Err(NotConvex::Indefinite { sense, detail });
    }
    if row_sums.iter().all(|&sum| sum <= 1.0) {
        return Ok(ConvexityStatus::Proven);
    }
    let coupled = row_sums.iter().filter(|&&sum| sum > 0.0).count() as u64;
    let max_work = FACTORISATION_WORK_PER_ENTRY * off_diagonal.len() as u64
        + coupled.saturating_pow(3) / MULTIPLICATIONS_PER_WORK_UNIT;
    match budget.run_abandonable(max_work, move || is_definite(&off_diagonal, &row_sums)) {
        Some(Ok(true)) => Ok(ConvexityStatus::Proven),
        Some(Ok(false)) => Err(NotConvex::Indefinite { sense, detail: String::new() }),
        Some(Err(FactorsTooLarge)) => Err(NotConvex::TooLarge),
        None => Ok(ConvexityStatus::Unknown),
    }
}

/// Whether the scaled matrix with these entries below its diagonal is positive definite, once the allowance for rounded
/// data is added to the diagonal.
fn is_definite(off_diagonal: &[(Col, Col, f64)], row_sums: &ColVec<f64>) -> Result<bool, FactorsTooLarge> {
    let diagonal = row_sums.indexed().map(|(col, sum)| (col, col, 1.0 + HESSIAN_DATA_ERROR * (1.0 + sum)));
    let (entries, values): (Vec<_>, Vec<_>) =
        off_diagonal.iter().copied().chain(diagonal).map(|(a, b, value)| ((a.0, b.0), value)).unzip();
    let graph = SparsityGraph::new(row_sums.len(), &entries)?;
    let elimination = SymbolicFactorisation::new(&graph, graph.minimum_degree()?)?;
    let mut ldl = LdlFactorisation::new(&graph, &elimination, &vec![false; row_sums.len()], 1)?;
    let places = ldl.entry_positions(&entries);
    let matrix = ldl.matrix();
    places.into_iter().zip(values).for_each(|(place, value)| matrix[place as usize] = value);
    Ok(ldl.factorise() == Some(0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::parse_model;

    #[test]
    fn a_check_that_is_stopped_claims_nothing() {
        let model = |sign: char| {
            let text =
                format!("Minimize\n [ x^2 + y^2 + z^2 + 1.8 x*y + 1.8 y*z {sign} 1.8 x*z ] / 2\nSubject To\nEnd\n");
            parse_model(text.as_bytes(), "squares.lp", None).unwrap().model
        };
        assert_eq!(check_convexity_within(&model('+'), &mut Budget::unlimited()), Ok(ConvexityStatus::Proven));
        assert!(check_convexity_within(&model('-'), &mut Budget::unlimited()).is_err());
        for sign in ['+', '-'] {
            assert_eq!(check_convexity_within(&model(sign), &mut Budget::overdue()), Ok(ConvexityStatus::Unknown));
        }
    }
}
