//! Nodes at which the tolerances matter: the relaxation could not be solved or checked, or its optimum is integral
//! within the tolerance but loses its value when it is rounded, as under a big M.

use super::Search;
use super::process::{Processed, Visit};
use crate::dense::largest;
use crate::index::{Col, ColVec};
use crate::mip::branching::Split;
use crate::mip::context::Context;
use crate::mip::relaxation::verification::CarefulStart;
use crate::solution::Status;
use crate::tolerance::ATTAINED;
use crate::verify::{self, Violation};

impl Search {
    /// The LP's optimum meets every requirement within the tolerances. `objective` is what exact rounding left of it.
    pub(super) fn integral(&mut self, context: &mut Context, visit: &mut Visit, objective: Option<f64>) -> Processed {
        let bound = self.solver.lp.objective;
        if let Some(processed) = self.close_if_attained(context, bound, objective) {
            return processed;
        }
        let mut values = ColVec::default();
        self.solver.lp.simplex.write_values(&mut values);
        match self.split_largest_error(&values) {
            Some(split) => self.branch(visit, split, [bound; 2], false),
            None => self.process_carefully(context, visit),
        }
    }

    fn close_if_attained(&mut self, context: &mut Context, bound: f64, objective: Option<f64>) -> Option<Processed> {
        let size = (bound - self.solver.instance.model.offset).abs().min(bound.abs()).max(1.0);
        if objective.is_some_and(|objective| objective <= bound + ATTAINED * size) {
            self.give_up(bound);
            return Some(Processed::Pruned);
        }
        (bound > self.solver.cutoff.close_enough).then(|| self.prune(context, bound, "the bound"))
    }

    /// Splits the open column whose rounding changes the rows most, or else a set. A value just beyond a bound counts
    /// too: the split then fixes the column at that bound in one child.
    fn split_largest_error(&self, values: &ColVec<f64>) -> Option<Split> {
        let (instance, local) = (&self.solver.instance, &self.solver.domain.local);
        let error = |col: Col| {
            let weight = largest(instance.model.matrix.slices(col).1).max(1.0);
            weight * (values[col] - local.clamp(col, values[col].round())).abs()
        };
        let open = instance.branchables.iter().copied().filter(|&col| !local.is_fixed(col));
        let worst = open.max_by(|&a, &b| error(a).total_cmp(&error(b))).filter(|&col| error(col) > 0.0);
        let split = |col: Col| self.split_near(col, values[col]);
        worst.and_then(split).or_else(|| self.open_set(|col| values[col].abs()))
    }

    /// A split that leaves neither child empty, unless doubles cannot tell its two sides apart.
    fn split_near(&self, col: Col, value: f64) -> Option<Split> {
        let local = &self.solver.domain.local;
        let value = local.clamp(col, value);
        let below = value.floor().min(local.upper[col] - 1.0);
        (below + 1.0 - below == 1.0).then(|| Split::at(col, value, below))
    }

    /// Decides the node by a verified solve of its relaxation.
    pub(super) fn process_carefully(&mut self, context: &mut Context, visit: &mut Visit) -> Processed {
        let answer = self.solver.solve_carefully(context, CarefulStart::Afresh);
        match (answer.status, answer.solution, answer.bound, answer.improving_ray) {
            (Status::Infeasible, ..) => self.prune(context, f64::INFINITY, "a careful solve"),
            (Status::Optimal, Some(optimum), Some(bound), _) => self.use_optimum(context, visit, optimum.values, bound),
            (Status::Unbounded, .., Some(ray)) => self.unbounded(context, visit, &ray),
            (Status::NumericalFailure, ..) => self.branch_blindly(visit),
            _ => Processed::Unfinished(visit.node.clone()),
        }
    }

    fn use_optimum(&mut self, context: &mut Context, visit: &mut Visit, values: ColVec<f64>, bound: f64) -> Processed {
        visit.node.bound = visit.node.bound.max(self.solver.instance.granularity.round_up(bound));
        let objective = self.solver.offer(context, values.clone(), "branching");
        self.solver.lp.x.clone_from(&values);
        if self.solver.enforce_lazy_rows(context) {
            return self.process_carefully(context, visit);
        }
        if let Some(processed) = self.close_if_attained(context, bound, objective) {
            return processed;
        }
        let is_fixed = |col: Col| self.solver.domain.local.is_fixed(col);
        let split = match (self.split_largest_error(&values), verify::check(&self.solver.instance.model, &values)) {
            (Some(split), _) => Some(split),
            // The relaxation is excused the rounding of its values, which integers are not.
            (None, Err(Violation::Row(row, _))) => {
                let cols: Vec<Col> = self.solver.instance.rows.entries(row).map(|entry| entry.0).collect();
                if cols.iter().all(|&col| is_fixed(col)) {
                    return self.prune(context, f64::INFINITY, "a row of fixed columns");
                }
                let mut open = cols.into_iter().filter(|&col| self.solver.instance.branchable[col] && !is_fixed(col));
                open.find_map(|col| self.split_near(col, values[col]))
            }
            (None, _) => None,
        };
        match split {
            Some(split) => self.branch(visit, split, [bound; 2], false),
            None => self.branch_blindly(visit),
        }
    }

    /// Splits a node whose relaxation gives no guidance.
    fn branch_blindly(&mut self, visit: &mut Visit) -> Processed {
        let (instance, local) = (&self.solver.instance, &self.solver.domain.local);
        let of_col = |col: Col| {
            self.split_near(col, Some(local.lower[col].midpoint(local.upper[col])).filter(|middle| middle.is_finite())?)
        };
        let split = instance.branchables.iter().copied().filter(|&col| !local.is_fixed(col)).find_map(of_col);
        match split.or_else(|| self.open_set(|_| 1.0)) {
            Some(split) => self.branch(visit, split, [visit.node.bound; 2], false),
            None => Processed::Failed(visit.node.bound),
        }
    }
}
