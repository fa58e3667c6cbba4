//! Finds the switched columns of a model, and the ratios that make its perspective reformulation tightest.

use std::collections::BTreeMap;

use super::diagonal;
use crate::active_set::ActiveSetSolver;
use crate::basis::Basis;
use crate::index::{Col, ColVec, Row};
use crate::mip::context::meter::EffortMeter;
use crate::mip::context::reporter::TaskReporter;
use crate::mip::instance::ReducedMip;
use crate::model::{Model, QuadraticTerm, RowMatrix};
use crate::options::{LogDetail, Options};
use crate::simplex::LpStatus;
use crate::solution::BasicSolution;

/// The ascent on the ratios takes at most this many steps.
const MAX_ASCENT_STEPS: usize = 25;
/// The ascent may take this many times the work of solving the unchanged relaxation.
const ASCENT_WORK_FACTOR: u64 = 10;
/// The work that the ascent may take beyond what `ASCENT_WORK_FACTOR` allows.
const ASCENT_BASE_WORK: u64 = 100_000_000;

/// The ascent ends when a step gains less than this share of the total gain.
const ASCENT_STALL_SHARE: f64 = 0.002;

/// A column that is zero unless `binary` has the value `on`, and then lies in `range`.
struct SwitchedColumn {
    col: Col,
    binary: Col,
    on: f64,
    range: (f64, f64),
    /// The rows that link the column to the binary.
    rows: Vec<Row>,
}

/// A row whose only two coefficients are those of a column and of a binary.
struct SwitchingRow {
    row: Row,
    of_col: f64,
    of_binary: f64,
}

/// The first binary whose rows of two entries switch the column off.
fn switch_of(model: &Model, rows: &RowMatrix, col: Col) -> Option<SwitchedColumn> {
    let is_binary =
        |col: Col| model.kind[col].is_integer() && (model.col_lower[col], model.col_upper[col]) == (0.0, 1.0);
    let mut links: BTreeMap<Col, Vec<SwitchingRow>> = BTreeMap::new();
    for (row, of_col) in model.matrix.entries(col).filter(|entry| rows.entries(entry.0).len() == 2) {
        if let Some((binary, of_binary)) = rows.entries(row).find(|entry| entry.0 != col && is_binary(entry.0)) {
            links.entry(binary).or_default().push(SwitchingRow { row, of_col, of_binary });
        }
    }
    links.into_iter().find_map(|(binary, links)| {
        let range = |setting: f64| {
            links.iter().fold(
                (model.col_lower[col], model.col_upper[col]),
                |(lower, upper), &SwitchingRow { row, of_col, of_binary }| {
                    let [a, b] = [model.row_lower[row], model.row_upper[row]]
                        .map(|bound| (bound - of_binary * setting) / of_col);
                    (lower.max(a.min(b)), upper.min(a.max(b)))
                },
            )
        };
        let on = [1.0, 0.0].into_iter().find(|on| range(1.0 - on) == (0.0, 0.0))?;
        Some(SwitchedColumn { col, binary, on, range: range(on), rows: links.iter().map(|link| link.row).collect() })
    })
}

/// A model with the switched columns whose quadratic terms can be reformulated.
struct PerspectiveReformulation<'a> {
    model: &'a Model,
    /// Each switched column with its separable diagonal entry `d`.
    parts: Vec<(SwitchedColumn, f64)>,
}

impl PerspectiveReformulation<'_> {
    /// The model at these ratios. With `s` the binary if `on` is one, and otherwise its complement, each part adds
    /// `d p (x - x s + p (s^2 - s) / 2)`.
    fn model_at_ratios(&self, ratios: &[f64]) -> Model {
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

    /// For each part, the value that its column would take if it were switched on, at the duals of a solution.
    fn target_ratios(&self, solution: &BasicSolution) -> Vec<f64> {
        let gradient = self.model.gradient(&solution.values);
        let wanted = |(part, d): &(SwitchedColumn, f64)| {
            let others = self.model.matrix.entries(part.col).filter(|entry| !part.rows.contains(&entry.0));
            let price = gradient[part.col] - others.map(|(row, value)| value * solution.duals[row]).sum::<f64>();
            (solution.values[part.col] - price / d).max(part.range.0).min(part.range.1)
        };
        self.parts.iter().map(wanted).collect()
    }
}

fn solve_relaxation(
    model: &Model,
    start: Option<&Basis>,
    options: &Options,
    meter: &mut EffortMeter,
) -> Option<(f64, BasicSolution)> {
    let mut solver = ActiveSetSolver::new(model, options);
    solver.limit_iterations(meter.iterations_left());
    match start {
        Some(basis) => solver.set_basis(basis),
        None => solver.crash(model, meter.budget()),
    }
    let status = solver.solve(meter.budget());
    meter.count_iterations(solver.iterations());
    (status == LpStatus::Optimal).then(|| (solver.objective(), solver.basic_solution()))
}

/// A minimisation with the same objective at every feasible point and a better relaxation, if one is found. `sign`
/// turns objectives into the user's sense for the log.
pub fn strengthen_by_perspective(
    reduced: &ReducedMip,
    sign: f64,
    options: &Options,
    meter: &mut EffortMeter,
    reporter: &mut TaskReporter,
) -> Option<Model> {
    let model = &reduced.model;
    if model.quadratic.is_empty() {
        return None;
    }
    let (hessian, rows) = (model.hessian(), model.matrix.transposed());
    let is_quadratic = |col: Col| hessian.entries(col).len() > 0;
    let switches = model.cols().filter(|&col| is_quadratic(col)).filter_map(|col| switch_of(model, &rows, col));
    // A binary with quadratic terms is skipped, since they may come from this reformulation before a restart. An
    // implied integer is skipped because it is never branched on.
    let is_plain = |binary: Col| !is_quadratic(binary) && !reduced.implied_integer[binary];
    let switches: Vec<SwitchedColumn> = switches.filter(|switched| is_plain(switched.binary)).collect();
    let mut wanted = ColVec::filled(model.num_cols(), false);
    switches.iter().for_each(|switched| wanted[switched.col] = true);
    let diagonal = diagonal::extract_diagonal(&hessian, &wanted, meter.budget());
    let parts = switches.into_iter().map(|switched| (diagonal[switched.col], switched));
    let reformulation = PerspectiveReformulation {
        model,
        parts: parts.filter(|part| part.0 > 0.0).map(|(d, part)| (part, d)).collect(),
    };
    if reformulation.parts.is_empty() {
        return None;
    }
    let RatioAscentResult { unchanged_relaxation_bound: plain, best, ratios } = ascend(&reformulation, options, meter)?;
    let count = reformulation.parts.len();
    (best > plain + options.gap.max(1e-6) * plain.abs()).then(|| {
        let (plain, best) = (sign * plain, sign * best);
        reporter.log(LogDetail::Normal, || {
            format!("Perspective: {count} columns, relaxation from {plain:.8e} to {best:.8e}")
        });
        reformulation.model_at_ratios(&ratios)
    })
}

/// The best perspective ratios that the ascent has found, with the bounds before and after.
struct RatioAscentResult {
    /// The optimum of the unchanged relaxation.
    unchanged_relaxation_bound: f64,
    /// The optimum of the relaxation at `ratios`.
    best: f64,
    ratios: Vec<f64>,
}

/// Moves the ratios towards their targets, and halves the step whenever the bound does not rise.
fn ascend(
    reformulation: &PerspectiveReformulation,
    options: &Options,
    meter: &mut EffortMeter,
) -> Option<RatioAscentResult> {
    let before = meter.work();
    let (plain, mut solution) = solve_relaxation(reformulation.model, None, options, meter)?;
    let (mut best, mut ratios, mut step) = (plain, vec![0.0; reformulation.parts.len()], 1.0);
    meter.with_work_limit(ASCENT_WORK_FACTOR * (meter.work() - before) + ASCENT_BASE_WORK, |meter| {
        for _ in 0..MAX_ASCENT_STEPS {
            let wanted = reformulation.target_ratios(&solution);
            let trial: Vec<f64> = ratios.iter().zip(wanted).map(|(old, new)| old + step * (new - old)).collect();
            let Some((bound, reached)) =
                solve_relaxation(&reformulation.model_at_ratios(&trial), Some(&solution.basis), options, meter)
            else {
                break;
            };
            let gain = bound - best;
            if gain > 0.0 {
                (best, ratios, solution) = (bound, trial, reached);
            } else {
                step *= 0.5;
            }
            if gain.abs() <= ASCENT_STALL_SHARE * (best - plain) {
                break;
            }
        }
    });
    Some(RatioAscentResult { unchanged_relaxation_bound: plain, best, ratios })
}
