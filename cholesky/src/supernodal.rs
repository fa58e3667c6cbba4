//! The supernodal part of the `LDL'` factors, which faer's dense kernels compute.
//!
//! The kernels judge a pivot by its absolute size, so the matrix is first scaled by the size of its diagonal's terms.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::LdltRegularization;
use faer::sparse::linalg::SymbolicSupernodalParams;
use faer::sparse::linalg::cholesky::simplicial::{
    prefactorize_symbolic_cholesky, prefactorize_symbolic_cholesky_scratch,
};
use faer::sparse::linalg::cholesky::supernodal::{self, SupernodalLdltRef, SymbolicSupernodalCholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::FactorsTooLarge;
use crate::allocation::try_allocate;
use crate::indexing::{group_by_key, line_range};
use crate::ldl::{PIVOT_ROUNDING_THRESHOLD, REPLACEMENT_PIVOT_SHARE};

/// Relaxed amalgamation, as faer takes it: supernodes are merged up to each width while at most the paired share of
/// their entries are zeros.
const SUPERNODE_RELAXATION: [(usize, f64); 4] = [(4, 0.8), (16, 0.4), (48, 0.1), (usize::MAX, 0.05)];

/// The supernodal `LDL'` factors of the Schur complement that the simplicial part leaves.
pub struct SupernodalFactors {
    /// The pattern of the matrix's lower triangle.
    start: Vec<u32>,
    index: Vec<u32>,
    /// The factor by which each row and column is scaled.
    scale: Vec<f64>,
    symbolic: SymbolicSupernodalCholesky<u32>,
    factors: Vec<f64>,
    memory: MemBuffer,
    pool: Option<ThreadPool>,
}

/// Finds the supernodes of a lower triangular pattern.
fn analyse(start: &[u32], index: &[u32]) -> Result<SymbolicSupernodalCholesky<u32>, FactorsTooLarge> {
    let size = start.len() - 1;
    let mirrored = (0..size).flat_map(|col| index[line_range(start, col)].iter().map(move |&row| (row, col as u32)));
    let (upper_start, upper_index) = group_by_key(size, mirrored);
    let upper = SymbolicSparseColMatRef::new_checked(size, size, &upper_start, None, &upper_index);
    let needed = prefactorize_symbolic_cholesky_scratch::<u32>(size, index.len())
        .or(supernodal::factorize_supernodal_symbolic_cholesky_scratch::<u32>(size));
    let mut memory = try_allocate(|| MemBuffer::try_new(needed))?;
    let (stack, mut parents, mut counts) = (MemStack::new(&mut memory), vec![0; size], vec![0; size]);
    let tree = prefactorize_symbolic_cholesky(&mut parents, &mut counts, upper, stack);
    let merging = SymbolicSupernodalParams { relax: Some(&SUPERNODE_RELAXATION) };
    try_allocate(|| supernodal::factorize_supernodal_symbolic_cholesky(upper, tree, &counts, stack, merging))
}

fn parallelism(pool: Option<&ThreadPool>) -> Par {
    pool.map_or(Par::Seq, |pool| Par::rayon(pool.current_num_threads()))
}

impl SupernodalFactors {
    /// Allocates the factors of the trailing submatrix, from column `first` on, of a lower triangular pattern.
    pub fn new(start: &[u32], index: &[u32], first: usize, threads: usize) -> Result<Self, FactorsTooLarge> {
        let index: Vec<u32> = index[start[first] as usize..].iter().map(|row| row - first as u32).collect();
        let start: Vec<u32> = start[first..].iter().map(|at| at - start[first]).collect();
        let symbolic = analyse(&start, &index)?;
        // One thread does the same work if no more can be started.
        let pool = (threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads).build().ok()).flatten();
        let par = parallelism(pool.as_ref());
        let needed =
            supernodal::factorize_supernodal_numeric_ldlt_scratch::<u32, f64>(&symbolic, par, Default::default())
                .or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let memory = try_allocate(|| MemBuffer::try_new(needed))?;
        let mut factors = Vec::new();
        try_allocate(|| factors.try_reserve_exact(symbolic.len_val()))?;
        factors.resize(symbolic.len_val(), 0.0);
        Ok(Self { scale: vec![1.0; start.len() - 1], start, index, symbolic, factors, memory, pool })
    }

    /// Sets the size of the terms of a column's diagonal entry, against which its pivot is judged.
    pub fn set_magnitude(&mut self, col: usize, magnitude: f64) {
        self.scale[col] = magnitude.sqrt().recip();
    }

    /// Scales `values` in place and factorises them. Returns how many pivots were replaced, or `None` on failure.
    pub fn factorise(&mut self, values: &mut [f64], signs: &[i8]) -> Option<usize> {
        let Self { start, index, scale, symbolic, factors, memory, pool } = self;
        for (col, col_scale) in scale.iter().enumerate() {
            let entries = values[line_range(start, col)].iter_mut().zip(&index[line_range(start, col)]);
            entries.for_each(|(value, &row)| *value *= col_scale * scale[row as usize]);
        }
        let pattern = SymbolicSparseColMatRef::new_checked(scale.len(), scale.len(), start, None, index);
        let regularisation = LdltRegularization {
            dynamic_regularization_signs: Some(signs),
            dynamic_regularization_delta: REPLACEMENT_PIVOT_SHARE,
            dynamic_regularization_epsilon: PIVOT_ROUNDING_THRESHOLD,
        };
        let (matrix, par) = (SparseColMatRef::new(pattern, values), parallelism(pool.as_ref()));
        let mut run = || {
            let (stack, tuning) = (MemStack::new(memory), Default::default());
            supernodal::factorize_supernodal_numeric_ldlt(factors, matrix, regularisation, symbolic, par, stack, tuning)
        };
        let outcome = match pool {
            Some(pool) => pool.install(run),
            None => run(),
        };
        outcome.ok().map(|info| info.dynamic_regularization_count)
    }

    /// Overwrites the right-hand side with the solution.
    pub fn solve(&mut self, x: &mut [f64]) {
        let rescale = |x: &mut [f64]| x.iter_mut().zip(&self.scale).for_each(|(x, scale)| *x *= scale);
        rescale(x);
        let (column, stack) =
            (MatMut::from_column_major_slice_mut(x, self.scale.len(), 1), MemStack::new(&mut self.memory));
        SupernodalLdltRef::new(&self.symbolic, &self.factors).solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            stack,
        );
        rescale(x);
    }
}
