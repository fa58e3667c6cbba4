//! Rewrites a quadratic block's objective under the substitution `x = x0 + Uy`. The block's other columns are called
//! `z`.
//!
//! The terms `c'x + x'Qx/2 + z'Cx` become `(c + Qx0)'Uy + y'U'QUy/2 + z'CUy + z'Cx0` and a constant. All of it is
//! computed exactly and rounded once, so a vector of the kernel has no quadratic term at all.

use dashu_int::IBig;

use super::blocks::QuadraticBlock;
use crate::budget::Budget;
use crate::dense::largest;
use crate::exact::{Rational, nearest_double};
use crate::index::Col;
use crate::lattice::affine_lattice::AffineLattice;
use crate::lattice::fractions::{FRACTION_OPERATION_WORK, fraction};
use crate::lattice::substitution::{MAX_EXACT_LATTICE_ENTRY, SubstitutedLinearForm};
use crate::model::{Model, QuadraticTerm};

/// If the entries of `Q` grow by more than this factor, the relaxations lose more accuracy than the search gains.
const MAX_SUBSTITUTED_HESSIAN_GROWTH: f64 = 1e8;

/// The cost of a column that is not replaced, and its quadratic terms with the multipliers, after the substitution.
pub struct SubstitutedCrossTerms {
    pub col: Col,
    /// The column's new cost.
    pub cost: f64,
    /// The coefficient of its product with each multiplier.
    coefficients: Vec<f64>,
}

/// The objective of a quadratic block, rewritten in the lattice multipliers.
pub struct SubstitutedQuadraticObjective {
    /// The constant, and the costs of the multipliers.
    pub linear: SubstitutedLinearForm,
    /// The lower triangle of `U'QU`.
    hessian: Vec<Vec<f64>>,
    pub cross_terms: Vec<SubstitutedCrossTerms>,
}

/// The scalar product. If the vector is longer than `coefficients`, its further coordinates are ignored.
fn product(coefficients: &[Rational], vector: &[IBig]) -> Rational {
    coefficients.iter().zip(vector).fold(Rational::ZERO, |sum, (coefficient, entry)| sum + coefficient * entry)
}

/// The entries of `Q` between one column and each of the block's wide columns.
fn row_of(block: &QuadraticBlock, col: Col) -> Vec<Rational> {
    let mut row = vec![Rational::ZERO; block.wide_cols.len()];
    for term in block.terms.iter().filter(|term| term.first == col || term.second == col) {
        let partner = if term.first == col { term.second } else { term.first };
        if let Ok(position) = block.wide_cols.binary_search(&partner) {
            row[position] += fraction(term.value);
        }
    }
    row
}

impl SubstitutedQuadraticObjective {
    /// Returns `None` if a coefficient would be too large to be exact, or far larger than the old ones.
    pub fn new(model: &Model, block: &QuadraticBlock, lattice: &AffineLattice, budget: &mut Budget) -> Option<Self> {
        let (wide, others) = (block.wide_cols.len(), block.other_cols.len());
        budget.spend(FRACTION_OPERATION_WORK * wide * wide * (2 * wide + others));
        let matrix: Vec<_> = block.wide_cols.iter().map(|&col| row_of(block, col)).collect();
        let times_matrix = |vector: &[IBig]| matrix.iter().map(|row| product(row, vector)).collect::<Vec<_>>();
        let with_each = |row: &[Rational], vectors: &[Vec<IBig>]| {
            vectors.iter().map(|vector| nearest_double(&product(row, vector))).collect::<Vec<_>>()
        };

        let costs: Vec<_> = block.wide_cols.iter().map(|&col| fraction(model.cost[col])).collect();
        let gradient_shift = times_matrix(&lattice.origin);
        let mut linear = SubstitutedLinearForm::of_sum(&costs, &gradient_shift, lattice);
        linear.constant -= product(&gradient_shift, &lattice.origin) / IBig::from(2);

        let hessian_row =
            |position: usize| with_each(&times_matrix(&lattice.basis[position]), &lattice.basis[..=position]);
        let hessian: Vec<_> = (0..lattice.basis.len()).map(hessian_row).collect();
        let cross_terms_of = |&col: &Col| {
            let row = row_of(block, col);
            let cost = nearest_double(&(fraction(model.cost[col]) + product(&row, &lattice.origin)));
            SubstitutedCrossTerms { col, cost, coefficients: with_each(&row, &lattice.basis) }
        };
        let cross_terms: Vec<_> = block.other_cols.iter().map(cross_terms_of).collect();

        let mut rows = hessian.iter().chain(cross_terms.iter().map(|terms| &terms.coefficients));
        let is_exact = rows.all(|row| largest(row) <= MAX_EXACT_LATTICE_ENTRY as f64);
        let largest_before = block.terms.iter().fold(0.0, |most, term| term.value.abs().max(most));
        let is_modest = hessian.iter().all(|row| largest(row) <= MAX_SUBSTITUTED_HESSIAN_GROWTH * largest_before);
        (is_exact && is_modest).then_some(Self { linear, hessian, cross_terms })
    }

    /// The quadratic terms that involve a multiplier, some of which are zero. `renumbered` gives the new model's index
    /// of a column that is not replaced.
    pub fn terms(&self, multipliers: &[Col], renumbered: impl Fn(Col) -> Col) -> Vec<QuadraticTerm> {
        let own_rows = multipliers.iter().copied().zip(&self.hessian);
        let cross_rows = self.cross_terms.iter().map(|terms| (renumbered(terms.col), &terms.coefficients));
        let mut terms = Vec::new();
        for (col, row) in own_rows.chain(cross_rows) {
            for (&multiplier, &value) in multipliers.iter().zip(row) {
                terms.push(QuadraticTerm { first: col.max(multiplier), second: col.min(multiplier), value });
            }
        }
        terms
    }
}
