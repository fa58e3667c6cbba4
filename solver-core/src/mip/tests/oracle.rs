//! Solves a small model by trying every discrete choice. What is continuous goes to the LP solver, whose own tests
//! check its certificates.

use crate::budget::Budget;
use crate::index::{Col, ColVec};
use crate::link::NoCoordinator;
use crate::model::{ColKind, Model, SosKind};
use crate::options::{Options, SolveMethod};
use crate::problem::Problem;
use crate::solution::Status;
use crate::{lp, verify};

/// A small MIP with the ranges over which its integer columns are enumerated.
pub struct EnumerableModel {
    pub model: Model,
    /// A range for each integer column, outside which the rows or bounds allow no point.
    pub ranges: ColVec<(i32, i32)>,
}

/// One alternative of one discrete choice: lower and upper bounds for some columns.
type EnumerationBranch = Vec<(Col, f64, f64)>;

impl EnumerableModel {
    fn choices(&self) -> Vec<Vec<EnumerationBranch>> {
        let model = &self.model;
        let mut choices = Vec::new();
        for col in model.cols() {
            let (lower, upper) = (model.col_lower[col], model.col_upper[col]);
            let integers = (self.ranges[col].0..=self.ranges[col].1)
                .map(f64::from)
                .filter(|value| (lower..=upper).contains(value));
            let mut branches: Vec<EnumerationBranch> = match model.kind[col].is_integer() {
                true => integers.map(|value| vec![(col, value, value)]).collect(),
                false => vec![vec![(col, lower, upper)]],
            };
            branches.extend(model.kind[col].is_semi().then(|| vec![(col, 0.0, 0.0)]));
            choices.push(branches);
        }
        for set in &model.sos {
            let width = if set.kind == SosKind::Two { 2 } else { 1 };
            let branch = |first: usize| {
                let kept = |at: usize| (first..first + width).contains(&at);
                let members = set.members.iter().enumerate().filter(|&(at, _)| set.kind == SosKind::Three || !kept(at));
                members.map(|(at, member)| if kept(at) { (member.0, 1.0, 1.0) } else { (member.0, 0.0, 0.0) }).collect()
            };
            choices.push((0..set.members.len()).map(branch).collect());
        }
        choices
    }

    /// The status, and the optimum if there is one.
    pub fn enumerate(&self) -> (Status, Option<ColVec<f64>>) {
        let mut best = None;
        let bounds = ColVec::filled(self.model.num_cols(), (f64::NEG_INFINITY, f64::INFINITY));
        match self.descend(&self.choices(), bounds, &mut best) {
            None => (Status::Unbounded, None),
            Some(()) => (if best.is_some() { Status::Optimal } else { Status::Infeasible }, best),
        }
    }

    /// Returns `None` if the model is unbounded.
    fn descend(
        &self,
        choices: &[Vec<EnumerationBranch>],
        bounds: ColVec<(f64, f64)>,
        best: &mut Option<ColVec<f64>>,
    ) -> Option<()> {
        let Some((branches, rest)) = choices.split_first() else { return self.complete(&bounds, best) };
        for branch in branches {
            let mut narrowed = bounds.clone();
            branch.iter().for_each(|&(col, lower, upper)| {
                narrowed[col] = (narrowed[col].0.max(lower), narrowed[col].1.min(upper))
            });
            if branch.iter().all(|&(col, ..)| narrowed[col].0 <= narrowed[col].1) {
                self.descend(rest, narrowed, best)?;
            }
        }
        Some(())
    }

    fn complete(&self, bounds: &ColVec<(f64, f64)>, best: &mut Option<ColVec<f64>>) -> Option<()> {
        let model = &self.model;
        let mut point: ColVec<f64> = bounds.iter().map(|bounds| bounds.0).collect();
        if bounds.iter().any(|bounds| bounds.0 < bounds.1) {
            let mut fixed = Model {
                col_lower: point.clone(),
                col_upper: bounds.iter().map(|bounds| bounds.1).collect(),
                sos: Vec::new(),
                ..model.clone()
            };
            fixed.kind.fill(ColKind::Continuous);
            for indicator in std::mem::take(&mut fixed.indicators)
                .into_iter()
                .filter(|indicator| (point[indicator.col] == 1.0) != indicator.active)
            {
                (fixed.row_lower[indicator.row], fixed.row_upper[indicator.row]) = (f64::NEG_INFINITY, f64::INFINITY);
            }
            let problem = Problem {
                model: fixed,
                options: Options { presolve: false, scaling: false, crash: false, ..Options::default() },
                ..Problem::default()
            };
            let (answer, _) = lp::solve(&problem, SolveMethod::Dual, &mut NoCoordinator, &mut Budget::unlimited());
            match answer.status {
                Status::Unbounded => return None,
                Status::Infeasible => return Some(()),
                _ => point = answer.solution.unwrap().values,
            }
        }
        let value = |point: &ColVec<f64>| model.sense.sign() * model.objective(point);
        if best.as_ref().is_none_or(|best| value(&point) < value(best))
            && verify::check_feasibility(model, &point).is_ok()
        {
            *best = Some(point);
        }
        Some(())
    }
}
