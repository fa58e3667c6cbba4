//! Tests the spanning tree's updates against a plain list of parents, and the basis tree that the library exposes.

use super::*;
use crate::network::BasicArc;
use crate::network::graph::{NO_NODE, OrientedArc};
use crate::network::spanning_tree::{PivotCycle, PivotCyclePosition, SpanningTree, SpanningTreeArc, SpanningTreeSide};

fn is_below(tree: &SpanningTree, mut node: u32, top: u32) -> bool {
    while node != top && node != NO_NODE {
        node = tree.parent(node);
    }
    node == top
}

fn assert_consistent(tree: &SpanningTree) {
    let nodes = 0..tree.size(tree.root()) as u32;
    assert!(tree.nodes_children_first().eq(tree.nodes_parents_first().collect::<Vec<_>>().into_iter().rev()));
    for top in tree.nodes_parents_first() {
        let mut potential = vec![0.0; nodes.len()];
        tree.shift_potentials(top, 1.0, &mut potential);
        for (cut_side, below) in [(SpanningTreeSide::Subtree, true), (SpanningTreeSide::Rest, false)] {
            let mut side: Vec<u32> = tree.side(top, cut_side).collect();
            side.sort_unstable();
            assert!(nodes.clone().filter(|&node| is_below(tree, node, top) == below).eq(side.iter().copied()));
            assert!(
                side.iter().all(|&node| potential[node as usize] - potential[tree.root() as usize] == f64::from(below))
            );
        }
    }
}

#[test]
fn exchanges_and_renumbering_keep_every_subtree_contiguous_in_the_thread() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let count = rng.u32(2..if seed % 10 == 0 { 150 } else { 20 });
        let parents: Vec<u32> = (1..count).map(|above| rng.u32(above..count)).chain([NO_NODE]).collect();
        let tree_arc = SpanningTreeArc::new(OrientedArc::ARTIFICIAL, (0.0, 0.0));
        let (mut tree, mut cycle) = (SpanningTree::new(&parents, vec![tree_arc; parents.len()]), PivotCycle::default());
        for _ in 0..40 {
            let (from, to) = (rng.u32(..count), rng.u32(..count));
            tree.find_cycle(from, to, &mut cycle);
            if from == to || rng.u8(..8) == 0 {
                tree.renumber();
            } else {
                let at = rng.usize(..cycle.num_tree_arcs());
                let position = at
                    .checked_sub(cycle.descent.len())
                    .map_or(PivotCyclePosition::Descent(at), PivotCyclePosition::Ascent);
                let top = tree.exchange(&cycle, position, tree_arc);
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
