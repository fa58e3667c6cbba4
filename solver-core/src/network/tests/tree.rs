//! The tree's updates against a plain list of parents, and the tree that the library shows.

use super::*;
use crate::network::BasicArc;
use crate::network::graph::{Dart, NOWHERE};
use crate::network::tree::{Cycle, Link, Place, Tree};

fn is_below(tree: &Tree, mut node: u32, top: u32) -> bool {
    while node != top && node != NOWHERE {
        node = tree.parent(node);
    }
    node == top
}

fn assert_consistent(tree: &Tree) {
    let nodes = 0..tree.size(tree.root()) as u32;
    assert!(tree.upwards().eq(tree.downwards().collect::<Vec<_>>().into_iter().rev()));
    for top in tree.downwards() {
        let mut potential = vec![0.0; nodes.len()];
        tree.shift(top, 1.0, &mut potential);
        for below in [true, false] {
            let mut side: Vec<u32> = tree.side(top, below).collect();
            side.sort_unstable();
            assert!(nodes.clone().filter(|&node| is_below(tree, node, top) == below).eq(side.iter().copied()));
            assert!(
                side.iter().all(|&node| potential[node as usize] - potential[tree.root() as usize] == f64::from(below))
            );
        }
    }
}

#[test]
fn exchanges_and_renumbering_keep_every_subtree_in_one_stretch() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let count = rng.u32(2..if seed % 10 == 0 { 150 } else { 20 });
        let parents: Vec<u32> = (1..count).map(|above| rng.u32(above..count)).chain([NOWHERE]).collect();
        let link = Link::new(Dart::ARTIFICIAL, (0.0, 0.0));
        let (mut tree, mut cycle) = (Tree::new(&parents, vec![link; parents.len()]), Cycle::default());
        for _ in 0..40 {
            let (from, to) = (rng.u32(..count), rng.u32(..count));
            tree.trace(from, to, &mut cycle);
            if from == to || rng.u8(..8) == 0 {
                tree.renumber();
            } else {
                let at = rng.usize(..cycle.num_tree_arcs());
                let place = at.checked_sub(cycle.descent.len()).map_or(Place::Descent(at), Place::Ascent);
                let top = tree.exchange(&cycle, place, link);
                assert!([(from, to), (to, from)].contains(&(top, tree.parent(top))));
            }
            assert_consistent(&tree);
        }
    }
}

#[test]
fn the_basis_tree_joins_each_row_to_its_parent_by_a_basic_arc() {
    for seed in 0..300 {
        let model = generate::network(&mut Rng::with_seed(seed), 15);
        let mut solver = NetworkSolver::new(&model, &Options::default()).unwrap();
        solver.solve(METHODS[seed as usize % 2], &mut Budget::unlimited());
        let (tree, basis) = (solver.tree(), solver.solution().basis);
        let mut path = Vec::new();
        for &row in &tree.order {
            path.truncate(tree.depth[row] as usize - 1);
            assert_eq!((path.last().copied(), path.len() + 1), (tree.parent[row], tree.depth[row] as usize));
            path.push(row);
            let (status, mut ends) = match tree.arc[row] {
                BasicArc::Col(col) => (basis.cols[col], model.matrix.entries(col).map(|entry| entry.0).collect()),
                BasicArc::Logical => (basis.rows[row], vec![row]),
            };
            ends.sort_by_key(|&end| end != row);
            assert_eq!((status, ends), (VarStatus::Basic, [row].into_iter().chain(tree.parent[row]).collect()));
        }
        let mut rows = tree.order;
        rows.sort_unstable();
        assert!(model.rows().eq(rows));
    }
}
