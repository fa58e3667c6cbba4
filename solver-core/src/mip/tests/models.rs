//! Families of seeded models that are small enough to enumerate.

use fastrand::Rng;

use super::oracle::EnumerableModel;
use crate::index::{Col, ColVec, Idx, Row};
use crate::model::{ColKind, IndicatorConstraint, Model, ObjectiveSense, Sos, SosKind};
use crate::testing::{bounds_around, dense_model};

const INF: f64 = f64::INFINITY;

/// A row's lower bound, coefficients and upper bound, as `dense_model` takes them.
type DenseRow = (f64, Vec<f64>, f64);

fn numbers(rng: &mut Rng, count: usize, range: std::ops::Range<i8>, density: f64) -> Vec<f64> {
    (0..count).map(|_| if rng.f64() < density { f64::from(rng.i8(range.clone())) } else { 0.0 }).collect()
}

fn unit(count: usize, cols: impl IntoIterator<Item = (usize, f64)>) -> Vec<f64> {
    let mut line = vec![0.0; count];
    cols.into_iter().for_each(|(col, value)| line[col] += value);
    line
}

/// The first `binaries` columns are binary.
pub fn with_binaries(mut model: Model, binaries: usize) -> EnumerableModel {
    for col in model.cols().take(binaries) {
        (model.kind[col], model.col_upper[col]) = (ColKind::Integer, 1.0);
    }
    EnumerableModel { ranges: ColVec::filled(model.num_cols(), (0, 1)), model }
}

/// Rows that mostly hold at a point.
fn rows_around(rng: &mut Rng, point: &[f64], count: usize) -> Vec<DenseRow> {
    let row = |_| {
        let scale = [1.0, 1.0, 0.5, 0.3][rng.usize(..4)];
        let line: Vec<f64> = numbers(rng, point.len(), -7..9, 0.7).into_iter().map(|value| scale * value).collect();
        let shift = if rng.u8(..8) == 0 { 0.5 } else { 0.0 };
        let (lower, upper) = bounds_around(rng, shift + line.iter().zip(point).map(|(a, x)| a * x).sum::<f64>());
        (lower, line, upper)
    };
    (0..count).map(row).collect()
}

/// General integers, some with no bounds but those of rows, beside continuous columns of every kind.
pub fn general(rng: &mut Rng) -> EnumerableModel {
    let reals = rng.usize(..3);
    let (integers, rows) = (if reals == 0 { rng.usize(2..6) } else { rng.usize(1..4) }, rng.usize(1..5));
    let point = numbers(rng, integers + reals, -1..2, 1.0);
    let mut lines = rows_around(rng, &point, rows);
    let free: Vec<bool> = (0..integers).map(|_| rng.u8(..4) == 0).collect();
    lines.extend((0..integers).filter(|&col| free[col]).map(|col| (-3.5, unit(point.len(), [(col, 2.0)]), 4.5)));
    let mut model = dense_model(&numbers(rng, point.len(), -9..10, 0.8), &lines);
    for col in model.cols() {
        (model.col_lower[col], model.col_upper[col]) = match free.get(col.index()) {
            Some(true) => (-INF, INF),
            Some(false) => (-1.0, 2.0),
            None => bounds_around(rng, point[col.index()]),
        };
        model.kind[col] = if col.index() < integers { ColKind::Integer } else { ColKind::Continuous };
    }
    (model.sense, model.offset) = (if rng.bool() { ObjectiveSense::Maximise } else { ObjectiveSense::Minimise }, 0.25);
    EnumerableModel { ranges: ColVec::filled(point.len(), (-1, 2)), model }
}

/// Knapsacks, packings, partitions and coverings, sometimes in two independent halves.
pub fn binary(rng: &mut Rng) -> EnumerableModel {
    let (cols, halves) = (rng.usize(7..12), rng.u8(..6) == 0);
    let mut lines = Vec::new();
    for row in 0..rng.usize(2..10) {
        let (size, kind) = (rng.usize(2..5), rng.u8(..7));
        let mut line = if kind < 3 {
            numbers(rng, cols, -8..40, 0.8)
        } else {
            unit(cols, (0..size).map(|_| (rng.usize(..cols), 1.0)))
        };
        line.iter_mut().enumerate().filter(|(col, _)| halves && col % 2 == row % 2).for_each(|(_, value)| *value = 0.0);
        let half = (0.45 * line.iter().sum::<f64>()).round();
        let (lower, upper) =
            [(-INF, half), (-INF, half), (half - 3.0, half), (-INF, 1.0), (-INF, 1.0), (1.0, 1.0), (1.0, INF)]
                [usize::from(kind)];
        lines.push((lower, line, upper));
    }
    with_binaries(dense_model(&numbers(rng, cols, -30..6, 1.0), &lines), cols)
}

/// Equations over binaries with coefficients so large that their sums are inexact, under a huge offset.
pub fn huge(rng: &mut Rng) -> EnumerableModel {
    let point = numbers(rng, 10, 0..2, 1.0);
    let equation = |_| {
        let line: Vec<f64> = numbers(rng, 10, 1..26, 1.0).into_iter().map(|value| 1e9 * value).collect();
        let rhs = line.iter().zip(&point).map(|(a, x)| a * x).sum();
        (rhs, line, rhs)
    };
    let lines = [0, 1].map(equation);
    with_binaries(Model { offset: 1e11, ..dense_model(&numbers(rng, 10, 1..40, 1.0), &lines[..rng.usize(1..3)]) }, 10)
}

/// Flows that need their arcs opened, some by a huge coefficient.
pub fn fixed_charge(rng: &mut Rng) -> EnumerableModel {
    let arcs = rng.usize(3..6);
    let mut lines: Vec<DenseRow> = Vec::new();
    for arc in 0..arcs {
        let capacity = if rng.u8(..5) == 0 { 1e6 } else { f64::from(rng.u8(3..15)) };
        lines.push((-INF, unit(2 * arcs, [(arcs + arc, 1.0), (arc, -capacity)]), 0.0));
    }
    for _ in 0..rng.usize(1..4) {
        let (flows, demand) = (numbers(rng, arcs, -1..3, 0.9), 0.5 * f64::from(rng.u8(1..30)));
        lines.push((demand, [numbers(rng, arcs, -3..4, 0.1), flows].concat(), if rng.bool() { demand } else { INF }));
    }
    let cost = [numbers(rng, arcs, 5..40, 1.0), numbers(rng, arcs, 0..4, 1.0)].concat();
    with_binaries(dense_model(&cost, &lines), arcs)
}

/// Production with set-up costs and stock, to meet a demand in each period.
pub fn lot_sizing(rng: &mut Rng) -> EnumerableModel {
    let periods = rng.usize(4..7);
    let (cols, mut lines) = (3 * periods, Vec::new());
    for period in 0..periods {
        let (made, stock, demand) = (periods + period, 2 * periods + period, f64::from(rng.u8(1..20)));
        lines.push((-INF, unit(cols, [(made, 1.0), (period, -f64::from(rng.u8(30..200)))]), 0.0));
        let carried = (period > 0).then_some((stock - 1, 1.0));
        lines.push((demand, unit(cols, [(made, 1.0), (stock, -1.0)].into_iter().chain(carried)), demand));
    }
    let cost = [numbers(rng, periods, 20..99, 1.0), numbers(rng, periods, 0..3, 1.0), numbers(rng, periods, 1..3, 1.0)];
    with_binaries(dense_model(&cost.concat(), &lines), periods)
}

/// Lot sizing with backlog and a least stock, in which rows are scaled, and columns mirrored and shifted.
pub fn disguised_paths(rng: &mut Rng) -> EnumerableModel {
    let periods = rng.usize(4..7);
    let (cols, mut lines) = (4 * periods, Vec::new());
    for period in 0..periods {
        let ([made, stock, owed], demand) = ([1, 2, 3].map(|kind| kind * periods + period), f64::from(rng.i8(-3..20)));
        lines.push((-INF, unit(cols, [(made, 1.0), (period, -f64::from(rng.u8(15..200)))]), 0.0));
        let carried = (period > 0).then(|| [(stock - 1, [1.0, 0.9][rng.usize(..2)]), (owed - 1, -1.0)]);
        let balance = [(made, 1.0), (stock, -1.0), (owed, 1.0)].into_iter().chain(carried.into_iter().flatten());
        lines.push((demand, unit(cols, balance), if rng.u8(..4) == 0 { INF } else { demand }));
    }
    let mut cost = [20..99, 0..3, 1..3, 5..30].map(|range| numbers(rng, periods, range, 1.0)).concat();
    let mut bounds = vec![(0.0, 1.0); periods];
    bounds.extend((periods..cols).map(|_| [(0.0, INF), (0.0, INF), (0.0, 25.0), (1.0, 30.0)][rng.usize(..4)]));
    bounds[periods..2 * periods].iter_mut().for_each(|made| made.0 = 0.0);
    for col in (0..cols).filter(|_| rng.u8(..3) == 0) {
        // The column becomes one less itself.
        (cost[col], bounds[col]) = (-cost[col], (1.0 - bounds[col].1, 1.0 - bounds[col].0));
        for (lower, line, upper) in &mut lines {
            (*lower, *upper, line[col]) = (*lower - line[col], *upper - line[col], -line[col]);
        }
    }
    let scaled = |(lower, line, upper): DenseRow| {
        let scale = [1.0, 0.3, -2.0][rng.usize(..3)];
        let (a, b) = (scale * lower, scale * upper);
        (a.min(b), line.iter().map(|value| scale * value).collect(), a.max(b))
    };
    let mut model = dense_model(&cost, &lines.into_iter().map(scaled).collect::<Vec<DenseRow>>());
    model.cols().for_each(|col| (model.col_lower[col], model.col_upper[col]) = bounds[col.index()]);
    with_binaries(model, periods)
}

/// The fewest colours for a random graph, with a row for each edge and colour.
pub fn colouring(rng: &mut Rng, nodes: usize, colours: usize) -> Model {
    let (cols, at) = ((nodes + 1) * colours, |node: usize, colour: usize| (node + 1) * colours + colour);
    let of_node = |node| (1.0, unit(cols, (0..colours).map(|colour| (at(node, colour), 1.0))), 1.0);
    let mut lines: Vec<DenseRow> = (0..nodes).map(of_node).collect();
    for (a, b) in (0..nodes).flat_map(|a| (0..a).map(move |b| (a, b))).filter(|_| rng.bool()) {
        let apart = |colour| (-INF, unit(cols, [(at(a, colour), 1.0), (at(b, colour), 1.0), (colour, -1.0)]), 0.0);
        lines.extend((0..colours).map(apart));
    }
    rng.shuffle(&mut lines);
    with_binaries(dense_model(&unit(cols, (0..colours).map(|colour| (colour, 1.0))), &lines), cols).model
}

/// Sets of all types, indicators and semi-continuous columns, often with nothing to make a big M of.
pub fn special(rng: &mut Rng) -> EnumerableModel {
    let (binaries, cols, rows) = (2, rng.usize(5..8), rng.usize(1..5));
    let point = numbers(rng, cols, 1..2, 0.3);
    let lines = rows_around(rng, &point, rows);
    let EnumerableModel { mut model, mut ranges } =
        with_binaries(dense_model(&numbers(rng, cols, -6..9, 0.9), &lines), binaries);
    for col in model.cols().skip(binaries) {
        let bounds =
            [(0.0, INF), (0.0, 4.0), (0.0, 4.0), (-3.0, 2.0), (-INF, 0.0), (1.5, 5.0), (2.0, INF), (-4.0, -1.0)];
        let pick = if rng.u8(..3) == 0 { rng.usize(..8) } else { rng.usize(..4) };
        (model.col_lower[col], model.col_upper[col]) = bounds[pick];
        if pick >= 5 {
            model.kind[col] =
                if pick != 6 && rng.u8(..3) == 0 { ColKind::SemiInteger } else { ColKind::SemiContinuous };
            ranges[col] = (-4, 5);
        }
    }
    for _ in 0..rng.usize(..3) {
        let kind = [SosKind::One, SosKind::One, SosKind::Two, SosKind::Two, SosKind::Three][rng.usize(..5)];
        let mut members: Vec<Col> = model.cols().take(if kind == SosKind::Three { binaries } else { cols }).collect();
        rng.shuffle(&mut members);
        let members = members.into_iter().take(rng.usize(2..5)).zip([1.0, 2.0, 4.5, 9.0]).collect();
        model.sos.push(Sos { name: String::new(), kind, members });
    }
    for row in 0..rng.usize(..3).min(rows) {
        model.indicators.push(IndicatorConstraint {
            row: Row::new(row),
            col: Col::new(rng.usize(..binaries)),
            active: rng.bool(),
        });
    }
    EnumerableModel { model, ranges }
}

/// Equal bins for a few items, or a covering whose rows are rotations of one another.
pub fn symmetric(rng: &mut Rng) -> EnumerableModel {
    if rng.bool() {
        let (cols, mut lines) = (rng.usize(7..12), Vec::new());
        for _ in 0..rng.usize(1..3) {
            let pattern: Vec<(usize, f64)> = (0..3).map(|_| (rng.usize(..cols), f64::from(rng.u8(1..4)))).collect();
            let need = f64::from(rng.u8(1..4));
            lines.extend(
                (0..cols).map(|turn| {
                    (need, unit(cols, pattern.iter().map(|&(col, value)| ((col + turn) % cols, value))), INF)
                }),
            );
        }
        return with_binaries(dense_model(&vec![1.0; cols], &lines), cols);
    }
    let (bins, items) = [(2, 5), (3, 4), (3, 3)][rng.usize(..3)];
    let (weights, profits, cols) = (numbers(rng, items, 3..9, 1.0), numbers(rng, items, -9..-2, 1.0), bins * items);
    let capacity = f64::from(rng.u8(7..13));
    let of_bin = |bin: usize| (-INF, unit(cols, (0..items).map(|item| (bin * items + item, weights[item]))), capacity);
    let of_item = |item: usize| (-INF, unit(cols, (0..bins).map(|bin| (bin * items + item, 1.0))), 1.0);
    let lines: Vec<DenseRow> = (0..bins).map(of_bin).chain((0..items).map(of_item)).collect();
    with_binaries(dense_model(&profits.repeat(bins), &lines), cols)
}

/// A knapsack of many dimensions, too large to enumerate.
pub fn knapsack(rng: &mut Rng, cols: usize, rows: usize) -> Model {
    let row = |_| {
        let line = numbers(rng, cols, 1..100, 0.5);
        (-INF, line.clone(), (0.4 * line.iter().sum::<f64>()).round())
    };
    let lines: Vec<DenseRow> = (0..rows).map(row).collect();
    with_binaries(dense_model(&numbers(rng, cols, -99..-50, 1.0), &lines), cols).model
}

/// A model of another family with a convex objective, which may leave many columns linear.
pub fn quadratic(rng: &mut Rng) -> EnumerableModel {
    let mut case = [general, binary, fixed_charge, special, symmetric][rng.usize(..5)](rng);
    crate::testing::add_squares(rng, &mut case.model);
    let (count, split, low) = (case.model.num_cols() as u32, rng.u32(..), rng.bool());
    let is_curved = |col: crate::index::Col| if low { col.0 <= split % (count + 3) } else { col.0 >= split % count };
    case.model.quadratic.retain(|term| is_curved(term.first) && is_curved(term.second));
    case
}
