//! Diagonal extraction for the perspective reformulation: finds a large diagonal `D` that leaves `Q - D` positive
//! semidefinite, for each diagonal block of `Q` in turn.
//!
//! A small positive definite block is scaled to a unit diagonal. Coordinate ascent then maximises the barrier function
//! `trace D + mu log det (Q - D)` while `mu` falls. With `W` the inverse of `Q - D`, the best change of an entry is
//! `1 / W_jj - mu`, and `W` follows by an update of rank one. Any other block yields only the margin by which it is
//! diagonally dominant.

use crate::budget::Budget;
use crate::dense::add_multiple;
use crate::index::{Col, ColVec, Idx};
use crate::model::SparseMatrix;
use crate::union_find::UnionFind;

/// The most columns of a block for coordinate ascent, which needs its dense inverse.
const MAX_ASCENT_BLOCK_SIZE: usize = 400;

/// The passes of coordinate ascent over a block.
const ASCENT_PASSES: i32 = 24;

/// `mu` starts at one, and falls by this factor in each pass.
const BARRIER_WEIGHT_DECAY: f64 = 0.8;

/// A block with a pivot below this counts as singular.
const MIN_DEFINITE_PIVOT: f64 = 1e-5;

/// The share of the diagonal that is taken, so that rounding cannot make the rest indefinite.
const DIAGONAL_SAFETY_FACTOR: f64 = 0.999;

/// Returns the diagonal `D`, which is zero except in the `wanted` columns.
pub fn extract_diagonal(hessian: &SparseMatrix<Col, Col>, wanted: &ColVec<bool>, budget: &mut Budget) -> ColVec<f64> {
    let mut blocks = UnionFind::new(wanted.len());
    hessian.triplets().for_each(|(a, b, _)| blocks.union(a.0, b.0));
    let mut members: Vec<(u32, Col)> = wanted.indexed().map(|(col, _)| (blocks.find(col.0), col)).collect();
    members.sort_unstable();
    let mut diagonal = ColVec::filled(wanted.len(), 0.0);
    for block in members.chunk_by(|a, b| a.0 == b.0).filter(|block| block.iter().any(|&(_, col)| wanted[col])) {
        let cols: Vec<Col> = block.iter().map(|&(_, col)| col).collect();
        let is_small = (2..=MAX_ASCENT_BLOCK_SIZE).contains(&cols.len());
        let found = is_small
            .then(|| by_coordinate_ascent(hessian, &cols, wanted, budget))
            .flatten()
            .or_else(|| by_diagonal_dominance(hessian, &cols));
        for (&col, value) in cols.iter().zip(found.into_iter().flatten()).filter(|&(&col, _)| wanted[col]) {
            diagonal[col] = DIAGONAL_SAFETY_FACTOR * value;
        }
    }
    diagonal
}

/// The margin of diagonal dominance in each column of a block, or `None` if the block is not diagonally dominant.
fn by_diagonal_dominance(hessian: &SparseMatrix<Col, Col>, cols: &[Col]) -> Option<Vec<f64>> {
    let excess =
        |col: Col| hessian.entries(col).map(|(other, value)| if other == col { value } else { -value.abs() }).sum();
    cols.iter().map(|&col| Some(excess(col)).filter(|&excess: &f64| excess >= 0.0)).collect()
}

/// Returns `None` if the block is not safely positive definite.
fn by_coordinate_ascent(
    hessian: &SparseMatrix<Col, Col>,
    cols: &[Col],
    wanted: &ColVec<bool>,
    budget: &mut Budget,
) -> Option<Vec<f64>> {
    let size = cols.len();
    let mut matrix = vec![vec![0.0; size]; size];
    for (row, &col) in matrix.iter_mut().zip(cols) {
        hessian
            .entries(col)
            .for_each(|(other, value)| row[cols.partition_point(|col| col.index() < other.index())] = value);
    }
    let squares: Vec<f64> = (0..size).map(|at| matrix[at][at]).collect();
    for (row, own) in matrix.iter_mut().zip(&squares) {
        row.iter_mut().zip(&squares).for_each(|(value, other)| *value /= (own * other).sqrt());
    }
    let (mut inverse, mut shares) = (inverse(matrix)?, vec![0.0; size]);
    for mu in (0..ASCENT_PASSES).map(|pass| BARRIER_WEIGHT_DECAY.powi(pass)) {
        for at in (0..size).filter(|&at| wanted[cols[at]]) {
            let column = inverse[at].clone();
            let change = (column[at].recip() - mu).max(-shares[at]);
            shares[at] += change;
            let factor = change / (1.0 - change * column[at]);
            inverse.iter_mut().zip(&column).for_each(|(row, own)| add_multiple(row, factor * own, &column));
        }
        budget.spend(size.pow(3) / 4);
        if budget.exhausted() {
            break;
        }
    }
    Some(shares.iter().zip(squares).map(|(share, square)| share * square).collect())
}

/// Inverts a matrix by Gauss-Jordan elimination, if it is safely positive definite.
fn inverse(mut matrix: Vec<Vec<f64>>) -> Option<Vec<Vec<f64>>> {
    for at in 0..matrix.len() {
        let mut pivot_row = std::mem::take(&mut matrix[at]);
        let pivot = Some(std::mem::replace(&mut pivot_row[at], 1.0)).filter(|&pivot| pivot > MIN_DEFINITE_PIVOT)?;
        pivot_row.iter_mut().for_each(|value| *value /= pivot);
        for row in matrix.iter_mut().filter(|row| !row.is_empty()) {
            let factor = std::mem::take(&mut row[at]);
            add_multiple(row, -factor, &pivot_row);
        }
        matrix[at] = pivot_row;
    }
    Some(matrix)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::model::QuadraticTerm;
    use crate::qp::check_convexity;

    #[test]
    fn most_of_a_known_diagonal_is_found_and_the_rest_stays_convex() {
        for seed in 0..50 {
            let mut rng = Rng::with_seed(seed);
            let mut model = crate::testing::dense_model(&[0.0; 12], &[]);
            let (loads, own): (Vec<f64>, Vec<f64>) =
                model.cols().map(|_| (4.0 * rng.f64() - 1.0, 0.5 + rng.f64())).unzip();
            for (a, b) in (0..12).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                let value = loads[a] * loads[b] + if a == b { own[a] } else { 0.0 };
                model.quadratic.push(QuadraticTerm { first: Col::new(a), second: Col::new(b), value });
            }
            let found = extract_diagonal(&model.hessian(), &ColVec::filled(12, true), &mut Budget::unlimited());
            assert!(found.iter().sum::<f64>() > 0.9 * own.iter().sum::<f64>(), "seed {seed}");
            model.quadratic.extend(found.indexed().map(|(col, value)| QuadraticTerm {
                first: col,
                second: col,
                value: -value,
            }));
            assert_eq!(check_convexity(&model), Ok(()), "seed {seed}");
        }
    }
}
