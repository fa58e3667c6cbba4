//! Times the loops in which solves spend their time: `cargo bench --bench kernels [-- FILTER]`.
//!
//! They run on a generated network design model, or on the file that `KERNEL_MODEL` names.

use std::path::Path;
use std::sync::LazyLock;

use branchwork_cholesky::{LdlFactorisation, SparsityGraph, SymbolicFactorisation};
use branchwork_core::index::{Idx, Row};
use branchwork_core::model::{ColKind, ColMatrix, Model};
use branchwork_core::simplex::DualSimplexBenchmarkSteps;
use branchwork_core::task::Problem;
use branchwork_core::{io, mip};
use divan::Bencher;

/// The size of the generated model.
const NODES: usize = 40;
const ARCS: usize = 240;
const COMMODITIES: usize = 30;

static PROBLEM: LazyLock<Problem> = LazyLock::new(|| {
    let read = |path| io::read_model(Path::new(&path)).unwrap_or_else(|error| panic!("{error}")).model;
    Problem { model: std::env::var_os("KERNEL_MODEL").map_or_else(network_design, read), ..Problem::default() }
});

/// The dual simplex method, stopped halfway through the LP relaxation.
static HALF_SOLVED_LP: LazyLock<DualSimplexBenchmarkSteps> =
    LazyLock::new(|| DualSimplexBenchmarkSteps::new(&PROBLEM.model).expect("the LP takes some iterations"));

fn main() {
    divan::main();
}

/// Multicommodity fixed-charge network design: each commodity goes from one node to another, over arcs that have a
/// capacity and a fixed cost.
fn network_design() -> Model {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut supplies = vec![0.0; COMMODITIES * NODES];
    for commodity in supplies.chunks_mut(NODES) {
        let (source, amount) = (rng.usize(..NODES), f64::from(rng.u8(5..25)));
        (commodity[source], commodity[(source + rng.usize(1..NODES)) % NODES]) = (amount, -amount);
    }
    let (mut model, mut columns) = (Model::default(), Vec::new());
    for arc in 0..ARCS {
        let (tail, capacity) = (arc % NODES, Row::new(supplies.len() + arc));
        let head = (tail + if arc < NODES { 1 } else { rng.usize(1..NODES) }) % NODES;
        let ends = |commodity: usize| {
            [(tail, 1.0), (head, -1.0)].map(|(node, sign)| (Row::new(commodity * NODES + node), sign))
        };
        columns.extend((0..COMMODITIES).map(|commodity| [&ends(commodity)[..], &[(capacity, 1.0)]].concat()));
        columns.push(vec![(capacity, -f64::from(rng.u8(20..60)))]);
        model.cost.extend([f64::from(rng.u8(1..10)); COMMODITIES].into_iter().chain([f64::from(rng.u16(100..400))]));
        model.col_upper.extend([f64::INFINITY; COMMODITIES].into_iter().chain([1.0]));
        model.kind.extend([ColKind::Continuous; COMMODITIES].into_iter().chain([ColKind::Integer]));
    }
    model.col_lower.resize(columns.len(), 0.0);
    model.row_lower.extend(supplies.iter().chain(&[f64::NEG_INFINITY; ARCS]));
    model.row_upper.extend(supplies.iter().chain(&[0.0; ARCS]));
    Model { matrix: ColMatrix::from_lines(supplies.len() + ARCS, columns), ..model }
}

fn bench_simplex_step<T>(bencher: Bencher, step: impl Fn(&mut DualSimplexBenchmarkSteps) -> T) {
    let mut kernels = HALF_SOLVED_LP.clone();
    bencher.bench_local(|| step(&mut kernels));
}

#[divan::bench]
fn lu_factorise(bencher: Bencher) {
    bench_simplex_step(bencher, DualSimplexBenchmarkSteps::factorise);
}

#[divan::bench(sample_size = 100)]
fn lu_solve_column(bencher: Bencher) {
    bench_simplex_step(bencher, DualSimplexBenchmarkSteps::solve_column);
}

#[divan::bench(sample_size = 100)]
fn lu_solve_row(bencher: Bencher) {
    bench_simplex_step(bencher, DualSimplexBenchmarkSteps::solve_row);
}

#[divan::bench]
fn dual_pricing(bencher: Bencher) {
    bench_simplex_step(bencher, DualSimplexBenchmarkSteps::price);
}

#[divan::bench]
fn dual_pivot_row(bencher: Bencher) {
    bench_simplex_step(bencher, DualSimplexBenchmarkSteps::pivot_row);
}

#[divan::bench]
fn dual_ratio_test(bencher: Bencher) {
    bench_simplex_step(bencher, DualSimplexBenchmarkSteps::ratio_test);
}

#[divan::bench]
fn dual_100_iterations(bencher: Bencher) {
    bencher.with_inputs(|| HALF_SOLVED_LP.clone()).bench_local_refs(|kernels| kernels.iterate(100));
}

fn root() -> mip::MipBenchmarkKernels<'static> {
    mip::MipBenchmarkKernels::new(&PROBLEM).expect("the relaxation has an optimum")
}

#[divan::bench]
fn propagation(bencher: Bencher) {
    let mut kernels = root();
    bencher.bench_local(|| kernels.propagate());
}

#[divan::bench(sample_count = 10)]
fn separation(bencher: Bencher) {
    bencher.with_inputs(root).bench_local_refs(mip::MipBenchmarkKernels::separate);
}

/// The quasi-definite matrix `[-I A'; A I]`, in minimum degree order.
struct CholeskyBenchmarkSystem {
    ldl: LdlFactorisation,
    places: Vec<u32>,
    values: Vec<f64>,
    size: usize,
}

impl CholeskyBenchmarkSystem {
    fn new(model: &Model) -> Self {
        let (cols, size) = (model.num_cols() as u32, model.num_cols() + model.num_rows());
        let diagonal = (0..size as u32).map(|node| ((node, node), if node < cols { -1.0 } else { 1.0 }));
        let rest = model.matrix.triplets().map(|(col, row, value)| ((col.0, cols + row.0), value));
        let (entries, values): (Vec<_>, Vec<f64>) = diagonal.chain(rest).unzip();
        let negative: Vec<bool> = values[..size].iter().map(|&value| value < 0.0).collect();
        let analyse = || {
            let graph = SparsityGraph::new(size, &entries).ok()?;
            let elimination = SymbolicFactorisation::new(&graph, graph.minimum_degree().ok()?).ok()?;
            LdlFactorisation::new(&graph, &elimination, &negative, 1).ok()
        };
        let ldl = analyse().expect("the factors fit in memory");
        Self { places: ldl.entry_positions(&entries), ldl, values, size }
    }

    fn factorise(&mut self) -> Option<usize> {
        let matrix = self.ldl.matrix();
        self.places.iter().zip(&self.values).for_each(|(&place, value)| matrix[place as usize] += value);
        self.ldl.factorise()
    }
}

#[divan::bench]
fn cholesky_factorise(bencher: Bencher) {
    let mut system = CholeskyBenchmarkSystem::new(&PROBLEM.model);
    bencher.bench_local(|| system.factorise());
}

#[divan::bench]
fn cholesky_solve(bencher: Bencher) {
    let mut system = CholeskyBenchmarkSystem::new(&PROBLEM.model);
    system.factorise().expect("the matrix is quasi-definite");
    let size = system.size;
    bencher.with_inputs(|| vec![1.0; size]).bench_local_refs(|vector| system.ldl.solve(vector));
}
