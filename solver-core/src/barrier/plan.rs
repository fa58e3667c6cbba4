//! The preparation of a barrier solve, which is enough to estimate its cost before any factorisation.

use std::sync::Arc;

use super::BarrierStatus;
use super::ordering::BarrierOrderer;
use super::standard_form::BarrierStandardForm;
use super::symbolic_analysis::BarrierSymbolicAnalysis;
use crate::budget::Budget;
use crate::model::Model;
use crate::options::Options;
use crate::ordering::{BarrierOrdering, BarrierPivot};

/// The number of iterations that a solve is expected to take.
const EXPECTED_ITERATIONS: u64 = 40;

/// The number of passes over the model that an iteration is expected to take.
const EXPECTED_PASSES_PER_ITERATION: u64 = 12;

/// The settings of a barrier solve: the options, the source of the fill-reducing ordering, and the threads.
pub struct BarrierSetup<'a> {
    pub options: &'a Options,
    /// A given ordering, in the rows and columns of the model that is solved. It overrides `options.ordering`.
    pub ordering: Option<BarrierOrdering>,
    /// A user's orderer, which also overrides `options.ordering`.
    pub orderer: Option<Arc<dyn BarrierOrderer>>,
    /// Maps a row or column of the model that is solved, which may be presolved, to the user's.
    pub to_original_pivot: &'a dyn Fn(BarrierPivot) -> BarrierPivot,
    pub threads: usize,
}

/// A model in standard form with its fill-reducing ordering, ready for the barrier's numerical work.
pub struct BarrierPlan {
    pub(super) form: BarrierStandardForm,
    pub(super) analysis: BarrierSymbolicAnalysis,
    pub(super) threads: usize,
}

impl BarrierPlan {
    /// The model's bounds must not cross. Its integrality is ignored.
    pub fn new(model: &Model, setup: &BarrierSetup, budget: &mut Budget) -> Result<Self, BarrierStatus> {
        let form = BarrierStandardForm::new(model, setup.options.scaling);
        budget.spend(10 * form.pass_work);
        let analysis = BarrierSymbolicAnalysis::new(&form, setup, budget)?;
        Ok(Self { form, analysis, threads: setup.threads })
    }

    /// An estimate of the counted work of the whole solve.
    pub fn expected_work(&self) -> u64 {
        let passes = EXPECTED_PASSES_PER_ITERATION * self.form.pass_work as u64;
        EXPECTED_ITERATIONS * (self.analysis.iteration_work() + passes)
    }

    /// The ordering that has been chosen, in the rows and columns of the model that is solved.
    pub fn ordering(&self) -> BarrierOrdering {
        self.analysis.ordering()
    }

    /// A description of the Newton system and its factors, for the log.
    pub fn describe(&self) -> String {
        self.analysis.describe()
    }
}
