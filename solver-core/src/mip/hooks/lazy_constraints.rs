//! Lazy constraints. Every point is checked against them before it becomes a solution. The rows that reject a point go
//! to the cut pool and to the other threads, and into the LP if the point was its optimum.

use super::rows::RowCollector;
use super::traits::LazyConstraints;
use crate::budget::Budget;
use crate::index::ColVec;
use crate::mip::instance::PresolvedMip;
use crate::mip::knowledge::Cut;
use crate::mip::relaxation::lp::NodeRelaxation;
use crate::mip::state::outbox::KnowledgeOutbox;
use crate::model::Model;
use crate::verify;

/// The limit on the lazy rows that wait for the cut pool, and on those that wait for the task's report. A row that is
/// dropped is found again when another point violates it.
pub const MAX_PENDING_LAZY_ROWS: usize = 1000;

fn is_violated(model: &Model, cut: &Cut, x: &ColVec<f64>) -> bool {
    verify::row_excess(model, &cut.terms, cut.rhs, x) > 0.0
}

/// The lazy constraints that have rejected a point and are not yet in the cut pool.
#[derive(Default)]
pub struct PendingLazyRows(Vec<Cut>);

impl PendingLazyRows {
    /// Whether a point in the user's columns satisfies the lazy constraints. The rows that it violates are kept.
    pub fn check(
        &mut self,
        constraints: &mut [Box<dyn LazyConstraints>],
        model: &Model,
        values: &ColVec<f64>,
        budget: &mut Budget,
    ) -> bool {
        if constraints.is_empty() {
            return true;
        }
        let mut rows = RowCollector::new(values.len());
        constraints.iter_mut().for_each(|lazy| lazy.check(values, &mut rows));
        budget.check_clock_next();
        let (mut violated, fault) = rows.into_parts();
        if let Some(fault) = fault {
            budget.stop_for_hook_fault(format!("a lazy constraint {fault}"));
            return false;
        }
        violated.retain(|cut| is_violated(model, cut, values));
        let passes = violated.is_empty();
        self.0.drain(..self.0.len().saturating_sub(MAX_PENDING_LAZY_ROWS));
        self.0.append(&mut violated);
        passes
    }

    /// Moves the rows to the cut pool. Returns whether some of them cut off the LP's optimum, and have joined the LP.
    pub fn enforce(&mut self, instance: &PresolvedMip, lp: &mut NodeRelaxation, outbox: &mut KnowledgeOutbox) -> bool {
        let mut violated = Vec::new();
        for cut in self.0.drain(..) {
            let (id, cuts_off) = (cut.id(), is_violated(&instance.model, &cut, lp.solution.values()));
            if lp.pool.find(id).is_none() {
                outbox.add_lazy_row(&cut);
            }
            lp.pool.insert(instance, cut, 0);
            violated.extend(lp.pool.find(id).filter(|&entry| cuts_off && !lp.pool.is_in_lp(entry)));
        }
        violated.sort_unstable();
        violated.dedup();
        lp.add_cuts(&violated);
        !violated.is_empty()
    }
}
