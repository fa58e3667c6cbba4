use std::collections::BTreeSet;
use std::sync::Arc;

use fastrand::Rng;

use super::graph::SymmetryGraph;
use super::group::ColumnPermutation;
use super::*;
use crate::bound_change::BoundChange;
use crate::budget::Budget;
use crate::index::{Col, ColVec, Idx};
use crate::model::{ColKind, IndicatorConstraint, Model, QuadraticTerm, RowMatrix, Sos, SosKind};
use crate::verify::check_feasibility;

const INF: f64 = f64::INFINITY;

/// A row `lower <= terms <= upper` of a test model.
struct SymmetryTestRow {
    lower: f64,
    terms: Vec<(usize, f64)>,
    upper: f64,
}

fn constraint(lower: f64, terms: Vec<(usize, f64)>, upper: f64) -> SymmetryTestRow {
    SymmetryTestRow { lower, terms, upper }
}

/// Integer columns in `[0, upper]`.
fn model_of(cost: Vec<f64>, upper: f64, rows: Vec<SymmetryTestRow>) -> Model {
    let count = cost.len();
    let lines = rows.iter().map(|row| row.terms.iter().map(|&(col, value)| (Col::new(col), value)));
    Model {
        cost: cost.into(),
        col_lower: ColVec::filled(count, 0.0),
        col_upper: ColVec::filled(count, upper),
        kind: ColVec::filled(count, ColKind::Integer),
        row_lower: rows.iter().map(|row| row.lower).collect(),
        row_upper: rows.iter().map(|row| row.upper).collect(),
        matrix: RowMatrix::from_lines(count, lines).transposed(),
        ..Model::default()
    }
}

/// Vertex cover, whose group is the graph's.
fn vertex_cover(vertices: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Model {
    model_of(
        vec![1.0; vertices],
        1.0,
        edges.into_iter().map(|(a, b)| constraint(1.0, vec![(a, 1.0), (b, 1.0)], INF)).collect(),
    )
}

/// Column `item * bins + bin` puts an item in a bin.
fn bin_packing(sizes: &[f64], bins: usize, capacity: f64) -> Model {
    let placed =
        (0..sizes.len()).map(|item| constraint(1.0, (0..bins).map(|bin| (item * bins + bin, 1.0)).collect(), 1.0));
    let load = |bin| sizes.iter().enumerate().map(|(item, &size)| (item * bins + bin, size)).collect();
    model_of(
        vec![0.0; sizes.len() * bins],
        1.0,
        placed.chain((0..bins).map(|bin| constraint(-INF, load(bin), capacity))).collect(),
    )
}

/// A few random rows and all their images under one or two random permutations.
fn model_with_planted_symmetry(rng: &mut Rng, count: usize, upper: f64) -> Model {
    let permutation = |rng: &mut Rng| {
        let mut image: Vec<usize> = (0..count).collect();
        (0..rng.usize(1..count)).for_each(|_| image.swap(rng.usize(..count), rng.usize(..count)));
        image
    };
    let permutations: Vec<_> = (0..rng.usize(1..=2)).map(|_| permutation(rng)).collect();
    let row = |rng: &mut Rng| {
        let terms: Vec<_> = (0..rng.usize(2..=3)).map(|_| (rng.usize(..count), rng.i32(-1..=2))).collect();
        (terms, rng.i32(1..=3))
    };
    let mut open: Vec<_> = (0..rng.usize(1..=3)).map(|_| row(rng)).collect();
    let mut rows = BTreeSet::new();
    while let Some((mut terms, rhs)) = open.pop() {
        terms.sort_unstable();
        if rows.insert((terms.clone(), rhs)) {
            open.extend(
                permutations.iter().map(|image| (terms.iter().map(|&(col, a)| (image[col], a)).collect(), rhs)),
            );
        }
    }
    let with_random_sign = |(terms, rhs): (Vec<(usize, i32)>, i32)| {
        let sign = if rng.bool() { 1.0 } else { -1.0 };
        let (terms, rhs) = (terms.iter().map(|&(col, a)| (col, sign * f64::from(a))).collect(), f64::from(rhs));
        if sign > 0.0 { constraint(-INF, terms, rhs) } else { constraint(-rhs, terms, INF) }
    };
    model_of(vec![-1.0; count], upper, rows.into_iter().map(with_random_sign).collect())
}

fn detected(model: &Model) -> SymmetryGroup {
    detect(model, &mut Budget::unlimited())
}

fn permuted<T: Copy>(values: &[T], permutation: &ColumnPermutation) -> Vec<T> {
    let mut result = values.to_vec();
    permutation.iter().for_each(|&(from, to)| result[to.index()] = values[from.index()]);
    result
}

/// Every arrangement of `start` that the generators reach.
fn arrangements(symmetry: &SymmetryGroup, start: Vec<usize>) -> BTreeSet<Vec<usize>> {
    let (mut open, mut seen) = (vec![start], BTreeSet::new());
    while let Some(values) = open.pop() {
        if seen.insert(values.clone()) {
            open.extend(symmetry.generators().map(|generator| permuted(&values, generator)));
        }
    }
    seen
}

fn group_order(model: &Model) -> usize {
    arrangements(&detected(model), (0..model.num_cols()).collect()).len()
}

/// The rows of a model with one finite bound each, as `<=` rows in a fixed order, with the columns renamed.
fn renamed_rows(model: &Model, names: &[usize]) -> Vec<(BTreeSet<(usize, i64)>, i64)> {
    let by_row = model.matrix.transposed();
    let renamed = |row| {
        let (sign, rhs) =
            if model.row_upper[row] < INF { (1, model.row_upper[row]) } else { (-1, model.row_lower[row]) };
        (by_row.entries(row).map(|(col, a)| (names[col.index()], sign * a as i64)).collect(), sign * rhs as i64)
    };
    let mut rows: Vec<_> = model.rows().map(renamed).collect();
    rows.sort();
    rows
}

/// Every vector of `count` digits below `base`.
fn vectors(count: usize, base: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..base.pow(count as u32)).map(move |code| (0..count).map(|place| code / base.pow(place as u32) % base).collect())
}

#[test]
fn the_group_is_exactly_what_trying_every_permutation_finds() {
    let all: Vec<_> = vectors(6, 6).filter(|names| BTreeSet::from_iter(names).len() == 6).collect();
    for seed in 0..60 {
        let model = model_with_planted_symmetry(&mut Rng::with_seed(seed), 6, 1.0);
        let identity: Vec<usize> = (0..6).collect();
        let rows = renamed_rows(&model, &identity);
        let expected: BTreeSet<_> = all.iter().filter(|names| renamed_rows(&model, names) == rows).cloned().collect();
        let symmetry = detected(&model);
        assert!(
            symmetry.known_permutations().all(|member| expected.contains(&permuted(&identity, member))),
            "seed {seed}"
        );
        assert_eq!(arrangements(&symmetry, identity), expected, "seed {seed}");
    }
}

#[test]
fn regular_graphs_that_refinement_cannot_split_get_their_known_groups() {
    let cycle = |from: usize, length: usize| (0..length).map(move |k| (from + k, from + (k + 1) % length));
    let petersen = cycle(0, 5).chain((0..5).flat_map(|k| [(k, k + 5), (k + 5, (k + 2) % 5 + 5)]));
    let chords = [7, 10, 8, 2, 5, 10, 2, 5, 10, 7, 4, 2].into_iter().enumerate().map(|(k, step)| (k, (k + step) % 12));
    let frucht = cycle(0, 12).chain(chords.filter(|(a, b)| a < b));
    let torus = |steps: &'static [(usize, usize)]| {
        (0..16).flat_map(move |k| steps.iter().map(move |(down, right)| (k, (k / 4 + down) % 4 * 4 + (k + right) % 4)))
    };
    assert_eq!(group_order(&vertex_cover(10, petersen)), 120);
    assert_eq!(group_order(&vertex_cover(12, frucht)), 1);
    assert_eq!(group_order(&vertex_cover(12, cycle(0, 3).chain(cycle(3, 3)).chain(cycle(6, 6)))), 72 * 12);
    assert_eq!(group_order(&vertex_cover(16, torus(&[(0, 1), (1, 0), (1, 1)]))), 192, "Shrikhande's graph");
}

#[test]
fn what_the_graph_does_not_show_is_never_moved() {
    let plain = model_of(vec![1.0; 4], 1.0, vec![constraint(1.0, (0..4).map(|col| (col, 1.0)).collect(), INF)]);
    let changes: [fn(&mut Model); 6] = [
        |model| model.cost[Col(0)] = 1.0_f64.next_up(),
        |model| model.col_upper[Col(0)] = 2.0,
        |model| model.kind[Col(0)] = ColKind::Continuous,
        |model| model.kind[Col(0)] = ColKind::SemiInteger,
        |model| model.quadratic.push(QuadraticTerm { first: Col(0), second: Col(0), value: 1.0 }),
        |model| model.sos.push(Sos { name: String::new(), kind: SosKind::One, members: vec![(Col(0), 1.0)] }),
    ];
    assert_eq!(group_order(&plain), 24);
    for change in changes {
        let mut model = plain.clone();
        change(&mut model);
        assert_eq!(group_order(&model), 6);
    }
    let indicators = vec![IndicatorConstraint { row: crate::index::Row(0), col: Col(0), active: true }];
    assert_eq!(group_order(&Model { indicators, ..plain }), 1);
}

#[test]
fn work_grows_with_the_model_and_not_with_the_group() {
    let pairs = vertex_cover(20_000, (0..10_000).map(|pair| (2 * pair, 2 * pair + 1)));
    let bins = bin_packing(&(1..=100).map(f64::from).collect::<Vec<_>>(), 100, 150.0);
    for (model, expected) in [(pairs, 19_999), (bins, 99)] {
        let mut budget = Budget::unlimited();
        let generators = automorphisms::generators(&SymmetryGraph::new(&model, &mut budget).unwrap(), &mut budget);
        assert_eq!(generators.len(), expected);
        assert!(budget.spent() < 300 * model.matrix.nonzeros() as u64, "{}", budget.spent());
    }
}

#[test]
fn exchanges_of_bins_and_of_items_are_not_mixed() {
    let symmetry = detected(&bin_packing(&[2.0, 2.0, 3.0, 3.0, 3.0], 9, 5.0));
    let count = |moved: usize| symmetry.known_permutations().filter(|member| member.len() == moved).count();
    assert_eq!((count(2 * 5), count(2 * 9), symmetry.known_permutations().count()), (36, 1 + 3, 40));
}

#[test]
fn a_short_budget_gives_some_of_the_generators() {
    let model = bin_packing(&[2.0, 3.0, 4.0], 30, 5.0);
    let all: Vec<_> = detected(&model).generators().cloned().collect();
    let mut counts = BTreeSet::new();
    for work in (0..40_000).step_by(1000) {
        let part = detect(&model, &mut Budget::new(work, None, Arc::default()));
        assert!(part.generators().all(|generator| all.contains(generator)));
        counts.insert(part.generators().count());
    }
    assert!(counts.len() > 5 && counts.contains(&0), "{counts:?}");
}

#[test]
fn independent_symmetries_are_separate_components() {
    let symmetry = detected(&vertex_cover(7, [(0, 1), (1, 2), (2, 0), (3, 4), (3, 5), (3, 6)]));
    let sizes = symmetry.components.iter().map(|part| (part.generators.len(), part.conjugates.len()));
    assert_eq!(sizes.collect::<Vec<_>>(), [(2, 1), (2, 1)]);
    assert_eq!(symmetry.to_string(), "4 generators in 2 components");
    assert_eq!([Col(2), Col(3)].map(|col| OrbitalFixing::new(&symmetry, 7).moves(col)), [true, false]);
}

#[test]
fn unused_bins_stay_interchangeable_whichever_are_used() {
    let model = bin_packing(&[2.0, 3.0, 4.0], 8, 5.0);
    let mut orbits = OrbitalFixing::new(&detected(&model), 24);
    for (used, excluded) in [(0, 7), (7, 0), (3, 4)] {
        let (decisions, mut out) =
            ([BoundChange::lower(Col(used), 1.0), BoundChange::upper(Col(8 + excluded), 0.0)], vec![]);
        orbits.fixings(&decisions, &model.col_lower, &model.col_upper, &mut out);
        let expected = (0..8).filter(|&bin| bin != used && bin != excluded).map(|bin| Col(8 + bin));
        assert_eq!(out.iter().map(|change| change.col).collect::<BTreeSet<_>>(), expected.collect());
    }
}

fn rows_can_hold(model: &Model, lower: &[f64], upper: &[f64]) -> bool {
    let mut activity_ranges = vec![(0.0, 0.0); model.num_rows()];
    for (col, row, value) in model.matrix.triplets() {
        let (a, b) = (value * lower[col.index()], value * upper[col.index()]);
        activity_ranges[row.index()] =
            (activity_ranges[row.index()].0 + a.min(b), activity_ranges[row.index()].1 + a.max(b));
    }
    model
        .rows()
        .zip(activity_ranges)
        .all(|(row, (least, most))| least <= model.row_upper[row] && most >= model.row_lower[row])
}

/// The column on which the tests' tree search branches.
#[derive(Clone, Copy, PartialEq)]
enum TestBranchingOrder {
    FirstUnfixed,
    Random,
}

/// A tree search that takes nodes in random order, branches at random on integer values, and knows of a node only its
/// decisions. Returns the feasible leaves and the number of nodes.
fn tree_search(
    model: &Model,
    symmetry: &SymmetryGroup,
    rng: &mut Rng,
    branching: TestBranchingOrder,
) -> (BTreeSet<Vec<usize>>, usize) {
    let mut workers = [(); 2].map(|()| OrbitalFixing::new(symmetry, model.num_cols()));
    let (mut open, mut leaves, mut nodes) = (vec![Vec::<BoundChange>::new()], BTreeSet::new(), 0);
    while !open.is_empty() {
        nodes += 1;
        let decisions = open.swap_remove(rng.usize(..open.len()));
        let (mut lower, mut upper, mut fixings) = (model.col_lower.to_vec(), model.col_upper.to_vec(), Vec::new());
        for decision in &decisions {
            let bounds = if decision.side == crate::solution::BoundSide::Lower { &mut lower } else { &mut upper };
            bounds[decision.col.index()] = decision.value;
        }
        workers[rng.usize(..2)].fixings(&decisions, &lower, &upper, &mut fixings);
        fixings.iter().for_each(|fixing| upper[fixing.col.index()] = fixing.value.min(upper[fixing.col.index()]));
        if lower.iter().zip(&upper).any(|(lower, upper)| lower > upper) || !rows_can_hold(model, &lower, &upper) {
            continue;
        }
        let free: Vec<_> = (0..lower.len()).filter(|&col| lower[col] < upper[col]).collect();
        let Some(&col) = (if branching == TestBranchingOrder::FirstUnfixed { free.first() } else { rng.choice(&free) })
        else {
            leaves.insert(lower.iter().map(|&value| value as usize).collect());
            continue;
        };
        let value = f64::from(rng.i32(lower[col] as i32..upper[col] as i32));
        let children = [BoundChange::upper(Col::new(col), value), BoundChange::lower(Col::new(col), value + 1.0)];
        open.extend(children.map(|child| [&decisions[..], &[child]].concat()));
    }
    (leaves, nodes)
}

#[test]
fn every_solution_keeps_a_symmetric_copy_in_the_tree() {
    let (mut kept, mut all) = (0, 0);
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let (count, base) = [(8, 2), (6, 3), (4, 4)][seed as usize % 3];
        let mut model = model_with_planted_symmetry(rng, count, base as f64 - 1.0);
        if seed % 5 == 0 {
            model.kind.iter_mut().skip(count / 2).for_each(|kind| *kind = ColKind::Continuous);
        }
        let symmetry = detected(&model);
        let leaves = tree_search(&model, &symmetry, rng, TestBranchingOrder::Random).0;
        kept += leaves.len();
        let mut covered = BTreeSet::new();
        for leaf in leaves {
            if !covered.contains(&leaf) {
                covered.extend(arrangements(&symmetry, leaf));
            }
        }
        let feasible =
            |point: &Vec<usize>| check_feasibility(&model, &point.iter().map(|&value| value as f64).collect()).is_ok();
        assert_eq!(covered, vectors(count, base).filter(feasible).collect(), "seed {seed}");
        all += covered.len();
    }
    assert!(2 * kept < all, "{kept} of {all} solutions were kept");
}

#[test]
fn interchangeable_bins_are_searched_once() {
    let model = bin_packing(&[6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0], 6, 12.0);
    let nodes = |symmetry| tree_search(&model, &symmetry, &mut Rng::with_seed(1), TestBranchingOrder::FirstUnfixed).1;
    let (with, without) = (nodes(detected(&model)), nodes(SymmetryGroup::default()));
    assert!(100 * with < without, "{with} nodes against {without}");
    let roomy = bin_packing(&[1.0, 2.0, 3.0, 4.0, 5.0], 5, 15.0);
    let partitions_of_five = 52;
    assert_eq!(
        tree_search(&roomy, &detected(&roomy), &mut Rng::with_seed(1), TestBranchingOrder::FirstUnfixed).0.len(),
        partitions_of_five
    );
}
