//! Tests the factorisation on random and on small known systems.

use fastrand::Rng;

use crate::{LdlFactorisation, SparsityGraph, SymbolicFactorisation};

/// The positions and the values of a symmetric matrix's entries.
type TestMatrixEntries = (Vec<(u32, u32)>, Vec<f64>);

/// `variant` chooses the ordering and the number of threads.
fn factorised(
    size: usize,
    (entries, values): &TestMatrixEntries,
    negative: &[bool],
    variant: u64,
) -> (LdlFactorisation, Option<usize>) {
    let graph = SparsityGraph::new(size, entries).unwrap();
    let nodes = match variant % 3 {
        0 => graph.minimum_degree().unwrap(),
        1 => graph.nested_dissection().unwrap(),
        _ => (0..size as u32).rev().collect(),
    };
    let elimination = SymbolicFactorisation::new(&graph, nodes).unwrap();
    let mut ldl = LdlFactorisation::new(&graph, &elimination, negative, 1 + (variant % 2) as usize).unwrap();
    let positions = ldl.entry_positions(entries);
    let matrix = ldl.matrix();
    positions.iter().zip(values).for_each(|(&position, value)| matrix[position as usize] += value);
    let replaced = ldl.factorise();
    (ldl, replaced)
}

#[test]
fn quasi_definite_systems_are_solved_in_any_order_and_density() {
    for seed in 0..24 {
        let mut rng = Rng::with_seed(seed);
        let size = [0, 1, 9, 260][seed as usize / 6];
        let negative: Vec<bool> = (0..size).map(|_| rng.bool()).collect();
        let mut diagonal = vec![0.5; size];
        let (mut entries, mut values) = TestMatrixEntries::default();
        for _ in 0..size * rng.usize(1..9) {
            let (a, b, value) = (rng.usize(..size), rng.usize(..size), rng.f64() - 0.5);
            [a, b].into_iter().for_each(|node| diagonal[node] += value.abs());
            entries.push((a as u32, b as u32));
            values.push(value);
        }
        entries.extend((0..size as u32).map(|node| (node, node)));
        values.extend(diagonal.iter().zip(&negative).map(|(&size, &negative)| if negative { -size } else { size }));
        let expected: Vec<f64> = (0..size).map(|_| rng.f64()).collect();
        let mut x = vec![0.0; size];
        for (&(a, b), value) in entries.iter().zip(&values) {
            x[a as usize] += value * expected[b as usize];
            x[b as usize] += if a == b { 0.0 } else { value * expected[a as usize] };
        }
        let (mut ldl, replaced) = factorised(size, &(entries, values), &negative, seed);
        ldl.solve(&mut x);
        assert_eq!(replaced, Some(0), "seed {seed}");
        assert!(x.iter().zip(&expected).all(|(x, expected)| (x - expected).abs() < 1e-11), "seed {seed}");
    }
}

#[test]
fn a_dependent_row_is_counted_and_leaves_the_solution_small() {
    let (mut ldl, replaced) = factorised(2, &(vec![(0, 0), (0, 1), (1, 1)], vec![4.0; 3]), &[false; 2], 0);
    let mut x = [8.0, 8.0];
    ldl.solve(&mut x);
    assert_eq!((replaced, x[0] + x[1], x[0] * x[1]), (Some(1), 2.0, 0.0));
}

#[test]
fn the_fill_of_an_arrow_depends_on_its_order() {
    let graph = SparsityGraph::new(10, &(1..10).map(|leaf| (0, leaf)).collect::<Vec<_>>()).unwrap();
    let fill = |order| SymbolicFactorisation::new(&graph, order).unwrap().nonzeros();
    assert_eq!((fill((0..10).collect()), fill(graph.minimum_degree().unwrap())), (45, 9));
}
