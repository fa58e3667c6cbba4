//! Crossover (Megiddo; Bixby and Saltzman): from a point in the interior of the optimal face to a basis.
//!
//! The point is first made complementary: each variable either goes to its bound or loses its reduced cost. A largest
//! independent set of the variables between their bounds, filled up with logicals, is the first basis. Then
//!
//! - each *dual push* moves the duals until a basic variable's reduced cost is zero, and
//! - each *primal push* moves a nonbasic variable to a bound,
//!
//! with a pivot if another variable blocks the way. Both keep the point optimal, so what is left for the simplex method
//! is only the error of the point.

use super::Simplex;
use super::indices::{BasisPosition, SimplexVar, SimplexVarVec};
use super::ratio_test::RatioTest;
use super::scaled_lp::ScaledLp;
use super::state::SimplexState;
use super::state::SimplexVarStatus::{self, AtLower, AtUpper, Basic, Fixed, Free};
use crate::basis::VarStatus;
use crate::budget::Budget;
use crate::index::Idx;
use crate::linalg::DynamicSparseMatrix;
use crate::linalg::lu::{LuFactors, LuPivotThresholds, LuSolveMode};
use crate::solution::BasicSolution;
use crate::tolerance::HUGE_NONBASIC_BOUND;

/// An entry of a pivot row or column below this size blocks no push.
const MIN_PUSH_PIVOT: f64 = 1e-6;

/// A column joins the first basis only with a pivot above this size.
const MIN_FIRST_BASIS_PIVOT: f64 = 1e-5;

/// A reduced cost within this share of the dual tolerance needs no push.
const NEGLIGIBLE_SHARE_OF_DUAL_TOLERANCE: f64 = 0.01;

/// Which way a primal push of crossover moves its variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PrimalPushDirection {
    /// To the nearer bound. From an optimal point, either way costs nothing.
    Nearest,
    /// The way in which the objective falls, for a point that may be far from optimal.
    Improving,
}

/// Whether crossover is pushing reduced costs to zero or values to their bounds.
#[derive(Clone, Copy)]
enum CrossoverPhase {
    DualPushes,
    PrimalPushes,
}

/// A scaled primal and dual point in which each variable is at a bound or has a zero reduced cost.
struct ComplementaryPoint {
    values: SimplexVarVec<f64>,
    reduced_costs: SimplexVarVec<f64>,
    /// The variables that are not assigned to a bound, in ascending order.
    between_bounds: Vec<SimplexVar>,
}

/// A crossover in progress. It keeps the point itself, and uses only the basis and the bounds of the `SimplexState`.
struct CrossoverPushes<'a> {
    direction: PrimalPushDirection,
    state: &'a mut SimplexState,
    /// A nonbasic variable between its bounds has the status `Free`.
    values: SimplexVarVec<f64>,
    reduced_costs: SimplexVarVec<f64>,
    ratio_test: RatioTest,
}

impl Simplex {
    /// Installs a basis near `point`, a nearly optimal one whose statuses name the active bounds and whose duals are
    /// those of a minimisation. Returns the numbers of dual and primal pushes. A solve has to follow.
    pub fn cross_over(
        &mut self,
        point: &BasicSolution,
        direction: PrimalPushDirection,
        budget: &mut Budget,
    ) -> [usize; 2] {
        let ComplementaryPoint { values, reduced_costs, between_bounds } =
            ComplementaryPoint::new(&self.state.lp, point);
        let statuses = first_basis(&self.state, &between_bounds, budget);
        self.set_statuses(statuses.into_iter());
        let state = &mut self.state;
        state.basis.set_watchdog(Some(budget));
        let mut crossover =
            CrossoverPushes { direction, state, values, reduced_costs, ratio_test: RatioTest::default() };
        crossover.refactorise();
        let phases = [CrossoverPhase::DualPushes, CrossoverPhase::PrimalPushes];
        let pushes = phases.map(|phase| crossover.push_all(phase, self.iteration_limit, budget));
        crossover.finish();
        self.state.basis.set_watchdog(None);
        pushes
    }
}

impl ComplementaryPoint {
    fn new(lp: &ScaledLp, point: &BasicSolution) -> Self {
        let cols =
            point.values.iter().zip(point.reduced_costs.iter()).zip(point.basis.cols.iter()).map(|col| (col, 1.0));
        let rows = point.activities.iter().zip(point.duals.iter()).zip(point.basis.rows.iter()).map(|row| (row, -1.0));
        let (mut values, mut reduced_costs, mut between_bounds) = (Vec::new(), Vec::new(), Vec::new());
        for (var, (((value, dual), &status), sign)) in lp.vars().zip(cols.chain(rows)) {
            let (lower, upper) = (lp.lower[var], lp.upper[var]);
            let (value, dual) = (sign * value / lp.scale[var], sign * dual * lp.scale[var] * lp.cost_scale);
            let (value, dual) = match status {
                _ if lower == upper => (lower, dual),
                VarStatus::Basic | VarStatus::Free => {
                    between_bounds.push(var);
                    (value.max(lower).min(upper), 0.0)
                }
                _ if (status == VarStatus::AtLower) == (sign > 0.0) => (lower, dual.max(0.0)),
                _ => (upper, dual.min(0.0)),
            };
            values.push(value);
            reduced_costs.push(dual);
        }
        Self { values: values.into(), reduced_costs: reduced_costs.into(), between_bounds }
    }
}

/// The statuses of a basis with a largest independent set of the `candidates`. The factorisation finds that set, once
/// empty rows or columns have made their matrix square.
fn first_basis(state: &SimplexState, candidates: &[SimplexVar], budget: &mut Budget) -> Vec<VarStatus> {
    let (lp, cols, rows) = (&state.lp, state.lp.num_cols(), state.lp.num_rows());
    let size = rows.max(candidates.len());
    let (columns, logicals) = candidates.split_at(candidates.partition_point(|&var| lp.is_column(var)));
    let mut matrix = DynamicSparseMatrix::default();
    matrix.reset(size);
    columns.iter().for_each(|col| matrix.push_line(lp.cols.entries(col.index())));
    (candidates.len()..size).for_each(|_| matrix.push_line([]));
    let count = matrix.num_stored_lines();
    let mut basic: Vec<u32> =
        (0..count).chain(logicals.iter().map(|var| count + var.index() - cols)).map(|at| at as u32).collect();
    let thresholds = LuPivotThresholds { relative: state.basis.pivot_threshold(), absolute: MIN_FIRST_BASIS_PIVOT };
    LuFactors::replace_dependent_columns(&matrix, &mut basic, thresholds, budget);
    budget.spend(4 * lp.num_vars());
    let mut statuses = vec![VarStatus::AtLower; lp.num_vars()];
    for at in basic.into_iter().map(|at| at as usize).filter(|&at| at < count + rows) {
        statuses[if at < count { columns[at].index() } else { cols + at - count }] = VarStatus::Basic;
    }
    statuses
}

/// The bound towards which a variable, whose pivot column has been computed, lowers the objective. There is none if its
/// reduced cost is zero, or if nothing would ever stop it.
fn improving_bound(state: &SimplexState, var: SimplexVar) -> Option<f64> {
    let reduced_cost = state.reduced_cost_from_pivot_column(var);
    let bound_ahead =
        |var: SimplexVar, falls: bool| if falls { state.bounds.lower(var) } else { state.bounds.upper(var) };
    let blocks = |(position, alpha): (BasisPosition, f64)| {
        alpha.abs() > MIN_PUSH_PIVOT
            && bound_ahead(state.basis.var_at(position), reduced_cost * alpha < 0.0).is_finite()
    };
    let target = bound_ahead(var, reduced_cost > 0.0);
    let improves = reduced_cost.abs() > state.options.dual_tolerance;
    (improves && (target.abs() < HUGE_NONBASIC_BOUND || state.pivot.column_entries().any(blocks))).then_some(target)
}

impl CrossoverPushes<'_> {
    /// The nonbasic status that a variable's value calls for.
    fn status_from_value(&self, var: SimplexVar) -> SimplexVarStatus {
        match (self.values[var] <= self.state.bounds.lower(var), self.values[var] >= self.state.bounds.upper(var)) {
            (true, true) => Fixed,
            (true, false) => AtLower,
            (false, true) => AtUpper,
            (false, false) => Free,
        }
    }

    fn update_nonbasic_status(&mut self, var: SimplexVar) {
        if !self.state.basis.is_basic(var) {
            self.state.set_status(var, self.status_from_value(var));
        }
    }

    fn refactorise(&mut self) {
        let is_new_basis = self.state.basis.is_stale();
        if self.state.refactorise() || is_new_basis {
            self.state.lp.vars().for_each(|var| self.update_nonbasic_status(var));
        }
    }

    /// Makes the pushes of one phase, and returns their number.
    fn push_all(&mut self, phase: CrossoverPhase, last_iteration: u64, budget: &mut Budget) -> usize {
        let negligible = NEGLIGIBLE_SHARE_OF_DUAL_TOLERANCE * self.state.options.dual_tolerance;
        let mut pushes = 0;
        for var in self.state.lp.vars() {
            // A push whose pivot is inaccurate is tried once more with fresh factors.
            for _ in 0..2 {
                let done = match (phase, self.state.basis.status(var)) {
                    _ if self.state.iterations >= last_iteration => return pushes,
                    (CrossoverPhase::DualPushes, Basic) if self.reduced_costs[var].abs() > negligible => {
                        self.push_dual(var)
                    }
                    (CrossoverPhase::PrimalPushes, Free) => self.push_primal(var),
                    _ => break,
                };
                pushes += usize::from(done);
                if (!done && !self.state.basis.has_fresh_factors()) || self.state.basis.is_refactorisation_due() {
                    self.refactorise();
                }
                budget.spend(self.state.take_work() + 50);
                if budget.exhausted() {
                    return pushes;
                }
                if done {
                    break;
                }
            }
        }
        pushes
    }

    /// Makes one dual push. Returns false, having moved nothing, if the pivot is inaccurate.
    fn push_dual(&mut self, var: SimplexVar) -> bool {
        let (state, reduced_costs) = (&mut *self.state, &mut self.reduced_costs);
        let (position, sign) = (state.basis.position_of(var), reduced_costs[var].signum());
        state.compute_rho(position, LuSolveMode::ForUpdate);
        state.compute_pivot_row();
        self.ratio_test.clear(0);
        for &(other, alpha) in state.pivot.row().entries() {
            if state.basis.status(other).dual_infeasibility(-sign * alpha) > MIN_PUSH_PIVOT {
                self.ratio_test.push(other.0, alpha.abs(), reduced_costs[other].abs(), state.options.dual_tolerance);
            }
        }
        let blocker = self.ratio_test.blocker_within_step(reduced_costs[var].abs());
        if let Some(pivot) = blocker {
            state.compute_pivot_column(SimplexVar(pivot.id), LuSolveMode::ForUpdate);
            if !state.basis.pivots_agree(state.pivot.column_at(position).abs(), pivot.pivot_magnitude) {
                return false;
            }
        }
        let step = blocker.map_or(reduced_costs[var], |pivot| sign * pivot.ratio);
        for &(other, alpha) in state.pivot.row().entries() {
            let moved = reduced_costs[other] - step * alpha;
            reduced_costs[other] = if state.basis.status(other).dual_infeasibility(moved) > 0.0 { 0.0 } else { moved };
        }
        state.work += 3 * state.pivot.row().entries().len();
        reduced_costs[var] -= step;
        if let Some(pivot) = blocker {
            self.change_basis(position, SimplexVar(pivot.id));
        }
        true
    }

    /// Makes one primal push. Returns false, having moved nothing, if the pivot is inaccurate.
    fn push_primal(&mut self, var: SimplexVar) -> bool {
        let (state, values) = (&mut *self.state, &mut self.values);
        let (lower, upper) = (state.bounds.lower(var), state.bounds.upper(var));
        let nearer = if values[var] - lower <= upper - values[var] { lower } else { upper };
        let nearest = if nearer.abs() < HUGE_NONBASIC_BOUND { nearer } else { 0_f64.max(lower).min(upper) };
        state.compute_pivot_column(var, LuSolveMode::ForUpdate);
        let target = if self.direction == PrimalPushDirection::Improving {
            improving_bound(state, var).unwrap_or(nearest)
        } else {
            nearest
        };
        let sign = (target - values[var]).signum();
        self.ratio_test.clear(0);
        let var_and_bound_ahead = |state: &SimplexState, position: BasisPosition| {
            let (basic, falls) = (state.basis.var_at(position), sign * state.pivot.column_at(position) > 0.0);
            (basic, if falls { state.bounds.lower(basic) } else { state.bounds.upper(basic) })
        };
        for (position, alpha) in state.pivot.column_entries().filter(|(_, alpha)| alpha.abs() > MIN_PUSH_PIVOT) {
            let (basic, bound) = var_and_bound_ahead(state, position);
            if bound.is_finite() {
                self.ratio_test.push(
                    position.0,
                    alpha.abs(),
                    (values[basic] - bound).abs(),
                    state.options.primal_tolerance,
                );
            }
        }
        let blocker = self.ratio_test.blocker_within_step((target - values[var]).abs());
        let leaving_position = blocker.map(|pivot| BasisPosition(pivot.id));
        if let Some(position) = leaving_position {
            state.compute_rho(position, LuSolveMode::ForUpdate);
            if !state.basis.pivots_agree(state.pivot.column_at(position), state.lp.dot(var, &state.pivot.rho().value)) {
                return false;
            }
        }
        let step = blocker.map_or(target - values[var], |pivot| sign * pivot.ratio);
        for (position, alpha) in state.pivot.column_entries() {
            let basic = state.basis.var_at(position);
            values[basic] =
                (values[basic] - step * alpha).max(state.bounds.lower(basic)).min(state.bounds.upper(basic));
        }
        state.work += 5 * state.pivot.column().index.len();
        if let Some(position) = leaving_position {
            let (leaving, bound) = var_and_bound_ahead(state, position);
            (values[var], values[leaving]) = (values[var] + step, bound);
            self.change_basis(position, var);
        } else {
            values[var] = target;
            self.update_nonbasic_status(var);
        }
        true
    }

    fn change_basis(&mut self, position: BasisPosition, entering: SimplexVar) {
        let leaving = self.state.basis.var_at(position);
        self.state.change_basis(position, self.status_from_value(leaving), entering, 0.0);
        self.update_nonbasic_status(leaving);
        self.reduced_costs[entering] = 0.0;
    }

    /// Hands the basis over to the simplex method, with each nonbasic variable at its nearer bound.
    fn finish(self) {
        self.state.mark_all_stale();
        for (var, &value) in self.values.indexed() {
            if !self.state.basis.is_basic(var) {
                let is_lower_nearer = value - self.state.bounds.lower(var) <= self.state.bounds.upper(var) - value;
                self.state.make_nonbasic(var, if is_lower_nearer { AtLower } else { AtUpper }, value);
            }
        }
    }
}
