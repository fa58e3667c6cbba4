//! The debug solution, as in SCIP: given an optimal solution, the log names the first cut, bound or prune that loses
//! it.

use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec};
use crate::mip::context::reporter::TaskReporter;
use crate::mip::domain::DomainBounds;
use crate::mip::instance::PresolvedMip;
use crate::model::Model;
use crate::options::LogDetail;
use crate::problem::Problem;
use crate::solution::BoundSide;
use crate::verify;

/// The optimum counts as lost only if it is missed by more than this.
const LOSS_TOLERANCE: f64 = 1e-5;

/// A known optimal solution, against which every cut, bound change and prune is checked.
#[derive(Clone, Debug, Default)]
pub struct DebugSolution {
    /// The known optimum in the presolved columns. `None` once it has been lost, or the cutoff has passed it.
    optimum: Option<ColVec<f64>>,
    objective: f64,
    /// Whether the known optimum satisfies the branching decisions of the current node.
    is_in_current_node: bool,
}

impl DebugSolution {
    pub fn new(instance: &PresolvedMip, problem: &Problem, reporter: &mut TaskReporter) -> Self {
        let Some(known) = &problem.known_optimum else { return Self::default() };
        let (optimum, original) = (instance.to_presolved(known), &problem.model);
        let known_objective = original.sense.sign() * original.objective(known);
        match verify::check_feasibility(&instance.model, &optimum) {
            Ok(objective) if objective <= known_objective + LOSS_TOLERANCE * known_objective.abs().max(1.0) => {
                Self { optimum: Some(optimum), objective, is_in_current_node: true }
            }
            _ => {
                let text =
                    "Presolve has removed the known optimum, perhaps for an equal one; set presolve=off to watch it";
                reporter.log(LogDetail::Normal, || text.into());
                Self::default()
            }
        }
    }

    pub fn is_active(&self) -> bool {
        self.optimum.is_some()
    }

    /// Ends the checks once the cutoff has passed the optimum, since losing it is then no error.
    pub fn update_cutoff(&mut self, cutoff: f64) {
        if cutoff < self.objective + 1e-9 * self.objective.abs() {
            self.optimum = None;
        }
    }

    fn report_loss(&mut self, reporter: &mut TaskReporter, what: String) {
        self.optimum = None;
        reporter.log(LogDetail::Normal, || format!("Lost the known optimum: {what}"));
    }

    fn satisfies(optimum: &ColVec<f64>, change: BoundChange, margin: f64) -> bool {
        let excess = optimum[change.col] - change.value;
        (if change.side == BoundSide::Lower { excess } else { -excess }) >= -margin
    }

    /// Moves to the node with these branching decisions.
    pub fn enter_node(&mut self, mut decisions: impl Iterator<Item = BoundChange>) {
        self.is_in_current_node =
            self.optimum.as_ref().is_some_and(|optimum| decisions.all(|change| Self::satisfies(optimum, change, 0.0)));
    }

    /// `source` claims that `terms <= rhs` is globally valid.
    pub fn check_row(&mut self, reporter: &mut TaskReporter, source: &str, terms: &[(Col, f64)], rhs: f64) {
        let Some(optimum) = &self.optimum else { return };
        let excess = terms.iter().map(|&(col, value)| value * optimum[col]).sum::<f64>() - rhs;
        if excess > LOSS_TOLERANCE * rhs.abs().max(1.0) {
            self.report_loss(
                reporter,
                format!("a row of {} terms from {source} cuts it off by {excess:.3e}", terms.len()),
            );
        }
    }

    pub fn check_nogood(&mut self, reporter: &mut TaskReporter, nogood: &[BoundChange]) {
        if self
            .optimum
            .as_ref()
            .is_some_and(|optimum| nogood.iter().all(|&change| Self::satisfies(optimum, change, -0.0)))
        {
            self.report_loss(reporter, format!("a conflict of {} bounds forbids it", nogood.len()));
        }
    }

    /// `source` has just tightened the bounds of the current node.
    pub fn check_bounds(
        &mut self,
        reporter: &mut TaskReporter,
        source: &str,
        instance: &PresolvedMip,
        bounds: &DomainBounds,
        original: &Model,
    ) {
        let Some(optimum) = self.optimum.as_ref().filter(|_| self.is_in_current_node) else { return };
        if let Some(col) =
            instance.model.cols().find(|&col| (bounds.clamp(col, optimum[col]) - optimum[col]).abs() > LOSS_TOLERANCE)
        {
            let (name, value) = (instance.name(col, original), optimum[col]);
            let (lower, upper) = (bounds.lower[col], bounds.upper[col]);
            self.report_loss(
                reporter,
                format!("{source} confines {name} to {lower}..{upper}, without its value {value}"),
            );
        }
    }

    /// `source` has just pruned the current node.
    pub fn check_prune(&mut self, reporter: &mut TaskReporter, source: &str) {
        if self.is_in_current_node && self.is_active() {
            self.report_loss(reporter, format!("{source} prunes its node"));
        }
    }
}
