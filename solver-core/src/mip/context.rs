//! What a running task has at hand: the user's problem, the link, the budget and the best solution.
//!
//! Every solution passes through here. Its integers are rounded exactly, and if the rest no longer fits them, the
//! continuous part is solved again in the user's own model.

use std::sync::Arc;

use super::instance::builder::ModelBuilder;
use super::knowledge::Cut;
use crate::budget::Budget;
use crate::hooks::Hooks;
use crate::index::ColVec;
use crate::link::{CoordinatorLink, Effort, NoCoordinator, TaskProgress};
use crate::model::{ColKind, Model, SosKind};
use crate::options::{LogDetail, Method, Options};
use crate::problem::Problem;
use crate::solution::FeasibleSolution;
use crate::tolerance::ANSWER_FEASIBILITY;
use crate::{lp, verify};

pub struct Context<'a> {
    pub problem: &'a Problem,
    pub options: &'a Options,
    pub link: &'a mut dyn CoordinatorLink,
    pub budget: &'a mut Budget,
    /// How many sub-MIPs deep the task is.
    pub nesting: u32,
    /// Whether a sub-MIP gets all the presolve and cuts of a main one.
    pub thorough: bool,
    /// How many other threads wait for this task's root.
    pub crowd: u32,
    pub best: Option<Arc<FeasibleSolution>>,
    pub found: Vec<Arc<FeasibleSolution>>,
    pub iterations: u64,
    pub nodes: u64,
    /// The user's. A sub-MIP has none.
    pub hooks: Hooks,
    /// The lazy constraints that have rejected a point, until the solver takes them.
    pub lazy_rows: Vec<Cut>,
    /// Of the current node.
    pub depth: u32,
    pub data: Option<Arc<Vec<u8>>>,
    start: u64,
}

impl<'a> Context<'a> {
    pub fn new(problem: &'a Problem, link: &'a mut dyn CoordinatorLink, budget: &'a mut Budget, nesting: u32) -> Self {
        let (best, start) = (link.incumbent(), budget.spent());
        Self {
            problem,
            options: &problem.options,
            link,
            budget,
            nesting,
            thorough: nesting == 0,
            crowd: 0,
            best,
            found: Vec::new(),
            iterations: 0,
            nodes: 0,
            hooks: Hooks::default(),
            lazy_rows: Vec::new(),
            depth: 0,
            data: None,
            start,
        }
    }

    /// The work since the task began.
    pub fn work(&self) -> u64 {
        self.budget.spent() - self.start
    }

    pub fn effort(&self) -> Effort {
        Effort { work: self.work(), iterations: self.iterations, nodes: self.nodes }
    }

    pub fn report_progress(&mut self, bound: Option<f64>) {
        if self.nesting == 0 {
            self.link.progress(TaskProgress { effort: self.effort(), bound, iterate: None });
        }
    }

    /// The text is made only if the log will show it.
    pub fn note(&mut self, detail: LogDetail, text: impl FnOnce() -> String) {
        if self.nesting == 0 && self.options.log >= detail {
            self.link.note(detail, &text());
        }
    }

    pub fn best_objective(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.objective)
    }

    /// Whether the best solution beats an earlier objective by more than using up the tolerances would.
    pub fn has_gained_on(&self, earlier: f64) -> bool {
        self.best.as_ref().is_some_and(|best| {
            earlier - best.objective
                > ANSWER_FEASIBILITY
                    * (best.objective - self.problem.model.sense.sign() * self.problem.model.offset).abs().max(1.0)
        })
    }

    /// Takes up a better solution from elsewhere.
    pub fn poll(&mut self) {
        if let Some(other) = self.link.incumbent().filter(|other| other.objective < self.best_objective()) {
            self.best = Some(other);
        }
    }

    /// Whether the task has to end.
    pub fn stopped(&mut self) -> bool {
        self.budget.exhausted() || self.iterations_left() == 0
    }

    pub fn iterations_left(&self) -> u64 {
        self.options.iteration_limit.saturating_sub(self.iterations)
    }

    /// Runs `job` with at most `work` more units.
    pub fn within<T>(&mut self, work: u64, job: impl FnOnce(&mut Self) -> T) -> T {
        let limit = self.budget.narrow(work);
        let result = job(self);
        self.budget.widen(limit);
        result
    }

    /// Offers a point in the user's columns. Returns its objective if it could be made feasible.
    pub fn offer(&mut self, mut values: ColVec<f64>, source: &str) -> Option<f64> {
        let model = &self.problem.model;
        round_integers(model, &mut values);
        self.budget.spend(model.matrix.nonzeros() + 4 * model.num_cols());
        let objective = model.sense.sign()
            * match verify::check(model, &values) {
                Ok(objective) => objective,
                Err(_) => {
                    values = self.solve_continuous_part(&values)?;
                    verify::check(model, &values).ok()?
                }
            };
        if !verify::has_reliable_objective(model, &values, objective) || !self.passes_lazy_constraints(&values) {
            return None;
        }
        if self.problem.meets_cutoff(objective) {
            self.record(FeasibleSolution { objective, values, source: source.into() });
        }
        Some(objective)
    }

    fn record(&mut self, solution: FeasibleSolution) {
        let solution = Arc::new(solution);
        if solution.objective < self.best_objective() {
            self.link.solution(&solution);
            self.best = Some(solution.clone());
        } else if self.options.solution_pool == 1 {
            return;
        }
        self.found.push(solution);
    }

    /// The best point that makes the same discrete choices as `values`.
    fn solve_continuous_part(&mut self, values: &ColVec<f64>) -> Option<ColVec<f64>> {
        let model = &self.problem.model;
        if model.kind.iter().all(|kind| kind.is_integer()) {
            return None;
        }
        let mut draft = ModelBuilder::of(model);
        let is_zero = |col| f64::abs(values[col]) <= ANSWER_FEASIBILITY;
        for col in model.cols() {
            let off =
                model.kind[col].is_semi() && values[col].abs() < 0.5 * model.col_lower[col].max(-model.col_upper[col]);
            if off || model.kind[col].is_integer() {
                let value = if off { 0.0 } else { values[col] };
                (draft.model.col_lower[col], draft.model.col_upper[col]) = (value, value);
            }
        }
        for set in std::mem::take(&mut draft.model.sos) {
            set.members.iter().filter(|member| is_zero(member.0)).for_each(|member| draft.fix(member.0, 0.0));
        }
        model.indicators.iter().for_each(|indicator| draft.free_row(indicator.row));
        for indicator in std::mem::take(&mut draft.model.indicators) {
            if (values[indicator.col] > 0.5) == indicator.active {
                draft.model.row_lower[indicator.row] = model.row_lower[indicator.row];
                draft.model.row_upper[indicator.row] = model.row_upper[indicator.row];
            }
        }
        draft.model.kind.fill(ColKind::Continuous);
        let problem = Problem { model: draft.finish(), ..Problem::default() };
        let (answer, iterations) = lp::solve(&problem, Method::Dual, &mut NoCoordinator, self.budget);
        self.iterations += iterations;
        // A fixed column that is basic may be off by rounding.
        let (mut values, fixed) = (answer.solution?.values, &problem.model);
        fixed
            .cols()
            .filter(|&col| fixed.col_lower[col] == fixed.col_upper[col])
            .for_each(|col| values[col] = fixed.col_lower[col]);
        Some(values)
    }
}

/// Rounds the integer columns, and the members of sets of type 3.
pub fn round_integers(model: &Model, values: &mut ColVec<f64>) {
    let binaries = model.sos.iter().filter(|set| set.kind == SosKind::Three).flat_map(|set| &set.members);
    for col in model.cols().filter(|&col| model.kind[col].is_integer()).chain(binaries.map(|member| member.0)) {
        values[col] = values[col].round() + 0.0;
    }
}
