//! Solves the continuous relaxation, to estimate the region that branch-and-bound will stay in.

use crate::budget::{Budget, WORK_PER_SECOND};
use crate::index::{Col, ColVec, Row};
use crate::link::NoCoordinator;
use crate::lp;
use crate::model::{ColKind, Model, ObjectiveSense};
use crate::options::SolveMethod;
use crate::problem::Problem;
use crate::solution::{BasicSolution, ContinuousAnswer, Status};
use crate::tolerance::{ANSWER_FEASIBILITY, EPSILON};

/// The most work for one LP.
const MAX_LP_WORK: u64 = WORK_PER_SECOND / 2;

/// The origin is not placed near an optimum with values of this size, since its entries have to be exact in floating
/// point.
pub const MAX_CENTRE_MAGNITUDE: f64 = 1e15;

/// An optimum of the continuous relaxation, with the objective's curvature and the extent of the optimal face.
pub struct RelaxationOptimum {
    /// An optimum, whose duals and reduced costs are zero where they are negligible.
    pub solution: BasicSolution,
    /// The absolute values of the diagonal of the objective's Hessian.
    pub curvatures: ColVec<f64>,
    /// How far each column of a block is known to move within the optimal face, which may be infinite.
    pub face_widths: ColVec<f64>,
}

/// Solves a continuous model with default options, within `MAX_LP_WORK`.
pub fn solve_lp(model: Model, budget: &mut Budget) -> ContinuousAnswer {
    let problem = Problem { model, ..Problem::default() };
    let (answer, _) =
        budget.within(MAX_LP_WORK, |budget| lp::solve(&problem, SolveMethod::Dual, &mut NoCoordinator, budget));
    answer
}

impl RelaxationOptimum {
    /// Returns `None` if no optimum is found, or if the objective is constant, since its optima then say nothing about
    /// where to search.
    pub fn solve(model: &Model, block_cols: &[Col], budget: &mut Budget) -> Option<Self> {
        if model.quadratic.is_empty() && model.cost.iter().all(|&cost| cost == 0.0) {
            return None;
        }
        let kind = ColVec::filled(model.num_cols(), ColKind::Continuous);
        let mut relaxed = Model { kind, sos: Vec::new(), ..model.clone() };
        // Huge bounds are dropped, since a column with zero cost could be nonbasic at one.
        relaxed
            .col_lower
            .iter_mut()
            .filter(|lower| **lower <= -MAX_CENTRE_MAGNITUDE)
            .for_each(|lower| *lower = f64::NEG_INFINITY);
        relaxed
            .col_upper
            .iter_mut()
            .filter(|upper| **upper >= MAX_CENTRE_MAGNITUDE)
            .for_each(|upper| *upper = f64::INFINITY);
        let answer = solve_lp(relaxed.clone(), budget);
        let mut solution = answer.solution.filter(|_| answer.status == Status::Optimal)?;
        let costs = solution.duals.iter_mut().chain(solution.reduced_costs.iter_mut());
        costs.filter(|cost| cost.abs() < EPSILON).for_each(|cost| *cost = 0.0);
        let mut curvatures = ColVec::filled(model.num_cols(), 0.0);
        for term in model.quadratic.iter().filter(|term| term.first == term.second) {
            curvatures[term.first] = term.value.abs();
        }
        let mut relaxation = Self { solution, curvatures, face_widths: ColVec::filled(model.num_cols(), 0.0) };
        relaxation.measure_face(relaxed, block_cols, budget);
        Some(relaxation)
    }

    /// The least cost at which one of `other_entries` compensates a unit change in the rest of a tight row. It is zero
    /// if the row is not tight.
    pub fn compensation_cost(&self, model: &Model, row: Row, other_entries: &[(Col, f64)]) -> f64 {
        let row_bounds = [model.row_lower[row], model.row_upper[row]];
        let is_tight =
            row_bounds.iter().any(|bound| (bound - self.solution.activities[row]).abs() <= ANSWER_FEASIBILITY);
        let costs = other_entries.iter().map(|&(col, value)| (self.solution.reduced_costs[col] / value).abs());
        costs.reduce(f64::min).filter(|_| is_tight).unwrap_or(0.0)
    }

    /// Estimates the face widths with one LP over the optimal face. It pushes the block's columns with zero reduced
    /// cost away from where they are nonbasic: at a bound, or free at zero.
    fn measure_face(&mut self, mut face: Model, block_cols: &[Col], budget: &mut Budget) {
        let BasicSolution { values, activities, duals, reduced_costs, .. } = &self.solution;
        let is_costless = |col: Col| reduced_costs[col] == 0.0 && self.curvatures[col] == 0.0;
        (face.sense, face.quadratic) = (ObjectiveSense::Maximise, Vec::new());
        face.cost.fill(0.0);
        for &col in block_cols.iter().filter(|&&col| is_costless(col)) {
            let is_free = face.col_lower[col].is_infinite() && face.col_upper[col].is_infinite();
            if values[col] == face.col_lower[col] || (is_free && values[col] == 0.0) {
                face.cost[col] = 1.0;
            } else if values[col] == face.col_upper[col] {
                face.cost[col] = -1.0;
            }
        }
        if face.cost.iter().all(|&cost| cost == 0.0) {
            return;
        }
        for col in face.cols().filter(|&col| !is_costless(col)) {
            (face.col_lower[col], face.col_upper[col]) = (values[col], values[col]);
        }
        for row in face.rows().filter(|&row| duals[row] != 0.0) {
            (face.row_lower[row], face.row_upper[row]) = (activities[row], activities[row]);
        }
        let answer = solve_lp(face, budget);
        for &col in block_cols {
            self.face_widths[col] = match &answer.solution {
                Some(far) if answer.status == Status::Optimal => (far.values[col] - values[col]).abs(),
                _ if answer.status == Status::Unbounded => f64::INFINITY,
                _ => 0.0,
            };
        }
    }
}
