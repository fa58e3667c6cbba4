//! The checks against the user's original model. Drivers run them beside the state machine, which takes nothing else.

use std::sync::Arc;

use branchwork_core::mip::feasible_start;
use branchwork_core::model::Model;
use branchwork_core::solution::{ContinuousAnswer, Status};
use branchwork_core::task::{FeasibleSolution, Problem, TaskOutcome};
use branchwork_core::verify;
use branchwork_proto::{Feedback, News};

/// How far a solution's stated objective may lie from the recomputed one, relative to its size.
const OBJECTIVE_MISMATCH_TOLERANCE: f64 = 1e-7;

/// A user's start that holds in the original model.
#[derive(Clone, Debug)]
pub struct VerifiedStartSolution(pub(crate) Arc<FeasibleSolution>);

impl VerifiedStartSolution {
    /// There is none under a plugin, whose lazy constraints only a worker can check.
    pub fn of(problem: &Problem) -> Option<Self> {
        feasible_start(problem).filter(|_| problem.plugin.is_none()).map(|start| Self(Arc::new(start)))
    }
}

/// Feedback whose solutions hold in the original model.
#[derive(Clone, Debug)]
// RENAME: VerifiedFeedback
pub struct Vetted {
    pub(crate) feedback: Box<Feedback>,
    /// For the log: why a continuous answer was not taken at its word.
    pub(crate) rejection_note: Option<String>,
    /// The news has been replaced by a failure that no retry can mend.
    pub(crate) failed_verification: bool,
}

impl Vetted {
    /// A false solution of a discrete model fails the job, because its finder has already pruned nodes with it.
    pub fn new(model: &Model, mut feedback: Feedback) -> Self {
        let verdict = verify_message(model, &mut feedback.news);
        if let Err(cause) = &verdict {
            feedback.news = News::Failed(format!("a worker's answer fails the check against the model: {cause}"));
        }
        Self {
            feedback: Box::new(feedback),
            failed_verification: verdict.is_err(),
            rejection_note: verdict.ok().flatten(),
        }
    }
}

fn verify_message(model: &Model, news: &mut News) -> Result<Option<String>, String> {
    match news {
        News::Solution(solution) => check_solution(model, solution)?,
        News::Report(report, _) => {
            report.solutions.iter().try_for_each(|solution| check_solution(model, solution))?;
            if let TaskOutcome::Continuous(answer) = &mut report.outcome {
                return verify_continuous_answer(model, answer);
            }
        }
        News::Progress(_) | News::Note(..) | News::Halt(_) | News::Failed(_) => {}
    }
    Ok(None)
}

fn check_solution(model: &Model, solution: &FeasibleSolution) -> Result<(), String> {
    let objective = verify::check(model, &solution.values).map_err(|violation| violation.describe(model))?;
    let stated = model.sense.sign() * solution.objective;
    if (objective - stated).abs() <= OBJECTIVE_MISMATCH_TOLERANCE * objective.abs().max(1.0) {
        Ok(())
    } else {
        Err(format!("a solution is worth {objective}, not {stated}"))
    }
}

/// Takes away a point that is not feasible, and with it a claim of optimality.
fn verify_continuous_answer(model: &Model, answer: &mut ContinuousAnswer) -> Result<Option<String>, String> {
    if !answer.fits(model) {
        return Err("it has other rows or columns".into());
    }
    let flaw = match &answer.solution {
        Some(solution) => verify::check(model, &solution.values).err().map(|violation| violation.describe(model)),
        None => (answer.status == Status::Optimal).then(|| "there is none".into()),
    };
    Ok(flaw.map(|flaw| {
        answer.solution = None;
        if answer.status == Status::Optimal {
            *answer = ContinuousAnswer::bare(Status::NumericalFailure, answer.method);
        }
        format!("The {} method's solution is rejected: {flaw}", answer.method)
    }))
}
