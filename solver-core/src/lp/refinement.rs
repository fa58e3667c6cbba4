//! Iterative refinement of the optimum of an LP or QP, after Gleixner, Steffy and Wolter.
//!
//! The model is shifted so that the point and its duals become zero, with the residuals computed in compensated
//! arithmetic. What is left of the violations is then magnified, so that the solver's tolerances no longer hide it.
//! The solution of this *correction problem*, scaled back, is added to the point and the duals.
//!
//! A row's dual becomes a cost, so the correction problem has a column for each row's activity.

use crate::active_set::ActiveSetSolver;
use crate::basis::{Basis, VarStatus};
use crate::budget::Budget;
use crate::compensated::CompensatedSum;
use crate::index::{Col, ColVec, Idx, Row, RowVec};
use crate::model::{ColKind, ColMatrix, Model, QuadraticTerm};
use crate::options::Options;
use crate::simplex::{LpStatus, Simplex, SimplexAlgorithm};
use crate::solution::BasicSolution;
use crate::verify::row_bound_margin;

/// The largest factor by which the violations are magnified.
const MAX_CORRECTION_SCALE: f64 = 1e9;

/// A magnified cost is capped at this. It still keeps its variable at the bound, without swamping the other costs.
const MAX_CORRECTION_COST: f64 = 1e7;

/// A reduced cost below this share of its terms comes from rounding them, and counts as zero.
const NEGLIGIBLE_REDUCED_COST_SHARE: f64 = 2.0 * f64::EPSILON;

/// A value or dual that a correction shrinks to this share of itself was only an error, and becomes zero.
const CORRECTION_ZERO_TOLERANCE: f64 = 1e-9;

/// Which rows iterative refinement allows to be violated by as much as rounding explains.
#[derive(Clone, Copy, PartialEq, Eq)]
enum RefinementRelaxedRows {
    Basic,
    /// For data that contradict each other by rounding, such as large supplies that do not quite add up to zero.
    All,
}

/// A column or a row's activity, with its bounds shifted so that its value in the current solution is zero.
struct RefinementShiftedVariable {
    lower: f64,
    upper: f64,
    /// The reduced cost or dual, as that of a minimisation.
    cost: f64,
    status: VarStatus,
}

impl RefinementShiftedVariable {
    fn new(value: CompensatedSum, lower: f64, upper: f64, cost: f64, status: VarStatus) -> Self {
        Self { lower: -value.minus(lower), upper: -value.minus(upper), cost, status }
    }

    fn primal_violation(&self) -> f64 {
        match self.status {
            VarStatus::AtLower if self.lower.is_finite() => self.lower.abs(),
            VarStatus::AtUpper if self.upper.is_finite() => self.upper.abs(),
            _ => self.lower.max(-self.upper),
        }
    }

    fn dual_violation(&self) -> f64 {
        match self.status {
            VarStatus::Basic | VarStatus::Free => self.cost.abs(),
            _ if self.lower == self.upper => 0.0,
            VarStatus::AtLower => -self.cost,
            VarStatus::AtUpper => self.cost,
        }
    }
}

/// The variables of the correction problem before scaling: the columns, and then the rows' activities.
fn shifted_variables(
    model: &Model,
    solution: &BasicSolution,
    relaxed: RefinementRelaxedRows,
) -> Vec<RefinementShiftedVariable> {
    let BasicSolution { values, duals, basis, .. } = solution;
    let (sign, gradient, activities) = (model.sense.sign(), model.gradient_sums(values), model.row_sums(values));
    let of_col = |col: Col| {
        let mut reduced = gradient[col];
        model.matrix.entries(col).for_each(|(row, value)| reduced.add_product(-value, duals[row]));
        let cost = if reduced.value().abs() > NEGLIGIBLE_REDUCED_COST_SHARE * reduced.magnitude {
            sign * reduced.value()
        } else {
            0.0
        };
        let value = CompensatedSum::new(values[col]);
        RefinementShiftedVariable::new(value, model.col_lower[col], model.col_upper[col], cost, basis.cols[col])
    };
    let of_row = |row: Row| {
        let (activity, status) = (activities[row], basis.rows[row]);
        let exact = RefinementShiftedVariable::new(
            activity.sum,
            model.row_lower[row],
            model.row_upper[row],
            sign * duals[row],
            status,
        );
        let is_relaxed = status == VarStatus::Basic || relaxed == RefinementRelaxedRows::All;
        let margin = if is_relaxed { row_bound_margin(activity.magnitude, activity.value()) } else { 0.0 };
        RefinementShiftedVariable { lower: exact.lower - margin, upper: exact.upper + margin, ..exact }
    };
    model.cols().map(of_col).chain(model.rows().map(of_row)).collect()
}

/// The shifted and magnified LP or QP that one round of iterative refinement solves.
struct RefinementCorrectionProblem {
    model: Model,
    basis: Basis,
    /// The factor by which the values are magnified.
    primal_scale: f64,
    /// The factor by which the duals are magnified.
    dual_scale: f64,
}

impl RefinementCorrectionProblem {
    fn new(model: &Model, solution: &BasicSolution, relaxed: RefinementRelaxedRows) -> Self {
        let (vars, rows) = (shifted_variables(model, solution, relaxed), model.num_rows());
        let scale = |violation: fn(&RefinementShiftedVariable) -> f64| {
            let largest = vars.iter().map(violation).fold(MAX_CORRECTION_SCALE.recip(), f64::max);
            crate::linalg::nearest_power_of_two(largest.recip().max(1.0))
        };
        let (mut primal_scale, mut dual_scale) =
            (scale(RefinementShiftedVariable::primal_violation), scale(RefinementShiftedVariable::dual_violation));
        if !model.quadratic.is_empty() {
            // With equal scales, Q stays as it is.
            (primal_scale, dual_scale) = (primal_scale.min(dual_scale), primal_scale.min(dual_scale));
        }
        let of_cols = model.cols().map(|col| either::Left(model.matrix.entries(col)));
        let of_rows = model.rows().map(|row| either::Right(std::iter::once((row, -1.0))));
        let minimised = |term: &QuadraticTerm| QuadraticTerm { value: model.sense.sign() * term.value, ..*term };
        let model = Model {
            cost: vars
                .iter()
                .map(|var| (dual_scale * var.cost).clamp(-MAX_CORRECTION_COST, MAX_CORRECTION_COST))
                .collect(),
            quadratic: model.quadratic.iter().map(minimised).collect(),
            col_lower: vars.iter().map(|var| primal_scale * var.lower).collect(),
            col_upper: vars.iter().map(|var| primal_scale * var.upper).collect(),
            kind: ColVec::filled(vars.len(), ColKind::Continuous),
            row_lower: RowVec::filled(rows, 0.0),
            row_upper: RowVec::filled(rows, 0.0),
            matrix: ColMatrix::from_lines(rows, of_cols.chain(of_rows)),
            ..Model::default()
        };
        let basis =
            Basis { cols: vars.iter().map(|var| var.status).collect(), rows: RowVec::filled(rows, VarStatus::AtLower) };
        Self { model, basis, primal_scale, dual_scale }
    }

    fn solve(&self, options: &Options, budget: &mut Budget, iterations: &mut u64) -> Option<BasicSolution> {
        let left = options.iteration_limit.saturating_sub(*iterations);
        if self.model.quadratic.is_empty() {
            let mut simplex = Simplex::new(&self.model, options);
            simplex.limit_iterations(left);
            simplex.set_basis(&self.basis);
            let status = simplex.solve(SimplexAlgorithm::Dual, budget);
            *iterations += simplex.iterations();
            (status == LpStatus::Optimal).then(|| simplex.basic_solution())
        } else {
            let mut active_set = ActiveSetSolver::new(&self.model, options);
            active_set.limit_iterations(left);
            active_set.set_basis(&self.basis);
            let status = active_set.solve(budget);
            *iterations += active_set.iterations();
            (status == LpStatus::Optimal).then(|| active_set.basic_solution())
        }
    }

    /// Adds `step`, the solution of this problem, to the `old` solution of `model`.
    fn apply(&self, model: &Model, old: &BasicSolution, step: &BasicSolution) -> BasicSolution {
        let corrected = |old: f64, change: f64| {
            if (old + change).abs() > CORRECTION_ZERO_TOLERANCE * old.abs() { old + change } else { 0.0 }
        };
        let row_status = |row: Row| match step.basis.rows[row] {
            VarStatus::Basic => VarStatus::Basic,
            _ => step.basis.cols[Col::new(model.num_cols() + row.index())],
        };
        let basis = Basis {
            cols: model.cols().map(|col| step.basis.cols[col]).collect(),
            rows: model.rows().map(row_status).collect(),
        };
        let value = |col: Col| match basis.cols[col] {
            VarStatus::AtLower => model.col_lower[col],
            VarStatus::AtUpper => model.col_upper[col],
            VarStatus::Basic | VarStatus::Free => corrected(old.values[col], step.values[col] / self.primal_scale),
        };
        let dual = |row: Row| match basis.rows[row] {
            VarStatus::Basic => 0.0,
            _ => corrected(old.duals[row], model.sense.sign() * step.duals[row] / self.dual_scale),
        };
        let (values, duals) = (model.cols().map(value).collect(), model.rows().map(dual).collect());
        BasicSolution::new(model, values, duals, basis)
    }
}

/// One round of refinement of a solution with a basis, in the model's own sense. It adds its pivots to `iterations`.
pub(super) fn refine(
    model: &Model,
    solution: &BasicSolution,
    options: &Options,
    budget: &mut Budget,
    iterations: &mut u64,
) -> Option<BasicSolution> {
    [RefinementRelaxedRows::Basic, RefinementRelaxedRows::All].into_iter().find_map(|relaxed| {
        budget.spend(20 * model.size());
        let correction = (!budget.exhausted()).then(|| RefinementCorrectionProblem::new(model, solution, relaxed))?;
        Some(correction.apply(model, solution, &correction.solve(options, budget, iterations)?))
    })
}
