//! Tells a convex objective from one that is not, allowing for the rounding of its data.
//!
//! Scale `Q` to a unit diagonal. Changing each entry by a share `e` changes the matrix by no more than `e` times the
//! diagonal of its absolute row sums. So `Q` may be a rounded semidefinite matrix only if adding that diagonal makes it
//! semidefinite, which a Cholesky factorisation tells.

use branchwork_cholesky::{Elimination, Graph, Ldl, TooLarge};

use crate::budget::Budget;
use crate::index::{Col, ColVec};
use crate::model::{Model, Sense};

/// The error of an entry that is given to six significant digits.
const ROUNDING: f64 = 5e-6;

/// An entry below this share of the largest may be what cancellation has left of a zero.
const CANCELLATION: f64 = 1e-14;

/// The factorisation takes up to this much work for each entry, and a unit for this many multiplications.
const ENTRY_WORK: u64 = 1000;
const MULTIPLICATIONS_PER_WORK: u64 = 24;

/// How a check ends that has found no fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convexity {
    Proven,
    /// The budget ran out first.
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NotConvex {
    #[error("the objective is non-convex: to be {}, its quadratic part has to be {} semidefinite{}", .sense.0, .sense.1, .place)]
    Indefinite { sense: (&'static str, &'static str), place: String },
    #[error("the quadratic objective is too large to be tested for convexity")]
    TooLarge,
}

pub fn check_convexity(model: &Model) -> Result<(), NotConvex> {
    check_convexity_within(model, &mut Budget::unlimited()).map(drop)
}

pub fn check_convexity_within(model: &Model, budget: &mut Budget) -> Result<Convexity, NotConvex> {
    if model.quadratic.is_empty() {
        return Ok(Convexity::Proven);
    }
    let sense = if model.sense == Sense::Minimise { ("minimised", "positive") } else { ("maximised", "negative") };
    let hessian = model.hessian();
    let noise = CANCELLATION * hessian.triplets().fold(0.0, |largest, entry| entry.2.abs().max(largest));
    let mut diagonal = ColVec::filled(model.num_cols(), noise);
    hessian.triplets().filter(|entry| entry.0 == entry.1).for_each(|(col, _, value)| diagonal[col] += value);
    if let Some(col) = model.cols().find(|&col| diagonal[col] <= 0.0 && noise > 0.0) {
        let place = format!(", and the square of {} has the wrong sign", model.col_name(col));
        return Err(NotConvex::Indefinite { sense, place });
    }
    let scaled = |(a, b, value): (Col, Col, f64)| (a, b, value / (diagonal[a].sqrt() * diagonal[b].sqrt()));
    let couplings: Vec<_> = hessian.triplets().filter(|entry| entry.0 > entry.1).map(scaled).collect();
    let mut sums = ColVec::filled(model.num_cols(), 0.0);
    couplings.iter().for_each(|&(a, b, value)| [a, b].into_iter().for_each(|col| sums[col] += value.abs()));
    if let Some(&(a, b, _)) = couplings.iter().find(|entry| entry.2.abs() > 1.0 + 3.0 * ROUNDING) {
        let place =
            format!(", and the product of {} and {} outweighs their squares", model.col_name(b), model.col_name(a));
        return Err(NotConvex::Indefinite { sense, place });
    }
    if sums.iter().all(|&sum| sum <= 1.0) {
        return Ok(Convexity::Proven);
    }
    let coupled = sums.iter().filter(|&&sum| sum > 0.0).count() as u64;
    let most_work = ENTRY_WORK * couplings.len() as u64 + coupled.saturating_pow(3) / MULTIPLICATIONS_PER_WORK;
    match budget.stoppable(most_work, move || is_definite(&couplings, &sums)) {
        Some(Ok(true)) => Ok(Convexity::Proven),
        Some(Ok(false)) => Err(NotConvex::Indefinite { sense, place: String::new() }),
        Some(Err(TooLarge)) => Err(NotConvex::TooLarge),
        None => Ok(Convexity::Unknown),
    }
}

fn is_definite(couplings: &[(Col, Col, f64)], sums: &ColVec<f64>) -> Result<bool, TooLarge> {
    let diagonal = sums.indexed().map(|(col, sum)| (col, col, 1.0 + ROUNDING * (1.0 + sum)));
    let (entries, values): (Vec<_>, Vec<_>) =
        couplings.iter().copied().chain(diagonal).map(|(a, b, value)| ((a.0, b.0), value)).unzip();
    let graph = Graph::new(sums.len(), &entries)?;
    let elimination = Elimination::new(&graph, graph.minimum_degree()?)?;
    let mut ldl = Ldl::new(&graph, &elimination, &vec![false; sums.len()], 1)?;
    let places = ldl.places(&entries);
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
        assert_eq!(check_convexity_within(&model('+'), &mut Budget::unlimited()), Ok(Convexity::Proven));
        assert!(check_convexity_within(&model('-'), &mut Budget::unlimited()).is_err());
        for sign in ['+', '-'] {
            assert_eq!(check_convexity_within(&model(sign), &mut Budget::overdue()), Ok(Convexity::Unknown));
        }
    }
}
