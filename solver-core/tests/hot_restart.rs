//! A hot restart does not factorise, and allocates only when the factors outgrow their vectors. These tests have a
//! binary of their own, since they count every allocation.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use branchwork_core::budget::Budget;
use branchwork_core::index::{Col, Row};
use branchwork_core::model::{ColKind, ColMatrix, Model};
use branchwork_core::options::Options;
use branchwork_core::simplex::{LpStatus, Simplex, SimplexAlgorithm, SimplexSnapshot};

thread_local!(static ALLOCATIONS: Cell<u64> = const { Cell::new(0) });

/// The system allocator, with a count of the allocations on each thread.
struct CountingAllocator;

// SAFETY: every call is passed to the system's allocator.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

const COLS: usize = 300;
const ROWS: usize = 100;

fn packing_lp() -> Model {
    let mut rng = fastrand::Rng::with_seed(9);
    let mut column = |_| (0..8).map(|_| (Row(rng.u32(..ROWS as u32)), 1.0 + 9.0 * rng.f64())).collect::<Vec<_>>();
    Model {
        matrix: ColMatrix::from_lines(ROWS, (0..COLS).map(&mut column)),
        cost: (0..COLS).map(|_| -1.0 - rng.f64()).collect(),
        col_lower: vec![0.0; COLS].into(),
        col_upper: vec![1.0; COLS].into(),
        kind: vec![ColKind::Continuous; COLS].into(),
        row_lower: vec![f64::NEG_INFINITY; ROWS].into(),
        row_upper: vec![40.0; ROWS].into(),
        ..Model::default()
    }
}

fn solved(model: &Model) -> Simplex {
    let mut simplex = Simplex::new(model, &Options::default());
    assert_eq!(simplex.solve(SimplexAlgorithm::Dual, &mut Budget::unlimited()), LpStatus::Optimal);
    simplex
}

#[test]
fn changed_bounds_need_no_factorisation_and_no_scratch_space() {
    let (model, mut budget, mut snapshot) = (packing_lp(), Budget::unlimited(), SimplexSnapshot::default());
    let mut simplex = solved(&model);
    let cols: Vec<Col> = simplex.basic_cols().map(|(_, col, _)| col).take(20).collect();
    let objective_if_fixed_at_zero = |&col: &Col| {
        let mut changed = model.clone();
        changed.col_upper[col] = 0.0;
        solved(&changed).objective()
    };
    let expected: Vec<f64> = cols.iter().map(objective_if_fixed_at_zero).collect();
    simplex.save(&mut snapshot);
    let (iterations, factorisations) = (simplex.iterations(), simplex.factorisations());
    // The first pass lets the scratch space grow to its size.
    let allocations = [(); 2].map(|()| {
        let before = ALLOCATIONS.get();
        for (&col, expected) in cols.iter().zip(&expected) {
            simplex.set_col_bounds(col, 0.0, 0.0);
            assert_eq!(simplex.probe(f64::INFINITY, 100, &mut budget), LpStatus::Optimal);
            assert!((simplex.objective() - expected).abs() < 1e-7);
            simplex.set_col_bounds(col, 0.0, 1.0);
            simplex.restore(&mut snapshot);
        }
        ALLOCATIONS.get() - before
    });
    assert!(simplex.iterations() > iterations + 40);
    assert_eq!(simplex.factorisations(), factorisations);
    assert!(allocations[1] <= 4, "{allocations:?} for {} solves", cols.len());
}

#[test]
fn an_added_row_needs_no_factorisation_and_a_cutoff_ends_the_solve() {
    let mut simplex = solved(&packing_lp());
    let terms: Vec<(Col, f64)> = simplex.basic_cols().map(|(_, col, _)| (col, 1.0)).take(5).collect();
    let rhs = terms.iter().map(|&(col, _)| simplex.value(col)).sum::<f64>() - 0.02;
    let (objective, factorisations) = (simplex.objective(), simplex.factorisations());
    simplex.add_rows([(terms.as_slice(), rhs)].into_iter());
    assert_eq!(simplex.clone().resolve(objective - 1.0, 100, &mut Budget::unlimited()), LpStatus::Cutoff);
    assert_eq!(simplex.resolve(f64::INFINITY, 100, &mut Budget::unlimited()), LpStatus::Optimal);
    assert!(simplex.objective() > objective && (simplex.activity(Row(ROWS as u32)) - rhs).abs() < 1e-9);
    assert_eq!(simplex.factorisations(), factorisations);
}
