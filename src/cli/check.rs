//! The `check` command.

use std::path::PathBuf;

use branchwork_core::io::{self, SolutionFile};
use branchwork_core::model::Model;
use branchwork_core::verify::{self, Violations};
use clap::Args;
use serde::Serialize;

use super::{CommandError, console, files};

/// How far a solution file's stated objective may lie from its true one, relative to its size.
const STATED_OBJECTIVE_TOLERANCE: f64 = 1e-6;

/// The arguments of `branchwork check`.
#[derive(Args)]
pub struct CheckCommand {
    /// The model: an MPS, LP or DIMACS file, which may be compressed
    model: PathBuf,
    /// The solution: a file in MIPLIB's format or another solver's
    solution: PathBuf,
    /// Print the verdict as one JSON object, also for a solution that is rejected
    #[arg(long)]
    json: bool,
}

impl CheckCommand {
    pub fn run(self) -> Result<(), CommandError> {
        let model = files::read_model(&self.model)?;
        let solution = files::read_for_model(&self.solution, &model, io::read_solution)?;
        let verdict = SolutionVerdict::new(&model, &solution);
        if self.json {
            console::print_json(&verdict)?;
        } else if verdict.accepted {
            console::print_lines([format!("feasible, with objective {}", verdict.objective)])?;
        }
        verdict.cause.map_or(Ok(()), |cause| Err(CommandError::other(cause)))
    }
}

/// The result of checking a solution file against a model, as `check --json` prints it.
#[derive(Serialize)]
struct SolutionVerdict {
    /// Whether the solution is feasible and its stated objective, if it has one, is right.
    accepted: bool,
    feasible: bool,
    /// Computed from the values, whether or not they are feasible.
    objective: f64,
    stated_objective: Option<f64>,
    violations: Violations,
    /// The number of columns that a partial solution gives no value for.
    missing_values: usize,
    /// Why the solution is rejected.
    cause: Option<String>,
}

impl SolutionVerdict {
    fn new(model: &Model, solution: &SolutionFile) -> Self {
        let (objective, missing_values) = (model.objective(&solution.values), solution.missing_cols);
        let infeasibility = verify::check_feasibility(model, &solution.values).err().map(|violation| {
            let note = match missing_values {
                0 => String::new(),
                count => format!(" (the file gives no value for {count} of the columns, which count as zero)"),
            };
            format!("the solution is infeasible: {}{note}", violation.describe(model))
        });
        let agrees = |stated: &f64| (stated - objective).abs() <= STATED_OBJECTIVE_TOLERANCE * objective.abs().max(1.0);
        let wrong_objective = solution.objective.filter(|stated| !agrees(stated));
        let wrong_objective = wrong_objective
            .map(|stated| format!("the solution's objective is {objective}, but its file says {stated}"));
        let feasible = infeasibility.is_none();
        let cause = infeasibility.or(wrong_objective);
        Self {
            accepted: cause.is_none(),
            feasible,
            objective,
            stated_objective: solution.objective,
            violations: Violations::new(model, &solution.values, None),
            missing_values,
            cause,
        }
    }
}
