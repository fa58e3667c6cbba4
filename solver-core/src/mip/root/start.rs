//! What an epoch starts from: the user's model or, at a restart, the last presolved one with what has been learnt.

use std::borrow::Cow;

use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec};
use crate::lattice;
use crate::lattice::{NoIntegerSolution, Scope};
use crate::mip::context::Context;
use crate::mip::instance::builder::ModelBuilder;
use crate::mip::instance::reformulate::{Extra, reformulate};
use crate::mip::instance::{Guide, Reduced};
use crate::mip::knowledge::{BranchStatistics, BranchingHistory};
use crate::mip::symmetry::keep_symmetry;
use crate::model::{Model, SosKind};
use crate::options::LogDetail;
use crate::presolve::{Effort, Postsolve, Presolved, Reduction, presolve_with};
use crate::problem::Problem;

pub struct Start<'a> {
    model: Cow<'a, Model>,
    /// From this model back to the user's, if they differ by more than the extra columns.
    postsolve: Option<Postsolve>,
    extras: Vec<Extra>,
    guides: ColVec<Guide>,
    histories: Vec<(Col, BranchingHistory)>,
}

/// A presolved start.
pub struct Epoch {
    pub reduced: Reduced,
    pub histories: Vec<(Col, BranchingHistory)>,
}

pub enum Verdict {
    Infeasible,
    UnboundedOrInfeasible,
}

impl<'a> Start<'a> {
    pub fn of(problem: &'a Problem) -> Self {
        let (model, extras) = reformulate(&problem.model);
        let mut guides = ColVec::filled(model.num_cols(), Guide::default());
        for &(col, weight) in
            problem.model.sos.iter().filter(|set| set.kind == SosKind::Three).flat_map(|set| &set.members)
        {
            guides[col].weight = Some(weight);
        }
        let mut histories = Vec::new();
        for hint in &problem.hints {
            (guides[hint.col].priority, guides[hint.col].direction) = (hint.priority, hint.direction);
            let records = hint.pseudocosts.map(|gains| {
                gains.map(|gain| BranchStatistics { gain, observations: 1.0, ..BranchStatistics::default() })
            });
            histories.extend(records.map(|[down, up]| (hint.col, BranchingHistory { down, up })));
        }
        for (col, extra) in (problem.model.num_cols() as u32..).map(Col).zip(&extras) {
            if let Extra::Nonzero(own) = *extra {
                guides[col] = guides[own];
            }
        }
        Self { model, postsolve: None, extras, guides, histories }
    }

    /// `model` has the columns of `last`.
    pub fn after(last: &Reduced, model: Model, histories: Vec<(Col, BranchingHistory)>) -> Self {
        let (postsolve, extras, guides) = (Some(last.postsolve.clone()), last.extras.clone(), last.guides.clone());
        Self { model: Cow::Owned(model), postsolve, extras, guides, histories }
    }

    /// The bounds of continuous columns are left for presolve to deduce again, without the margins that they carry.
    /// Cuts are left behind too: as rows they would hold back presolve and could never leave the LP.
    pub fn restart(
        last: &Reduced,
        bounds: impl Iterator<Item = BoundChange>,
        histories: Vec<(Col, BranchingHistory)>,
    ) -> Self {
        let mut draft = ModelBuilder::of(&last.model);
        for change in bounds.filter(|change| last.model.kind[change.col].is_integer() || change.value == 0.0) {
            draft.tighten(change);
        }

        Self::after(last, draft.finish(), histories)
    }

    /// Whether no earlier epoch has narrowed the model.
    pub fn is_original(&self) -> bool {
        self.postsolve.is_none()
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    pub fn reduce(&self, context: &mut Context, with_presolve: bool) -> Result<Epoch, Verdict> {
        let (mut reduced, own) = if with_presolve { self.presolved(context)? } else { self.as_it_is() };
        if with_presolve && context.thorough && context.options.perspective {
            reduced.model = crate::mip::relaxation::perspective::strengthen(&reduced, context).unwrap_or(reduced.model);
        }
        let mut image = ColVec::filled(self.model.num_cols(), None);
        for col in reduced.model.cols() {
            let guide = match own.lattice_block(col) {
                Some(block) => {
                    let priority = block.iter().map(|&member| self.guides[member].priority).max().unwrap_or_default();
                    Guide { priority, ..Guide::default() }
                }
                None => {
                    let original = own.original_col(col);
                    image[original] = Some(col);
                    self.guides[original]
                }
            };
            reduced.guides.push(guide);
        }
        reduced.extras = self.extras.clone();
        reduced.postsolve = match &self.postsolve {
            Some(earlier) => earlier.clone().then(own),
            None => own,
        };
        let histories = self.histories.iter().filter_map(|&(col, history)| Some((image[col]?, history))).collect();
        Ok(Epoch { reduced, histories })
    }

    fn presolved(&self, context: &mut Context) -> Result<(Reduced, Postsolve), Verdict> {
        // The lattice reformulation sees the exact numbers first, and then the equations that the rules bring out.
        // Quadratic terms are reformulated only once.
        let scope = if self.is_original() { Scope::All } else { Scope::Equations };
        let mut reduction = match presolve_over_lattice(&self.model, scope, context)? {
            Some(reduction) => reduction,
            None => presolve(&self.model, context)?,
        };
        if let Some(later) = presolve_over_lattice(&reduction.model, Scope::Equations, context)? {
            reduction = Reduction { postsolve: reduction.postsolve.then(later.postsolve), ..later };
        }
        let model = reduction.model;
        context.note(LogDetail::Normal, || {
            let (rows, cols, nonzeros) = (model.num_rows(), model.num_cols(), model.matrix.nonzeros());
            let integers = model.kind.iter().filter(|kind| kind.is_integer()).count();
            format!("Presolved: {rows} rows, {cols} columns ({integers} integer), {nonzeros} nonzeros")
        });
        context.note(LogDetail::Verbose, || reduction.statistics.to_string());
        let (implied_integer, implications, cliques) =
            (reduction.implied_integer, reduction.implications, reduction.cliques);
        Ok((Reduced { model, implied_integer, implications, cliques, ..Reduced::default() }, reduction.postsolve))
    }

    /// A minimisation with whole bounds on the integer columns, as presolve would leave.
    fn as_it_is(&self) -> (Reduced, Postsolve) {
        let mut model = ModelBuilder::of(&self.model).finish();
        let sign = std::mem::take(&mut model.sense).sign();
        model.offset *= sign;
        model.quadratic.iter_mut().for_each(|term| term.value *= sign);
        for col in model.cols() {
            model.cost[col] *= sign;
            if model.kind[col].is_integer() {
                model.col_lower[col] = (model.col_lower[col] - 1e-6).ceil() + 0.0;
                model.col_upper[col] = (model.col_upper[col] + 1e-6).floor();
            }
        }
        let implied_integer = ColVec::filled(model.num_cols(), false);
        (Reduced { model, implied_integer, ..Reduced::default() }, Postsolve::identity(&self.model))
    }
}

fn presolve(model: &Model, context: &mut Context) -> Result<Reduction, Verdict> {
    let effort = if context.thorough { Effort::Full } else { Effort::Quick };
    match presolve_with(effort, model, context.options, context.budget) {
        Presolved::Reduced(reduction) => Ok(keep_symmetry(model, *reduction, context)),
        Presolved::Infeasible => Err(Verdict::Infeasible),
        Presolved::UnboundedOrInfeasible => Err(Verdict::UnboundedOrInfeasible),
    }
}

/// Presolves the lattice reformulation of a model, if it has one that pays.
fn presolve_over_lattice(model: &Model, scope: Scope, context: &mut Context) -> Result<Option<Reduction>, Verdict> {
    if !context.thorough || !context.options.lattice_reformulation {
        return Ok(None);
    }
    let reformulation = match lattice::reformulate(model, scope, context.budget) {
        Ok(Some(reformulation)) => reformulation,
        Ok(None) => return Ok(None),
        Err(NoIntegerSolution) => {
            context.note(LogDetail::Normal, || "The equations have no solution in integers".into());
            return Err(Verdict::Infeasible);
        }
    };
    context.note(LogDetail::Normal, || {
        let (cols, vectors) = (reformulation.replaced_cols, reformulation.basis_vectors);
        format!("Lattice reformulation: {cols} integer columns over {vectors} basis vectors")
    });
    let reduction = presolve(&reformulation.model, context)?;
    Ok(Some(Reduction { postsolve: reformulation.postsolve.then(reduction.postsolve), ..reduction }))
}
