//! Verification of solutions against the user's original model.
//!
//! Drivers run these checks outside the state machine. The state machine accepts only the types defined here, so an
//! unchecked solution cannot become the incumbent.

use std::sync::Arc;

use branchwork_core::mip::feasible_start;
use branchwork_core::model::Model;
use branchwork_core::solution::{ContinuousAnswer, Status};
use branchwork_core::task::{FeasibleSolution, Problem, TaskOutcome};
use branchwork_core::verify;
use branchwork_proto::{TaskEvent, TaskFeedback};

/// The largest relative difference between a solution's stated objective and the recomputed one.
const OBJECTIVE_MISMATCH_TOLERANCE: f64 = 1e-7;

/// A user's MIP start that is feasible in the original model.
#[derive(Clone, Debug)]
pub struct VerifiedStartSolution(pub(crate) Arc<FeasibleSolution>);

impl VerifiedStartSolution {
    /// Returns the problem's start if it is feasible. A problem with a plugin gives `None`, because only a worker can
    /// check the plugin's lazy constraints.
    pub fn of(problem: &Problem) -> Option<Self> {
        feasible_start(problem).filter(|_| problem.plugin.is_none()).map(|start| Self(Arc::new(start)))
    }
}

/// A worker's feedback on a task, with every solution in it checked against the original model.
#[derive(Clone, Debug)]
pub struct VerifiedFeedback {
    pub(crate) feedback: Box<TaskFeedback>,
    /// A log line that says why the solution of an LP or QP was rejected.
    pub(crate) rejection_note: Option<String>,
    /// The worker's message failed the check and has been replaced by a failure. A retry would not help.
    pub(crate) failed_verification: bool,
}

impl VerifiedFeedback {
    /// Checks the feedback. An invalid MIP solution fails the job, because the worker that found it has already pruned
    /// nodes with it.
    pub fn new(model: &Model, mut feedback: TaskFeedback) -> Self {
        let outcome = verify_message(model, &mut feedback.event);
        if let Err(cause) = &outcome {
            feedback.event = TaskEvent::Failed(format!("a worker's answer fails the check against the model: {cause}"));
        }
        Self {
            feedback: Box::new(feedback),
            failed_verification: outcome.is_err(),
            rejection_note: outcome.ok().flatten(),
        }
    }
}

/// Returns an error if the job has to fail, and a log line if only an LP or QP solution was rejected.
fn verify_message(model: &Model, message: &mut TaskEvent) -> Result<Option<String>, String> {
    match message {
        TaskEvent::Solution(solution) => check_solution(model, solution)?,
        TaskEvent::Report(report, _) => {
            report.solutions.iter().try_for_each(|solution| check_solution(model, solution))?;
            if let TaskOutcome::Continuous(answer) = &mut report.outcome {
                return verify_continuous_answer(model, answer);
            }
        }
        TaskEvent::Progress(_) | TaskEvent::LogLine(..) | TaskEvent::HookStop(_) | TaskEvent::Failed(_) => {}
    }
    Ok(None)
}

fn check_solution(model: &Model, solution: &FeasibleSolution) -> Result<(), String> {
    let objective =
        verify::check_feasibility(model, &solution.values).map_err(|violation| violation.describe(model))?;
    let stated = model.sense.sign() * solution.objective;
    if (objective - stated).abs() <= OBJECTIVE_MISMATCH_TOLERANCE * objective.abs().max(1.0) {
        Ok(())
    } else {
        Err(format!("a solution has objective {objective}, not {stated}"))
    }
}

/// Removes an infeasible point from the answer, and turns a claim of optimality without a feasible point into a
/// numerical failure.
fn verify_continuous_answer(model: &Model, answer: &mut ContinuousAnswer) -> Result<Option<String>, String> {
    if !answer.fits(model) {
        return Err("it has other rows or columns".into());
    }
    let defect = match &answer.solution {
        Some(solution) => {
            verify::check_feasibility(model, &solution.values).err().map(|violation| violation.describe(model))
        }
        None => (answer.status == Status::Optimal).then(|| "there is none".into()),
    };
    Ok(defect.map(|defect| {
        answer.solution = None;
        if answer.status == Status::Optimal {
            *answer = ContinuousAnswer::with_status_only(Status::NumericalFailure, answer.method);
        }
        format!("The {} method's solution is rejected: {defect}", answer.method)
    }))
}
