//! Rows that are multiples of each other become one, with the tighter of their sides.
//!
//! If the row that stays is tight at a side that it was given, the two swap statuses and the dual moves over.

use serde::{Deserialize, Serialize};

use super::parallel;
use crate::basis::VarStatus;
use crate::index::Row;
use crate::presolve::numerics::FEASIBILITY;
use crate::presolve::postsolve::{Trail, Undo, active_side};
use crate::presolve::problem::{Outcome, Problem, Verdict};
use crate::presolve::range::{Direction, Range, SIDES};
use crate::presolve::statistics::Rule;
use crate::solution::BasicSolution;
use crate::tolerance::ANSWER_FEASIBILITY;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MergedRows {
    kept: Row,
    gone: Row,
    /// The kept row is this multiple of the other.
    factor: f64,
    /// For each side, whether it came from the other row.
    given: [bool; 2],
    equation: bool,
}

pub fn merge_parallel_rows(problem: &mut Problem) -> Outcome {
    for mut class in parallel::classes(&problem.matrix.rows, problem.cols.len(), problem.live_rows()) {
        // The largest multiple stays, so that its tolerance covers the others.
        class.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let (kept, scale) = class[0];
        class[1..].iter().try_for_each(|&(gone, factor)| merge(problem, kept, gone, scale / factor))?;
    }
    Ok(())
}

fn merge(problem: &mut Problem, kept: Row, gone: Row, factor: f64) -> Outcome {
    let own = problem.rows[kept].sides;
    let mut sides = own.intersection(problem.rows[gone].sides * factor);
    let noise = problem.rows[kept].noise() + problem.rows[gone].noise() * factor.abs();
    if -sides.width() > ANSWER_FEASIBILITY * (1.0 + factor.abs()) + 100.0 * noise {
        return Err(Verdict::Infeasible);
    }
    if -sides.width() > problem.rows[kept].tolerance() {
        return Ok(());
    }
    let given = SIDES.map(|side| sides[side] != own[side]);
    if sides.width() <= noise.min(FEASIBILITY) {
        sides = Range::point(own.nearest(sides.lower()));
    }

    if given != [false; 2] {
        problem.trail.push(MergedRows { kept, gone, factor, given, equation: sides.is_point() });
        problem.set_sides(kept, sides);
        problem.inherit_noise(kept, factor, gone);
    }
    problem.remove_row(gone);
    problem.statistics.count(Rule::ParallelRow);
    Ok(())
}

impl Undo for MergedRows {
    fn basic(&self, _: &Trail, solution: &mut BasicSolution) {
        let dual = solution.duals[self.kept];
        let side = active_side(&mut solution.basis.rows[self.kept], dual, self.equation);
        if let Some(side) = side.filter(|&side| self.given[side as usize]) {
            solution.duals[self.gone] = dual * self.factor;
            solution.basis.rows[self.gone] = side.times(self.factor).status();
            (solution.duals[self.kept], solution.basis.rows[self.kept]) = (0.0, VarStatus::Basic);
        }
    }
}
