//! Tightens the relaxation of a quadratic objective in which binaries switch columns off.
//!
//! Let `x` be zero unless the binary `s` is one, and let `d x^2 / 2` be a part of the objective that leaves the rest
//! convex. For any *ratio* `p`, it can be replaced by
//!
//! ```text
//! d (x - p s)^2 / 2 + d p x - d p^2 s / 2
//! ```
//!
//! which is convex too, and the same wherever `s` is whole. Where `x = p s` it equals the perspective `d x^2 / 2s`, the
//! tightest convex function that is. The relaxation's optimum is concave in the ratios, and a few steps of ascent bring
//! it near that of the perspective relaxation, with no further row or column.

mod diagonal;

use std::collections::BTreeMap;

use crate::active_set::ActiveSet;
use crate::basis::Basis;
use crate::index::{Col, ColVec, Row};
use crate::mip::context::Context;
use crate::mip::instance::Reduced;
use crate::model::{Model, QuadraticTerm, RowMatrix};
use crate::options::LogDetail;
use crate::simplex::LpStatus;
use crate::solution::BasicSolution;

/// The ascent takes at most this many steps, and this many times the work of the first solve plus a fixed amount.
const MOST_STEPS: usize = 25;
const WORK: (u64, u64) = (10, 100_000_000);

/// It ends when a step gains less than this share of what all have.
const STALL: f64 = 0.002;

/// A column that is zero unless `binary` has the value `on`, and then lies in `range`.
struct Switched {
    col: Col,
    binary: Col,
    on: f64,
    range: (f64, f64),
    /// The rows that say so.
    rows: Vec<Row>,
}

/// The first binary whose rows of two entries switch the column off.
fn switch_of(model: &Model, rows: &RowMatrix, col: Col) -> Option<Switched> {
    let is_binary =
        |col: Col| model.kind[col].is_integer() && (model.col_lower[col], model.col_upper[col]) == (0.0, 1.0);
    let mut links: BTreeMap<Col, Vec<(Row, f64, f64)>> = BTreeMap::new();
    for (row, own) in model.matrix.entries(col).filter(|entry| rows.entries(entry.0).len() == 2) {
        if let Some((binary, value)) = rows.entries(row).find(|entry| entry.0 != col && is_binary(entry.0)) {
            links.entry(binary).or_default().push((row, own, value));
        }
    }
    links.into_iter().find_map(|(binary, links)| {
        let range = |setting: f64| {
            links.iter().fold((model.col_lower[col], model.col_upper[col]), |(lower, upper), &(row, own, value)| {
                let [a, b] = [model.row_lower[row], model.row_upper[row]].map(|side| (side - value * setting) / own);
                (lower.max(a.min(b)), upper.min(a.max(b)))
            })
        };
        let on = [1.0, 0.0].into_iter().find(|on| range(1.0 - on) == (0.0, 0.0))?;
        Some(Switched { col, binary, on, range: range(on), rows: links.iter().map(|link| link.0).collect() })
    })
}

struct Reformulation<'a> {
    model: &'a Model,
    /// Each with its `d`.
    parts: Vec<(Switched, f64)>,
}

impl Reformulation<'_> {
    /// With `s = constant + sign * binary`, each part adds `d p (x - x s + p (s^2 - s) / 2)`.
    fn at(&self, ratios: &[f64]) -> Model {
        let mut model = self.model.clone();
        let mut squares: BTreeMap<Col, f64> = BTreeMap::new();
        for ((part, d), &p) in self.parts.iter().zip(ratios).filter(|entry| *entry.1 != 0.0) {
            let (first, second) = (part.col.max(part.binary), part.col.min(part.binary));
            model.quadratic.push(QuadraticTerm { first, second, value: (1.0 - 2.0 * part.on) * d * p });
            model.cost[part.col] += part.on * d * p;
            model.cost[part.binary] -= 0.5 * d * p * p;
            *squares.entry(part.binary).or_default() += d * p * p;
        }
        model.quadratic.extend(squares.into_iter().map(|(col, value)| QuadraticTerm {
            first: col,
            second: col,
            value,
        }));
        model
    }

    /// For each part, the value that its column would choose if it were switched on, at the prices of a solution.
    fn wanted_ratios(&self, solution: &BasicSolution) -> Vec<f64> {
        let gradient = self.model.gradient(&solution.values);
        let wanted = |(part, d): &(Switched, f64)| {
            let others = self.model.matrix.entries(part.col).filter(|entry| !part.rows.contains(&entry.0));
            let price = gradient[part.col] - others.map(|(row, value)| value * solution.duals[row]).sum::<f64>();
            (solution.values[part.col] - price / d).max(part.range.0).min(part.range.1)
        };
        self.parts.iter().map(wanted).collect()
    }
}

fn relax(model: &Model, start: Option<&Basis>, context: &mut Context) -> Option<(f64, BasicSolution)> {
    let mut solver = ActiveSet::new(model, context.options);
    solver.limit_iterations(context.iterations_left());
    match start {
        Some(basis) => solver.set_basis(basis),
        None => solver.crash(model, context.budget),
    }
    let status = solver.solve(context.budget);
    context.iterations += solver.iterations();
    (status == LpStatus::Optimal).then(|| (solver.objective(), solver.basic_solution()))
}

/// A minimisation with the same objective at every feasible point and a better relaxation, if one is found.
pub fn strengthen(reduced: &Reduced, context: &mut Context) -> Option<Model> {
    let model = &reduced.model;
    if model.quadratic.is_empty() {
        return None;
    }
    let (hessian, rows) = (model.hessian(), model.matrix.transposed());
    let is_curved = |col: Col| hessian.entries(col).len() > 0;
    let switches = model.cols().filter(|&col| is_curved(col)).filter_map(|col| switch_of(model, &rows, col));
    // A binary with curvature may have got it here, before a restart. One that is only implied is never made whole.
    let is_plain = |binary: Col| !is_curved(binary) && !reduced.implied_integer[binary];
    let switches: Vec<Switched> = switches.filter(|switched| is_plain(switched.binary)).collect();
    let mut wanted = ColVec::filled(model.num_cols(), false);
    switches.iter().for_each(|switched| wanted[switched.col] = true);
    let diagonal = diagonal::separable_part(&hessian, &wanted, context.budget);
    let parts = switches.into_iter().map(|switched| (diagonal[switched.col], switched));
    let reformulation =
        Reformulation { model, parts: parts.filter(|part| part.0 > 0.0).map(|(d, part)| (part, d)).collect() };
    if reformulation.parts.is_empty() {
        return None;
    }
    let (plain, best, ratios) = ascend(&reformulation, context)?;
    let (count, sign) = (reformulation.parts.len(), context.problem.model.sense.sign());
    (best > plain + context.options.gap.max(1e-6) * plain.abs()).then(|| {
        let (plain, best) = (sign * plain, sign * best);
        context.note(LogDetail::Normal, || {
            format!("Perspective: {count} columns, relaxation from {plain:.8e} to {best:.8e}")
        });
        reformulation.at(&ratios)
    })
}

/// Returns the relaxation's optimum as it is and at the best ratios, and those.
fn ascend(reformulation: &Reformulation, context: &mut Context) -> Option<(f64, f64, Vec<f64>)> {
    let before = context.work();
    let (plain, mut solution) = relax(reformulation.model, None, context)?;
    let (mut best, mut ratios, mut step) = (plain, vec![0.0; reformulation.parts.len()], 1.0);
    context.within(WORK.0 * (context.work() - before) + WORK.1, |context| {
        for _ in 0..MOST_STEPS {
            let wanted = reformulation.wanted_ratios(&solution);
            let trial: Vec<f64> = ratios.iter().zip(wanted).map(|(old, new)| old + step * (new - old)).collect();
            let Some((bound, reached)) = relax(&reformulation.at(&trial), Some(&solution.basis), context) else {
                break;
            };
            let gain = bound - best;
            if gain > 0.0 {
                (best, ratios, solution) = (bound, trial, reached);
            } else {
                step *= 0.5;
            }
            if gain.abs() <= STALL * (best - plain) {
                break;
            }
        }
    });
    Some((plain, best, ratios))
}
