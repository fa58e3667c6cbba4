//! The debug mode: given an optimal solution, it names the first cut, bound or prune that loses it.

use super::context::Context;
use super::domain::Bounds;
use super::instance::PresolvedMip;
use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec};
use crate::options::LogDetail;
use crate::solution::BoundSide;
use crate::verify;

/// The optimum is lost only if it is missed by more than this.
const MARGIN: f64 = 1e-5;

#[derive(Clone, Debug, Default)]
pub struct DebugSolution {
    /// In the presolved columns, for as long as it is worth finding and has not been lost.
    optimum: Option<ColVec<f64>>,
    objective: f64,
    /// Whether the current node holds it.
    here: bool,
}

impl DebugSolution {
    pub fn new(instance: &PresolvedMip, context: &mut Context) -> Self {
        let Some(known) = &context.problem.known_optimum else { return Self::default() };
        let (optimum, original) = (instance.lower(known), &context.problem.model);
        let wanted = original.sense.sign() * original.objective(known);
        match verify::check(&instance.model, &optimum) {
            Ok(objective) if objective <= wanted + MARGIN * wanted.abs().max(1.0) => {
                Self { optimum: Some(optimum), objective, here: true }
            }
            _ => {
                let text =
                    "Presolve has removed the known optimum, perhaps for an equal one; set presolve=off to watch it";
                context.note(LogDetail::Normal, || text.into());
                Self::default()
            }
        }
    }

    pub fn is_on(&self) -> bool {
        self.optimum.is_some()
    }

    /// Once the cutoff has passed the optimum, losing it is no fault.
    pub fn follow_cutoff(&mut self, cutoff: f64) {
        if cutoff < self.objective + 1e-9 * self.objective.abs() {
            self.optimum = None;
        }
    }

    fn lose(&mut self, context: &mut Context, what: String) {
        self.optimum = None;
        context.note(LogDetail::Normal, || format!("Lost the known optimum: {what}"));
    }

    fn meets(optimum: &ColVec<f64>, change: BoundChange, margin: f64) -> bool {
        let excess = optimum[change.col] - change.value;
        (if change.side == BoundSide::Lower { excess } else { -excess }) >= -margin
    }

    /// Starts on the node with these branching decisions.
    pub fn enter(&mut self, mut decisions: impl Iterator<Item = BoundChange>) {
        self.here =
            self.optimum.as_ref().is_some_and(|optimum| decisions.all(|change| Self::meets(optimum, change, 0.0)));
    }

    pub fn check_row(&mut self, context: &mut Context, source: &str, terms: &[(Col, f64)], rhs: f64) {
        let Some(optimum) = &self.optimum else { return };
        let excess = terms.iter().map(|&(col, value)| value * optimum[col]).sum::<f64>() - rhs;
        if excess > MARGIN * rhs.abs().max(1.0) {
            self.lose(context, format!("a row of {} terms from {source} cuts it off by {excess:.3e}", terms.len()));
        }
    }

    pub fn check_nogood(&mut self, context: &mut Context, nogood: &[BoundChange]) {
        if self.optimum.as_ref().is_some_and(|optimum| nogood.iter().all(|&change| Self::meets(optimum, change, -0.0)))
        {
            self.lose(context, format!("a conflict of {} bounds forbids it", nogood.len()));
        }
    }

    /// `source` has just tightened the bounds of the current node.
    pub fn check_bounds(&mut self, context: &mut Context, source: &str, instance: &PresolvedMip, bounds: &Bounds) {
        let Some(optimum) = self.optimum.as_ref().filter(|_| self.here) else { return };
        if let Some(col) =
            instance.model.cols().find(|&col| (bounds.clamp(col, optimum[col]) - optimum[col]).abs() > MARGIN)
        {
            let (name, value) = (instance.name(col, &context.problem.model), optimum[col]);
            let (lower, upper) = (bounds.lower[col], bounds.upper[col]);
            self.lose(context, format!("{source} confines {name} to {lower}..{upper}, without its value {value}"));
        }
    }

    /// `source` has just pruned the current node.
    pub fn check_prune(&mut self, context: &mut Context, source: &str) {
        if self.here && self.is_on() {
            self.lose(context, format!("{source} prunes its node"));
        }
    }
}
