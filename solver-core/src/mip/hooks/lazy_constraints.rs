//! Lazy constraints. Every point passes them before it becomes a solution. The rows that reject one go to the pool and
//! to the other threads, and into the LP if the point was its optimum.

use super::rows::Rows;
use crate::index::ColVec;
use crate::mip::context::Context;
use crate::mip::knowledge::Cut;
use crate::mip::solver::Solver;
use crate::model::Model;
use crate::verify::row_excess;

/// So many rows wait for the LP or for the report at the most. A forgotten one is found again when it is needed.
const MOST_WAITING: usize = 1000;

fn is_violated(model: &Model, cut: &Cut, x: &ColVec<f64>) -> bool {
    row_excess(model, &cut.terms, cut.rhs, x) > 0.0
}

impl Context<'_> {
    /// `values` are in the user's columns.
    pub(crate) fn passes_lazy_constraints(&mut self, values: &ColVec<f64>) -> bool {
        let mut rows = Rows::new(values.len());
        self.hooks.lazy.iter_mut().for_each(|lazy| lazy.check(values, &mut rows));
        if !self.hooks.lazy.is_empty() {
            self.budget.check_clock_next();
        }
        if let Some(fault) = rows.fault {
            self.budget.fail(format!("a lazy constraint {fault}"));
            return false;
        }
        rows.cuts.retain(|cut| is_violated(&self.problem.model, cut, values));
        let passes = rows.cuts.is_empty();
        self.lazy_rows.drain(..self.lazy_rows.len().saturating_sub(MOST_WAITING));
        self.lazy_rows.append(&mut rows.cuts);
        passes
    }
}

impl Solver {
    /// Takes in the waiting rows. Returns whether some of them cut off the LP's optimum, and have joined it.
    pub(crate) fn enforce_lazy_rows(&mut self, context: &mut Context) -> bool {
        let mut violated = Vec::new();
        for cut in context.lazy_rows.drain(..) {
            let (id, cuts_off) = (cut.id(), is_violated(&self.instance.model, &cut, &self.lp.x));
            if self.lessons.cuts.len() < MOST_WAITING && self.lp.pool.find(id).is_none() {
                self.lessons.cuts.push(cut.clone());
            }
            self.lp.pool.insert(&self.instance, cut, 0);
            violated.extend(self.lp.pool.find(id).filter(|&entry| cuts_off && !self.lp.pool.is_in_lp(entry)));
        }
        violated.sort_unstable();
        violated.dedup();
        self.lp.add_cuts(&violated);
        !violated.is_empty()
    }
}
