//! The root's presolve. Its input is the user's model or, at a restart, the last presolved model with the bounds and
//! pseudocosts that have been learnt since.

use std::borrow::Cow;

use crate::bound_change::BoundChange;
use crate::index::{Col, ColVec};
use crate::lattice;
use crate::lattice::{LatticeScope, NoIntegerSolution};
use crate::mip::context::TaskContext;
use crate::mip::instance::builder::ModelBuilder;
use crate::mip::instance::reformulate::{AuxiliaryColumn, reformulate_special_constraints};
use crate::mip::instance::{BranchingPreference, ReducedMip};
use crate::mip::knowledge::{BranchDirectionStatistics, BranchingHistory};
use crate::mip::relaxation::perspective::reformulation::strengthen_by_perspective;
use crate::mip::symmetry::keep_symmetry;
use crate::model::{Model, SosKind};
use crate::options::LogDetail;
use crate::presolve::{Postsolve, PresolveLevel, PresolveOutcome, PresolvedModel, presolve_with};
use crate::problem::Problem;

/// A MIP that is about to be presolved, with the branching information that has to survive presolve.
pub struct MipPresolveInput<'a> {
    model: Cow<'a, Model>,
    /// The postsolve from this model back to the user's. `None` if they differ only by the auxiliary columns.
    postsolve: Option<Postsolve>,
    /// The columns that reformulation has added to the user's model.
    added_auxiliary_columns: Vec<AuxiliaryColumn>,
    preferences: ColVec<BranchingPreference>,
    histories: Vec<(Col, BranchingHistory)>,
}

/// A presolved MIP, with the pseudocosts of the columns that are left.
pub struct MipPresolveOutput {
    pub reduced: ReducedMip,
    pub histories: Vec<(Col, BranchingHistory)>,
}

/// Presolve's proof that a MIP has no optimum.
pub enum MipPresolveVerdict {
    Infeasible,
    UnboundedOrInfeasible,
}

impl<'a> MipPresolveInput<'a> {
    /// The user's model, with its semi-continuous columns, indicators and sets of type 3 rewritten.
    pub fn of(problem: &'a Problem) -> Self {
        let (model, extras) = reformulate_special_constraints(&problem.model);
        let mut preferences = ColVec::filled(model.num_cols(), BranchingPreference::default());
        for &(col, weight) in
            problem.model.sos.iter().filter(|set| set.kind == SosKind::Three).flat_map(|set| &set.members)
        {
            preferences[col].weight = Some(weight);
        }
        let mut histories = Vec::new();
        for hint in &problem.hints {
            (preferences[hint.col].priority, preferences[hint.col].direction) = (hint.priority, hint.direction);
            let statistics = hint.pseudocosts.map(|gains| {
                gains.map(|gain| BranchDirectionStatistics {
                    gain,
                    observations: 1.0,
                    ..BranchDirectionStatistics::default()
                })
            });
            histories.extend(statistics.map(|[down, up]| (hint.col, BranchingHistory { down, up })));
        }
        for (col, extra) in (problem.model.num_cols() as u32..).map(Col).zip(&extras) {
            if let AuxiliaryColumn::Nonzero(own) = *extra {
                preferences[col] = preferences[own];
            }
        }
        Self { model, postsolve: None, added_auxiliary_columns: extras, preferences, histories }
    }

    /// The input for presolving `model` again, which has the same columns as the presolved model `last`.
    pub fn from_presolved_columns(last: &ReducedMip, model: Model, histories: Vec<(Col, BranchingHistory)>) -> Self {
        let (postsolve, extras, preferences) =
            (Some(last.postsolve.clone()), last.extras.clone(), last.branching_preferences.clone());
        Self { model: Cow::Owned(model), postsolve, added_auxiliary_columns: extras, preferences, histories }
    }

    /// The last presolved model within tighter bounds.
    ///
    /// The bounds of continuous columns are left for presolve to deduce again, without the safety margins that they
    /// carry. Cuts are left behind too: as rows they would hold back presolve, and could never leave the LP.
    pub fn for_restart(
        last: &ReducedMip,
        bounds: impl Iterator<Item = BoundChange>,
        histories: Vec<(Col, BranchingHistory)>,
    ) -> Self {
        let mut builder = ModelBuilder::of(&last.model);
        for change in bounds.filter(|change| last.model.kind[change.col].is_integer() || change.value == 0.0) {
            builder.tighten(change);
        }

        Self::from_presolved_columns(last, builder.finish(), histories)
    }

    /// Whether this is the user's model, which no earlier presolve or search has narrowed.
    pub fn is_original(&self) -> bool {
        self.postsolve.is_none()
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Presolves the model, with the lattice and perspective reformulations where they apply.
    pub fn presolve(&self, context: &mut TaskContext) -> Result<MipPresolveOutput, MipPresolveVerdict> {
        let (mut reduced, postsolve) = self.reduce(context)?;
        if context.level.is_thorough() && context.options.perspective {
            let TaskContext { problem, options, meter, reporter, .. } = context;
            let strengthened =
                strengthen_by_perspective(&reduced, problem.model.sense.sign(), options, meter, reporter);
            reduced.model = strengthened.unwrap_or(reduced.model);
        }
        Ok(self.carry_over(reduced, postsolve))
    }

    /// Completes `reduced` with this input's branching preferences, pseudocosts and postsolve. `own` leads from
    /// `reduced` back to this input's model.
    fn carry_over(&self, mut reduced: ReducedMip, own: Postsolve) -> MipPresolveOutput {
        let mut image = ColVec::filled(self.model.num_cols(), None);
        for col in reduced.model.cols() {
            let preference = match own.lattice_block(col) {
                Some(block) => {
                    let priority =
                        block.iter().map(|&member| self.preferences[member].priority).max().unwrap_or_default();
                    BranchingPreference { priority, ..BranchingPreference::default() }
                }
                None => {
                    let original = own.original_col(col);
                    image[original] = Some(col);
                    self.preferences[original]
                }
            };
            reduced.branching_preferences.push(preference);
        }
        reduced.extras = self.added_auxiliary_columns.clone();
        reduced.postsolve = match &self.postsolve {
            Some(earlier) => earlier.clone().then(own),
            None => own,
        };
        let histories = self.histories.iter().filter_map(|&(col, history)| Some((image[col]?, history))).collect();
        MipPresolveOutput { reduced, histories }
    }

    fn reduce(&self, context: &mut TaskContext) -> Result<(ReducedMip, Postsolve), MipPresolveVerdict> {
        // The lattice reformulation is tried twice: on the exact numbers before presolve, and on the equations that
        // presolve leaves. Quadratic terms are reformulated only once.
        let scope = if self.is_original() { LatticeScope::All } else { LatticeScope::Equations };
        let mut reduction = match presolve_with_lattice(&self.model, scope, context)? {
            Some(reduction) => reduction,
            None => run_presolve(&self.model, context)?,
        };
        if let Some(later) = presolve_with_lattice(&reduction.model, LatticeScope::Equations, context)? {
            reduction = PresolvedModel { postsolve: reduction.postsolve.then(later.postsolve), ..later };
        }
        let model = reduction.model;
        context.reporter.log(LogDetail::Normal, || {
            let (rows, cols, nonzeros) = (model.num_rows(), model.num_cols(), model.matrix.nonzeros());
            let integers = model.kind.iter().filter(|kind| kind.is_integer()).count();
            format!("Presolved: {rows} rows, {cols} columns ({integers} integer), {nonzeros} nonzeros")
        });
        context.reporter.log(LogDetail::Verbose, || reduction.statistics.to_string());
        let PresolvedModel { implied_integer, implications, cliques, postsolve, .. } = reduction;
        Ok((ReducedMip { model, implied_integer, implications, cliques, ..ReducedMip::default() }, postsolve))
    }

    /// The model as a minimisation with integer bounds on the integer columns, as presolve would leave it.
    pub fn without_presolve(&self) -> MipPresolveOutput {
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
        self.carry_over(
            ReducedMip { model, implied_integer, ..ReducedMip::default() },
            Postsolve::identity(&self.model),
        )
    }
}

fn run_presolve(model: &Model, context: &mut TaskContext) -> Result<PresolvedModel, MipPresolveVerdict> {
    let effort = if context.level.is_thorough() { PresolveLevel::Full } else { PresolveLevel::Quick };
    match presolve_with(effort, model, context.options, context.meter.budget()) {
        PresolveOutcome::Reduced(reduction) if context.level.is_thorough() => {
            Ok(keep_symmetry(model, *reduction, context.options, context.meter.budget(), &mut context.reporter))
        }
        PresolveOutcome::Reduced(reduction) => Ok(*reduction),
        PresolveOutcome::Infeasible => Err(MipPresolveVerdict::Infeasible),
        PresolveOutcome::UnboundedOrInfeasible => Err(MipPresolveVerdict::UnboundedOrInfeasible),
    }
}

/// Presolves the lattice reformulation of a model, if it has one that is worth using.
fn presolve_with_lattice(
    model: &Model,
    scope: LatticeScope,
    context: &mut TaskContext,
) -> Result<Option<PresolvedModel>, MipPresolveVerdict> {
    if !context.level.is_thorough() || !context.options.lattice_reformulation {
        return Ok(None);
    }
    let reformulation = match lattice::reformulate(model, scope, context.meter.budget()) {
        Ok(Some(reformulation)) => reformulation,
        Ok(None) => return Ok(None),
        Err(NoIntegerSolution) => {
            context.reporter.log(LogDetail::Normal, || "The equations have no solution in integers".into());
            return Err(MipPresolveVerdict::Infeasible);
        }
    };
    context.reporter.log(LogDetail::Normal, || {
        let (cols, vectors) = (reformulation.replaced_cols, reformulation.basis_vectors);
        format!("Lattice reformulation: {cols} integer columns over {vectors} basis vectors")
    });
    let reduction = run_presolve(&reformulation.model, context)?;
    Ok(Some(PresolvedModel { postsolve: reformulation.postsolve.then(reduction.postsolve), ..reduction }))
}
