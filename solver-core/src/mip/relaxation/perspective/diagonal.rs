//! Finds a large diagonal `D` that leaves `Q - D` semidefinite, block by block of `Q`.
//!
//! A small definite block, scaled to a unit diagonal, maximises `trace D + mu log det (Q - D)` one entry at a time
//! while `mu` falls. With `W` the inverse of `Q - D`, the best change of an entry is `1 / W_jj - mu`, and `W` follows by
//! a change of rank one. Any other block gives up only what its diagonal dominates its rows by.

use crate::budget::Budget;
use crate::dense::add_multiple;
use crate::index::{Col, ColVec, Idx};
use crate::model::SparseMatrix;
use crate::union_find::UnionFind;

const LARGEST_BLOCK: usize = 400;

/// The passes over a block, and the factor by which `mu` falls from one in each.
const PASSES: (i32, f64) = (24, 0.8);

/// A block with a smaller pivot counts as singular.
const LEAST_PIVOT: f64 = 1e-5;

/// The share of the diagonal that is taken, so that rounding cannot make the rest indefinite.
const TAKEN: f64 = 0.999;

/// Zero except in the `wanted` columns.
pub fn separable_part(hessian: &SparseMatrix<Col, Col>, wanted: &ColVec<bool>, budget: &mut Budget) -> ColVec<f64> {
    let mut sets = UnionFind::new(wanted.len());
    hessian.triplets().for_each(|(a, b, _)| sets.join(a.0, b.0));
    let mut members: Vec<(u32, Col)> = wanted.indexed().map(|(col, _)| (sets.root(col.0), col)).collect();
    members.sort_unstable();
    let mut diagonal = ColVec::filled(wanted.len(), 0.0);
    for block in members.chunk_by(|a, b| a.0 == b.0).filter(|block| block.iter().any(|member| wanted[member.1])) {
        let cols: Vec<Col> = block.iter().map(|member| member.1).collect();
        let is_small = (2..=LARGEST_BLOCK).contains(&cols.len());
        let found = is_small
            .then(|| by_ascent(hessian, &cols, wanted, budget))
            .flatten()
            .or_else(|| by_dominance(hessian, &cols));
        for (&col, value) in cols.iter().zip(found.into_iter().flatten()).filter(|entry| wanted[*entry.0]) {
            diagonal[col] = TAKEN * value;
        }
    }
    diagonal
}

fn by_dominance(hessian: &SparseMatrix<Col, Col>, cols: &[Col]) -> Option<Vec<f64>> {
    let excess =
        |col: Col| hessian.entries(col).map(|(other, value)| if other == col { value } else { -value.abs() }).sum();
    cols.iter().map(|&col| Some(excess(col)).filter(|&excess: &f64| excess >= 0.0)).collect()
}

fn by_ascent(
    hessian: &SparseMatrix<Col, Col>,
    cols: &[Col],
    wanted: &ColVec<bool>,
    budget: &mut Budget,
) -> Option<Vec<f64>> {
    let size = cols.len();
    let mut matrix = vec![vec![0.0; size]; size];
    for (line, &col) in matrix.iter_mut().zip(cols) {
        hessian
            .entries(col)
            .for_each(|(other, value)| line[cols.partition_point(|col| col.index() < other.index())] = value);
    }
    let squares: Vec<f64> = (0..size).map(|at| matrix[at][at]).collect();
    for (line, own) in matrix.iter_mut().zip(&squares) {
        line.iter_mut().zip(&squares).for_each(|(value, other)| *value /= (own * other).sqrt());
    }
    let (mut inverse, mut shares) = (inverse(matrix)?, vec![0.0; size]);
    for mu in (0..PASSES.0).map(|pass| PASSES.1.powi(pass)) {
        for at in (0..size).filter(|&at| wanted[cols[at]]) {
            let column = inverse[at].clone();
            let change = (column[at].recip() - mu).max(-shares[at]);
            shares[at] += change;
            let factor = change / (1.0 - change * column[at]);
            inverse.iter_mut().zip(&column).for_each(|(line, own)| add_multiple(line, factor * own, &column));
        }
        budget.spend(size.pow(3) / 4);
        if budget.exhausted() {
            break;
        }
    }
    Some(shares.iter().zip(squares).map(|(share, square)| share * square).collect())
}

/// By Gauss-Jordan elimination, if the matrix is safely definite.
fn inverse(mut matrix: Vec<Vec<f64>>) -> Option<Vec<Vec<f64>>> {
    for at in 0..matrix.len() {
        let mut pivot_line = std::mem::take(&mut matrix[at]);
        let pivot = Some(std::mem::replace(&mut pivot_line[at], 1.0)).filter(|&pivot| pivot > LEAST_PIVOT)?;
        pivot_line.iter_mut().for_each(|value| *value /= pivot);
        for line in matrix.iter_mut().filter(|line| !line.is_empty()) {
            let factor = std::mem::take(&mut line[at]);
            add_multiple(line, -factor, &pivot_line);
        }
        matrix[at] = pivot_line;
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
            let found = separable_part(&model.hessian(), &ColVec::filled(12, true), &mut Budget::unlimited());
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
