//! Generates seeded networks: disconnected and degenerate, with parallel arcs, loops, arcs at the root and negative
//! cycles.

use fastrand::Rng;

use crate::index::{Col, Row};
use crate::model::{ColKind, ColMatrix, Model, ObjectiveSense};
use crate::testing::bounds_around;

const INF: f64 = f64::INFINITY;

/// An arc's tail, head, lower bound, upper bound and cost. A node beyond the last row is the root.
pub type TestArcData = (usize, usize, f64, f64, f64);

/// The model with a row for each pair of bounds and a column for each arc.
pub fn model(row_bounds: &[(f64, f64)], arcs: &[TestArcData]) -> Model {
    let column = |&(tail, head, ..): &TestArcData| {
        let entries = [(tail, 1.0), (head, -1.0)].into_iter().filter(|&(node, _)| node < row_bounds.len());
        entries.map(|(node, value)| (Row(node as u32), value))
    };
    Model {
        col_lower: arcs.iter().map(|&(_, _, lower, _, _)| lower).collect(),
        col_upper: arcs.iter().map(|&(_, _, _, upper, _)| upper).collect(),
        cost: arcs.iter().map(|&(.., cost)| cost).collect(),
        kind: vec![ColKind::Continuous; arcs.len()].into(),
        row_lower: row_bounds.iter().map(|&(lower, _)| lower).collect(),
        row_upper: row_bounds.iter().map(|&(_, upper)| upper).collect(),
        matrix: ColMatrix::from_lines(row_bounds.len(), arcs.iter().map(column)),
        ..Model::default()
    }
}

/// The same problem with some rows negated, and perhaps as a maximisation.
fn disguised(mut model: Model, rng: &mut Rng) -> Model {
    let negates = rng.bool();
    let signs: Vec<f64> = model.rows().map(|_| if negates && rng.bool() { -1.0 } else { 1.0 }).collect();
    let column = |col: Col| model.matrix.entries(col).map(|(row, value)| (row, value * signs[row.0 as usize]));
    model.matrix = ColMatrix::from_lines(model.num_rows(), model.cols().map(column));
    for row in model.rows().filter(|row| signs[row.0 as usize] < 0.0) {
        (model.row_lower[row], model.row_upper[row]) = (-model.row_upper[row], -model.row_lower[row]);
    }
    if rng.bool() {
        model.sense = ObjectiveSense::Maximise;
        model.cost.iter_mut().for_each(|cost| *cost = -*cost);
    }
    Model { offset: f64::from(rng.i8(-9..9)), ..model }
}

/// One for integer data, and otherwise a unit whose multiples do not add up exactly.
fn unit(rng: &mut Rng) -> f64 {
    [1.0, 1.0, 0.1, 1234.567][rng.usize(..4)]
}

/// A random network with at most `size` rows. Most are feasible, and some of those are unbounded.
pub fn network(rng: &mut Rng, size: usize) -> Model {
    let (nodes, flow_unit, cost_unit) = (rng.usize(1..=size), unit(rng), unit(rng));
    let (ends, is_plain, is_disturbed) = (nodes + usize::from(rng.u8(..3) == 0), rng.bool(), rng.u8(..4) == 0);
    let (mut supply, spread, count) = (vec![0.0; nodes + 1], [2, 6, 100][rng.usize(..3)], rng.usize(..=5 * nodes));
    let arc = |_| {
        let (tail, head) = (rng.usize(..ends), rng.usize(..ends));
        let flow =
            if is_plain && rng.u8(..4) > 0 { 0.0 } else { f64::from(rng.i8(if is_plain { 0..5 } else { -3..5 })) };
        supply[tail] += flow;
        supply[head] -= flow;
        let plain = (0.0, if rng.u8(..6) == 0 { INF } else { flow + f64::from(rng.u8(..4)) });
        let (lower, upper) = if is_plain { plain } else { bounds_around(rng, flow) };
        (tail, head, flow_unit * lower, flow_unit * upper, cost_unit * f64::from(rng.i8(-spread / 2..spread)))
    };
    let arcs: Vec<TestArcData> = (0..count).map(arc).collect();
    let ranged_share = [0, 0, 2, 8][rng.usize(..4)];
    let bounds_of = |supply: &f64| {
        let supply = supply + if is_disturbed && rng.u8(..3) == 0 { f64::from(rng.i8(-3..4)) } else { 0.0 };
        let (lower, upper) = if rng.u8(..8) < ranged_share { bounds_around(rng, supply) } else { (supply, supply) };
        (flow_unit * lower, flow_unit * upper)
    };
    let row_bounds: Vec<_> = supply[..nodes].iter().map(bounds_of).collect();
    disguised(model(&row_bounds, &arcs), rng)
}

/// Two different nodes below `count`.
fn terminals(rng: &mut Rng, count: usize) -> (usize, usize) {
    let source = rng.usize(..count);
    (source, (source + rng.usize(1..count)) % count)
}

/// A maximum flow problem: with a return arc, which may have a capacity or end at the root, or with two free rows.
pub fn max_flow(rng: &mut Rng, size: usize) -> Model {
    let (nodes, unit, returns) = (rng.usize(2..=size), unit(rng), rng.bool());
    let ends = nodes + usize::from(returns && rng.bool());
    let ((source, sink), count) = (terminals(rng, ends), rng.usize(..6 * nodes));
    let arc = |_| {
        let (tail, head) = (rng.usize(..ends), rng.usize(..ends));
        let upper = if rng.u8(..12) == 0 { INF } else { unit * f64::from(rng.u8(..9)) };
        let cost = if returns { 0.0 } else { f64::from(i8::from(head == source) - i8::from(tail == source)) };
        (tail, head, if rng.u8(..8) == 0 { -2.0 * unit } else { 0.0 }, upper, cost)
    };
    let (mut arcs, mut row_bounds): (Vec<TestArcData>, _) = ((0..count).map(arc).collect(), vec![(0.0, 0.0); nodes]);
    if returns {
        let limit = if rng.bool() { INF } else { unit * f64::from(rng.u8(..12)) };
        arcs.insert(rng.usize(..=count), (sink, source, 0.0, limit, -3.0));
    } else {
        (row_bounds[source], row_bounds[sink]) = ((-INF, INF), (-INF, INF));
    }
    disguised(model(&row_bounds, &arcs), rng)
}

/// A shortest path problem. Negative costs, if there are any, come from potentials and sometimes close a negative
/// cycle.
pub fn shortest_path(rng: &mut Rng, size: usize, has_negative_costs: bool) -> Model {
    let (nodes, unit) = (rng.usize(2..=size), unit(rng));
    let ((source, sink), count) = (terminals(rng, nodes), rng.usize(..5 * nodes));
    let height: Vec<i8> = (0..nodes).map(|_| if has_negative_costs { rng.i8(..).rem_euclid(20) } else { 0 }).collect();
    let least = if has_negative_costs && rng.u8(..3) == 0 { -3 } else { 0 };
    let arc = |_| {
        let (tail, head) = (rng.usize(..nodes), rng.usize(..nodes));
        (tail, head, 0.0, INF, unit * f64::from(rng.i8(least..9) + height[head] - height[tail]))
    };
    let (arcs, mut row_bounds): (Vec<TestArcData>, _) = ((0..count).map(arc).collect(), vec![(0.0, 0.0); nodes]);
    (row_bounds[source], row_bounds[sink]) = ((1.0, 1.0), (-1.0, -1.0));
    // Without its last row, the model is the same, and the root takes that node's place.
    row_bounds.truncate(nodes - usize::from(rng.u8(..4) == 0));
    disguised(model(&row_bounds, &arcs), rng)
}
